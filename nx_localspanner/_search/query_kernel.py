"""The search for one path in a compiled query: `plain.py` on the cache, which has the reasons."""

import numpy as np

from .._core.compiler.jit import inlined, subroutine, wide
from .._core.verdicts import DROPPED, KEPT, UNKNOWN
from .._graph.query_cache.cache_kernel import (
    is_earlier,
    make_room,
    note_kept,
    read,
    set_aside,
    sort_arcs,
)
from .._graph.query_cache.structs import NONE, PAUSED, QueryCache, Struct
from .heap_kernel import pop, push
from .plain import HUB, ROUNDING

# The pairs that a path for an arc may use.
ANY_OTHER = 0
EARLIER = 1  # those that take their turns before the arc's pair, and are not known to be dropped
KEPT_AT_HUBS = 2  # the same, but it leaves a hub only by pairs that are known to be kept

# What a search gives, if not the slot where its two halves meet.
NO_PATH = -1
CAME_CLOSE = -2  # only rounding kept a path out, and a search from the tail alone must decide
PASSED_HUB = -3  # there is none, but there may be one with EARLIER


@inlined
def path_within(cache: QueryCache, arc: int, limit: float, usable: int) -> int:
    """Where the halves of a path for this arc meet, that is no longer than the limit."""
    ends = wide(2)
    while True:
        found = _search(cache, arc, limit, usable, ends)
        if found == CAME_CLOSE and ends == 2:
            ends = wide(1)
        elif found == PASSED_HUB:
            usable = wide(EARLIER)
        else:
            return max(found, NO_PATH)


@subroutine
def _search(cache: QueryCache, arc: int, limit: float, usable: int, ends: int) -> int:
    """Dijkstra's search from so many ends. Side 0 is forward, and side 1 backward."""
    state, vertices, own = cache.states[0], cache.vertices, cache.pairs[arc >> 1]
    state.stamp += 1
    stamp, slack = state.stamp, limit * ROUNDING
    for side in range(2):
        v = own.ends[(arc & 1) ^ side]
        vertices[v].stamp[side], vertices[v].distance[side], vertices[v].via[side] = stamp, 0, NONE
        cache.keys[side, 0], cache.items[side, 0] = 0.0, v
    # Under the stretch rule a path stays in the pair's parts. Other rules give no vertex a part.
    one_part, other_part = vertices[own.ends[0]].part, vertices[own.ends[1]].part
    forward = backward = wide(1)  # the sizes of the two heaps
    forward_work = backward_work = 0
    failure = NO_PATH
    while forward and (backward or ends == 1):
        side = 0
        if ends == 2:
            if cache.keys[0, 0] + cache.keys[1, 0] > slack:
                break
            forward_cost = forward_work + _work_at(vertices[cache.items[0, 0]], usable)
            backward_cost = backward_work + _work_at(vertices[cache.items[1, 0]], usable)
            if backward_cost < forward_cost:
                side, backward_work = 1, backward_cost
            else:
                forward_work = forward_cost
        keys, items = cache.keys[side], cache.items[side]
        reached, v = keys[0], wide(items[0])
        size = pop(keys, items, backward if side else forward)
        if reached <= vertices[v].distance[side]:
            vertex = read(cache, v)
            # The other side has seen all that is nearer to it than this.
            unseen = cache.keys[1 - side, 0] if ends == 2 else 0.0
            by_kept = usable == KEPT_AT_HUBS and vertex.degree > HUB
            failure = PASSED_HUB if by_kept else failure
            following = wide(vertex.first_kept)
            for i in range(vertex.kept_degree if by_kept else vertex.degree):
                state.work += 1
                link = following if by_kept else wide(cache.links[vertex.start + i])
                pair, way = cache.pairs[link >> 1], link & 1
                neighbor = vertices[pair.ends[1 - way]]
                if by_kept:
                    following = wide(pair.next_kept[way])
                elif reached + pair.lightest > slack:
                    break
                if usable == ANY_OTHER:
                    if link >> 1 == arc >> 1:
                        continue
                elif pair.verdicts[0] == DROPPED or neighbor.part not in (one_part, other_part):
                    continue
                elif one_part != other_part:  # the pairs within them come before those between
                    if neighbor.part != vertex.part and not is_earlier(cache, pair, own):
                        continue
                elif not is_earlier(cache, pair, own):
                    if by_kept:
                        continue
                    break  # the links are in order
                further = reached + pair.lengths[way ^ side]
                is_met = neighbor.stamp[1 - side] == stamp
                meets = is_met and further + neighbor.distance[1 - side] <= slack
                if not (further + unseen <= slack or meets):  # also if there is no such arc
                    continue
                if neighbor.stamp[side] == stamp and neighbor.distance[side] <= further:
                    continue
                neighbor.stamp[side], neighbor.distance[side] = stamp, further
                neighbor.via[side] = link
                size = push(keys, items, size, further, wide(pair.ends[1 - way]))
                if meets:
                    if _length_through(cache, wide(pair.ends[1 - way])) <= limit:
                        return wide(pair.ends[1 - way])
                    failure = min(failure, CAME_CLOSE)
        forward, backward = (forward, size) if side else (size, backward)
    return failure


