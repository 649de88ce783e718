"""What is particular to the greedy rule. test_definition.py holds it to the reference."""

import json
import random
import statistics
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import reference
from graphs import GREEDY, NEW_YORK, SMALL, asked, cases, pairs_of, public_graph, town
from hypothesis import given
from scipy.spatial import Delaunay

import nx_localspanner as nls
from nx_localspanner._rules.greedy import rule as greedy
from nx_localspanner._search import plain

HUBS = [nx.wheel_graph, lambda m: nx.complete_bipartite_graph(2, m)]


def cold_lists(G, edges, **options):
    def lists(edge):
        S = nls.LocalSpanner(G, rule="greedy", **options)
        S.has_edge(*edge)
        return S.stats.lists

    return statistics.fmean(map(lists, edges))


def ladder(rungs):
    G = nx.ladder_graph(rungs)
    nx.set_edge_attributes(G, 1.0, "w")
    nx.set_edge_attributes(G, {(i, rungs + i): 10 + i / rungs for i in range(rungs)}, "w")
    return G


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rule": "greedy"}, "greedy rule needs a stretch"),
        ({"rule": "stretch"}, "stretch rule needs a stretch"),
        ({"rule": "size", "stretch": 3}, "size rule takes no stretch"),
        ({"rule": "Greedy", "stretch": 3}, "'greedy', 'backbone', not 'Greedy'"),
    ],
)
def test_a_rule_must_suit_its_options(options, cause):
    with pytest.raises(nls.OptionError, match=cause):
        nls.local_spanner_edge(nx.path_graph(2), (0, 1), **options)


def test_it_has_no_partition():
    G = town()
    S = nls.LocalSpanner(G, **GREEDY)
    v = next(iter(G))
    for ask in S.part, S.is_center, lambda _: S.params, lambda _: nls.message_passing(G, **GREEDY):
        with pytest.raises(nls.OptionError, match="no meaning under the greedy rule"):
            ask(v)
    assert asked(nls.LocalSpanner(G, eps=2, params=SMALL, **GREEDY), G) == asked(S, G)
    assert repr(S) == "<LocalSpanner rule='greedy', stretch=2.0, weight='length', seed=0>"


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_explanations_views_and_estimates(kind):
    G = town(kind=kind)
    S, H = nls.LocalSpanner(G, **GREEDY), nls.local_spanner(G, **GREEDY)
    found = [S.explain(u, v) for u, v in G.edges() if u != v]
    assert {(e.kept, e.clause) for e in found} == {(True, "no-detour"), (False, "has-detour")}
    for e in found:
        assert (e.kept, e.parts, "parts" in str(e)) == (H.has_edge(*e.edge), None, False)
        assert e.detour == nls.LocalSpanner(G, **GREEDY).explain(*e.edge).detour
        if not e.kept:
            assert (e.detour[0], e.detour[-1]) == e.edge
            assert nx.path_weight(H, e.detour, "length") == e.detour_length <= 2 * e.length
    assert pairs_of(S.view()) == pairs_of(H)
    assert S.estimate().edges_per_vertex == pytest.approx(len(pairs_of(H)) / len(G))


@given(cases(["greedy"]))
def test_the_shortcut_at_hubs_changes_no_answer(case):
    G, options = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(greedy, "HUB", 2)
        assert asked(nls.LocalSpanner(G, **options), G) == reference.spanner(G, **options)


@pytest.mark.parametrize("engine", ["local", "array"])
def test_lengths_are_summed_from_the_tail(engine):
    """(0.1 + 0.2) + 0.3 is above 0.6 in float64, and (0.3 + 0.2) + 0.1 is not."""
    for lengths, is_kept in ([0.1, 0.2, 0.3], True), ([0.3, 0.2, 0.1], False):
        G = nx.Graph([(0, 3, {"w": 0.6})])
        G.add_weighted_edges_from(((i, i + 1, x) for i, x in enumerate(lengths)), "w")
        H = nls.local_spanner(G, rule="greedy", stretch=1, weight="w", engine=engine)
        assert H.has_edge(0, 3) == is_kept


