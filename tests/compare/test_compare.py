"""check_spanner and detours, held to NetworkX's searches."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import reference
from graphs import GREEDY, cases, town
from hypothesis import given, settings
from scipy.sparse import csgraph

import nx_localspanner as nls
from nx_localspanner._core.compiler import jit
from nx_localspanner._search import routes_kernel
from nx_localspanner._tools import compare as routes


@pytest.fixture(params=["plain", "compiled"], scope="module")
def engine(request):
    """Small batches, threads and calls, and in plain Python hardly any free links."""
    with pytest.MonkeyPatch.context() as patch:
        is_plain = request.param == "plain"
        patch.setattr(routes, "is_compiled", lambda name: False)
        patch.setattr(routes, "plainly_if_sooner", lambda *x: is_plain and x[-1]())
        patch.setattr(routes, "BATCH", 7)
        patch.setattr(jit, "WORK_PER_THREAD", 30)
        patch.setattr(jit, "WORK_PER_CALL", 10)
        if is_plain:
            patch.setattr(routes_kernel, "FREE_LINKS", 3)
        yield request.param


def thinned(G):
    return nx.restricted_view(G, [], list(G.edges)[::3])


def lightest(G, u, v):
    edges = G[u][v].values() if G.is_multigraph() else [G[u][v]]
    return min(data["w"] for data in edges)


@settings(max_examples=80)
@given(cases())
def test_detours_are_networkx_s_shortest_paths(engine, case):
    G = case[0]
    H = thinned(G).copy()
    found = list(nls.detours(G, H, weight="w"))
    arcs = {arc: w for own in reference.arcs_by_pair(G, "w").values() for arc, w in own.items()}
    assert len(found) == len({d.edge for d in found})
    assert {d.edge: d.length for d in found} == {
        arc: length for arc, length in arcs.items() if not H.has_edge(*arc)
    }
    for d in found:
        if not nx.has_path(H, *d.edge):
            assert (d.path, d.detour_length) == (None, math.inf)
            continue
        assert (d.path[0], d.path[-1]) == d.edge
        total = 0.0
        for step in pairwise(d.path):
            total += lightest(H, *step)
        assert d.detour_length == total == pytest.approx(nx.dijkstra_path_length(H, *d.edge, "w"))


@settings(max_examples=60)
@given(cases())
def test_the_checker_s_distances_are_networkx_s(engine, case):
    G = case[0]
    H = thinned(G)
    distances = dict(nx.all_pairs_dijkstra_path_length(H.copy(), weight="w"))
    stretches = [1.0]
    for u, v, length in G.edges(data="w"):
        if (distance := distances[u].get(v, math.inf)) > length:
            stretches.append(distance / length if length else math.inf)
    assert nls.check_spanner(G, H, weight="w").worst_stretch == pytest.approx(max(stretches))


def test_the_checker_measures():
    G = nx.Graph([(0, 1, {"w": 1}), (1, 2, {"w": 5}), (0, 2, {"w": 2}), (3, 3)])
    report = nls.check_spanner(G, nx.path_graph(3), weight="w")
    assert report == nls.Report(4, 2, 3, 2, 2, 6, 8, 3, 5 / 3, (0, 2))
    assert "3 at worst" in str(report)
    assert nls.check_spanner(nx.Graph(), nx.Graph()) == nls.Report(0, 0, 0, 0, 0, 0, 0, 1, 1, None)


def test_the_checker_finds_faults():
    assert nls.check_spanner(nx.path_graph(3), nx.path_graph(2)).components == 2
    one_way = nls.check_spanner(nx.DiGraph([(0, 1), (1, 0)]), nx.DiGraph([(0, 1)]))
    assert (one_way.worst_stretch, one_way.worst_edge) == (math.inf, (1, 0))


@pytest.mark.parametrize("compare", [nls.check_spanner, nls.detours])
@pytest.mark.parametrize(
    ("G", "H", "error", "cause"),
    [
        (nx.path_graph(3), nx.cycle_graph(3), nls.NotAnEdgeError, r"the edge \(0, 2\)"),
        (nx.empty_graph(3), nx.path_graph(3), nls.NotAnEdgeError, r"the edge \(0, 1\)"),
        (nx.path_graph(3), nx.path_graph(4), nls.UnknownVertexError, "no vertex 3"),
        (nx.path_graph(3), nx.DiGraph(), nls.OptionError, "both be directed"),
        (nx.path_graph(3), np.eye(3), nls.OptionError, "two NetworkX graphs or two arrays"),
        (np.ones((3, 3)), np.eye(2), nls.OptionError, "the shape"),
        (np.ones((3, 2)), np.eye(3), nls.OptionError, "must be square"),
        (-np.ones((2, 2)), np.eye(2), nls.WeightError, "row 0 and column 1"),
    ],
)
def test_what_is_no_subgraph_is_refused_at_the_call(compare, G, H, error, cause):
    with pytest.raises(error, match=cause):
        compare(G, H)


def test_a_total_that_no_float_holds_is_infinite(engine):
    G = nx.cycle_graph(4)
    nx.set_edge_attributes(G, 1e308, "w")
    report = nls.check_spanner(G, nx.path_graph(4), weight="w")
    assert report.length == report.graph_length == math.inf


def test_ids_need_no_order():
    a, b, c = vertices = [frozenset([i]) for i in range(3)]
    [found] = nls.detours(nx.cycle_graph(vertices), nx.path_graph(vertices))
    assert found == ((a, c), 1, (a, b, c), 2)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_arrays_give_what_their_graphs_give(kind):
    G = nx.convert_node_labels_to_integers(town(kind=kind))
    for *_, data in G.edges(data=True):
        data["length"] += 1  # in a dense matrix, 0 is no edge
    H = nls.local_spanner(G, **GREEDY)
    A, B = (nx.to_scipy_sparse_array(graph, weight="length") for graph in (G, H))
    expected = nls.check_spanner(G, H, weight="length")
    for whole in A, A.toarray():
        report = nls.check_spanner(whole, B, weight="length")
        assert vars(report) | {"worst_edge": 0} == vars(expected) | {"worst_edge": 0}
        assert list(nls.detours(whole, B, weight=True)) == list(nls.detours(G, H, weight="length"))


def test_a_subgraph_may_be_one_triangle_of_a_symmetric_matrix():
    D = np.array([[0, 1, 2], [1, 0, 5], [2, 5, 0]])
    tree = csgraph.minimum_spanning_tree(D)
    assert list(nls.detours(D, tree, weight="weight")) == [((1, 2), 5, (1, 0, 2), 3)]
    assert nls.check_spanner(D, tree).worst_stretch == 1
    assert nls.check_spanner(D, tree, weight=None).worst_stretch == 2


@pytest.fixture
def pushes(monkeypatch):
    """An item for each vertex that a search queues."""
    found, real = [], routes_kernel.push.py_func
    monkeypatch.setattr(routes, "is_compiled", lambda name: False)
    monkeypatch.setattr(routes, "plainly_if_sooner", lambda *x: x[-1]())
    monkeypatch.setattr(routes_kernel, "FREE_LINKS", 5)
    monkeypatch.setattr(routes_kernel, "push", lambda *x: found.append(None) or real(*x))
    return found


def into_a_long_path(n):
    """Dropped arcs lead from a path, which leads far, to vertices that nothing else enters."""
    G = nx.path_graph(n, nx.DiGraph)
    H = G.copy()
    G.add_edges_from((v, -v - 1) for v in range(n))
    return G, H


def with_spanner(G):
    return G, nls.local_spanner(G, rule="greedy", stretch=3)


@pytest.mark.parametrize(
    "shape",
    [
        lambda n: (nx.wheel_graph(n), nx.star_graph(n - 1)),
        lambda n: with_spanner(nx.complete_bipartite_graph(2, n)),
        into_a_long_path,
    ],
)
def test_hubs_and_lost_routes_take_linear_work(shape, pushes):
    def work(n):
        pushes.clear()
        assert list(nls.detours(*shape(n)))
        return len(pushes)

    assert work(1000) < 20 * work(100)


def test_one_search_serves_all_of_a_tail_s_arcs(pushes):
    assert len(list(nls.detours(nx.complete_graph(40), nx.path_graph(40)))) == 741
    assert len(pushes) <= 40 * 40


def test_arrays_take_the_direction_that_their_spanner_was_built_with():
    points = np.random.default_rng(0).random((12, 2))
    D = np.hypot(*(points[:, None] - points).T)
    options = {"rule": "greedy", "stretch": 2, "weighted": True}
    whole = nls.local_spanner_array(D, **options)
    half = nls.local_spanner_array(np.triu(D), **options, directed=False)
    expected = nls.check_spanner(D, whole, weight="w")
    assert nls.check_spanner(np.triu(D), half, weight="w", directed=False) == expected
    found = list(nls.detours(np.triu(D), half, weight="w", directed=False))
    assert found == list(nls.detours(D, whole, weight="w"))
    assert {type(detour) for detour in found} == {nls.Detour}
    assert nls.check_spanner(D, half, weight="w", directed=True).worst_stretch == math.inf


@pytest.mark.parametrize("compare", [nls.check_spanner, nls.detours])
def test_a_networkx_graph_has_its_own_direction(compare):
    G = nx.path_graph(3)
    compare(G, G, directed=False)
    with pytest.raises(nls.OptionError, match="directed=True is for arrays"):
        compare(G, G, directed=True)


def test_a_labelled_matrix_gives_its_labels():
    import pandas as pd

    towns = ["Ash", "Birch", "Cedar"]
    D = pd.DataFrame([[0, 1, 2], [1, 0, 5], [2, 5, 0]], towns, towns)
    H = D.where(D < 5, 0)
    assert list(nls.detours(D, H, weight="km")) == [
        (("Birch", "Cedar"), 5, ("Birch", "Ash", "Cedar"), 3)
    ]
    with pytest.raises(nls.OptionError, match="the same labels"):
        nls.check_spanner(D, H.iloc[::-1, ::-1], weight="km")


def test_a_long_search_returns_to_python_often_so_that_ctrl_c_can_act(monkeypatch):
    calls, n = [], 300
    monkeypatch.setattr(routes, "is_compiled", lambda name: True)
    monkeypatch.setattr(jit, "WORK_PER_CALL", 1000)
    monkeypatch.setattr(routes, "search", lambda *x: calls.append(0) or routes_kernel.search(*x))
    G = nx.circulant_graph(n, [1, n // 2])  # each dropped edge's search goes round the ring
    assert nls.check_spanner(G, nx.cycle_graph(n)).worst_stretch == n // 2
    assert len(calls) >= n // 2 // 3
