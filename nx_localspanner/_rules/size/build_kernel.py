"""The size rule for a whole graph: the paper's Algorithm 2, Sparse Spanning Graph."""

import numpy as np

from ..._core.arrays import Numbers, Verdicts
from ..._core.compiler.compiling import compiling
from ..._core.compiler.jit import inner
from ..._core.options import ENDLESS
from ..._core.verdicts import DROPPED, KEPT
from ..._graph.compiled.layout import Window
from ..._graph.compiled.pairs_kernel import Pairs, arc_lengths
from ..partition.build_kernel import Partition, Split, split_by_parts
from ..stretch.build_kernel import greedy_by_parts


def choose_pairs(window: Window, pairs: Pairs, parts: Partition) -> Verdicts:
    """Where all pairs are two-way, turns would only find the paper's edges, and more slowly."""
    has_zones = window.weights is not None  # nothing else gives this rule any
    if has_zones or (
        window.directed is not False and np.isnan(arc_lengths(pairs, window)[0]).any()
    ):
        with compiling("stretch"):
            return greedy_by_parts(window, pairs, parts, ENDLESS, trees_first=True)
    sizes = np.bincount(parts.part, minlength=parts.part_count).astype(np.int32)
    split, verdicts = split_by_parts(pairs, parts, sizes), np.empty(len(pairs.low), np.uint8)
    _sparse_spanning_graph(pairs.low, pairs.high, parts.parent, split, verdicts)
    return verdicts


@inner
def _sparse_spanning_graph(
    low: Numbers, high: Numbers, parent: Numbers, split: Split, verdicts: Verdicts
) -> None:
    """Keep the tree edges within each part, and between two parts the pair of smallest rank."""
    within, crossing, crossing_starts, smaller = split
    for p in within:
        is_tree_edge = (parent[low[p]] == high[p]) | (parent[high[p]] == low[p])
        verdicts[p] = KEPT if is_tree_edge else DROPPED
    for larger in range(len(crossing_starts) - 1):
        first = crossing_starts[larger]
        for i in range(first, crossing_starts[larger + 1]):
            is_first = i == first or smaller[i] != smaller[i - 1]
            verdicts[crossing[i]] = KEPT if is_first else DROPPED
