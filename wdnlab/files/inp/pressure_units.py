"""Pressures in a file, put in terms that mean the same to EPANET 2.2 and 2.3.

2.2 ignores a pressure unit that does not go with the flow units, takes metres for metres of water,
and has emitters in the pressure unit. 2.3 obeys any unit, takes metres and feet for heads of the
liquid, and has emitters in metres or psi, by the flow units.
"""

from collections.abc import Iterator

from wdnlab.files.inp.lines import Line, ids, is_number, option, rows, with_rows
from wdnlab.files.inp.scaling import rule_places, scaled, setting_places
from wdnlab.model.units import BAR_PER_PSI, FOOT_M, KPA_PER_PSI, PSI_PER_FOOT

METRIC_FLOWS = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")
PER_FOOT_OF_WATER = {  # as EPANET rounds them
    "PSI": PSI_PER_FOOT,
    "KPA": KPA_PER_PSI * PSI_PER_FOOT,
    "BAR": BAR_PER_PSI * PSI_PER_FOOT,
    "METERS": FOOT_M,
    "FEET": 1.0,
}
KNOWN_TO_22 = {"METERS": ("METERS", "KPA"), "PSI": ("PSI",)}  # by the usual unit
PRESSURE_VALVES = ("PRV", "PSV", "PBV")


def pressure_units(lines: list[Line]) -> tuple[str, str]:
    """The unit that the file names, and the one that goes with its flow units."""
    flows = option(lines, "UNIT")
    usual = "METERS" if flows and flows.has(1, *METRIC_FLOWS) else "PSI"
    line = option(lines, "PRESSURE", *PER_FOOT_OF_WATER)
    return next((name for name in PER_FOOT_OF_WATER if line and line.has(1, name)), usual), usual


def needs_23(lines: list[Line]) -> bool:
    """Whether some pressure in the file is in a unit that only EPANET 2.3 would obey."""
    given, usual = pressure_units(lines)
    is_used = any(_pressure_places(lines)) or given in ("BAR", "FEET")
    return given not in KNOWN_TO_22[usual] and is_used


def with_plain_pressure(lines: list[Line], is_newer: bool, kpa: bool = True) -> list[Line]:
    """The same network in psi, in metres of water, or else in kPa if `kpa` allows.

    No unit gives a metric emitter in a denser liquid one meaning, so that becomes water.
    """
    given, usual = pressure_units(lines)
    given = given if is_newer or given in KNOWN_TO_22[usual] else usual
    gravity = _number(lines, "SPEC", 1.0)
    emitters = rows(lines, "EMITTERS")
    is_dense = gravity != 1 and usual == "METERS"
    target = "KPA" if is_dense and kpa and not emitters else usual
    is_watered = is_dense and kpa and bool(emitters)

    def per_foot(unit: str) -> float:
        return PER_FOOT_OF_WATER[unit] * (1 if is_newer and unit in ("METERS", "FEET") else gravity)

    after = PER_FOOT_OF_WATER[target] * (1 if is_watered else gravity)
    is_used = emitters or any(_pressure_places(lines)) or given in ("BAR", "FEET")
    if not is_used or (target == pressure_units(lines)[0] and not is_dense):
        return lines
    per_emitter = (per_foot(usual if is_newer else given) / after) ** _number(lines, "EMIT", 0.5)
    lines = scaled(lines, _pressure_places(lines), after / per_foot(given))
    lines = scaled(lines, ((line, 1) for line in emitters), per_emitter)
    return _with_options(lines, given, target, is_watered)


def _with_options(lines: list[Line], given: str, target: str, is_watered: bool) -> list[Line]:
    note = f"converted pressures from {given} to {target}, to mean the same in EPANET 2.2 and 2.3"
    changes = {}
    if is_watered and (gravity := option(lines, "SPEC")):
        said = "changed the liquid to water, with the same heads; the pumps' kWh are for water"
        changes[gravity] = gravity.with_word(len(gravity.words) - 1, "1")._replace(note=said)
    if line := option(lines, "PRESSURE", *PER_FOOT_OF_WATER):
        changes[line] = line.with_word(1, target)._replace(note=note * (given != target))
    elif given != target:
        lines = with_rows(lines, "OPTIONS", [Line(0, "OPTIONS", ("Pressure", target))])
    return [changes.get(line, line) for line in lines]


def _number(lines: list[Line], keyword: str, default: float) -> float:
    line = option(lines, keyword)
    is_given = line and is_number(line.words[-1]) and float(line.words[-1]) > 0
    return float(line.words[-1]) if line and is_given else default


def _pressure_places(lines: list[Line]) -> Iterator[tuple[Line, int]]:
    junctions = set(ids(lines, "JUNCTIONS"))
    yield from ((line, 7) for line in rows(lines, "CONTROLS") if junctions & set(line.words[5:6]))
    yield from rule_places(lines, "PRESSURE")
    yield from setting_places(lines, *PRESSURE_VALVES)
