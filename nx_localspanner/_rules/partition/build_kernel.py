"""The partition of a whole graph or a window, and its pairs grouped by their parts.

The paper's algorithms each answer for one vertex. Here each runs for all vertices at once:

- Algorithm 3, Find Center, is `_grow_cells`, and `_find_remote` for the searches that give up.
- Algorithm 4, which finds the edges of a cell's tree, is the choice of parents in `_grow_levels`.
- Algorithm 1, Recursive Tree decomposition, is `_cut_trees`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Flags, Longs, Numbers, mixed
from ..._core.compiler import jit
from ..._core.compiler.jit import inlined, kernel, wide
from ..._core.hash_kernel import polynomial_at
from ..._core.hashes import coefficients, largest_value, seed_word
from ..._core.options import Options, Parameters
from ..._core.sort_kernel import counting_sort
from ..._graph.compiled.pairs_kernel import Pairs

UNDECIDED, NEAR, REMOTE = 0, 1, 2


class Partition(NamedTuple):
    center: Numbers  # a remote vertex has itself
    depth: Numbers  # the distance to the nearest center, remote or not; -1 if there is none
    parent: Numbers  # -1 for centers and remote vertices
    part: Numbers  # parts are numbered from 0
    part_count: int

    def are_tree_edges(self, pairs: Pairs) -> Flags:
        """For each pair, whether it is an edge of a part's tree."""
        above = np.where(self.part.take(self.parent) == self.part, self.parent, -1)
        found: Flags = (above.take(pairs.low) == pairs.high) | (above.take(pairs.high) == pairs.low)
        return found


def partition(pairs: Pairs, centers: Flags, params: Parameters) -> Partition:
    n = len(centers)
    k, s = min(params.k, n + 1), min(params.s, n + 1)
    starts, neighbors = pairs.starts, pairs.neighbors
    center, depth, parent, order, status = _grow_cells(starts, neighbors, centers, k)
    jit.in_threads(_find_remote, n, n, starts, neighbors, depth, k, status, jit.WORK_PER_CALL)
    part, part_count = _cut_trees(center, depth, parent, order, status, s)
    return Partition(center, depth, parent, part, part_count)


@kernel
def _grow_cells(
    starts: Numbers, neighbors: Numbers, centers: Flags, k: int
) -> tuple[Numbers, Numbers, Numbers, Numbers, Numbers]:
    """Algorithm 3: one search from all centers, then one for each component that has none."""
    n = len(centers)
    center, depth = np.empty(n, np.int32), np.full(n, -1, np.int32)
    parent, status = np.full(n, -1, np.int32), np.zeros(n, np.int32)
    order = np.empty(n, np.int32)  # parents come before their children
    found = wide(0)
    for v in range(n):
        if centers[v]:
            center[v], depth[v], order[found] = v, 0, v
            found += 1
    found = _grow_levels(starts, neighbors, center, depth, parent, order, wide(0), found)
    for v in range(n):
        if depth[v] < 0:  # the smallest vertex of its component
            first = found
            center[v], depth[v], order[first] = v, 0, v
            found = _grow_levels(starts, neighbors, center, depth, parent, order, first, first + 1)
            for i in range(first, found):
                status[order[i]] = NEAR if found - first < k else REMOTE
    for v in range(n):
        if status[v] == REMOTE:
            depth[v] = -1
    return center, depth, parent, order, status


@inlined
def _grow_levels(
    starts: Numbers,
    neighbors: Numbers,
    center: Numbers,
    depth: Numbers,
    parent: Numbers,
    order: Numbers,
    done: int,
    found: int,
) -> int:
    """Search breadth-first from order[done:found]. Gives how many vertices `order` then has.

    Each level stays sorted by center, so a vertex is first reached from its smallest one. Its
    parent is the smallest of its neighbours in that cell that are one step nearer.
    """
    while done < found:
        v = order[done]
        done += 1
        for i in range(starts[v], starts[v + 1]):
            w = neighbors[i]
            if depth[w] < 0:
                center[w], depth[w], parent[w], order[found] = center[v], depth[v] + 1, v, w
                found += 1
            elif depth[w] == depth[v] + 1 and center[w] == center[v] and v < parent[w]:
                parent[w] = v
    return found


@kernel
def _find_remote(
    start: int, stop: int, starts: Numbers, neighbors: Numbers, depth: Numbers, k: int,
    status: Numbers, most_work: int,
) -> int:  # fmt: skip
    """Decide which vertices are remote, until `most_work` is spent. Gives the one it has reached.

    A vertex v is remote if the ball of radius depth[v] - 1 around it has k vertices. A ball of
    radius r around a, with fewer, clears each v with dist(a, v) + depth[v] - 1 ≤ r, whose own ball
    lies inside it. Deep vertices are hardest to clear, so balls start from them. Threads may decide
    one vertex twice, but always alike.
    """
    seen = np.zeros(len(depth), np.bool_)
    ball, distance = np.empty(2 * k + 1, np.int32), np.empty(2 * k + 1, np.int32)
    work = 0
    for v in range(start, stop):
        if depth[v] == 0 and status[v] == UNDECIDED:
            status[v] = NEAR
        while status[v] == UNDECIDED:
            if work > most_work:
                return v
            a = _climb(v, starts, neighbors, depth, k, status)
            ball[0], distance[0], seen[a] = a, 0, True
            done, found = 0, 1
            radius = len(depth) if k > 1 else -1  # the largest whose ball has under k vertices
            while done < found < k:
                x, further = ball[done], distance[done] + 1
                done += 1
                if starts[x + 1] - starts[x] >= k:  # its neighbours alone are too many
                    radius = further - 1
                    break
                work += starts[x + 1] - starts[x]
                for i in range(starts[x], starts[x + 1]):
                    w = neighbors[i]
                    ball[found], distance[found] = w, further
                    found += not seen[w]  # without a branch, which would be mispredicted
                    seen[w] = True
                if found >= k:
                    radius = further - 1
            for i in range(found):
                x = ball[i]
                seen[x] = False
                if distance[i] + depth[x] - 1 <= radius:
                    status[x] = NEAR
            if depth[a] - 1 > radius:
                status[a] = REMOTE
    return stop


