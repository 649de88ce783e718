"""Shortest paths for many arcs, with one search from each tail.

Dijkstra's search from a tail is carried on from one head to the next. Alone it would open a hub
for each of the hub's neighbours, and read everything for a head that it cannot reach. So once it
has used its free links, it takes turns with a search back from the head.
"""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Floats, Longs, Numbers
from .._core.compiler.jit import inlined, kernel, wide
from .heap_kernel import pop, push

#: The links that a tail's search may read for each of its heads, before these search back too.
FREE_LINKS = 30
REACHED, WAITING, READ = range(3)


class SearchTree(NamedTuple):
    """One thread's search in one direction, and the lists of links that it follows."""

    starts: Longs  # the links at v are the entries from starts[v] to starts[v + 1]
    far_ends: Numbers
    lengths: Floats
    distances: Floats  # NaN until reached
    parents: Numbers  # the next vertex towards the root
    steps: Floats  # the length of the link to it
    reached: Numbers
    heap_keys: Floats
    heap_vertices: Numbers
    counts: Longs  # of the vertices REACHED, of those WAITING in the heap, and of the links READ


def blank_tree(starts: Longs, far_ends: Numbers, lengths: Floats) -> SearchTree:
    n, room = len(starts) - 1, len(lengths) + 1
    return SearchTree(
        starts,
        far_ends,
        lengths,
        distances=np.full(n, np.nan),
        parents=np.empty(n, np.int32),
        steps=np.empty(n),
        reached=np.empty(n, np.int32),
        heap_keys=np.empty(room),
        heap_vertices=np.empty(room, np.int32),
        counts=np.zeros(3, np.int64),
    )


@kernel
def search(
    forward: SearchTree,
    backward: SearchTree,
    tails: Longs,
    heads: Longs,
    wants_paths: bool,
    most_work: int,
) -> tuple[Floats, Longs, Numbers]:
    """Find shortest paths for arcs that are grouped by tail.

    It gives the distances, the paths' sizes, and their vertices.
    Once it has read `most_work` links it begins no further tail, and gives those of fewer arcs.
    """
    forward.counts[READ] = backward.counts[READ] = 0
    distances, sizes = np.full(len(tails), np.inf), np.zeros(len(tails), np.int64)
    paths, used = np.empty(0, np.int32), 0
    credit = after = 0  # `after` is the first arc of the next tail
    for i in range(len(tails)):
        tail, head = tails[i], heads[i]
        if i == after:
            if forward.counts[READ] + backward.counts[READ] + used > most_work:
                return distances[:i], sizes[:i], paths[:used]
            while after < len(tails) and tails[after] == tail:
                after += 1
            _begin(forward, tail)
            credit = FREE_LINKS * (after - i)
        middle, credit = _meet(forward, backward, head, credit, i + 1 == after)
        if middle < 0:
            continue
        distances[i] = _length(forward, backward, middle, head)
        if wants_paths:
            longest = forward.counts[REACHED] + backward.counts[REACHED]
            if used + longest > len(paths):
                paths = np.concatenate((paths, np.empty(used + longest, np.int32)))
            sizes[i] = _write_path(forward, backward, tail, middle, head, paths[used:])
            used += sizes[i]
    return distances, sizes, paths[:used]


@inlined
def _begin(tree: SearchTree, root: int) -> None:
    for i in range(tree.counts[REACHED]):
        tree.distances[tree.reached[i]] = np.nan
    tree.distances[root], tree.reached[0] = 0.0, root
    tree.heap_keys[0], tree.heap_vertices[0] = 0.0, root
    tree.counts[REACHED] = tree.counts[WAITING] = 1


@inlined
def _meet(
    forward: SearchTree, backward: SearchTree, head: int, credit: int, is_last_head: bool
) -> tuple[int, int]:
    """The vertex at which the two trees join in a shortest path, or -1; and the credit left.

    The credit is the links that the forward search may read before the backward one has a turn.
    """
    _begin(backward, head)
    shortest = forward.distances[head]  # NaN while there is no path
    middle = -1 if np.isnan(shortest) else head
    while forward.counts[WAITING] and backward.counts[WAITING]:
        if forward.heap_keys[0] + backward.heap_keys[0] >= shortest:
            break
        forward_cost, backward_cost = _next_degree(forward), _next_degree(backward)
        if forward_cost <= credit + backward_cost:
            radius = shortest if is_last_head else np.inf  # a later head may lie further out
            shortest, middle = _step(forward, backward.distances, radius, shortest, middle)
            credit -= forward_cost
        else:
            shortest, middle = _step(backward, forward.distances, shortest, shortest, middle)
            credit += backward_cost
    return middle, credit


@inlined
def _next_degree(tree: SearchTree) -> int:
    v = tree.heap_vertices[0]
    return wide(tree.starts[v + 1] - tree.starts[v])


@inlined
def _step(
    tree: SearchTree, from_other_end: Floats, radius: float, shortest: float, middle: int
) -> tuple[float, int]:
    """Read the links of the nearest waiting vertex. Gives the shortest path so far."""
    distances, keys, queued, counts = (
        tree.distances,
        tree.heap_keys,
        tree.heap_vertices,
        tree.counts,
    )
    so_far, v = keys[0], queued[0]
    waiting = pop(keys, queued, counts[WAITING])
    if so_far <= distances[v]:  # or else a shorter way to v came after this entry
        counts[READ] += tree.starts[v + 1] - tree.starts[v]
        for link in range(tree.starts[v], tree.starts[v + 1]):
            w, further = wide(tree.far_ends[link]), so_far + tree.lengths[link]
            if distances[w] <= further or further > radius:
                continue
            if np.isnan(distances[w]):
                tree.reached[counts[REACHED]] = w
                counts[REACHED] += 1
            distances[w], tree.parents[w], tree.steps[w] = further, v, tree.lengths[link]
            waiting = push(keys, queued, waiting, further, w)
            through = further + from_other_end[w]
            if through < shortest or (middle < 0 and not np.isnan(through)):
                shortest, middle = through, w
    counts[WAITING] = waiting
    return shortest, middle


@inlined
def _length(forward: SearchTree, backward: SearchTree, middle: int, head: int) -> float:
    """The path's length, summed from the tail as the rules sum it."""
    total: float = forward.distances[middle]
    v = middle
    while v != head:
        v, total = wide(backward.parents[v]), total + backward.steps[v]
    return total


@inlined
def _write_path(
    forward: SearchTree, backward: SearchTree, tail: int, middle: int, head: int, path: Numbers
) -> int:
    """Write the path's vertices in order, and give how many there are."""
    path[0], size = middle, 1
    while path[size - 1] != tail:
        path[size] = forward.parents[path[size - 1]]
        size += 1
    for i in range(size // 2):  # so far it runs from the middle to the tail
        path[i], path[size - 1 - i] = path[size - 1 - i], path[i]
    while path[size - 1] != head:
        path[size] = backward.parents[path[size - 1]]
        size += 1
    return size
