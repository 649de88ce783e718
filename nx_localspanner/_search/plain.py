"""The searches of the local engine: for any path within a limit, and for the shortest one.

`detour_kernel.py` has the compiled twin of the first. This one stays because a single query must
not wait for Numba, and reads its graph a list at a time.
"""

from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from .._core.counts import STARTING_A_SEARCH, spend
from .._core.ids import Ids, Vertex
from .._graph.oracles.reader import Candidate, Lengths, lighter

#: From some vertex: the other end, and the lengths there and back.
Link: TypeAlias = tuple[Vertex, Lengths]

#: Adding lengths in another order changes their sum by far less than this factor.
ROUNDING = 1 + 1e-7
#: A first search leaves a vertex with more pairs than this only by pairs known to be kept.
#: Reading a longer list for each of its pairs would take quadratic time.
HUB = 32


class Links(NamedTuple):
    """The graph that is searched."""

    at: Callable[[Vertex], Iterable[Link]]
    work: Callable[[Vertex], int]  # about how many those are


class Route(NamedTuple):
    length: float
    path: tuple[Vertex, ...]


class Step(NamedTuple):
    to: Vertex
    length: float
    precedence: Any  # of two equally short ways to one vertex, the smaller is taken


def shortest_route(
    tail: Vertex,
    head: Vertex,
    steps: Callable[[Vertex], Iterable[Step]],
    order: Callable[[Vertex], Any],
    may_use: Callable[[Vertex, Vertex], bool] = lambda v, w: True,
) -> Route:
    """Dijkstra's search from the tail, where there is a path. All processes find the same one.

    `may_use` is asked about a step only when a path is about to rest on it, since that is costly.
    """
    before: dict[Vertex, Vertex | None] = {}
    heap: list[Any] = [(0.0, order(tail), (), tail, None)]
    while True:
        total, _, _, v, previous = heappop(heap)
        if v in before or (previous is not None and not may_use(previous, v)):
            continue
        before[v] = previous
        if head in before:
            break
        for w, length, precedence in steps(v):
            if w not in before:
                heappush(heap, (total + length, order(w), precedence, w, v))
    path = [head]
    while (previous := before[path[-1]]) is not None:
        path.append(previous)
    return Route(total, tuple(reversed(path)))


def path_within(
    links: Links, tail: Vertex, head: Vertex, limit: float, leaves: Sequence[int] = ()
) -> list[Vertex] | None:
    """Some path that is no longer than the limit, summed in float64 from the tail.

    `leaves` has 0 if no link leads to the tail, and 1 if none leads to the head. Such an end is
    opened first.
    """
    spend(STARTING_A_SEARCH)
    path, came_close = _search(links, (tail, head), limit, list(leaves), both_ways=True)
    if came_close:
        path, _ = _search(links, (tail, head), limit, list(leaves), both_ways=False)
    return path


def _search(
    links: Links, ends: tuple[Vertex, Vertex], limit: float, leaves: list[int], both_ways: bool
) -> tuple[list[Vertex] | None, bool]:
    """Dijkstra's search, from both ends so that neither side has to open a hub. Side 1 is backward.

    Two halves do not round like one sum from the tail, so every path that comes close is summed
    again from there. If some came close and none passed, a search from the tail alone must decide.
    """
    slack, tie = limit * ROUNDING, count()
    distances = [{end: 0.0} for end in ends]
    steps: list[dict[Vertex, tuple[Vertex, float]]] = [{}, {}]  # back towards that side's end
    forward, backward = heaps = [[(0.0, next(tie), end)] for end in ends]
    work, came_close = [0, 0], False
    while forward and (backward or not both_ways):
        if leaves:
            side = leaves.pop()
        elif not both_ways:
            side = 0
        elif forward[0][0] + backward[0][0] > slack:
            break
        else:
            costs = work[0] + links.work(forward[0][2]), work[1] + links.work(backward[0][2])
            side = int(costs[1] < costs[0])
            work[side] = costs[side]
        reached, _, v = heappop(heaps[side])
        mine, theirs = distances[side], distances[1 - side]
        if reached > mine[v]:
            continue
        # The other side has seen all that is nearer to it than this.
        unseen = heaps[1 - side][0][0] if both_ways else 0.0
        for w, lengths in links.at(v):
            if (length := lengths[side]) is None:
                continue
            further = reached + length
            meets = w in theirs and further + theirs[w] <= slack
            if (further + unseen > slack and not meets) or (w in mine and mine[w] <= further):
                continue
            mine[w], steps[side][w] = further, (v, length)
            heappush(heaps[side], (further, next(tie), w))
            if meets:
                onward, total = _walk(steps[1], w, distances[0][w])
                if total <= limit:
                    spend(2 * sum(work))
                    return [*reversed(_walk(steps[0], w, 0.0)[0]), w, *onward], False
                came_close = True
    spend(2 * sum(work))
    return None, came_close


