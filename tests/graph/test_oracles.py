"""The oracles that need no database, and the array interface."""

import networkx as nx
import numpy as np
import pytest
import reference
import scipy.sparse as sp
from graphs import SMALL, asked, pairs_of, town

import nx_localspanner as nls


class Probes(nls.Oracle):
    def __init__(self, lists):
        self.lists, self.calls = lists, 0

    def neighbor(self, v, i):
        self.calls += 1
        return self.lists[v][i] if i < len(self.lists[v]) else None


def numbered(kind):
    G = nx.convert_node_labels_to_integers(town(kind=kind))
    return G, nx.to_scipy_sparse_array(G, weight="length")


@pytest.mark.parametrize("stretch", [None, 3])
def test_one_method_is_enough_and_probes_are_counted_truly(stretch):
    G = town()
    oracle = Probes({v: list(G[v])[::-1] for v in G})
    S = nls.LocalSpanner(oracle, params=SMALL, stretch=stretch)
    assert oracle.calls == 0
    assert asked(S, G) == reference.spanner(G, SMALL, stretch=stretch)
    assert S.stats == nls.Stats(oracle.calls, sum(bool(G[v]) for v in G), 0)


def test_a_missing_ability_is_named():
    oracle = Probes({0: [1], 1: [0]})
    with pytest.raises(nls.UnsupportedError, match="adjacency"):
        nls.local_spanner_edge(oracle, (0, 1), stretch=2, weight="w")
    with pytest.raises(nls.UnsupportedError, match="list its vertices"):
        nls.local_spanner(oracle)


@pytest.mark.parametrize("lists", [{0: [1, 2], 1: [2, 3], 2: [0, 1], 3: [1]}, {0: [1, 2], 2: [0]}])
def test_lists_that_contradict_each_other(lists):
    with pytest.raises(nls.InconsistentGraphError):
        nls.LocalSpanner(Probes(lists)).has_edge(0, 1)


def test_grid():
    G = nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 17))
    S = nls.LocalSpanner(nls.GridOracle(9, 17), params=SMALL)
    assert asked(S, G) == reference.spanner(G, SMALL)
    assert S.has_edges([(-1, 0), (16, 17), (152, 153), ("0", 1)]) == [False] * 4


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("rule", [{}, {"stretch": 2, "weight": "length"}])
def test_memory_mapped_array(kind, rule, tmp_path):
    G, A = numbered(kind)
    for name in "data", "indices", "indptr":
        np.save(tmp_path / name, getattr(A, name))
        setattr(A, name, np.load(tmp_path / f"{name}.npy", mmap_mode="r"))
    oracle = nls.SparseOracle(A, columns=A.tocsc() if G.is_directed() else None)
    expected = reference.spanner(G, SMALL, **rule)
    assert asked(nls.LocalSpanner(oracle, params=SMALL, **rule), G) == expected
    B = nls.local_spanner_array(A, 0.1, rule.get("stretch"), bool(rule), 0, SMALL, engine="array")
    assert pairs_of(zip(*B.tocoo().coords, strict=True)) == expected


@pytest.mark.parametrize("engine", ["local", "array"])
@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_matrix, sp.coo_array])
def test_an_array_comes_back_in_its_own_type_with_its_values(kind, engine):
    G, A = numbered(nx.Graph)
    B = nls.local_spanner_array(kind(A), stretch=2, weighted=True, params=SMALL, engine=engine)
    H = nls.local_spanner(G, stretch=2, weight="length", params=SMALL)
    assert type(B) is kind
    assert B.nnz == 2 * H.size()
    assert np.array_equal(B.toarray(), nx.to_numpy_array(H, weight="length"))


def test_one_triangle_of_an_undirected_graph():
    G, A = numbered(nx.Graph)
    B = nls.local_spanner_array(sp.triu(A), stretch=3, weighted=False, params=SMALL, directed=False)
    assert pairs_of(zip(*B.coords, strict=True)) == reference.spanner(G, SMALL, stretch=3)


def test_bad_arrays():
    with pytest.raises(nls.OptionError, match="square"):
        nls.local_spanner_array(sp.csr_array((2, 3)))
    with pytest.raises(nls.WeightError, match=r"\(0, 1\)"):
        nls.local_spanner_array(sp.csr_array([[0, -1], [1, 0]]), stretch=2, weighted=True)
    assert nls.local_spanner_array(sp.csr_array((0, 0)), engine="array").shape == (0, 0)
