"""Merging parallel and opposite edges into pairs, which form a simple undirected graph."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Longs, Numbers, Verdicts
from ..._core.compiler.jit import kernel
from ..._core.verdicts import DROPPED, FIRST, KEPT, UNKNOWN
from .layout import Window

SHORT = 24  # a row up to this length is sorted by insertion


class Pairs(NamedTuple):
    """The pairs of a window. Pair p joins low[p] and high[p], of which `low` has the smaller id.

    Pairs are numbered in order of their ends' numbers, the smaller first. So they lie as near to
    each other as their vertices do, and in a window without `ranks` they are in order of rank.
    """

    low: Numbers
    high: Numbers
    of_edge: Numbers  # a loop has len(low), one past the last pair
    starts: Numbers  # CSR: v's neighbours, in the order of their pairs, begin at starts[v]
    neighbors: Numbers

    def forced(self, window: Window) -> Longs:
        """The pairs that `keep` forces. One may be listed several times."""
        if window.is_selected is None:
            return np.empty(0, np.int64)
        pairs = self.of_edge[np.flatnonzero(window.is_selected)].astype(np.int64)
        return pairs[pairs < len(self.low)]  # a loop is never kept

    def per_edge(self, verdicts: Verdicts, window: Window) -> Verdicts:
        """Each edge's verdict, from its pair's or its arc's. A loop is dropped.

        With a verdict for each arc, [p, 0] is for the one from low to high, and [p, 1] for the one
        back. A pair is known only if all its edges are.
        """
        if verdicts.ndim == 1:
            return _by_pair(np.append(verdicts | FIRST, np.uint8(DROPPED)), self.of_edge)
        return _by_arc(verdicts, self.of_edge, window.tails, self.low)


def merge_edges(window: Window) -> Pairs:
    """The pairs that a window's edges join."""
    n = len(window.words)
    low, high, of_edge = _number_pairs(n, window.tails, window.heads)
    if window.ranks is not None:
        _put_smaller_id_first(low, high, window.ranks)
    return Pairs(low, high, of_edge, *_adjacency(n, low, high))


def arc_lengths(pairs: Pairs, window: Window) -> tuple[Floats, Floats, bool]:
    """The lightest edge of each arc and of each pair, and whether direction counts.

    Pair p has its arc from low to high at 2p, and the arc back at 2p + 1; NaN where there is none.
    """
    weights = np.empty(0) if window.weights is None else window.weights
    directed = window.directed
    lengths = np.full(2 * len(pairs.low), np.nan)
    _lightest(pairs.of_edge, window.tails, pairs.low, weights, lengths)
    there, back = lengths[::2], lengths[1::2]
    lightest = np.fmin(there, back)
    if directed is False:
        there[:] = back[:] = lightest
    if directed is None:
        directed = not np.array_equal(there, back)
    return lengths, lightest, directed


@kernel
def _number_pairs(n: int, tails: Numbers, heads: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """Each pair's smaller and larger number, and each edge's pair, by a counting sort."""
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
    # Now ends[v] is where v's row stops. Sort each row, and count its different larger ends.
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
def _put_smaller_id_first(low: Numbers, high: Numbers, ranks: Numbers) -> None:
    for p in range(len(low)):
        a, b = low[p], high[p]
        is_reversed = ranks[a] > ranks[b]
        low[p], high[p] = (b, a) if is_reversed else (a, b)


@kernel
def _adjacency(n: int, low: Numbers, high: Numbers) -> tuple[Numbers, Numbers]:
    """`Pairs.starts` and `Pairs.neighbors`."""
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
    of_edge: Numbers, tails: Numbers, low: Numbers, weights: Floats, lengths: Floats
) -> None:
    """Lower each arc's entry in `lengths` to its lightest edge. Without weights, that is 1."""
    for e, p in enumerate(of_edge):
        if p == len(low):  # a loop
            continue
        arc = 2 * p + (tails[e] != low[p])
        length = weights[e] if len(weights) else 1.0
        if not lengths[arc] <= length:  # also when it is still NaN
            lengths[arc] = length


@kernel
def _by_pair(verdicts: Verdicts, of_edge: Numbers) -> Verdicts:
    """Each edge's verdict. A pair's verdict comes with FIRST, which only its first edge gets."""
    found = np.empty(len(of_edge), np.uint8)
    for e, p in enumerate(of_edge):
        found[e] = verdicts[p]
        verdicts[p] &= KEPT | DROPPED
    return found


@kernel
def _by_arc(verdicts: Verdicts, of_edge: Numbers, tails: Numbers, low: Numbers) -> Verdicts:
    """Each edge's verdict from its arc's, with FIRST on one edge of a pair, a kept one if any."""
    found = np.full(len(of_edge), DROPPED, np.uint8)
    is_known = np.ones(len(low), np.bool_)
    first = np.full(len(low), -1, np.int32)
    for e, p in enumerate(of_edge):
        if p == len(low):  # a loop
            continue
        found[e] = verdicts[p, 0 if tails[e] == low[p] else 1]
        if found[e] == UNKNOWN:
            is_known[p] = False
        if first[p] < 0 or (found[e] == KEPT and found[first[p]] != KEPT):
            first[p] = e
    for e, p in enumerate(of_edge):
        if p < len(low):
            if not is_known[p]:
                found[e] = UNKNOWN
            if first[p] == e:
                found[e] |= FIRST
    return found