def _walk(
    steps: dict[Vertex, tuple[Vertex, float]], v: Vertex, total: float
) -> tuple[list[Vertex], float]:
    """The vertices after v on the way to a side's end, and the total with their lengths added."""
    path = []
    while v in steps:
        v, length = steps[v]
        path.append(v)
        total += length
    return path, total


class KeptGraph:
    """The pairs kept so far, laid over the finished graphs of some parts, which stay untouched.

    No detour passes through a vertex with one kept pair. So the link to such a leaf is withheld
    from its neighbour until the leaf gets a second pair, and searches skip a hub's leaves.
    """

    def __init__(self, *under: "KeptGraph") -> None:
        self.pairs: set[tuple[Vertex, Vertex]] = set()
        self._layers = (*under, self)
        self._links: dict[Vertex, list[Link]] = {}
        # For each vertex with a pair: the link to it that is withheld, or None once it has two.
        self._withheld: dict[Vertex, Link | None] = {}

    def extend(
        self, candidates: Iterable[Candidate], ids: Ids, stretch: float, directed: bool
    ) -> "KeptGraph":
        """Go through the pairs in order, and keep each unless all its arcs have a detour."""

        def order(pair: Candidate) -> tuple[object, ...]:
            return lighter(pair.lengths), ids.order(pair.a), ids.order(pair.b)

        for a, b, (there, back) in sorted(candidates, key=order):
            if (there is not None and not self._has_path(a, b, stretch * there)) or (
                directed and back is not None and not self._has_path(b, a, stretch * back)
            ):
                self.pairs.add((a, b))
                self._link(a, b, (there, back))
                self._link(b, a, (back, there))
        return self

    def _link(self, v: Vertex, w: Vertex, lengths: Lengths) -> None:
        """Make w reachable from v, or withhold the link if it is w's first."""
        layer = self._top_layer(w)
        if layer is None:
            self._withheld[w] = v, lengths
            return
        if first := layer._withheld[w]:
            self._links.setdefault(first[0], []).append((w, first[1]))
        self._withheld[w] = None
        self._links.setdefault(v, []).append((w, lengths))

    def _top_layer(self, v: Vertex) -> "KeptGraph | None":
        for layer in reversed(self._layers):
            if v in layer._withheld:
                return layer
        return None

    def _has_path(self, tail: Vertex, head: Vertex, limit: float) -> bool:
        """Whether some kept path, summed in float64 from the tail, is no longer than the limit."""
        tail_layer, head_layer = self._top_layer(tail), self._top_layer(head)
        if tail_layer is None or head_layer is None:
            return False
        withheld = tail_layer._withheld[tail], head_layer._withheld[head]
        leaves = [side for side in (0, 1) if withheld[side]]
        return path_within(Links(self._at, self._count), tail, head, limit, leaves) is not None

    def _at(self, v: Vertex) -> list[Link]:
        return [link for layer in self._layers for link in layer._links.get(v, ())]

    def _count(self, v: Vertex) -> int:
        count = 0
        for layer in self._layers:
            count += len(layer._links.get(v, ()))
        return count
