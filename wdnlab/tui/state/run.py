"""A search by the paper's algorithm with one seed, and the place in it that is on show.

Whatever may take long is a `Job`: a generator that says where it has got to, so that its caller
can draw, read keys or give up between any two iterations. The `Player` runs jobs a slice at a time.
"""

from collections import deque
from collections.abc import Iterator
from enum import IntEnum
from time import monotonic

import numpy as np

from wdnlab.evaluation import solver_for
from wdnlab.model import Mask, Model
from wdnlab.search.paper.attempts import attempts_together
from wdnlab.search.paper.functions import OURS, Functions
from wdnlab.tui.state.attempt import Attempt, Found, Frame, Moment

Job = Iterator[str]
SLICE_S = 0.04
FULL_SPEED = 10_000
SPEEDS = 0.5, 1, 2, 4, 8, 16, 32, 64, FULL_SPEED  # steps a second
MAX_LAG_S = 0.2  # steps that are later than this are not made up for


class Phase(IntEnum):
    """The parts of an iteration, in order."""

    PARTICLE_VELOCITY = 0
    MOVE = 1
    SNAP = 2
    SOLVE = 3
    PENALISE = 4
    UPDATE = 5


class Run:
    moment: Moment
    phase: Phase

    def __init__(self, model: Model, seed: int, functions: Functions = OURS) -> None:
        self.functions = functions
        self.model = model
        self.seed = seed
        self.solve = solver_for(model, model.settings.particles)
        self.attempt = self._attempt(0)
        self._together = attempts_together(model) if functions == OURS else 1
        self.endings: dict[int, tuple[int, Found | None]] = {}  # evaluations and best, by attempt
        list(self.go_to(0))

    @property
    def frame(self) -> Frame:
        return self.moment.frame

    @property
    def at_end(self) -> bool:
        """Whether the attempt has no more to show."""
        return self.moment.after is None and self.phase == Phase.UPDATE

    @property
    def on_last_attempt(self) -> bool:
        return self.attempt.number + 1 >= self.model.settings.attempts or bool(self.attempt.fault)

    @property
    def is_over(self) -> bool:
        return self.at_end and self.on_last_attempt

    @property
    def global_best(self) -> Found | None:
        """This attempt's; or, once the last attempt is over, the best of them all."""
        return self.best() if self.is_over else self.as_of(Phase.UPDATE).best

    @property
    def new_personal_bests(self) -> Mask:
        """Which particles have just replaced their P."""
        swarm, _, _, score = self.frame.snapshot
        before = self.moment.before.snapshot.swarm.personal_score if self.moment.before else np.inf
        return (self.phase == Phase.UPDATE) & (score == swarm.personal_score) & (score < before)

    def as_of(self, phase: Phase) -> Frame:
        """The latest frame that has been through a phase, so that slow mode never runs ahead."""
        return self.frame if self.phase >= phase else self.moment.before or self.frame

    def best(self) -> Found | None:
        """The best of the earlier attempts and of this one, up to the frame on show."""
        earlier = [self.endings[number][1] for number in range(self.attempt.number)]
        found = filter(None, [*earlier, self.as_of(Phase.UPDATE).best])
        return min(found, key=self._rank, default=None)

    def go_to(self, iteration: int) -> Job:
        yield from self._show(self.attempt, iteration)

    def forward(self, slow: bool = False) -> Job:
        if self.phase < Phase.UPDATE:
            self.phase = Phase(self.phase + 1) if slow else Phase.UPDATE
        elif self.at_end:
            yield from self.next_attempt()
        else:
            yield from self.go_to(self.frame.iteration + 1)
            self.phase = Phase.PARTICLE_VELOCITY if slow else Phase.UPDATE

    def back(self, slow: bool = False) -> Job:
        if self.frame.iteration and slow and self.phase > Phase.PARTICLE_VELOCITY:
            self.phase = Phase(self.phase - 1)
        elif self.frame.iteration:
            yield from self.go_to(self.frame.iteration - 1)
        elif self.attempt.number:
            previous = self._attempt(self.attempt.number - 1)
            yield from self._show(previous, self.model.settings.iterations)

    def next_attempt(self) -> Job:
        """Finish this attempt unseen, so that its result counts, and start the next."""
        if not self.on_last_attempt:
            ending = yield from self.attempt.reach(self.model.settings.iterations)
            self.endings[self.attempt.number] = ending.frame.evaluations, ending.frame.best
            yield from self._show(self._attempt(self.attempt.number + 1), 0)

    def next_improvement(self) -> Job:
        """To this attempt's next global best; from its end, to a better design than any so far."""
        to_beat = self.best() if self.at_end else None
        across_attempts = self.at_end
        while not (self.at_end and (self.on_last_attempt or not across_attempts)):
            yield from self.forward()
            found = self.frame.best if self.frame.improved else None
            if found and (not to_beat or found.design.objective < to_beat.design.objective):
                return
            yield "looking for an improvement"

    def _show(self, attempt: Attempt, iteration: int) -> Job:
        self.moment = yield from attempt.reach(iteration)
        self.attempt = attempt
        self.phase = Phase.UPDATE

    def _attempt(self, number: int) -> Attempt:
        return Attempt(self.model, self.seed, number, self.solve, self.functions)

    def _rank(self, found: Found) -> tuple[float, int, int]:
        """Of equal designs, `optimize` keeps the first it meets, running attempts together."""
        return float(found.design.objective), found.attempt // self._together, found.iteration


class Player:
    def __init__(self) -> None:
        self.speed: float = 4
        self.doing = ""  # where the job in hand has got to
        self._jobs: deque[Job] = deque()
        self._steps: Job | None = None
        self._due = 0.0

    @property
    def playing(self) -> bool:
        return self._steps is not None

    @property
    def wait_s(self) -> float | None:
        """How long until there is work to do; None if there is none to come."""
        if self._jobs:
            return 0.0
        return max(self._due - monotonic(), 0) if self.playing else None

    def add(self, job: Job) -> None:
        """Pause, and do a job after any that are waiting."""
        self._steps = None
        self._jobs.append(job)

    def play(self, steps: Job) -> None:
        """Run a job that yields "" after each step, at the chosen speed."""
        self._steps = steps
        self._due = monotonic()

    def stop(self) -> None:
        self._jobs.clear()
        self._steps = None
        self.doing = ""

    def change_speed(self, by: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + by, 0), len(SPEEDS) - 1)]
        self._due = min(self._due, monotonic() + 1 / self.speed)

    def work(self) -> None:
        deadline = monotonic() + SLICE_S
        while self.wait_s == 0 and monotonic() < deadline:
            if self._jobs:
                self.doing = next(self._jobs[0], "")
                if not self.doing:
                    self._jobs.popleft()
            elif self._steps is None or (report := next(self._steps, None)) is None:
                self._steps = None
            elif not report:
                self._due = max(self._due + 1 / self.speed, monotonic() - MAX_LAG_S)
