"""What a price list says of a pipe beyond its size and price: roughness and pressure class."""

import re

import numpy as np

from wdnlab.files.tables.columns import as_numeral
from wdnlab.files.tables.numerals import Numeral, numeral
from wdnlab.files.tables.prices.catalog_table import CatalogTable, figures
from wdnlab.files.tables.prices.column_roles import sample
from wdnlab.files.tables.prices.translation import (
    METRES,
    NUMBER,
    length_unit,
    meanings,
    translate,
    unknown,
)
from wdnlab.files.tables.sheets import Row
from wdnlab.model import Array, InputError, Mask
from wdnlab.model.units import HEADS_M

FORMULAS = {  # what each needs, and the values that make sense
    "H-W": ("a Hazen-Williams C", 10, 200),
    "D-W": ("a roughness height in mm", 1e-9, 0.05),
    "C-M": ("a Manning's n", 0.001, 0.2),
}
USUAL_C = 70, 165
HIGHEST_CLASS = 64  # ductile iron comes as C25 to C64, which a column headed C may list
IN_BAR = {"pn", "c"}  # PN 16, and ductile iron's C40
CLASS = re.compile(rf"(?:(?:rating|pn|c|\?pc|\?cl) )*({NUMBER})(?: ({'|'.join(HEADS_M)}))?")
SENSIBLE_M = 10, 2600


def read_roughness(
    catalog: CatalogTable, formula: str | None, sold: Mask
) -> tuple[Array | None, str]:
    """Each row's roughness, and what it is. One for another formula is never passed over."""
    table = catalog.table
    places = [index for index in table.found.get("roughness", []) if sample(table, index)]
    if not places:
        return None, ""
    kinds = {index: _formula(catalog, index) for index in places}
    formula = formula or kinds[places[0]] or _likeliest(catalog, places[0])
    wanted, low, high = FORMULAS[formula]
    own = [i for i in places if kinds[i] == formula] or [i for i in places if not kinds[i]]
    cure = f"Correct it, or leave the column out with {catalog.offer_column('roughness')}."
    if not own:
        heading = catalog.heading(places[0])
        raise catalog.ask(f"column {heading} is not {wanted}, as {formula} needs. {cure}")
    values, *others = (_roughness_column(catalog, index, formula) for index in own)
    if not all(np.allclose(other, values, rtol=0.005, atol=0, equal_nan=True) for other in others):
        offer = catalog.offer_column("roughness", own[0])
        raise catalog.ask(f"several columns could be the roughness. Choose one, as with {offer}.")
    if (wrong := sold & ~((values >= low) & (values <= high))).any():
        fault = f"is not {wanted}, as {formula} needs. {cure}"
        raise table.fault(table.rows[wrong.argmax()], own[0], fault)
    if formula == "H-W":
        _check_c(catalog, own[0], np.where(sold, values, np.nan))
    return values, f"{catalog.heading(own[0])} as {wanted.removesuffix(' in mm')}"


def _formula(catalog: CatalogTable, index: int) -> str | None:
    words = meanings(catalog.table.headings[index])
    if "manning" in words:
        return "C-M"
    if words & {"darcy", *METRES}:
        return "D-W"
    return "H-W" if words & {"hazen", "c"} else None


def _likeliest(catalog: CatalogTable, index: int) -> str:
    """With no network to say."""
    one = as_numeral(sample(catalog.table, index)[0])
    is_c = not one or (not one.unit and min(one.readings.values()) >= FORMULAS["H-W"][1])
    return "H-W" if is_c else "D-W"


def _roughness_column(catalog: CatalogTable, index: int, formula: str) -> Array:
    table = catalog.table
    numerals = [as_numeral(row.cell(index)) for row in table.rows]
    values = figures(catalog, index, numerals)
    own = [translate(one.unit) if one else "" for one in numerals]
    if formula != "D-W":
        return np.where([bool(unit) for unit in own], np.nan, values)
    named = catalog.stated.units.get("roughness") or length_unit(table.headings[index])
    if not named and not all(own):
        raise catalog.ask(
            f"the unit of column {catalog.heading(index)} is not clear."
            f" Give it, as with {catalog.offer_units(roughness='mm')}."
        )
    return values * [METRES.get(unit or str(named), np.nan) for unit in own]


