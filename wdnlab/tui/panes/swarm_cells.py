"""The cells of the swarm table. In slow mode they fill in as an iteration's phases go by."""

from collections.abc import Callable
from typing import NamedTuple

from wdnlab.model import Array, Ints, Problem, decisions_of
from wdnlab.objective import highest_cost
from wdnlab.report.text import BAD, GOOD, LEADER, MUTED, WATER
from wdnlab.report.units import SI, Unit, units_of
from wdnlab.tui.state.attempt import Frame
from wdnlab.tui.state.run import Phase, Run
from wdnlab.tui.words import Cell, brief_money, in_unit, money


class Figure(NamedTuple):
    """A column of one figure for each particle."""

    heading: str
    width: int
    values: Array | Ints
    spell: Callable[[float], str]
    known: Phase  # the phase that works it out

    def cell(self, value: float) -> str:
        return f" {self.spell(value)}".rjust(self.width)


def figures(
    problem: Problem, frame: Frame, phase: Phase = Phase.UPDATE, roomy: bool = True
) -> list[Figure]:
    """The columns that follow the diameters."""
    _, _, designs, score = frame.snapshot
    columns = [_head(problem, frame, phase)] if problem.pumping else []
    if phase < Phase.SNAP:
        return columns
    spell, width = (money, len(money(highest_cost(problem))) + 1) if roomy else (brief_money, 6)
    columns.append(Figure("Pipes", width, designs.pipe_cost, spell, Phase.SOLVE))
    if problem.pays_for_energy:
        columns.append(Figure("Energy", max(width, 7), designs.energy_cost, spell, Phase.SOLVE))
    max_nv = designs.pressure_m[0].size + designs.flow_m3_s[0].size
    columns.append(Figure("NV", max(len(str(max_nv)), 2) + 1, designs.violations, str, Phase.SOLVE))
    width = max(width + 1, 10) if roomy else width
    return [*columns, Figure("F", width, score, spell, Phase.PENALISE)]


def _head(problem: Problem, frame: Frame, phase: Phase) -> Figure:
    head_m = _positions(frame, phase)[:, -1]
    pumps = problem.pumping and problem.pumping.pumps
    if pumps and phase >= Phase.SNAP:
        numbers = {pump.head_m: str(pump.number) for pump in pumps}
        return Figure("Pump", 5, head_m, numbers.__getitem__, Phase.SNAP)
    unit = units_of(problem).length
    form = "+z.2f" if phase == Phase.PARTICLE_VELOCITY else ".2f"
    heading = f"H ({unit})"

    def spell(value_m: float) -> str:
        return format(in_unit(value_m, unit), form)

    return Figure(heading, len(heading) + 2, head_m, spell, Phase.PARTICLE_VELOCITY)


def diameter_unit(run: Run) -> Unit:
    """Whole millimetres; or inches, with a decimal unless every figure in the table is whole."""
    unit = units_of(run.problem).diameter
    sizes = in_unit(decisions_of(run.problem).diameter_m, unit)
    are_whole = run.phase >= Phase.SNAP and abs(sizes - sizes.round()).max() < 0.05
    return unit._replace(decimals=0 if unit == SI.diameter or are_whole else 1)


def _positions(frame: Frame, phase: Phase) -> Array:
    """What stands in the place of the positions, during a phase."""
    swarm, trace, *_ = frame.snapshot
    if trace is None or phase >= Phase.SOLVE:
        return swarm.position
    return (trace.clamped, trace.unsnapped, trace.snapped)[phase]


def particle_cells(
    run: Run, particle: int, pipes: range, width: int, columns: list[Figure]
) -> list[Cell]:
    unit = diameter_unit(run)
    values = _positions(run.frame, run.phase)[particle, pipes].tolist()
    guide = run.as_of(Phase.UPDATE).snapshot.swarm.global_best[0, pipes].tolist()
    if run.phase < Phase.SNAP:
        sign = "+" if run.phase == Phase.PARTICLE_VELOCITY else ""
        cells = [
            (f"{in_unit(value, unit):{sign}z{width}.{unit.decimals}f}", "") for value in values
        ]
    else:
        sizes = zip(values, guide, strict=True)
        cells = [(_size(size, unit, width), WATER if size == best else "") for size, best in sizes]
    return cells + [_figure_cell(column, particle, run.phase) for column in columns]


def _figure_cell(figure: Figure, particle: int, phase: Phase) -> Cell:
    if phase < figure.known:
        return "·".rjust(figure.width), MUTED
    value = figure.values[particle]
    if figure.heading == "NV":
        return figure.cell(value), BAD if value else MUTED
    return figure.cell(value), "bold" if figure.known == Phase.PENALISE else ""


def guide_cells(run: Run, pipes: range, width: int, columns: list[Figure]) -> Cell:
    """The row of G, which has no costs until a feasible particle has replaced it."""
    problem = run.problem
    frame = run.as_of(Phase.UPDATE)
    position = frame.snapshot.swarm.global_best[0]
    values = [position[-1]] if problem.pumping else []
    if frame.best:
        design = frame.best.design
        energy = [design.energy_cost] if problem.pays_for_energy else []
        values += [design.pipe_cost, *energy, 0, design.objective]
    unit = diameter_unit(run)
    text = "".join(_size(position[pipe], unit, width) for pipe in pipes)
    text += "".join(map(Figure.cell, columns, values)).replace("+", " ")
    return (text, LEADER) if frame.best else (f"{text}  not feasible", MUTED)


def marks(run: Run, particle: int) -> list[Cell]:
    best = run.as_of(Phase.UPDATE).best
    infeasible = run.phase >= Phase.SOLVE and run.frame.snapshot.designs.violations[particle]
    mark = ("↑", GOOD) if run.new_personal_bests[particle] else (" ", "")
    mark = ("★", LEADER) if best and best.particle == particle else mark
    return [mark, ("✗", BAD) if infeasible else (" ", "")]


def _size(diameter_m: float, unit: Unit, width: int) -> str:
    return (f"{in_unit(diameter_m, unit):.{unit.decimals}f}" if diameter_m else "–").rjust(width)
