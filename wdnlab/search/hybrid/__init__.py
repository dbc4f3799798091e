"""The swarm joined to what hydraulics knows."""

from collections.abc import Iterator

from wdnlab.model import Problem, Progress, with_settings
from wdnlab.search.paper import paper_search


def hybrid_search(problem: Problem, seed: int, time_limit_s: float | None) -> Iterator[Progress]:
    """The swarm with the least head for each design and graded violations."""
    guided = with_settings(problem, least_head=True, graded_penalty=True, follow_infeasible=True)
    return paper_search(with_settings(guided, attempts=20), seed)
