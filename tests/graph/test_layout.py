"""The order by place."""

from contextlib import closing

import networkx as nx
import numpy as np
import pytest
from graphs import THOROUGH
from hypothesis import given, settings
from hypothesis import strategies as st
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._build import solver
from nx_localspanner._graph.compiled.census import Census
from nx_localspanner._graph.compiled.layout import is_worth_ordering, lay_out
from nx_localspanner._graph.compiled.places_kernel import find_places
from nx_localspanner._graph.compiled.workspace import BucketSorter, Workspace

EDGES = st.lists(st.tuples(st.integers(0, 39), st.integers(0, 39)), max_size=60)
DRAW = np.random.default_rng


def ends_of(edges):
    return [np.array([edge[side] for edge in edges], np.int32) for side in (0, 1)]


def grid(side, shuffled):
    """Its edges come in the order of a scan, unless they are shuffled together with its numbers."""
    v = np.arange(side * side, dtype=np.int32).reshape(side, side)
    tails = np.stack([v[:-1, :-1], v[:-1, :-1]], 2).ravel()
    heads = np.stack([v[:-1, 1:], v[1:, :-1]], 2).ravel()
    if not shuffled:
        return tails, heads
    numbers, rows = DRAW(0).permutation(v.ravel()), DRAW(1).permutation(len(tails))
    return numbers[tails[rows]], numbers[heads[rows]]


@settings(max_examples=1000 if THOROUGH else 60)
@given(EDGES, st.sampled_from([0, 10**6]))
def test_a_layout_is_the_same_graph(tmp_path_factory, edges, largest):
    (tails, heads), words, weights = ends_of(edges), np.arange(40) * 3, np.arange(len(edges)) / 2
    space = Workspace(largest, tmp_path_factory.getbasetemp())
    with small_thresholds():
        layout = lay_out(words, tails, heads, {"w": weights}, space, space.zeros)
    assert layout.numbers[layout.places].tolist() == list(range(40))
    assert layout.words[layout.places].tolist() == words.tolist()
    assert sorted(layout.rows) == list(range(len(edges)))
    assert layout.weights["w"].tolist() == weights[layout.rows].tolist()
    for placed, given_ends in (layout.tails, tails), (layout.heads, heads):
        assert layout.numbers[placed].tolist() == given_ends[layout.rows].tolist()
    for v, place in enumerate(layout.places.tolist()):
        entries = slice(*layout.starts[place : place + 2])
        ends, neighbors = layout.ends[entries], layout.numbers[layout.neighbors[entries]]
        assert list(zip(layout.rows[ends >> 1], ends & 1, neighbors, strict=True)) == [
            (row, side, edge[1 - side])
            for row, edge in enumerate(edges)
            for side in (0, 1)
            if edge[side] == v
        ]
        owned = layout.edges_owned_by(slice(place, place + 1))
        owners = layout.owners(slice(None))
        assert np.flatnonzero(owners == place).tolist() == list(range(owned.start, owned.stop))


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_range_of_places_is_a_compact_region(shuffled):
    """Ranges of shuffled numbers cut nearly all edges, and ranges of a scan's numbers 15%."""
    tails, heads = grid(300, shuffled)
    places = find_places(300 * 300, tails, heads, Workspace())
    assert np.array_equal(np.sort(places), np.arange(300 * 300))
    assert np.mean(places[tails] // 1024 != places[heads] // 1024) < 0.125


def test_one_key_may_have_more_records_than_a_chunk():
    keys = np.concatenate([np.full(200, 77), DRAW(0).integers(1000, size=200)])
    with small_thresholds(), closing(BucketSorter(1000, 400, 16, Workspace())) as sorter:
        for rows in np.split(DRAW(1).permutation(400), 40):
            sorter.add([keys[rows], rows])
        runs = [rows for _, rows in sorter.runs(second_breaks_ties=True)]
    assert len(runs) > 3
    assert np.concatenate(runs).tolist() == np.argsort(keys, kind="stable").tolist()


def test_only_a_graph_that_gains_by_an_order_is_given_one():
    hubs = ends_of(nx.barabasi_albert_graph(40_000, 2, seed=0).edges)
    assert is_worth_ordering(200 * 200, *grid(200, shuffled=True))
    assert not is_worth_ordering(200 * 200, *grid(200, shuffled=False))
    assert not is_worth_ordering(100 * 100, *grid(100, shuffled=True))
    assert not is_worth_ordering(40_000, *hubs)


@pytest.mark.parametrize("rule", [{"rule": "greedy", "stretch": 3}, {"rule": "backbone"}])
@pytest.mark.parametrize("symmetric", [False, True])
def test_an_array_has_the_same_spanner_by_place(rule, symmetric, monkeypatch):
    from scipy.sparse import coo_array

    tails, heads = grid(20, shuffled=True)
    A = coo_array((DRAW(0).choice([1, 1, 9], len(tails)), (tails, heads)), (400, 400)).tocsr()
    A = A + A.T if symmetric else A + 2 * A.T
    windows, solve = [], solver.solve_window
    monkeypatch.setattr(solver, "solve_window", lambda r, w: windows.append(w) or solve(r, w))
    with small_thresholds():
        B = nls.local_spanner_array(A, **rule, weighted=True, engine="array")
    assert windows[0].ranks is not None
    assert B.nnz < A.nnz
    assert (nls.local_spanner_array(A, **rule, weighted=True, engine="local") != B).nnz == 0


@settings(max_examples=1000 if THOROUGH else 60)
@given(EDGES.map(lambda edges: [(u % 6, v % 6) for u, v in edges[:9]]))
def test_a_census(edges):
    arcs = {(u, v) for u, v in edges if u != v}
    assert Census.of(*ends_of(edges)) == (
        len(set(map(frozenset, arcs))),
        sum((v, u) in arcs for u, v in arcs) // 2,
        len(set(edges)) < len(edges),
    )
