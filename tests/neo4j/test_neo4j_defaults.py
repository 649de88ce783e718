"""With no options, a graph in Neo4j gets the spanner that suits it."""

from datetime import timedelta

import networkx as nx
import pytest
from graphs import SMALL, asked, pairs_of, public_graph, town
from neo4j import Transaction
from neo4j.exceptions import IncompleteCommit

import nx_localspanner as nls
from neo4j_oracle import SchemaError, _schema, load, mark_spanner
from neo4j_oracle._database import Neo4jDatabase


def strong_components(G):
    return set(map(frozenset, nx.strongly_connected_components(G)))


def forget_what_load_recorded(sandbox):
    sandbox.run("MATCH (g:LocalSpannerGraph {label: $label}) DELETE g", label=sandbox.label)


@pytest.mark.parametrize("is_recorded", [True, False])
@pytest.mark.sampled
def test_lower_manhattan_stays_routable(is_recorded, sandbox):
    G = public_graph("lowermanhattan.graphml")
    load(sandbox.driver, G, label=sandbox.label)
    if not is_recorded:
        forget_what_load_recorded(sandbox)
    mark_spanner(sandbox.oracle(), "kept")
    H = nx.create_empty_copy(G)
    H.add_edges_from(sandbox.marked_arcs())
    assert strong_components(H) == strong_components(G)
    assert round(len(pairs_of(H)) / len(H), 3) == 1.513
    for edge in list(G.edges())[::200]:
        assert nls.local_spanner_edge(sandbox.oracle(), edge) == H.has_edge(*edge)


@pytest.mark.parametrize(
    ("back", "directed"),
    [
        ([], False),
        ([(1, 0, 7)], False),
        ([(1, 0, 7), (2, 1, 7), (3, 2, 7)], True),
        ([(v + 1, v, 7) for v in range(40)], False),
        ([(v + 1, v, 7 + (v == 39)) for v in range(40)], True),
    ],
)
def test_the_first_vertices_decide_if_nothing_is_recorded(back, directed, sandbox):
    G = nx.DiGraph()
    G.add_weighted_edges_from([(v, v + 1, 7) for v in range(40)] + back)
    load(sandbox.driver, G, label=sandbox.label)
    assert (sandbox.oracle().directed, sandbox.oracle(directed=False).directed) == (True, False)
    forget_what_load_recorded(sandbox)
    assert sandbox.oracle().directed == directed


def test_one_way_streets_may_lie_beyond_those_vertices(sandbox, monkeypatch):
    monkeypatch.setattr(_schema, "SAMPLE", 5)
    G = nx.path_graph(20).to_directed()
    G.remove_edge(19, 18)
    load(sandbox.driver, G, label=sandbox.label)
    forget_what_load_recorded(sandbox)
    assert sandbox.oracle().directed


@pytest.mark.parametrize("as_weight", [float, str, lambda x: timedelta(hours=9 * x)])
def test_lengths_are_used_unasked(as_weight, sandbox):
    G = town()
    expected = pairs_of(nls.local_spanner(G, rule="greedy", stretch=2, weight="length"))
    for _, _, data in G.edges(data=True):
        data["length"] = as_weight(data["length"])
    oracle = sandbox.load(G)
    mark_spanner(oracle, "kept", stretch=2)
    assert sandbox.marks()[0] == asked(nls.LocalSpanner(oracle, stretch=2), G) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"params": SMALL, "seed": 2**70},
        {"rule": "stretch", "stretch": 2, "weight": None, "eps": 0.5},
        {"stretch": 2, "keep": {"name": ["road 3"]}},
        {"rule": "backbone"},
    ],
)
@pytest.mark.sampled
def test_options_that_are_left_out_come_from_the_record(options, sandbox):
    oracle = sandbox.load(G := town(kind=nx.DiGraph))
    mark_spanner(oracle, "kept", **options, mendable=True)
    for edge, is_mended in zip(sorted(sandbox.marked_arcs())[:2], [True, False], strict=True):
        sandbox.run("MATCH (:L {osmid: $e[0]})-[r]->(:L {osmid: $e[1]}) DELETE r", e=list(edge))
        G.remove_edge(*edge)
        mark_spanner(oracle, "kept", changed=edge if is_mended else None)
        assert sandbox.marked_arcs() == set(nls.local_spanner(G, **options).edges)


