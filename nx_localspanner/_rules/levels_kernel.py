"""Levels that no path descends, which keep the searches of a one-way graph small.

Where most arcs cannot be reached again, as in a graph without cycles, the two sides of a search
run away from each other through all that lies downstream and upstream. But a path from a tail to a
head stays between their levels.
"""

import numpy as np

from .._core.arrays import Longs, Numbers
from .._core.compiler.jit import inner
from .links_kernel import Candidates

#: Finding levels costs about this much of a search's work for each pair.
COST_PER_PAIR = 20


def topological_levels(candidates: Candidates, n: int) -> Numbers:
    """For each of n vertices, the most strong components that a path passes before its own."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    there, back = ~np.isnan(candidates.lengths[::2]), ~np.isnan(candidates.lengths[1::2])
    tails = np.concatenate([candidates.low[there], candidates.high[back]])
    heads = np.concatenate([candidates.high[there], candidates.low[back]])
    arcs = csr_array((np.ones(len(tails)), (tails, heads)), shape=(n, n))
    count, component = connected_components(arcs, connection="strong")

    tails, heads = component[tails], component[heads]
    tails, heads = tails[tails != heads], heads[tails != heads]
    between = csr_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    starts, successors = between.indptr.astype(np.int64), between.indices.astype(np.int64)
    levels, entering = np.zeros(count, np.int32), np.bincount(successors, minlength=count)
    _longest_paths(starts, successors, entering, np.empty(count, np.int64), levels)
    return levels.take(component)


@inner
def _longest_paths(
    starts: Longs, successors: Longs, entering: Longs, queue: Longs, levels: Numbers
) -> None:
    """Kahn's algorithm: a vertex is queued once all the arcs that enter it have been followed."""
    queued = 0
    for v in range(len(levels)):
        if entering[v] == 0:
            queue[queued] = v
            queued += 1
    for i in range(len(levels)):
        v = queue[i]
        for w in successors[starts[v] : starts[v + 1]]:
            levels[w] = max(levels[w], levels[v] + 1)
            entering[w] -= 1
            if entering[w] == 0:
                queue[queued] = w
                queued += 1
