"""EPANET solves the table of scenarios: first the simulation, and then the steady states.

A fire or an outage may come at any step of the simulation. It is solved with the tanks, the pumps
and the valves as they are at that step.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import chain, islice

import numpy as np

from wdnlab.hydraulics.project import CLOSED, FLAT_CURVE, Project, Step, pipe_values
from wdnlab.hydraulics.states import lowest_levels, pressures, states_of
from wdnlab.model import (
    LEAST,
    MOST,
    NO_OUTLET_M,
    Array,
    Hydraulics,
    Ints,
    Kind,
    Model,
    Solver,
    States,
    Stream,
)

BLOCK = 200_000  # nodes and links times states, in memory at once
SHARED_LINKS = 300_000  # links times states: about a second's work
ALL = slice(None)

Projects = Callable[[str], Project]  # by its use: "as written", "at a step" or "static"
SolvedState = tuple[Project, int, int, bool]  # a scenario, its time, and if it converged


def epanet_stream(model: Model, saved: bytes | None = None, finely: bool = True) -> Stream:
    """A stream of states. With `saved`, EPANET opens that file, and nothing is put into it.

    Without `finely`, a steady state is solved to the file's own accuracy, as a simulation is.
    Very many steady states are shared between two threads, so they do not come in order.
    """
    if model.simulation or model.solved_links < SHARED_LINKS:
        return _stream(model, saved, finely, ALL)
    halves = [_stream(model, saved, finely, np.s_[first::2]) for first in (0, 1)]
    return lambda *design: _side_by_side(*(half(*design) for half in halves))


def _side_by_side(one: Iterator[States], other: Iterator[States]) -> Iterator[States]:
    with ThreadPoolExecutor(1) as pool:
        while True:
            aside = pool.submit(next, other, None)
            if not (blocks := [each for each in (next(one, None), aside.result()) if each]):
                return
            yield from blocks


def _stream(model: Model, saved: bytes | None, finely: bool, part: slice) -> Stream:
    projects = cache(partial(Project, model, saved))
    most = max(BLOCK // (len(model.network.node_ids) + len(model.network.link_ids)), 1)

    def stream(choices: Ints, head_m: Array, size: int = BLOCK) -> Iterator[States]:
        units = projects("as written").units
        rows = (
            (*rest, project.read_heads().copy(), project.read_flows().copy(), [*project.power()])
            for project, *rest in solve_each(projects, choices, float(head_m), finely, part)
        )
        while some := list(islice(rows, min(size, most))):
            scenario, time_s, converged, heads, flows, kw = map(np.array, zip(*some, strict=True))
            flows[:, model.sized[model.decisions.solved_pipes(choices)[0] == 0]] = 0
            converged &= np.isfinite(heads).all(axis=1)
            solution = heads * units.length_m, flows * units.flow_m3_s, kw
            yield states_of(model, choices, head_m, scenario, time_s, converged, *solution)
            size *= 2

    return stream


def epanet_solver(model: Model) -> Solver:
    """A solver for batches, where each case is one steady state."""
    network = model.network
    projects = cache(partial(Project, model, None))
    units = projects("as written").units

    def solve(choices: Ints, head_m: Array) -> Hydraulics:
        shape = len(choices), len(model.cases)
        heads = np.empty((*shape, len(network.node_ids)))
        flows = np.empty((*shape, len(network.link_ids)))
        converged = np.ones(len(choices), dtype=bool)
        for design, pipes in enumerate(pipe_values(model, choices, units)):
            solved = solve_each(projects, choices[design], float(head_m[design]), pipes=pipes)
            for project, case, _, is_solved in solved:
                converged[design] &= is_solved
                heads[design, case] = project.read_heads()
                flows[design, case] = project.read_flows()
        flows[:, :, model.sized] *= (model.decisions.solved_pipes(choices)[0] > 0)[:, None]
        converged &= np.isfinite(heads).all(axis=(1, 2))
        pressure_m = pressures(model, heads * units.length_m)
        return Hydraulics(pressure_m, flows * units.flow_m3_s, converged)

    return solve


def solve_each(
    projects: Projects,
    choices: Ints,
    head_m: float,
    finely: bool = True,
    part: slice = ALL,
    pipes: Array | None = None,  # its `pipe_values`, which are quicker to find for a whole batch
) -> Iterator[SolvedState]:
    """Solve one design in a `part` of each case. A project keeps its solution until the next."""
    written = projects("as written")
    model = written.model
    table = model.scenarios
    if pipes is None:
        pipes = pipe_values(model, choices[None], written.units)[0]
    written.load(choices, pipes, head_m)
    steps: list[Step] = []
    if model.simulation:
        for row, time_s, converged in _simulate(written):
            yield written, row, time_s, converged
            if not converged:
                return
            if len(model.cases) > 1:
                steps.append(written.step(time_s))
    for case, kind in enumerate(table.kinds):
        if kind in ("simulation", "continued"):
            continue
        use = "static" if kind == "static" else "at a step" if model.simulation else "as written"
        project = projects(use)
        if use != "as written":
            project.load(choices, pipes, head_m)
        rows = range(*np.searchsorted(table.case, [case, case + 1]))
        rows = rows[part] or rows  # both parts solve a case of one state
        for step in _steps_to_try(project, case, steps):
            if step and table.rows[rows[0]].event.starts_low:
                step = step._replace(level_m=lowest_levels(model, choices))
            project.go_to(step)
            for row in rows:
                converged = project.solve_steady(table.rows[row], row == rows[0], finely)
                yield project, row, project.time_s, converged
                if table.rows[row].event.hours:
                    yield from ((project, row, *each) for each in project.go_on(table.rows[row]))
        if not steps and "static" in table.kinds:
            steps.append(written.step(0))


def _simulate(project: Project) -> Iterator[tuple[int, int, bool]]:
    """Each step to the end of the file's Duration, and then to the very end; or until one fails."""
    model = project.model
    assert model.simulation
    duration_s = model.network.schedule.duration_s
    parts = {0: duration_s}
    for row in model.scenarios.rows_of("continued"):
        parts[row] = model.scenarios.end_s
    project.restart()
    time_s = -1
    for row, end_s in parts.items():
        project.end_at(end_s)
        left = model.simulation.most_steps * end_s // duration_s
        while time_s < end_s:
            if time_s >= 0 and not project.advance():
                yield row, time_s, False
                return
            time_s, converged = project.solve()
            left -= 1
            yield row, time_s, converged and (left > 0 or time_s >= end_s)


