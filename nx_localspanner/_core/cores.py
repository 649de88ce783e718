"""How many threads a kernel may start, where several jobs share one machine's cores."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Result = TypeVar("Result")

_jobs = ContextVar("jobs", default=1)


@contextmanager
def sharing_cores(jobs: int) -> Iterator[None]:
    """Leave this block its share of the cores, as one of so many jobs that run at once."""
    token = _jobs.set(jobs)
    try:
        yield
    finally:
        _jobs.reset(token)


def kernel_threads() -> int:
    """NUMBA_NUM_THREADS, which by default is all cores; beside other jobs, at most its share."""
    from numba import config

    threads: int = config.NUMBA_NUM_THREADS
    if (jobs := _jobs.get()) > 1:
        threads = min(threads, max(config.NUMBA_DEFAULT_NUM_THREADS // jobs, 1))
    return threads


def result_of(job: Future[Result]) -> Result:
    """Wait for a thread. Once Polars is imported, only a wait with a time limit heeds Ctrl-C."""
    return job.result(threading.TIMEOUT_MAX)