def test_a_ladder_whose_rungs_grow_heavier():
    G, options = ladder(5000), {"rule": "greedy", "stretch": 3, "weight": "w"}
    expected = reference.spanner(G, **options)
    S = nls.LocalSpanner(G, **options)
    rungs = [(i, 5000 + i) for i in range(4999, 4980, -1)]
    assert pairs_of(e for e in rungs if S.has_edge(*e)) == expected & pairs_of(rungs) != set()
    assert S.stats.lists > 9000
    assert pairs_of(nls.local_spanner(G, engine="array", **options)) == expected
    with pytest.raises(nls.BudgetError, match="choose the stretch rule"):
        nls.local_spanner_edge(G, rungs[0], budget=1000, **options)


@pytest.mark.parametrize("weight", [None, "w"])
@pytest.mark.parametrize("shape", HUBS)
@pytest.mark.sampled
def test_work_at_a_hub_grows_with_its_degree(shape, weight, monkeypatch):
    steps, real = [], greedy._seen_from
    monkeypatch.setattr(greedy, "_seen_from", lambda *x: steps.append(None) or real(*x))

    def work(m):
        G, draw = shape(m), random.Random(0)
        nx.set_edge_attributes(G, {edge: draw.uniform(1, 2) for edge in G.edges}, "w")
        options = {"rule": "greedy", "stretch": 3, "weight": weight}
        steps.clear()
        kept = asked(nls.LocalSpanner(G, **options), G)
        assert kept == pairs_of(nls.local_spanner(G, engine="array", **options))
        assert m > 400 or kept == reference.spanner(G, **options)
        return len(steps)

    assert work(4000) < 20 * work(400)


@pytest.mark.parametrize(("stretch", "most"), [(3, 8), (9, 20)])
def test_lists_on_new_york(stretch, most):
    G = public_graph(NEW_YORK, False)
    edges = random.Random(0).sample(list(G.edges()), 3000)
    assert cold_lists(G, edges, stretch=stretch, weight="weight") <= most


def test_lists_stay_level_on_a_grid():
    def mean(side):
        starts = random.Random(0).choices(range(side * (side - 1)), k=1500)
        return cold_lists(nls.GridOracle(side, side), [(v, v + side) for v in starts], stretch=3)

    assert mean(10**6) == pytest.approx(mean(10**2), rel=0.1)


def triangulation(seed):
    points = np.random.default_rng(seed).random((2000, 2))
    sides = {
        side for a, b, c in Delaunay(points).simplices.tolist() for side in pairwise([a, b, c, a])
    }
    return nx.Graph((u, v, {"w": float(np.hypot(*(points[u] - points[v])))}) for u, v in sides)


@pytest.mark.parametrize("stretch", [1.5, 2, 3, 9])
@pytest.mark.parametrize("name", [0, 1, "delaunay_n15.graph"])
def test_the_planar_bounds(name, stretch):
    G, weight = (public_graph(name), None) if isinstance(name, str) else (triangulation(name), "w")
    H = nls.local_spanner(G, rule="greedy", stretch=stretch, weight=weight, engine="array")
    assert H.size() <= (1 + 2 / int(stretch)) * len(G)
    assert H.size(weight) <= (1 + 2 / (stretch - 1)) * nx.minimum_spanning_tree(G, "w").size(weight)
    assert nx.is_connected(H)


def test_its_record(tmp_path):
    nls.write_spanner(town(), tmp_path / "h.graphml", **GREEDY)
    record = json.loads(nls.read_graph(tmp_path / "h.graphml").graph["localspanner"])
    assert record == {"format": 5, "directed": False, "seed": 0} | GREEDY


def test_the_search_returns_a_path_within_its_limit():
    G = town()
    links = plain.Links(lambda v: [(w, (d["length"],) * 2) for w, d in G[v].items()], G.degree)
    s = max(G, key=G.degree)
    for t, best in list(nx.single_source_dijkstra_path_length(G, s, weight="length").items())[1:]:
        assert nx.path_weight(G, plain.path_within(links, s, t, best), "length") == best
        assert plain.path_within(links, s, t, best - 0.5) is None
