"""The methods of mending on many more graphs than a server could take, against the reference."""

import math
import random
from unittest.mock import patch

import networkx as nx
import pytest
from edits import KINDS, chain, edit, kept_arcs
from graphs import BACKBONE, GREEDY, PARTITIONED, SMALL, cases, pairs_of, town
from hypothesis import given
from hypothesis import strategies as st
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._core.options import check_options
from nx_localspanner._graph.gather import gather
from nx_localspanner._graph.oracles.convert import source_of
from nx_localspanner._graph.source import Wanted
from nx_localspanner._query import mending, reach_kernel
from nx_localspanner._query.mending import mend, needs_reach
from nx_localspanner._query.queries import oracle_and_rule
from nx_localspanner._rules.engine import Engine
from nx_localspanner._rules.partition import local as partition


def reaches_of(G, options, memory=10**9):
    graph = gather(source_of(nls.NetworkXOracle(G), Wanted()), memory)
    reaches = reach_kernel.find_reaches(graph, check_options(**options))
    return {v: float(reaches[graph.layout.place_of(graph.number_of(v))]) for v in G}


class InBulk(nls.NetworkXOracle):
    def read_many(self, *arguments, **options):
        raise AssertionError("a mending reads lists only with their marks")


class MarkedInMemory:
    """A NetworkX graph with marks and reaches, as a database would hold them."""

    def __init__(self, G, options):
        self.G, self.options, self.lists_read, self.requests = G, options, 0, 0
        self.rule = oracle_and_rule(G, check_options(**options))[1]
        self.marked = kept_arcs(G, **options)
        self.reaches = reaches_of(G, options) if needs_reach(self.rule) and G.size() else {}

    def read(self, request):
        self.requests += 1
        reply = nls.NetworkXOracle(self.G)._read_lists(request)
        self.lists_read += len(reply)
        return [self.with_marks(*lists.spans, lists) for lists in reply]

    def with_marks(self, v, lists):
        neighbors, _, outgoing = lists.entries
        leaves = outgoing or [True] * len(neighbors)
        arcs = [(v, w) if x else (w, v) for w, x in zip(neighbors, leaves, strict=True)]
        marks = [arc in self.marked for arc in arcs]
        return lists._replace(marks=marks, reaches={v: self.reaches.get(v, 0.0)})

    def mend(self, changed):
        G, oracle = self.G, InBulk(self.G)
        with patch.object(mending, "LEAST", math.inf):
            rows = mend(oracle, self.rule, self.read, 0, changed, [])
        for v, dropped, reach in rows:
            if reach is not None:
                self.reaches[v] = reach
            for w in set(nx.all_neighbors(G, v)) - {v}:
                arcs = {(v, w)} if needs_reach(self.rule) else {(v, w), (w, v)}
                self.marked = self.marked - arcs if w in {*dropped} else self.marked | arcs
        self.marked = {(u, v) for u, v in self.marked if G.has_edge(u, v)}
        assert self.marked == kept_arcs(G, **self.options)


def check_mending(G, options, draw, name, rounds=1, kinds=KINDS, **how):
    stored = MarkedInMemory(G, options)
    for _ in range(rounds):
        changed = []
        for _ in range(draw.randint(1, 3)):
            changed += edit(G, draw.choice(kinds), draw, name=name, **how) if G.size() else []
        stored.mend(list(dict.fromkeys(changed)))


@given(cases(PARTITIONED), st.randoms(use_true_random=True))
def test_every_answer_that_moves_is_mended(case, draw):
    check_mending(*case, draw, "w")


def test_an_edit_moves_answers_as_far_as_searches_reach():
    """With few centers many vertices are nearly remote, and an edit some hops away tips them."""
    for seed in range(60):
        options = {"params": nls.Parameters(0.02, 30, 3), "seed": seed}
        check_mending(town(seed=seed), options, random.Random(seed), "length")


@given(cases(["greedy"]), st.booleans(), st.booleans(), st.randoms(use_true_random=True))
def test_mending_by_reach(case, is_backbone, has_keep, draw):
    G, options = case
    if is_backbone:
        options = {"rule": "backbone", "weight": "w"}
    if has_keep:
        options["keep"] = "main"
        nx.set_edge_attributes(G, {e: draw.random() < 0.1 for e in G.edges}, "main")
    lengths = [0, 1, 0.1, 0.2, 30, *(x for *_, x in G.edges(data="w"))]
    check_mending(G, options, draw, "w", 4, [*KINDS, "force"], lengths=lengths)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("rule", [GREEDY, BACKBONE], ids=["greedy", "backbone"])
def test_a_long_edge_has_its_detour_far_from_both_ends(rule, kind):
    """The edge comes in a mending, which must raise the reaches all along the road."""
    G = nx.path_graph(41, kind)
    nx.set_edge_attributes(G, 1.0, "length")
    stored = MarkedInMemory(G, rule)
    G.add_edge(0, 40, length=20.0 if rule is GREEDY else 40.5)
    stored.mend([0, 40])
    assert (0, 40) not in stored.marked
    G.edges[20, 21]["length"] = 2.0
    stored.mend([20, 21])
    assert (0, 40) in stored.marked


