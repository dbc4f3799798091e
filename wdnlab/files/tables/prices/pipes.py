"""The pipe that an entry offers: its size, its material, its wall and its bore.

A wall gives the bore. In polyethylene, the wall and the class also give each other (ISO 4427).
"""

import re
from functools import partial
from math import inf, isnan, nan
from typing import NamedTuple

from wdnlab.files.checks import grouped
from wdnlab.files.tables.columns import OTHER_UNIT
from wdnlab.files.tables.prices import Entry, agreed, figure
from wdnlab.files.tables.prices.classes import Rating, is_checked, read_rating
from wdnlab.files.tables.prices.layouts import NOMINAL_MM, PLASTIC_MM, SHARED_MM
from wdnlab.files.tables.prices.roles import size_column
from wdnlab.files.tables.prices.words import (
    METRES,
    NUMBER,
    as_written,
    length_unit,
    meanings,
    number_in,
    size_in,
    translate,
    unknown,
)
from wdnlab.model import shown
from wdnlab.model.units import HEADS_M, INCH_MM

OUTSIDE_MM = SHARED_MM | PLASTIC_MM  # every usual outside diameter of plastic pipes
MATERIALS = "pe100", "pe80", "pvc", "pe", "plastic", "iron", "steel", "grp"
STRESS_BAR = {"pe100": 80, "pe80": 64}  # the design stress: PN = 2 stress / (SDR - 1)
PN_SERIES = 2.5, 3.2, 4, 5, 6, 8, 10, 12.5, 16, 20, 25
SDR_SERIES = 6, 7.4, 9, 11, 13.6, 17, 21, 26, 33, 41
OF_OUTSIDES = r"\bouter(?: diameter| mm| in\b|$)|(?:diameter|size)\b.* outer"


class Pipe(NamedTuple):
    size_m: float  # the size that it is sold as, which is the same for all its classes
    unit: str  # in which the list gives the size
    kind: str  # bore or outside; any other kind leaves open which diameter the size is
    wall_m: float
    sdr: float
    materials: frozenset[str]
    material: str  # as the list writes it
    rating: Rating
    how: str  # where the size comes from
    wall_from: str
    bore_m: float = nan
    outside_m: float = nan


def read_pipes(entries: list[Entry]) -> list[Pipe]:
    """Each entry's pipe. The other sizes of its material show what an unlabelled size may be."""
    unit = _unsaid_unit(entries)
    pipes = [_as_listed(entry, _size_unit(entry) or unit) for entry in entries]
    kinds = grouped(pipes, lambda pipe: pipe.materials)
    series = {materials: _series(kind) for materials, kind in kinds.items()}
    is_uniform = len({(pipe.rating.name, isnan(pipe.wall_m)) for pipe in pipes}) == 1
    return [
        _rated_by_wall(entry, _with_bore(entry, pipe, series[pipe.materials], is_uniform))
        for entry, pipe in zip(entries, pipes, strict=True)
    ]


def _size_unit(entry: Entry) -> str:
    """The unit of an entry's size, if its cell, the user or its heading names one."""
    role, index = size_column(entry.table)
    size = size_in(entry.text(index), role == "prose")
    is_marked = size and (size.kind or size.figure.unit or size.wall)
    if not size or not size.is_clear or (unknown(entry.text(index)) and not is_marked):
        raise entry.fault(index, "is not one size. Write one such as 150 mm or 63 x 5.8.")
    own, stated = size.figure.unit, entry.stated.units.get("size")
    named = stated or length_unit(entry.heading(index))
    if own and named and own != named and role != "prose" and not stated:
        raise entry.fault(index, OTHER_UNIT)
    return own or named or ("mm" if size.kind == "dn" else "")


