"""From any list of edges to the simple undirected graph under it."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import DROPPED, FIRST, Floats, Numbers, Verdicts
from ..._core.jit import kernel
from .window import Window

SHORT = 24  # a row up to this length is sorted by insertion


class Pairs(NamedTuple):
    """Pair p joins low[p] < high[p], and pairs are numbered by rank."""

    low: Numbers
    high: Numbers
    of_edge: Numbers  # a loop has len(low), one past the last pair
    starts: Numbers  # CSR: v's neighbours, ascending, are neighbors[starts[v]:starts[v + 1]]
    neighbors: Numbers

    def per_edge(self, verdicts: Verdicts) -> Verdicts:
        """Each edge's verdict, from its pair's. A loop is dropped."""
        return _gather(np.append(verdicts | FIRST, np.uint8(DROPPED)), self.of_edge)


def merge_edges(window: Window) -> Pairs:
    n = len(window.words)
    low, high, of_edge = _number_pairs(n, window.tails, window.heads)
    return Pairs(low, high, of_edge, *_adjacency(n, low, high))


def arc_lengths(pairs: Pairs, window: Window) -> tuple[Floats, Floats, bool]:
    """The lightest edge of each arc and of each pair, and whether direction counts.

    Pair p has its arc from low to high at 2p, and the arc back at 2p + 1; NaN where there is none.
    """
    tails, heads, weights, directed = window.tails, window.heads, window.weights, window.directed
    lengths = np.full(2 * len(pairs.low), np.nan)
    _lightest(pairs.of_edge, tails, heads, np.empty(0) if weights is None else weights, lengths)
    there, back = lengths[::2], lengths[1::2]
    lightest = np.fmin(there, back)
    if directed is False:
        there[:] = back[:] = lightest
    return lengths, lightest, not np.array_equal(there, back) if directed is None else directed


@kernel
def _number_pairs(n: int, tails: Numbers, heads: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    ends = np.zeros(n + 1, np.int32)
    for e in range(len(tails)):
        if tails[e] != heads[e]:
            ends[min(tails[e], heads[e]) + 1] += 1
    for v in range(n):
        ends[v + 1] += ends[v]
    # Edges go into the row of their smaller end, as (larger end, edge number) in one integer.
    rows = np.empty(ends[n], np.int64)
    for e in range(len(tails)):
        if tails[e] != heads[e]:
            v = min(tails[e], heads[e])
            rows[ends[v]] = np.int64(max(tails[e], heads[e])) << 32 | e
            ends[v] += 1
    count = start = 0
    for v in range(n):
        stop = ends[v]
        if stop - start > SHORT:
            rows[start:stop].sort()
        for i in range(start + 1, stop):
            entry, j = rows[i], i
            while j > start and rows[j - 1] > entry:
                rows[j] = rows[j - 1]
                j -= 1
            rows[j] = entry
        for i in range(start, stop):
            count += i == start or rows[i] >> 32 != rows[i - 1] >> 32
        start = stop
    low, high = np.empty(count, np.int32), np.empty(count, np.int32)
    of_edge = np.full(len(tails), count, np.int32)
    p, start = -1, 0
    for v in range(n):
        for i in range(start, ends[v]):
            p += i == start or rows[i] >> 32 != rows[i - 1] >> 32
            low[p], high[p] = v, rows[i] >> 32
            of_edge[rows[i] & 0xFFFFFFFF] = p
        start = ends[v]
    return low, high, of_edge


@kernel
def _adjacency(n: int, low: Numbers, high: Numbers) -> tuple[Numbers, Numbers]:
    starts = np.zeros(n + 2, np.int32)
    for p in range(len(low)):
        starts[low[p] + 2] += 1
        starts[high[p] + 2] += 1
    for v in range(n):
        starts[v + 2] += starts[v + 1]
    neighbors = np.empty(2 * len(low), np.int32)
    for p in range(len(low)):
        for v, w in (low[p], high[p]), (high[p], low[p]):
            neighbors[starts[v + 1]] = w
            starts[v + 1] += 1
    return starts[:-1], neighbors


@kernel
def _lightest(
    of_edge: Numbers, tails: Numbers, heads: Numbers, weights: Floats, lengths: Floats
) -> None:
    for e, p in enumerate(of_edge):
        arc, length = 2 * p + (tails[e] > heads[e]), weights[e] if len(weights) else 1.0
        if tails[e] != heads[e] and not lengths[arc] <= length:  # also when it is still NaN
            lengths[arc] = length


@kernel
def _gather(verdicts: Verdicts, of_edge: Numbers) -> Verdicts:
    found = np.empty(len(of_edge), np.uint8)
    for e, p in enumerate(of_edge):
        found[e] = verdicts[p]
        verdicts[p] &= FIRST - 1
    return found
