"""Ending an attempt whose global best has stopped improving."""

from collections.abc import Iterator
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from wdnlab.batches import any_particle, where_rows

if TYPE_CHECKING:
    from wdnlab.search.paper.loop import Snapshot

BESTS = "personal_best", "personal_score", "global_best", "global_score", "global_feasible"


def until_stagnant(snapshots: Iterator["Snapshot"], patience: int | None) -> Iterator["Snapshot"]:
    """The snapshots, until `patience` of them in a row bring no new G.

    Of attempts side by side, one that has ended keeps its bests, and its scores are infinite.
    """
    if patience is None:
        yield from snapshots
        return
    snapshot = next(snapshots)
    stale = 1 - any_particle(snapshot.score == snapshot.swarm.global_score)  # 0 if G is a particle
    yield snapshot
    while stale.min() < patience and (new := next(snapshots, None)):
        is_flying = stale < patience
        bests: dict[str, Any] = {
            name: where_rows(is_flying, getattr(new.swarm, name), getattr(snapshot.swarm, name))
            for name in BESTS
        }
        stale = np.where(bests["global_score"] != snapshot.swarm.global_score, 0, stale + 1)
        score = np.where(is_flying, new.score, inf)
        yield (snapshot := new._replace(swarm=new.swarm._replace(**bests), score=score))
