"""Shortest paths for many arcs, with one search from each tail.

`search` is written so that Python can run it and Numba can compile it, and both find the same
paths. So it is one function, and this module does not import Numba.
"""

from heapq import heappop, heappush
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np

from .._core.arrays import Floats, Longs

FORWARD, BACKWARD = range(2)
#: The links that a tail's search may read for each of its heads, before these search back too.
FREE_LINKS = 500


class Subgraph(NamedTuple):
    """The links at v on one side are the entries from starts[side, v] to starts[side, v + 1]."""

    starts: Longs
    far_ends: Longs
    lengths: Floats


class Trees(NamedTuple):
    """One thread's search from a tail, and its search back from a head."""

    distances: Floats  # [side, vertex]; NaN until reached
    parents: Longs  # [side, vertex]: the next vertex towards that side's root
    steps: Floats  # [side, vertex]: the length of the link to it


def blank_trees(n: int) -> Trees:
    return Trees(np.full((2, n), nan), np.empty((2, n), np.int64), np.empty((2, n)))


def search(
    graph: Subgraph, trees: Trees, tails: Longs, heads: Longs, wants_paths: bool
) -> tuple[Floats, Longs, Longs]:
    """For arcs that are grouped by tail: the distances, the paths' sizes, and their vertices.

    Dijkstra's search from the tail is carried on from one head to the next. Alone it would open
    a hub for each of the hub's neighbours, and read everything for a head that it cannot reach.
    So once it has used its free links, it takes turns with a search back from the head.
    """
    starts, far_ends, lengths = graph
    distances, parents, steps = trees
    found, sizes, paths = np.full(len(tails), inf), np.zeros(len(tails), np.int64), [0][:0]
    # Numba takes the type of a list from its first items.
    heaps, reached = ([(0.0, 0)], [(0.0, 0)]), ([0][:0], [0][:0])

    def forget(side: int) -> None:
        for v in reached[side]:
            distances[side, v] = nan
        reached[side].clear()
        heaps[side].clear()

    def begin(side: int, root: int) -> None:
        forget(side)
        distances[side, root] = 0.0
        reached[side].append(root)
        heaps[side].append((0.0, root))

    def cost_of_next(side: int) -> int:
        v = heaps[side][0][1]
        return int(starts[side, v + 1] - starts[side, v])

    credit = 0  # the links that the search from the tail may still read before its turn ends
    for i in range(len(tails)):
        tail, head = tails[i], heads[i]
        if i == 0 or tail != tails[i - 1]:
            begin(FORWARD, tail)
            credit, after = 0, i
            while after < len(tails) and tails[after] == tail:
                credit, after = credit + FREE_LINKS, after + 1
        begin(BACKWARD, head)
        shortest, middle = distances[FORWARD, head], head  # NaN while there is no path

        while len(heaps[FORWARD]) and len(heaps[BACKWARD]):
            if heaps[FORWARD][0][0] + heaps[BACKWARD][0][0] >= shortest:
                break
            forward_cost, backward_cost = cost_of_next(FORWARD), cost_of_next(BACKWARD)
            side = FORWARD if forward_cost <= credit + backward_cost else BACKWARD
            credit += -forward_cost if side == FORWARD else backward_cost
            so_far, v = heappop(heaps[side])
            if so_far > distances[side, v]:  # a shorter way to v came after this entry
                continue
            for link in range(starts[side, v], starts[side, v + 1]):
                w, further = far_ends[link], so_far + lengths[link]
                if isnan(distances[side, w]):
                    reached[side].append(w)
                elif distances[side, w] <= further:
                    continue
                distances[side, w], parents[side, w], steps[side, w] = further, v, lengths[link]
                heappush(heaps[side], (further, w))
                through = further + distances[1 - side, w]
                if through < shortest or (isnan(shortest) and not isnan(through)):
                    shortest, middle = through, w
        if isnan(shortest):
            continue

        first = len(paths)
        if wants_paths:
            v = middle
            while v != tail:
                paths.append(v)
                v = parents[FORWARD, v]
            paths.append(tail)
            for j in range((len(paths) - first) // 2):  # which came from the middle to the tail
                paths[first + j], paths[-1 - j] = paths[-1 - j], paths[first + j]
        v, total = middle, distances[FORWARD, middle]
        while v != head:  # lengths are summed from the tail, as the rules sum them
            v, total = parents[BACKWARD, v], total + steps[BACKWARD, v]
            if wants_paths:
                paths.append(v)
        found[i], sizes[i] = total, len(paths) - first
    forget(FORWARD)
    forget(BACKWARD)
    return found, sizes, np.array(paths, np.int64)
