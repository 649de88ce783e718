"""The backbone rule, under which the two arcs of a pair may get different answers."""

import networkx as nx
import pytest
import reference
from graphs import pairs_of, town
from servers import requests_of, vertices_written

import nx_localspanner as nls
from neo4j_oracle import mark_spanner, unmark_spanner

BACKBONE = {"rule": "backbone", "weight": "length"}
each_class = pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])


def kept_edges(G):
    """With an entry for each parallel edge."""
    arcs = reference.backbone(G, "length")
    if G.is_directed():
        assert any(G.has_edge(v, u) and (v, u) not in arcs for u, v in arcs)
    return [edge for edge in G.edges() if edge in arcs]


@each_class
@pytest.mark.parametrize("fetch", ["ball", "list", "probe"])
@pytest.mark.sampled
def test_queries(kind, fetch, sandbox):
    sandbox.load(G := town(8, kind=kind))
    S = nls.LocalSpanner(sandbox.oracle(directed=G.is_directed(), fetch=fetch), **BACKBONE)
    edges = list(G.edges())
    answers = S.has_edges(edges)
    assert [edge for edge, kept in zip(edges, answers, strict=True) if kept] == kept_edges(G)


@each_class
@pytest.mark.parametrize("memory", [None, "50KB"])
def test_whole_builds_and_marks(kind, memory, sandbox):
    oracle = sandbox.load(G := town(12, kind=kind))
    expected = kept_edges(G)
    H = nls.local_spanner(oracle, **BACKBONE, memory=memory)
    assert H.size() == len(expected)
    assert all(H.has_edge(*edge) for edge in expected)

    summary = mark_spanner(oracle, "kept", **BACKBONE, memory=memory)
    assert summary == nls.Summary(len(G), len(pairs_of(G)), len(pairs_of(expected)))
    assert sandbox.marked_arcs() <= reference.backbone(G, "length")
    counts = sandbox.run("MATCH (:L)-[r]->() RETURN r.kept, count(*)")
    assert dict(counts) == {True: len(expected), False: G.size() - len(expected)}


def test_a_repeated_run_rights_one_arc_and_leaves_its_opposite(sandbox):
    G = nx.DiGraph()
    G.add_weighted_edges_from([(0, 1, 5), (1, 0, 5), (0, 2, 1), (2, 1, 1)], "length")
    oracle = sandbox.load(G)
    mark_spanner(oracle, "kept", **BACKBONE)
    assert sandbox.marked_arcs() == {(1, 0), (0, 2), (2, 1)}
    sandbox.run("MATCH (:L {osmid: 0})-[r]->({osmid: 1}) SET r.length = 2")  # a tie is kept
    _, sent = requests_of(oracle, lambda: mark_spanner(oracle, "kept", **BACKBONE))
    assert (sandbox.marked_arcs(), vertices_written(sent)) == (set(G.edges), 1)


def test_the_record(sandbox):
    oracle = sandbox.load(G := town(6, kind=nx.DiGraph))
    summary = mark_spanner(oracle, "kept", **BACKBONE)
    record = sandbox.record()
    assert record.items() >= {"format": 5, "rule": "backbone", "complete": True}.items()
    assert mark_spanner(oracle, "kept", **BACKBONE, seed=7, stretch=1) == summary
    with pytest.warns(UserWarning, match="not marked as mendable.*mendable=True"):
        assert mark_spanner(oracle, "kept", **BACKBONE, changed=[next(iter(G))]) == summary
    record = record | {key: sandbox.record()[key] for key in ("token", "completed_at")}
    with pytest.raises(nls.OptionError, match='"rule": "backbone"'):
        mark_spanner(oracle, "kept", rule="greedy", stretch=1, weight="length")
    assert sandbox.record() == record
    assert unmark_spanner(oracle, "kept") == G.size()
