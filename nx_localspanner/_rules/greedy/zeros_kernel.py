"""The pairs of length zero, which need no search.

Such a pair's detour has length zero too, so all that matters is whether earlier ones connect its
ends. That is Kruskal's algorithm. A search would have no limit to stop at, and would cross all that
is connected so far.
"""

import numpy as np

from ..._core.arrays import Flags, Longs
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from ..links_kernel import Candidates, Indexes
from ..quotient_kernel import are_connected, is_in_a_cluster, quotient


def decide_zero_pairs(
    candidates: Candidates, degrees: Indexes, is_read: Flags, in_order: Longs
) -> bool:
    """Give the verdicts that connectivity proves. `in_order` has all pairs with an arc of zero.

    Gives whether the turns may merge the clusters. They may not while a one-way arc of zero
    could lead an undecided pair through a cluster that is complete only after its turn.
    """
    verdicts, n = candidates.verdicts, len(degrees) + 1
    is_two_way = is_in_a_cluster(candidates, is_read, in_order)
    two_way = in_order[is_two_way]
    has_detour = are_connected(candidates, n, two_way, two_way, np.arange(len(two_way)))
    verdicts[two_way[has_detour & (verdicts[two_way] == UNKNOWN)]] = DROPPED

    # Even with direction ignored, and with all of a window's outside to help:
    at_best = quotient(candidates, degrees, is_read, with_clusters=False)
    may_have_one = are_connected(
        at_best.candidates, n, in_order, in_order, np.arange(len(in_order))
    )
    verdicts[in_order[~may_have_one]] = KEPT

    has_one_way_arc = not (is_two_way | at_best.is_at_rim()[in_order]).all()
    return not (has_one_way_arc and (verdicts[in_order] == UNKNOWN).any())
