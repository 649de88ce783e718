"""Whole spanners from Neo4j: as marks, and as files."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from graphs import GREEDY, SMALL, THOROUGH, pairs_of, town
from servers import requests_of, vertices_written

import nx_localspanner as nls
from neo4j_oracle import SchemaError, mark_spanner, unmark_spanner
from neo4j_oracle._export import Export
from neo4j_oracle._record import Record

RULE = {"rule": "stretch", "stretch": 2, "weight": "length", "params": SMALL}


@pytest.fixture
def G(sandbox):
    sandbox.load(G := town(18, kind=nx.MultiDiGraph))
    return G


def expected(G, **options):
    return pairs_of(nls.local_spanner(G, **options)), 0


def everything_but_marks(sandbox):
    rows = sandbox.run("MATCH (a:L) RETURN a {.*}, [(a)-[r]->(b) | [b.osmid, r {.*, kept: 0}]]")
    return sorted(
        (sorted(a.items()), sorted(str(sorted(r.items())) for _, r in out)) for a, out in rows
    )


def test_marks_and_their_record(G, sandbox):
    before, oracle = everything_but_marks(sandbox), sandbox.oracle(directed=True)
    summary = mark_spanner(oracle, "kept", **RULE)
    assert sandbox.marks() == expected(G, **RULE)
    assert summary == nls.Summary(len(G), len(pairs_of(G)), len(sandbox.marks()[0]))
    assert everything_but_marks(sandbox) == before
    record = sandbox.record()
    wanted = {"format": 5, "complete": True, "stretch": 2, "k": SMALL.k, "directed": True}
    assert record.items() >= (wanted | vars(summary)).items()
    assert mark_spanner(oracle, "kept", **RULE) == summary
    repeated = sandbox.record()
    assert repeated.pop("completed_at") > record.pop("completed_at")
    assert (sandbox.marks(), repeated) == (expected(G, **RULE), record)


def test_repeating_a_run_follows_a_changed_graph(G, sandbox):
    mark_spanner(sandbox.oracle(directed=True), "kept", **RULE)
    sandbox.run("MATCH (:L)-[r]->() WHERE r.length = 2 DELETE r")
    G.remove_edges_from([e[:3] for e in G.edges(keys=True, data="length") if e[3] == 2])
    states = []
    mark_spanner(
        sandbox.oracle(directed=True), "kept", **RULE, memory=200_000,
        progress=lambda _: states.append(sandbox.record()["complete"]),
    )  # fmt: skip
    assert (states[0], states[-1], sandbox.record()["complete"]) == (True, False, True)
    assert sandbox.marks() == expected(G, **RULE)


def test_other_options_need_overwrite(G, sandbox):
    oracle = sandbox.oracle(directed=True)
    mark_spanner(oracle, "kept", **RULE)
    with pytest.raises(nls.OptionError, match=r'"seed": "0".*overwrite'):
        mark_spanner(oracle, "kept", **RULE, seed=1)
    with pytest.raises(nls.WeightError):
        mark_spanner(oracle, "kept", stretch=2, weight="lenght", overwrite=True)
    assert sandbox.marks() == expected(G, **RULE)
    mark_spanner(oracle, "kept", seed=1, overwrite=True)
    assert (sandbox.marks(), sandbox.record()["seed"]) == (expected(G, seed=1), "1")


def test_the_user_s_own_properties_are_safe(G, sandbox):
    sandbox.run("MATCH (:L)-[r]->() WHERE r.length = 2 SET r.kept = true")
    with pytest.raises(nls.OptionError, match="no run is recorded"):
        mark_spanner(sandbox.oracle(), "kept")
    with pytest.raises(SchemaError, match="not Boolean"):
        mark_spanner(sandbox.oracle(), "name", overwrite=True)
    with pytest.raises(nls.OptionError, match="would overwrite 'length'"):
        mark_spanner(sandbox.oracle(), "length", **RULE, overwrite=True)


def test_an_overwritten_run_stops_writing(G, sandbox):
    def overtake(done):
        if done:
            mark_spanner(sandbox.oracle(), "kept", seed=5, overwrite=True)

    with pytest.raises(nls.OptionError, match="another run has overwritten"):
        mark_spanner(sandbox.oracle(), "kept", params=SMALL, memory=200_000, progress=overtake)
    assert sandbox.marks() == expected(G, seed=5)


def test_what_an_overwritten_run_had_under_way_is_undone(G, sandbox):
    """The record is checked after the marks are set, in the same transaction."""

    def overtake(done):
        steal = "MATCH (run:LocalSpannerRun {label: $label}) SET run.token = $label"
        sandbox.run(steal, label=sandbox.label)

    with pytest.raises(nls.OptionError, match="another run has overwritten"):
        mark_spanner(sandbox.oracle(), "kept", progress=overtake)
    assert sandbox.marks() == (set(), G.size())


def test_a_record_of_format_1_is_taken_up(sandbox):
    sandbox.load(G := nx.complete_graph(4))
    sandbox.run(
        "CREATE (:LocalSpannerRun {format: 1, label: $label, key: 'osmid', property: 'kept', "
        "relationships: ['ROAD_SEGMENT'], directed: false, gamma: 0.03, k: 231, s: 67, seed: '0', "
        "token: $label, phase: 'marking', complete: false})",
        label=sandbox.label,
    )
    sandbox.run("MATCH (:L {osmid: 0})-[r]-() SET r.kept = true")
    assert mark_spanner(sandbox.oracle(), "kept") == nls.Summary(4, 6, 3)
    assert (sandbox.marks(), sandbox.record()["token"]) == (expected(G), sandbox.label)
    sandbox.run(
        "MATCH (run:LocalSpannerRun {label: $label}) SET run.format = 99", label=sandbox.label
    )
    with pytest.raises(SchemaError, match="format 99"):
        mark_spanner(sandbox.oracle(), "kept")


KILLED = """
import os, signal, sys
import nx_localspanner as nls
from neo4j_oracle import Neo4jOracle, mark_spanner
uri, label, target = sys.argv[1:]
auth = os.environ["NEO4J_USERNAME"], os.environ["NEO4J_PASSWORD"]
run = mark_spanner if target == "kept" else nls.write_spanner
run(Neo4jOracle.connect(uri, auth, label=label), target, eps=1, memory=200_000,
    progress=lambda done: done > 80 and os.kill(os.getpid(), signal.SIGKILL))
