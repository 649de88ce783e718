"""explain, estimate and draw."""

from itertools import pairwise

import networkx as nx
import pytest
from graphs import NEW_YORK, SMALL, THOROUGH, pairs_of, public_graph, town
from matplotlib.figure import Figure

import nx_localspanner as nls


@pytest.mark.parametrize(
    ("kind", "rule", "clauses"),
    [
        (nx.Graph, {}, {"tree-edge", "not-tree-edge", "smallest-rank", "not-smallest-rank"}),
        (nx.MultiDiGraph, {}, {"tree-edge", "no-detour", "has-detour"}),
        (nx.MultiDiGraph, {"rule": "stretch", "stretch": 2}, {"no-detour", "has-detour"}),
    ],
)
def test_explain(kind, rule, clauses):
    G = town(kind=kind)
    S, H = nls.LocalSpanner(G, params=SMALL, **rule), nls.local_spanner(G, params=SMALL, **rule)
    found = [S.explain(u, v) for u, v in G.edges()]
    assert {e.clause for e in found} == clauses | {"loop"}
    assert sum(e.cost.lists for e in found) > 0
    for e in found:
        assert e.kept == H.has_edge(*e.edge) == (" is kept" in str(e)) == (e.detour is None)
        assert e.parts == tuple(map(S.part, e.edge))
        if not e.kept:
            assert (e.detour[0], e.detour[-1]) == e.edge
            assert all(H.has_edge(*step) for step in pairwise(e.detour))
            if rule:
                assert nx.path_weight(H, e.detour, "length") == e.detour_length <= 2 * e.length


@pytest.mark.slow
@pytest.mark.parametrize("stretch", [None, 3])
@pytest.mark.parametrize("name", ["town", NEW_YORK])
def test_the_interval_covers_the_truth(name, stretch, record_property):
    if name == NEW_YORK and not THOROUGH:
        pytest.skip("this takes minutes; set NLS_THOROUGH=1")
    G = town(80) if name == "town" else public_graph(name)
    G = G.subgraph(max(nx.connected_components(G), key=len)).copy() if name == "town" else G
    truth = len(pairs_of(nls.local_spanner(G, stretch=stretch))) / len(G)
    S = nls.LocalSpanner(G, stretch=stretch, cache_size=10**7)
    trials = [S.estimate(seed=seed) for seed in range(100)]
    covered = sum(e.low <= truth <= e.high for e in trials)
    record_property("covered", covered)
    assert 89 <= covered <= 99
    assert sum(e.edges_per_vertex for e in trials) / 100 == pytest.approx(truth, abs=0.003)


def test_an_estimate_of_a_small_graph_is_exact():
    found = nls.LocalSpanner(nx.complete_graph(10)).estimate()
    assert found.low == found.high == pytest.approx(0.9)
    assert "exact" in str(found)
    assert nls.LocalSpanner(nx.Graph()).estimate().edges_per_vertex == 0


def test_an_estimate_of_a_trillion_vertices():
    found = nls.LocalSpanner(nls.GridOracle(10**6, 10**6)).estimate(50)
    assert (found.vertices, found.samples) == (10**12, 50)
    assert 1 < found.edges_per_vertex < 1.1


def drawn(G, **options):
    ax = nls.draw(G, Figure().add_subplot(), **options)
    ax.figure.draw_without_rendering()
    return ax, {collection.get_label(): collection for collection in ax.collections}


def test_a_picture_shows_the_spanner_at_the_vertices_coordinates():
    G = town()
    edge, S = next(iter(G.edges(list(G)[90]))), nls.LocalSpanner(G, params=SMALL)
    S.has_edge(*edge)
    _, layers = drawn(G, edge=edge, params=SMALL)
    at = {(data["x"], data["y"]): v for v, data in G.nodes(data=True)}
    kept, dropped = (
        {frozenset(at[tuple(point)] for point in line) for line in layers[name].get_segments()}
        for name in ("kept", "dropped")
    )
    assert kept == pairs_of(nls.local_spanner(G, params=SMALL))
    assert dropped == pairs_of(G) - kept
    assert len(layers["read"].get_offsets()) == S.stats.lists


def test_a_picture_of_a_huge_graph_is_a_region():
    _, layers = drawn(nls.GridOracle(10**6, 10**6), around=10**9 + 500, max_vertices=300)
    assert 250 < len(layers["kept"].get_segments()) < 400


def test_pictures_without_coordinates_keep_ids_as_text():
    G = nx.Graph([(r"$\nonsense$", "b"), ("b", "c"), ("d", "e")])
    ax, layers = drawn(G, edge=(r"$\nonsense$", "b"))
    assert "nonsense$" in ax.get_title()
    assert {text.get_text() for text in ax.texts} == set(G)
    assert not drawn(town())[0].texts
    assert len({tuple(p) for line in layers["kept"].get_segments() for p in line}) == 5
    assert drawn(nx.Graph())[1]["kept"].get_segments() == []