def _steps_to_try(project: Project, case: int, steps: list[Step]) -> Sequence[Step | None]:
    """The steps at which a case is solved. None is the file's time 0, with its own controls."""
    model = project.model
    schedule, kind = model.network.schedule, model.scenarios.kinds[case]
    if kind == "static":
        still = with_full_tanks_and_all_pumps(model, steps)
        loads = [step.source_head_m for step in still]
        return undominated(still, loads, _limits_only_heads(model, case, MOST))
    if not model.simulation:
        return [None]
    if kind == "normal":
        return [next(step for step in steps if step.time_s >= model.simulation.peak_s)]
    steps = steps[: 1 + bisect_left(steps, schedule.duration_s, key=lambda step: step.time_s)]
    loads = [np.append(schedule.demands(step.time_s), -step.source_head_m) for step in steps]
    # With such controls, a lower pressure can start a pump.
    is_ordered = _limits_only_heads(model, case, LEAST) and not project.has_pressure_controls
    return undominated(steps, loads, is_ordered)


def _limits_only_heads(model: Model, case: int, side: int) -> bool:
    """Whether a case limits the pressures on only this side, and no flow in a link."""
    for limit in model.applied.values():
        quantity = limit.quantity
        if not quantity.in_states or quantity.element == "tank":
            continue
        is_stated = np.isfinite(limit.bound[case]) & (limit.bound[case] != NO_OUTLET_M)
        if is_stated.any() and (quantity.name, limit.side) != ("pressure", side):
            return False
    return True


def undominated(steps: list[Step], loads: list[Array], is_ordered: bool) -> list[Step]:
    """The steps, without any whose links are set like those of a step with at least its load.

    More demand, or a lower source, never raises any head while the links stay as they are set.
    So a fire or an outage that the harder step survives need not be tried at the easier one.
    Without `is_ordered`, that reason fails, so only a step with the very same load is left out.
    """
    if not is_ordered:
        loads = [np.append(load, -load) for load in loads]
    kept: dict[bytes, list[int]] = {}
    for at in np.argsort([-load.sum() for load in loads], kind="stable").tolist():
        alike = kept.setdefault(steps[at].setting.tobytes(), [])
        if not any((loads[other] >= loads[at]).all() for other in alike):
            alike.append(at)
    return [steps[at] for at in sorted(chain.from_iterable(kept.values()))]


def with_full_tanks_and_all_pumps(model: Model, steps: list[Step]) -> list[Step]:
    """The steps as static pressure sees them: each pump that can run gives its shut-off head.

    A pump of constant power has none. Like EPANET for a curve of one point, we take 4/3 of the
    greatest head that it gives.
    """
    network = model.network
    is_pump = network.kind[network.switched] == Kind.PUMP
    pumps = network.switched[is_pump]
    speed = np.max([step.setting[is_pump] for step in steps], axis=0)
    speed = np.where(speed > 0, speed, network.is_controlled[pumps])
    head_m = 4 / 3 * np.max([step.pump_head_m for step in steps], axis=0)
    for at, pump in enumerate(pumps.tolist()):
        if pump in network.pump_curves:
            head_m[at] = shut_off_head(network.pump_curves[pump]) * speed[at] ** 2
    still = []
    for step in steps:
        setting, source_m = step.setting.copy(), step.source_head_m.copy()
        setting[is_pump] = np.where(head_m > 0, np.sqrt(head_m.clip(0) / FLAT_CURVE[1, 0]), CLOSED)
        source_m[network.tanks.node - len(network.junction_ids)] = 0
        still.append(Step(step.time_s, network.tanks.max_level_m, source_m, setting, head_m))
    return still


def shut_off_head(curve: Array) -> float:
    """A pump's head at no flow, from the flows and heads of its curve.

    >>> shut_off_head(np.array([[0.01], [30]])), shut_off_head(np.array([[4, 8], [52, 48]]))
    (40.0, 56.0)
    """
    flows, heads = curve
    if len(flows) == 1:
        return float(4 * heads[0] / 3)
    return float(heads[0] + flows[0] * (heads[0] - heads[1]) / (flows[1] - flows[0]))
