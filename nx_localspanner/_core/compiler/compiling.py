"""When kernels are worth compiling, which must be known without the wait for Numba.

An edge's cost in plain Python varies a hundredfold, so it cannot be foretold. Instead plain Python
gets an allowance of work, and the kernels take over when that is used up. Until they are compiled
the allowance is large, but only once: whoever repeats a middling build then gets the fast one.

Two empty files for each set of kernels lie in Numba's cache: one says that they are compiled, and
one that plain Python has had its large allowance. No answer rests on either.
"""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

from ..counts import OutOfWork, Work, counting
from ..listener import note

Result = TypeVar("Result")

#: Allowances of work. The first takes about as long as loading Numba and compiled kernels, and the
#: second a little over half as long as compiling them.
LOADING, COMPILING = 500_000, 6_000_000
LEAST_PER_EDGE = 20  # the work of one answer
SMALL = 5_000  # edges; so small a graph always begins in plain Python

PACKAGE = Path(__file__).parents[2]
#: The modules whose code or constants end up in compiled code.
IN_KERNELS = re.compile("kernel|structs|tuning|verdicts|^plain$")

_loaded: set[str] = set()


def plain_allowance(name: str) -> int:
    """The work that plain Python may do before the kernels of this name are worth their wait."""
    if name in _loaded:
        return 0
    return LOADING if _is_marked(f"{name}.compiled") or _is_marked(f"{name}.tried") else COMPILING


def note_plain_work(name: str, work: Work) -> None:
    if work.spent > LOADING and not _is_marked(f"{name}.tried"):
        _mark(f"{name}.tried")


def plainly_if_sooner(name: str, edges: int, build: Callable[[], Result]) -> Result | None:
    """The result of a build in plain Python, or None if the kernels of this name should do it."""
    work = Work(most=max(plain_allowance(name), LOADING))
    if edges > (SMALL if work.most == LOADING else work.most / LEAST_PER_EDGE):
        return None
    with suppress(OutOfWork), counting(work):
        result = build()
        note_plain_work(name, work)
        return result
    return None


def is_loaded(name: str) -> bool:
    return name in _loaded


def is_compiled(name: str) -> bool:
    return name in _loaded or _is_marked(f"{name}.compiled")


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """Announce the first call of the kernels of this name, and remember that they are compiled."""
    is_first = not is_compiled(name)
    if is_first:
        note(f"compiling the {name} kernels, which takes some seconds, once after installing")
    try:
        yield
    except SystemError as error:  # in which Numba wraps Ctrl-C, once for each array that it gives
        cause = error.__cause__
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        raise cause or error from None
    _loaded.add(name)
    if is_first:
        _mark(f"{name}.compiled")


@cache
def cache_folder() -> Path:
    """Where Numba keeps this package's compiled code: beside it, or else in the user's cache.

    A kernel has those that it calls built in, and Numba notices a change only in its own file. So
    the folder's name changes with any of them.
    """
    sources = sorted(path for path in PACKAGE.rglob("*.py") if IN_KERNELS.search(path.stem))
    stamps = [(path, path.stat().st_mtime_ns) for path in sources]
    name = blake2b(repr((sys.version, stamps)).encode(), digest_size=8).hexdigest()
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, name)
    if os.access(PACKAGE / "__pycache__", os.W_OK | os.X_OK):
        return PACKAGE / "__pycache__" / name
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba", name)


def _is_marked(name: str) -> bool:
    return os.access(cache_folder() / name, os.W_OK)  # Numba reads no cache that is read-only


def _mark(name: str) -> None:
    with suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        (cache_folder() / name).touch()


Function = TypeVar("Function", bound=Callable[..., Any])


def interpreted(kernel: Function) -> Function:
    """The kernel as a plain function, in which the kernels that it calls are plain too."""
    plain_modules: dict[str, dict[str, object]] = {}

    def plain(value: object) -> object:
        source = getattr(value, "py_func", None)  # which Numba gives all that it compiles
        if source is None:
            return value
        if source.__module__ not in plain_modules:
            names = plain_modules[source.__module__] = {}
            names.update({name: plain(x) for name, x in source.__globals__.items()})
        return FunctionType(source.__code__, plain_modules[source.__module__])

    return cast(Function, plain(kernel))


@contextmanager
def kernels_for(name: str, is_large: bool) -> Iterator[Callable[[Function], Function]]:
    """Gives what prepares the kernels of this name: Python runs them on small work, until one run
    has had them compiled. Lengths may overflow in either.
    """
    import numpy as np

    if is_large or is_compiled(name):
        with compiling(name):
            yield lambda kernel: kernel
    else:
        with np.errstate(over="ignore"):
            yield interpreted
