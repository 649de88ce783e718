"""Every way to a whole spanner gives the same graph; and what can go wrong on the way."""

import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import networkx as nx
import pytest
from graphs import GREEDY, SMALL, STRETCH, each_rule, pairs_of, town

import nx_localspanner as nls

PRIVATE = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
}


class Stop(Exception):
    pass


def stop_midway(done):
    if done:
        raise Stop


class Lists(nls.Oracle):
    """For each vertex, its neighbours with their lengths."""

    def __init__(self, lists):
        self.lists = lists

    def neighbor(self, v, i):
        return [*self.lists[v], None][i]

    def adjacency(self, v, weight):
        return nls.Adjacency(list(self.lists[v]), weight and list(self.lists[v].values()))

    def vertices(self):
        return iter(self.lists)


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, **PRIVATE) as opened:
        yield opened


def keyed_town():
    G = nx.MultiDiGraph(crs="epsg:4326", name="town")
    plain = town(20, kind=nx.MultiDiGraph)
    G.add_nodes_from(plain.nodes(data=True))
    G.add_edges_from((u, v, f"way {k}", d) for u, v, k, d in plain.edges(keys=True, data=True))
    return G


@each_rule
def test_the_same_edges_keys_and_attributes(rule, cluster, tmp_path):
    G, path = keyed_town(), tmp_path / "h.graphml"
    expected = nls.local_spanner(G, **rule)
    assert (expected.graph, next(iter(expected.edges))[2]) == (G.graph, "way 0")
    nls.write_store(G, tmp_path / "g.nls")
    written = set()
    for source in G, nls.NetworkXOracle(G), nls.StoreOracle(tmp_path / "g.nls"):
        for memory in None, "200KB":
            assert nx.utils.graphs_equal(nls.local_spanner(source, **rule, memory=memory), expected)
            for scheduler in None, cluster.scheduler_address:
                run = rule | {"memory": memory, "scheduler": scheduler}
                assert list(nls.stream_spanner(source, **run)) == list(expected.edges(data=True))
                nls.write_spanner(source, path, **run)
                written.add(path.read_bytes())
    H = nls.read_graph(path)
    del H.graph["localspanner"]
    assert len(written) == 1
    assert nx.utils.graphs_equal(H, expected)


@pytest.mark.parametrize("memory", [None, 1000])
def test_an_oracle_s_own_weights_and_class(memory):
    G = town()
    oracle = Lists({v: {w: d["length"] for w, d in G[v].items()} for v in G})
    H, expected = nls.local_spanner(oracle, **GREEDY, memory=memory), nls.local_spanner(G, **GREEDY)
    assert (type(H), list(H)) == (nx.Graph, list(G))
    assert nx.utils.edges_equal(H.edges(data="length"), expected.edges(data="length"))


@pytest.mark.parametrize("memory", [None, 100])
@pytest.mark.parametrize(
    "lists",
    [
        {0: {1: 1, 2: 1}, 1: {0: 1, 2: 1}, 2: {0: 1}},
        {0: {1: 1}, 1: {0: 1}, 2: {1: 1}},
        {0: {1: 1}, 1: {0: 1, 2: 5}, 2: {1: 6}},
        {0: {1: 1}, 1: {0: 1, 2: 5}},
    ],
)
def test_an_oracle_that_contradicts_itself(lists, memory):
    with pytest.raises(nls.InconsistentGraphError, match="1 and 2 disagree"):
        list(nls.stream_spanner(Lists(lists), **GREEDY, memory=memory))


@each_rule
def test_an_interrupted_file_resumes(rule, tmp_path):
    G, path, run = town(30), tmp_path / "h.csv", rule | {"memory": "200KB"}
    with pytest.raises(Stop):
        nls.write_spanner(G, path, **run, progress=stop_midway)
    assert not path.exists()
    with closing(sqlite3.connect(tmp_path / "h.csv.partial")) as partial:
        assert partial.execute("SELECT format FROM run").fetchall() == [(1 + ("rule" in rule),)]
    with pytest.raises(nls.OptionError, match="with other options.*overwrite=True"):
        nls.write_spanner(G, path, **run, seed=1)
    steps = []
    with pytest.warns(UserWarning, match="resuming"):
        resumed = nls.write_spanner(G, path, **run, progress=steps.append)
    assert 0 < steps[0] < steps[-1] == len(G)
    assert resumed == nls.write_spanner(G, tmp_path / "at_once.csv", **rule)
    assert path.read_bytes() == (tmp_path / "at_once.csv").read_bytes()


