"""contract, held to NetworkX's distances and to a plain definition."""

import math
import random
from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import shapely
from graphs import data_file, public_graph
from hypothesis import given, settings
from hypothesis import strategies as st

import nx_localspanner as nls
from nx_localspanner._core.compiler import compiling
from nx_localspanner._tools.contract import chains_kernel

KINDS = nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph


@pytest.fixture(params=["plain", "compiled"], scope="module")
def engine(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling, "is_compiled", lambda name: False)
        patch.setattr(chains_kernel, "WORTH_COMPILING", 10**9 if request.param == "plain" else -1)
        yield request.param


@st.composite
def networks(draw):
    """Streets of several edges between a few junctions, with rings, loops and parallel edges."""
    rng = random.Random(draw(st.integers(0, 2**32)))
    H, junctions = draw(st.sampled_from(KINDS))(), rng.randint(1, 9)
    lengths = rng.choice([[1], [0, 1, 2], range(1, 50), [0.1, 0.2, 0.7], [1, 2, math.inf]])
    ids = iter(rng.sample([*range(-90, 90), *"abcdefghijklmnopqrstuvwxyz"], 200))
    H.add_nodes_from(ends := [next(ids) for _ in range(junctions)])
    for _ in range(rng.randint(0, 2 * junctions)):
        street = [
            rng.choice(ends),
            *(next(ids) for _ in range(rng.randint(0, 4))),
            rng.choice(ends),
        ]
        is_two_way = H.is_directed() and rng.random() < 0.6
        for u, v in pairwise(street):
            for tail, head, chance in (
                (u, v, 0.95),
                (v, u, 0.9 * is_two_way),
                (u, v, 0.15),
                (u, u, 0.03),
            ):
                if rng.random() < chance:
                    H.add_edge(tail, head, length=rng.choice(lengths), name=rng.choice("AAAB"))
    for v in H:
        H.nodes[v].update(x=rng.random(), y=rng.random())
    return H, rng.choice([None, rng.sample(list(H), min(len(H), rng.randint(0, 5)))])


def neighbors_of(G, v):
    return set(nx.all_neighbors(G, v)) - {v}


def passes_on(G, v):
    if len(neighbors_of(G, v)) != 2 or G.has_edge(v, v):
        return False
    a, b = neighbors_of(G, v)
    return G.has_edge(a, v) == G.has_edge(v, b) and G.has_edge(b, v) == G.has_edge(v, a)


def lightest(G, u, v):
    return min(data["length"] for data in (G[u][v].values() if G.is_multigraph() else [G[u][v]]))


def by_id(v):
    return isinstance(v, str), v


def plain_definition(H, terminals):
    """The contraction, with no attribute but the length."""
    G = (nx.MultiDiGraph if H.is_directed() else nx.MultiGraph)(H)
    if terminals is None:
        going = {v for v in G if passes_on(G, v)}
        rings = [x for x in nx.connected_components(G.to_undirected()) if x <= going]
        going -= {min(ring, key=by_id) for ring in rings}
        C = G.subgraph(set(G) - going).copy()
        for v in list(C):
            for path in ([v, w] for w in G[v] if w in going):
                while path[-1] in going:
                    path += neighbors_of(G, path[-1]) - {path[-2]}
                if G.is_directed() or list(map(by_id, path)) <= list(map(by_id, path[::-1])):
                    C.add_edge(v, path[-1], length=sum(lightest(G, *x) for x in pairwise(path)))
        return C
    G.remove_edges_from(list(nx.selfloop_edges(G, keys=True)))

    def can_go(v):
        return v not in terminals and (len(neighbors_of(G, v)) < 2 or passes_on(G, v))

    while (v := next(filter(can_go, G), None)) is not None:
        if passes_on(G, v):
            a, b = neighbors_of(G, v)
            for tail, head in [(a, b), (b, a)][: 1 + G.is_directed()]:
                if G.has_edge(tail, v):
                    G.add_edge(tail, head, length=lightest(G, tail, v) + lightest(G, v, head))
        G.remove_node(v)
    return G


