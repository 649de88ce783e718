"""The stretch rule's greedy passes. `_local/greedy.py` is the readable twin, and gives reasons."""

from typing import NamedTuple

import numpy as np

from .._core.jit import Flags, Floats, Numbers, kernel
from .kept_graph import ROUNDING

NO, YES, TOO_CLOSE_TO_CALL = 0, 1, 2

# Columns of the vertex table. A vertex's links form a stack, so that they can be taken off again.
PAIRS, FIRST_LINK_IN, TOP_LINK, LINK_COUNT, ONWARD_LINK = range(5)
# Columns of the link table
FROM, TO, NEXT = range(3)


class Groups(NamedTuple):
    """The pairs, grouped by part."""

    low: Numbers
    high: Numbers
    there: Floats
    back: Floats
    part: Numbers
    position: Numbers
    sizes: Numbers
    inner: Numbers
    inner_starts: Numbers
    crossing: Numbers  # by their larger part, then by their smaller
    crossing_starts: Numbers
    smaller: Numbers
    most_vertices: int  # in any two parts
    most_pairs: int


class Workspace(NamedTuple):
    """The kept graph of one or two parts, and the state of a search in it. Side 1 is backward."""

    vertices: Numbers
    links: Numbers
    lengths: Floats  # [link, side]
    distances: Floats  # [side, vertex]; NaN until reached
    reached: Numbers  # [side, i]: the vertices to reset after a search
    heap_keys: Floats  # [side, i]
    heap_vertices: Numbers


@kernel
def keep_within_parts(
    start: int, stop: int, groups: Groups, stretch: float, directed: bool, kept: Flags
) -> None:
    space = _workspace(groups)
    for part in range(start, stop):
        inner = groups.inner[groups.inner_starts[part] : groups.inner_starts[part + 1]]
        _unlink(space, _extend(space, 0, groups, part, inner, stretch, directed, kept), 0)


@kernel
def keep_between_parts(
    start: int, stop: int, groups: Groups, stretch: float, directed: bool, kept: Flags
) -> None:
    """Each part is loaded once, and its smaller neighbours are laid over it in turn."""
    space = _workspace(groups)
    for part in range(start, stop):
        first, last = groups.crossing_starts[part], groups.crossing_starts[part + 1]
        own = _load(space, 0, groups, part, 0, kept) if first < last else 0
        while first < last:
            other, after = groups.smaller[first], first + 1
            while after < last and groups.smaller[after] == other:
                after += 1
            used = _load(space, own, groups, other, groups.sizes[part], kept)
            between = groups.crossing[first:after]
            used = _extend(space, used, groups, part, between, stretch, directed, kept)
            _unlink(space, used, own)
            first = after
        _unlink(space, own, 0)


@kernel
def _workspace(groups: Groups) -> Workspace:
    n, links = groups.most_vertices, 2 * groups.most_pairs
    vertices = np.zeros((n, 5), np.int32)
    vertices[:, TOP_LINK] = -1
    return Workspace(
        vertices,
        np.empty((links, 3), np.int32),
        np.empty((links, 2), np.float64),
        np.full((2, n), np.nan),
        np.empty((2, n), np.int32),
        np.empty((2, links + 2), np.float64),
        np.empty((2, links + 2), np.int32),
    )


@kernel
def _load(space: Workspace, used: int, groups: Groups, part: int, offset: int, kept: Flags) -> int:
    """Link a part's kept inner pairs. Takes and returns the number of links in use."""
    for i in range(groups.inner_starts[part], groups.inner_starts[part + 1]):
        p = groups.inner[i]
        if kept[p]:
            a, b = offset + groups.position[groups.low[p]], offset + groups.position[groups.high[p]]
            used = _link(space, used, a, b, groups.there[p], groups.back[p])
    return used


@kernel
def _extend(
    space: Workspace, used: int, groups: Groups, part: int, pairs: Numbers,
    stretch: float, directed: bool, kept: Flags,
) -> int:  # fmt: skip
    """Go through the pairs in order, and keep each unless all its arcs have a detour."""
    lightest = np.empty(len(pairs))
    for i, p in enumerate(pairs):
        lightest[i] = np.fmin(groups.there[p], groups.back[p])
    for i in np.argsort(lightest, kind="mergesort"):
        p = pairs[i]
        low, high, there, back = groups.low[p], groups.high[p], groups.there[p], groups.back[p]
        a = groups.position[low] + (0 if groups.part[low] == part else groups.sizes[part])
        b = groups.position[high] + (0 if groups.part[high] == part else groups.sizes[part])
        if (
            space.vertices[a, PAIRS] == 0
            or space.vertices[b, PAIRS] == 0
            or (not np.isnan(there) and not _has_path(space, a, b, stretch * there))
            or (directed and not np.isnan(back) and not _has_path(space, b, a, stretch * back))
        ):
            kept[p] = True
            used = _link(space, used, a, b, there, back)
    return used


