"""A network as it would be built, as a model of its own.

Each subject writes its choices into the file, and may add pipes and nodes. The result is read as
any other network is. So `verify`, the bill and the reports see only real pipes.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import inf, isnan
from typing import Any, NamedTuple

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.inp.lines import (
    LINKS,
    NODES,
    Line,
    ids,
    namer,
    rows,
    safe_text,
    spelled,
    with_rows,
)
from wdnlab.files.inp.network import parse_network
from wdnlab.files.inp.writer import encoded
from wdnlab.files.new_pipes import course_of
from wdnlab.files.outputs.designed import own_lines
from wdnlab.model import (
    Array,
    Case,
    Decisions,
    Event,
    InputError,
    Ints,
    Layings,
    Model,
    Network,
    Subject,
    cached_per_record,
    chosen_options,
)
from wdnlab.model.limits import Element
from wdnlab.model.tables import Origin

MOST_TEXTS = 64  # that are remembered for the solver


class Piece(NamedTuple):
    """A real pipe, as an option of one row of the decisions."""

    row: int
    option: int


class Draft(NamedTuple):
    """A design while it is being written. A subject's `reshape` gives it more pipes or nodes."""

    model: Model
    choices: Ints
    layings: Layings
    lines: list[Line]
    pieces: dict[str, Piece]  # by the ID of each link that is sized
    name: Callable[[str, str], str]  # makes a new ID from an old one and a word

    def changed(self, changes: dict[Line, list[Line]], added: list[Line]) -> "Draft":
        """The draft with other rows in place of some, and with more rows in their sections."""
        if not changes:
            return self
        lines = [new for line in self.lines for new in changes.get(line, [line])]
        for section in dict.fromkeys(line.section for line in added):
            lines = with_rows(lines, section, rows(added, section))
        return self._replace(lines=lines)

    def junction(self, pipe: int, kind: str, elevation_m: float, along: float) -> list[Line]:
        """The rows of a new junction with no demand, a share of the way along a pipe."""
        network, link = self.model.network, self.model.sized[pipe]
        new = self.name(network.link_ids[link], kind)
        elevation = spelled(elevation_m / own_lines(network)[1].length_m)
        added = [Line(0, "JUNCTIONS", (new, elevation, "0"))]
        xy = course_of(network, link).point(along)
        if np.isfinite(xy).all():
            added.append(Line(0, "COORDINATES", (new, *map(spelled, xy))))
        return added


def is_as_built(model: Model) -> bool:
    """Whether each of its options is one real pipe, and no more has to be written."""
    return bool(model.origin or model.decisions.is_plain)


def built(model: Model, choices: Ints, layings: Layings) -> tuple[Model, Ints]:
    """The model of the network that a design gives, and that design's choices in it."""
    if is_as_built(model) and not layings:
        return model, choices
    old, table = model.network, model.decisions
    pieces = {pipe: Piece(row, choices[row]) for row, pipe in enumerate(model.pipe_ids)}
    lines = _written(model, choices, table.subjects)
    draft = Draft(model, choices, layings, lines, pieces, namer({*old.node_ids, *old.link_ids}))
    for subject in table.subjects:
        if subject.reshape:
            draft = subject.reshape(draft)
    network = old if draft.lines is own_lines(old)[0] else _network_of(draft.lines, old)
    sized = np.flatnonzero(np.isin(network.link_ids, list(draft.pieces)))
    real = [draft.pieces[network.link_ids[link]] for link in sized]
    real += [Piece(row, choices[row]) for row in range(len(table.link), len(table))]
    row, option = np.array(real, dtype=np.intp).reshape(-1, 2).T
    table, option = _real_decisions(table.taking(row), option, network, sized)
    origin = Origin(model, choices, layings, row[: len(sized)])
    return _carried_over(replace(model, network=network, decisions=table, origin=origin)), option


def _written(model: Model, choices: Ints, subjects: Iterable[Subject]) -> list[Line]:
    lines = own_lines(model.network)[0]
    for subject in subjects:
        if subject.write:
            changes = [
                x for x in chosen_options(model, choices, subject.name) if not isnan(x.value)
            ]
            lines = subject.write(model, lines, changes)
    return lines


@cached_per_record
def _texts(_: Model) -> dict[bytes, str]:
    return {}


def solver_text(model: Model, choices: Ints) -> str:
    """EPANET's text, with the choices that have no quicker way to reach the solver."""
    subjects = [each for each in model.decisions.subjects if each.write and not each.load]
    key, texts = choices[len(model.sized) :].tobytes(), _texts(model)
    if (text := texts.get(key)) is None:
        lines = _written(model, choices, subjects)
        if ids(lines, *NODES, *LINKS) != ids(own_lines(model.network)[0], *NODES, *LINKS):
            names = listed([each.name for each in subjects])
            raise InputError(f"A {names} adds or removes a node or a link. It may only change one.")
        if len(texts) >= MOST_TEXTS:
            texts.clear()
        text = texts[key] = safe_text(lines)
    return text


def _network_of(lines: list[Line], old: Network) -> Network:
    new = parse_network(
        encoded(lines, old.inp.raw), old.inp.path, "all" if old.inp.is_whole else None
    )
    inp = new.inp._replace(hour=old.inp.hour, is_moved=True)
    return replace(new, inp=inp, schedule=new.schedule._replace(dynamics=old.schedule.dynamics))


