"""The stretch rule: the greedy spanner within each part, then between each two adjacent parts.

No distance grows by more than the stretch. A query reads one or two whole parts, and a change to
the graph moves only answers nearby.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..._core.ids import Vertex
from ..._graph.oracles.reader import Candidate, OracleReader
from ..._search.plain import KeptGraph
from ..partition.rule import PartitionedLocal, PartitionedRule
from ..rule import Local

if TYPE_CHECKING:
    from ..._core.arrays import Verdicts
    from ..._graph.compiled.layout import Window
    from ..._graph.compiled.pairs_kernel import Pairs
    from ..partition.build_kernel import Partition


class StretchRule(PartitionedRule):
    name = "stretch"

    def local(self, reader: OracleReader) -> Local:
        return StretchLocal(reader)

    def query_kernel(self) -> Callable[..., None]:
        from .query_kernel import answer

        return answer

    def choose_pairs(self, window: Window, pairs: Pairs, parts: Partition) -> Verdicts:
        from .build_kernel import greedy_by_parts

        return greedy_by_parts(window, pairs, parts, self.options.detour_factor)

    @property
    def title(self) -> str:
        return f"Stretch {self.options.stretch:g}"


class KeptGraphs(dict[frozenset[Vertex], KeptGraph]):
    """By the sub-centers of one part or two."""


class StretchLocal(PartitionedLocal):
    def _chooses(self, u: Vertex, v: Vertex) -> bool:
        kept = self._kept(*self.parts_of(u, v))
        return self.reader.ids.pair(u, v) in kept.pairs

    def _kept(self, one: Vertex, other: Vertex) -> KeptGraph:
        """The pairs kept between two parts, or within one if both are the same."""
        reader, known = self.reader, self.reader.cache.facts(KeptGraphs)
        both = frozenset((one, other))
        if both not in known:
            under = [self._kept(root, root) for root in both] if len(both) == 2 else []
            known[both] = KeptGraph(*under).extend(
                self._pairs_between(one, other),
                reader.ids,
                reader.options.detour_factor,
                reader.oracle.directed,
            )
        return known[both]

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
