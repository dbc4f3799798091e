"""Linear and integer programs, solved by HiGHS, and the table of decisions as they read it."""

from collections import deque
from collections.abc import Iterator
from math import inf, pi
from threading import Event, Thread
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.hydraulics.headloss import Resistance, resistance
from wdnlab.hydraulics.states import flows_losing, most_flows
from wdnlab.model import Array, Design, Ints, Mask, Model

MANY_VARIABLES = 40_000  # variables, beyond which interior points beat the simplex method from cold
# The last two halve the time of a small program that starts from a basis.
DEFAULTS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 0,
}
# A good design soon is worth more than a proof that the tangents allow no better.
QUICK: dict[str, Any] = {
    "mip_max_nodes": 300,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Program(NamedTuple):
    """Minimise the variables' cost, with each variable and each row's sum within its range."""

    variables: list[Array]  # blocks (4, count): cost, least, most, and 1 if it must be whole
    rows: list[Array]  # blocks (2, count): least and most
    terms: list[Array]  # blocks (3, count): row, variable and factor


class Solution(NamedTuple):
    cost: float  # infinite if none was found, and then all else is zero
    values: Array  # (variables,)
    reduced_costs: Array  # (variables,) what a unit more of each would add to the cost
    duals: Array  # (rows,) likewise, for each row's active limit
    basis: Any  # from which a program of the same shape is solved much sooner


def new_program() -> Program:
    return Program([], [], [])


def add_variables(
    program: Program, cost: ArrayLike, least: ArrayLike, most: ArrayLike, whole: ArrayLike = False
) -> Ints:
    """Add an array of variables, shaped as the arguments broadcast, and give their numbers."""
    return _add(program.variables, cost, least, most, whole)


def add_rows(program: Program, least: ArrayLike, most: ArrayLike) -> Ints:
    """Add an array of empty rows, and give their numbers."""
    return _add(program.rows, least, most)


def add_terms(program: Program, row: Ints, variable: Ints, factor: ArrayLike) -> None:
    """Add factor times variable to each row. No row may be given the same variable twice."""
    _add(program.terms, row, variable, factor)


def add_ties(program: Program, variable: Ints, label: Ints) -> None:
    """Make the variables that have the same label equal."""
    _, first, which = np.unique(label, return_index=True, return_inverse=True)
    others = np.flatnonzero(first[which] != np.arange(len(label)))
    rows = add_rows(program, np.zeros(len(others)), 0)
    add_terms(program, rows, variable[others], 1)
    add_terms(program, rows, variable[first[which[others]]], -1)


def solve(program: Program, basis: Any = None, deadline: float = inf, **options: Any) -> Solution:
    """Solve a program, by a deadline on the monotonic clock. The options are those of HiGHS.

    >>> program = new_program()  # the least 2x + 3y with x + y >= 4, and x at most 1
    >>> xy = add_variables(program, cost=[2, 3], least=0, most=[1, inf])
    >>> add_terms(program, add_rows(program, least=4, most=inf), xy, factor=1)
    >>> solve(program).values
    array([1., 3.])
    """
    options.setdefault("time_limit", max(deadline - monotonic(), 0.01))
    highs, size = _loaded(program, options, is_warm=basis is not None)
    if basis is not None:
        highs.setBasis(basis)
    if size > MANY_VARIABLES / 4:
        for _ in _run_aside(highs, 0.1):
            pass
    else:
        highs.run()
    return _solution(highs)


def solving(
    program: Program, start: tuple[Ints, Array] | None = None, wait_s: float = 0.1, **options: Any
) -> Iterator[tuple[Solution | None, float]]:
    """Solve in a thread. Give each better solution once, and each time a bound on the cost.

    `start` is some variables and their values in a known solution.
    """
    is_integer = any(block[3].any() for block in program.variables)
    whole = _completed(program, start, options) if start and is_integer else None
    highs, _ = _loaded(program, options)
    if whole is not None:
        highs.setSolution(len(whole), np.arange(len(whole), dtype=np.int32), whole)
    found: deque[Solution] = deque(maxlen=1)
    bounds = deque([-inf], maxlen=1)

    def keep(event: Any) -> None:
        values, nothing = np.array(event.data_out.mip_solution), np.empty(0)
        found.append(
            Solution(event.data_out.objective_function_value, values, nothing, nothing, None)
        )

    highs.cbMipImprovingSolution.subscribe(keep)
    highs.cbMipInterrupt.subscribe(lambda event: bounds.append(event.data_out.mip_dual_bound))
    for _ in _run_aside(highs, wait_s):
        yield found.pop() if found else None, bounds[0]
    last, status = _solution(highs), highs.getModelStatus().name
    if status == "kInfeasible":
        bound = inf
    elif is_integer:  # "optimal" allows a gap, so only the dual bound counts
        bound = highs.getInfo().mip_dual_bound
    else:
        bound = last.cost if status == "kOptimal" else -inf
    yield last if last.cost < inf else None, bound


def _completed(
    program: Program, start: tuple[Ints, Array], options: dict[str, Any]
) -> Array | None:
    """A whole solution that has these values, if there is one.

    HiGHS can complete a start itself, but it then reports the bounds of that smaller program.
    """
    variables = np.concatenate(program.variables, axis=1)
    variables[1:3, start[0]] = start[1]
    found = solve(program._replace(variables=[variables]), **options | {"mip_max_nodes": 1})
    return found.values if found.cost < inf else None


def new_highs(**options: Any) -> Any:
    """HiGHS, with no program in it yet."""
    from highspy import Highs  # slow to import

    highs: Any = Highs()
    for name, value in (DEFAULTS | options).items():
        highs.setOptionValue(name, value)
    return highs


def _loaded(program: Program, options: dict[str, Any], is_warm: bool = False) -> tuple[Any, int]:
    """HiGHS with the program in it; and the program's size, in which an integer counts for 25."""
    variables, rows, terms = (np.concatenate(blocks, axis=1) for blocks in program)
    whole = variables[3].astype(np.int32)
    if whole.any():
        options = {"presolve": "on"} | options
    elif len(whole) > MANY_VARIABLES and not is_warm:
        options = {"presolve": "on", "solver": "ipm"} | options
    highs = new_highs(**options)
    row, variable, factor = terms[:, np.abs(terms[2]) > 1e-9]
    order = np.argsort(variable, kind="stable")
    counts = (variables.shape[1], rows.shape[1])
    starts = np.searchsorted(variable[order], np.arange(counts[0]))
    matrix = starts.astype(np.int32), row[order].astype(np.int32), factor[order]
    highs.passModel(*counts, len(order), 1, 1, 0.0, *variables[:3], *rows, *matrix, whole)
    return highs, len(whole) * (25 if whole.any() else 1)


def _solution(highs: Any) -> Solution:
    if highs.getInfo().primal_solution_status != 2:  # which stands for "feasible"
        columns, rows = highs.getNumCol(), highs.getNumRow()
        return Solution(inf, np.zeros(columns), np.zeros(columns), np.zeros(rows), None)
    found = highs.getSolution()
    values, reduced_costs, duals = map(np.array, (found.col_value, found.col_dual, found.row_dual))
    return Solution(highs.getObjectiveValue(), values, reduced_costs, duals, highs.getBasis())


def _run_aside(highs: Any, wait_s: float) -> Iterator[None]:
    """Run on another thread, so that this one hears Ctrl+C and can call the solver off."""
    left = Event()
    for moment in highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt:
        moment.subscribe(lambda event: event.interrupt(left.is_set()))
    aside = Thread(target=highs.run, daemon=True)
    aside.start()
    try:
        while aside.is_alive():
            aside.join(wait_s)
            yield
    finally:
        left.set()
        aside.join(1)


def _add(blocks: list[Array], *values: ArrayLike) -> Ints:
    shape = np.broadcast(*values).shape
    first = sum(block.shape[1] for block in blocks)
    block = np.empty((len(values), *shape))
    for row, value in enumerate(values):
        block[row] = value
    blocks.append(block.reshape(len(values), -1))
    return first + np.arange(blocks[-1].shape[1]).reshape(shape)


class LinkOptions(NamedTuple):
    diameter_m: Array  # (links, options) 0 is a pipe closed or not built
    cost: Array  # (links, options) infinite where the link has no such option
    pipes: Resistance  # (links, options)


class Shares(NamedTuple):
    """A program's variables for the share of each link's length that has each option."""

    variable: Ints  # (shares,)
    link: Ints
    size_m: Array  # as in the table of decisions
    bore_m: Array
    is_pair: Mask


class Weights(NamedTuple):
    """What a design is charged for each unit of pipe cost, and for each metre of H."""

    pipes: float
    lift: float


def link_options(
    model: Model, design: Design | None = None, in_any_class: bool = False
) -> LinkOptions:
    """A pipe to size has the first option only if it is optional, and is then not built.

    Pressure classes are those that the design needs, if one is given. With `in_any_class`, each
    size has its lowest price, as a bound needs.
    """
    network, sized, table = model.network, model.sized, model.decisions.pipes
    if in_any_class:
        table = table.in_any_class()
    shape = len(network.link_ids), table.allowed.shape[1]
    diameter_m = np.zeros(shape) + network.diameter_m[:, None]
    roughness = np.zeros(shape) + network.roughness[:, None]
    cost = np.full(shape, np.inf)
    cost[:, 0] = 0
    highest_m = design.classes.highest_m if design and design.classes else None
    diameter_m[sized], roughness[sized] = table.options.bore_m, table.options.roughness
    cost[sized] = table.rows.length_m[:, None] * table.prices(highest_m)
    closed = ~network.is_open & ~(network.is_controlled & ("controls" in network.needs_epanet))
    closed[sized[model.optional]] = False
    diameter_m[closed] = 0
    return LinkOptions(diameter_m, cost, resistance(network, diameter_m, roughness))


@np.errstate(all="ignore")
def capacities(model: Model, options: LinkOptions, case: int, fall_m: Array | None) -> Array:
    """The most that each option (links, options) can carry; infinite if nothing limits it.

    It must keep the limits on water velocity and head loss, and lose no more than `fall_m`.
    """
    fastest_m_s = np.reshape(model.by_name["most velocity"].bound[case], (-1, 1))
    capacity_m3_s = np.fmin(fastest_m_s * pi / 4 * options.diameter_m**2, inf)
    if "head loss" in model.applied:
        capacity_m3_s = np.fmin(capacity_m3_s, most_flows(model, options.pipes)[case])
    if fall_m is not None:
        capacity_m3_s = np.fmin(capacity_m3_s, flows_losing(options.pipes, fall_m.clip(min=1e-9)))
    return capacity_m3_s


def objective_weights(model: Model) -> Weights:
    """Eq. 27, as a price on pipes and a price on head."""
    weight = model.pipe_weight
    building = model.pumping.reservoir_cost_per_m if model.pumping else 0
    return Weights(weight, (1 - weight) * model.energy_cost_per_m + weight * building)