def _unsaid_unit(entries: list[Entry]) -> str:
    """The unit that a note gives; or else mm, unless the figures could well be something else."""
    if not (bare := [entry for entry in entries if not _size_unit(entry)]):
        return ""
    entry, index = bare[0], size_column(bare[0].table)[1]
    heading, others = entry.heading(index), set(map(_size_unit, entries)) - {""}
    about = (translate(text) for text in entry.around if meanings(text) & {"diameter", "size"})
    noted = set(re.findall(r"(?<!\d )\b(mm|cm|in)\b", " , ".join(about)))
    if len(noted) == 1 and others <= noted:
        return noted.pop()
    values = [number_in(one.text(size_column(one.table)[1]), max) for one in bare]
    brackets = "".join(re.findall(r"[(\[].*", heading))
    is_odd = others - {"mm"} or noted or meanings(heading) & set(METRES) or unknown(brackets)
    has_sign = re.search("[Øø⌀]", heading + entry.text(index)) and entry.is_metric
    is_named = ("dn" in meanings(heading) or has_sign) and any(v % 5 == 0 for v in values)
    if is_odd or min(values) < 12 or not (is_named or (max(values) >= 100 and entry.is_metric)):
        offer = entry.offer_units(size="in" if min(values) < 15 else "mm")
        raise entry.ask(f"the unit of column {shown(heading)} is not clear. Give one: {offer}.")
    if not is_named:
        entry.table.notice(f"{shown(heading)} names no unit; read as (mm).")
    return "mm"


def _length_m(entry: Entry, index: int, unit: str = "", stated: str = "") -> float:
    """The length in a cell, or NaN. Its unit is its own, or stated, or its heading's, or `unit`."""
    size = size_in(entry.row.cell(index))
    unit = (size and size.figure.unit) or stated or length_unit(entry.heading(index)) or unit
    return figure(entry, index, size.figure) * METRES[unit] if size and unit else nan


def _as_listed(entry: Entry, unit: str) -> Pipe:
    """What an entry says of its pipe, before it is known which diameter its size is."""
    role, index = size_column(entry.table)
    size = size_in(entry.row.cell(index), role == "prose")
    assert size
    size_m = round(figure(entry, index, size.figure) * METRES[unit], 9)
    if not 0.002 <= size_m <= 20:
        cure = f"Check it, or give its unit, as with {entry.offer_units(size='m')}."
        raise entry.fault(index, f"is not between 2 mm and 20 m. {cure}")
    sizes_m = {index: size_m} | {
        at: _length_m(entry, at) for at in entry.places(role) if at != index
    }
    agreed(entry, "outside" if role == "outside" else "bore", list(sizes_m), sizes_m.__getitem__)
    materials, material = _material(entry)
    kind = "outside" if size.wall and "iron" not in materials else size.kind or role
    kind = role if role in entry.stated.columns else kind
    wall_m, source = figure(entry, index, size.wall) * METRES[unit], "in the same cell"
    if (walls := entry.places("wall")) and not size.wall:
        wall_m = agreed(entry, "wall", walls, partial(_wall_m, entry, unit))
        source = shown(entry.heading(walls[0]))
    how, rating = f"{shown(entry.heading(index))} in {unit}", read_rating(entry, materials)
    pipe = Pipe(size_m, unit, kind, wall_m, _sdr(entry), materials, material, rating, how, source)
    is_by_sdr = isnan(wall_m) or "sdr" in {*entry.stated.units, *entry.stated.columns}
    return _with_wall(pipe, pipe.sdr) if is_by_sdr and pipe.sdr > 2 else pipe


def _material(entry: Entry) -> tuple[frozenset[str], str]:
    """The materials that the nearest text names, and the list's own word for them."""
    written = list(map(entry.text, entry.places("material")))
    found: set[str] = set()
    for text in [*entry.context(), entry.stated.units.get("grade", "")]:
        named = meanings(text) & set(MATERIALS)
        if not found or (found == {"pe", "plastic"} and "pe" in named):  # a title may add the grade
            found |= named
            written += [as_written(text, word) for word in MATERIALS if word in named][:1]
    return frozenset(found), next(filter(None, written), "")


def _wall_m(entry: Entry, unit: str, index: int) -> float:
    wall = size_in(entry.text(index))
    if unknown(entry.text(index)) or (wall and not wall.is_clear):
        raise entry.fault(index, "is not one thickness. Write one such as 5.8.")
    return _length_m(entry, index, unit, entry.stated.units.get("wall", ""))