def edges_of(C):
    ends = tuple if C.is_directed() else frozenset
    return Counter((ends((u, v)), round(float(w), 9)) for u, v, w in C.edges(data="length"))


@settings(max_examples=250)
@given(networks())
def test_it_is_the_plain_definition_and_keeps_all_distances(engine, network):
    H, terminals = network
    C, expected = nls.contract(H, terminals=terminals), plain_definition(H, terminals)
    assert type(C) is type(expected)
    assert dict(C.nodes(data=True)) == {v: H.nodes[v] for v in expected}
    assert edges_of(C) == edges_of(expected)
    for v in C:
        whole = nx.single_source_dijkstra_path_length(H, v, weight="length")
        found = nx.single_source_dijkstra_path_length(C, v, weight="length")
        assert found == pytest.approx({w: whole[w] for w in C if w in whole})
    simple = nx.DiGraph(C) if C.is_directed() else nx.Graph(C)
    assert all(length == lightest(C, u, v) for u, v, length in simple.edges(data="length"))
    for u, v, data in C.edges(data=True):
        path = data["path"]
        assert (path[0], path[-1]) == (u, v)
        assert list(data["geometry"].coords) == [(H.nodes[w]["x"], H.nodes[w]["y"]) for w in path]
        if len(path) > 2:
            assert data["length"] == pytest.approx(sum(lightest(H, *x) for x in pairwise(path)))


@settings(max_examples=150)
@given(networks(), st.randoms(use_true_random=False))
def test_the_order_of_the_edges_does_not_matter(engine, network, rng):
    H, terminals = network
    vertices, edges = list(H.nodes(data=True)), list(H.edges(data=True))
    rng = random.Random(rng.getrandbits(32))
    shuffled = type(H)()
    shuffled.add_nodes_from(rng.sample(vertices, len(vertices)))
    shuffled.add_edges_from(rng.sample(edges, len(edges)))
    C, other = (nls.contract(graph, terminals=terminals) for graph in (H, shuffled))
    assert list(C) == list(other)
    assert list(C.edges(keys=True, data=True)) == list(other.edges(keys=True, data=True))


def street(*pieces, kind=nx.Graph):
    """A path from 0, with these attributes on its edges."""
    return kind([(i, i + 1, {"length": 1} | piece) for i, piece in enumerate(pieces)])


def only_edge(H, **options):
    [(_, _, data)] = nls.contract(H, **options).edges(data=True)
    return data


def test_a_vertex_stays_where_a_one_way_street_begins_or_ends():
    H = street(*[{}] * 6, kind=nx.DiGraph)
    H.add_edges_from([(1, 0), (2, 1), (5, 4), (6, 5)], length=1)
    paths = [path for *_, path in nls.contract(H).edges(data="path")]
    assert paths == [[0, 1, 2], [2, 1, 0], [2, 3, 4], [4, 5, 6], [6, 5, 4]]


def test_labels_that_differ_are_listed_once_each():
    same = {"highway": "primary", "speed_kph": 50, "lanes": np.array([1, 2])}
    H = street(
        same | {"name": "A", "bridge": "yes", "osmid": [1, 2]},
        same | {"name": "B", "osmid": 2},
        same | {"name": "A", "osmid": 3, "bridge": math.nan},
    )
    H.graph["crs"] = "epsg:4326"
    data = only_edge(H)
    assert list(data.pop("lanes")) == [1, 2]
    assert data == {
        "length": 3, "highway": "primary", "speed_kph": 50, "name": ["A", "B"], "bridge": "yes",
        "osmid": [1, 2, 3], "path": [0, 1, 2, 3],
    }  # fmt: skip
    assert nls.contract(H).graph == H.graph
    assert (len(H), H[0][1].keys()) == (4, {"length", "name", "bridge", "osmid", *same})


