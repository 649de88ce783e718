"""The size rule for a whole graph: the paper's Algorithm 2, Sparse Spanning Graph."""

import numpy as np

from ..._core.arrays import Verdicts
from ..._core.compiler.compiling import compiling
from ..._core.options import ENDLESS
from ..._core.verdicts import DROPPED, KEPT
from ..._graph.compiled.layout import Window
from ..._graph.compiled.pairs_kernel import Pairs, arc_lengths
from ..partition.build_kernel import Partition, crossing_pairs
from ..stretch.build_kernel import greedy_by_parts


def choose_pairs(window: Window, pairs: Pairs, parts: Partition) -> Verdicts:
    """Where all pairs are two-way, turns would only find the paper's edges, and more slowly."""
    has_zones = window.weights is not None  # nothing else gives this rule any
    if has_zones or (
        window.directed is not False and np.isnan(arc_lengths(pairs, window)[0]).any()
    ):
        with compiling("stretch"):
            return greedy_by_parts(window, pairs, parts, ENDLESS, trees_first=True)
    # The tree edges within each part, and between two parts the pair of smallest rank.
    crossing, is_kept = crossing_pairs(pairs, parts), parts.are_tree_edges(pairs)
    is_kept[crossing.pairs[crossing.starts[:-1]]] = True
    return np.where(is_kept, np.uint8(KEPT), np.uint8(DROPPED))