def test_work_on_a_graph_that_has_changed_is_not_taken_up(tmp_path):
    G = town(30)
    oracle, path = (
        Lists({v: {w: d["length"] for w, d in G[v].items()} for v in G}),
        tmp_path / "h.csv",
    )
    with pytest.raises(Stop):
        nls.write_spanner(oracle, path, **STRETCH, memory="200KB", progress=stop_midway)
    for lengths in oracle.lists.values():
        lengths.update({w: 9 - x for w, x in lengths.items()})
    with pytest.warns(UserWarning, match="the graph has changed since"):
        nls.write_spanner(oracle, path, **STRETCH, memory="200KB")
    assert pairs_of(nls.read_graph(path)) == pairs_of(nls.local_spanner(oracle, **STRETCH))


def test_overwrite_discards_only_our_own_unfinished_run(tmp_path):
    with pytest.raises(Stop):
        nls.write_spanner(town(), tmp_path / "h.csv", params=SMALL, progress=stop_midway)
    assert nls.write_spanner(nx.path_graph(3), tmp_path / "h.csv", overwrite=True).kept == 2
    (tmp_path / "h.csv.partial").write_text("someone's notes, which are long enough to be read")
    with pytest.raises(nls.FileFormatError, match="in the way"):
        nls.write_spanner(town(), tmp_path / "h.csv", overwrite=True)
    assert (tmp_path / "h.csv.partial").read_text().startswith("someone's")


@pytest.mark.parametrize("room", [2_000, 60_000])
@pytest.mark.parametrize(
    "work",
    [
        "write_spanner(grid, 'h.graphml')",
        "write_spanner(grid, 'h.csv', memory='50KB')",
        "write_store(grid, 'g.nls')",
    ],
)
def test_a_full_disk_is_named_and_leaves_nothing(work, room, tmp_path):
    """A limit on the size of files stands in for one."""
    program = f"import nx_localspanner as nls; grid = nls.GridOracle(60, 60); nls.{work}"
    ended = subprocess.run(
        [sys.executable, "-B", "-c", program], cwd=tmp_path, capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )  # fmt: skip
    assert "is full" in ended.stderr.splitlines()[-1]
    assert list(tmp_path.iterdir()) == []


def test_a_store_that_would_not_fit_is_refused_at_once(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(OSError, match=r"has 1 MB free, and the store needs up to \d+ MB"):
        nls.write_spanner(nls.GridOracle(300, 300), tmp_path / "h.csv", memory="1MB")
    assert list(tmp_path.iterdir()) == []


def test_a_worker_is_killed():
    from distributed import LocalCluster

    G = town(40)
    with LocalCluster(n_workers=2, **PRIVATE) as own:
        victims = [worker.pid for worker in own.workers.values()]

        def kill(done):
            if done and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        run = {"scheduler": own.scheduler_address, "progress": kill, "memory": "500KB"}
        edges = list(nls.stream_spanner(G, **STRETCH, **run))
    assert not victims
    assert pairs_of(edges) == pairs_of(nls.local_spanner(G, **STRETCH))


def test_only_the_workers_need_this_package(monkeypatch):
    from distributed import Client, LocalCluster

    def hide():
        sys.modules.update({name: None for name in list(sys.modules) if "nx_local" in name})

    with LocalCluster(n_workers=1, **PRIVATE) as own, Client(own, set_as_default=False) as client:
        sent, submit = [], Client.submit
        monkeypatch.setattr(
            Client, "submit", lambda c, *x, **k: sent.append(x) or submit(c, *x, **k)
        )
        assert list(nls.stream_spanner(nx.path_graph(2), scheduler=client)) == [(0, 1, {})]
        assert [(work.__module__, type(data)) for work, data in sent] == [("_pickle", bytes)]
        client.run(hide)
        with pytest.raises(nls.ClusterError, match="Each worker's machine needs this release"):
            list(nls.stream_spanner(nx.path_graph(2), scheduler=client))
