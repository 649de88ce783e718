"""NumPy distance matrices, and NetworkX's views, as graphs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from graphs import GREEDY, asked, pairs_of, town
from scipy import sparse
from scipy.sparse import csgraph

import nx_localspanner as nls

OPTIONS = {"rule": "greedy", "stretch": 1.5, "weighted": True}


def distances(dtype=float):
    D = np.random.default_rng(0).integers(0, 9, (20, 20)).astype(dtype)
    if D.dtype.kind == "f":
        D[D == 7], D[D == 8] = np.inf, np.nan
    return D


@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", ">f8", "i8", "u1"])
@pytest.mark.parametrize("shape", [np.array, np.asfortranarray, lambda D: np.fmax(D, D.T)])
def test_a_matrix_is_read_as_scipy_reads_it(dtype, shape):
    D = shape(distances(dtype))
    before = D.copy()
    H = nls.local_spanner_array(D, **OPTIONS)
    expected = nls.local_spanner_array(csgraph.csgraph_from_dense(D.astype(float)), **OPTIONS)
    assert (H.format, (expected != H).nnz) == ("csr", 0)
    assert 0 < H.nnz < 300
    np.testing.assert_array_equal(D, before)


def test_a_mask_makes_zero_an_edge():
    D = np.ma.masked_equal([[-1, 0], [0, -1]], -1)
    assert nls.local_spanner_array(D, **OPTIONS).nnz == 2


@pytest.mark.parametrize(
    ("D", "error", "cause"),
    [
        (np.ones((2, 3)), nls.OptionError, r"square, not of shape \(2, 3\)"),
        (np.ones(3), nls.OptionError, "squareform"),
        (np.array([[0, 1], [-2, 0]]), nls.WeightError, "-2 in row 1 and column 0"),
        (np.array([[0, -np.inf], [1, 0]]), nls.WeightError, "-inf in row 0 and column 1"),
        (np.array([["a"]]), nls.WeightError, "real numbers"),
        ([[0, 1], [1, 0]], nls.OptionError, "NumPy array, not list"),
    ],
)
def test_what_is_no_distance_matrix(D, error, cause):
    with pytest.raises(error, match=cause):
        nls.local_spanner_array(D, **OPTIONS)


def test_entries_are_lengths_unasked():
    from scipy.spatial import KDTree

    points = np.random.default_rng(0).random((300, 2)) ** 4
    lengths, nearest = (x[:, 1:].ravel() for x in KDTree(points).query(points, 9))
    A = sparse.csr_array((lengths, (np.repeat(np.arange(300), 8), nearest)), shape=(300, 300))
    by_hops = nls.local_spanner_array(A, stretch=2, weighted=False)
    assert nls.check_spanner(A, by_hops).worst_stretch > 3
    assert nls.check_spanner(A, by_hops, weight=None).worst_stretch == 2
    B = nls.local_spanner_array(A, stretch=2)
    assert nls.check_spanner(A, B, weight="weight").worst_stretch <= 2


@pytest.mark.parametrize("form", [np.asarray, np.triu, np.tril, pd.DataFrame])
def test_two_points_at_the_same_spot_are_joined(form):
    from scipy.spatial.distance import pdist, squareform

    D = form(squareform(pdist([(0, 0), (3, 0), (3, 0), (3, 4), (9, 1)])))
    kept = nls.local_spanner_array(D, stretch=2)
    edges = sparse.csr_array(kept.to_numpy()) if form is pd.DataFrame else kept
    assert sparse.csgraph.dijkstra(edges, directed=False)[1, 2] == pytest.approx(0)
    assert nls.check_spanner(D, kept).components == 1


def test_equal_rows_of_an_adjacency_matrix_are_not():
    assert nls.local_spanner_array(np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])).nnz == 4


def test_labels_decide_though_they_count_from_0():
    km = pd.DataFrame([[0, 3, 4, 9], [3, 0, 5, 7], [4, 5, 0, 2], [9, 7, 2, 0]])
    shuffled = km[[2, 0, 3, 1]]
    kept = nls.local_spanner_array(shuffled, stretch=1.5)
    assert kept[[0, 1, 2, 3]].equals(nls.local_spanner_array(km, stretch=1.5))
    assert nls.check_spanner(shuffled, kept).worst_edge == (1, 2)


def test_the_padding_of_blocks_is_no_edge(tmp_path):
    A = sparse.csr_array(np.array([[0, 0, 4, 9], [0, 0, 5, 0], [4, 5, 0, 2], [9, 0, 2, 0]]))
    blocks = A.tobsr((2, 2))
    expected = nls.local_spanner_array(A, stretch=1.5, weighted=True)
    found = nls.local_spanner_array(blocks, stretch=1.5, weighted=True)
    assert (found.nnz, (found != expected).nnz, blocks.nnz) == (expected.nnz, 0, 12)
    sparse.save_npz(tmp_path / "g.npz", blocks)
    assert nls.read_graph(tmp_path / "g.npz").size() == 4


VIEWS = {
    "edge filter": lambda G: nx.subgraph_view(G, filter_edge=lambda u, v, *key: (u + v) % 4),
    "key filter": lambda G: nx.subgraph_view(G, filter_edge=lambda u, v, *key: key != (1,)),
    "subgraph": lambda G: G.subgraph(list(G)[20:]),
    "small subgraph": lambda G: G.subgraph(list(G)[:30]),
    "edge subgraph": lambda G: G.edge_subgraph(list(G.edges)[::2]),
    "restricted": lambda G: nx.restricted_view(G, list(G)[:5], list(G.edges)[::4]),
    "reverse": lambda G: nx.reverse_view(G.to_directed(as_view=True)),
    "undirected": lambda G: G.to_undirected().to_directed().to_undirected(as_view=True),
    "view of a view": lambda G: G.subgraph(list(G)[9:]).edge_subgraph(list(G.edges)[60::2]),
}


@pytest.mark.parametrize("name", VIEWS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_view_gives_the_spanner_of_its_copy(kind, name):
    view = VIEWS[name](town(9, kind=kind))
    H = nls.local_spanner(view, **GREEDY)
    assert nx.utils.graphs_equal(H, nls.local_spanner(view.copy(), **GREEDY))
    assert asked(nls.LocalSpanner(view, **GREEDY), view) == pairs_of(H)
    assert nls.check_spanner(view, H, weight="length").worst_stretch <= 2


def test_the_diagonal_is_ignored():
    D = distances()
    expected = nls.local_spanner_array(D, **OPTIONS)
    np.fill_diagonal(D, -2e-16)
    assert (nls.local_spanner_array(D, **OPTIONS) != expected).nnz == 0


@pytest.mark.parametrize("half", [np.triu, np.tril, lambda D: sparse.csr_array(np.triu(D))])
def test_a_triangle_of_a_dense_matrix_is_undirected(half):
    A = half(np.random.default_rng(0).random((12, 12)))
    kept = nls.local_spanner_array(A, stretch=2)
    assert (kept != nls.local_spanner_array(A, stretch=2, directed=False)).nnz == 0
    assert kept.nnz < nls.local_spanner_array(A, stretch=2, directed=True).nnz
    assert nls.check_spanner(A, kept).worst_stretch <= 2


def test_a_sparse_triangle_keeps_its_routes():
    A = sparse.csr_array(([1, 1, 1, 1], ([0, 0, 1, 2], [1, 2, 3, 3])), shape=(4, 4))
    assert nls.local_spanner_array(A, stretch=9).nnz == 4


@pytest.mark.parametrize("engine", ["local", "array"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_data_frame_has_its_labels_as_ids(kind, engine):
    D, labels = distances(int), [f"zone {7 * i % 20}" for i in range(20)]
    D = pd.DataFrame(D if kind is nx.DiGraph else np.fmax(D, D.T), labels, labels)
    G = nx.from_pandas_adjacency(D, kind)
    expected = nls.local_spanner(G, rule="greedy", stretch=1.5, weight="weight")
    for frame in D, D[sorted(labels)], D.astype("Int64").replace(0, pd.NA):
        H = nls.local_spanner_array(frame, **OPTIONS, engine=engine)
        assert (list(H.index), list(H.columns)) == (labels, list(frame.columns))
        assert nx.utils.graphs_equal(nx.from_pandas_adjacency(H, kind), expected)
        assert 1 < nls.check_spanner(frame, H, weight="weight").worst_stretch <= 1.5


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame({"u": [1], "v": [2]}), "local_spanner_mask"),
        (pd.DataFrame(1, ["a", "b"], ["a", "c"]), "a row 'b', but no column"),
        (pd.DataFrame(1, ["a", "a"], ["a", "a"]), "'a' twice"),
        (pd.DataFrame({"a": [0, 1], "b": ["1", "0"]}, ["a", "b"]), "real numbers, but 'b'"),
    ],
)
def test_what_is_no_labelled_matrix(frame, cause):
    with pytest.raises(nls.LocalSpannerError, match=cause):
        nls.local_spanner_array(frame, **OPTIONS)
