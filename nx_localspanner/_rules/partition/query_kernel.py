"""Steps 1 to 5 of the partition for one vertex: `local.py` compiled.

That file gives the reasons. A fact is stored only when it is final, so a question may be set aside
at any read.
"""

from ..._core.compiler.jit import inlined, subroutine, wide
from ..._core.hash_kernel import mixed, polynomial_at
from ..._graph.query_cache.cache_kernel import head_of, is_smaller, read, read_all
from ..._graph.query_cache.question_kernel import for_each_question, read_tail
from ..._graph.query_cache.structs import LISTED, NONE, QueryCache, Struct

# The queues. A function that uses one calls only functions that use earlier ones.
BALL, PATHS, SUBTREE, PART = range(4)

NO_CENTER = -2  # on a list
REMOTE = -1  # as a depth
UNCUT = 2**31 - 1  # as the depth of a cut


@inlined
def _is_center(cache: QueryCache, vertex: Struct) -> bool:
    if vertex.is_center == NONE:
        state = cache.states[0]
        if len(cache.polynomial):
            vertex.is_center = polynomial_at(cache.polynomial, vertex.word) <= state.largest_center
        else:
            vertex.is_center = mixed(state.key, vertex.word) <= state.largest_center
    return bool(vertex.is_center)


@inlined
def _adjacent_center(cache: QueryCache, vertex: Struct) -> int:
    """The smallest center on a list that has been read."""
    if vertex.adjacent_center == NONE:
        smallest = wide(NO_CENTER)
        for i in range(vertex.start, vertex.start + vertex.degree):
            w = head_of(cache, wide(cache.links[i]))
            if _is_center(cache, cache.vertices[w]):
                smallest = _smaller(cache, smallest, w)
        vertex.adjacent_center = smallest
    return wide(vertex.adjacent_center)


@inlined
def _smaller(cache: QueryCache, v: int, w: int) -> int:
    """The smaller of two slots by id, or w if v is none."""
    return w if v < 0 or is_smaller(cache, w, v) else v


@inlined
def _put_in_tree(vertex: Struct, center: int, depth: int, parent: int) -> None:
    vertex.center, vertex.depth, vertex.parent = center, depth, parent


@inlined
def in_tree(cache: QueryCache, v: int) -> Struct:
    """The vertex in this slot, with its center, depth and parent."""
    if cache.vertices[v].center == NONE:
        _find_center(cache, v)
    return cache.vertices[v]


@inlined
def _begin_ball(cache: QueryCache, v: int) -> int:
    """Start a breadth-first search at v. Gives its stamp. A vertex's `via[0]` is its level."""
    state, vertex = cache.states[0], cache.vertices[v]
    state.stamp += 1
    cache.queues[BALL, 0], vertex.stamp[0], vertex.via[0] = v, state.stamp, 0
    return wide(state.stamp)


@inlined
def _grow_ball(cache: QueryCache, stamp: int, done: int, found: int, most: int) -> int:
    """Add the level after ball[done:found], which has been read. Gives the ball's new size.

    It stops once the ball is sure to have `most` vertices, and then gives that.
    """
    ball, size = cache.queues[BALL], found
    for i in range(done, found):
        vertex = cache.vertices[ball[i]]
        if vertex.degree >= most or size >= most:
            return most
        cache.states[0].work += vertex.degree
        for link in range(vertex.start, vertex.start + vertex.degree):
            w = head_of(cache, wide(cache.links[link]))
            neighbor = cache.vertices[w]
            if neighbor.stamp[0] != stamp:
                ball[size], neighbor.stamp[0], neighbor.via[0] = w, stamp, vertex.via[0] + 1
                size += 1
    return size


@inlined
def _read_level(cache: QueryCache, done: int, found: int) -> None:
    ball = cache.queues[BALL]
    for i in range(done, found):
        if cache.vertices[ball[i]].degree == NONE:
            read_all(cache, ball, i, found)
            break


@subroutine
def _find_center(cache: QueryCache, v: int) -> None:
    """Algorithm 3: search from v, a whole level at a time, for a center or for k vertices."""
    ball, k = cache.queues[BALL], cache.states[0].k
    if _is_center(cache, cache.vertices[v]):
        _put_in_tree(cache.vertices[v], v, wide(0), wide(NONE))
        return
    stamp, done, found = _begin_ball(cache, v), wide(0), wide(1)
    while found < k:
        _read_level(cache, done, found)
        center = wide(NO_CENTER)
        for i in range(done, found):
            adjacent = _adjacent_center(cache, cache.vertices[ball[i]])
            if adjacent != NO_CENTER:
                center = _smaller(cache, center, adjacent)
        if center != NO_CENTER:
            _find_parents(cache, center, stamp, done, found)
            return
        done, found = found, _grow_ball(cache, stamp, done, found, k)
        if done == found:
            _root_small_component(cache, found)
            return
    _put_in_tree(cache.vertices[v], v, wide(REMOTE), wide(NONE))


