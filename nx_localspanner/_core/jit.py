"""How kernels are compiled and spread over threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

WORK_PER_THREAD = 20_000  # vertices or pairs; less is not worth starting a thread


def kernel(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # no folder that the cache could be written to
        return cast(Function, numba.njit(nogil=True)(function))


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
