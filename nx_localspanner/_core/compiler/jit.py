"""How kernels are compiled and spread over threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from hashlib import blake2b
from itertools import pairwise
from typing import Any, Generic, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])
Space = TypeVar("Space")

WORK_PER_THREAD = 20_000  # vertices or pairs; less is not worth starting a thread


def kernel(function: Function) -> Function:
    """Compile on first use. It may call the kernels that its file imports by name."""
    return _compiled(function)


def inner(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return _compiled(function, _nrt=False, forceinline=True)


def inlined(function: Function) -> Function:
    """An `inner` kernel that only other kernels may call, and which therefore compiles sooner."""
    return _compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
        _stamp_with_imports(compiled)
    # No folder for the cache can be written, or this Numba keeps its stamps elsewhere.
    except (RuntimeError, AttributeError):
        compiled = numba.njit(**options)(function)
    return cast(Function, compiled)


def _stamp_with_imports(compiled: Any) -> None:
    """Make the cache notice a change in a kernel or a constant that comes from another file.

    Both are built into the compiled code, but Numba's own stamp covers only the kernel's file.
    """
    function, stamps = compiled.py_func, []
    for name, value in function.__globals__.items():
        if is_jitted(value) and value.__module__ != function.__module__:
            stamps.append((name, value._cache._cache_file._source_stamp))
        elif isinstance(value, int | float):
            stamps.append((name, repr(value)))
    index = compiled._cache._cache_file
    index._source_stamp = blake2b(repr((index._source_stamp, stamps)).encode()).hexdigest()


#: In a kernel: a 64-bit integer. Numba compiles a function anew for each other type it is given,
#: and a literal such as 0 has a type of its own.
wide = cast(Callable[[Any], int], np.int64)


def in_threads(function: Callable[..., None], count: int, work: int, *arguments: Any) -> None:
    """Call ``function(start, stop, *arguments)`` on slices of range(count), in parallel.

    These are plain threads because Numba's own pools abort the process when two threads call
    into them, or after a fork. NUMBA_NUM_THREADS is honoured all the same.
    """
    threads = min(numba.config.NUMBA_NUM_THREADS, work // WORK_PER_THREAD)
    if threads <= 1:
        function(0, count, *arguments)
        return
    slices = 4 * threads
    bounds = pairwise(count * i // slices for i in range(slices + 1))
    with ThreadPoolExecutor(threads) as pool:
        for job in [pool.submit(function, start, stop, *arguments) for start, stop in bounds]:
            job.result()


class ScratchPool(Generic[Space]):
    """Working arrays for threads. No more sets are made than are in use at one time."""

    def __init__(self, make: Callable[[], Space]) -> None:
        self._make = make
        self._free: list[Space] = []

    @contextmanager
    def one(self) -> Iterator[Space]:
        try:
            space = self._free.pop()
        except IndexError:
            space = self._make()
        yield space
        self._free.append(space)
