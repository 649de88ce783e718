"""The size rule (the paper's Algorithm 2): parts' trees, and one pair between adjacent parts."""

from collections.abc import Iterator

from .._core.ids import Pair, Vertex
from .._graph.reader import Reader
from .._partition.parts import Parts


class SizeRule:
    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.parts = Parts(reader)

    def keeps(self, u: Vertex, v: Vertex) -> bool:
        """Whether the pair of these two neighbours is kept."""
        reader, parts = self.reader, self.parts
        # Components are preserved, so the only way to a dead end must be kept.
        if len(reader.neighbors(u)) == 1 or len(reader.neighbors(v)) == 1:
            return True
        for child, parent in (u, v), (v, u):
            if parts.cells.is_parent(parent, child) and not parts.is_cut_off(child):
                return True
        both = frozenset((parts.sub_center(u), parts.sub_center(v)))
        return len(both) == 2 and self._has_smallest_rank(u, v, both)

    def _has_smallest_rank(self, u: Vertex, v: Vertex, both: frozenset[Vertex]) -> bool:
        """Whether no pair between the two parts comes before this one.

        Every such pair has an end in each part, so either part alone can settle it. They are
        walked in turns, outwards from the pair, until one ends or an earlier pair turns up.
        """
        reader = self.reader
        if bridging := reader.cache.bridging_pair.get(both):
            return {*bridging} == {u, v}
        walks = [self._earlier_pairs(u, v), self._earlier_pairs(v, u)]
        work = [0, 0]
        while True:
            side = work[1] < work[0]
            try:
                step = next(walks[side])
            except StopIteration:
                reader.cache.bridging_pair[both] = u, v
                return True
            if not isinstance(step, int):
                return False
            work[side] += step

    def _earlier_pairs(self, u: Vertex, v: Vertex) -> Iterator[Pair | int]:
        """The pairs from u's part to v's that come before (u, v).

        Before each step it yields the step's cost, so that a hub waits for the other part.
        """
        reader, parts, ids = self.reader, self.parts, self.reader.ids
        rank, other_part = ids.rank(u, v), {parts.sub_center(v)}
        other_place = parts.cells.place(v)
        other_cell = {other_place.center if other_place else v}
        for x in parts.walk(u):
            yield len(reader.neighbors(x))
            for y in sorted(reader.neighbors(x), key=ids.order):
                if ids.rank(x, y) >= rank:
                    break
                place = parts.cells.place(y)
                if (place.center if place else y) in other_cell and (
                    parts.sub_center(y) in other_part
                ):
                    yield x, y
