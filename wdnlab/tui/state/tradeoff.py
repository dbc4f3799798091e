"""The true front as far as it is known, the weight that is being tried, and the point picked.

Another process finds the front, so that it can neither slow the keys nor delay a quit.
"""

from collections.abc import Callable, Iterator
from time import monotonic
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Design, Model
from wdnlab.search.abilities import EXACT_FRONT, why_not
from wdnlab.search.exact import exact_front_search
from wdnlab.search.fronts import confirmed_front, pick_by_weight
from wdnlab.search.fronts.mopso import mopso_search
from wdnlab.search.jobs import within
from wdnlab.search.processes import in_background

TIME_LIMIT_S = 120
REPORT_EVERY_S = 0.3
MAX_PIPES = 50  # with more, a proof gets nowhere in the time
WEIGHT_STEP = 0.05


class News(NamedTuple):
    front: Design | None = None  # a batch, cheapest pipes first
    note: str = "Starting the search…"
    searching: bool = True
    proved: bool = False


def trades_off(model: Model) -> bool:
    """Whether there is a choice between paying more for pipes and paying more for pumping."""
    return bool((model.has_head_choice and model.pays_for_energy) or model.cost_per_kwh)


def _why_not_exact(model: Model) -> str:
    if obstacle := why_not(EXACT_FRONT, model):
        return f"{model.name} has {obstacle}, so no proof is tried."
    if len(model.sized) > MAX_PIPES:
        return f"A proof is tried only for {MAX_PIPES} pipes or fewer."
    return ""


def search_news(model: Model, time_limit_s: float = TIME_LIMIT_S) -> Iterator[News]:
    """The exact front where a proof can be had; or else an estimate, which says that it is one."""
    why = _why_not_exact(model)
    if why and not trades_off(model):
        yield News(None, why, searching=False)
        return
    reports = mopso_search(model, "head", 0) if why else exact_front_search(model)
    verb = "Estimating" if why else "Proving"
    told_at = 0.0
    for front in within(reports, time_limit_s):
        if monotonic() - told_at > REPORT_EVERY_S:
            yield News(front.designs, f"{verb} the front: {100 * front.done:.0f} %")
            told_at = monotonic()
    why = why or "The time limit came first."
    if front.complete:
        front, why = confirmed_front(model, front, "head"), "EPANET rejects one of its designs."
    if front.complete:
        note = "Proved: no design is better." if front.designs else "Proved: no design is feasible."
    else:
        note = f"Not proved. {why}"
    yield News(front.designs, note, searching=False, proved=front.complete)


def start_search(model: Model, tell: Callable[[News], None]) -> Callable[[], None]:
    """Start the process, and give a function that ends it. `tell` is called from a thread."""
    latest = News()

    def hear(news: News) -> None:
        nonlocal latest
        latest = news
        tell(news)

    def at_end() -> None:
        if latest.searching:
            tell(News(latest.front, "Not proved. The search stopped early.", searching=False))

    return in_background(search_news, (model,), hear, at_end)


class Tradeoff:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.weight = model.weight
        self.news = News()
        self._picked_cost: float | None = None  # of its pipes; None follows the weight
        self._stop: Callable[[], None] | None = None

    def start(self) -> None:
        self._stop = self._stop or start_search(self.model, self._hear)

    def stop(self) -> None:
        if self._stop:
            self._stop()

    @property
    def design(self) -> Design | None:
        """The point that was picked; until one is, the optimum at the weight."""
        front = self.news.front
        return front and front.pick(self.row(front))

    def optimum(self, front: Design) -> int:
        return pick_by_weight(costs(front), self.weight)

    def row(self, front: Design) -> int:
        if self._picked_cost is None:
            return self.optimum(front)
        return int(np.abs(front.building_cost - self._picked_cost).argmin())

    def pick(self, cost: float) -> None:
        self._picked_cost = cost

    def move(self, by: int) -> None:
        if front := self.news.front:
            self.pick(
                front.building_cost[np.clip(self.row(front) + by, 0, len(front.building_cost) - 1)]
            )

    def tilt(self, by: int) -> None:
        self.weight = min(max(round(self.weight + by * WEIGHT_STEP, 6), 0.0), 1.0)
        self._picked_cost = None

    def _hear(self, news: News) -> None:
        self.news = news


def costs(designs: Design) -> Array:
    return np.column_stack([designs.building_cost, designs.energy_cost])
