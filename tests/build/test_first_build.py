"""When to compile: a first build after installing, and the builds after it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import pytest
from graphs import BACKBONE, GREEDY, STRETCH, town

import nx_localspanner as nls
from nx_localspanner._core import deadline
from nx_localspanner._core.compiler import compiling

BUILD = """
import sys
from nx_localspanner._cli.main import run
from nx_localspanner._rules import RULES
RULES["size"].compile_seconds = float(sys.argv[1])
run("build g.csv -o h.csv".split())
print("numba" in sys.modules)
"""


@pytest.fixture
def clock(monkeypatch, tmp_path):
    """A new installation, on which time passes only when a test says so."""
    clock = SimpleNamespace(now=0.0)
    clock.perf_counter = lambda: clock.now
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "_loaded", set())
    for module in compiling, deadline:
        monkeypatch.setattr(module, "time", clock)
    return clock


def attempt(clock, seconds, edges=10_000):
    """Whether work of so many seconds ends in plain Python, and how long that is tried."""
    began = clock.now

    def work():
        for _ in range(int(4 * seconds)):
            clock.now += 0.25
            deadline.check_time()
        return True

    return bool(compiling.plainly_if_sooner("some", 10, edges, work)), clock.now - began


def test_plain_python_gets_less_time_than_compiling_takes(clock):
    assert attempt(clock, 1000) == (False, 6.25)


def test_a_large_graph_compiles_at_once(clock):
    assert attempt(clock, 1000, edges=10**6) == (False, 0)


def test_time_counts_across_runs_but_that_of_small_graphs_does_not(clock):
    assert [attempt(clock, 0.25, edges=50)[0] for _ in range(100)] == [True] * 100
    assert [attempt(clock, 2.5)[0] for _ in range(3)] == [True, True, False]
    with compiling.compiling("some"):
        pass
    assert attempt(clock, 2.5) == (False, 0)
    assert attempt(clock, 0.25, edges=50) == (True, 0.25)
    assert attempt(clock, 2.5, edges=50) == (False, 0.75)


@pytest.mark.parametrize("rule", [STRETCH, GREEDY, BACKBONE], ids=["stretch", "greedy", "backbone"])
def test_a_rule_looks_at_the_clock_before_each_search(rule, clock):
    """One answer can take thousands of searches."""
    G, looks = town(5), []
    clock.perf_counter = lambda: looks.append(None) or 0.0
    nls.LocalSpanner(G, **rule)._engine.run(
        lambda local: [local.keeps(*e) for e in G.edges if e[0] != e[1]]
    )
    assert len(looks) > 5


def test_a_build_that_runs_out_of_time_gives_the_same_edges(clock, monkeypatch):
    G, looks = town(), []
    expected = nls.local_spanner(G, engine="local", **GREEDY)
    clock.perf_counter = lambda: looks.append(None) or len(looks)
    monkeypatch.setattr(compiling, "_files", lambda name: [])
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    assert nx.utils.graphs_equal(nls.local_spanner(G, **GREEDY), expected)
    assert "greedy" in compiling._loaded


def test_folders_that_cannot_be_read_hold_nothing(clock, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        for method in "open", "exists", "mkdir":
            patch.setattr(Path, method, refuse)
        assert [attempt(clock, 5)[0] for _ in range(2)] == [True, True]
        with compiling.compiling("some"):
            pass
    assert compiling.is_compiled("some")


def build(folder, compile_seconds, **environment):
    (folder / "g.csv").write_text("u,v\n" + "".join(f"{v},{v + 1}\n" for v in range(6000)))
    usual = {name: x for name, x in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    ended = subprocess.run(
        [sys.executable, "-c", BUILD, str(compile_seconds)],
        cwd=folder, env=usual | environment, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert "Kept 6,000" in ended.stdout
    return ended.stdout.endswith("True\n"), ended.stderr.count("note: compiling the size kernels")


@pytest.mark.slow
def test_it_compiles_only_what_pays_and_says_so_once(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert build(tmp_path, 1000, **cache) == (False, 0)
    assert build(tmp_path, 0, **cache) == (True, 1)
    assert build(tmp_path, 1000, **cache) == (True, 0)
    compiled = {path.name.partition(".")[0] for path in tmp_path.glob("cache/**/*.nbi")}
    assert compiled == {"pairs_kernel", "kernel", "split_kernel", "size_kernel"}


@pytest.mark.slow
def test_an_installation_that_cannot_be_written_to_caches_elsewhere(tmp_path):
    """A file in the place of each __pycache__ stops even root."""
    copy = tmp_path / "nx_localspanner"
    shutil.copytree(Path(nls.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(copy.glob("**/__init__.py")):
        package.with_name("__pycache__").touch()
    home = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
    assert [build(tmp_path, 0, **home) for _ in range(2)] == [(True, 1), (True, 0)]
    assert list(tmp_path.glob("cache/**/*.nbi"))


def test_kernels_in_a_folder_that_is_read_only_do_not_count_as_compiled(tmp_path, monkeypatch):
    """Numba reads no cache there, so small work must stay in plain Python."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    compiling._remember("some.compiled", "")
    assert compiling.is_compiled("some")
    monkeypatch.setattr("os.access", lambda path, mode: mode != os.W_OK)
    assert not compiling.is_compiled("some")
