"""How much memory a whole build may use."""

import gc
import numbers
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import OptionError

UNLIMITED = 2**62
MOST_BY_DEFAULT = 4 * 10**9
#: What a process takes before it holds any of a graph: Python, NumPy, Numba, Arrow and DuckDB.
PROCESS = 250 * 10**6
CONTROL_GROUPS, OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
OWN_PAGES = Path("/proc/self/statm")


def as_bytes(memory: int | str | None) -> int:
    """A number of bytes, or text such as "1GB" or "512 MiB". None is the default."""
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


def room(memory: int, processes: int = 1, taken: int = 0) -> int:
    """What each process has for the graph. A limit too small for Python itself is only a hint."""
    return max((memory - taken) // processes - PROCESS, memory // processes // 4)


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
    """Of this process's control group and of all groups above it, in versions 2 and 1."""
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
    """A graph is millions of dictionaries and no garbage, yet each batch sets off a full scan."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
