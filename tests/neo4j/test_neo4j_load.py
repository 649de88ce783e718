"""Loading loses nothing and doubles nothing."""

import datetime
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from graphs import town
from neo4j.spatial import WGS84Point
from neo4j.time import Duration

import nx_localspanner as nls
from neo4j_oracle import SchemaError, load
from neo4j_oracle._load import lease, rows


def stored(sandbox):
    found = sandbox.run("MATCH (a:L) RETURN a {.*}, [(a)-[r]->(b) | [b.osmid, r {.*}]]")
    return sorted((repr(sorted(a.items())), sorted(map(repr, edges))) for a, edges in found)


@pytest.mark.parametrize("memory", [None, 10])
def test_values_keep_their_types(memory, sandbox):
    values = {
        "point": WGS84Point((13.4, 52.5)),
        "points": [WGS84Point((1, 2))],
        "duration": Duration(months=1, seconds=2),
        "bytes": b"\0\xff",
        "date": datetime.date(2020, 2, 29),
    }
    load(sandbox.driver, [(1, 2, values)], nodes=[(1, values)], label=sandbox.label, memory=memory)
    [types] = sandbox.run("MATCH (:L)-[r]->() RETURN valueType(r.point), valueType(r.duration)")
    assert types == ["POINT NOT NULL", "DURATION NOT NULL"]
    H = nls.local_spanner(sandbox.oracle(), memory=memory)
    assert H[1][2] == H.nodes[1] == values


def test_a_parallel_index_of_one_s_own_is_kept(sandbox):
    edges = [(1, 2, {"parallel_index": 7}), (1, 2, {}), (1, 2, {}), (2, 3, {"parallel_index": "b"})]
    for _ in range(2):
        load(sandbox.driver, edges, label=sandbox.label)
    found = sandbox.run("MATCH (:L)-[r]->() RETURN r.parallel_index")
    assert sorted(map(repr, found)) == ["['b']", "[1]", "[7]", "[None]"]


@pytest.mark.parametrize(
    ("last", "error", "cause"),
    [
        ((1, 2, {"parallel_index": 7}), nls.OptionError, "same 'parallel_index'"),
        ((2, 2**80 + 1), nls.IdError, "cannot hold the id"),
        ((2, 3, {1: "a", "1": "b"}), nls.OptionError, "a name of its own"),
        ((2, 3, {"name": "\ud800"}), nls.OptionError, "not Unicode"),
        ("23", nls.OptionError, r"an edge is \(u, v\)"),
    ],
)
def test_a_fault_at_the_end_of_a_stream_writes_nothing(last, error, cause, sandbox, monkeypatch):
    monkeypatch.setattr(rows, "BATCH", 1)
    with pytest.raises(error, match=cause):
        load(sandbox.driver, iter([(1, 2, {"parallel_index": 7}), last]), label=sandbox.label)
    assert stored(sandbox) == []


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ([(1, 2, {"km": 9}), (3, 4)], "1 of its vertices and edges would lose their values"),
        ([(1, 2, {"km": 9}), (2, 3), (3, 4)], "would lose their values"),
        ([(2, 1, {"km": 5})], "doubled, the other way round"),
        ([("1", "x")], "its vertex 1 would be confused with '1'"),
    ],
)
def test_another_graph_under_the_same_label(other, cause, sandbox):
    load(sandbox.driver, [(1, 2, {"km": 5}), (2, 3)], label=sandbox.label)
    before = stored(sandbox)
    with pytest.raises(SchemaError, match=f"{cause}.*overwrite"):
        load(sandbox.driver, other, label=sandbox.label)
    assert stored(sandbox) == before
    load(sandbox.driver, other, label=sandbox.label, overwrite=True)
    assert stored(sandbox) != before


def test_the_same_edges_are_updated_and_others_added_with_a_word(sandbox):
    load(sandbox.driver, [(1, 2, {"km": 5})], label=sandbox.label)
    with pytest.warns(UserWarning, match="1 vertices and edges get new values"):
        load(sandbox.driver, [(1, 2, {"km": 6})], label=sandbox.label)
    with pytest.warns(UserWarning, match="added to the 1 other edges"):
        load(sandbox.driver, [(2, 3, {"km": 7})], label=sandbox.label)
    assert sandbox.run("MATCH (:L)-[r]->() RETURN r.km ORDER BY r.km") == [[6], [7]]


def test_loads_at_once_take_turns(sandbox, monkeypatch):
    monkeypatch.setattr(rows, "BATCH", 100)
    G = town(25, kind=nx.MultiDiGraph)
    with ThreadPoolExecutor(3) as pool:
        assert (
            list(pool.map(lambda _: load(sandbox.driver, G, label=sandbox.label), "abc"))
            == [G.size()] * 3
        )
    assert sandbox.run("MATCH (:L)-[r]->() RETURN count(r)") == [[G.size()]]
    assert (
        sandbox.run("MATCH (x:LocalSpannerLoad {label: $label}) RETURN x", label=sandbox.label)
        == []
    )


def test_a_load_that_was_killed_is_taken_over(sandbox, monkeypatch):
    monkeypatch.setattr(rows, "BATCH", 100)
    monkeypatch.setattr(lease, "STALE", 0.5)
    G = town(kind=nx.MultiDiGraph)
    with pytest.raises(nls.LocalSpannerError, match="has taken over"):
        load(sandbox.driver, G, label=sandbox.label, progress=lambda _: sandbox.load(G))
    assert sandbox.run("MATCH (:L)-[r]->() RETURN count(r)") == [[G.size()]]


def test_a_batch_whose_answer_was_lost_is_not_written_twice(sandbox, monkeypatch):
    real = lease.Runner.write
    monkeypatch.setattr(lease.Runner, "write", lambda *x, **k: [real(*x, **k), real(*x, **k)][1])
    sandbox.load(G := town())
    assert sandbox.run("MATCH (:L)-[r]->() RETURN count(r)") == [[G.size()]]