@inlined
def _find_parents(cache: QueryCache, center: int, stamp: int, done: int, found: int) -> None:
    """Give a parent to each vertex on a shortest path from the search's start to its center."""
    vertices, paths, count = cache.vertices, cache.queues[PATHS], 0
    _put_in_tree(vertices[center], center, wide(0), wide(NONE))
    for v in cache.queues[BALL, done:found]:
        if vertices[v].adjacent_center == center:
            _put_in_tree(vertices[v], center, wide(1), center)
            paths[count] = v
            count += 1
    followed = 0
    while followed < count:
        v = wide(paths[followed])
        vertex = vertices[v]
        followed += 1
        if vertex.degree > found:  # at a hub, the ball is quicker to look over than its list
            count = _adopt_from_ball(cache, v, stamp, found, count)
            continue
        for link in range(vertex.start, vertex.start + vertex.degree):
            count = _adopt(cache, v, head_of(cache, wide(cache.links[link])), stamp, count)


@subroutine
def _adopt_from_ball(cache: QueryCache, v: int, stamp: int, found: int, count: int) -> int:
    for w in cache.queues[BALL, :found]:
        child = cache.vertices[w]
        if child.via[0] == cache.vertices[v].via[0] - 1:
            for link in range(child.start, child.start + child.degree):
                if head_of(cache, wide(cache.links[link])) == v:
                    count = _adopt(cache, v, wide(w), stamp, count)
    return count


@inlined
def _adopt(cache: QueryCache, v: int, w: int, stamp: int, count: int) -> int:
    """Offer v as a parent to its neighbour w, if that is a level nearer to the search's start."""
    parent, child = cache.vertices[v], cache.vertices[w]
    if child.stamp[0] != stamp or child.via[0] != parent.via[0] - 1:
        return count
    if child.stamp[1] == stamp:
        child.parent = _smaller(cache, wide(child.parent), v)
        return count
    _put_in_tree(child, wide(parent.center), wide(parent.depth) + 1, v)
    cache.queues[PATHS, count], child.stamp[1] = w, stamp
    return count + 1


@subroutine
def _root_small_component(cache: QueryCache, size: int) -> None:
    """Step 3: the ball is a component with no center, and becomes its smallest vertex's cell."""
    ball, center = cache.queues[BALL], wide(NONE)
    for v in ball[:size]:
        center = _smaller(cache, center, wide(v))
    stamp, done, found = _begin_ball(cache, center), wide(0), wide(1)
    while done < found:
        done, found = found, _grow_ball(cache, stamp, done, found, size + 1)
    for v in ball[:size]:
        vertex, parent = cache.vertices[v], wide(NONE)
        for link in range(vertex.start, vertex.start + vertex.degree):
            w = head_of(cache, wide(cache.links[link]))
            if cache.vertices[w].via[0] == vertex.via[0] - 1:
                parent = _smaller(cache, parent, w)
        _put_in_tree(vertex, center, wide(vertex.via[0]), parent)


@subroutine
def _add_children(cache: QueryCache, v: int, queue: int, count: int) -> int:
    """Algorithm 4: add v's children to a queue of so many vertices. Gives how many it then has."""
    vertex, found = read(cache, v), cache.queues[queue]
    unread = 0
    for link in range(vertex.start, vertex.start + vertex.degree):
        w = head_of(cache, wide(cache.links[link]))
        if cache.vertices[w].degree == NONE and not _is_center(cache, cache.vertices[w]):
            cache.queues[BALL, unread] = w
            unread += 1
    if unread > 1:  # their searches will need these, so that one request brings them all
        read_all(cache, cache.queues[BALL], wide(0), unread)
    for link in range(vertex.start, vertex.start + vertex.degree):
        w = head_of(cache, wide(cache.links[link]))
        if in_tree(cache, w).parent == v:
            found[count] = w
            count += 1
    cache.states[0].work += vertex.degree
    return count


