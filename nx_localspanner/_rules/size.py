"""The size rule (the paper's Algorithm 2): parts' trees, and one pair between adjacent parts.

It keeps the components, and on a minor-free graph at most (1 + eps)·n pairs with high
probability. A query reads two parts at most.

R. Levi, D. Ron, R. Rubinfeld. A Local Algorithm for Constructing Spanners in Minor-Free Graphs.
APPROX/RANDOM 2016.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from .._core.errors import OptionError
from .._core.ids import Pair, Vertex
from .._graph.oracles.reader import OracleReader
from .partitioned import PartitionedLocal, PartitionedRule
from .processors import SizeProcessor
from .rule import Clause, Local

if TYPE_CHECKING:
    from .._core.arrays import Verdicts
    from .._graph.compiled.pairs_kernel import Pairs
    from .._graph.compiled.window import Window
    from .._partition.kernel import Partition


class SizeRule(PartitionedRule):
    name = "size"
    uses_lengths = False
    processor = SizeProcessor
    compile_seconds = 6.0
    title = "Size rule"

    def __post_init__(self) -> None:
        if self.options.stretch is not None:
            raise OptionError(
                "the size rule takes no stretch, since it ignores lengths: leave the stretch out, "
                "or choose the greedy rule"
            )
        if self.options.weight is not None:
            raise OptionError(
                "weight needs stretch: without stretch the size rule chooses the edges, and it "
                "ignores weights; give a stretch such as 3, or leave weight out"
            )

    def local(self, reader: OracleReader) -> Local:
        return SizeLocal(reader)

    def query_kernel(self) -> Callable[..., None]:
        from .size_query_kernel import answer

        return answer

    def choose_pairs(self, window: Window, pairs: Pairs, parts: Partition) -> Verdicts:
        from .size_kernel import smallest_ranks

        return smallest_ranks(pairs, parts)


class JoiningPairs(dict[frozenset[Vertex], Pair]):
    """For two sub-centers, the pair that is kept between their parts."""


class SizeLocal(PartitionedLocal):
    def _chooses(self, u: Vertex, v: Vertex) -> bool:
        reader, parts = self.reader, self.parts
        # Components are preserved, so the only way to a dead end must be kept.
        if len(reader.neighbors(u)) == 1 or len(reader.neighbors(v)) == 1:
            return True
        for child, parent in (u, v), (v, u):
            if parts.cells.is_parent(parent, child) and not parts.is_cut_off(child):
                return True
        both = frozenset((parts.sub_center(u), parts.sub_center(v)))
        return len(both) == 2 and self._has_smallest_rank(u, v, both)

    def _own_clause(self, tail: Vertex, head: Vertex) -> Clause:
        if len({*self.parts_of(tail, head)}) == 1:
            return "tree-edge" if self._chooses(tail, head) else "not-tree-edge"
        return "smallest-rank" if self._chooses(tail, head) else "not-smallest-rank"

    def length(self, tail: Vertex, head: Vertex) -> float:
        return 1.0

    def _has_smallest_rank(self, u: Vertex, v: Vertex, both: frozenset[Vertex]) -> bool:
        """Whether no pair between the two parts comes before this one.

        Every such pair has an end in each part, so either part alone can settle it. They are
        walked in turns, outwards from the pair, until one ends or an earlier pair turns up.
        """
        joining = self.reader.cache.facts(JoiningPairs)
        if known := joining.get(both):
            return {*known} == {u, v}
        walks = [self._earlier_pairs(u, v), self._earlier_pairs(v, u)]
        work = [0, 0]
        while True:
            side = work[1] < work[0]
            try:
                step = next(walks[side])
            except StopIteration:
                joining[both] = u, v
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
        other_node = parts.cells.tree_node(v)
        other_cell = {other_node.center if other_node else v}
        for x in parts.walk(u):
            yield len(reader.neighbors(x))
            for y in sorted(reader.neighbors(x), key=ids.order):
                if ids.rank(x, y) >= rank:
                    break
                node = parts.cells.tree_node(y)
                if (node.center if node else y) in other_cell and (
                    parts.sub_center(y) in other_part
                ):
                    yield x, y
