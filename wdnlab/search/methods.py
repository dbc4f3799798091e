"""The least-cost searches, by name."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from math import inf
from pathlib import Path
from time import monotonic, time

from wdnlab.heuristics import MODULES
from wdnlab.model import InputError, Model, Progress, Range, check_number
from wdnlab.scripts import Script, definitions, guarded, read_script
from wdnlab.search.abilities import GENERAL, TREES, can, check_searchable
from wdnlab.search.checks import cheaper, check_fits_a_swarm, check_search_terms, fits_a_swarm
from wdnlab.search.critical import critical_search, is_separable
from wdnlab.search.jobs import Job, within, within_job
from wdnlab.search.paper.attempts import paper_search
from wdnlab.search.paper.functions import OURS, Functions
from wdnlab.search.plan import default_search
from wdnlab.search.plugins import BUDGET, Search, plugin_search
from wdnlab.search.processes import in_background
from wdnlab.search.ties import with_ties_broken

SHORTEST_SHARED_S = 2.0  # another process takes about half a second to start
MOST_PROCESSES = 8  # each has its own copy of the problem and of its programs
REPORT_EVERY_S = 0.2  # from another process
NAMES = "hybrid", "paper", *MODULES
Method = str | Path | Script | Search  # a name, a Python file with a `search`, or such a function


def search(
    model: Model,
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
    if budget is not None:
        check_number(budget, Range(1, whole=True), "--budget")
    check_search_terms(model, seed, time_limit_s, budget)
    method = checked_method(method)
    if functions != OURS and method != "paper":
        raise InputError("--use replaces functions of the paper's method. Add --method paper.")
    function = None if method in ("paper", "hybrid") else _as_function(method)
    check_searchable(model, "" if method == "hybrid" else GENERAL)
    budget = budget or (BUDGET if function and not time_limit_s else None)

    def run(model: Model, share: float) -> Iterator[Progress]:
        seconds = time_limit_s and share * time_limit_s
        most = budget and max(int(share * budget), 1)
        if function:
            reports = plugin_search(model, function, seed, most or inf)
        elif method == "paper":
            reports = _paper(model, seed, most or inf, functions)
        elif seconds:
            is_shared = seconds >= SHORTEST_SHARED_S and not budget and not can(TREES, model)
            reports = _side_by_side(model, seed, seconds, processes if is_shared else 1)
        else:
            reports = default_search(model, Job(seed, budget=most or inf))
        return within(reports, seconds, most)

    if method == "paper":  # as printed, and as the TUI runs it
        return run(model, 1.0)
    return with_ties_broken(model, run)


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


def _paper(model: Model, seed: int, budget: float, functions: Functions) -> Iterator[Progress]:
    run_attempts = partial(paper_search, seed=seed, budget=budget, functions=functions)
    if (fits_a_swarm(model) and not model.has_events) or not is_separable(model):
        check_fits_a_swarm(model)
        return run_attempts(model)
    found = critical_search(model, lambda part, _: run_attempts(part))
    return (report._replace(best=best) for report, best in found)


def _side_by_side(model: Model, seed: int, seconds: float, processes: int) -> Iterator[Progress]:
    """The default search in several processes, each from its own seed. The best design wins."""
    others = [Progress(None, 0, 0.0)] * (min(processes, MOST_PROCESSES) - 1)
    job = Job(seed, monotonic() + seconds, effort=inf)
    with ExitStack() as stack:
        for at in range(len(others)):
            arguments = model, seed + (at + 1) * 2**32, time() + seconds
            stack.callback(in_background(_other_search, arguments, partial(others.__setitem__, at)))
        for best, evaluations, done in default_search(model, job):
            for other in others:
                best, evaluations = cheaper(best, other.best), evaluations + other.evaluations
            yield Progress(best, evaluations, done)


def _other_search(model: Model, seed: int, end: float) -> Iterator[Progress]:
    """What another process tells: each new best design, and now and then its count."""
    job = Job(seed, monotonic() + max(end - time(), 1e-3), effort=inf)
    told, told_at = None, monotonic()
    for report in within_job(default_search(model, job), job):
        if report.best is not told or monotonic() > told_at + REPORT_EVERY_S:
            told, told_at = report.best, monotonic()
            yield report
