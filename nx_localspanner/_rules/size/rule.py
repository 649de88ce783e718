"""The size rule (the paper's Algorithm 2): parts' trees, and one pair between adjacent parts.

It keeps the components, and on a minor-free graph at most (1 + eps)·n pairs with high
probability. A query reads two parts at most.

The paper's graphs are undirected. On a directed one the pairs take turns as under the stretch rule,
with each part's tree first and detours of any length. That keeps the paper's pairs, and such others
as the routes need.

R. Levi, D. Ron, R. Rubinfeld. A Local Algorithm for Constructing Spanners in Minor-Free Graphs.
APPROX/RANDOM 2016.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from ..._core.errors import OptionError
from ..._core.ids import Pair, Vertex
from ..._graph.oracles.reader import Candidate, OracleReader
from ..partition.rule import PartitionedRule
from ..rule import Clause, Local
from ..stretch.rule import StretchLocal

if TYPE_CHECKING:
    from ..._core.arrays import Verdicts
    from ..._graph.compiled.layout import Window
    from ..._graph.compiled.pairs_kernel import Pairs
    from ..partition.build_kernel import Partition


class SizeRule(PartitionedRule):
    name = "size"
    uses_lengths = False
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
        from .query_kernel import answer

        return answer

    def choose_pairs(self, window: Window, pairs: Pairs, parts: Partition) -> Verdicts:
        from .build_kernel import choose_pairs

        return choose_pairs(window, pairs, parts)


class JoiningPairs(dict[frozenset[Vertex], Pair]):
    """For two sub-centers, the pair that is kept between their parts."""


class SizeLocal(StretchLocal):
    @property
    def _takes_turns(self) -> bool:
        """Whether the paper's pairs may not be enough for every route."""
        return self.reader.oracle.directed or bool(self.reader.options.first_thru_node)

    def _chooses(self, u: Vertex, v: Vertex) -> bool:
        reader, parts = self.reader, self.parts
        # Components are preserved, so the only way to a dead end must be kept.
        if len(reader.neighbors(u)) == 1 or len(reader.neighbors(v)) == 1:
            return True
        if self._takes_turns:
            return self._is_tree_edge(u, v) or super()._chooses(u, v)
        for child, parent in (u, v), (v, u):
            if parts.cells.is_parent(parent, child) and not parts.is_cut_off(child):
                return True
        both = frozenset((parts.sub_center(u), parts.sub_center(v)))
        return len(both) == 2 and self._has_smallest_rank(u, v, both)

    def _is_tree_edge(self, u: Vertex, v: Vertex) -> bool:
        """Whether the pair is an edge of a part's tree."""
        is_parent = self.parts.cells.is_parent
        return len({*self.parts_of(u, v)}) == 1 and (is_parent(u, v) or is_parent(v, u))

    def _pairs_between(self, one: Vertex, other: Vertex) -> set[Candidate]:
        return {
            pair.as_tree_edge() if self._is_tree_edge(pair.a, pair.b) else pair
            for pair in super()._pairs_between(one, other)
        }

    def _own_clause(self, tail: Vertex, head: Vertex) -> Clause:
        if self._is_tree_edge(tail, head):
            return "tree-edge"
        if self._takes_turns:
            return super()._own_clause(tail, head)
        if len({*self.parts_of(tail, head)}) == 1:
            return "not-tree-edge"
        return "smallest-rank" if self._chooses(tail, head) else "not-smallest-rank"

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
