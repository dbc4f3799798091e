"""What every search is given, what ends it, and how it runs in other processes.

Both leave Ctrl+C to the process that started them.
"""

import os
import pickle
import shutil
import signal
import sys
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from math import inf, prod
from multiprocessing import active_children, get_context
from queue import Empty, SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from threading import Thread
from time import monotonic
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.evaluation.envelope import cores
from wdnlab.hydraulics import choose_engine
from wdnlab.hydraulics.toolkit import temporary_folder
from wdnlab.interrupts import start_worker, uninterrupted
from wdnlab.model import (
    Array,
    Design,
    Hydraulics,
    InputError,
    Ints,
    Mask,
    Model,
    Progress,
    Solver,
    joined,
    with_head,
)
from wdnlab.verification import verify

SMALL = 50  # pipes: a descent solves every single move of so many in a few milliseconds
MEDIUM = 120  # pipes: one integer program can round so many at once
LARGE = 1000  # links: beyond this, one linear program takes seconds
FEW_CASES = 6  # each case makes the hybrid search's programs as large again
FEW_EVENTS = 12  # so many fires and outages cost less to solve than to choose among
FEWEST_EVALUATIONS = 200
SHORTEST_SHARED_S = 2.0  # another process takes about half a second to start
MOST_PROCESSES = 8  # each has its own copy of the problem and of its programs
TIMED_LINKS = 20_000  # EPANET solves so many in about a tenth of a second

Report = TypeVar("Report", bound=Any)  # a named tuple such as Progress, whose result comes first
Search = Callable[[Model, float], Iterator[Report]]  # it is given a share of the time and budget
MOST_WINDOWS_WORKERS = 61  # Python refuses a larger pool there