def test_other_numbers_are_listed_for_each_piece_or_summed():
    H = street({"minutes": 1, "toll": 2}, {"minutes": 1}, {"minutes": 1, "toll": 0.5})
    assert only_edge(H).items() >= {"minutes": [1, 1, 1], "toll": [2, None, 0.5]}.items()
    assert only_edge(H, sums=["minutes"])["minutes"] == 3


def test_osmnx_takes_the_result(tmp_path):
    import osmnx as ox

    C = nls.contract(nls.local_spanner(ox.load_graphml(data_file("piedmont.graphml")), stretch=3))
    assert len(ox.convert.to_undirected(C)) == ox.basic_stats(C)["n"] == len(C)
    ox.save_graph_geopackage(C, tmp_path / "c.gpkg")


def test_lengths_and_times_are_summed_though_they_agree():
    H = street(*[{"length": "1.5", "travel_time": 4, "toll": 2}] * 2)
    assert only_edge(H, weight="toll") == {
        "length": 3,
        "travel_time": 8,
        "toll": 4,
        "path": [0, 1, 2],
    }
    del H[0][1]["travel_time"]
    assert only_edge(H, weight=None) == {
        "length": 3,
        "toll": [2, 2],
        "weight": 2,
        "path": [0, 1, 2],
    }


BENDS = [(0, 0), (1, 1), (2, 0), (3, 1), (4, 0), (5, 1), (6, 0)]


@pytest.mark.parametrize("form", [lambda x: x, shapely.to_wkt, shapely.to_wkb])
@pytest.mark.parametrize("has_locations", [True, False])
@pytest.mark.parametrize("turns", [(1, 1, 1), (-1, 1, -1), (1, -1, -1)])
def test_lines_are_merged_whichever_way_they_run(form, has_locations, turns):
    lines = [shapely.LineString(BENDS[2 * i : 2 * i + 3][::turn]) for i, turn in enumerate(turns)]
    H = street(*({"geom": form(line)} for line in lines))
    if has_locations:
        nx.set_node_attributes(H, {v: BENDS[2 * v] for v in H}, "pos")
    data = only_edge(H)
    line = data["geometry"]
    assert (list(line.coords), "geom" in data) == (BENDS, False)


def test_a_piece_without_a_line_is_straight_and_heights_stay():
    H = street({"geometry": shapely.LineString([(0, 0, 5), (1, 1, 6), (2, 0, 7)])}, {})
    assert list(only_edge(H)["geometry"].coords) == BENDS[:3]
    H.add_nodes_from((v, {"x": str(2 * v), "y": 0, "lon": 50, "lat": 50}) for v in range(3))
    assert list(only_edge(H)["geometry"].coords) == [*BENDS[:3], (4, 0)]
    H[1][2]["geometry"] = shapely.LineString([(4, 0, 8), (2, 0, 7)])
    assert [z for *_, z in only_edge(H)["geometry"].coords] == [5, 6, 7, 8]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("terminals", [None, []])
def test_an_empty_graph(kind, terminals):
    assert len(nls.contract(kind(), terminals=terminals)) == 0


def test_ids_need_no_order():
    a, _, c = ids = [frozenset([i]) for i in range(3)]
    assert only_edge(nx.path_graph(ids), weight=None, terminals=iter([c, a]))["path"] == ids


@pytest.mark.parametrize(
    ("H", "options", "error", "cause"),
    [
        (street({}), {"terminals": [0, 7]}, nls.UnknownVertexError, "no vertex 7"),
        (street({}), {"terminals": ["1"]}, nls.UnknownVertexError, "it has the integer 1"),
        (street({}), {"terminals": [[0, 1]]}, nls.UnknownVertexError, r"no vertex \[0, 1\]"),
        (street({}), {"terminals": 0}, nls.OptionError, r"such as \[0\]"),
        (street({}), {"weight": "km"}, nls.WeightError, "no weight 'km'"),
        (street({"length": -1}), {}, nls.WeightError, "0 or more"),
        (street({}), {"weight": min}, nls.OptionError, "the name of an edge attribute"),
        (np.eye(2), {}, nls.OptionError, "takes a NetworkX graph"),
    ],
)
def test_bad_input_is_refused(H, options, error, cause):
    with pytest.raises(error, match=cause):
        nls.contract(H, **options)