@pytest.mark.parametrize("changed", [None, []])
@pytest.mark.parametrize("was_directed", [False, True])
def test_marks_that_the_old_defaults_made_wrong_are_made_anew(was_directed, changed, sandbox):
    """Before format 5 the size rule kept the paper's pairs, and did not name itself."""
    sandbox.load(G := town(kind=nx.DiGraph))
    mark_spanner(sandbox.oracle(directed=False), "kept")
    as_released = "SET run.format = 1, run.rule = null, run.directed = $directed"
    sandbox.run(
        f"MATCH (run:LocalSpannerRun {{label: $label}}) {as_released}",
        label=sandbox.label,
        directed=was_directed,
    )
    expected = set(nls.local_spanner(G).edges)
    assert sandbox.marked_arcs() < expected
    mark_spanner(sandbox.oracle(), "kept", changed=changed)
    assert sandbox.marked_arcs() == expected
    assert sandbox.record().items() >= {"format": 5, "rule": "size", "directed": True}.items()


def test_a_load_that_would_replace_anything_needs_overwrite(sandbox):
    def roads(kind=nx.Graph, length=1, crs="EPSG:4326"):
        return kind([(1, 2, {"length": length})], crs=crs)

    load(sandbox.driver, roads(), label=sandbox.label)
    for other in roads(length=2), roads(crs="EPSG:3857"), roads(nx.DiGraph):
        with pytest.raises(SchemaError, match="overwrite=True"):
            load(sandbox.driver, other, label=sandbox.label)
    assert nx.utils.graphs_equal(nls.local_spanner(sandbox.oracle()), roads())
    load(
        sandbox.driver,
        other := roads(nx.DiGraph, 2, "EPSG:3857"),
        label=sandbox.label,
        overwrite=True,
    )
    assert nx.utils.graphs_equal(nls.local_spanner(sandbox.oracle()), other)


@pytest.mark.parametrize("is_lost", [False, True])
def test_on_change_hears_of_each_mark_once_though_a_commits_reply_is_lost(
    is_lost, sandbox, monkeypatch
):
    oracle, heard = sandbox.load(nx.MultiDiGraph([(1, 2), (1, 2), (2, 3)])), []
    real, faults = Transaction._commit, [IncompleteCommit("no reply")] * is_lost

    def commit(self):
        real(self)
        if faults:
            raise faults.pop()

    monkeypatch.setattr(Transaction, "_commit", commit)
    mark_spanner(oracle, "kept", on_change=heard.append)
    assert (sorted(heard), faults) == ([(1, 2, True), (1, 2, True), (2, 3, True)], [])


def test_a_mending_reads_again_if_an_edge_goes_while_it_is_read(sandbox, monkeypatch):
    oracle = sandbox.load(G := town())
    options = {"rule": "greedy", "stretch": 2, "weight": "length"}
    mark_spanner(oracle, "kept", **options, mendable=True)
    real, readings, v = Neo4jDatabase.read_in_bulk, [], next(iter(G))
    w = min(set(G[v]) - {v})  # the server lists in any order, and a loop's weight is never read

    def read(self, *arguments):
        readings.append(lists := real(self, *arguments))
        if len(readings) == 1:  # such an edge is still listed, but has no properties
            neighbors, weights, _ = lists[0].entries
            weights[neighbors.index(w, lists[0].spans[v].start)] = None
        return lists

    monkeypatch.setattr(Neo4jDatabase, "read_in_bulk", read)
    mark_spanner(oracle, "kept", **options, changed=[v])
    assert (sandbox.marks()[0], len(readings) > 1) == (
        pairs_of(nls.local_spanner(G, **options)),
        True,
    )


def test_zones_are_recorded(sandbox):
    G = nx.DiGraph(
        [(2, 1, {"length": 0}), (1, 3, {"length": 0}), (2, 3, {"length": 5})], first_thru_node=2
    )
    mark_spanner(sandbox.load(G), "kept", stretch=2)
    assert sandbox.marked_arcs() == set(G.edges)
