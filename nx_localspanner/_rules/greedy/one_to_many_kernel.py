"""One search from a vertex, its *root*, that finds detours for many of its later pairs at once.

It uses only kept pairs that come before every pair that is waiting. So a detour that it finds now
is still there when its pair's turn comes. These searches leave the graph as it is, and so they run
on threads.

Such a search can also be a waste, and so it has to pay its way. Each detour that it finds earns it
the *price* of the single search that this saves, and it ends when its credit is used up. After one
that made a loss, the vertex waits longer for its next.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Floats, Numbers
from ..._core.compiler.jit import inlined, inner, wide
from ..._core.heap_kernel import pop, push
from ..links_kernel import (
    FIRST_LINK,
    LINK_COUNT,
    Candidates,
    Incidence,
    Indexes,
    LinkedGraph,
    prefetch_links,
    serves,
)
from ..search_kernel import OPENING
from .tuning import FIRST_CREDIT, MOST_CREDIT
from .turns_kernel import INTERVAL, PRICE, Pending


class OneToManySpace(NamedTuple):
    """One thread's arrays."""

    distances: Floats  # by vertex; NaN until reached
    limits: Floats  # by vertex: that of the waiting arc from the root; NaN if there is none
    reached: Indexes
    heap_keys: Floats
    heap_vertices: Numbers


def blank_one_to_many_space(n: int, links: int) -> OneToManySpace:
    return OneToManySpace(
        np.full(n, np.nan),
        np.full(n, np.nan),
        np.empty(n + 1, np.uint32),
        np.empty(links + 1),
        np.empty(links + 1, np.int32),
    )


@inner
def search_one_to_many(
    graph: LinkedGraph, space: OneToManySpace, candidates: Candidates, pending: Pending,
    incidence: Incidence, roots: Numbers, now: int, margin: float, most_work: int,
) -> tuple[int, int]:  # fmt: skip
    """Search from each root until `most_work` is spent. An arc with a detour waits no longer.

    Gives how many roots it has searched from, and what those searches earned, less their work.
    """
    (starts, neighbors, arcs), (is_waiting, accounts, _) = incidence, pending
    distances, limits = space.distances, space.limits
    gain = spent = 0
    for done in range(len(roots)):
        if spent > most_work:
            return done, gain
        root = roots[done]
        targets, radius = wide(0), 0.0
        for i in range(starts[root], starts[root + 1]):
            if is_waiting[arcs[i]]:
                limit = candidates.stretch * candidates.lengths[arcs[i]]
                # An undirected pair's detour is summed from its low end, so from the high end
                # only a clear result counts.
                if not candidates.directed and arcs[i] & 1:
                    limit /= margin
                limits[neighbors[i]] = limit
                targets, radius = targets + 1, max(radius, limit)
        price = wide(accounts[root, PRICE])
        reached_count, work, found = _search_from(
            graph, space, wide(root), targets, radius, price, now
        )
        for i in range(starts[root], starts[root + 1]):
            if distances[neighbors[i]] <= limits[neighbors[i]]:
                is_waiting[arcs[i]] = False
                if not candidates.directed:
                    is_waiting[arcs[i] ^ 1] = False
            limits[neighbors[i]] = np.nan
        for i in range(reached_count):
            distances[space.reached[i]] = np.nan
        if found * price < work:
            accounts[root, INTERVAL] = 2 * max(accounts[root, INTERVAL], work)
        gain += found * price - work
        spent += work + wide(starts[root + 1] - starts[root])
    return len(roots), gain


@inlined
def _search_from(
    graph: LinkedGraph, space: OneToManySpace, root: int, targets: int, radius: float,
    price: int, now: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Dijkstra's search. Gives how many vertices it reached, its work, and the detours it found."""
    vertices, to, lengths = graph.vertices, graph.to, graph.lengths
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
