"""Detours through hubs, which settle most pairs of a small world with no search of their own.

Where every vertex is near every other, a search finds its detour only after it has seen much of the
graph. But the way through a vertex of large degree is then seldom much longer than the shortest
one, and the distances to and from that *hub* give its length for all pairs at once.
"""

import numpy as np

from .._core.arrays import Flags, Floats, Longs
from .._core.compiler.jit import inner
from .links_kernel import Candidates

#: What trying a hub costs in a search's work: in any graph, for each vertex, and for each pair.
COST, COST_PER_VERTEX, COST_PER_PAIR = 50_000, 10, 3


def cost_of_a_hub(n: int, pairs: int) -> int:
    return COST + COST_PER_VERTEX * n + COST_PER_PAIR * pairs


def try_hub(
    candidates: Candidates, n: int, usable: Longs, rank: int, is_waiting: Flags, slack: float = 0.0
) -> int:
    """Take the flag from each arc whose way through a hub is within its limit, less the slack.

    That way runs along the `usable` arcs. Among those, `rank` vertices have more than the hub.
    Gives how many flags it has taken.
    """
    from scipy.sparse.csgraph import dijkstra

    # That parallel arcs are added up only makes ways longer than they are.
    arcs = candidates.as_matrix(usable[~np.isnan(candidates.lengths[usable])], n)
    hub = np.argpartition(-np.diff(arcs.indptr), rank % n)[rank % n]
    from_hub = dijkstra(arcs, indices=hub)
    to_hub = dijkstra(arcs.T, indices=hub) if candidates.directed else from_hub
    return _drop(candidates, to_hub, from_hub, is_waiting, slack)


@inner
def _drop(
    candidates: Candidates, to_hub: Floats, from_hub: Floats, is_waiting: Flags, slack: float
) -> int:
    dropped = 0
    for arc in range(len(is_waiting)):
        if is_waiting[arc]:
            a, b = candidates.low[arc >> 1], candidates.high[arc >> 1]
            through = to_hub[b] + from_hub[a] if arc & 1 else to_hub[a] + from_hub[b]
            limit = candidates.stretch * candidates.lengths[arc] - slack
            # Between two vertices that were merged, as a window's outside is, nothing is known.
            has_detour = (through <= limit) & (through < np.inf) & (a != b)
            is_waiting[arc], dropped = not has_detour, dropped + has_detour
    return dropped
