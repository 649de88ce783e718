"""Size, stretch and locality on graphs of real size."""

import random
import statistics
from functools import cache

import networkx as nx
import pytest
import reference
from graphs import NEW_YORK, THOROUGH, pairs_of, public_graph
from scipy.sparse.csgraph import connected_components, dijkstra

import nx_localspanner as nls


@cache
def array_of(name):
    G = nx.grid_2d_graph(300, 300) if name == "grid" else public_graph(name, False)
    return nx.to_scipy_sparse_array(G, weight=None)


@pytest.mark.slow
@pytest.mark.parametrize("eps", [0.05, 0.1, 0.5])
@pytest.mark.parametrize("name", [NEW_YORK, "delaunay_n15.graph", "grid"])
def test_size_and_components(name, eps, record_property):
    A = array_of(name)
    sizes = []
    for seed in range(20):
        B = nls.local_spanner_array(A, eps=eps, seed=seed)
        assert connected_components(B)[0] == 1
        sizes.append(B.nnz / 2 / A.shape[0])
    record_property("most edges per vertex", max(sizes))
    assert max(sizes) <= 1 + eps


def test_an_expander_stays_connected_but_not_small():
    H = nls.local_spanner(nx.random_regular_graph(4, 20_000, seed=0))
    assert nx.is_connected(H)
    assert H.size() > 1.1 * len(H)


@pytest.mark.slow
@pytest.mark.parametrize("stretch", [3, 9])
@pytest.mark.parametrize(("name", "weight"), [(NEW_YORK, "weight"), ("delaunay_n15.graph", None)])
def test_the_stretch_rule_is_close_to_global_greedy(name, weight, stretch, record_property):
    if name == NEW_YORK and not THOROUGH:
        pytest.skip("the reference takes minutes here; set NLS_THOROUGH=1")
    G = public_graph(name, False)
    pairs = reference.arcs_by_pair(G, weight)
    greedy = len(reference.greedy(pairs, list(pairs), [], stretch, False))
    report = nls.check_spanner(
        G, nls.local_spanner(G, stretch=stretch, weight=weight), weight=weight
    )
    record_property("ours, greedy", (report.edges / len(G), greedy / len(G)))
    assert report.edges <= greedy + 0.1 * len(G)
    assert report.worst_stretch <= stretch


def test_one_way_streets_stay_routable():
    G = public_graph("lowermanhattan.graphml")
    H = nls.local_spanner(G, stretch=9, weight="length")
    strong = [set(map(frozenset, nx.strongly_connected_components(X))) for X in (G, H)]
    assert strong[0] == strong[1]
    assert max(map(len, strong[1])) == 2113
    assert len(pairs_of(H)) < 3840
    assert nls.check_spanner(G, H, weight="length").worst_stretch <= 9


@pytest.mark.slow
@pytest.mark.parametrize("stretch", [None, 3])
def test_a_change_stays_nearby(stretch, record_property):
    A = nx.to_scipy_sparse_array(nx.Graph(public_graph(NEW_YORK, False)))
    options = {"stretch": stretch, "weighted": bool(stretch)}
    before = nls.local_spanner_array(A, **options).astype(bool)
    tails, heads = A.nonzero()
    counts, farthest = [], 0
    for e in random.Random(0).sample(range(A.nnz), 100 if THOROUGH else 10):
        u, v, changed = tails[e], heads[e], A.copy()
        changed[u, v] = changed[v, u] = 0
        changed.eliminate_zeros()
        differs = nls.local_spanner_array(changed, **options).astype(bool) != before
        ends = [a for a, b in zip(*differs.nonzero(), strict=True) if {a, b} != {u, v}]
        hops = dijkstra(A, indices=[u, v], unweighted=True, limit=60, min_only=True)
        counts.append(len(ends) // 2)
        farthest = max([farthest, *hops[ends]])
    record_property("mean, most, hops", (statistics.fmean(counts), max(counts), float(farthest)))
    assert 0 < max(counts) < 200
    assert farthest < 60