"""


def kill_midway(sandbox, target):
    command = [sys.executable, "-c", KILLED, sandbox.server.uri, sandbox.label, target]
    assert subprocess.run(command, env=sandbox.server.environment()).returncode == -signal.SIGKILL


def test_a_killed_client_resumes_its_marks(G, sandbox):
    kill_midway(sandbox, "kept")
    assert sandbox.record()["complete"] is False
    assert sandbox.marks()[1] > 0
    oracle = sandbox.oracle()
    summary, sent = requests_of(oracle, lambda: mark_spanner(oracle, "kept", eps=1))
    assert 0 < vertices_written(sent) < len(G) - 70
    assert sandbox.marks() == expected(G, eps=1)
    assert summary == nls.Summary(len(G), len(pairs_of(G)), len(sandbox.marks()[0]))


def test_a_killed_client_resumes_its_file(G, sandbox, tmp_path):
    kill_midway(sandbox, path := tmp_path / "h.csv")
    assert not path.exists()
    with pytest.warns(UserWarning, match="resuming"):
        nls.write_spanner(sandbox.oracle(), path, eps=1)
    H = nls.read_graph(path)
    assert (pairs_of(H), H.size()) == (expected(G, eps=1)[0], nls.local_spanner(G, eps=1).size())


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_workers(workers, G, sandbox):
    mark_spanner(sandbox.oracle(directed=True), "kept", **RULE, memory="1MB", workers=workers)
    assert sandbox.marks() == expected(G, **RULE)


@pytest.mark.parametrize("memory", [None, "100KB"])
def test_greedy_marks(memory, G, sandbox):
    oracle = sandbox.oracle(directed=True)
    mark_spanner(oracle, "kept", **GREEDY, memory=memory)
    assert sandbox.marks() == expected(G, **GREEDY)
    assert sandbox.record().items() >= {"format": 5, "rule": "greedy"}.items()
    assert "gamma" not in sandbox.record()
    with pytest.raises(nls.OptionError, match='"rule": "greedy"'):
        mark_spanner(oracle, "kept", **RULE)
    _, sent = requests_of(oracle, lambda: mark_spanner(oracle, "kept", **GREEDY, memory=memory))
    assert vertices_written(sent) == 0
    mark_spanner(oracle, "kept", **RULE, overwrite=True)
    with pytest.raises(nls.OptionError, match='"rule": "stretch"'):
        mark_spanner(oracle, "kept", **GREEDY)


def test_text_that_took_a_mark_s_place_is_never_overwritten(G, sandbox):
    oracle, edit = (
        sandbox.oracle(directed=True),
        "MATCH (:L)-[r]->() WHERE r.length = 2 SET r.kept = 'mine'",
    )
    texts = "MATCH (:L)-[r {kept: 'mine'}]->() RETURN count(r)"
    with pytest.raises(SchemaError, match="not Boolean"):  # even if it comes after the reading
        mark_spanner(oracle, "kept", **RULE, progress=lambda done: done or sandbox.run(edit))
    [[count]] = sandbox.run(texts)
    assert (count, sandbox.record()["complete"]) == (
        len([x for x in G.edges(data="length") if x[2] == 2]),
        False,
    )
    for overwrite in False, True:
        with pytest.raises(SchemaError, match="not Boolean"):
            mark_spanner(oracle, "kept", **RULE, overwrite=overwrite)
    assert unmark_spanner(oracle, "kept") == G.size() - count
    assert sandbox.run(texts) == [[count]]


@pytest.mark.parametrize("target", ["kept", "h.csv"])
@pytest.mark.sampled
def test_a_run_that_resumes_on_a_changed_graph_gives_one_spanner(target, G, sandbox, tmp_path):
    kill_midway(sandbox, target if target == "kept" else tmp_path / target)
    sandbox.run("MATCH (:L)-[r]->() WHERE r.length = 2 DELETE r")
    G.remove_edges_from([e[:3] for e in G.edges(keys=True, data="length") if e[3] == 2])
    if target == "kept":
        mark_spanner(sandbox.oracle(), "kept", eps=1)
        assert sandbox.marks() == expected(G, eps=1)
    else:
        with pytest.warns(UserWarning, match="the graph has changed"):
            nls.write_spanner(sandbox.oracle(), tmp_path / target, eps=1)
        assert pairs_of(nls.read_graph(tmp_path / target)) == expected(G, eps=1)[0]


def test_an_edge_that_comes_while_marks_are_written_is_noticed(G, sandbox):
    edit = "MATCH (a:L)-[]->(b:L) WITH a, b LIMIT 1 CREATE (a)-[:ROAD_SEGMENT]->(b)"
    with pytest.raises(nls.InconsistentGraphError, match="other edges than when they were read"):
        mark_spanner(sandbox.oracle(), "kept", progress=lambda done: done or sandbox.run(edit))
    assert sandbox.record()["complete"] is False


def test_unmarking_removes_one_run_and_nothing_else(G, sandbox):
    oracle = sandbox.oracle()
    sandbox.run("MATCH (:L)-[r]->() SET r.lit = true")
    before = everything_but_marks(sandbox)
    with pytest.raises(nls.OptionError, match="no run is recorded for 'lit'"):
        unmark_spanner(oracle, "lit")
    mark_spanner(oracle, "kept")
    assert unmark_spanner(oracle, "kept") == G.size()
    assert (sandbox.marks(), everything_but_marks(sandbox)) == ((set(), G.size()), before)
    assert (
        sandbox.run("MATCH (run:LocalSpannerRun {label: $label}) RETURN run", label=sandbox.label)
        == []
    )


def at_the_same_moment(monkeypatch, *runs):
    """Each run's result or error. All have found no record when the first one makes its own."""
    ready, real = threading.Barrier(len(runs), timeout=60), Record.begin_marking

    def begin_marking(*arguments):
        ready.wait()
        return real(*arguments)

    with monkeypatch.context() as patch, ThreadPoolExecutor(len(runs)) as pool:
        patch.setattr(Record, "begin_marking", begin_marking)
        return [done.exception() or done.result() for done in list(map(pool.submit, runs))]


