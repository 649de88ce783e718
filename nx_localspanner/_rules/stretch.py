"""The stretch rule: the greedy spanner within each part, then between each two adjacent parts."""

from .._core.ids import Vertex
from .._graph.reader import Reader
from .._partition.parts import Parts
from .kept_graph import Candidate, KeptGraph


class StretchRule:
    def __init__(self, reader: Reader, stretch: float) -> None:
        self.reader = reader
        self.parts = Parts(reader)
        self._stretch = stretch

    def keeps(self, u: Vertex, v: Vertex) -> bool:
        """Whether the pair of these two neighbours is kept."""
        kept = self._kept(self.parts.sub_center(u), self.parts.sub_center(v))
        return self.reader.ids.pair(u, v) in kept.pairs

    def _kept(self, one: Vertex, other: Vertex) -> KeptGraph:
        """The pairs kept between two parts, or within one if both are the same."""
        reader = self.reader
        both = frozenset((one, other))
        if both not in reader.cache.kept:
            under = [self._kept(root, root) for root in both] if len(both) == 2 else []
            reader.cache.kept[both] = KeptGraph(*under).extend(
                self._pairs_between(one, other), reader.ids, self._stretch, reader.oracle.directed
            )
        return reader.cache.kept[both]

    def _pairs_between(self, one: Vertex, other: Vertex) -> set[Candidate]:
        near, far = sorted((self.parts.members(one), self.parts.members(other)), key=len)
        order = self.reader.ids.order
        return {
            Candidate(v, w, (there, back))
            if order(v) < order(w)
            else Candidate(w, v, (back, there))
            for v in near
            for w, (there, back) in self.reader.arcs(v).items()
            if w in far
        }
