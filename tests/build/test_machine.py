"""What the machine can do to a build: odd folders, signals, full disks and limits."""

import mmap
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading

import networkx as nx
import pytest

import nx_localspanner as nls
from nx_localspanner._core import resources
from nx_localspanner._core.files import scratch_folder
from nx_localspanner._graph.store.numbering import open_sorter


@pytest.mark.parametrize("name", ["why?", "a?b=c&d#e", "it's [a]*{b} 100%", "md:é", "~"])
def test_any_folder_works(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / name).mkdir()
    G = nx.path_graph(9)
    nls.write_store(G, f"{name}/g.nls")
    assert nls.write_spanner(nls.GridOracle(1, 9), f"{name}/h.csv", memory=100).kept == 8
    assert nx.utils.graphs_equal(nls.read_graph(folder / "g.nls"), G)
    assert sorted(path.name for path in tmp_path.rglob("*")) == sorted([name, "g.nls", "h.csv"])


def test_the_next_run_removes_what_a_killed_one_left_but_not_what_a_live_one_uses(tmp_path):
    program = (
        "import nx_localspanner as nls\n"
        "class Stuck(nls.Oracle):\n"
        "    neighbor = None\n"
        "    def vertices(self):\n"
        "        input('stuck\\n')\n"
        "nls.write_store(Stuck(), 'g.nls')"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    (notes := tmp_path / ".nx-localspanner-notes").mkdir()
    (notes / ".lock").touch()
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, **pipes) as other:
        assert other.stdout.readline() == b"stuck\n"
        in_use = set(tmp_path.iterdir())
        nls.write_store(nx.path_graph(2), tmp_path / "h.nls")
        assert len(in_use) == 3
        assert set(tmp_path.iterdir()) == in_use | {tmp_path / "h.nls"}
        other.kill()
    with scratch_folder(tmp_path) as own:
        nls.write_spanner(nx.path_graph(2), tmp_path / "h.csv")
        assert set(tmp_path.iterdir()) == {notes, own, tmp_path / "h.nls", tmp_path / "h.csv"}


@pytest.mark.parametrize("way", ["run", "batches"])
def test_ctrl_c_while_duckdb_works(way, tmp_path):
    import polars  # noqa: F401 (its handler of the signal restarts a wait that has no time limit)

    def interrupt():
        with open_sorter(10**9, tmp_path) as sorter:
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            list(getattr(sorter, way)("SELECT max(hash(range)) FROM range(1000000000000000)"))

    with pytest.raises(KeyboardInterrupt):
        interrupt()
    assert list(tmp_path.iterdir()) == []


def test_sqlite_before_3_33(tmp_path, monkeypatch):
    """It has no sqlite_schema, which later ones take as another name of sqlite_master."""

    class Old(sqlite3.Connection):
        def execute(self, statement, *arguments):
            asked.append(statement)
            return super().execute(statement.replace("sqlite_schema", "no_such_table"), *arguments)

    asked, connect = [], sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *x, **k: connect(*x, **k, factory=Old))
    assert nls.write_spanner(nx.path_graph(3), tmp_path / "h.csv").kept == 2
    assert asked


@pytest.mark.parametrize(
    ("own", "limits"),
    [
        ("0::/user/job/step\n", {"user/memory.max": 9000, "user/job/memory.max": 4000}),
        ("0::/job\n", {"job/memory.max": "max", "memory.max": 4000}),
        ("5:cpu:/a\n4:memory,io:/slurm/7\n", {"memory/slurm/7/memory.limit_in_bytes": 4000}),
        ("0::/outside/the/container\n", {"memory.max": 4000, "other/memory.max": 8}),
    ],
)
def test_the_default_limit_follows_the_control_groups(own, limits, tmp_path, monkeypatch):
    for name, content in (limits | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(content))
    monkeypatch.setattr(resources, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(resources, "OWN_GROUPS", tmp_path / "own")
    assert resources.as_bytes(None) == 1000


@pytest.mark.parametrize("room", [2_000, 60_000])
def test_a_full_disk_is_named_and_leaves_nothing(room, tmp_path):
    """A limit on the size of files stands in for one."""
    program = """
import os, nx_localspanner as nls
for work, name, memory in [
    (nls.write_spanner, "h.graphml", None),
    (nls.write_spanner, "h.csv", "50KB"),
    (nls.write_store, "g.nls", None),
]:
    try:
        work(nls.GridOracle(45, 45), name, memory=memory)
    except OSError as error:
        print("is full" in str(error), os.listdir())
"""
    ended = subprocess.run(
        [sys.executable, "-B", "-c", program], cwd=tmp_path, capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )  # fmt: skip
    assert ended.stdout == "True []\n" * 3, ended.stderr


def test_a_store_that_would_not_fit_is_refused_at_once(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(OSError, match=r"has 1 MB free, and the store needs up to \d+ MB"):
        nls.write_spanner(nls.GridOracle(300, 300), tmp_path / "h.csv", memory="1MB")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(not resources.OWN_PAGES.exists(), reason="only Linux says")
def test_resident_memory_counts_what_is_allocated_but_not_mapped_files(tmp_path):
    size = 64 * 10**6
    (path := tmp_path / "ones").write_bytes(b"1" * size)
    before = resources.resident()
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        assert mapped.find(b"2") == -1
        assert resources.resident() - before < size / 2
    with mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE) as allocated:
        allocated.write(path.read_bytes())
        assert resources.resident() - before > size / 2