def test_equal_runs_at_once_share_one_record(sandbox, monkeypatch):
    oracle = sandbox.load(G := town(5))
    for _ in range(200 if THOROUGH else 4):
        results = at_the_same_moment(monkeypatch, *[lambda: mark_spanner(oracle, "kept")] * 4)
        assert results == [nls.Summary(len(G), len(pairs_of(G)), len(expected(G)[0]))] * 4
        assert (sandbox.marks(), sandbox.record()["complete"]) == (expected(G), True)
        assert unmark_spanner(oracle, "kept") == G.size()


def test_of_two_different_runs_at_once_one_is_refused(sandbox, monkeypatch):
    oracle = sandbox.load(G := town(5))
    runs = (lambda: mark_spanner(oracle, "kept"), lambda: mark_spanner(oracle, "kept", **GREEDY))
    for _ in range(200 if THOROUGH else 3):
        results = at_the_same_moment(monkeypatch, *runs)
        [refusal] = [result for result in results if isinstance(result, Exception)]
        assert "other options" in str(refusal)
        winner = GREEDY if results[0] is refusal else {}
        assert (sandbox.marks(), sandbox.record()["complete"]) == (expected(G, **winner), True)
        unmark_spanner(oracle, "kept")


def test_marks_of_an_equal_run_that_began_during_the_reading(sandbox, monkeypatch):
    oracle = sandbox.load(G := town(5))
    real = Export.pages

    def pages(export):
        monkeypatch.undo()
        mark_spanner(sandbox.oracle(), "kept")
        return real(export)

    monkeypatch.setattr(Export, "pages", pages)
    mark_spanner(oracle, "kept")
    assert (sandbox.marks(), sandbox.record()["complete"]) == (expected(G), True)


