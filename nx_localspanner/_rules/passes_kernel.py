"""The greedy passes of the stretch rule and of the greedy rule, with the search that they share.

`kept_graph.py` and `search.py` are the readable twins, and give the reasons.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import DROPPED, KEPT, UNKNOWN, Floats, Longs, Numbers, Verdicts
from .._core.jit import inner, wide
from .search import ROUNDING

NO, YES, TOO_CLOSE_TO_CALL = range(3)

# Columns of the vertex table. A vertex's links lie side by side, from its FIRST_LINK on.
FIRST_LINK, LINK_COUNT, PAIRS, WITHHELD_FROM, WITHHELD_ARC = range(5)
# Columns of the link table. An ARC is twice its pair's number, and one more from the larger end.
TO, ARC = range(2)


class Contest(NamedTuple):
    """The pairs, and their verdicts so far."""

    low: Numbers
    high: Numbers
    lengths: Floats  # by ARC; NaN where there is none
    lightest: Floats
    ties: NDArray[np.uint64]  # none under the stretch rule, which links only what may serve
    ranks: Longs  # they decide between equal ties
    verdicts: Verdicts
    stretch: float
    directed: bool


class Groups(NamedTuple):
    """The pairs, grouped by part. Each group is in the order of its turns."""

    part: Numbers
    position: Numbers  # of each vertex within its part
    first_link: Numbers  # and of its links among the part's
    sizes: Numbers
    link_counts: Numbers
    inner: Numbers
    inner_starts: Numbers
    crossing: Numbers  # by their larger part, then by their smaller
    crossing_starts: Numbers
    smaller: Numbers


class Graph(NamedTuple):
    """The pairs that a search may use."""

    vertices: Numbers
    links: Numbers


class Search(NamedTuple):
    """One thread's state. Side 1 is backward."""

    distances: Floats  # [vertex, side]; NaN until reached
    onward: Numbers  # [vertex]: the link towards the head
    reached: Numbers  # [side, i]: the vertices to reset after a search
    heap_keys: Floats  # [side, i]
    heap_vertices: Numbers


def blank_graph(n: int, links: int) -> Graph:
    return Graph(np.zeros((n, 5), np.int32), np.empty((links, 2), np.int32))


def room_for(degrees: NDArray[np.integer]) -> Graph:
    graph = blank_graph(len(degrees), int(degrees.sum()))
    graph.vertices[1:, FIRST_LINK] = np.cumsum(degrees[:-1], dtype=np.int32)
    return graph


def blank_search(n: int, links: int) -> Search:
    return Search(
        np.full((n, 2), np.nan),
        np.empty((n, 2), np.int32),
        np.empty((2, n + 1), np.int32),
        np.empty((2, links + 2)),
        np.empty((2, links + 2), np.int32),
    )


@inner
def keep_in_turn(
    graph: Graph, search: Search, contest: Contest, kept: Longs, in_order: Longs, outside: int
) -> None:
    """The greedy rule, for the pairs that the sweeps have left. Those at `outside` stay unknown."""
    for p in kept:
        _link(graph, wide(contest.low[p]), wide(contest.high[p]), p)
    for p in in_order:
        a, b = wide(contest.low[p]), wide(contest.high[p])
        for hopeful in True, False:
            if contest.verdicts[p] == UNKNOWN and a != outside and b != outside:
                has_detours = _has_detours(graph, search, contest, a, b, p, hopeful)
                if hopeful and not has_detours:
                    contest.verdicts[p] = KEPT
                elif has_detours and (outside < 0 or not hopeful):  # or none earlier is unknown
                    contest.verdicts[p] = DROPPED
        if contest.verdicts[p] != DROPPED:
            _link(graph, a, b, p)


