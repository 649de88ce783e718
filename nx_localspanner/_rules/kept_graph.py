"""The greedy spanner of a few parts. `links_kernel.py` is its compiled twin."""

from collections.abc import Iterable

from .._core.ids import Ids, Vertex
from .._graph.oracles.arcs import Candidate, Lengths
from .search import Link, Links, path_within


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