def _sdr(entry: Entry) -> float:
    """As the user says; or from the entry's own column; or else from the nearest text."""
    if "sdr" in entry.stated.units or entry.stated.columns.get("sdr", "").lower() == "none":
        return float(entry.stated.units.get("sdr", nan))
    for text in [f"SDR {entry.text(index)}" for index in entry.places("sdr")] or entry.context():
        found = re.findall(rf"\bsdr ({NUMBER})( (?:per|to) [\d.,]++(?! mm))?", translate(text))
        ratios = {number_in(ratio) for ratio, _ in found}
        if len(ratios) > 1 or any(more for _, more in found):
            raise entry.ask(f"{shown(text)} names several SDRs. Give each row its own.")
        if ratios:
            return ratios.pop()
    return nan


def _with_wall(pipe: Pipe, sdr: float) -> Pipe:
    """No metric wall is thinner than 2 mm in polyethylene, or 1.5 mm in PVC (ISO 1452)."""
    least_metric_m = 0.0015 if "pvc" in pipe.materials else 0.002
    least_m = 0 if pipe.unit == "in" else least_metric_m
    source = f"SDR {sdr:g}" if pipe.size_m / sdr >= least_m else "the minimum wall"
    return pipe._replace(wall_m=max(pipe.size_m / sdr, least_m), wall_from=source)


def _series(pipes: list[Pipe]) -> str:
    """Which series these sizes are of: plastic, nominal, either of those, bores, or none."""
    sizes = {round(1000 * pipe.size_m, 3) for pipe in pipes}
    if sizes <= SHARED_MM:
        return "either"
    if sizes & PLASTIC_MM and len(sizes & OUTSIDE_MM) >= 0.8 * len(sizes):
        return "plastic"
    if sizes <= SHARED_MM | NOMINAL_MM or all(round(2 * mm / INCH_MM, 4) % 1 == 0 for mm in sizes):
        return "nominal"
    walled = (1000 * _around(pipe) for pipe in pipes)
    are_bores = all(any(abs(mm / usual - 1) < 0.003 for usual in OUTSIDE_MM) for mm in walled)
    return "bores" if are_bores else ""


def _around(pipe: Pipe) -> float:
    """The outside diameter, if the size is the bore."""
    is_by_sdr = pipe.wall_from.startswith("SDR")
    return pipe.size_m / (1 - 2 / pipe.sdr) if is_by_sdr else pipe.size_m + 2 * pipe.wall_m


def _stress_m(pipe: Pipe) -> float:
    grades = pipe.materials & STRESS_BAR.keys()
    return STRESS_BAR[min(grades)] * HEADS_M["bar"] if len(grades) == 1 else nan


def _with_bore(entry: Entry, pipe: Pipe, series: str, is_uniform: bool) -> Pipe:
    index = size_column(entry.table)[1]
    by_class = 1 + 2 * _stress_m(pipe) / pipe.rating.head_m
    is_metric_pe = series in ("plastic", "either") or pipe.kind == "outside"
    if isnan(pipe.wall_m) and by_class > 1 and is_metric_pe and pipe.kind != "bore":
        pipe = _with_wall(pipe, min(SDR_SERIES, key=lambda sdr: abs(sdr - by_class)))
    cure = "Give each row its wall thickness or its SDR."
    may_be_pe = pipe.materials == {"pe", "plastic"} or not (pipe.materials or is_uniform)
    if may_be_pe and pipe.rating.head_m < inf:
        cures = (f"If it is {g}, give {entry.offer_units(grade=g)}." for g in ("PE100", "PE80"))
        cure = f"The class gives the wall, if the material is known. {' '.join(cures)}"
    elif is_uniform:  # one SDR would be wrong for a list of several classes
        cure = f"Add the walls, or give the SDR, as with {entry.offer_units(sdr='17')}."
    if pipe.kind == "bore" or pipe.kind != "outside" and _is_bore(entry, pipe, series, cure):
        return _as_bore(entry, pipe)
    if isnan(pipe.wall_m):
        if others := entry.places("diameter", "nominal", "size"):
            cure += f" If {shown(entry.heading(others[0]))} is the bore, give"
            cure += f" {entry.offer_column('bore', others[0])}."
        fault = "has no wall. The list gives outer diameters, but head loss depends on the bore."
        raise entry.fault(index, f"{fault} {cure}")
    if not 3 <= pipe.size_m / (pipe.wall_m or inf) <= 200:  # no pipe has such an SDR
        cure = f"Check it, or give its unit, as with {entry.offer_units(wall='mm')}."
        raise entry.fault(index, f"has an impossible wall thickness ({pipe.wall_from}). {cure}")
    bore_m, how = pipe.size_m - 2 * pipe.wall_m, f"{pipe.how}, less two walls ({pipe.wall_from})"
    return pipe._replace(bore_m=round(bore_m, 9), outside_m=pipe.size_m, how=how)