def fan(n):
    G = nx.path_graph(n)
    G.add_edges_from((-1, v) for v in range(n))
    return G


@pytest.mark.parametrize(
    "shape", [nx.ladder_graph, fan, lambda n: nx.complete_bipartite_graph(2, n)]
)
def test_hubs_and_ladders_take_linear_work(shape, monkeypatch):
    """Each of these graphs falls away one vertex at a time."""

    class Counted(np.ndarray):
        reads = 0

        def __getitem__(self, i):
            Counted.reads += 1
            return super().__getitem__(i)

    network_of = chains_kernel.network_of

    def counted(*arguments):
        net = network_of(*arguments)
        return net._replace(incident=net.incident.view(Counted))

    monkeypatch.setattr(compiling, "is_compiled", lambda name: False)
    monkeypatch.setattr(chains_kernel, "WORTH_COMPILING", 10**9)
    monkeypatch.setattr(chains_kernel, "network_of", counted)
    H = shape(500)
    assert len(nls.contract(H, None, [0])) == 1
    assert H.size() < Counted.reads < 10 * H.size()


@pytest.mark.parametrize("weight", ["length", "travel_time"])
def test_osmnx_routes_on_it_and_draws_it(weight, tmp_path):
    import geopandas
    import osmnx as ox
    from matplotlib.figure import Figure

    G = ox.load_graphml(data_file("piedmont.graphml"))
    G = ox.add_edge_travel_times(ox.add_edge_speeds(G))
    depots = sorted(max(nx.strongly_connected_components(G), key=len))[::40]
    H = nls.local_spanner(G, rule="greedy", stretch=3, weight=weight)
    C = nls.contract(H, weight, depots)
    assert len(C) < len(H) / 2
    route = ox.shortest_path(C, depots[0], depots[-1], weight=weight)
    edges = ox.routing.route_to_gdf(C, route, weight=weight)
    streets = [route[0], *(v for path in edges["path"] for v in path[1:])]
    assert streets == ox.shortest_path(H, depots[0], depots[-1], weight=weight)
    pieces = ox.routing.route_to_gdf(H, streets, weight=weight)
    for name in "length", "travel_time":
        assert edges[name].sum() == pytest.approx(pieces[name].sum())
    assert edges.union_all().equals(pieces.union_all())

    ax = Figure().add_subplot()
    ox.plot_graph(C, ax=ax, show=False)
    ox.plot_graph_route(C, route, ax=ax, show=False)
    assert len(ax.lines[0].get_xdata()) == shapely.get_num_coordinates(edges.geometry).sum()
    ox.save_graph_geopackage(C, tmp_path / "depots.gpkg", directed=True)
    assert len(geopandas.read_file(tmp_path / "depots.gpkg", layer="edges")) == C.size()
    ox.save_graphml(C, tmp_path / "depots.graphml")
    back = ox.load_graphml(tmp_path / "depots.graphml")
    assert list(back.edges(data="path")) == list(C.edges(data="path"))


def test_without_terminals_it_leaves_what_osmnx_leaves():
    import osmnx as ox

    G = nx.MultiDiGraph(nx.DiGraph(public_graph("rome99.gr")))
    G.add_nodes_from(list(G), x=0.0, y=0.0)
    theirs = ox.simplify_graph(G, edge_attr_aggs={"weight": sum})
    ours = nls.contract(G, "weight")
    assert len(ours) < len(G)
    assert Counter(ours.edges(data="weight")) == Counter(theirs.edges(data="weight"))