def most_included(model: Model) -> int:
    """The critical scenarios that the hybrid search can include. A small network allows more."""
    return max(FEW_CASES, 500 // len(model.network.link_ids))


def is_few(model: Model) -> bool:
    """Whether a search can include every scenario from the start."""
    return model.scenarios.is_one_a_case and len(model.cases) <= FEW_CASES


def busiest_case(model: Model) -> int:
    """The case of normal flow that has the greatest demand."""
    is_normal = model.scenarios.are("normal", "simulation")
    return int(np.where(is_normal, model.case_demands.sum(axis=1), -inf).argmax())


class Job(NamedTuple):
    seed: int = 0
    deadline: float = inf  # on the monotonic clock
    effort: float = 1.0  # as a share of the method's usual work; infinite to go on to the deadline
    start: Design | None = None
    budget: float = inf  # the evaluations after which the whole search will be stopped


Plan = Callable[[Model, Job], Iterator[Progress]]  # a search to hand a smaller problem to


def evaluations_for(model: Model, job: Job, share: float) -> float:
    """The most for a short search: a share of the budget, and no more than there are designs."""
    designs = prod(model.decisions.pipes.allowed.sum(axis=1).tolist())
    return max(min(share * job.budget, designs, 1e9), FEWEST_EVALUATIONS)


class OutOfTime(Exception):
    """A search's deadline has passed in the middle of a batch."""


def timed(model: Model, solve: Solver, deadline: float) -> Solver:
    """The same solver, but one that looks at the clock between the parts of a slow batch."""
    if deadline == inf or choose_engine(model) == "builtin":
        return solve
    part = max(TIMED_LINKS // model.solved_links, 2)

    def solve_in_time(choices: Ints, head_m: Array) -> Hydraulics:
        parts = []
        for first in range(0, max(len(head_m), 1), part):
            if monotonic() > deadline:
                raise OutOfTime
            parts.append(solve(choices[first : first + part], head_m[first : first + part]))
        return joined(*parts)

    return solve_in_time


def within(
    reports: Iterable[Report], time_limit_s: float | None, budget: float | None = None
) -> Iterator[Report]:
    """The reports that come within both, with `done` at least the share of either that is spent.

    What a batch finds is left out if it overruns the budget.
    """
    started = monotonic()
    before = None
    for report in reports:
        spent = report.evaluations / (budget or inf)
        if spent > 1:
            nothing = report._replace(**{report._fields[0]: None}, evaluations=0)
            yield (before or nothing)._replace(done=1.0)
            return
        spent = max(spent, (monotonic() - started) / (time_limit_s or inf))
        before = report._replace(done=min(max(report.done, spent), 1.0))
        yield before
        if spent >= 1:
            return


def last(reports: Iterable[Report]) -> Report:
    return deque(reports, maxlen=1).pop()


def with_options(
    model: Model, is_kept: Mask, search: Plan, job: Job, **changes: Any
) -> Iterator[Progress]:
    """Search with only some of the options, and report each design as one of the whole model.

    `changes` are to the smaller model's table of decisions.
    """
    table, old = model.decisions.keeping(is_kept)
    part = replace(model, decisions=replace(table, **changes))
    seen = best = None
    for report in search(part, job):
        if report.best is not seen:
            seen = report.best
            best = seen and _in_whole_model(model, seen, old)
        yield report._replace(best=best)


def _in_whole_model(model: Model, design: Design, old: Ints) -> Design:
    """`old` has each option's number in the whole model."""
    rows = np.arange(len(old))
    if not design.model or not (origin := design.model.origin):
        return design._replace(choices=old[rows, design.choices])
    layings = {
        pipe: laying._replace(options=tuple(old[pipe, list(laying.options)].tolist()))
        for pipe, laying in origin.layings.items()
    }
    return verify(model, old[rows, origin.choices], design.head_m, layings)


def may_tie(model: Model) -> bool:
    """At a weight of 0 or 1 only one cost counts, so designs that differ in the other may tie."""
    return bool(model.pays_for_energy and model.weight in (0, 1))


def with_ties_broken(model: Model, search: Search[Report]) -> Iterator[Report]:
    """Of designs that tie, take the cheapest."""
    is_special = any(x.is_left_to_methods for x in model.decisions.subjects)
    if not may_tie(model) or model.cost_per_kwh or is_special:
        return search(model, 1.0)
    return _then_pipes(model, search) if model.weight == 0 else _least_heads(model, search)


def _then_pipes(model: Model, search: Search[Report]) -> Iterator[Report]:
    """First the least head, and then the cheapest pipes at that head."""
    for first in search(model, 0.5):
        yield first._replace(done=first.done / 2)
    if (best := first.best) is None:
        yield first
        return
    for second in search(replace(with_head(model, float(best.head_m)), weight=1), 0.5):
        if second.best and second.best.building_cost < best.building_cost:
            best = second.best._replace(objective=best.objective)
        spent = first.evaluations + second.evaluations
        yield first._replace(best=best, evaluations=spent, done=(1 + second.done) / 2)
    yield first._replace(best=best, evaluations=spent, done=1.0)


def _least_heads(model: Model, search: Search[Report]) -> Iterator[Report]:
    best = seen = None
    for report in search(model, 1.0):
        if report.best is not seen:
            best = seen = report.best
            lowered = evaluate(model, best.choices)
            best = lowered if lowered.feasible and lowered.head_m < best.head_m else best
        yield report._replace(best=best)


@uninterrupted()
def in_background(
    function: Callable[..., Iterable[Any]],
    arguments: tuple[Any, ...],
    tell: Callable[[Any], None],
    at_end: Callable[[], None] = lambda: None,
) -> Callable[[], None]:
    """Run a generator in a new Python, and give a function that ends it.

    A thread calls `tell` with each thing that it yields. The user's script is not imported again.
    """
    folder = str(temporary_folder())  # a process that is ended cannot tidy up
    variables = {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": folder, "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"]
    work = cloudpickle.dumps((function, arguments))  # now, before this thread can change them
    process = Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=os.environ | variables)

    def listen() -> None:
        assert process.stdin and process.stdout
        with suppress(OSError, EOFError, pickle.UnpicklingError), process:
            process.stdin.write(work)
            process.stdin.flush()
            while True:
                tell(pickle.load(process.stdout))
        shutil.rmtree(folder, ignore_errors=True)
        at_end()

    def end() -> None:
        process.kill()
        process.wait()
        shutil.rmtree(folder, ignore_errors=True)

    Thread(target=listen, daemon=True).start()
    return end


def _serve() -> None:
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not mix with the results
    function, arguments = pickle.load(sys.stdin.buffer)
    for result in function(*arguments):
        cloudpickle.dump(result, out)
        out.flush()


class Pool(ProcessPoolExecutor):
    """Leaving it ends whatever is unfinished. Its jobs are not to be cancelled one by one."""

    def __init__(self, workers: int | None = None) -> None:
        workers = workers or cores()
        if sys.platform == "win32":
            workers = min(workers, MOST_WINDOWS_WORKERS)
        self._folder = temporary_folder()
        super().__init__(workers, get_context("spawn"), start_worker, (str(self._folder),))
        self._others = set(active_children())
        self._jobs: list[Future[Any]] = []

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        """A worker starts here. It inherits a block on Ctrl+C, which covers its imports."""
        mask = getattr(signal, "pthread_sigmask", None)  # Windows has none
        before = mask(signal.SIG_BLOCK, {signal.SIGINT}) if mask else None
        try:
            with uninterrupted():  # the mask is not enough, as another thread can take the signal
                self._jobs.append(super().submit(function, *arguments, **named))
        finally:
            if mask:
                mask(signal.SIG_SETMASK, before)
        return self._jobs[-1]

    def __exit__(self, *_: object) -> None:
        if not all(job.done() for job in self._jobs):
            for worker in set(active_children()) - self._others:
                worker.terminate()
        self.shutdown()
        shutil.rmtree(self._folder, ignore_errors=True)


def as_finished(jobs: Collection[Future[Any]]) -> Iterator[Future[Any]]:
    """Each job as it ends. It waits in short steps, as Ctrl+C cannot end a wait on Windows."""
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    with uninterrupted():  # or a job's lock could stay shut
        for job in jobs:
            job.add_done_callback(finished.put)
    left = len(jobs)
    while left:
        try:
            job = finished.get(timeout=0.1)
        except Empty:
            continue
        left -= 1
        if isinstance(job.exception(), BrokenExecutor):
            raise InputError(
                "A worker process was stopped from outside, perhaps for lack of memory. What was "
                "finished is kept. Close other programs, and repeat the command to continue."
            )
        yield job
