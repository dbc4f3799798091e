"""Finds the true front in another process, which can neither slow the keys nor delay a quit."""

from collections.abc import Callable, Iterator
from time import monotonic
from typing import NamedTuple

from wdnlab.model import Design, Problem
from wdnlab.model.decisions import repairing
from wdnlab.search.exact import exact_front_search, why_no_proof
from wdnlab.search.fronts.mopso import mopso_search
from wdnlab.search.jobs import within
from wdnlab.search.processes import in_background

TIME_LIMIT_S = 120
REPORT_EVERY_S = 0.3
MAX_PIPES = 50  # with more, a proof gets nowhere in the time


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
