"""Files that mean the same to EPANET 2.2 and 2.3: their units, and what only 2.3 can read.

2.2 ignores a pressure unit that does not go with the flow units, takes metres for metres of water,
and has emitters in the pressure unit. 2.3 obeys any unit, takes metres and feet for heads of the
liquid, and has emitters in metres or psi, by the flow units.
"""

from collections.abc import Iterator

from wdnlab.files.inp.lines import Line, ids, is_number, option, rows, spelled, with_rows
from wdnlab.hydraulics.toolkit import version
from wdnlab.model import shown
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


def rule_places(lines: list[Line], *quantities: str) -> Iterator[tuple[Line, int]]:
    for line in rows(lines, "RULES"):
        if line.has(2 if line.has(1, "SYSTEM") else 3, *quantities):
            yield line, len(line.words) - 1


def setting_places(lines: list[Line], *kinds: str) -> Iterator[tuple[Line, int]]:
    """Wherever a valve of these kinds is given a setting."""
    valves = [line for line in rows(lines, "VALVES") if line.has(4, *kinds)]
    names = {line.words[0] for line in valves}
    yield from ((line, 5) for line in valves)
    yield from ((line, 1) for line in rows(lines, "STATUS") if line.words[0] in names)
    yield from ((line, 2) for line in rows(lines, "CONTROLS") if names & set(line.words[1:2]))
    yield from (place for place in rule_places(lines, "SETTING") if place[0].words[2] in names)


def scaled(lines: list[Line], places: Iterator[tuple[Line, int]], factor: float) -> list[Line]:
    changed: dict[Line, Line] = {}
    for line, position in places:
        if position < len(line.words) and is_number(line.words[position]):
            word = spelled(float(line.words[position]) * factor)
            changed[line] = changed.get(line, line).with_word(position, word)
    return [changed.get(line, line) for line in lines]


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
        changes[line] = line.with_word(1, target)._replace(note=note if given != target else "")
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


def from_epanet_23(lines: list[Line]) -> list[Line]:
    """The same network without what EPANET 2.3 added. An older file comes back as it was."""
    is_newer = bool(rows(lines, "LEAKAGE") or option(lines, "BACKFLOW", "ALLOW"))
    _refuse_new_hydraulics(lines)
    lines = list(_without_new_words(lines))
    if (units := option(lines, "UNIT")) and units.has(1, "CMS"):
        note = "converted flows from CMS to LPS, for EPANET 2.2"
        in_lps = units.with_word(1, "LPS")._replace(note=note)
        lines = [in_lps if line is units else line for line in lines]
        lines = scaled(lines, _flow_places(lines), 1000)
    is_newer = is_newer or bool(units and units.has(1, "CMS")) or needs_23(lines)
    return with_plain_pressure(lines, is_newer) if is_newer or version() >= 20300 else lines


def flow_curves(link: Line) -> list[str]:
    """The curves of head against flow that a pump or a valve names."""
    if link.section == "VALVES":
        return list(link.words[5:6]) if link.has(4, "GPV") else []
    return [link.words[at] for at in range(4, len(link.words), 2) if link.has(at - 1, "HEAD")]


def _refuse_new_hydraulics(lines: list[Line]) -> None:
    lacking = "which EPANET 2.2 cannot solve"
    for line in rows(lines, "LEAKAGE"):
        if not line.has(0, "[LEAKAGE]") and any(map(_is_not_zero, line.words[1:3])):
            cure = "Give the leaks as demands or emitters, and empty [LEAKAGE]."
            raise line.fault(f"pipe {shown(line.words[0])} has leakage, {lacking}. {cure}")
    for line in rows(lines, "VALVES"):
        if line.has(4, "PCV"):
            cure = "Make it a TCV with the same loss."
            raise line.fault(f"valve {shown(line.words[0])} is a PCV, {lacking}. {cure}")
    emitters = [word for line in rows(lines, "EMITTERS") for word in line.words[1:2]]
    for line in filter(_is_backflow, lines):
        if line.has(2, "NO") and any(map(_is_not_zero, emitters)):
            cure = "Write YES: it differs only where a pressure is below zero."
            raise line.fault(f"emitters may have no backflow, {lacking}. {cure}")


def _is_not_zero(word: str) -> bool:
    return not is_number(word) or float(word) != 0


def _is_backflow(line: Line) -> bool:
    return line.section == "OPTIONS" and (line.has(0, "BACKFLOW") or line.has(1, "BACKFLOW"))


def _without_new_words(lines: list[Line]) -> Iterator[Line]:
    rule: list[Line] = []
    disabled: set[Line] = set()
    for line in rows(lines, "RULES"):
        rule = [line] if line.has(0, "RULE") else [*rule, line]
        if line.has(0, "DISABLED"):
            disabled.update(rule)
    for line in lines:
        if line.section == "RULES" and line in disabled:
            yield line.ignored("a disabled rule")
        elif line.section == "CONTROLS" and len(line.words) > 6 and line.has(-1, "DISABLED"):
            yield line.ignored("a disabled control")
        elif line.words and line.section == "LEAKAGE":
            yield line.ignored("EPANET 2.3's [LEAKAGE], which lists no leaks")
        elif _is_backflow(line):
            yield line.ignored("EPANET 2.3's backflow option, which has no effect here")
        else:
            yield line


def _flow_places(lines: list[Line]) -> Iterator[tuple[Line, int]]:
    """Each line that has a flow, and the position of its word."""
    curves = {line.words[-1] for line in rows(lines, "ENERGY") if line.has(2, "EFFI")}
    curves |= {curve for line in rows(lines, "PUMPS", "VALVES") for curve in flow_curves(line)}
    yield from ((line, 1) for line in rows(lines, "CURVES") if line.words[0] in curves)
    yield from ((line, 2) for line in rows(lines, "JUNCTIONS"))
    yield from ((line, 1) for line in rows(lines, "EMITTERS"))
    yield from ((line, 1) for line in rows(lines, "DEMANDS") if not line.has(0, "MULT"))
    yield from ((line, 1) for line in rows(lines, "OPTIONS") if line.has(0, "FLOWCHANGE"))
    yield from rule_places(lines, "FLOW", "DEMAND")
    yield from setting_places(lines, "FCV")
