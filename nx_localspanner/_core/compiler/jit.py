"""How kernels are compiled, spread over threads, and interrupted.

Python acts on Ctrl-C only between two calls of compiled code. So a kernel that may take more than
linear time counts its work, and returns how far it has come once that passes `WORK_PER_CALL`.
`in_threads` calls it again from there.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any, Generic, TypeVar, cast

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from ..resources import kernel_threads, result_of
from .compiling import Function, cache_folder

Space = TypeVar("Space")

IS_COMPILING = not numba.config.DISABLE_JIT
WORK_PER_THREAD = 20_000  # vertices or pairs; less is not worth starting a thread
#: In links looked at, or steps of like cost. So many take from a hundredth to a fifth of a second.
WORK_PER_CALL = 2_000_000


_ALL: Any = {"nogil": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function on first use. It may call the kernels that its file imports by name."""
    return _compiled(function)


def inner(function: Function) -> Function:
    """Compile a kernel that allocates nothing, and so need not count references to arrays."""
    return _compiled(function, _nrt=False, forceinline=True)


def inlined(function: Function) -> Function:
    """Compile an `inner` kernel that only other kernels call, which takes less time."""
    return _callee(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Like `inlined`, but called: for a long kernel that is used in many places."""
    return _callee(function, forceinline=False)  # which it would else inherit from its caller


def _callee(function: Function, **options: Any) -> Function:
    compiler = numba.njit(
        _nrt=False, no_cpython_wrapper=True, pipeline_class=LinkOnly, **options, **_ALL
    )
    return cast(Function, compiler(function))


def _compiled(function: Function, **options: Any) -> Function:
    compiled = numba.njit(**options, **_ALL)(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    with suppress(RuntimeError, AttributeError):  # no folder can be written, or it compiles nothing
        compiled.enable_caching()
    numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


#: In a kernel: a 64-bit integer. Numba compiles a function anew for each other type it is given,
#: and a literal such as 0 has a type of its own.
wide = cast(Callable[[Any], int], np.int64)


def in_threads(function: Callable[..., int | None], count: int, work: int, *arguments: Any) -> None:
    """Call ``function(start, stop, *arguments)`` on slices of range(count), in parallel.

    The function may stop early and give the index that it has reached. It is then called again
    from there, unless Ctrl-C or an error has ended the work. None means that it is done.

    These are plain threads because Numba's own pools abort the process when two threads call
    into them, or after a fork. NUMBA_NUM_THREADS is honoured all the same.
    """
    has_ended = False

    def work_through(start: int, stop: int) -> None:
        while not has_ended:
            reached = function(start, stop, *arguments)
            if reached is None or reached >= stop:
                return
            start = reached

    threads = min(kernel_threads(), work // WORK_PER_THREAD)
    if threads <= 1:
        work_through(0, count)
        return
    slices = 4 * threads
    bounds = pairwise(count * i // slices for i in range(slices + 1))
    with ThreadPoolExecutor(threads) as pool:
        try:
            for job in [pool.submit(work_through, start, stop) for start, stop in bounds]:
                result_of(job)
        finally:
            has_ended = True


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


# Compiling a kernel that only other kernels call, without making machine code for it.
#
# Numba optimizes each function together with all that it calls, and makes machine code of the lot.
# So a callee is compiled again for every function above it, and a deep kernel takes minutes. Here
# that is left to the outermost kernel. If Numba renames the two private methods, it only gets slow.


class LinkOnly(Compiler):  # type: ignore[misc]
    """A pipeline for ``numba.njit``. What it compiles can be neither cached nor called directly."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    has_machine_code = True

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized, self.has_machine_code = True, False

    @property
    def codegen(self) -> Any:
        return super().codegen if self.has_machine_code else _NoMachineCode()


class _NoMachineCode:
    def set_env(self, name: str, environment: Any) -> None:
        """Numba would store a pointer in the machine code. Only Python objects need that."""
