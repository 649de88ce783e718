"""The figures of a report."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .._core.arrays import Floats
from .._core.ids import Pair
from .arcs import Comparison, Edges
from .routes import find_routes


class Size(NamedTuple):
    pairs: int
    components: int
    length: float


def size_of(comparison: Comparison, arcs: Edges) -> Size:
    n = len(comparison.vertices)
    tails, heads, lengths = arcs.lightest(directed=False) if comparison.directed else arcs
    pairs = csr_array((np.ones(len(tails)), (tails, heads)), shape=(n, n))
    components = connected_components(pairs, directed=False)[0]
    return Size(len(tails), int(components), _total(lengths))


def stretch_of(comparison: Comparison) -> tuple[float, float, Pair | None]:
    """The worst and the mean stretch of the graph's arcs, and the first edge with the worst."""
    whole, listed = comparison.whole, comparison.listed
    # The subgraph lacks these arcs, or has only heavier edges for them.
    lacking = np.flatnonzero(~(comparison.kept_lengths <= whole.lengths))
    arcs = comparison.from_smaller_ends(whole.take(lacking))
    stretches = np.ones(len(whole.lengths))
    for indices, routes in find_routes(comparison, arcs, wants_paths=False):
        lengths = arcs.lengths[indices]
        with np.errstate(all="ignore"):
            ratios = np.abs(routes.lengths / lengths)  # a weight can be -0.0
        stretches[lacking[indices]] = np.where(routes.lengths <= lengths, 1.0, ratios)
    worst = float(stretches.max(initial=1.0))
    if worst == 1:
        return 1.0, 1.0, None
    first = stretches[whole.indices_of(listed, comparison.directed)].argmax()
    edge = comparison.vertices[listed.tails[first]], comparison.vertices[listed.heads[first]]
    return worst, _total(stretches) / len(stretches), edge


def _total(values: Floats) -> float:
    try:
        return math.fsum(values.data)
    except OverflowError:
        return math.inf
