"""A batch on this machine's cores, one process each."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from tunnelcli.batch.jobs import Job, run
from tunnelcli.errors import AnalysisError
from tunnelcli.result import Outcome


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker started meanwhile inherits the hold, so Ctrl-C reaches only the parent, even during start-up."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _drain(jobs: Sequence[Job], waiting: deque[int], workers: int, lost: list[int]) -> Iterator[tuple[int, Outcome]]:
    """Until `waiting` is empty or a worker dies; the jobs then in hand go to `lost`."""
    context, others = multiprocessing.get_context("spawn"), set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, context, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    running: dict[Future[Outcome], int] = {}
    try:
        while waiting or running:
            with _interrupts_held():
                while waiting and len(running) < 2 * workers:
                    future = pool.submit(run, jobs[waiting[0]])
                    running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                outcome = future.result()
                yield running.pop(future), outcome
    except BrokenProcessPool:
        lost += running.values()
    finally:
        for worker in set(multiprocessing.active_children()) - others if running else ():
            worker.kill()
        pool.shutdown(cancel_futures=True)


def run_locally(jobs: Sequence[Job], cores: int) -> Generator[tuple[int, Outcome]]:
    """Each job's place and outcome, as it finishes."""
    if cores == 1:
        yield from enumerate(map(run, jobs))
        return
    waiting = deque(range(len(jobs)))
    while waiting:
        lost: list[int] = []
        yield from _drain(jobs, waiting, min(cores, len(waiting)), lost)
        # Any of the jobs in hand may have killed the worker, so each is tried again alone.
        for place in lost:
            again: list[int] = []
            yield from _drain(jobs, deque([place]), 1, again)
            if again:
                yield (
                    place,
                    jobs[place].failure(
                        AnalysisError("The process that ran this case was killed twice, perhaps for memory.")
                    ),
                )
