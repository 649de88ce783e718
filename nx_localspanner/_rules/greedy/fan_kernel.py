"""A *fan* is one search from a vertex that finds detours for many of its later pairs at once.

A fan uses only kept pairs that come before every pair that is waiting. So a detour that it finds
now is still there when its pair's turn comes. Fans leave the graph as it is, and so they run on
threads.

A fan can also be a waste, and so it has to pay its way. Each detour that it finds earns it the
*price* of the search that this saves, and it ends when its credit is used up. After a fan that
made a loss, the vertex waits longer for its next one.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Numbers
from ..._core.compiler.jit import inlined, inner, wide
from ..._core.heap_kernel import pop, push
from ..links_kernel import (
    FIRST_LINK,
    LINK_COUNT,
    Contest,
    Incidence,
    Indexes,
    LinkedGraph,
    prefetch_links,
    serves,
)
from ..search_kernel import OPENING
from .turns_kernel import PATIENCE, PRICE, Agenda

FIRST_CREDIT, MOST_CREDIT = 4, 16  # in prices


class FanSpace(NamedTuple):
    """One thread's arrays."""

    distances: Floats  # by vertex; NaN until reached
    limits: Floats  # by vertex: that of the waiting arc from the root; NaN if there is none
    reached: Indexes
    heap_keys: Floats
    heap_vertices: Numbers


def blank_fan_space(n: int, links: int) -> FanSpace:
    return FanSpace(
        np.full(n, np.nan),
        np.full(n, np.nan),
        np.empty(n + 1, np.uint32),
        np.empty(links + 1),
        np.empty(links + 1, np.int32),
    )


@inner
def fan_out(
    graph: LinkedGraph, space: FanSpace, contest: Contest, agenda: Agenda, incidence: Incidence,
    roots: Numbers, now: int, margin: float,
) -> int:  # fmt: skip
    """From each root. An arc for which it finds a detour is no longer waiting.

    Gives the gain: what the fans have earned, less their work.
    """
    (starts, neighbors, arcs), (is_waiting, accounts, _) = incidence, agenda
    distances, limits = space.distances, space.limits
    gain = 0
    for root in roots:
        targets, radius = wide(0), 0.0
        for i in range(starts[root], starts[root + 1]):
            if is_waiting[arcs[i]]:
                limit = contest.stretch * contest.lengths[arcs[i]]
                # An undirected pair's detour is summed from its low end, so from the high end
                # only a clear result counts.
                if not contest.directed and arcs[i] & 1:
                    limit /= margin
                limits[neighbors[i]] = limit
                targets, radius = targets + 1, max(radius, limit)
        price = wide(accounts[root, PRICE])
        reached_count, work, found = _fan(graph, space, wide(root), targets, radius, price, now)
        for i in range(starts[root], starts[root + 1]):
            if distances[neighbors[i]] <= limits[neighbors[i]]:
                is_waiting[arcs[i]] = False
                if not contest.directed:
                    is_waiting[arcs[i] ^ 1] = False
            limits[neighbors[i]] = np.nan
        for i in range(reached_count):
            distances[space.reached[i]] = np.nan
        if found * price < work:
            accounts[root, PATIENCE] = 2 * max(accounts[root, PATIENCE], work)
        gain += found * price - work
    return gain


@inlined
def _fan(
    graph: LinkedGraph, space: FanSpace, root: int, targets: int, radius: float, price: int,
    now: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Dijkstra's search. Gives how many vertices it reached, its work, and the detours it found."""
    vertices, to, lengths, _, _, _ = graph
    distances, limits, reached, keys, queued = space
    distances[root], reached[0], keys[0], queued[0] = 0.0, root, 0.0, root
    heap_size = reached_count = 1
    work = found = missed = 0
    allowed = FIRST_CREDIT * price
    while heap_size and found + missed < targets and work <= allowed:
        so_far, v = keys[0], queued[0]
        heap_size = pop(keys, queued, heap_size)
        if so_far > distances[v]:
            continue
        missed += so_far > limits[v]
        first, count = wide(vertices[v, FIRST_LINK]), wide(vertices[v, LINK_COUNT])
        if work + count > allowed:  # a hub, say. Paths that avoid it are detours all the same
            count = 0
        work += count + OPENING
        found_before = found
        for link in range(first, first + count):
            w, further = wide(to[link]), so_far + lengths[0, link]
            # A comparison with NaN is false: with an arc that is missing, or a vertex not reached.
            before = distances[w]
            if before <= further or not further <= radius or not serves(graph, link, now, False):
                continue
            found += (further <= limits[w]) & (not before <= limits[w])
            reached[reached_count] = w
            reached_count += np.isnan(before)  # it counts only the first time
            distances[w] = further
            heap_size = push(keys, queued, heap_size, further, w)
            prefetch_links(graph, w)
        allowed = min(allowed + (found - found_before) * price, work + MOST_CREDIT * price)
    return reached_count, work, found
