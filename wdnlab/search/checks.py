"""The checks before and after a search: the largest pipes, the file's own, and EPANET's word."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wdnlab.evaluation import evaluate, head_lifts_all_alike, offered_head, violation_m
from wdnlab.evaluation.limits import LIMITS, margins_of
from wdnlab.model import Array, Design, InputError, Problem, decisions_of, scenarios_of, stacked
from wdnlab.search.jobs import Report
from wdnlab.verification import verify

MOST_CASE_LINKS = 100_000
CLOSE = 1e-3  # a design this near a limit is verified before a search relies on it
NOISE = 0.03  # or this near, on EPANET: where flows are tiny, its heads vary by centimetres
SPARES = 20  # the earlier designs of a search that are tried, if its best fails the final check
SOLVED_LINKS_A_SECOND = 3e6  # about, in a simulation; a step counts as 100 links more
LONG_STEP_S = 60


def widest_design(problem: Problem, head_m: float = np.inf) -> Design:
    """The largest diameters, by default at the highest head: the paper's G_max check."""
    diameter_m = decisions_of(problem).largest_m
    return evaluate(problem, diameter_m, offered_head(problem, np.array(head_m)))


def looks_hopeless(problem: Problem) -> bool:
    """Whether the largest diameters break a limit that narrower ones seldom mend.

    It proves nothing: where pipes form a loop or join two sources, a narrower one can help.
    """
    high = margins_of(problem, widest_design(problem))
    if any((high[name] < 0).any() for name in high.keys() & {"least pressure", "head loss"}):
        return True
    if not (is_static := scenarios_of(problem).are("static")).any():
        return False
    low = margins_of(problem, widest_design(problem, -np.inf))
    is_over = "most pressure" in low and (low["most pressure"][is_static] < 0).any()
    return bool(is_over or np.any(low.get("class", 0) < 0))


def uniform_designs(problem: Problem) -> Array:
    """The diameters (designs, pipes) with one size throughout, smallest first."""
    table = decisions_of(problem)
    return np.unique(table.rounded_up(table.diameter_m.T[1:]), axis=0)


def throttled_designs(problem: Problem, uniform: Design) -> Array:
    """The uniform designs again, with the smallest size in each pipe that fills a source.

    A wide main pours water into a tank, and so loses the pressure at its own high points. A narrow
    inlet holds the water back, as a float valve would. There are none if no source is filled.
    """
    network, table = problem.network, decisions_of(problem)
    flow_m3_s = uniform.flow_m3_s[:, 0, problem.sized]
    downstream = np.where(flow_m3_s > 0, network.end[problem.sized], network.start[problem.sized])
    fills = (downstream >= len(network.junction_ids)) & (np.abs(flow_m3_s) > 1e-6)
    smallest_m = table.rounded_up(table.diameter_m[:, 1])
    return np.where(fills, smallest_m, uniform.diameter_m)[fills.any(axis=1)]


def check_time_limit(problem: Problem, time_limit_s: float | None) -> None:
    """Refuse a time limit that very short steps would overrun before any search began."""
    network, step_s = problem.network, problem.network.schedule.step_s
    if not time_limit_s or not problem.simulation or step_s >= LONG_STEP_S:
        return
    steps = (problem.week.end_s if problem.week else network.schedule.duration_s) // step_s
    if steps * (len(network.link_ids) + 100) > SOLVED_LINKS_A_SECOND * time_limit_s / 4:
        raise InputError(
            f"{network.inp.path}: each design needs {steps:,} steps of {step_s} s, which is too "
            "many for this --time-limit. Set a longer Hydraulic Timestep under [TIMES], "
            "such as 0:15, or allow more time."
        )


def fits_a_swarm(problem: Problem) -> bool:
    """Whether a swarm's designs, each with all its cases, fit in memory."""
    cases = len(problem.cases)
    return cases <= 10 or cases * len(problem.network.link_ids) <= MOST_CASE_LINKS


def check_whole_pipes(problem: Problem) -> None:
    if problem.splits_pipes or problem.tank_price is not None:
        raise InputError(
            "Only prove, and optimize with its default method, choose split pipes and "
            "break-pressure tanks. Leave out --split-pipes and --break-pressure-tank."
        )


def check_fits_a_swarm(problem: Problem) -> None:
    check_whole_pipes(problem)
    if not fits_a_swarm(problem):
        raise InputError(
            f"{problem.name} has {len(problem.cases):,} cases of "
            f"{len(problem.network.link_ids):,} links, but a swarm allows {MOST_CASE_LINKS:,} "
            "cases times links. Keep fewer cases, or use wdnlab optimize with its default method."
        )


def own_design(problem: Problem) -> Design | None:
    """The file's own design, as EPANET solves it, if it is feasible and in the catalogue."""
    table = decisions_of(problem)
    option, is_offered = table.lookup(problem.own_diameter_m)
    if not is_offered.all() or not problem.has_own_design or problem.timetable:
        return None
    design = verify(problem, table.diameters(option))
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


def nearer(problem: Problem, design: Design, other: Design) -> Design:
    """The cheaper of two feasible designs; or the one that is nearer to being feasible."""
    return min(
        design,
        other,
        key=lambda one: (float(violation_m(problem, one)), not one.feasible, one.objective),
    )


def surely_better(problem: Problem, best: Design | None, designs: Design) -> Design | None:
    """The best of all. One within a hair of a limit counts only if EPANET accepts it too."""
    found = better_design(best, designs)
    if found is None or found is best:
        return best
    is_close = _is_within(problem, found, NOISE if problem.network.needs_epanet else CLOSE)
    is_close |= bool(problem.works and not problem.works.is_exact)
    return best if is_close and not confirm(problem, found).feasible else found


def _is_within(problem: Problem, design: Design, margin: float) -> bool:
    margins = margins_of(problem, design)
    return any((margins[name] < margin).any() for name in margins.keys() & LIMITS)


def confirm_many(problem: Problem, designs: Design) -> Design:
    """Writing hundreds of files takes too long. EPANET solves them all; close ones are verified."""
    solved = evaluate(replace(problem, engine="epanet"), designs.diameter_m, designs.head_m)
    each = map(solved.pick, range(len(solved.head_m)))
    return stacked(
        [confirm(problem, one) if _is_within(problem, one, NOISE) else one for one in each]
    )


def confirmed(problem: Problem, report: Report, earlier: Sequence[Design] = ()) -> Report:
    """The same report, with its best design verified. If that fails, an earlier one may do."""
    designs = [report.best, *reversed(earlier[-SPARES:])] if report.best else []
    verified = (confirm(problem, design) for design in designs)
    return report._replace(best=next((each for each in verified if each.feasible), None))


def confirm(problem: Problem, design: Design) -> Design:
    """`verify`. Where H is continuous and a node is short by a rounding error, H makes that up."""
    if design.problem:  # it was verified when it was built
        return design
    solved = verify(problem, design.diameter_m, design.head_m)
    if not solved.feasible and problem.pumping and head_lifts_all_alike(problem):
        head_m = evaluate(replace(problem, engine="epanet"), design.diameter_m).head_m
        if abs(head_m - design.head_m) < CLOSE:
            lifted = verify(problem, design.diameter_m, head_m)
            return lifted if lifted.feasible else solved
    return solved