@subroutine
def _is_above_first_cut(cache: QueryCache, vertex: Struct) -> bool:
    """True only if the vertex's cell tree has no cut down to its depth."""
    center, s = cache.vertices[vertex.center], cache.states[0].s
    if vertex.depth <= center.uncut_depth:
        return True
    if center.cut_depth != NONE:
        return bool(vertex.depth < center.cut_depth)
    stamp, done, found = _begin_ball(cache, wide(vertex.center)), wide(0), wide(1)
    for _ in range(vertex.depth - 1):
        if found >= s:
            return False
        _read_level(cache, done, found)
        done, found = found, _grow_ball(cache, stamp, done, found, s)
    if found < s:
        center.uncut_depth = vertex.depth
    return bool(found < s)


@subroutine
def _cut_depth(cache: QueryCache, root: int) -> int:
    """Algorithm 1: the depth at which subtrees may be cut off from this root's part."""
    vertex, tree = cache.vertices[root], cache.queues[SUBTREE]
    if vertex.cut_depth == NONE:
        tree[0], done, found, depth = root, wide(0), wide(1), vertex.depth + 1
        while done < found < cache.states[0].s:
            for i in range(done, found):
                found = _add_children(cache, wide(tree[i]), wide(SUBTREE), found)
                done += 1
            depth += 1
        vertex.cut_depth = depth if done < found else UNCUT
    return wide(vertex.cut_depth)


@subroutine
def _subtree_is_large(cache: QueryCache, root: int) -> bool:
    vertex, tree, s = cache.vertices[root], cache.queues[SUBTREE], cache.states[0].s
    if vertex.subtree_is_large == NONE:
        tree[0], done, found = root, 0, wide(1)
        while done < found < s:
            found = _add_children(cache, wide(tree[done]), wide(SUBTREE), found)
            done += 1
        for v in tree[: found if found < s else 1]:
            cache.vertices[v].subtree_is_large = found >= s
    return bool(vertex.subtree_is_large)


@inlined
def _starts_a_part(cache: QueryCache, v: int, root: int) -> bool:
    """Whether v is cut off from its parent, whose part has this root."""
    return cache.vertices[v].depth == _cut_depth(cache, root) and _subtree_is_large(cache, v)


@subroutine
def sub_center(cache: QueryCache, v: int) -> int:
    """The root of v's part."""
    vertices, below = cache.vertices, cache.queues[PART]
    if vertices[v].part == NONE:
        vertex = in_tree(cache, v)
        if vertex.depth == REMOTE or _is_above_first_cut(cache, vertex):
            vertex.part = vertex.center
    count = 0  # from v up to the nearest ancestor whose part is known
    while vertices[v].part == NONE and in_tree(cache, v).depth > 0:
        below[count], v = v, wide(vertices[v].parent)
        count += 1
    root = v if vertices[v].part == NONE else wide(vertices[v].part)
    vertices[v].part = root
    for i in range(count - 1, -1, -1):
        if _starts_a_part(cache, wide(below[i]), root):
            root = wide(below[i])
        vertices[below[i]].part = root
    return root


@inlined
def is_cut_off(cache: QueryCache, v: int) -> bool:
    """Whether the tree edge from v to its parent is cut. Two cheap tests settle most."""
    if _is_above_first_cut(cache, cache.vertices[v]):
        return False
    return _subtree_is_large(cache, v) and sub_center(cache, v) == v


@subroutine
def whole_part(cache: QueryCache, v: int) -> int:
    """The root of v's part, once all its members are read, have it as `part`, and are chained."""
    vertices, members, root = cache.vertices, cache.queues[PART], sub_center(cache, v)
    if vertices[root].part_links != NONE:
        return root
    members[0], done, found = root, 0, wide(1)
    while done < found and in_tree(cache, root).depth != REMOTE:
        for i in range(found, _add_children(cache, wide(members[done]), wide(PART), found)):
            if not _starts_a_part(cache, wide(members[i]), root):
                members[found] = members[i]
                found += 1
        done += 1
    read(cache, root)
    links = 0
    for i in range(found):
        member = vertices[members[i]]
        member.part, member.next_member = root, members[i + 1] if i + 1 < found else NONE
        links += member.degree
    vertices[root].part_links = links
    return root


@for_each_question
@inlined
def find_parts(cache: QueryCache, question: Struct) -> None:
    """Find the tail's whole part, and put the slot of its root in place of the head."""
    v = read_tail(cache, question)
    if v != NONE:
        question.head, question.answer = whole_part(cache, v), LISTED
