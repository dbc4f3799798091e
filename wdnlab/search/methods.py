"""The least-cost searches, by name."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from importlib import import_module
from math import inf
from pathlib import Path
from time import monotonic, time

from wdnlab.evaluation.envelope import cores
from wdnlab.heuristics import MODULES
from wdnlab.model import Design, InputError, Problem, Progress, Range, check_number
from wdnlab.model.decisions import repairing
from wdnlab.scripts import Script, definitions, guarded, read_script
from wdnlab.search.buildable import tidied, without_limit
from wdnlab.search.checks import (
    SPARES,
    cheaper,
    check_fits_a_swarm,
    check_time_limit,
    check_whole_pipes,
    confirmed,
    fits_a_swarm,
    own_design,
)
from wdnlab.search.critical import critical_search, is_separable
from wdnlab.search.jobs import (
    MOST_PROCESSES,
    SHORTEST_SHARED_S,
    Job,
    in_background,
    last,
    with_ties_broken,
    within,
)
from wdnlab.search.paper.attempts import paper_search
from wdnlab.search.paper.functions import OURS, Functions
from wdnlab.search.plan import default_search, is_few
from wdnlab.search.plugins import BUDGET, Search, plugin_search
from wdnlab.search.splitting import SPLITTING_SHARE, then_split
from wdnlab.search.trees.branches import branches_of, why_not_branched

REPORT_EVERY_S = 0.2  # from another process
NAMES = "hybrid", "paper", *MODULES
Method = str | Path | Script | Search  # a name, a Python file with a `search`, or such a function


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
    earlier: list[Design] = []
    reports = search(problem, method, seed, time_limit_s, budget, functions, cores())
    found = confirmed(problem, last(noting(reports, earlier)), earlier)
    best = cheaper(found.best, own_design(problem))
    return found._replace(best=tidied(problem, best) if best and method == "hybrid" else best)


def noting(reports: Iterable[Progress], bests: list[Design]) -> Iterator[Progress]:
    """Pass the reports on, and keep the last few best designs."""
    for report in reports:
        if report.best and not (bests and report.best is bests[-1]):
            bests[:] = [*bests[-SPARES:], report.best]
        yield report


def search(
    problem: Problem,
    method: Method = "hybrid",
    seed: int = 0,
    time_limit_s: float | None = None,
    budget: int | None = None,
    functions: Functions = OURS,
    processes: int = 1,
) -> Iterator[Progress]:
    """Report on a search until it ends, or its time or its budget is spent.

    With a time limit and no budget, the default method runs in so many processes at once.
    """
    check_time_limit(problem, time_limit_s)
    method = checked_method(method)
    if budget is not None:
        check_number(budget, Range(1, whole=True), "--budget")
    if functions != OURS and method != "paper":
        raise InputError("--use replaces functions of the paper's method. Add --method paper.")
    function = None if method in ("paper", "hybrid") else _as_function(method)
    if method == "hybrid":
        check_rebuilding(problem)
    else:
        check_whole_pipes(problem)
    if problem.splits_pipes and not branches_of(problem):
        whole = replace(problem, spec=problem.spec | {"split_pipes": False})
        seconds = time_limit_s and time_limit_s * (1 - SPLITTING_SHARE)
        return then_split(
            problem, search(whole, method, seed, seconds, budget, OURS, processes), time_limit_s
        )
    budget = budget or (BUDGET if function and not time_limit_s else None)

    def run(problem: Problem, share: float) -> Iterator[Progress]:
        seconds = time_limit_s and share * time_limit_s
        most = budget and max(int(share * budget), 1)
        if function:
            reports = plugin_search(problem, function, seed, most or inf)
        elif method == "paper":
            reports = _paper(problem, seed, most or inf, functions)
        elif seconds:
            is_shared = seconds >= SHORTEST_SHARED_S and not budget and not branches_of(problem)
            reports = _side_by_side(problem, seed, seconds, processes if is_shared else 1)
        else:
            reports = default_search(problem, Job(seed))
        return within(reports, seconds, most)

    if method == "paper":  # as printed, and as the TUI runs it
        return run(repairing(problem), 1.0)
    return with_ties_broken(repairing(problem), run)


def check_rebuilding(problem: Problem) -> None:
    """Refuse split pipes or break-pressure tanks where no method can choose them."""
    if problem.splits_pipes and (
        problem.spec.get("no_constrictions") or "max_sizes" in problem.spec
    ):
        raise InputError(
            "--split-pipes cannot be used with --max-sizes or --no-constrictions. Leave one out."
        )
    if not (obstacle := why_not_branched(without_limit(problem, "max_sizes"))):
        return
    if problem.tank_price is not None:
        raise InputError(
            f"Break-pressure tanks are chosen only for a branched gravity network, and "
            f"{problem.name} has {obstacle}. Leave out --break-pressure-tank, and draw each tank "
            "in EPANET as a pressure reducing valve with a setting of 0."
        )
    if problem.splits_pipes and not is_few(problem):
        raise InputError(
            f"{problem.name} has {obstacle}, so --split-pipes can take only a few demand cases: "
            "no simulation, fires or outages. Give --hour peak, or leave out --split-pipes."
        )


def checked_method(method: Method) -> Method:
    """A name in lower case, a file read, or a function as it is."""
    if isinstance(method, Script) or callable(method):
        return method
    if isinstance(method, Path) or str(method).lower().endswith(".py"):
        return read_script(method)
    if (name := str(method).lower().replace("_", "-")) not in NAMES:
        raise InputError(
            f"There is no method {method!r:.60}. Choose one of {', '.join(NAMES)}, or a FILE.py."
        )
    return name


def _as_function(method: Method) -> Search:
    if callable(method):
        return method
    if not isinstance(method, Script):
        return import_module(f"wdnlab.heuristics.{MODULES[str(method)]}").search
    if not callable(function := definitions(method).get("search")):
        raise InputError(f"{method} has no search function. Define search(cost, options, rng).")
    return guarded(method, function)


def _paper(problem: Problem, seed: int, budget: float, functions: Functions) -> Iterator[Progress]:
    run_attempts = partial(paper_search, seed=seed, budget=budget, functions=functions)
    if (fits_a_swarm(problem) and not problem.has_events) or not is_separable(problem):
        check_fits_a_swarm(problem)
        return run_attempts(problem)
    found = critical_search(problem, lambda part, _: run_attempts(part))
    return (report._replace(best=best) for report, best in found)


def _side_by_side(
    problem: Problem, seed: int, seconds: float, processes: int
) -> Iterator[Progress]:
    """The default search in several processes, each from its own seed. The best design wins."""
    others = [Progress(None, 0, 0.0)] * (min(processes, MOST_PROCESSES) - 1)
    job = Job(seed, monotonic() + seconds, effort=inf)
    with ExitStack() as stack:
        for at in range(len(others)):
            arguments = problem, seed + (at + 1) * 2**32, time() + seconds
            stack.callback(in_background(_other_search, arguments, partial(others.__setitem__, at)))
        for best, evaluations, done in default_search(problem, job):
            for other in others:
                best, evaluations = cheaper(best, other.best), evaluations + other.evaluations
            yield Progress(best, evaluations, done)


def _other_search(problem: Problem, seed: int, end: float) -> Iterator[Progress]:
    """What another process tells: each new best design, and now and then its count."""
    seconds = max(end - time(), 1e-3)
    told, told_at = None, monotonic()
    for report in within(default_search(problem, Job(seed, monotonic() + seconds, inf)), seconds):
        if report.best is not told or monotonic() > told_at + REPORT_EVERY_S:
            told, told_at = report.best, monotonic()
            yield report
