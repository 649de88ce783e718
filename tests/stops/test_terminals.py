"""`distance_matrix` and `subset_spanner`, against the reference and from every source."""

import math
import random
from contextlib import contextmanager
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import reference
from graphs import data_file, town
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.sparse.csgraph import dijkstra
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._core.compiler import compiling
from nx_localspanner._core.compiler.compiling import interpreted
from nx_localspanner._search import table_kernel
from nx_localspanner._tools import terminals as searching

KINDS = nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph
LENGTHS = [0, 0, 1, 1, 1, 2, 3], [0.1, 0.2, 0.3, 0.30000000000000004, 0.6], [1, 2, 1e17, math.inf]


class Noting(nls.NetworkXOracle):
    """It notes the lists that are read, and as a subclass is read only through its methods."""

    def __init__(self, G):
        super().__init__(G)
        self.read = set()

    def neighbors(self, v):
        self.read.add(v)
        return super().neighbors(v)


@contextmanager
def small_regions(compiled=True, whole=0):
    """Regions begin with a few vertices, and the graph is read whole only as `whole` allows."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"FIRST_REGION": 1, "CUT_OFF": 2, "WHOLE": whole}.items():
            patch.setattr(searching, name, value)
        patch.setattr(compiling, "is_compiled", lambda name: compiled)
        yield


def multigraph(draw, kinds=KINDS):
    """With ties, zeros, loops, one-way streets and vertices that nothing reaches."""
    n, lengths = draw.randint(2, 24), draw.choice(LENGTHS)
    ids = draw.choice([int, "v{}".format])
    G = nx.empty_graph([ids(v) for v in draw.sample(range(99), n)], draw.choice(kinds))
    for row in range(draw.randint(1, 3 * n)):
        G.add_edge(*draw.choices(list(G), k=2), length=draw.choice(lengths), row=row)
    return G, draw.choices(list(G), k=draw.randint(1, 7)), draw.choice([1, 1, 1.1, 2, math.inf])


def check(source, G, terminals, stretch):
    table = nls.distance_matrix(source, terminals, weight="length")
    assert table.tolist() == reference.distance_matrix(G, terminals, "length")
    H = nls.subset_spanner(source, terminals, stretch, weight="length")
    arcs, steps = (
        reference.subset_spanner(G, terminals, stretch, "length"),
        reference.steps_of(G, "length"),
    )
    lightest = {
        data["row"]
        for u, v, data in G.edges(data=True)
        if ((u, v) in arcs or (not G.is_directed() and (v, u) in arcs))
        and data["length"] == steps[u][v]
    }
    assert sorted(row for *_, row in H.edges(data="row")) == sorted(lightest)
    assert set(H) == {*terminals, *(v for arc in arcs for v in arc)}
    grown = np.array(reference.distance_matrix(H, terminals, "length"))
    assert (np.isfinite(grown) == np.isfinite(table)).all()
    with np.errstate(over="ignore"):
        assert (grown <= min(stretch, 1e200) * table * (1 + 1e-12)).all()
    return H


@given(st.randoms(use_true_random=True), st.booleans(), st.sampled_from([0, 2, 100]))
def test_graphs_and_oracles(draw, compiled, whole):
    G, terminals, stretch = multigraph(draw)
    with small_regions(compiled, whole):
        H = check(G, G, terminals, stretch)
        check(Noting(G), G, terminals, stretch)
    assert type(H) is type(G)
    assert all(G.edges[edge] == H.edges[edge] for edge in H.edges)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.sampled
def test_stores(seed, tmp_path):
    G, terminals, stretch = multigraph(random.Random(seed))
    with small_thresholds(), small_regions(whole=seed % 3):
        nls.write_store(G, tmp_path / "g.nls")
        H = check(tmp_path / "g.nls", G, terminals, stretch)
    assert all(G.edges[edge] == H.edges[edge] for edge in H.edges)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.sampled
def test_neo4j(seed, sandbox):
    G, terminals, stretch = multigraph(random.Random(seed))
    with small_regions(whole=seed % 3):
        check(sandbox.load(G), G, terminals, stretch)


@given(st.randoms(use_true_random=True), st.booleans())
def test_arrays(draw, as_oracle):
    G, terminals, stretch = multigraph(draw, KINDS[:2])
    number = {v: i for i, v in enumerate(G)}
    G, terminals = nx.relabel_nodes(G, number), [number[v] for v in terminals]
    A = nx.to_scipy_sparse_array(G, range(len(G)), float, "length")
    if (
        not as_oracle
        and G.is_directed()
        and nx.utils.edges_equal(*(x.edges(data="length") for x in (G, G.reverse())), directed=True)
    ):
        G = G.to_undirected()
    source = nls.SparseOracle(A, columns=A.tocsc() if G.is_directed() else None) if as_oracle else A
    expected = reference.subset_spanner(G, terminals, stretch, "length")
    with small_regions():
        table, H = (
            nls.distance_matrix(source, terminals),
            nls.subset_spanner(source, terminals, stretch),
        )
    assert table.tolist() == reference.distance_matrix(G, terminals, "length")
    found = nx.DiGraph(H).edges if as_oracle else zip(*H.tocoo().coords, strict=True)
    assert set(found) == expected | (set() if G.is_directed() else {(v, u) for u, v in expected})


def test_a_labelled_matrix():
    names = ["b", "c", "a"]
    D = pd.DataFrame([[0, 1, 5], [1, 0, 2], [5, 2, 0]], names, names)
    assert nls.distance_matrix(D, ["a", "b"]).tolist() == [[0, 3], [3, 0]]
    assert nls.subset_spanner(D, ["a", "b"]).to_numpy().tolist() == [
        [0, 1, 0],
        [1, 0, 2],
        [0, 2, 0],
    ]


def test_threads_on_a_poorly_ordered_city_give_scipys_distances(monkeypatch):
    monkeypatch.setattr("nx_localspanner._graph.compiled.layout.IN_CACHE", 0)
    G = town(60, kind=nx.DiGraph)
    A, terminals = (
        nx.to_scipy_sparse_array(G, random.Random(0).sample(list(G), len(G)), weight="length"),
        range(0, 3000, 25),
    )
    assert (nls.distance_matrix(A, terminals) == dijkstra(A, indices=terminals)[:, terminals]).all()


def test_a_search_that_opens_vertices_too_often_begins_again():
    """Each vertex is first reached the long way, by the arc that skips the most."""
    G = nx.DiGraph((u, v, {"weight": (v - u) ** 2}) for u in range(40) for v in range(39, u, -1))
    A = nx.to_scipy_sparse_array(G, range(40), float)
    back = np.concatenate([np.arange(a, b)[::-1] for a, b in pairwise(A.indptr)])
    arrays = A.indptr.astype(np.uint32), A.indices[back].astype(np.uint32), A.data[back]
    lists = table_kernel.ArcLists(*arrays, np.zeros(40, np.uint8), 1e9)
    space, targets = table_kernel.blank_table_space(lists), np.uint32([39])
    assert (
        interpreted(table_kernel._search)(lists, space, 0, targets, 1e9)
        == table_kernel.TOO_WASTEFUL
    )
    assert table_kernel.settle(lists, space, 0, targets)
    assert space.distances.tolist() == list(range(40))


@pytest.mark.parametrize("has_stub", [False, True])
def test_stops_in_one_town_read_only_that_town(has_stub):
    """Also if no route reaches one of them, which no search from the others could show."""
    G = nx.DiGraph(nx.grid_2d_graph(200, 200))
    G.add_edge((-1, 0), (5, 5))
    terminals = [(3, 3), (9, 14), (12, 2), *[(-1, 0)] * has_stub]
    table = nls.distance_matrix(oracle := Noting(G), terminals)
    assert (table[0, 1], np.isinf(table).sum()) == (17, 3 * has_stub)
    assert len(oracle.read) < 2000


def test_an_endless_graph():
    side = 10**6
    H = nls.subset_spanner(nls.GridOracle(side, side), [5 * side + 5, 9 * side + 30])
    assert (H.size(), H.nodes[5 * side + 5]) == (29, {"x": 5, "y": 5})


def test_an_oracle_with_nothing_but_lists():
    class Line(nls.Oracle):
        def neighbor(self, v, i):
            return (v - 1, v + 1)[i] if i < 2 else None

    assert nx.utils.graphs_equal(nls.subset_spanner(Line(), [3, 0]), nx.path_graph(4))


def test_no_route_passes_through_a_zone():
    G = nx.Graph(first_thru_node=4)
    G.add_weighted_edges_from([(1, 2, 1), (2, 3, 1), (1, 7, 5), (7, 3, 5)])
    assert nls.distance_matrix(G, [1, 2, 3]).tolist() == [[0, 1, 10], [1, 0, 1], [10, 1, 0]]
    assert nls.subset_spanner(G, [1, 2, 3], 2).size() == 4


def test_hidden_edges_serve_in_no_route(tmp_path, sandbox):
    G = nx.cycle_graph(6)
    G.edges[0, 1]["closed"] = True
    nls.write_store(G, tmp_path / "g.nls", without="closed")
    for source in tmp_path / "g.nls", sandbox.load(G) and sandbox.oracle(without="closed"):
        assert (
            nls.distance_matrix(source, [0, 1])[0, 1]
            == nls.subset_spanner(source, [0, 1]).size()
            == 5
        )


@pytest.mark.parametrize("function", [nls.distance_matrix, nls.subset_spanner])
@pytest.mark.parametrize(
    ("terminals", "error", "said"),
    [
        ([0, "1"], nls.UnknownVertexError, "it has the integer 1"),
        ([], nls.OptionError, "no terminal"),
        (3, nls.OptionError, "collection"),
        (range(10**6), nls.OptionError, "1,000,000 terminals needs .* of memory"),
    ],
)
@pytest.mark.parametrize(
    "G", [nx.path_graph(3), nls.GridOracle(10**4, 10**4)], ids=["small", "large"]
)
def test_bad_terminals(G, function, terminals, error, said):
    with pytest.raises(error, match=said):
        function(G, terminals)


def test_a_region_beyond_memory_is_refused(monkeypatch):
    monkeypatch.setattr(searching, "IN_LISTS", 10**6)
    with pytest.raises(nls.OptionError, match="too far apart, or some have no route"):
        nls.distance_matrix(nls.GridOracle(10**6, 10**6), [0, 10**11])


def test_a_bad_weight_is_named():
    with pytest.raises(nls.WeightError, match="-1"):
        nls.distance_matrix(nx.Graph([(0, 1, {"weight": -1})]), [0, 1])


@pytest.mark.parametrize("size", [10, 1000])
def test_a_picture_has_the_spanner_and_its_terminals(size):
    G = town()
    terminals = list(max(nx.connected_components(G), key=len))[::40]
    ax = nls.draw(G, Figure().add_subplot(), terminals=terminals, stretch=1.5, max_vertices=size)
    shown = {x.get_label(): x for x in ax.collections}
    kept = nls.subset_spanner(G, terminals, 1.5).size()
    assert len(shown["kept"].get_segments()) == kept
    assert (len(shown["dropped"].get_segments()) > 0) == (size == 1000)
    assert len(shown["terminals"].get_offsets()) == len(terminals)


@pytest.mark.slow
def test_new_york():
    G = nls.read_graph(data_file("USA-road-d.NY.gr.gz"))
    terminals = random.Random(0).sample(list(G), 200)
    C = nls.contract(nls.subset_spanner(G, terminals, 1.1), terminals=terminals)
    assert len(C) <= len(G) / 70
    assert (nls.distance_matrix(C, terminals) <= 1.1 * nls.distance_matrix(G, terminals)).all()


def test_a_small_world_is_not_read_list_by_list(monkeypatch):
    G, read, real = nx.barabasi_albert_graph(20_000, 5, seed=0), [], nls.NetworkXOracle.neighbors
    monkeypatch.setattr(nls.NetworkXOracle, "neighbors", lambda *x: read.append(0) or real(*x))
    assert nls.distance_matrix(G, [19_998, 19_999])[0, 1] == nx.shortest_path_length(
        G, 19_998, 19_999
    )
    assert 0 < len(read) < 500
