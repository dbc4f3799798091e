"""The public functions that take a problem. Each hands its model on, and works in diameters."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from wdnlab import evaluation, resilience, verification
from wdnlab.compat import KnownFront, choices_of, moved_to, released, taken_back
from wdnlab.evaluation import steps
from wdnlab.evaluation.available_flow import AvailableFlows
from wdnlab.evaluation.steps import Timeline
from wdnlab.features.fires import fire_flows
from wdnlab.loop import Snapshot
from wdnlab.model import (
    Array,
    Design,
    Front,
    Hydraulics,
    InputError,
    Ints,
    Model,
    Progress,
    Proof,
    Solver,
    Space,
    positions,
)
from wdnlab.objective import count_violations
from wdnlab.problem import Problem
from wdnlab.search import fronts, pipeline
from wdnlab.search.fronts import FrontMethod
from wdnlab.search.fronts.dominance import Against
from wdnlab.search.jobs import last
from wdnlab.search.methods import Method
from wdnlab.search.paper import attempts, claims
from wdnlab.search.paper.claims import Claim, Judgement
from wdnlab.search.paper.functions import OURS, Functions
from wdnlab.search.pipeline import PROOF_TIME_S

SAME_HEAD_M = 0.001
DiameterSolver = Callable[[Array, Array], Any]
"""From diameters (designs, pipes) and pumping heads (designs,) to pressures and flows."""


def solver_for(problem: Problem, batch: int = 100) -> DiameterSolver:
    """Make a hydraulic solver to pass to `evaluate`, for about `batch` designs in each call."""
    return partial(_solve, problem.model, batch, evaluation.solver_for(problem.model, batch))


def _solve(model: Model, batch: int, solve: Solver, diameter_m: Array, head_m: Array) -> Hydraulics:
    own, choices = choices_of(model, diameter_m)
    return (solve if own is model else evaluation.solver_for(own, batch))(choices, head_m)


def _for_choices(model: Model, solve: DiameterSolver | None) -> Solver | None:
    """The solver that the searches take. It may stand for one that the user has written."""
    if solve is None:
        return None
    if isinstance(solve, partial) and solve.func is _solve and solve.args[0] is model:
        return solve.args[2]

    def solve_choices(choices: Ints, head_m: Array) -> Hydraulics:
        solved = solve(model.decisions.values(choices), head_m)
        return solved if isinstance(solved, Hydraulics) else Hydraulics(*solved)

    return solve_choices


def evaluate(
    problem: Problem,
    diameter_m: ArrayLike,
    head_m: ArrayLike | None = None,
    solve: DiameterSolver | None = None,
    count_violations: Callable[..., Ints] = count_violations,
) -> Design:
    """Solve one design, or a batch of designs. Return a `Design` with its costs and violations.

    `diameter_m` has a diameter in m for each pipe to size; with upgrades, tanks or pumps' hours, it
    has a value for each of `problem.decision_ids`. For a batch, add leading axes. Without
    `head_m`, a pumped design gets the lowest available head that gives the minimum pressures.
    Searches use this function because it is fast. Use `verify` for the final check of a design. In
    a loop, make `solve = solver_for(problem)` once, and pass it to every call.
    """
    model, choices = choices_of(problem.model, diameter_m)
    inner = _for_choices(model, solve)
    designs = evaluation.evaluate(model, choices, head_m, inner, count_violations, mends=False)
    return released(problem, designs, model)


def verify(problem: Problem, diameter_m: Any, head_m: ArrayLike | None = None) -> Design:
    """Check one design: EPANET solves the file that would be saved. Return a `Design`.

    `diameter_m` and `head_m` are as for `evaluate`. In place of both, you may give a `Design`, or
    the result of `optimize` or `prove`. Its joints and break-pressure tanks then count too. The
    limits are those of `problem`, whichever problem the design was made for. A `head_m` that you
    give is used as it is, even if no pump of the problem gives that head.

    >>> from wdnlab import load_problem
    >>> town = load_problem("hilltown")
    >>> [bool(verify(town, [size] * 13).feasible) for size in (0.1, 0.3)]
    [False, True]
    """
    given = diameter_m.best if isinstance(diameter_m, Progress | Proof) else diameter_m
    if given is None:
        raise InputError("This result has no design, so there is nothing to verify.")
    if isinstance(given, Design):
        if not (moved := moved_to(problem, given)):
            raise InputError(
                f"This design was made for a problem with other options than {problem.name} has. "
                "Load the problem with the same catalogue, and the same options for its pipes."
            )
        model, given = taken_back(problem, moved)
        choices = given.choices
        if head_m is None:
            head_m = _checked_head(problem.model, given)
    else:
        model, choices = choices_of(problem.model, given)
    if choices.ndim > 1:
        raise InputError("verify takes one design at a time. Give one diameter for each pipe.")
    return released(problem, verification.verify(model, choices, head_m), model)


def _checked_head(model: Model, design: Design) -> Array:
    """A design that was made for another problem may have a head that this one does not offer."""
    offered_m = evaluation.offered_head(model, design.head_m - SAME_HEAD_M)
    if model.pumping and (abs(offered_m - design.head_m) > 2 * SAME_HEAD_M).any():
        raise InputError(
            f"{model.name} offers no pumping head that this design has. Give the design's "
            "diameter_m, and the lowest head is chosen. Or give head_m, and that head is used."
        )
    return design.head_m


def as_built(problem: Problem, design: Design) -> tuple[Problem, Design]:
    """Return a problem and its design as they would be built, with each real pipe by itself.

    A design with upgrades has one equivalent pipe for an old pipe and its duplicate. Here it has
    both, with their real diameters and flows. Any other design is returned as it is.
    """
    if not moved_to(problem, design):  # its joints or tanks belong to its own problem
        return design.problem, design
    model, design = verification.as_built(*taken_back(problem, design))
    design = released(problem, design, model)
    return design.problem or problem, design


def designed_inp(problem: Problem, design: Design) -> bytes:
    """Return the problem's EPANET file with a design in it, as bytes. `verify` checks this file."""
    return verification.designed_inp(*taken_back(problem, design))


