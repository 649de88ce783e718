"""The limit on memory, and how it is shared out."""

import gc
import numbers
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from .errors import OptionError

UNLIMITED = 2**62
MOST_BY_DEFAULT = 4 * 10**9
#: What a process takes before it holds any of a graph: Python, NumPy, Numba, Arrow and DuckDB.
PROCESS = 250 * 10**6
CONTROL_GROUPS, OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
OWN_PAGES = Path("/proc/self/statm")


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


@dataclass(frozen=True)
class Shares:
    """The bytes that each user of memory may take under a limit.

    The stages of a run follow one another: reading, making a store, building. So the shares of one
    stage fit in the room together, and each stage has all of it.
    """

    limit: int
    processes: int = 1  # on this machine, which divide the limit evenly
    taken: int = 0  # bytes that an earlier stage has not given back

    @property
    def room(self) -> int:
        """What each process has beside Python itself. A limit below that is only a hint."""
        fitting = (self.limit - self.taken) // self.processes - PROCESS
        return max(fitting, self.limit // self.processes // 4)

    # Reading

    @property
    def graph_in_memory(self) -> int:
        """For a graph's columns. A larger graph goes to a store, to leave the kernels a half."""
        return self.room // 2

    @property
    def line_ends(self) -> int:
        """For sorting the ends of lines, while the graph or DuckDB may hold a half."""
        return self.room // 4

    @property
    def one_way_rows(self) -> int:
        """For a one-way table's ends and codes, and for each of a few arrays of their hashes."""
        return self.room // 16

    @property
    def crossings(self) -> int:
        """For the lines whose crossings are sought, which is done before any edge is held."""
        return self.room

    # Making a store

    @property
    def duckdb(self) -> int:
        """DuckDB's own limit, which does not cover all that it allocates."""
        return self.room // 2

    @property
    def numbering_array(self) -> int:
        """For one array that numbers the vertices. A few are held at once, beside DuckDB."""
        return self.room // 8

    @property
    def layout_array(self) -> int:
        """For one array that orders the vertices. A few are held at once, after DuckDB has gone."""
        return self.room // 4

    # Building

    @property
    def window(self) -> int:
        """For a kernel and its window. What a window needs is estimated with a margin."""
        return self.room

    @property
    def windows_under_way(self) -> int:
        """For the windows that workers have been sent. Their caller runs no kernel meanwhile."""
        return self.room

    @property
    def array_beside_kernels(self) -> int:
        """For one array as long as the graph, such as the verdicts. All fit in that margin."""
        return self.room // 12

    @property
    def neighbor_lists(self) -> int:
        """For the local engine's cache, beside the answers and searches that it also keeps."""
        return self.room // 4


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
    sizes = [4 * MOST_BY_DEFAULT]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _limit_files():
        with suppress(ValueError, OSError):  # "max" is no limit
            sizes.append(int(path.read_text()))
    return min(sizes)


def _limit_files() -> Iterator[Path]:
    """The files that may limit this process's control group or one above it, in both versions."""
    groups = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for line in OWN_GROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    for controller, name in ("", "memory.max"), ("memory", "memory.limit_in_bytes"):
        own = Path(groups[controller].lstrip("/"))
        for folder in own, *own.parents:
            yield CONTROL_GROUPS / controller / folder / name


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
