"""Shares independent jobs among the processor's cores, where that is cheap and safe."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")

_MOST_WORKERS = 8
# Forked workers find the jobs here, so that the data behind them are shared and not copied.
_jobs: Sequence[Callable[[], object]] = ()


def _workers() -> int:
    """Only Linux can fork safely, and only while there is no other thread."""
    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.current_process().daemon:
        return 1
    return min(len(os.sched_getaffinity(0)), _MOST_WORKERS)


def _tie_to_parent(parent_id: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it: it holds copies of the parent's connections."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_if_orphaned(*_: object) -> None:
        if os.getppid() != parent_id:
            os._exit(1)

    signal.signal(signal.SIGALRM, end_if_orphaned)
    signal.setitimer(signal.ITIMER_REAL, 0.2, 0.2)


def _run_job(index: int) -> object:
    return _jobs[index]()


def _in_workers(jobs: Sequence[Callable[[], Result]], workers: int) -> Iterator[Result]:
    global _jobs
    _jobs = jobs
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _tie_to_parent, (os.getpid(),))
    try:
        yield from pool.map(_run_job, range(len(jobs)))  # type: ignore[misc]
    finally:
        _jobs = ()
        pool.shutdown(cancel_futures=True)


def results_of(jobs: Sequence[Callable[[], Result]], is_worth_sharing: bool) -> Iterator[Result]:
    """In the jobs' order. They must touch no database, and change nothing that the caller needs."""
    workers = min(_workers(), len(jobs)) if is_worth_sharing else 1
    # The fits' matrices are narrow, so NumPy's own threads would only wait for each other.
    with threadpool_limits(1):
        if workers > 1:
            yield from _in_workers(jobs, workers)
        else:
            yield from (job() for job in jobs)
