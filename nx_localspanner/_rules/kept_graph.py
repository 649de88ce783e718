"""The greedy spanner of a few parts. `_array/greedy.py` is its compiled twin."""

from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple, TypeAlias

from .._core.ids import Ids, Vertex

#: The lengths of a pair's arc from its first end and of the arc back; None where there is none.
Lengths: TypeAlias = tuple[float | None, float | None]

#: Adding lengths in another order changes their sum by far less than this factor.
ROUNDING = 1 + 1e-7


class Candidate(NamedTuple):
    """A pair, smaller end first."""

    a: Vertex
    b: Vertex
    lengths: Lengths


class KeptGraph:
    """The pairs kept so far, laid over the finished graphs of some parts, which stay untouched.

    No detour passes through a vertex with one kept pair. So the link to such a leaf is withheld
    from its neighbour until the leaf gets a second pair, and searches skip a hub's leaves.
    """

    def __init__(self, *under: "KeptGraph") -> None:
        self.pairs: set[tuple[Vertex, Vertex]] = set()
        self._layers = (*under, self)
        self._links: dict[Vertex, list[tuple[Vertex, Lengths]]] = {}
        # For each vertex with a pair: the link to it that is withheld, or None once it has two.
        self._withheld: dict[Vertex, tuple[Vertex, Lengths] | None] = {}

    def extend(
        self, candidates: Iterable[Candidate], ids: Ids, stretch: float, directed: bool
    ) -> "KeptGraph":
        """Go through the pairs in order, and keep each unless all its arcs have a detour."""

        def order(pair: Candidate) -> tuple[object, ...]:
            lightest = min(length for length in pair.lengths if length is not None)
            return lightest, ids.order(pair.a), ids.order(pair.b)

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
        leaves = (tail_layer._withheld[tail] is not None, head_layer._withheld[head] is not None)
        found = self._search(tail, head, limit, leaves, both_ways=True)
        if found is None:
            found = self._search(tail, head, limit, leaves, both_ways=False)
        return bool(found)

    def _search(
        self, tail: Vertex, head: Vertex, limit: float, leaves: tuple[bool, bool], both_ways: bool
    ) -> bool | None:
        """Dijkstra's search, from both ends so that neither side has to open a hub.

        Two halves do not round like one sum from the tail, so every path that comes close is
        summed again from there. None means that some came close and none passed: a search from
        the tail alone must then decide.
        """
        layers = [layer._links for layer in self._layers]
        slack = limit * ROUNDING
        distances = ({tail: 0.0}, {head: 0.0})
        onward: dict[Vertex, tuple[Vertex, float]] = {}  # the next step towards the head
        tie = count(1)
        heaps = ([(0.0, 0, tail)], [(0.0, 0, head)])
        work = [0, 0]
        forced = [side for side in (0, 1) if leaves[side]]  # the other side cannot see a leaf
        came_close = False
        while heaps[0] and (heaps[1] or not both_ways):
            if forced:
                side = forced.pop()
            elif not both_ways:
                side = 0
            elif heaps[0][0][0] + heaps[1][0][0] > slack:
                break
            else:
                costs = [
                    work[i] + sum(len(links.get(heaps[i][0][2], ())) for links in layers)
                    for i in (0, 1)
                ]
                side = int(costs[1] < costs[0])
                work[side] = costs[side]
            reached, _, v = heappop(heaps[side])
            mine, theirs = distances[side], distances[1 - side]
            if reached > mine[v]:
                continue
            for links in layers:
                for w, lengths in links.get(v, ()):
                    if (length := lengths[side]) is None:
                        continue
                    further = reached + length
                    if further > slack or (w in mine and mine[w] <= further):
                        continue
                    mine[w] = further
                    heappush(heaps[side], (further, next(tie), w))
                    if side:
                        onward[w] = v, length
                    if w in theirs and further + theirs[w] <= slack:
                        total = distances[0][w]
                        while w in onward:
                            w, length = onward[w]
                            total += length
                        if total <= limit:
                            return True
                        came_close = True
        return None if came_close and both_ways else False