def _real_decisions(
    table: Decisions, choices: Ints, network: Network, sized: Ints
) -> tuple[Decisions, Ints]:
    """The rows as real pipes. Unless all are plain new pipes, each keeps only its own option."""
    pipes, rows, options = np.s_[: len(sized)], table.rows, table.options
    rows.id[pipes] = rows.element[pipes] = np.array(network.link_ids, dtype=object)[sized]
    rows.length_m[pipes] = network.length_m[sized]
    bore_m = np.where(options.is_pair, options.size_m, options.bore_m)
    options = options._replace(
        value=bore_m,
        bore_m=bore_m,
        roughness=np.where(options.is_pair, options.new_roughness, options.roughness),
        is_pair=np.zeros_like(options.is_pair),
    )
    done: dict[str, Any] = {"write": None, "reshape": None, "load": None, "shape_tanks": None}
    subjects = tuple(subject._replace(**done) for subject in table.subjects)
    table = replace(table, options=options, link=sized, subjects=subjects, solver_text=None)
    if table.is_plain and not np.isnan(options.price).any():
        return table, choices
    is_chosen = np.arange(bore_m.shape[1]) == choices[:, None]
    return table.keeping(is_chosen)[0], choices.clip(max=1)


def _carried_over(model: Model) -> Model:
    """The scenarios and the limits of the model's origin, on its own network.

    An element keeps what it had under its ID. A new junction has no demand, and no limit.
    """
    assert model.origin
    old, choices, layings, pipe = model.origin
    places = {
        element: _places(model.ids_of(element), old.ids_of(element))
        for element in ("node", "pipe", "tank", "pump", "design")
    }
    places["pipe"][model.sized] = old.sized[pipe]
    places["sized pipe"] = pipe

    def moved(values: Any, element: Element, otherwise: float) -> Array:
        values = values + np.zeros(len(old.ids_of(element)))
        padded = np.concatenate([values, np.full((*values.shape[:-1], 1), otherwise)], axis=-1)
        return padded[..., places[element]]

    limits = []
    for limit in model.limits:
        element = limit.quantity.element
        is_for_all = element != "node" and np.shape(limit.bound)[-1:] in ((), (1,))
        if not callable(limit.bound) and (element == "tank" or not is_for_all):
            limit = limit._replace(bound=moved(limit.bound, element, -limit.side * inf))
        limits.append(limit)
    beside = pipes_beside(model)
    cases = tuple(
        case._replace(demand_m3_s=moved(case.demand_m3_s, "node", 0), events=_events(model, case))
        for case in old.scenarios.cases
    )
    routes = old.scenarios.only_routes
    routes = routes and tuple(route for route in routes if route.pipe not in beside)
    stored_m3 = moved(old.scenarios.stored_m3, "tank", 0)
    scenarios = replace(old.scenarios, cases=cases, stored_m3=stored_m3, only_routes=routes)
    reference, simulation = model.reference, model.simulation
    if reference:
        is_exempt = moved(reference.is_exempt, "node", 1) > 0
        reference = reference._replace(diameter_m=reference.diameter_m[pipe], excused=is_exempt)
    if simulation:
        least_m = moved(simulation.least_level_m + np.zeros((2, 1)), "tank", -inf)
        simulation = simulation._replace(least_level_m=least_m)
    model = replace(model, scenarios=scenarios, limits=tuple(limits), reference=reference)
    if not model.whole_run:
        return replace(model, simulation=simulation)
    whole = replace(model.whole_run, decisions=old.decisions)
    return replace(model, whole_run=built(whole, choices, layings)[0])


def _places(ids: Sequence[str], among: Sequence[str]) -> Ints:
    """Where each ID stands among others; -1 if it is not there."""
    place = {name: at for at, name in enumerate(among)}
    return np.array([place.get(name, -1) for name in ids], dtype=np.intp)


def pipes_beside(model: Model) -> dict[str, int]:
    """By the ID of each old pipe that has a new one beside it, the link of that new one."""
    assert model.origin
    table, ids, pipe = model.origin.model.decisions, model.pipe_ids, model.origin.pipe
    is_pair = table.of(table.options.is_pair, model.origin.choices)
    seconds = 1 + np.flatnonzero((np.diff(pipe) == 0) & is_pair[pipe[1:]])
    return {ids[at - 1]: int(model.sized[at]) for at in seconds}


def _events(model: Model, case: Case) -> tuple[Event, ...]:
    """A case's events with the new numbers of their links. Each of a pair may be out by itself."""
    assert model.origin
    old_ids, new_ids = model.origin.model.network.link_ids, model.network.link_ids
    link, beside = np.append(_places(old_ids, new_ids), -1).tolist(), pipes_beside(model)
    events, more = [], []
    for event in case.events:
        statuses = {link[x]: is_open for x, is_open in event.statuses.items() if link[x] >= 0}
        statuses |= {beside[new_ids[x]]: statuses[x] for x in statuses if new_ids[x] in beside}
        other = beside.get(old_ids[event.closed]) if event.closed >= 0 else None
        new = replace(event, closed=link[event.closed], statuses=statuses, is_only_route=False)
        if other is not None:
            more.append(replace(new, name=f"pipe {new_ids[other]} out", closed=other))
        elif event.is_only_route or new.closed < 0 <= event.closed:
            continue
        events.append(new)
    return (*events, *more) or (Event(case.events[0].name),)
