"""Files from EPANET 2.3, put into the terms of EPANET 2.2, or refused where it has none."""

from collections.abc import Iterator

from wdnlab.files.inp.lines import Line, is_number, option, rows
from wdnlab.files.inp.pressure_units import needs_23, with_plain_pressure
from wdnlab.files.inp.scaling import rule_places, scaled, setting_places
from wdnlab.hydraulics.library import version
from wdnlab.model import shown


def from_epanet_23(lines: list[Line]) -> list[Line]:
    """The same network without what EPANET 2.3 added. An older file comes back as it was."""
    is_newer = bool(rows(lines, "LEAKAGE") or option(lines, "BACKFLOW", "ALLOW"))
    _refuse_new_hydraulics(lines)
    lines = list(_without_new_words(lines))
    if (units := option(lines, "UNIT")) and units.has(1, "CMS"):
        note = "converted flows from CMS to LPS, for EPANET 2.2"
        lines = _swapped(lines, units, units.with_word(1, "LPS")._replace(note=note))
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


def _swapped(lines: list[Line], old: Line, new: Line) -> list[Line]:
    return [new if line is old else line for line in lines]