def _check_c(catalog: CatalogTable, index: int, values: Array) -> None:
    table = catalog.table
    heading = table.headings[index]
    is_named = meanings(heading) & {"hazen", "roughness"} or "roughness" in catalog.stated.columns
    if not is_named and (unknown(heading) or (values <= HIGHEST_CLASS).any()):
        raise catalog.ask(
            f"{catalog.heading(index)} may be a pressure class or a Hazen-Williams C. Say which:"
            f" {catalog.offer_column('rating', index)},"
            f" or {catalog.offer_column('roughness', index)}."
        )
    if (odd := (values < USUAL_C[0]) | (values > USUAL_C[1])).any():
        where = f"{table.sheet.where} {table.rows[odd.argmax()].line}"
        table.notices.append(f"{where}: few pipes have a C of {values[odd][0]:g}. Check it.")


def read_ratings(catalog: CatalogTable) -> tuple[Array, str] | None:
    """The ratings, and where they stand. Of several columns with a unit, the lowest is read.

    None if no column is of classes, and some row's words name no PN.
    """
    table = catalog.table
    if "rating" not in table.found:
        named = _ratings_from_words(catalog)
        return None if named is None else (named, "the PN named")
    places = table.found["rating"]
    places = [index for index in places if _rating_unit(catalog, index, table.rows[0])] or places[
        :1
    ]
    found, faults = [], []
    for index in places:
        try:
            found.append((_rating_column(catalog, index), catalog.heading(index)))
        except InputError as error:
            faults.append(error)
    if not found:
        raise faults[0]
    return min(found, key=lambda each: each[0].sum())


def _rating_column(catalog: CatalogTable, index: int) -> Array:
    table = catalog.table
    values = figures(catalog, index, [_rating_figure(catalog, index, row) for row in table.rows])
    usual = "bar" if catalog.is_metric and values.max() < 70 else "psi"
    cure = f"Give its unit, as with {catalog.offer_units(rating=usual)}."
    for at, row in enumerate(table.rows):
        if not (unit := _rating_unit(catalog, index, row)):
            raise table.fault(row, index, f"could be in bar, m or psi. {cure}")
        values[at] *= HEADS_M[unit]
        if not SENSIBLE_M[0] <= values[at] <= SENSIBLE_M[1]:
            raise table.fault(
                row, index, f"means a rating of {values[at]:.0f} m, which no pipe has. {cure}"
            )
    return values


def _rating_figure(catalog: CatalogTable, index: int, row: Row) -> Numeral | None:
    words = translate(row.cell(index))
    if found := CLASS.fullmatch(words) or re.search(
        rf"\bpn ({NUMBER})(?!\S)(?! (?:per|to) \d)", words
    ):
        return numeral(found[1])
    raise catalog.table.fault(row, index, "names no pressure. Write one such as PN 16 or 200 psi.")


def _rating_unit(catalog: CatalogTable, index: int, row: Row) -> str | None:
    own = meanings(row.cell(index))
    heading = meanings(catalog.table.headings[index])
    named = own & set(HEADS_M) or ({"bar"} if own & IN_BAR else heading & set(HEADS_M))
    if "rating" in catalog.stated.units and not own & set(HEADS_M):
        return catalog.stated.units["rating"]
    return min(named) if len(named) == 1 else "bar" if not named and heading & IN_BAR else None


def _ratings_from_words(catalog: CatalogTable) -> Array | None:
    """From a PN in each row's description, or in the subheading over it."""
    bars = []
    for row in catalog.table.rows:
        groups = [catalog.remarks(row), *([note.text] for note in catalog.above(row)[:1])]
        named = (
            re.findall(rf"\bpn ({NUMBER})", " ".join(map(translate, group))) for group in groups
        )
        found = set(next(filter(None, named), []))
        if len(found) != 1 or not (one := numeral(found.pop())):
            return None
        bars.append(min(one.readings.values()))
    return np.array(bars) * HEADS_M["bar"]