def copy_the_record(sandbox, **changes):
    record = sandbox.records()[0] | {"token": f"another of {sandbox.label}"} | changes
    sandbox.run("CREATE (run:LocalSpannerRun) SET run = $record", record=record)


def test_two_records_that_an_earlier_release_left(G, sandbox):
    oracle = sandbox.oracle()
    mark_spanner(oracle, "kept")
    copy_the_record(sandbox)
    mark_spanner(oracle, "kept")
    assert (sandbox.marks(), sandbox.record()["complete"]) == (expected(G), True)
    copy_the_record(sandbox, seed="1")
    with pytest.raises(nls.OptionError, match="other options"):
        mark_spanner(oracle, "kept")
    assert unmark_spanner(oracle, "kept") == G.size()
    assert (sandbox.marks(), sandbox.records()) == ((set(), G.size()), [])


def test_the_claim_of_a_killed_run_blocks_nothing(G, sandbox):
    oracle = sandbox.oracle()
    mark_spanner(oracle, "kept")
    sandbox.run("MATCH (:L)-[r]->() REMOVE r.kept")
    claim = "MATCH (run:LocalSpannerRun {label: $label}) SET run.phase = 'claiming'"
    sandbox.run(claim, label=sandbox.label)
    mark_spanner(oracle, "kept", seed=3)
    assert (sandbox.marks(), sandbox.record()["seed"]) == (expected(G, seed=3), "3")
