"""One attempt's history, in bounded memory.

The latest frames are kept. An older frame is computed again from the seed, with the same result.
"""

from collections import deque
from collections.abc import Generator, Iterator
from functools import partial
from math import ceil, nan
from typing import NamedTuple

import numpy as np

from wdnlab.loop import Snapshot
from wdnlab.model import Array, Design, Model, Solver, map_arrays
from wdnlab.scripts import ScriptError
from wdnlab.search.checks import better_design
from wdnlab.search.paper.attempts import fly
from wdnlab.search.paper.functions import OURS, Functions

HISTORY_BYTES = 64_000_000
FRAME_OVERHEAD_BYTES = 5_000  # the arrays' own headers
CURVE_POINTS = 2_000


class Found(NamedTuple):
    """A global best, and where it came from."""

    design: Design
    attempt: int
    iteration: int
    particle: int


class Point(NamedTuple):
    """What the plots keep of an iteration."""

    iteration: float
    total_cost: float  # the global best's; NaN while there is none
    energy_cost: float
    diversity: float = 0.0
    feasible_share: float = 0.0


class Frame(NamedTuple):
    snapshot: Snapshot
    best: Found | None  # None until this attempt has found a feasible design
    evaluations: int  # in this attempt so far, as a budget counts them

    @property
    def iteration(self) -> int:
        return self.snapshot.swarm.iteration

    @property
    def improved(self) -> bool:
        return self.best is not None and self.best.iteration == self.iteration


class Moment(NamedTuple):
    """A frame between its neighbours. There is none before the first, or after the last."""

    before: Frame | None
    frame: Frame
    after: Frame | None


def frames(
    model: Model, seed: int, attempt: int, solve: Solver, functions: Functions = OURS
) -> Iterator[Frame]:
    best = None
    evaluations = 0
    for snapshot in fly(model, seed, attempt, solve, functions):
        designs = snapshot.designs
        previous = best.design if best else None
        better = better_design(previous, designs)
        if better is not None and better is not previous:
            particle = int(np.where(designs.feasible, designs.objective, np.inf).argmin())
            best = Found(better, attempt, snapshot.swarm.iteration, particle)
        evaluations += int(np.isfinite(snapshot.score).sum())
        yield Frame(snapshot, best, evaluations)


def point(frame: Frame) -> Point:
    """Diversity is the mean distance from the swarm's centre; a random scatter has about 1."""
    (swarm, _, designs, _), best, _ = frame
    extent = swarm.space.high - swarm.space.low
    scaled = swarm.position[:, extent > 0] / extent[extent > 0]
    diversity = 4 * np.abs(scaled - scaled.mean(axis=0)).mean() if scaled.size else 0.0
    costs = costs_of(best.design if best else None)
    return Point(frame.iteration, *costs, float(diversity), float(designs.feasible.mean()))


def costs_of(best: Design | None) -> tuple[float, float]:
    return (float(best.total_cost), float(best.energy_cost)) if best else (nan, nan)


class Attempt:
    """It runs only as far as it is asked to. An error in the user's functions ends it."""

    def __init__(
        self, model: Model, seed: int, number: int, solve: Solver, functions: Functions = OURS
    ) -> None:
        self.fault = ""
        self.is_fault_shown = False
        self.number = number
        self._stride = ceil(model.settings.iterations / CURVE_POINTS)
        self._frames_with = partial(frames, model, seed, number, solve)
        self._functions = functions
        self._frames = self._guarded_frames()
        self.first = next(self._frames)
        self.kept = deque([self.first], maxlen=max(HISTORY_BYTES // _bytes(self.first), 3))
        self.curve = [point(self.first)]

    def reach(self, iteration: int) -> Generator[str, None, Moment]:
        """That iteration, or the last if there are fewer. It reports before each new one."""
        if self.kept[0].iteration > max(iteration - 1, 0):
            self._replay()
        while self.kept[-1].iteration <= iteration:
            yield f"attempt {self.number + 1:,}, iteration {self.kept[-1].iteration:,}"
            if not self._advance():
                break
        at = min(iteration, self.kept[-1].iteration) - self.kept[0].iteration
        after = self.kept[at + 1] if at + 1 < len(self.kept) else None
        return Moment(self.kept[at - 1] if at else None, self.kept[at], after)

    def curve_to(self, frame: Frame) -> list[Point]:
        return [*self.curve[: ceil(frame.iteration / self._stride)], point(frame)]

    def _guarded_frames(self) -> Iterator[Frame]:
        frame = None
        try:
            for frame in self._frames_with(self._functions):
                yield frame
        except ScriptError as error:
            self.fault = str(error)
            if frame is None:  # there must be something to show
                yield next(self._frames_with(OURS))

    def _replay(self) -> None:
        self._frames = self._guarded_frames()
        self.kept.clear()
        self._advance()

    def _advance(self) -> bool:
        frame = next(self._frames, None)
        if frame:
            self.kept.append(frame)
            if frame.iteration == len(self.curve) * self._stride:
                self.curve.append(point(frame))
        return frame is not None


def _bytes(frame: Frame) -> int:
    """About what a frame takes: its designs, and a dozen arrays the shape of the swarm."""
    swarm, _, designs, _ = frame.snapshot
    arrays: list[Array] = []
    map_arrays(arrays.append, designs)
    return sum(part.nbytes for part in arrays) + 12 * swarm.position.nbytes + FRAME_OVERHEAD_BYTES
