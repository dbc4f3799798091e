"""Runs jobs a slice at a time, so that keys are read between slices; and keeps time in play."""

from collections import deque
from time import monotonic

from wdnlab.tui.state.run import Job

SLICE_S = 0.04
FULL_SPEED = 10_000
SPEEDS = 0.5, 1, 2, 4, 8, 16, 32, 64, FULL_SPEED  # steps a second
MAX_LAG_S = 0.2  # steps that are later than this are not made up for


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
        return 0.0 if self._jobs else max(self._due - monotonic(), 0) if self.playing else None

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