def optimize(
    problem: Problem,
    method: Method = "hybrid",
    seed: int = 0,
    time_limit_s: float | None = None,
    budget: int | None = None,
    functions: Functions = OURS,
) -> Progress:
    """Search for the best design. The result's `best` has passed `verify`, or is None.

    `best` is never worse than the file's own design, if that design is feasible and its sizes are
    in the catalogue. `budget` is the maximum number of evaluations. `functions` replaces some of
    the five functions in the method "paper".
    """
    found = pipeline.optimized(problem.model, method, seed, time_limit_s, budget, functions)
    return Progress(found.best and released(problem, found.best), found.evaluations, found.done)


def prove(problem: Problem, time_limit_s: float | None = PROOF_TIME_S) -> Proof:
    """Find the best design, and prove that no design is better. Return a `Proof`.

    EPANET checks its `best` design. If the time runs out, `proved` is false, `best` is the best
    design found so far, and no feasible design has a total cost below `lower_bound`.

    >>> from wdnlab import load_problem
    >>> proof = prove(load_problem("two-loop"))
    >>> proof.proved, float(proof.best.total_cost)
    (True, 419000.0)
    """
    proof = pipeline.proved(problem.model, time_limit_s).proof
    assert proof
    return proof._replace(best=proof.best and released(problem, proof.best))


def pareto(
    problem: Problem,
    method: FrontMethod | None = None,
    against: Against | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    sweep: Sequence[float] | None = None,
    optimizer: Method = "hybrid",
    budget: int | None = None,
) -> Front:
    """Find the Pareto front. EPANET checks its `designs`, which are None if none is feasible.

    `sweep` lists the weights for the method "weighted", or the limits on H for "epsilon". These two
    methods run `optimizer` once for each value.
    """
    model = problem.model
    method, against = fronts.method_and_objective(model, method, against)
    terms = seed, time_limit_s, sweep, optimizer, budget
    found = last(fronts.front_search(model, method, against, *terms))
    found = fronts.confirmed_front(model, found, against)
    front = KnownFront(found.designs and released(problem, found.designs), *found[1:])
    front.problem, front.against = problem, against
    return front


def search_space(problem: Problem) -> Space:
    """Return the `Space` of a problem: a coordinate for each decision, and then one for H."""
    return positions.search_space(problem.model)


