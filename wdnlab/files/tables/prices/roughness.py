"""The roughness that an entry gives, for the network's formula of head loss."""

from functools import partial
from math import nan

from wdnlab.files.tables.columns import as_numeral
from wdnlab.files.tables.prices import Entry, agreed, figure
from wdnlab.files.tables.prices.classes import METAL_PN
from wdnlab.files.tables.prices.words import (
    METRES,
    length_unit,
    meanings,
    number_in,
    translate,
    unknown,
)
from wdnlab.model import shown

FORMULAS = {  # what each needs, the values that make sense, and the words that name it
    "C-M": ("a Manning's n", 0.001, 0.2, {"manning"}),
    "D-W": ("a roughness height", 1e-9, 0.05, {"darcy", *METRES}),
    "H-W": ("a Hazen-Williams C", 10, 200, {"hazen", "c"}),
}


def read_roughness(entry: Entry, formula: str | None) -> tuple[float, str]:
    """An entry's roughness or NaN, and what it is. One for another formula is never passed over."""
    if not (places := entry.places("roughness")):
        return nan, ""
    kinds = {index: _formula(entry.heading(index)) for index in places}
    is_height = 0 < number_in(entry.table.rows[0].cell(places[0])) < 10
    formula = formula or kinds[places[0]] or ("D-W" if is_height else "H-W")
    wanted, low, high, _ = FORMULAS[formula]
    own = [at for at in places if kinds[at] == formula] or [at for at in places if not kinds[at]]
    value = agreed(entry, "roughness", own, partial(_roughness, entry, formula)) if own else nan
    if not low <= value <= high:
        cure = f"Correct it, or leave the column out with {entry.offer_column('roughness')}."
        raise entry.fault((own or places)[0], f"is not {wanted}, as {formula} needs. {cure}")
    heading = entry.heading(own[0])
    is_named = meanings(heading) & {"hazen", "roughness"} or "roughness" in entry.stated.columns
    if formula == "H-W" and not is_named and (unknown(heading) or value <= max(METAL_PN)):
        cures = ", or ".join(entry.offer_column(role, own[0]) for role in ("rating", "roughness"))
        raise entry.ask(f"{shown(heading)} may be a pressure class or {wanted}. Give {cures}.")
    return value, f"{shown(heading)} as {wanted}"


def _formula(heading: str) -> str | None:
    return next((name for name, (*_, words) in FORMULAS.items() if meanings(heading) & words), None)


def _roughness(entry: Entry, formula: str, index: int) -> float:
    one = as_numeral(entry.row.cell(index))
    value, own = figure(entry, index, one), translate(one.unit) if one else ""
    if formula != "D-W":
        return nan if own else value
    unit = own or entry.stated.units.get("roughness") or length_unit(entry.heading(index))
    if not unit:
        raise entry.fault(index, f"needs a unit. Give one: {entry.offer_units(roughness='mm')}.")
    return value * METRES.get(unit, nan)