@inlined
def _work_at(vertex: Struct, usable: int) -> int:
    if usable == KEPT_AT_HUBS and vertex.degree > HUB:
        return wide(vertex.kept_degree) + 1
    return max(wide(vertex.degree), 1)


@inlined
def _length_through(cache: QueryCache, meeting: int) -> float:
    """The length of the path whose halves meet here, summed from the tail."""
    total: float = cache.vertices[meeting].distance[0]
    link = cache.vertices[meeting].via[1]
    while link != NONE:
        pair = cache.pairs[link >> 1]
        total += pair.lengths[1 - (link & 1)]
        link = cache.vertices[pair.ends[link & 1]].via[1]
    return total


@inlined
def copy_undecided(cache: QueryCache, meeting: int) -> None:
    """Add to the pool the arcs of the path just found that are not known to be kept."""
    state = cache.states[0]
    count = state.pool
    for side in range(2):
        link = cache.vertices[meeting].via[side]
        while link != NONE:
            pair = cache.pairs[link >> 1]
            if pair.verdicts[0] != KEPT:
                make_room(cache, count - state.pool + 1)
                cache.pool[count] = link
                count += 1
            link = cache.vertices[pair.ends[link & 1]].via[side]
    state.pool = count


# A pair's verdict from those of earlier pairs, for the greedy rule and the stretch rule.
#
# This is `GreedyLocal` compiled. Each pair holds how far its own work has come, so a chain of any
# depth needs no stack, and a question that was set aside goes on where it stopped.


@subroutine
def take_turn(cache: QueryCache, asked: int) -> int:
    """The verdict on a pair."""
    p = asked
    while cache.pairs[asked].verdicts[0] == UNKNOWN:
        if cache.pairs[p].verdicts[0] != UNKNOWN:
            p = wide(cache.pairs[p].asked_by)
            continue
        earlier = _advance(cache, p)
        if earlier != NONE:
            cache.pairs[earlier].asked_by = p
            p = earlier
    return wide(cache.pairs[asked].verdicts[0])


@inlined
def _advance(cache: QueryCache, p: int) -> int:
    """Take one step towards a pair's verdict. Gives an earlier pair that it has to wait for."""
    state, pair = cache.states[0], cache.pairs[p]
    if pair.path == NONE:
        _seek_detour(cache, p)
        if state.work > state.allowance:
            set_aside(cache, wide(PAUSED))
    elif pair.path == pair.path_end:  # all of the path is kept, so this arc has its detour
        pair.path = NONE
        pair.side += 1
    else:  # the latest pair is the likeliest to have been dropped
        latest = wide(cache.pool[pair.path_end - 1]) >> 1
        if cache.pairs[latest].verdicts[0] == UNKNOWN:
            return latest
        if cache.pairs[latest].verdicts[0] == KEPT:
            pair.path_end -= 1
        else:
            pair.path = NONE
    return NONE


@inlined
def _seek_detour(cache: QueryCache, p: int) -> None:
    """Find a path for the pair's next arc that may yet be a detour, or else decide the pair."""
    state, pair = cache.states[0], cache.pairs[p]
    if pair.side == (2 if state.directed else 1):
        pair.verdicts[0] = pair.verdicts[1] = DROPPED
    elif np.isnan(pair.lengths[pair.side]):
        pair.side += 1
    else:
        arc, start = 2 * p + wide(pair.side), state.pool
        limit = state.stretch * pair.lengths[pair.side]
        meeting = path_within(cache, arc, limit, wide(KEPT_AT_HUBS))
        if meeting == NO_PATH:
            note_kept(cache, p)
        else:
            copy_undecided(cache, meeting)
            sort_arcs(cache, cache.pool, start, state.pool, np.bool_(False))
            pair.path, pair.path_end = start, state.pool
