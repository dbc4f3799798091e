"""Break-pressure tanks: one may stand at the head of any pipe, and opens its water to the air.

In the saved file, each is a pressure reducing valve with a setting of 0.
When no water is drawn, EPANET shuts such a valve and lets the pressure behind it rise. So in a
simulation that has such hours, the tank also gets a tiny emitter, which keeps it open to the air.
"""

from collections import defaultdict

import numpy as np

from wdnlab.files.built import Draft
from wdnlab.files.inp.lines import Line, rows, spelled
from wdnlab.files.new_pipes import course_of
from wdnlab.files.outputs.designed import own_lines
from wdnlab.model import NOT_NEGATIVE, Array, Cost, Design, Model, Subject, with_cost, with_subject
from wdnlab.problem import Feature, Flag, Problem
from wdnlab.search.abilities import BREAK_PRESSURE_TANK

VALVE_M = 0.1  # the diameter of a valve changes nothing, as it has no minor loss
VENT = 1e-4  # the emitter coefficient, in L/s at a pressure of 1 m
FLAG = Flag(
    "break_pressure_tank",
    "break_pressure_tank",
    NOT_NEGATIVE,
    "PRICE",
    "A break-pressure tank of this price may stand at the head of any pipe.",
)


def add_rows(problem: Problem, model: Model) -> Model:
    if (price := problem.spec.get("break_pressure_tank")) is None:
        return model
    subject = Subject(
        BREAK_PRESSURE_TANK,
        reshape=_with_valves,
        is_left_to_methods=True,
        price=price,
        flag=FLAG.flag,
        by_hand=(
            f"You may put a break-pressure tank at the head of any new pipe, for {price:,g} each. "
            "Draw it as a pressure reducing valve that is set to 0, from the pipe's first node to "
            "a new node at the same elevation. Only an .inp file can show it."
        ),
    )
    return with_cost(with_subject(model, subject), Cost("tank", _cost))


def pipes_with_tanks(model: Model) -> list[str]:
    """In a network as it is built, the stated pipes that have a tank at their head."""
    if not (origin := model.origin):
        return []
    ids = origin.model.pipe_ids
    return [ids[pipe] for pipe, laying in sorted(origin.layings.items()) if laying.has_tank]


def _cost(model: Model, designs: Design) -> Array | None:
    subject, count = model.decisions.subject(BREAK_PRESSURE_TANK), len(pipes_with_tanks(model))
    return np.full(len(designs.head_m), count * subject.price) if subject and count else None


def _with_valves(draft: Draft) -> Draft:
    """Each valve leads from the pipe's upstream node to a new one, where the pipe now starts."""
    network = draft.model.network
    units, schedule = own_lines(network)[1], network.schedule
    diameter, vent = spelled(VALVE_M / units.diameter_m), f"{VENT / 1000 / units.flow_m3_s:.2g}"
    has_still_hours = any(not schedule.patterns[at].all() for at in set(schedule.pattern.tolist()))
    lengths = defaultdict(list)
    for row in rows(draft.lines, "PIPES"):
        if piece := draft.pieces.get(row.words[0]):
            lengths[piece.row].append(row)
    changes: dict[Line, list[Line]] = {}
    added: list[Line] = []
    for pipe, laying in draft.layings.items():
        if not laying.has_tank:
            continue
        link, end = draft.model.sized[pipe], int(laying.is_reversed)
        row = lengths[pipe][-end]
        top = (network.start, network.end)[end][link]
        first_bend = abs(end - course_of(network, link).along[-2 if end else 1])
        along = abs(
            end - min(0.08, first_bend / 2, laying.lengths_m[0] / sum(laying.lengths_m) / 2)
        )
        tank, *place = draft.junction(pipe, "tank", network.ground_m[top], along)
        words = draft.name(network.link_ids[link], "valve"), row.words[1 + end], tank.words[0]
        valve = Line(0, "VALVES", (*words, diameter, "PRV", "0"), note=BREAK_PRESSURE_TANK)
        added += [tank._replace(note=BREAK_PRESSURE_TANK), valve, *place]
        if has_still_hours:
            added.append(Line(0, "EMITTERS", (tank.words[0], vent), note="open to the air"))
        changes[row] = [row.with_word(1 + end, tank.words[0])]
    return draft.changed(changes, added)


FEATURE = Feature(add_rows, (FLAG,))
