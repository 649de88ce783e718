"""Whole spanners written back, by one client or by workers."""

import os
import signal
import subprocess
import sys

import networkx as nx
import pytest
from graphs import SMALL, pairs_of, town

import nx_localspanner as nls
from neo4j_oracle import SchemaError, mark_spanner
from nx_localspanner._build import plan

RULE = {"stretch": 2, "weight": "length", "params": SMALL}


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(plan, "TILE", 120)


@pytest.fixture
def G(store):
    store.load(G := town(30, kind=nx.MultiDiGraph))
    return G


def expected(G, **options):
    return pairs_of(nls.local_spanner(G, **options)), 0


def everything_but_marks(store):
    rows = store.run("MATCH (a:L) RETURN a {.*}, [(a)-[r]->(b) | [b.osmid, r {.*, kept: 0}]]")
    return sorted(
        (sorted(a.items()), sorted(str(sorted(r.items())) for _, r in out)) for a, out in rows
    )


def test_marks_and_their_record(G, store):
    before, oracle = everything_but_marks(store), store.oracle(directed=True)
    summary = mark_spanner(oracle, "kept", **RULE)
    assert store.marks() == expected(G, **RULE)
    assert summary == nls.Summary(len(G), len(pairs_of(G)), len(store.marks()[0]))
    assert everything_but_marks(store) == before
    record = store.record()
    wanted = {"format": 1, "complete": True, "stretch": 2, "k": SMALL.k, "directed": True}
    assert record.items() >= (wanted | vars(summary)).items()
    assert mark_spanner(oracle, "kept", **RULE) == summary
    assert (store.marks(), store.record()) == (expected(G, **RULE), record)


def test_repeating_a_run_follows_a_changed_graph(G, store):
    mark_spanner(store.oracle(directed=True), "kept", **RULE)
    store.run("MATCH (:L)-[r]->() WHERE r.length = 2 DELETE r")
    G.remove_edges_from([e[:3] for e in G.edges(keys=True, data="length") if e[3] == 2])
    states = []
    mark_spanner(
        store.oracle(directed=True), "kept", **RULE,
        progress=lambda _: states.append(store.record()["complete"]),
    )  # fmt: skip
    assert (states[0], states[-1], store.record()["complete"]) == (True, False, True)
    assert store.marks() == expected(G, **RULE)


def test_other_options_need_overwrite(G, store):
    oracle = store.oracle(directed=True)
    mark_spanner(oracle, "kept", **RULE)
    with pytest.raises(nls.OptionError, match=r'"seed": "0".*overwrite'):
        mark_spanner(oracle, "kept", **RULE, seed=1)
    with pytest.raises(nls.OptionError, match="directed"):
        mark_spanner(store.oracle(), "kept", **RULE)
    with pytest.raises(nls.WeightError):
        mark_spanner(oracle, "kept", stretch=2, weight="lenght", overwrite=True)
    assert store.marks() == expected(G, **RULE)
    mark_spanner(oracle, "kept", seed=1, overwrite=True)
    assert (store.marks(), store.record()["seed"]) == (expected(G, seed=1), "1")


def test_the_user_s_own_properties_are_safe(G, store):
    store.run("MATCH (:L)-[r]->() WHERE r.length = 2 SET r.kept = true")
    with pytest.raises(nls.OptionError, match="no run is recorded"):
        mark_spanner(store.oracle(), "kept")
    with pytest.raises(SchemaError, match="not Boolean"):
        mark_spanner(store.oracle(), "name", overwrite=True)
    with pytest.raises(nls.OptionError, match="would overwrite 'length'"):
        mark_spanner(store.oracle(), "length", **RULE, overwrite=True)


def test_an_overwritten_run_stops_writing(G, store):
    def overtake(done):
        if done:
            mark_spanner(store.oracle(), "kept", seed=5, overwrite=True)

    with pytest.raises(nls.OptionError, match="another run has overwritten"):
        mark_spanner(store.oracle(), "kept", params=SMALL, progress=overtake)
    assert store.marks() == expected(G, seed=5)


def test_a_record_of_format_1_is_taken_up(store):
    store.load(G := nx.complete_graph(4))
    store.run(
        "CREATE (:LocalSpannerRun {format: 1, label: $label, key: 'osmid', property: 'kept', "
        "relationships: ['ROAD_SEGMENT'], directed: false, gamma: 0.03, k: 231, s: 67, seed: '0', "
        "token: $label, phase: 'marking', complete: false})",
        label=store.label,
    )
    store.run("MATCH (:L {osmid: 0})-[r]-() SET r.kept = true")
    assert mark_spanner(store.oracle(), "kept") == nls.Summary(4, 6, 3)
    assert (store.marks(), store.record()["token"]) == (expected(G), store.label)
    store.run("MATCH (run:LocalSpannerRun {label: $label}) SET run.format = 2", label=store.label)
    with pytest.raises(SchemaError, match="format 2"):
        mark_spanner(store.oracle(), "kept")


KILLED = """
import os, signal, sys
import nx_localspanner as nls
from neo4j_oracle import Neo4jOracle, mark_spanner
from nx_localspanner._build import plan
plan.TILE = 120
uri, label, target = sys.argv[1:]
auth = os.environ["NEO4J_USERNAME"], os.environ["NEO4J_PASSWORD"]
run = mark_spanner if target == "kept" else nls.write_spanner
run(Neo4jOracle.connect(uri, auth, label=label), target, eps=1,
    progress=lambda done: done > 300 and os.kill(os.getpid(), signal.SIGKILL))
"""


def kill_midway(store, target):
    command = [sys.executable, "-c", KILLED, store.server.uri, store.label, target]
    assert subprocess.run(command, env=store.server.environment()).returncode == -signal.SIGKILL


def test_a_killed_client_resumes_its_marks(G, store):
    kill_midway(store, "kept")
    assert store.record()["complete"] is False
    assert store.marks()[1] > 0
    steps = []
    summary = mark_spanner(store.oracle(), "kept", eps=1, progress=steps.append)
    assert 300 < steps[0] < len(G)
    assert store.marks() == expected(G, eps=1)
    assert summary == nls.Summary(len(G), len(pairs_of(G)), len(store.marks()[0]))


def test_a_killed_client_resumes_its_file(G, store, tmp_path):
    kill_midway(store, path := tmp_path / "h.csv")
    assert not path.exists()
    with pytest.warns(UserWarning, match="resuming"):
        nls.write_spanner(store.oracle(), path, eps=1)
    H = nls.read_graph(path)
    assert (pairs_of(H), H.size()) == (expected(G, eps=1)[0], nls.local_spanner(G, eps=1).size())


@pytest.mark.parametrize("workers", [1, 2])
def test_workers(workers, G, store):
    with store.connect(directed=True) as oracle:
        mark_spanner(oracle, "kept", **RULE, workers=workers)
    assert store.marks() == expected(G, **RULE)
    with pytest.raises(nls.UnsupportedError, match="connect"):
        mark_spanner(store.oracle(), "other", workers=workers)


def test_a_worker_is_killed_on_an_existing_cluster(G, store):
    from distributed import LocalCluster

    private = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1",
        dashboard_address=None, scheduler_kwargs=private,
    )  # fmt: skip
    with cluster, store.connect(directed=True) as oracle:
        victims = [worker.pid for worker in cluster.workers.values()]

        def kill(done):
            if done and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        edges = list(
            nls.stream_spanner(oracle, **RULE, scheduler=cluster.scheduler_address, progress=kill)
        )
    assert not victims
    H = nls.local_spanner(G, **RULE)
    assert sorted(edge[:2] for edge in edges) == sorted(H.edges())
