"""When kernels are worth compiling, which must be known without the wait for Numba.

An edge's cost in plain Python varies a hundredfold, so it cannot be foretold. Instead plain Python
gets an allowance of time, and the kernels are compiled when that is used up. The time counts
across runs, so whoever repeats a middling build soon gets the fast one.

Numba keeps its cache beside the code, or in the user's cache folder if that is read-only. Two
small files for each set of kernels lie in the first of those folders that can be written: one says
that they are compiled, and one how long plain Python has run. Their names hold this file's path and
time, so a new installation starts afresh. No answer rests on either.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from hashlib import blake2b
from pathlib import Path
from typing import TypeVar

from ..deadline import OutOfTime, time_limit
from ..listener import note

Result = TypeVar("Result")

#: Plain Python's allowance, as a share of the time that compiling takes. Work that uses it up and
#: then compiles takes well under twice as long as work that compiles at once.
SHARE = 0.6
LOADING = 0.5  # seconds to import Numba and load compiled kernels; shorter work is not counted
FASTEST_EDGE = 20e-6  # seconds in plain Python
SMALL = 5_000  # edges; so small a graph always gets the time of loading

_loaded: set[str] = set()


def plainly_if_sooner(
    name: str, compile_seconds: float, edges: int, work: Callable[[], Result]
) -> Result | None:
    """The result of plain Python's work, or None if the kernels of this name should do it.

    The work must call `check_time` now and then.
    """
    was_compiled = is_compiled(name)
    spent = 0.0 if was_compiled else _seconds_spent(name)
    allowance = 0.0 if was_compiled else SHARE * compile_seconds - spent
    if edges <= SMALL:
        allowance = max(allowance, LOADING)
    if edges * FASTEST_EDGE > allowance:
        return None
    began = time.perf_counter()
    try:
        with time_limit(allowance):
            return work()
    except OutOfTime:
        return None
    finally:
        if not was_compiled and (seconds := time.perf_counter() - began) > LOADING:
            _remember(f"{name}.seconds", str(spent + seconds))


class PlainTime:
    """The time that a series of queries has taken in plain Python, against its allowance."""

    def __init__(self, name: str, compile_seconds: float) -> None:
        self._name, self._compile_seconds = name, compile_seconds
        self.seconds = self._remembered = 0.0

    def add(self, seconds: float) -> None:
        self.seconds += seconds
        if self.seconds - self._remembered > LOADING:
            if not is_compiled(self._name):
                spent = _seconds_spent(self._name) + self.seconds - self._remembered
                _remember(f"{self._name}.seconds", str(spent))
            self._remembered = self.seconds

    def is_used_up(self, foreseen: float) -> bool:
        """Whether the kernels should take over, if so many more seconds are about to be needed."""
        if self._name in _loaded:
            return True
        seconds = self.seconds + foreseen
        return seconds > LOADING and seconds > self._allowance

    def left(self) -> float:
        """Give the seconds after which it is used up."""
        if self._name in _loaded:
            return 0.0
        return max(LOADING, self._allowance) - self.seconds

    @cached_property
    def _allowance(self) -> float:
        if is_compiled(self._name):
            return 0.0
        before = _seconds_spent(self._name) - self._remembered
        return SHARE * self._compile_seconds - before


def seconds_to_start(name: str, compile_seconds: float) -> float:
    """Estimate the wait for the kernels of this name."""
    if name in _loaded:
        return 0.0
    return LOADING if is_compiled(name) else compile_seconds


def is_compiled(name: str) -> bool:
    return name in _loaded or _recall(f"{name}.compiled") is not None


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """Announce the first call of the kernels of this name, and remember that they are compiled."""
    is_first = not is_compiled(name)
    if is_first:
        note(f"compiling the {name} kernels, which takes some seconds, once after installing")
    with _plain_interruptions():
        yield
    _loaded.add(name)
    if is_first:
        _remember(f"{name}.compiled", "")


@contextmanager
def _plain_interruptions() -> Iterator[None]:
    """Raise a signal's own exception, which Numba wraps if a kernel gives a tuple of arrays."""
    try:
        yield
    except SystemError as error:
        cause = error.__cause__
        while isinstance(cause, SystemError):  # one for each array
            cause = cause.__cause__
        if cause is None:
            raise
        raise cause from None


def _seconds_spent(name: str) -> float:
    try:
        return float(_recall(f"{name}.seconds") or 0)
    except ValueError:
        return 0.0


def _recall(name: str) -> str | None:
    for path in _files(name):
        if os.access(path.parent, os.W_OK):  # Numba reads no cache in a folder that is read-only
            with suppress(OSError):
                return path.read_text("ascii", "replace")
    return None


def _remember(name: str, text: str) -> None:
    for path in _files(name):
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "ascii")
            return


def _files(name: str) -> list[Path]:
    code = Path(__file__)
    installation = f"{code} {code.stat().st_mtime_ns} {sys.version}".encode(errors="replace")
    name = f"{blake2b(installation, digest_size=8).hexdigest()}-{name}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, name)]
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [code.parent / "__pycache__" / name, Path(caches, "numba", name)]
