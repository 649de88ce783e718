"""When to compile: a first build after installing, and the builds after it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from graphs import BACKBONE, GREEDY, STRETCH, town

import nx_localspanner as nls
from nx_localspanner._core.compiler import compiling
from nx_localspanner._core.counts import Work, counting, spend

BUILD = """
import sys
from nx_localspanner._cli.main import run
from nx_localspanner._core.compiler import compiling
compiling.COMPILING = int(sys.argv[1])
run("build g.csv -o h.csv".split())
print("numba" in sys.modules)
"""


@pytest.fixture
def installation(monkeypatch, tmp_path):
    """A new one, in which loading the kernels is worth 100 of work, and compiling them 1,000."""
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path)
    for name, value in {"LOADING": 100, "COMPILING": 1000, "SMALL": 5, "_loaded": set()}.items():
        monkeypatch.setattr(compiling, name, value)


def attempt(work, edges=10):
    """Whether so much work ends in plain Python, and how much of it is done there."""
    done = []

    def build():
        for _ in range(work):
            spend(1)
            done.append(None)
        return True

    return bool(compiling.plainly_if_sooner("some", edges, build)), len(done)


def test_plain_python_gets_less_work_than_compiling_is_worth(installation):
    assert attempt(5000) == (False, 1000)


def test_a_large_graph_compiles_at_once(installation):
    assert attempt(5000, edges=51) == (False, 0)


def test_a_middling_build_is_plain_only_once_and_a_small_one_always(installation):
    assert [attempt(50)[0] for _ in range(100)] == [True] * 100
    assert [attempt(500) for _ in range(2)] == [(True, 500), (False, 0)]
    with compiling.compiling("some"):
        pass
    assert [attempt(50), attempt(50, 5), attempt(500, 5)] == [(False, 0), (True, 50), (False, 100)]


@pytest.mark.parametrize("rule", [{}, STRETCH, GREEDY, BACKBONE], ids=str)
def test_every_rule_counts_the_same_work_on_every_run(rule):
    def work(G):
        with counting(counted := Work()):
            nls.local_spanner(G, engine="local", **rule)
        return counted.spent

    assert work(town()) == work(town()) > work(town(5)) > compiling.LEAST_PER_EDGE * 5


def test_a_build_that_runs_out_of_work_gives_the_same_edges(installation, monkeypatch):
    expected = nls.local_spanner(G := town(), engine="local", **GREEDY)
    monkeypatch.setattr(compiling, "LEAST_PER_EDGE", 1e-9)
    assert nx.utils.graphs_equal(nls.local_spanner(G, **GREEDY), expected)
    assert compiling.is_loaded("greedy")


def test_a_cache_that_cannot_be_made_holds_nothing(installation, monkeypatch):
    monkeypatch.setattr(compiling, "cache_folder", lambda: Path(os.devnull, "cache"))
    assert [attempt(500)[0] for _ in range(2)] == [True, True]
    with compiling.compiling("some"):
        pass
    assert compiling.is_compiled("some")


def build(folder, allowance, **environment):
    (folder / "g.csv").write_text("u,v\n" + "".join(f"{v},{v + 1}\n" for v in range(30_000)))
    usual = {name: x for name, x in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    ended = subprocess.run(
        [sys.executable, "-c", BUILD, str(allowance)],
        cwd=folder, env=usual | environment, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert "Kept 30,000" in ended.stdout
    return ended.stdout.endswith("True\n"), ended.stderr.count("note: compiling the size kernels")


@pytest.mark.slow
def test_it_compiles_only_what_pays_and_says_so_once(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert build(tmp_path, 10**9, **cache) == (False, 0)
    assert build(tmp_path, 0, **cache) == (True, 1)
    assert build(tmp_path, 10**9, **cache) == (True, 0)
    compiled = {path.name.partition(".")[0] for path in tmp_path.glob("cache/**/*.nbi")}
    assert compiled == {"pairs_kernel", "sort_kernel", "build_kernel"}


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
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path)
    compiling._mark("some.compiled")
    assert compiling.is_compiled("some")
    monkeypatch.setattr("os.access", lambda path, mode: mode != os.W_OK)
    assert not compiling.is_compiled("some")
