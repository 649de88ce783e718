"""The backbone rule for a whole graph or a window: one bounded search from each vertex.

A search decides all the arcs that leave its vertex. It need only reach as far as the heaviest of
them that no path has beaten yet, and on a dense graph that radius shrinks quickly. Each vertex's
arcs are sorted by length, so the search stops reading a list at the first arc past the radius.
"""

from typing import NamedTuple

import numpy as np

from .._core.arrays import DROPPED, KEPT, UNKNOWN, Flags, Floats, Longs, Numbers, Verdicts
from .._core.compiler.jit import ScratchPool, in_threads, inner, kernel, wide
from .._core.heap_kernel import pop, push
from .._graph.compiled.pairs_kernel import Pairs, arc_lengths
from .._graph.compiled.window import Window

SHORT = 32  # a list up to this length is sorted by insertion


class Outgoing(NamedTuple):
    """The arcs that leave v are the entries from starts[v] to stops[v], the lightest first."""

    starts: Numbers
    stops: Numbers
    heads: Numbers
    lengths: Floats
    arcs: Longs  # twice the pair's number, and one more from its larger end


class Ball(NamedTuple):
    """One thread's search."""

    distances: Floats  # infinite until reached
    reached: Numbers
    heap_keys: Floats
    heap_vertices: Numbers


def keep_shortest(window: Window, pairs: Pairs) -> Verdicts:
    lengths, _, directed = arc_lengths(pairs, window)
    n, links = len(window.words), len(lengths)
    starts = pairs.starts[:-1]
    lists = Outgoing(
        starts, starts.copy(), np.empty(links, np.int32), np.empty(links), np.empty(links, np.int64)
    )
    _list_arcs(lists, pairs.low, pairs.high, lengths)
    in_threads(_lightest_first, n, links, lists)
    is_read = np.ones(n, np.bool_) if window.is_read is None else window.is_read
    verdicts = np.full(links, DROPPED, np.uint8)  # also of an arc that does not exist

    def blank_ball() -> Ball:
        heap = np.empty(links + 1), np.empty(links + 1, np.int32)
        return Ball(np.full(n, np.inf), np.empty(n, np.int32), *heap)

    balls = ScratchPool(blank_ball)

    def decide(start: int, stop: int) -> None:
        with balls.one() as ball:
            _decide(start, stop, lists, ball, is_read, bool(directed), verdicts)

    in_threads(decide, n, links)
    return verdicts.reshape(-1, 2) if directed else verdicts[::2].copy()


@inner
def _list_arcs(lists: Outgoing, low: Numbers, high: Numbers, lengths: Floats) -> None:
    for p in range(len(low)):
        for tail, head, arc in (low[p], high[p], 2 * p), (high[p], low[p], 2 * p + 1):
            if not np.isnan(lengths[arc]):
                i = lists.stops[tail]
                lists.heads[i], lists.lengths[i], lists.arcs[i] = head, lengths[arc], arc
                lists.stops[tail] += 1


@kernel
def _lightest_first(start: int, stop: int, lists: Outgoing) -> None:
    starts, stops, heads, lengths, arcs = lists
    for v in range(start, stop):
        first, last = starts[v], stops[v]
        if last - first > SHORT:
            order = np.argsort(lengths[first:last]) + first
            before = heads[order], lengths[order], arcs[order]
            for i in range(last - first):
                heads[first + i], lengths[first + i] = before[0][i], before[1][i]
                arcs[first + i] = before[2][i]
            continue
        for i in range(first + 1, last):
            head, length, arc, j = heads[i], lengths[i], arcs[i], wide(i)
            while j > first and lengths[j - 1] > length:
                heads[j], lengths[j], arcs[j] = heads[j - 1], lengths[j - 1], arcs[j - 1]
                j -= 1
            heads[j], lengths[j], arcs[j] = head, length, arc


@inner
def _decide(
    start: int,
    stop: int,
    lists: Outgoing,
    ball: Ball,
    is_read: Flags,
    directed: bool,
    verdicts: Verdicts,
) -> None:
    """Give a verdict on the arcs that leave these vertices."""
    starts, stops, heads, lengths, arcs = lists
    distances, reached, keys, queued = ball
    for tail in range(start, stop):
        first, heaviest = wide(starts[tail]), wide(stops[tail]) - 1
        distances[tail], reached[0], seen = 0.0, tail, 1
        waiting = push(keys, queued, wide(0), 0.0, wide(tail))
        rim = np.inf  # the distance to the nearest vertex whose edges are not all in the window
        while waiting:
            # An undirected pair is decided from its smaller end alone.
            while heaviest >= first and (
                distances[heads[heaviest]] < lengths[heaviest]
                or (not directed and arcs[heaviest] % 2 == 1)
            ):
                heaviest -= 1
            so_far, v = keys[0], queued[0]
            if heaviest < first or so_far >= lengths[heaviest]:
                break
            radius, waiting = lengths[heaviest], pop(keys, queued, waiting)
            if so_far > distances[v]:  # a shorter way to v came after this entry
                continue
            if not is_read[v]:
                rim = min(rim, so_far)
            for i in range(starts[v], stops[v]):
                w, further = heads[i], so_far + lengths[i]
                if further >= radius:
                    break
                if further < distances[w]:
                    if distances[w] == np.inf:
                        reached[seen] = w
                        seen += 1
                    distances[w] = further
                    waiting = push(keys, queued, waiting, further, wide(w))
        for i in range(first, stops[tail]):
            if distances[heads[i]] >= lengths[i]:
                verdicts[arcs[i]] = KEPT if lengths[i] <= rim else UNKNOWN
        for i in range(seen):
            distances[reached[i]] = np.inf
