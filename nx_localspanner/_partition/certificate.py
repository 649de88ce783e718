"""The proof of which parts of a window are parts of the whole graph.

A window has every edge at each vertex that was read. Its other vertices are its *rim*.

1. A vertex's search (steps 2 to 4) runs as in the whole graph if it meets a center no further off
   than the rim, or never meets the rim. The vertex is then *settled*.
2. A cell is *whole* if its members are read and settled, and their neighbours are settled: any
   further member would be the child of a member. Its parts (step 5) are then the true ones.
"""

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Flags, Numbers
from .._core.compiler.jit import kernel
from .._graph.compiled.pairs_kernel import Pairs
from .kernel import Partition

UNREACHED = np.iinfo(np.int32).max


def in_whole_cells(pairs: Pairs, parts: Partition, centers: Flags, is_read: Flags) -> Flags:
    to_rim = _distances(pairs.starts, pairs.neighbors, np.flatnonzero(~is_read))
    # A small component's stand-in is no center, and may be wrong if the component goes on.
    met_a_center = centers[parts.center] | ((parts.parent < 0) & (parts.depth > 0))
    settled = (to_rim == UNREACHED) | (met_a_center & (parts.depth <= to_rim))
    is_sound = is_read & settled
    is_sound[pairs.low[~settled[pairs.high]]] = is_sound[pairs.high[~settled[pairs.low]]] = False
    is_whole = np.ones(len(centers), np.bool_)
    is_whole[parts.center[~is_sound]] = False
    return is_whole[parts.center]


@kernel
def _distances(starts: Numbers, neighbors: Numbers, sources: NDArray[np.int64]) -> Numbers:
    distance = np.full(len(starts) - 1, UNREACHED, np.int32)
    queue = np.empty(len(distance), np.int32)
    done, found = 0, 0
    for v in sources:
        distance[v], queue[found] = 0, v
        found += 1
    while done < found:
        v = queue[done]
        done += 1
        for w in neighbors[starts[v] : starts[v + 1]]:
            if distance[w] == UNREACHED:
                distance[w], queue[found] = distance[v] + 1, w
                found += 1
    return distance