@inlined
def _climb(
    v: int, starts: Numbers, neighbors: Numbers, depth: Numbers, k: int, status: Numbers
) -> int:
    """From v, step to deeper undecided vertices: at most k times, and never across a hub."""
    for _ in range(k):
        deeper = v
        if starts[v + 1] - starts[v] < k:
            for i in range(starts[v], starts[v + 1]):
                if depth[neighbors[i]] > depth[v] and status[neighbors[i]] == UNDECIDED:
                    deeper = neighbors[i]
        if deeper == v:
            break
        v = deeper
    return v


@kernel
def _cut_trees(
    center: Numbers, depth: Numbers, parent: Numbers, order: Numbers, status: Numbers, s: int
) -> tuple[Numbers, int]:
    """Algorithm 1 on all trees at once, level by level. Also takes remote vertices out of them."""
    n = len(center)
    subtree = np.ones(n, np.int32)
    for i in range(n - 1, -1, -1):
        v = order[i]
        if status[v] == REMOTE:
            center[v], parent[v] = v, -1
        elif parent[v] >= 0:
            subtree[parent[v]] += subtree[v]
    part = np.empty(n, np.int32)
    # For each part: how many vertices its whole levels hold, and the depth of the last of those.
    taken, last_level = np.empty(n, np.int32), np.empty(n, np.int32)
    count = 0
    for v in order:
        if parent[v] >= 0:
            p = part[v] = part[parent[v]]
            if taken[p] < s or depth[v] == last_level[p]:  # a level is taken whole
                taken[p] += 1
                last_level[p] = depth[v]
                continue
            if subtree[v] < s:  # too small to be cut off
                continue
        # v is the root of a new part.
        part[v], taken[count], last_level[count] = count, 1, depth[v]
        count += 1
    return part, count


U = np.uint64


def choose_centers(words: Longs, options: Options) -> Flags:
    params, n = options.params, len(words)
    largest = U(largest_value(params))
    if params.independence is None:
        return mixed(U(seed_word(options.seed)), words) <= largest
    centers = np.empty(n, np.bool_)
    polynomial = np.array(coefficients(options.seed, params.independence), U)

    def some(start: int, stop: int) -> int:
        stop = min(stop, start + jit.WORK_PER_CALL // len(polynomial) + 1)
        _by_polynomial(start, stop, words, polynomial, largest, centers)
        return stop

    jit.in_threads(some, n, n * len(polynomial))
    return centers


@kernel
def _by_polynomial(
    start: int, stop: int, words: Longs, polynomial: NDArray[U], largest: U, centers: Flags
) -> None:
    for v in range(start, stop):
        centers[v] = polynomial_at(polynomial, words[v]) <= largest


# The proof of which parts of a window are parts of the whole graph.
#
# A window has every edge at each vertex that was read. Its other vertices are its *rim*.
#
# 1. A vertex's search (steps 2 to 4) runs as in the whole graph if it meets a center no further off
#    than the rim, or never meets the rim. The vertex is then *settled*.
# 2. A cell is *whole* if its members are read and settled, and their neighbours are settled: any
#    further member would be the child of a member. Its parts (step 5) are then the true ones.


def in_whole_cells(pairs: Pairs, parts: Partition, centers: Flags, is_read: Flags) -> Flags:
    to_rim = _grow_cells(pairs.starts, pairs.neighbors, ~is_read, 0)[1]  # -1 where there is no way
    # A small component's stand-in is no center, and may be wrong if the component goes on.
    met_a_center = centers[parts.center] | ((parts.parent < 0) & (parts.depth > 0))
    settled = (to_rim < 0) | (met_a_center & (parts.depth <= to_rim))
    is_sound = is_read & settled
    is_sound[pairs.low[~settled[pairs.high]]] = is_sound[pairs.high[~settled[pairs.low]]] = False
    is_whole = np.ones(len(centers), np.bool_)
    is_whole[parts.center[~is_sound]] = False
    return is_whole[parts.center]


class Crossing(NamedTuple):
    """The pairs between parts, in a *run* for each two parts. A run is in order of rank."""

    pairs: Numbers
    starts: Numbers  # of the runs
    larger: Numbers  # by run: one of its parts. These ascend.
    smaller: Numbers


def crossing_pairs(pairs: Pairs, parts: Partition) -> Crossing:
    one, other = parts.part.take(pairs.low), parts.part.take(pairs.high)
    crossing = np.flatnonzero(one != other).astype(np.int32)
    one, other = one.take(crossing), other.take(crossing)
    sizes = np.bincount(parts.part) << 32 | np.arange(parts.part_count)  # no two are equal
    larger = np.where(sizes.take(one) > sizes.take(other), one, other)
    smaller = one + other - larger
    order, _ = counting_sort(smaller, parts.part_count)
    order = order.take(counting_sort(larger.take(order), parts.part_count)[0])
    larger, smaller = larger.take(order), smaller.take(order)
    firsts = np.flatnonzero(np.diff(larger, prepend=-1) | np.diff(smaller, prepend=-1))
    starts = np.append(firsts, len(order)).astype(np.int32)
    return Crossing(crossing.take(order), starts, larger[firsts], smaller[firsts])
