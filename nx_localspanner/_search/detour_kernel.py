"""The search for one detour. It is `plain.py` compiled, and that file gives the reasons."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Floats, Numbers
from .._core.compiler.jit import inlined, wide
from .._core.verdicts import DROPPED, KEPT, UNKNOWN
from .heap_kernel import pop, push
from .links_kernel import (
    FIRST_LINK,
    LINK_COUNT,
    PAIR_COUNT,
    Indexes,
    LinkedGraph,
    prefetch_links,
    serves,
)
from .plain import ROUNDING

NO, YES, TOO_CLOSE_TO_CALL = range(3)
FORWARD, BACKWARD = range(2)  # the sides of a search: from the tail, and from the head
OPENING = 4  # the work of opening a vertex, where looking at one of its links is 1


class SearchSpace(NamedTuple):
    """One thread's arrays."""

    distances: Floats  # [vertex, side]; NaN until reached, since a length may be infinite
    onward: Indexes  # [vertex]: the next vertex towards the head, and the link from that one
    reached: Indexes  # [side, i]: the vertices to reset after a search
    heap_keys: Floats  # [side, i]
    heap_vertices: Numbers


def blank_space(n: int, links: int) -> SearchSpace:
    return SearchSpace(
        np.full((n, 2), np.nan),
        np.empty((n, 2), np.uint32),
        np.empty((2, n + 1), np.uint32),
        np.empty((2, links + 2)),
        np.empty((2, links + 2), np.int32),
    )


@inlined
def verdict_on_arc(
    graph: LinkedGraph, space: SearchSpace, tail: int, head: int, limit: float,
    now: int, is_window: bool,
) -> tuple[int, int]:  # fmt: skip
    """DROPPED if it has a detour, KEPT if it can have none, and else UNKNOWN; and the work."""
    work = 0
    for optimistic in False, True:  # a loop, so that the search is inlined only once
        is_found, spent = has_detour(graph, space, tail, head, limit, now, optimistic)
        work += spent
        if is_found:
            return UNKNOWN if optimistic else DROPPED, work
        if not is_window:
            break
    return KEPT, work


@inlined
def has_detour(
    graph: LinkedGraph, space: SearchSpace, tail: int, head: int, limit: float,
    now: int, optimistic: bool,
) -> tuple[bool, int]:  # fmt: skip
    """Whether some path is within the limit, summed from the tail; and the work of finding out.

    `now` and `optimistic` say which links serve. If a search from both ends is too close to call,
    one from the tail alone decides.
    """
    if graph.vertices[tail, PAIR_COUNT] == 0 or graph.vertices[head, PAIR_COUNT] == 0:
        return False, OPENING
    answer = work = 0
    for both_ways in True, False:  # a loop, so that the search is inlined only once
        answer, work = _search(graph, space, tail, head, limit, now, optimistic, both_ways)
        if answer != TOO_CLOSE_TO_CALL:
            break
    return answer == YES, work


@inlined
def _search(
    graph: LinkedGraph, space: SearchSpace, tail: int, head: int, limit: float,
    now: int, optimistic: bool, both_ways: bool,
) -> tuple[int, int]:  # fmt: skip
    vertices, to, lengths, _, _, least, levels = graph
    distances, onward, reached, keys, queued = space
    slack = limit * ROUNDING
    back = len(lengths) - 1  # the row of the lengths back, which is the only one if undirected
    for side, end in (FORWARD, tail), (BACKWARD, head):
        distances[end, side], reached[side, 0], keys[side, 0], queued[side, 0] = 0.0, end, 0.0, end
    # Counts for each side, as tuples so that they stay in registers.
    heap_sizes, reached_counts, work = (1, 1), (1, 1), (0, 0)
    # No link leads to an end that has just one pair, so it must be opened first.
    tail_is_due, head_is_due = vertices[tail, PAIR_COUNT] == 1, vertices[head, PAIR_COUNT] == 1
    answer = NO
    while answer != YES and heap_sizes[FORWARD] and (heap_sizes[BACKWARD] or not both_ways):
        if head_is_due:
            side, head_is_due = BACKWARD, False
        elif tail_is_due or not both_ways:
            side, tail_is_due = FORWARD, False
        elif keys[FORWARD, 0] + keys[BACKWARD, 0] + least > slack:
            break  # the sides have not met, so at least one link lies between them
        else:
            forward = work[FORWARD] + vertices[queued[FORWARD, 0], LINK_COUNT]
            backward = work[BACKWARD] + vertices[queued[BACKWARD, 0], LINK_COUNT]
            side = BACKWARD if backward < forward else FORWARD
        other = 1 - side
        so_far, v = keys[side, 0], queued[side, 0]
        heap_size = pop(keys[side], queued[side], _of_side(heap_sizes, side))
        reached_count = _of_side(reached_counts, side)
        # The other side has reached all that is nearer to it than this.
        unseen = keys[other, 0] + least
        is_outdated = so_far > distances[v, side]
        first = wide(vertices[v, FIRST_LINK])
        count = 0 if is_outdated else wide(vertices[v, LINK_COUNT])
        way = back if side == BACKWARD else 0
        for link in range(first, first + count):
            if not serves(graph, link, now, optimistic):
                continue
            w, further = wide(to[link]), so_far + lengths[way, link]
            # A comparison with NaN is false: with an arc that is missing, or a vertex not reached.
            meets = further + distances[w, other] <= slack
            if not (meets or further + unseen <= slack) or distances[w, side] <= further:
                continue
            if lengths[way, link] > limit:  # though within the slack, as the backbone's own arc is
                continue
            if len(levels) and not levels[tail] <= levels[w] <= levels[head]:
                continue
            reached[side, reached_count] = w
            reached_count += np.isnan(distances[w, side])  # it counts only the first time
            distances[w, side] = further
            heap_size = push(keys[side], queued[side], heap_size, further, w)
            prefetch_links(graph, w)
            if side == BACKWARD:
                onward[w, 0], onward[w, 1] = v, link
            if meets:  # add up the rest of the path, in its order
                total = distances[w, FORWARD]
                while w != head:
                    total, w = total + lengths[back, onward[w, 1]], wide(onward[w, 0])
                answer = YES if total <= limit else TOO_CLOSE_TO_CALL
                if answer == YES:
                    break
        heap_sizes = _with_side(heap_sizes, side, heap_size)
        reached_counts = _with_side(reached_counts, side, reached_count)
        work = _with_side(work, side, _of_side(work, side) + count + OPENING)
    for side in range(2):
        for i in range(_of_side(reached_counts, side)):
            distances[reached[side, i], side] = np.nan
    return answer, work[FORWARD] + work[BACKWARD]


@inlined
def _of_side(counts: tuple[int, int], side: int) -> int:
    """``counts[side]``, for which Numba would check the index."""
    return counts[BACKWARD] if side else counts[FORWARD]


@inlined
def _with_side(counts: tuple[int, int], side: int, count: int) -> tuple[int, int]:
    return (counts[FORWARD], count) if side else (count, counts[BACKWARD])
