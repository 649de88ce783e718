"""How kernels are compiled and spread over threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

WORK_PER_THREAD = 20_000  # vertices or pairs; less is not worth starting a thread


def kernel(function: Function) -> Function:
    """A kernel calls only kernels of its own file, since the cache notices no other's changes."""
    return _compiled(function)


def inner(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # no folder that the cache could be written to
        return cast(Function, numba.njit(nogil=True, **options)(function))


#: In a kernel: a 64-bit integer. Numba compiles a function anew for each other type it is given.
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