def test_one_edit_flips_a_whole_chain():
    stored = MarkedInMemory(G := chain(60), GREEDY)
    before = pairs_of(stored.marked)
    G.remove_edge(0, 1)
    stored.mend([0, 1])
    assert before ^ pairs_of(stored.marked) == {frozenset((i, i + 1)) for i in range(60)}


@pytest.mark.parametrize("rule", [GREEDY, BACKBONE], ids=["greedy", "backbone"])
def test_a_long_edge_costs_nothing_to_edits_beyond_its_reach(rule):
    G = nx.path_graph(80)
    nx.set_edge_attributes(G, 1.0, "length")
    G.add_edge(0, 80, length=30.0)
    stored = MarkedInMemory(G, rule)
    G.edges[60, 61]["length"] = 2.0
    stored.mend([60, 61])
    assert stored.lists_read < 20


@pytest.mark.parametrize("memory", [10**9, 20_000], ids=["in memory", "in a store"])
@pytest.mark.parametrize("few", [0, 10**9], ids=["compiled", "interpreted"])
def test_the_reaches_of_a_full_run_are_the_smallest(few, memory, monkeypatch):
    G = town(12, kind=nx.MultiDiGraph)
    ends = list(G)
    G.add_edge(ends[3], ends[100], length=50.0)
    G.add_edge(ends[5], ends[90], length=500.0, main=True)
    monkeypatch.setattr(reach_kernel, "FEW_ENTRIES", few)
    monkeypatch.setattr(reach_kernel, "BATCH", 37)
    both_ways = nx.MultiGraph([(u, v, data) for u, v, data in G.edges(data=True)])
    distances = dict(nx.all_pairs_dijkstra_path_length(both_ways, weight="length"))
    expected = dict.fromkeys(G, 0.0)
    for u, v, data in G.edges(data=True):
        for end in (u, v) if u != v and "main" not in data else ():
            for x, distance in distances[end].items():
                expected[x] = max(expected[x], data["length"] - distance)
    with small_thresholds():
        found = reaches_of(G, GREEDY | {"keep": "main"}, memory)
    assert 0 < sum(map(bool, found.values())) < len(G)
    for v in G:  # where none is stored, the vertex's own pairs show it
        pairs = (edges.values() for w, edges in both_ways[v].items() if w != v)
        own = [min(0 if "main" in x else x["length"] for x in pair) for pair in pairs]
        assert not 0 < found[v] <= max(own, default=0)
        found[v] = found[v] or max(own, default=0)
    assert found == pytest.approx(expected, abs=1e-4)
    assert all(found[v] >= expected[v] for v in G)


@pytest.mark.parametrize("rule", [GREEDY, BACKBONE], ids=["greedy", "backbone"])
def test_a_new_light_edge_passes_on_its_neighbours_reach(rule):
    """Only the new vertex is named, so its neighbour starts no search of its own."""
    G = nx.path_graph(21)
    nx.set_edge_attributes(G, 1.0, "length")
    G.add_edge(0, "far", length=100.0)
    stored = MarkedInMemory(G, rule)
    G.add_edge(5, "new", length=1.0)
    stored.mend(["new"])
    assert stored.reaches.get("new") == pytest.approx(reaches_of(G, rule)["new"])


@pytest.mark.parametrize(
    "rule", [GREEDY, BACKBONE, {"params": SMALL}], ids=["greedy", "backbone", "size"]
)
def test_edits_that_are_far_apart_share_their_requests(rule):
    """Twenty copies of a town, each with the same edit, take about the requests of the dearest."""

    def requests(copies):
        G = nx.disjoint_union_all([town(6)] * copies)
        stored, size = MarkedInMemory(G, rule), len(G) // copies
        u, v = max(G.subgraph(range(size)).edges, key=lambda edge: G.edges[edge]["length"])
        edges = [(u + size * i, v + size * i) for i in range(copies)]
        G.remove_edges_from(edges)
        stored.mend([end for edge in edges for end in edge])
        return stored.requests

    assert 2 < requests(20) <= 4 * requests(1)


@pytest.mark.parametrize("seed", range(30))
def test_many_edits_whose_steps_come_out_of_order(seed):
    """Lists come one hop at a time, so late pairs are decided while earlier ones still wait."""
    G, draw = town(9, seed=seed, kind=[nx.Graph, nx.DiGraph][seed % 2]), random.Random(seed)
    stored = MarkedInMemory(G, GREEDY | {"stretch": 2 + seed % 5})
    stored.mend({v for _ in range(6) for v in edit(G, draw.choice(KINDS), draw)})


def test_it_is_known_how_far_each_search_for_a_center_reads():
    G = nx.Graph(town(12))
    oracle, rule = oracle_and_rule(G, check_options(params=nls.Parameters(0.05, 12, 4)))

    def read_by_its_search(local, v):
        local.parts.cells.find_center(v)
        return set(local.reader.cache.lists)

    def foreseen(local, v, distances):
        cells = local.parts.cells
        return {w for w in distances if partition._searches_as_far(cells, v, distances[w])}

    sizes = set()
    for v in G:
        read = Engine(oracle, rule).run(read_by_its_search, v)
        distances = nx.single_source_shortest_path_length(G, v)
        assert Engine(oracle, rule).run(foreseen, v, distances) == read
        sizes.add(len(read))
    assert len(sizes) > 5