def fly(
    problem: Problem,
    seed: int,
    attempt: int | Sequence[int] = 0,
    solve: DiameterSolver | None = None,
    functions: Functions = OURS,
) -> Iterator[Snapshot]:
    """Run one attempt of the paper's swarm, and yield a snapshot of each iteration.

    Each attempt has its own stream of random numbers. If `attempt` is several numbers, the first
    axis of each array is the attempt. An attempt that has ended keeps its last swarm, and its
    `score` (the penalised objective F) is infinite.

    >>> from wdnlab import load_problem
    >>> *_, last = fly(load_problem("network2"), seed=0)
    >>> last.swarm.iteration, bool(last.swarm.global_feasible[0])
    (45, True)
    """
    model = problem.model
    return attempts.fly(model, seed, attempt, _for_choices(model, solve), functions)


def timeline(problem: Problem, design: Design, with_week: bool = False) -> Timeline:
    """Return a design's extended-period simulation in EPANET, step by step.

    Each step has the hour, the total demand, the lowest pressure at a customer, the tank levels and
    the pumps' power. A problem for one instant is simulated for the whole Duration of its file.
    With `with_week`, the simulation continues for all the days that are checked.

    >>> from wdnlab import evaluate, load_problem
    >>> town = load_problem("hilltown")
    >>> day = timeline(town, evaluate(town, town.own_diameter_m))
    >>> day.hour[[0, -1]].tolist(), day.level_m[0].tolist()
    ([0.0, 24.0], [3.0])
    """
    return steps.timeline(*taken_back(problem, design), is_continued=with_week)


def available_fire_flow(problem: Problem, design: Design) -> AvailableFlows:
    """Return the maximum flow at each hydrant with which every customer keeps the fire pressure.

    The flows are found by the secant method, as pressure falls roughly as a power of the flow.

    >>> from wdnlab import evaluate, load_problem
    >>> problem = load_problem("two-loop", fire_flow=100, fire_pressure=20, hydrants=["2", "7"])
    >>> cheapest = evaluate(problem, [0.0254 * x for x in (18, 10, 16, 4, 16, 10, 10, 1)])
    >>> (available_fire_flow(problem, cheapest).available_m3_s > 0.1).tolist()
    [True, False]
    """
    if (flows := fire_flows(*taken_back(problem, design))) is None:
        raise InputError(f"{problem.name} has no fire flow. Give --fire-flow.")
    return flows


def network_resilience(problem: Problem, designs: Design) -> Array:
    """Return the network resilience index of Prasad and Park (2004), from 0 to 1.

    The index is the share of the spare power supplied to a network that reaches its nodes:
    I_n = sum of C_j Q_j (H_j - H_j,min) / (power supplied - sum of Q_j H_j,min).
    C_j is the uniformity of the diameters at node j. With several demand cases, the lowest index is
    returned. Fires and outages do not count. In an extended-period simulation, the index is
    calculated at the step with the highest demand.

    >>> from wdnlab import evaluate, load_problem
    >>> two_loop = load_problem("two-loop")
    >>> cheapest = evaluate(two_loop, [0.0254 * x for x in (18, 10, 16, 4, 16, 10, 10, 1)])
    >>> round(float(network_resilience(two_loop, cheapest)), 4)
    0.1535
    """
    return resilience.network_resilience(*taken_back(problem, designs))


def judge(
    problem: Problem, claim: Claim, found: Design | None, best: Design | None, proved: bool
) -> Judgement:
    """Compare a row that the paper prints (`claim`) with the `best` design, and give a verdict.

    The verdict is "reproduced" if the row is the best design, apart from rounding. It is "improved
    on" if the row is feasible but worse. It is "misprinted" if the row's numbers disagree with each
    other, or if no design with its cost and head meets the limits. A claim with no costs says that
    no design is feasible. The design that the swarm `found` is only shown.
    """
    verdict = claims.verdict_on(problem.model, claim, best, proved)
    return Judgement(problem, claim, found, best, proved, *verdict)


def designs_costing(problem: Problem, pipe_cost: float, within: float = 0.005) -> Array:
    """Return the diameters (designs, pipes) of every design with this pipe cost, feasible or not.

    >>> from wdnlab import load_problem
    >>> len(designs_costing(load_problem("two-loop"), 19_000))  # one pipe of 8 is a size up
    8
    """
    return problem.model.decisions.values(claims.designs_costing(problem.model, pipe_cost, within))


def review(problem: Problem, design: Design) -> list[str]:
    """Return warnings about a design that no limit covers, such as a very high water velocity."""
    from wdnlab.report.designs.warnings import warnings_about  # Rich is slow to import

    return warnings_about(*taken_back(problem, design))
