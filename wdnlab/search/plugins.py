"""The one door for algorithms: a function `search(cost, options, rng)`.

It runs on a thread of its own, so that a plain loop can be watched and stopped like any search.
"""

from collections.abc import Callable, Iterator
from functools import cache
from queue import Empty, SimpleQueue
from threading import Event, Thread
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.evaluation import evaluate, graded_violations, solver_for
from wdnlab.hydraulics import choose_engine
from wdnlab.model import Array, Design, InputError, Ints, Model, Progress, Solver
from wdnlab.objective import penalised_cost, penalty
from wdnlab.scripts import ScriptError, place_of
from wdnlab.search.checks import best_verified

Cost = Callable[[ArrayLike], Any]
Search = Callable[[Cost, Ints, np.random.Generator], object]

BUDGET = 30_000  # evaluations, where neither a budget nor a time limit is given
BLOCK = 200_000  # links times scenarios times designs, solved at once
REPORT_EVERY_S = 0.05
WORST = 1e30  # the cost of a design that cannot be solved


class _Over(BaseException):
    """Raised by `cost` to end a search. `except Exception` lets it pass."""


def plugin_search(model: Model, search: Search, seed: int, budget: float) -> Iterator[Progress]:
    """Report each improvement exactly, and in between, that time is passing."""
    news: SimpleQueue[Progress | BaseException] = SimpleQueue()
    over = Event()
    cost = _counted_cost(model, budget, news.put, over)

    def run() -> None:
        try:
            search(cost, size_counts(model), np.random.default_rng(seed))
            over.set()
            cost([])
        except BaseException as error:
            news.put(error)

    thread = Thread(target=run, daemon=True)
    thread.start()
    report = Progress(None, 0, 0.0)
    try:
        while report.done < 1:
            try:
                item = news.get(timeout=2 * REPORT_EVERY_S)
            except Empty:
                item = report
            if isinstance(item, BaseException):
                raise item
            report = item
            yield report
    finally:
        over.set()
        thread.join(0.5)
    if not report.evaluations:
        raise ScriptError(f"{place_of(search)} returned without calling cost. Call it on designs.")


def size_counts(model: Model) -> Ints:
    """How many options each decision has. For an optional pipe, the first is not to build it.

    An option that a group forbids counts too. A design that has it is moved up to the next.
    """
    return model.decisions.options.exists.sum(axis=1)


def _counted_cost(
    model: Model, budget: float, tell: Callable[[Progress], None], over: Event
) -> Cost:
    block = max(BLOCK // model.solved_links, 1)
    counts = size_counts(model)
    score = _scorer(model)
    report = Progress(None, 0, 0.0)
    told = monotonic()

    def end_if_over() -> None:
        nonlocal report
        if report.done:  # it has caught the exception that should have ended it
            Event().wait()
        if over.is_set() or report.evaluations >= budget:
            report = report._replace(done=1.0)
            tell(report)
            raise _Over

    def cost(design: ArrayLike) -> Any:
        nonlocal report, told
        end_if_over()
        sizes = _checked(design, counts)
        rows = sizes.reshape(-1, len(counts))
        costs = np.empty(len(rows))
        for first in range(0, len(rows), block):
            some = rows[first : first + int(min(block, budget - report.evaluations))]
            designs, costs[first : first + len(some)] = score(some)
            before = report.best
            best = best_verified(model, before, designs)
            report = Progress(best, report.evaluations + len(some), 0.0)
            if report.best is not before or monotonic() > told + REPORT_EVERY_S:
                tell(report)
                told = monotonic()
            end_if_over()
        return float(costs[0]) if sizes.ndim == 1 else costs.reshape(sizes.shape[:-1])

    return cost


def _scorer(model: Model) -> Callable[[Ints], tuple[Design, Array]]:
    """Eq. 28 with graded violations, at the least head that serves."""
    table = model.decisions
    places = np.argsort(~table.options.exists, axis=1, kind="stable")
    per_violation = penalty(model.settings, model.highest_cost)
    solvers: dict[str, Solver] = {}
    engine_for = cache(lambda batch: choose_engine(model, batch))

    def score(sizes: Ints) -> tuple[Design, Array]:
        if (engine := engine_for(len(sizes))) not in solvers:
            solvers[engine] = solver_for(model, len(sizes))
        designs = evaluate(model, table.of(places, sizes), solve=solvers[engine])
        if designs.feasible.all():
            return designs, designs.objective
        violations = graded_violations(model, designs)
        costs = np.fmin(penalised_cost(designs.objective, violations, per_violation), WORST)
        return designs, np.where(designs.converged, costs, WORST)

    return score


def _checked(design: ArrayLike, counts: Ints) -> Ints:
    wanted = f"cost takes a size for each of the {len(counts)} pipes, or rows of them"
    try:
        sizes = np.asarray(design, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, and not {design!r:.60}.") from None
    if sizes.shape[-1:] != counts.shape:
        raise InputError(f"{wanted}, and not an array of shape {sizes.shape}.")
    is_size = (sizes >= 0) & (sizes < counts) & (sizes == sizes.round())
    if not is_size.all():
        at = tuple(np.argwhere(~is_size)[0])
        raise InputError(
            f"cost was given {sizes[at]:g} at index {at[-1]} of a design. A size is a whole "
            f"number from 0 to {counts[at[-1]] - 1}: round it, and keep it under "
            f"options[{at[-1]}]."
        )
    return sizes.astype(np.intp)
