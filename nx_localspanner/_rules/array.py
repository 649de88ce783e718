"""The array engine: the definition, compiled, for whole graphs. Importing it imports Numba.

Vertices are 0 to n - 1 in the order of their ids, so comparing numbers compares ids. Kernels call
only kernels of their own file, because Numba's cache notices changes to that file alone.
"""

from typing import Any

import numpy as np

from .._core.jit import Flags, Floats, Numbers
from .._core.options import Options
from .._graph.pairs import merge_edges
from .._partition.centers_kernel import choose_centers
from .._partition.kernel import partition
from .groups import choose_pairs


def kept_edges(
    words: "np.ndarray[Any, np.dtype[np.int64]]",
    tails: Numbers,
    heads: Numbers,
    weights: Floats | None,
    directed: bool | None,
    options: Options,
) -> Flags:
    """For each edge, whether its pair is kept. `directed=None` means: unless it is symmetric."""
    pairs = merge_edges(len(words), tails, heads)
    parts = partition(pairs, choose_centers(words, options), options.params)
    kept = choose_pairs(pairs, parts, tails, heads, weights, directed, options.stretch)
    return pairs.per_edge(kept)
