"""The true front as far as it is known, the weight that is being tried, and the point picked.

Another process finds the front, so that it can neither slow the keys nor delay a quit.
"""

from collections.abc import Callable, Iterator
from time import monotonic
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Design
from wdnlab.problem import Problem
from wdnlab.search.exact import exact_front_search
from wdnlab.search.fronts import pick_by_weight
from wdnlab.search.fronts.mopso import mopso_search
from wdnlab.search.jobs import in_background, within

TIME_LIMIT_S = 120
REPORT_EVERY_S = 0.3
MAX_PIPES = 50  # with more, a proof gets nowhere in the time
WEIGHT_STEP = 0.05


class News(NamedTuple):
    front: Design | None = None  # a batch, cheapest pipes first
    note: str = "Starting the search…"
    searching: bool = True
    proved: bool = False


def trades_off(problem: Problem) -> bool:
    """Whether there is a choice between paying more for pipes and paying more for pumping."""
    pumping = problem.pumping
    has_heads = pumping and problem.pays_for_energy and pumping.min_head_m < pumping.max_head_m
    return bool(has_heads or problem.cost_per_kwh)


def search_news(problem: Problem, time_limit_s: float = TIME_LIMIT_S) -> Iterator[News]:
    """The exact front where a proof can be had; or else an estimate, which says that it is one."""
    why = why_no_proof(problem)
    if not why and (problem.simulation or problem.has_events):
        why = "A proof is tried only for a few steady states."
    if not why and len(problem.sized) > MAX_PIPES:
        why = f"A proof is tried only for {MAX_PIPES} pipes or fewer."
    if why and not trades_off(problem):
        yield News(None, why, searching=False)
        return
    problem = repairing(problem)
    reports = mopso_search(problem, "head", 0) if why else exact_front_search(problem)
    for front in within(reports, time_limit_s):
        verb = "Estimating" if why else "Proving"
        yield News(front.designs, f"{verb} the front: {100 * front.done:.0f} %")
    if front.complete:
        note = "Proved: no design is better." if front.designs else "Proved: no design is feasible."
    else:
        note = f"Not proved. {why or 'The time limit came first.'}"
    yield News(front.designs, note, searching=False, proved=front.complete)


def start_search(problem: Problem, tell: Callable[[News], None]) -> Callable[[], None]:
    """Start the process, and give a function that ends it. `tell` is called from a thread."""
    told = [News()]

    def hear(news: News) -> None:
        told[0] = news
        tell(news)

    def at_end() -> None:
        if told[0].searching:
            tell(News(told[0].front, "Not proved. The search stopped early.", searching=False))

    return in_background(_news_now_and_then, (problem,), hear, at_end)


def _news_now_and_then(problem: Problem) -> Iterator[News]:
    sent = 0.0
    for news in search_news(problem):
        if not news.searching or monotonic() - sent > REPORT_EVERY_S:
            yield news
            sent = monotonic()


class Tradeoff:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.weight = problem.weight
        self.news = News()
        self._picked_cost: float | None = None  # of its pipes; None follows the weight
        self._stop: Callable[[], None] | None = None

    def start(self) -> None:
        self._stop = self._stop or start_search(self.problem, self._hear)

    def stop(self) -> None:
        if self._stop:
            self._stop()

    @property
    def design(self) -> Design | None:
        """The point that was picked; until one is, the optimum at the weight."""
        front = self.news.front
        return front and front.pick(self.row(front))

    def row(self, front: Design) -> int:
        if self._picked_cost is None:
            return pick_by_weight(costs(front), self.weight)
        return int(np.abs(front.pipe_cost - self._picked_cost).argmin())

    def pick(self, pipe_cost: float) -> None:
        self._picked_cost = pipe_cost

    def move(self, by: int) -> None:
        if front := self.news.front:
            self.pick(front.pipe_cost[np.clip(self.row(front) + by, 0, len(front.pipe_cost) - 1)])

    def tilt(self, by: int) -> None:
        self.weight = min(max(round(self.weight + by * WEIGHT_STEP, 6), 0.0), 1.0)
        self._picked_cost = None

    def _hear(self, news: News) -> None:
        self.news = news


def costs(designs: Design) -> Array:
    return np.column_stack([designs.pipe_cost, designs.energy_cost])