@inner
def keep_by_parts(
    start: int, stop: int, graph: Graph, search: Search, linked: Numbers,
    contest: Contest, groups: Groups, between: bool,
) -> None:  # fmt: skip
    """The stretch rule's first step, within the parts, or else its second, between them.

    Each part is loaded once, and its smaller neighbours are laid over it in turn. `linked` is the
    stack of the ends of the pairs that are loaded.
    """
    state = graph, search, linked, contest, groups
    for part in range(start, stop):
        first, last = groups.crossing_starts[part], groups.crossing_starts[part + 1]
        if between and first == last:
            continue
        own = groups.inner[groups.inner_starts[part] : groups.inner_starts[part + 1]]
        used = _lay(state, wide(0), part, own)
        while between and first < last:
            other, after = groups.smaller[first], first + 1
            while after < last and groups.smaller[after] == other:
                after += 1
            theirs = groups.inner[groups.inner_starts[other] : groups.inner_starts[other + 1]]
            both = _lay(state, _lay(state, used, part, theirs), part, groups.crossing[first:after])
            _unlink(graph, linked, both, used)
            first = after
        _unlink(graph, linked, used, wide(0))


@inner
def _lay(
    state: tuple[Graph, Search, Numbers, Contest, Groups], used: int, part: int, pairs: Numbers
) -> int:
    """Link the kept ones of these pairs, first deciding the unknown. Gives the stack's height."""
    graph, search, linked, contest, groups = state
    for number in pairs:
        p = wide(number)
        if contest.verdicts[p] == DROPPED:
            continue
        a = _place(graph, groups, part, contest.low[p])
        b = _place(graph, groups, part, contest.high[p])
        if contest.verdicts[p] == UNKNOWN:
            has_detours = _has_detours(graph, search, contest, a, b, p, False)
            contest.verdicts[p] = DROPPED if has_detours else KEPT
        if contest.verdicts[p] == KEPT:
            _link(graph, a, b, p)
            linked[used], linked[used + 1] = a, b
            used += 2
    return used


@inner
def _place(graph: Graph, groups: Groups, part: int, v: int) -> int:
    """Where v is in the graph, in which another part's vertices come after this one's."""
    is_other = groups.part[v] != part
    here: int = wide(groups.position[v]) + is_other * groups.sizes[part]
    graph.vertices[here, FIRST_LINK] = groups.first_link[v] + is_other * groups.link_counts[part]
    return here


@inner
def _link(graph: Graph, a: int, b: int, p: int) -> None:
    vertices = graph.vertices
    for v, w, arc in (a, b, 2 * p), (b, a, 2 * p + 1):
        vertices[w, PAIRS] += 1
        if vertices[w, PAIRS] == 1:
            vertices[w, WITHHELD_FROM], vertices[w, WITHHELD_ARC] = v, arc
            continue
        if vertices[w, PAIRS] == 2:
            first = wide(vertices[w, WITHHELD_FROM]), wide(vertices[w, WITHHELD_ARC])
            _push(graph, first[0], w, first[1])
        _push(graph, v, w, arc)


@inner
def _push(graph: Graph, v: int, w: int, arc: int) -> None:
    link = graph.vertices[v, FIRST_LINK] + graph.vertices[v, LINK_COUNT]
    graph.links[link, TO], graph.links[link, ARC] = w, arc
    graph.vertices[v, LINK_COUNT] += 1


@inner
def _unlink(graph: Graph, linked: Numbers, used: int, remaining: int) -> None:
    """Undo `_link`, newest first."""
    vertices = graph.vertices
    for i in range(used - 1, remaining - 1, -1):
        v, w = linked[i ^ 1], linked[i]
        if vertices[w, PAIRS] >= 2:
            vertices[v, LINK_COUNT] -= 1
        if vertices[w, PAIRS] == 2:
            vertices[vertices[w, WITHHELD_FROM], LINK_COUNT] -= 1
        vertices[w, PAIRS] -= 1


