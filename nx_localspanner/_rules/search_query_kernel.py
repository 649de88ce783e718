"""The search for one path in a compiled query: `search.py` on the cache, which has the reasons."""

from .._core.compiler.jit import inlined, subroutine, wide
from .._core.heap_kernel import pop, push
from .._core.verdicts import DROPPED, KEPT
from .._graph.query_cache.cache_kernel import is_earlier, make_room, read
from .._graph.query_cache.records import NONE, QueryCache, Record
from .greedy.tuning import HUB
from .search import ROUNDING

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
def _work_at(vertex: Record, usable: int) -> int:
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
