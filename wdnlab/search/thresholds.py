"""The sizes at which the plan changes from one method to another, each with its reason."""

from wdnlab.model import Problem

SMALL = 50  # pipes: a descent solves every single move of so many in a few milliseconds
MEDIUM = 120  # pipes: one integer program can round so many at once
LARGE = 1000  # links: beyond this, one linear program takes seconds
FEW_CASES = 6  # each case makes the hybrid search's programs as large again
FEW_EVENTS = 12  # so many fires and outages cost less to solve than to choose among
SHORTEST_SHARED_S = 2.0  # another process takes about half a second to start
MOST_PROCESSES = 8  # each has its own copy of the problem and of its programs


def most_included(problem: Problem) -> int:
    """The critical scenarios that the hybrid search can include. A small network allows more."""
    return max(FEW_CASES, 500 // len(problem.network.link_ids))