def _is_bore(entry: Entry, pipe: Pipe, series: str, cure: str) -> bool:
    """Whether a size with no label is the bore, and not the outside. If it may be either, ask."""
    role, index = size_column(entry.table)
    heading, as_bore = shown(entry.heading(index)), entry.offer_column("bore", index)
    is_plastic, is_nominal = "plastic" in pipe.materials, pipe.kind in ("nominal", "dn")
    is_iron = pipe.materials == {"iron"} or bool(re.match(r"[KC]\d", pipe.rating.name))
    is_iron = is_iron and not is_plastic and series in ("nominal", "either")
    if series != "bores" and not is_iron and (pipe.wall_m >= 0 or entry.places("wall", "sdr")):
        is_rigid = not is_plastic and isnan(pipe.sdr) and (is_nominal or pipe.material)
        if series == "nominal" or (series == "either" and is_rigid):
            raise entry.ask(
                f"{heading} has walls, but looks like nominal sizes. Say which they are:"
                f" {as_bore}, or {entry.offer_column('outside', index)}."
            )
        return False
    cure += f" If the sizes are bores, give {as_bore}."
    signs = [text for text in entry.around if re.search(OF_OUTSIDES, translate(text))]
    if signs := signs + (unknown(entry.heading(index)) if role != "prose" else []):
        raise entry.ask(f"{shown(signs[0])} may mean that the sizes are outside diameters. {cure}")
    doubt = f"the sizes under {heading} match the outside diameters of plastic pipes. {cure}"
    if (series == "plastic" and (is_plastic or is_nominal)) or (series == "either" and is_plastic):
        raise entry.ask(doubt)
    if series == "plastic" or is_nominal or is_iron:
        entry.table.notice(doubt if series == "plastic" else "nominal diameters are used as bores.")
    return True


def _as_bore(entry: Entry, pipe: Pipe) -> Pipe:
    """The pipe whose size is its bore. The rest of its row may give the size that it is sold as."""
    bore_m = pipe.size_m
    outside_m = round(_around(pipe), 4) if "iron" not in pipe.materials else nan
    for index in entry.places("outside"):
        if (beside_m := _length_m(entry, index, pipe.unit)) <= bore_m < 20 * beside_m:
            raise entry.fault(index, "is not larger than the bore beside it. Correct one of them.")
        outside_m = beside_m if bore_m < beside_m < 2 * bore_m else outside_m
    named = entry.places("nominal", "size", "diameter")
    named += [at for at in range(len(entry.table.headings)) if size_in(entry.text(at), True)]
    sizes_m = [outside_m, *(_length_m(entry, at, "mm") for at in named)]
    size_m = next((size_m for size_m in sizes_m if 0.6 < size_m / bore_m < 2), bore_m)
    is_plastic = "plastic" in pipe.materials and round(1000 * size_m, 3) in OUTSIDE_MM
    outside_m = size_m if is_plastic and size_m > bore_m else outside_m
    return pipe._replace(size_m=size_m, bore_m=bore_m, outside_m=outside_m)


def _rated_by_wall(entry: Entry, pipe: Pipe) -> Pipe:
    """The wall of polyethylene gives its class, unless the entry has one of its own."""
    name = f"SDR {pipe.sdr:g}" if pipe.sdr > 0 else ""
    rating = pipe.rating._replace(name=pipe.rating.name or name)
    sdr = pipe.sdr if pipe.sdr > 2 else 2 * pipe.outside_m / (pipe.outside_m - pipe.bore_m or nan)
    bar = 2.03 * _stress_m(pipe) / (sdr - 1) / HEADS_M["bar"]  # 2, and a little for rounded walls
    head_m = HEADS_M["bar"] * max((pn for pn in PN_SERIES if pn <= bar), default=bar)
    is_own = rating.head_m < inf and rating.how not in ("a note", "as given")
    if is_checked(entry) and not is_own and head_m < 0.9 * rating.head_m:
        rating = Rating(head_m, name, "the wall and the material")
    return pipe._replace(rating=rating)
