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
    reached: Longs  # [side, i]: the vertices to forget before the next search
    counts: Longs  # [side]: how many those are


def blank_trees(n: int) -> Trees:
    parents, reached = np.empty((2, 2, n), np.int64)
    return Trees(np.full((2, n), nan), parents, np.empty((2, n)), reached, np.zeros(2, np.int64))


def search(
    graph: Subgraph, trees: Trees, tails: Longs, heads: Longs, wants_paths: bool
) -> tuple[Floats, Longs, Longs]:
    """For arcs that are grouped by tail: the distances, the paths' sizes, and their vertices.

    Dijkstra's search from the tail is carried on from one head to the next. Alone it would open
    a hub for each of the hub's neighbours, and read everything for a head that it cannot reach.
    So once it has used its free links, it takes turns with a search back from the head.
    """
    starts, far_ends, lengths = graph
    distances, parents, steps, reached, counts = trees
    found, sizes = np.full(len(tails), inf), np.zeros(len(tails), np.int64)
    # Numba takes the type of a list from its first items, so these do not begin empty.
    forward, backward, paths = [(0.0, 0)], [(0.0, 0)], [0]
    paths.clear()

    def begin(side: int, heap: list[tuple[float, int]], root: int) -> None:
        for j in range(counts[side]):
            distances[side, reached[side, j]] = nan
        distances[side, root], reached[side, 0], counts[side] = 0.0, root, 1
        heap.clear()
        heap.append((0.0, root))

    def step(
        side: int, heap: list[tuple[float, int]], shortest: float, middle: int, radius: float
    ) -> tuple[float, int]:
        """Read the links of one side's nearest vertex. Gives the best path so far."""
        so_far, v = heappop(heap)
        if so_far > distances[side, v]:  # a shorter way to v came after this entry
            return shortest, middle
        for link in range(starts[side, v], starts[side, v + 1]):
            w, further = far_ends[link], so_far + lengths[link]
            if further > radius or distances[side, w] <= further:
                continue
            if isnan(distances[side, w]):
                reached[side, counts[side]] = w
                counts[side] += 1
            distances[side, w], parents[side, w], steps[side, w] = further, v, lengths[link]
            heappush(heap, (further, w))
            through = further + distances[1 - side, w]
            if through < shortest or (isnan(shortest) and not isnan(through)):
                shortest, middle = through, w
        return shortest, middle

    credit = 0  # the links that the search from the tail may still read before its turn ends
    after = 0  # the first arc of the next tail
    for i in range(len(tails)):
        tail, head = tails[i], heads[i]
        if i == after:
            while after < len(tails) and tails[after] == tail:
                after += 1
            begin(FORWARD, forward, tail)
            credit = FREE_LINKS * (after - i)
        begin(BACKWARD, backward, head)
        shortest, middle = distances[FORWARD, head], head  # NaN while there is no path

        while len(forward) and len(backward) and not forward[0][0] + backward[0][0] >= shortest:
            v, w = forward[0][1], backward[0][1]
            forward_cost = starts[FORWARD, v + 1] - starts[FORWARD, v]
            backward_cost = starts[BACKWARD, w + 1] - starts[BACKWARD, w]
            if forward_cost <= credit + backward_cost:
                radius = shortest if i + 1 == after else inf  # a later head may lie further
                shortest, middle = step(FORWARD, forward, shortest, middle, radius)
                credit -= forward_cost
            else:
                shortest, middle = step(BACKWARD, backward, shortest, middle, shortest)
                credit += backward_cost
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
    return found, sizes, np.array(paths, np.int64)
