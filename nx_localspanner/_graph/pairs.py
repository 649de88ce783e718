"""From any list of edges to the simple undirected graph under it."""

from typing import NamedTuple

import numpy as np

from .._core.jit import Flags, Floats, Numbers, kernel

SHORT = 24  # a row up to this length is sorted by insertion


class Pairs(NamedTuple):
    """Pair p joins low[p] < high[p], and pairs are numbered by rank."""

    low: Numbers
    high: Numbers
    of_edge: Numbers  # a loop has len(low), one past the last pair
    starts: Numbers  # CSR: v's neighbours, ascending, are neighbors[starts[v]:starts[v + 1]]
    neighbors: Numbers

    def per_edge(self, flags: Flags) -> Flags:
        """Each edge's flag, from its pair's. A loop's is False."""
        return _gather(flags, self.of_edge)


def merge_edges(n: int, tails: Numbers, heads: Numbers) -> Pairs:
    low, high, of_edge = _number_pairs(n, tails, heads)
    return Pairs(low, high, of_edge, *_adjacency(n, low, high))


def arc_lengths(
    pairs: Pairs, tails: Numbers, heads: Numbers, weights: Floats | None, directed: bool | None
) -> tuple[Floats, Floats, bool]:
    """The lightest arcs from low to high and back, NaN for none, and whether direction counts."""
    there = np.full(len(pairs.low), np.nan)
    back = there if directed is False else there.copy()
    _lightest(pairs.of_edge, tails, heads, np.empty(0) if weights is None else weights, there, back)
    if directed is None and np.array_equal(there, back):
        return there, there, False
    return there, back, directed is not False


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
    of_edge: Numbers, tails: Numbers, heads: Numbers, weights: Floats, there: Floats, back: Floats
) -> None:
    for e in range(len(of_edge)):
        p, length = of_edge[e], weights[e] if len(weights) else 1.0
        if tails[e] < heads[e] and not there[p] <= length:  # also when it is still NaN
            there[p] = length
        elif tails[e] > heads[e] and not back[p] <= length:
            back[p] = length


@kernel
def _gather(flags: Flags, of_edge: Numbers) -> Flags:
    found = np.empty(len(of_edge), np.bool_)
    for e in range(len(of_edge)):
        found[e] = of_edge[e] < len(flags) and flags[of_edge[e]]
    return found
