"""One search from a terminal to many others: their distances, and one shortest path to each.

It is Dijkstra's search with Meyer and Sanders's shortcut. The vertices within one *step* beyond the
settled ones are opened in any order, and again if a shorter way to them turns up. On roads that
costs far less than keeping them in a heap. The distances are Dijkstra's, to the last bit.
"""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Flags, Floats, Numbers, Scalars
from .._core.compiler.intrinsics_kernel import prefetch
from .._core.compiler.jit import inlined, inner, wide
from .heap_kernel import pop, push
from .links_kernel import Indexes

#: The kinds of vertex. No route passes through a zone, and an unread vertex's arcs are not known.
PLAIN, ZONE, UNREAD = range(3)
SETTLED, NEEDS_MORE, TOO_WASTEFUL = range(3)
STEPS_AHEAD = 4  # a vertex that is further off waits in the heap
MOST_PASSES = 3  # over the arcs, after which a search begins again without the shortcut
PREFETCHED = 4  # how far ahead in the queue
NO_ARC = -1
ONE = np.uint32(1)  # which keeps an index unsigned


class ArcLists(NamedTuple):
    """The arcs that leave v are those from starts[v] to starts[v + 1], in order of id."""

    starts: Indexes
    heads: Indexes
    lengths: Floats
    kinds: Scalars  # by vertex
    step: float


class TableSpace(NamedTuple):
    """One thread's arrays."""

    distances: Floats
    queue: Indexes  # the vertices within the step
    later: Indexes  # those within the next few steps
    later_keys: Floats
    heap_vertices: Numbers
    heap_keys: Floats
    arrivals: Numbers  # [vertex]: the last arc of its path, and that arc's tail


def blank_table_space(lists: ArcLists) -> TableSpace:
    n, room = len(lists.kinds), (MOST_PASSES + 1) * len(lists.heads) + PREFETCHED + 2
    return TableSpace(
        np.empty(n),
        np.zeros(room, np.uint32),
        np.empty(room, np.uint32),
        np.empty(room),
        np.empty(room, np.int32),
        np.empty(room),
        np.full((n, 2), NO_ARC, np.int32),
    )


@inner
def settle(lists: ArcLists, space: TableSpace, source: int, targets: Indexes) -> bool:
    """Find the distances from the source to the targets. False if that needs an unread vertex."""
    for step in lists.step, 0.0:  # a loop, so that the search is inlined only once
        outcome = _search(lists, space, source, targets, step)
        if outcome != TOO_WASTEFUL:
            break
    return outcome == SETTLED


@inlined
def _search(lists: ArcLists, space: TableSpace, source: int, targets: Indexes, step: float) -> int:
    starts, heads, lengths, kinds, _ = lists
    distances, queue, later, later_keys, queued, keys, _ = space
    for v in range(len(distances)):
        distances[v] = np.inf
    distances[source] = near = 0.0
    size, left, settled = push(keys, queued, wide(0), 0.0, source), np.uint32(0), 0
    work = wide(0)
    while (size or left) and settled < len(targets):
        near = max(near + step, later_keys[0] if left else keys[0])
        first = stop = kept = np.uint32(0)
        # Flags are added, here and below, because the processor could not predict a branch.
        for i in range(left):
            v, key = later[i], later_keys[i]
            queue[stop], later[kept], later_keys[kept] = v, v, key
            stop += np.uint32((key == distances[v]) & (key <= near))
            kept += np.uint32((key == distances[v]) & (key > near))
        left = kept
        while size and keys[0] <= near:
            queue[stop] = queued[0]
            stop += np.uint32(keys[0] == distances[queued[0]])
            size = pop(keys, queued, size)
        while first < stop:
            coming = wide(starts[queue[first + np.uint32(PREFETCHED)]])
            prefetch(heads, coming)
            prefetch(lengths, coming)
            v = queue[first]
            first += ONE
            if kinds[v] == UNREAD:
                return NEEDS_MORE
            if kinds[v] == ZONE and v != source:
                continue
            if work > MOST_PASSES * len(heads):
                return TOO_WASTEFUL
            work += wide(starts[v + ONE] - starts[v])
            so_far = distances[v]
            for arc in range(starts[v], starts[v + ONE]):
                w, further = heads[arc], so_far + lengths[arc]
                is_better, distances[w] = further < distances[w], min(further, distances[w])
                if is_better & (further > near + STEPS_AHEAD * step):
                    size = push(keys, queued, size, further, wide(w))
                    continue
                queue[stop], later[left], later_keys[left] = w, w, further
                stop += np.uint32(is_better & (further <= near))
                left += np.uint32(is_better & (further > near))
        while settled < len(targets) and distances[targets[settled]] <= near:
            settled += 1
    return SETTLED


@inner
def mark_paths(
    lists: ArcLists, space: TableSpace, source: int, targets: Indexes, is_used: Flags
) -> None:
    """Flag the arcs of one shortest path to each target, once `settle` has reached them all.

    The search is breadth-first and in order of id, over the arcs that lie on shortest paths. So of
    those it takes one with the fewest arcs, and of these the first by the ids along it.
    """
    starts, heads, lengths, kinds, _ = lists
    distances, queue, arrivals = space.distances, space.queue, space.arrivals
    queue[0], arrivals[source, 0], first, stop = source, 0, np.uint32(0), ONE
    for target in targets:
        while arrivals[target, 0] == NO_ARC:
            v = queue[first]
            first += ONE
            if kinds[v] == ZONE and v != source:
                continue
            for arc in range(starts[v], starts[v + ONE]):
                w = queue[stop] = heads[arc]
                is_new = (distances[v] + lengths[arc] == distances[w]) & (arrivals[w, 0] == NO_ARC)
                arrivals[w, 0] += is_new * (wide(arc) - NO_ARC)
                arrivals[w, 1] += is_new * (wide(v) - arrivals[w, 1])
                stop += np.uint32(is_new)
        on_path = wide(target)
        while on_path != source:
            is_used[arrivals[on_path, 0]] = True
            on_path = wide(arrivals[on_path, 1])
    for i in range(stop):
        arrivals[queue[i], 0] = NO_ARC
