"""The back end, the lazy view, and OSMnx."""

import copy
import math
import warnings
from functools import partial

import networkx as nx
import numpy as np
import pytest
import reference
from graphs import SMALL, data_file, pairs_of, town
from networkx.algorithms.tests import test_sparsifiers as theirs

import nx_localspanner as nls
from nx_localspanner._api import backend as _backend

spanner = partial(nx.spanner, backend="localspanner")


@pytest.mark.parametrize("name", [name for name in dir(theirs) if name.startswith("test_")])
def test_networkx_s_own(name, monkeypatch):
    calls, real = [], _backend.check_options
    monkeypatch.setattr(_backend, "check_options", lambda **x: calls.append(x) or real(**x))
    monkeypatch.setattr(nx, "spanner", spanner)
    getattr(theirs, name)()
    assert calls


def test_the_back_end_is_registered_and_thins_roads():
    assert "localspanner" in nx.spanner.backends
    assert "localspanner" in nx.spanner.__doc__
    G = town(20)
    with warnings.catch_warnings(action="error"):
        first, again, other = (spanner(G, 3, "length", seed) for seed in (1, 1, 2))
    assert pairs_of(first) == pairs_of(again) != pairs_of(other)
    assert first.size() < 0.9 * G.size()
    assert nls.check_spanner(G, first, weight="length").worst_stretch <= 3


@pytest.mark.parametrize("seed", [None, np.random.default_rng(0), np.random.RandomState(0)])
def test_the_back_end_takes_any_node_and_any_generator(seed):
    G = nx.relabel_nodes(nx.complete_graph(9), lambda _: object())
    assert spanner(G, math.inf, seed=seed).size() == 8


def test_the_back_end_keeps_the_size_promise_far_from_planar():
    G = nx.random_regular_graph(20, 6000, seed=0)
    assert spanner(G, 15, seed=0).size() <= len(G) ** (1 + 1 / 8) + len(G)


def test_the_back_end_takes_the_greedy_rule():
    G = town()
    nx.set_edge_attributes(G, {edge: 1 + i * i % 1009 for i, edge in enumerate(G.edges)}, "length")
    assert pairs_of(spanner(G, 3, "length", rule="greedy")) == reference.greedy_spanner(
        G, 3, "length"
    )


def test_the_back_end_refuses_what_networkx_does():
    with pytest.raises(nx.NetworkXNotImplemented):
        spanner(nx.DiGraph([(0, 1)]), 3)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_the_view_equals_the_whole_spanner(kind):
    G, options = town(kind=kind), {"stretch": 2, "weight": "length", "params": SMALL}
    G.graph["crs"] = "epsg:4326"
    view, H = nls.LocalSpanner(G, **options).view(), nls.local_spanner(G, **options)
    assert view.graph == G.graph
    assert (len(view), view.is_directed()) == (len(G), G.is_directed())
    assert set(view.copy().to_directed().edges) == set(H.to_directed().edges())
    assert {v: dict(data) for v, data in view.nodes(data=True)} == dict(G.nodes(data=True))
    start = max(H, key=H.degree)
    distances = partial(nx.single_source_dijkstra_path_length, source=start, weight="length")
    assert distances(view) == distances(H)
    if G.is_directed():
        assert distances(view.reverse(copy=False)) == distances(H.reverse())
    with pytest.raises(nx.NetworkXError, match="Frozen"):
        view.add_edge(1, 2)


def test_routes_on_the_view_read_only_what_they_touch():
    S = nls.LocalSpanner(nls.GridOracle(10**6, 10**6), stretch=3)
    view, s = S.view(), 5 * 10**11 + 500
    assert "view" in str(view)
    assert S.stats.lists == 0
    for route in nx.shortest_path, nx.astar_path:
        assert 11 <= len(route(view, s, s + 10)) <= 31
    assert S.stats.lists < 10_000


def test_osmnx_plots_and_routes_on_the_result(tmp_path):
    import osmnx as ox

    G = ox.load_graphml(data_file("piedmont.graphml"))
    H = nls.local_spanner(G, stretch=3, weight="length")
    assert H.size() < G.size()
    s, *_, t = sorted(max(nx.strongly_connected_components(G), key=len))
    route = ox.shortest_path(H, s, t)
    length = ox.routing.route_to_gdf(H, route)["length"].sum()
    assert length <= 3 * nx.shortest_path_length(G, s, t, "length")
    _, ax = ox.plot_graph_route(H, route, show=False, close=True)
    assert len(ax.collections[0].get_paths()) == H.size()

    # And through files: read as text, written by us, and loaded by OSMnx.
    stored = nls.read_graph(data_file("piedmont.graphml"))
    nls.write_spanner(stored, tmp_path / "out.graphml", stretch=3, weight="length")
    assert sorted(ox.load_graphml(tmp_path / "out.graphml").edges()) == sorted(H.edges())


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("cache_size", [0, 1000])
def test_an_algorithm_that_turns_the_weights_round_in_place(kind, cache_size):
    G = town(6, kind=kind)
    before = copy.deepcopy(G)
    view = nls.LocalSpanner(G, stretch=2, cache_size=cache_size).view()
    H = nls.local_spanner(G, stretch=2)
    found, expected = (nx.minimum_branching(X, "length") for X in (view, H))
    assert found.size("length") == expected.size("length")
    assert view.size("length") == H.size("length")
    assert nx.utils.graphs_equal(G, before)
