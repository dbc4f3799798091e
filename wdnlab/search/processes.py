"""Work in other processes: one in the background, or a pool of workers.

Both leave Ctrl+C to the process that started them.
"""

import os
import pickle
import shutil
import signal
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import active_children, get_context
from queue import Empty, SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from threading import Thread
from typing import Any

import cloudpickle

from wdnlab.evaluation.envelope import cores
from wdnlab.hydraulics.toolkit import temporary_folder
from wdnlab.interrupts import start_worker, uninterrupted
from wdnlab.model import InputError

MOST_WINDOWS_WORKERS = 61  # Python refuses a larger pool there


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
    Thread(target=_end_with_parent, daemon=True).start()
    for result in function(*arguments):
        cloudpickle.dump(result, out)
        out.flush()


def _end_with_parent() -> None:
    """Standard input closes when the parent process ends, even if that process is killed."""
    os.read(0, 1)
    shutil.rmtree(os.environ["TMPDIR"], ignore_errors=True)
    os._exit(0)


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