@kernel
def _link(space: Workspace, used: int, a: int, b: int, there: float, back: float) -> int:
    vertices, links, lengths = space.vertices, space.links, space.lengths
    for link, v, w, out, into in (used, a, b, there, back), (used + 1, b, a, back, there):
        links[link, FROM], links[link, TO], lengths[link, 0], lengths[link, 1] = v, w, out, into
        vertices[w, PAIRS] += 1
        if vertices[w, PAIRS] == 1:
            vertices[w, FIRST_LINK_IN] = link  # withheld while w is a leaf
            continue
        if vertices[w, PAIRS] == 2:
            _push(vertices, links, vertices[w, FIRST_LINK_IN])
        _push(vertices, links, link)
    return used + 2


@kernel
def _unlink(space: Workspace, used: int, remaining: int) -> None:
    """Undo `_link`, newest first."""
    vertices, links = space.vertices, space.links
    for link in range(used - 1, remaining - 1, -1):
        w = links[link, TO]
        if vertices[w, PAIRS] >= 2:
            _pop(vertices, links, link)
        if vertices[w, PAIRS] == 2:
            _pop(vertices, links, vertices[w, FIRST_LINK_IN])
        vertices[w, PAIRS] -= 1


@kernel
def _push(vertices: Numbers, links: Numbers, link: int) -> None:
    v = links[link, FROM]
    links[link, NEXT], vertices[v, TOP_LINK] = vertices[v, TOP_LINK], link
    vertices[v, LINK_COUNT] += 1


@kernel
def _pop(vertices: Numbers, links: Numbers, link: int) -> None:
    v = links[link, FROM]
    vertices[v, TOP_LINK] = links[link, NEXT]
    vertices[v, LINK_COUNT] -= 1


@kernel
def _has_path(space: Workspace, tail: int, head: int, limit: float) -> bool:
    for both_ways in True, False:
        verdict = _search(space, tail, head, limit, both_ways)
        if verdict != TOO_CLOSE_TO_CALL:
            break
    return verdict == YES


@kernel
def _search(space: Workspace, tail: int, head: int, limit: float, both_ways: bool) -> int:
    vertices, links, lengths, distances, reached, keys, queued = space
    slack = limit * ROUNDING
    for side, v in (0, tail), (1, head):
        distances[side, v], reached[side, 0], keys[side, 0], queued[side, 0] = 0.0, v, 0.0, v
    # Counts for each side, as tuples so that they stay in registers
    waiting, found, work = (1, 1), (1, 1), (0, 0)
    tail_is_due, head_is_due = vertices[tail, PAIRS] == 1, vertices[head, PAIRS] == 1
    verdict = NO
    while verdict != YES and waiting[0] and (waiting[1] or not both_ways):
        if head_is_due:
            side, head_is_due = 1, False
        elif tail_is_due or not both_ways:
            side, tail_is_due = 0, False
        elif keys[0, 0] + keys[1, 0] > slack:
            break
        else:
            forward = work[0] + vertices[queued[0, 0], LINK_COUNT]
            backward = work[1] + vertices[queued[1, 0], LINK_COUNT]
            side = int(backward < forward)
            work = (work[0], backward) if side else (forward, work[1])
        so_far, v = keys[side, 0], queued[side, 0]
        size, count = waiting[side] - 1, found[side]
        _sift_down(keys, queued, side, size)
        link = vertices[v, TOP_LINK] if so_far <= distances[side, v] else -1
        while link >= 0 and verdict != YES:
            w, further = links[link, TO], so_far + lengths[link, side]
            if further <= slack and not distances[side, w] <= further:
                if np.isnan(distances[side, w]):
                    reached[side, count] = w
                    count += 1
                distances[side, w] = further
                _sift_up(keys, queued, side, size, further, w)
                size += 1
                if side:
                    vertices[w, ONWARD_LINK] = link
                if further + distances[1 - side, w] <= slack:
                    total = distances[0, w]
                    while w != head:
                        total += lengths[vertices[w, ONWARD_LINK], 1]
                        w = links[vertices[w, ONWARD_LINK], FROM]
                    verdict = YES if total <= limit else TOO_CLOSE_TO_CALL
            link = links[link, NEXT]
        waiting = (waiting[0], size) if side else (size, waiting[1])
        found = (found[0], count) if side else (count, found[1])
    for side in range(2):
        for i in range(found[side]):
            distances[side, reached[side, i]] = np.nan
    return verdict


@kernel
def _sift_up(keys: Floats, queued: Numbers, side: int, i: int, key: float, v: int) -> None:
    """Add to a binary heap that has i entries. Unlike `heapq`, this allocates nothing."""
    while i and keys[side, (i - 1) // 2] > key:
        above = (i - 1) // 2
        keys[side, i], queued[side, i] = keys[side, above], queued[side, above]
        i = above
    keys[side, i], queued[side, i] = key, v


@kernel
def _sift_down(keys: Floats, queued: Numbers, side: int, size: int) -> None:
    """Take the top off a binary heap, leaving `size` entries."""
    key, v = keys[side, size], queued[side, size]
    i, below = 0, 1
    while below < size:
        below += below + 1 < size and keys[side, below + 1] < keys[side, below]
        if keys[side, below] >= key:
            break
        keys[side, i], queued[side, i] = keys[side, below], queued[side, below]
        i, below = below, 2 * below + 1
    keys[side, i], queued[side, i] = key, v
