"""The algorithm of Surco et al.: one attempt of the swarm. It knows nothing of pipes.

search/paper/attempts.py gives it the costs of a network's designs, and starts it Att_max times.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from wdnlab.basics import Array, Mask, notebook_html
from wdnlab.objective import penalised_cost, penalty
from wdnlab.pso import Swarm, Trace, pso_step, start_swarm, update_bests
from wdnlab.settings import SwarmSettings
from wdnlab.space import Space


class Costs(NamedTuple):
    """What the swarm is told about each particle's position."""

    position: Array  # as it was evaluated; the variant "least head" changes its H
    objective: Array
    violations: Array
    feasible: Mask
    designs: Any = None  # for whoever watches the swarm


class Snapshot(NamedTuple):
    """One iteration of an attempt."""

    swarm: Swarm  # after the move, with P and G brought up to date
    trace: Trace | None  # how it moved; None at the start
    designs: Any  # each particle's `Design`, solved and priced
    score: Array  # F, each particle's penalised cost (Eq. 28)

    def _repr_html_(self) -> str:
        return notebook_html(self)


def iterate(
    space: Space,
    settings: SwarmSettings,
    draw: Callable[[], Array],
    costs_of: Callable[[Array], Costs],
    highest_cost: float,
    step: Callable[..., Any] = pso_step,
) -> Iterator[Swarm | Snapshot]:
    """Scatter the particles. Then evaluate them, remember the bests and move, until the end.

    Each iteration yields twice: the `Swarm` when it has moved, and a `Snapshot` when it has been
    evaluated. `draw` gives the random numbers r1 and r2, and `highest_cost` is C_TGmax.
    """
    swarm = start_swarm(space, settings, highest_cost, *draw())
    trace = None
    while True:
        yield swarm
        costs = costs_of(swarm.position)
        score = penalised_cost(costs.objective, costs.violations, penalty(settings, highest_cost))
        swarm = swarm._replace(position=costs.position)
        swarm = update_bests(swarm, score, costs.feasible, settings.follow_infeasible)
        yield Snapshot(swarm, trace, costs.designs, score)
        if is_finished(swarm, settings):
            return
        r1, r2 = draw()
        swarm, trace = step(swarm, settings, r1, r2)


def is_finished(swarm: Swarm, settings: SwarmSettings) -> bool:
    """An attempt ends at t_max, or when G has not changed for too long."""
    return swarm.iteration >= settings.iterations or swarm.stagnant == settings.stagnation
