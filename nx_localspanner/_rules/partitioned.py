"""What the size rule and the stretch rule share: a pair's answer rests on its two parts alone."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import networkx as nx

from .._core.ids import Pair, Vertex
from .._graph.oracles.reader import OracleReader
from .._partition.changes import cells_near
from .._partition.parts import Parts
from .rule import Detour, Local, Rule

if TYPE_CHECKING:
    from .._core.arrays import Verdicts
    from .._graph.compiled.pairs_kernel import Pairs
    from .._graph.compiled.window import Window
    from .._partition.kernel import Partition


class PartitionedRule(Rule):
    record_format = 1
    balls = (500,)
    cheaper = "raise eps to make the parts smaller"

    @abstractmethod
    def choose_pairs(self, window: Window, pairs: Pairs, parts: Partition) -> Verdicts:
        """Each pair's verdict, as if the window were the whole graph."""

    def kernel(self, window: Window, pairs: Pairs) -> Verdicts:
        from .._core.arrays import UNKNOWN
        from .._partition.centers_kernel import choose_centers
        from .._partition.certificate import in_whole_cells
        from .._partition.kernel import partition

        centers = choose_centers(window.words, self.options)
        parts = partition(pairs, centers, self.options.params)
        verdicts = self.choose_pairs(window, pairs, parts)
        if window.is_read is not None:
            is_sure = in_whole_cells(pairs, parts, centers, window.is_read)
            verdicts[~(is_sure[pairs.low] & is_sure[pairs.high])] = UNKNOWN
        return verdicts

    @property
    def halo(self) -> int:
        """An answer rests on the neighbours' cells, and those on the searches around them.

        In a planar region a search of k vertices is under √k levels deep. What 2.5 times that
        leaves in doubt is rare.
        """
        return math.ceil(2.5 * math.sqrt(self.options.params.k))

    def record(self) -> dict[str, Any]:
        return self.options.record() | asdict(self.options.params)

    def require_partition(self, purpose: str) -> None:
        pass


class Shares(dict[Vertex, float]):
    """Each sub-center's, which all of its part have."""


class PartitionedLocal(Local):
    def __init__(self, reader: OracleReader) -> None:
        super().__init__(reader)
        self._parts = Parts(reader)

    @property
    def parts(self) -> Parts:
        return self._parts

    def parts_of(self, u: Vertex, v: Vertex) -> Pair:
        return self._parts.sub_center(u), self._parts.sub_center(v)

    def detour(self, tail: Vertex, head: Vertex) -> Detour:
        """The shortest kept path within the two parts."""
        order = self.reader.ids.order
        members = set().union(*map(self._parts.members, self.parts_of(tail, head)))
        arcs: nx.DiGraph[Any] = nx.DiGraph()
        for x in sorted(members, key=order):  # in order, so that ties fall alike in every process
            for y in sorted(self.reader.neighbors(x) & members, key=order):
                if (length := self.length(x, y)) is not None and self.keeps(x, y):
                    arcs.add_edge(x, y, weight=length)
        total, path = nx.bidirectional_dijkstra(arcs, tail, head)
        return Detour(total, tuple(path))

    def share(self, v: Vertex) -> float:
        """Half the mean kept degree in v's part, so a sample need not hit a hub to see it."""
        root, known = self._parts.sub_center(v), self.reader.cache.facts(Shares)
        if root not in known:
            members = self._parts.members(root)
            ends = sum(self.keeps(x, y) for x in members for y in self.reader.neighbors(x))
            known[root] = ends / (2 * len(members))
        return known[root]

    def affected(self, changed: Collection[Vertex]) -> Iterable[Vertex]:
        return cells_near(self._parts.cells, changed)