@inner
def _has_detours(
    graph: Graph, search: Search, contest: Contest, a: int, b: int, p: int, hopeful: bool
) -> bool:
    """Whether each arc of the pair has a detour. If hopeful, the unknown pairs may serve."""
    if graph.vertices[a, PAIRS] == 0 or graph.vertices[b, PAIRS] == 0:
        return False
    for back in range(1 + contest.directed):
        tail, head = (b, a) if back else (a, b)
        limit = contest.stretch * contest.lengths[2 * p + back]
        found = YES if np.isnan(limit) else TOO_CLOSE_TO_CALL
        for both_ways in True, False:
            if found == TOO_CLOSE_TO_CALL:
                found = _search(graph, search, contest, tail, head, p, limit, hopeful, both_ways)
        if found != YES:
            return False
    return True


@inner
def _may_serve(contest: Contest, q: int, p: int, hopeful: bool) -> bool:
    """Under the greedy rule, whether the pair q may be part of a detour for p."""
    lightest, ties, verdict = contest.lightest, contest.ties, contest.verdicts[q]
    if verdict != KEPT and not (hopeful and verdict == UNKNOWN):
        return False
    if lightest[q] != lightest[p]:
        return bool(lightest[q] < lightest[p])
    return bool(ties[q] < ties[p] or (ties[q] == ties[p] and contest.ranks[q] < contest.ranks[p]))


@inner
def _search(
    graph: Graph, search: Search, contest: Contest, tail: int, head: int, p: int, limit: float,
    hopeful: bool, both_ways: bool,
) -> int:  # fmt: skip
    (vertices, links), (distances, onward, reached, keys, queued) = graph, search
    lengths, slack, all_serve = contest.lengths, limit * ROUNDING, len(contest.ties) == 0
    for side, v in (0, tail), (1, head):
        distances[v, side], reached[side, 0], keys[side, 0], queued[side, 0] = 0.0, v, 0.0, v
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
            side = int(work[1] + vertices[queued[1, 0], LINK_COUNT] < forward)
        so_far, v = keys[side, 0], queued[side, 0]
        first, count = vertices[v, FIRST_LINK], vertices[v, LINK_COUNT]
        work = (work[0], work[1] + count) if side else (work[0] + count, work[1])
        unseen = keys[1 - side, 0] if both_ways else 0.0
        size, seen = (waiting[1] - 1, found[1]) if side else (waiting[0] - 1, found[0])
        _sift_down(keys, queued, side, size)
        for link in range(first, first + count * (so_far <= distances[v, side])):
            w, arc = links[link, TO], links[link, ARC] ^ side
            if not (all_serve or _may_serve(contest, arc >> 1, p, hopeful)):
                continue
            further = so_far + lengths[arc]
            meets = further + distances[w, 1 - side] <= slack
            if not (meets or further + unseen <= slack) or distances[w, side] <= further:
                continue
            reached[side, seen] = w
            seen += np.isnan(distances[w, side])
            distances[w, side] = further
            _sift_up(keys, queued, side, size, further, w)
            size += 1
            if side:
                onward[w, TO], onward[w, ARC] = v, arc
            if meets:
                total = distances[w, 0]
                while w != head:
                    total, w = total + lengths[onward[w, ARC]], onward[w, TO]
                verdict = YES if total <= limit else TOO_CLOSE_TO_CALL
                if verdict == YES:
                    break
        waiting = (waiting[0], size) if side else (size, waiting[1])
        found = (found[0], seen) if side else (seen, found[1])
    for side, seen in (0, found[0]), (1, found[1]):
        for i in range(seen):
            distances[reached[side, i], side] = np.nan
    return verdict


@inner
def _sift_up(keys: Floats, queued: Numbers, side: int, i: int, key: float, v: int) -> None:
    """Add to a binary heap that has i entries. Unlike `heapq`, this allocates nothing."""
    while i and keys[side, (i - 1) // 2] > key:
        above = (i - 1) // 2
        keys[side, i], queued[side, i] = keys[side, above], queued[side, above]
        i = above
    keys[side, i], queued[side, i] = key, v


@inner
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
