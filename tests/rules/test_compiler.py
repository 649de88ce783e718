"""What the compiler's folder relies on in Numba, and how threads end."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary

from nx_localspanner._core.compiler import compiling, jit
from nx_localspanner._core.compiler.prefetch_kernel import prefetch

HEADER = "from nx_localspanner._core.compiler.jit import kernel\n"
INDEX_FIELDS = "_source_stamp", "_load_index", "_index_path", "save"
MOVED = f"Numba {numba.__version__} has moved {{}}: adapt _core/compiler/{{}}"


def first(values):
    prefetch(values, 10**6)
    return values[0]


@pytest.mark.parametrize("path", ["py_func", *(f"_cache._cache_file.{x}" for x in INDEX_FIELDS)])
def test_numba_has_the_private_fields_that_are_used(path):
    owner = numba.njit(cache=True)(first)
    for name in path.split("."):
        assert hasattr(owner, name), MOVED.format(f"{name} of {path}", "numba_cache.py")
        owner = getattr(owner, name)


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
    assert not callee._cache._enabled, MOVED.format("_cache.disable", "numba_cache.py")


def output_of(folder, expression):
    command = [sys.executable, "-B", "-c", f"import caller; print({expression}, end='')"]
    path = os.pathsep.join([str(folder), *sys.path])
    return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}, text=True)


def test_the_cache_notices_a_change_in_an_imported_kernel(tmp_path):
    outer = "from called import value\n@kernel\ndef outer(): return value()\n"
    (tmp_path / "caller.py").write_text(HEADER + outer)
    for value in "1", "22":
        (tmp_path / "called.py").write_text(f"{HEADER}@kernel\ndef value(): return {value}\n")
        assert output_of(tmp_path, "caller.outer()") == value


def test_a_cache_that_names_a_class_which_has_gone_is_replaced(tmp_path):
    for name in "Old", "Newer":
        source = f"import collections\n{name} = collections.namedtuple('{name}', 'x')\n"
        (tmp_path / "caller.py").write_text(f"{HEADER}{source}@kernel\ndef x(t): return t.x\n")
        assert output_of(tmp_path, f"caller.x(caller.{name}(7))") == "7"


def test_a_full_disk_stops_no_kernel_and_leaves_no_earlier_code_in_use(tmp_path):
    source = tmp_path / "caller.py"
    source.write_text(f"{HEADER}@kernel\ndef value(): return 1\n")
    assert output_of(tmp_path, "caller.value()") == "1"
    source.write_text(f"{HEADER}@kernel\ndef value(): return 22\n")
    # An index fits in so many bytes, and compiled code does not.
    limit = "(r := __import__('resource')).setrlimit(r.RLIMIT_FSIZE, (3000, 3000))"
    assert output_of(tmp_path, f"{limit} or caller.value()") == "22"
    assert output_of(tmp_path, "caller.value()") == "22"


def test_the_marks_of_compiling_lie_in_the_installation_and_end_with_it(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(compiling, "_loaded", set())
    code = tmp_path / "compiling.py"
    monkeypatch.setattr(compiling, "__file__", str(code))
    code.touch()
    with compiling.compiling("some"):
        pass
    compiling._loaded.clear()
    assert compiling.is_compiled("some")
    assert [Path(x).suffix for x in os.listdir(tmp_path / "__pycache__")] == [".compiled"]
    os.utime(code, (0, 0))  # as installing again does
    assert not compiling.is_compiled("some")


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
