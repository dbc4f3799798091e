"""Controls and rules: which links they act on, and which tank levels they watch."""

from collections.abc import Iterator

import numpy as np

from wdnlab.files.inp.lines import LINKS, NODES, SOURCES, Line, ids, is_number, rows
from wdnlab.hydraulics.toolkit import TIME_OF_DAY, TIMER, Control, Epanet, Node, Time
from wdnlab.model import Array, Mask, Tanks


def live_controls(epanet: Epanet) -> list[Control]:
    """The controls that could act at time 0. Rules never do: EPANET tries them between steps."""
    now_s = {TIMER: 0, TIME_OF_DAY: epanet.time_s(Time.CLOCK_START)}
    controls = epanet.controls()
    return [each for each in controls if each.kind < TIMER or each.value == now_s[each.kind]]


def rule_actions(lines: list[Line]) -> Iterator[Line]:
    acting = False
    for line in rows(lines, "RULES"):
        acting = line.has(0, "THEN", "ELSE") or (acting and line.has(0, "AND"))
        if acting:
            yield line


def controlled_links(lines: list[Line]) -> Mask:
    named = {line.words[1] for line in rows(lines, "CONTROLS")}
    named |= {line.words[2] for line in rule_actions(lines)}
    return np.array([link in named for link in ids(lines, *LINKS)])


def read_tanks(epanet: Epanet, lines: list[Line]) -> Tanks:
    """The tanks. EPANET takes one with no diameter for a reservoir."""
    length_m = epanet.units().length_m
    diameter = epanet.values(Node.TANK_DIAMETER)
    node = np.flatnonzero(diameter > 0)
    names = ids(lines, NODES[0]) + ids(lines, *SOURCES)
    bottom, low, high = (
        epanet.values(what)[node] for what in (Node.ELEVATION, Node.MIN_LEVEL, Node.MAX_LEVEL)
    )
    controls = epanet.controls()
    rules = rows(lines, "RULES")

    def switch_levels(tank: int, floor: float) -> Array:
        levels = [each.value for each in controls if each.kind < TIMER and each.node == tank + 1]
        for line in rules:
            is_about = line.has(1, "TANK", "NODE") and line.words[2:3] == (names[tank],)
            if is_about and line.has(3, "LEVEL", "HEAD", "GRADE") and is_number(line.words[-1]):
                levels.append(float(line.words[-1]) - (0 if line.has(3, "LEVEL") else floor))
        return np.array(levels) * length_m

    area_m2 = np.pi / 4 * (diameter[node] * length_m) ** 2
    switches = tuple(map(switch_levels, node.tolist(), bottom))
    return Tanks(node, bottom * length_m, low * length_m, high * length_m, area_m2, switches)
