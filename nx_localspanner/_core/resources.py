"""The limit on memory and the machine's cores, and how they are shared out."""

import gc
import numbers
import os
import re
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from .errors import OptionError

UNLIMITED = 2**62
MOST_BY_DEFAULT = 4 * 10**9
#: What a process takes before it holds any of a graph: Python, NumPy, Numba, Arrow and DuckDB.
PROCESS = 250 * 10**6
CONTROL_GROUPS, OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
OWN_PAGES = Path("/proc/self/statm")


# The shares of the room. The stages of a run follow one another: reading, making a store, building.
# So the shares of one stage fit in the room together, and each stage has all of it.
GRAPH_IN_MEMORY = 1 / 2  # a graph's columns. A larger one goes to a store, to leave kernels a half.
LINE_ENDS = 1 / 4  # sorting the points of lines or ways, while the graph or DuckDB may hold a half
ONE_WAY_ROWS = 1 / 16  # a one-way table's ends and codes, and each of a few arrays of their hashes
DUCKDB = 1 / 2  # its own limit, which does not cover all that it allocates
NUMBERING_ARRAY = 1 / 8  # each of a few arrays that number the vertices, beside DuckDB
LAYOUT_ARRAY = 1 / 4  # each of a few arrays that order the vertices, after DuckDB has gone
BESIDE_KERNELS = 1 / 12  # an array as long as the graph. All fit in the margin of a window's size.
NEIGHBOR_LISTS = 1 / 4  # the plain engine's cache, beside its answers and searches


def as_bytes(memory: int | str | None) -> int:
    """The limit in bytes, from a number or from text such as "1GB". None gives the default."""
    if memory is None:
        return min(_installed() // 4, MOST_BY_DEFAULT)
    size = 0
    if isinstance(memory, numbers.Integral) and not isinstance(memory, bool):
        size = int(memory)
    elif found := re.fullmatch(
        r"([0-9]{1,20}(?:\.[0-9]+)?) *(?:([KMGT])(I?)B?|B)", str(memory).upper()
    ):
        power = 0 if found[2] is None else "KMGT".index(found[2]) + 1
        size = int(float(found[1]) * (1024 if found[3] else 1000) ** power)
    if size <= 0:
        raise OptionError(f'memory must be a size with its unit, such as "1GB", not {memory!r}')
    return size


def room(limit: int, share: float = 1, *, processes: int = 1, taken: int = 0) -> int:
    """A share of the bytes that each process has beside Python. A limit below that is only a hint.

    `taken` is what an earlier stage has not given back.
    """
    return int(share * max((limit - taken) // processes - PROCESS, limit // processes // 4))


def resident() -> int:
    """The bytes that this process holds, mapped files aside. Only Linux says; elsewhere, 0."""
    with suppress(OSError, ValueError):
        _, pages, shared, *_ = map(int, OWN_PAGES.read_text().split())
        return (pages - shared) * os.sysconf("SC_PAGE_SIZE")
    return 0


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def _installed() -> int:
    """The machine's memory, or the lowest limit that a container, systemd or Slurm has set."""
    sizes, groups = [4 * MOST_BY_DEFAULT], ["/"]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        groups += re.findall(r"(?m)^\d+:(?:|.*memory.*):(/.*)", OWN_GROUPS.read_text())
    for group in groups:
        for folder in Path(group), *Path(group).parents:
            for name in f".{folder}/memory.max", f"memory{folder}/memory.limit_in_bytes":
                with suppress(ValueError, OSError):  # "max" is no limit
                    sizes.append(int((CONTROL_GROUPS / name).read_text()))
    return min(sizes)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which would scan a graph's millions of dictionaries in vain."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            # The next collection would scan all that was made meanwhile. These two calls move it to
            # the oldest generation unscanned, but they would thaw what the program has frozen.
            if gc.get_count()[0] > 100_000 and not gc.get_freeze_count():
                gc.freeze()
                gc.unfreeze()
            gc.enable()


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
