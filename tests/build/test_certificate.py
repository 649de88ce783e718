"""The proof that a window's cell is one of the whole graph."""

import numpy as np

import nx_localspanner as nls
from nx_localspanner._graph.compiled.layout import Window
from nx_localspanner._graph.compiled.pairs_kernel import merge_edges
from nx_localspanner._rules.partition.build_kernel import in_whole_cells, partition

SIZE = 12


def cut_up(edges, centers, params):
    tails, heads = np.ascontiguousarray(edges.T, np.int32)
    pairs = merge_edges(Window(np.arange(SIZE), tails, heads, None, False))
    return pairs, partition(pairs, centers, params)


def test_a_whole_cell_has_the_members_and_parents_that_it_has_in_the_graph():
    """Centers are dense here, so that one just beyond the rim often ties with one inside."""
    draw, proved = np.random.default_rng(0), 0
    for _ in range(10_000):
        edges, centers = draw.integers(SIZE, size=(16, 2)), draw.random(SIZE) < 0.3
        is_read, params = draw.random(SIZE) < 0.75, nls.Parameters(0.3, draw.choice([3, 6, 99]), 2)
        _, true = cut_up(edges, centers, params)
        pairs, seen = cut_up(edges[is_read[edges].any(1)], centers, params)
        is_sure = in_whole_cells(pairs, seen, centers, is_read)
        assert seen.center[is_sure].tolist() == true.center[is_sure].tolist()
        assert seen.parent[is_sure].tolist() == true.parent[is_sure].tolist()
        assert not np.isin(true.center[~is_sure], seen.center[is_sure]).any()
        proved += is_sure.sum()
    assert proved > 10_000
