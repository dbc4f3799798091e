"""The checks before and after a search: the largest diameters, the file's own, and EPANET's."""

from collections.abc import Sequence
from dataclasses import replace
from math import isnan
from numbers import Real

import numpy as np

from wdnlab.evaluation import evaluate, head_raises_all_equally, offered_head, violation_m
from wdnlab.evaluation.limits import margins_of
from wdnlab.model import Design, InputError, Ints, Model
from wdnlab.search.abilities import GENERAL, PUMP_HOUR, check_searchable
from wdnlab.search.jobs import Report
from wdnlab.verification import SOLVER_NOISE_M, is_near_a_limit, verify

MOST_CASE_LINKS = 100_000
CLOSE = 1e-3  # a design this near a limit is verified before a search relies on it
SPARES = 20  # the earlier designs of a search that are tried, if its best fails the final check
SOLVED_LINKS_A_SECOND = 3e6  # about, in a simulation; a step counts as 100 links more
LONG_STEP_S = 60


def largest_design(model: Model, head_m: float = np.inf) -> Design:
    """The largest diameters, by default at the highest head: the paper's G_max check."""
    return evaluate(model, model.decisions.last, offered_head(model, np.array(head_m)))


def looks_hopeless(model: Model) -> bool:
    """Whether the largest diameters break a limit that narrower ones seldom mend.

    It proves nothing: where pipes form a loop or join two sources, a narrower one can help.
    """
    high = margins_of(model, largest_design(model))
    if any((high[name] < 0).any() for name in high.keys() & {"least pressure", "head loss"}):
        return True
    if not (is_static := model.scenarios.are("static")).any():
        return False
    low = margins_of(model, largest_design(model, -np.inf))
    is_over = "most pressure" in low and (low["most pressure"][is_static] < 0).any()
    return bool(is_over or np.any(low.get("class", 0) < 0))


def uniform_designs(model: Model) -> Ints:
    """The choices (designs, decisions) with one size throughout, smallest first."""
    table = model.decisions
    return np.unique(table.at_least(table.options.value.T[1:]), axis=0)


def throttled_designs(model: Model, uniform: Design) -> Ints:
    """The uniform designs again, with the smallest size in each pipe that fills a source.

    A wide main pours water into a tank, and so loses the pressure at its own high points. A narrow
    inlet holds the water back, as a float valve would. There are none if no source is filled.
    """
    network, table = model.network, model.decisions
    flow_m3_s = uniform.flow_m3_s[:, 0, model.sized]
    downstream = np.where(flow_m3_s > 0, network.end[model.sized], network.start[model.sized])
    fills = (downstream >= len(network.junction_ids)) & (np.abs(flow_m3_s) > 1e-6)
    smallest = table.rounded_up(np.ones(len(table), dtype=np.intp))[: len(model.sized)]
    pipes = np.where(fills, smallest, uniform.choices[:, : len(model.sized)])
    return table.with_pipes(pipes[fills.any(axis=1)])


def check_search_terms(
    model: Model, seed: int, time_limit_s: float | None, budget: int | None
) -> None:
    """Refuse a seed, a time limit or a budget that no search can use. None is no limit."""
    terms = {"--seed": seed, "--time-limit": time_limit_s, "--budget": budget}
    for name, value in terms.items():
        if isinstance(value, Real) and (value < 0 or isnan(value)):
            raise InputError(f"{name} must be a number that is not negative, not {value}.")
    _check_time_limit(model, time_limit_s)


def _check_time_limit(model: Model, time_limit_s: float | None) -> None:
    """Refuse a time limit that very short steps would overrun before any search began."""
    network, step_s = model.network, model.network.schedule.step_s
    if not time_limit_s or not model.simulation or step_s >= LONG_STEP_S:
        return
    steps = model.scenarios.end_s // step_s
    if steps * (len(network.link_ids) + 100) > SOLVED_LINKS_A_SECOND * time_limit_s / 4:
        raise InputError(
            f"{network.inp.path}: each design needs {steps:,} steps of {step_s} s, which is too "
            "many for this --time-limit. Set a longer Hydraulic Timestep under [TIMES], "
            "such as 0:15, or allow more time."
        )


def fits_a_swarm(model: Model) -> bool:
    """Whether a swarm's designs, each with all its cases, fit in memory."""
    cases = len(model.cases)
    return cases <= 10 or cases * len(model.network.link_ids) <= MOST_CASE_LINKS


def check_fits_a_swarm(model: Model) -> None:
    check_searchable(model, GENERAL)
    if not fits_a_swarm(model):
        raise InputError(
            f"{model.name} has {len(model.cases):,} cases of "
            f"{len(model.network.link_ids):,} links, but a swarm allows {MOST_CASE_LINKS:,} "
            "cases times links. Keep fewer cases, or use wdnlab optimize with its default method."
        )


def own_design(model: Model) -> Design | None:
    """The file's own design, as EPANET solves it, if it is feasible and in the catalogue."""
    table = model.decisions
    choices, is_offered = table.own_choices()
    if not is_offered.all() or not model.has_own_design or table.subject(PUMP_HOUR):
        return None
    design = verify(model, choices)
    return design if design.feasible and np.isfinite(design.pipe_cost) else None


def better_design(best: Design | None, designs: Design) -> Design | None:
    """The feasible design of least objective, out of a batch and the best so far."""
    objective = np.where(designs.feasible, designs.objective, np.inf)
    if objective.min() >= (best.objective if best else np.inf):
        return best
    return designs.pick(np.unravel_index(objective.argmin(), objective.shape))


def cheaper(design: Design | None, other: Design | None) -> Design | None:
    """The one of lesser objective; or in a tie, the first."""
    return min(filter(None, (design, other)), key=lambda one: float(one.objective), default=None)


def better_of_two(model: Model, design: Design, other: Design) -> Design:
    """The cheaper of two feasible designs; or the one that is nearer to being feasible."""
    return min(
        design,
        other,
        key=lambda one: (float(violation_m(model, one)), not one.feasible, one.objective),
    )


def best_verified(model: Model, best: Design | None, designs: Design) -> Design | None:
    """The best of all. One that is very near to a limit counts only if EPANET accepts it too."""
    found = better_design(best, designs)
    if found is None or found is best:
        return best
    margin = SOLVER_NOISE_M if model.network.needs_epanet else CLOSE
    is_close = is_near_a_limit(model, found, margin)
    is_close |= not model.decisions.has_exact_pairs or bool(model.decisions.solver_text)
    return best if is_close and not confirm(model, found).feasible else found


def confirmed(model: Model, report: Report, earlier: Sequence[Design] = ()) -> Report:
    """The same report, with its best design verified. If that fails, an earlier one may do."""
    designs = [report.best, *reversed(earlier[-SPARES:])] if report.best else []
    verified = (confirm(model, design) for design in designs)
    return report._replace(best=next((each for each in verified if each.feasible), None))


def confirm(model: Model, design: Design) -> Design:
    """`verify`. Where H is continuous and a node is short by a rounding error, H makes that up."""
    if design.model:  # it was verified when it was built
        return design
    solved = verify(model, design.choices, design.head_m)
    if not solved.feasible and model.pumping and head_raises_all_equally(model):
        head_m = evaluate(replace(model, engine="epanet"), design.choices, mends=False).head_m
        if abs(head_m - design.head_m) < CLOSE:
            lifted = verify(model, design.choices, head_m)
            return lifted if lifted.feasible else solved
    return solved
