"""What the compiler's folder relies on in Numba, and how threads end."""

import os
import signal
import threading

import numba
import numpy as np
import pytest
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary

from nx_localspanner._core.compiler import compiling, jit
from nx_localspanner._core.compiler.intrinsics_kernel import prefetch

MOVED = f"Numba {numba.__version__} has moved {{}}: adapt _core/compiler/{{}}"


def first(values):
    prefetch(values, 10**6)
    return values[0]


def test_kernels_have_a_cache():
    assert isinstance(jit.kernel(first)._cache, FunctionCache), MOVED.format("a field", "*.py")


def test_numba_takes_the_private_options_and_the_prefetch():
    def allocating():
        return np.zeros(1)

    assert jit.inner(first)(np.ones(1)) == 1
    with pytest.raises(numba.TypingError):  # or else `_nrt=False` is ignored
        jit.inner(allocating)()


@pytest.mark.parametrize("name", ["_optimize_final_module", "_finalize_final_module", "codegen"])
def test_numba_has_the_methods_that_are_overridden(name):
    assert hasattr(JITCodeLibrary, name), MOVED.format(name, "link_only.py")


@pytest.mark.parametrize("compile_callee", [jit.inlined, jit.subroutine])
def test_a_callee_gets_neither_machine_code_nor_a_cache(compile_callee):
    callee = compile_callee(first)
    assert numba.njit(lambda values: callee(values))(np.ones(1)) == 1
    [compiled] = callee.overloads.values()
    assert not compiled.library.has_machine_code, MOVED.format("a step", "link_only.py")


@pytest.mark.parametrize(
    ("name", "is_in_kernels"), [("a/heap_kernel.py", True), ("tuning.py", True), ("cli.py", False)]
)
def test_the_cache_ends_with_a_change_to_any_kernel(name, is_in_kernels, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(compiling, "PACKAGE", tmp_path)
    for folder in "a", "__pycache__":
        (tmp_path / folder).mkdir()
    (tmp_path / name).touch()
    before = compiling.cache_folder.__wrapped__()
    assert before.parent == tmp_path / "__pycache__"
    os.utime(tmp_path / name, (0, 0))  # as installing again does
    assert (compiling.cache_folder.__wrapped__() != before) == is_in_kernels


def two_arrays(steps):
    total = 0.0
    for i in range(steps):
        total += np.sin(i)
    return np.full(1, total), np.full(1, total)


def test_ctrl_c_in_a_kernel_that_gives_several_arrays_stays_an_interruption():
    kernel = jit.kernel(two_arrays)
    kernel(1)
    # This timer counts processor time, so it rings within the kernel however busy the machine is.
    usual = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.03)
        with pytest.raises(KeyboardInterrupt), compiling.compiling("never finished"):
            kernel(2 * 10**7)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)


@pytest.mark.parametrize("threads", [1, 3])
def test_work_goes_on_from_where_it_stopped(threads, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    done = []
    jit.in_threads(lambda start, stop: done.append(start) or start + 1, 100, 10**9)
    assert sorted(done) == list(range(100))


def test_no_thread_goes_on_after_an_interruption(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    calls, never = [], threading.Event()

    def step(start, stop):
        if start == 0:
            raise KeyboardInterrupt
        calls.append(start)
        never.wait(0.001)
        return start + 1

    with pytest.raises(KeyboardInterrupt):
        jit.in_threads(step, 12_000, 10**9)
    assert len(calls) < 5_000
