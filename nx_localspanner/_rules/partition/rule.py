"""What the size rule and the stretch rule share: a pair's answer rests on its two parts alone."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import networkx as nx

from ..._core.errors import OptionError
from ..._core.ids import Pair, Vertex
from ..._graph.oracles.reader import OracleReader
from ..._search.plain import Route
from ..rule import Local, Rule
from .local import Parts

if TYPE_CHECKING:
    from ..._core.arrays import Verdicts
    from ..._graph.compiled.layout import Window
    from ..._graph.compiled.pairs_kernel import Pairs
    from .build_kernel import Partition


class PartitionedRule(Rule):
    """A rule with parts. Only such a rule can be decided by passing messages."""

    ball = 500
    cheaper = "raise eps to make the parts smaller"

    @abstractmethod
    def choose_pairs(self, window: Window, pairs: Pairs, parts: Partition) -> Verdicts:
        """Each pair's verdict, as if the window were the whole graph."""

    def choose(self, window: Window, pairs: Pairs) -> Verdicts:
        from ..._core.verdicts import UNKNOWN
        from .build_kernel import choose_centers, in_whole_cells, partition

        centers = choose_centers(window.words, self.options)
        parts = partition(pairs, centers, self.options.params)
        verdicts = self.choose_pairs(window, pairs, parts)
        if window.is_read is not None:
            is_sure = in_whole_cells(pairs, parts, centers, window.is_read)
            verdicts[~(is_sure[pairs.low] & is_sure[pairs.high])] = UNKNOWN
        return verdicts

    @property
    def halo(self) -> int:
        """Enough hops for the neighbours' cells, and for the searches that those rest on.

        In a planar region a search of k vertices is under √k levels deep. With 2.5 times that,
        few pairs stay undecided.
        """
        return math.ceil(2.5 * math.sqrt(self.options.params.k))

    def record(self) -> dict[str, Any]:
        return super().record() | asdict(self.options.params)


class PartShares(dict[Vertex, float]):
    """By sub-center: the `share` of each vertex of its part."""


class PartitionedLocal(Local):
    def __init__(self, reader: OracleReader) -> None:
        super().__init__(reader)
        self.parts = Parts(reader)

    def parts_of(self, u: Vertex, v: Vertex) -> Pair:
        """The two sub-centers."""
        return self.parts.sub_center(u), self.parts.sub_center(v)

    def detour(self, tail: Vertex, head: Vertex) -> Route:
        """The shortest kept path within the two parts."""
        order = self.reader.ids.order
        members = set().union(*map(self.parts.members, self.parts_of(tail, head)))
        arcs: nx.DiGraph[Any] = nx.DiGraph()
        for x in sorted(members, key=order):  # in order, so that ties fall alike in every process
            for y in sorted(self.reader.neighbors(x) & members, key=order):
                if (length := self.reader.arcs(x)[y][0]) is not None and self.keeps(x, y):
                    arcs.add_edge(x, y, weight=length)
        total, path = nx.bidirectional_dijkstra(arcs, tail, head)
        return Route(total, tuple(path))

    def share(self, v: Vertex) -> float:
        """Half the mean kept degree in v's part, so a sample need not hit a hub to see it."""
        root, known = self.parts.sub_center(v), self.reader.cache.facts(PartShares)
        if root not in known:
            members = self.parts.members(root)
            ends = sum(self.keeps(x, y) for x in members for y in self.reader.neighbors(x))
            known[root] = ends / (2 * len(members))
        return known[root]


def with_parts(rule: Rule, purpose: str) -> PartitionedRule:
    """The rule, if it has the partition that this purpose needs. Otherwise it raises."""
    if not isinstance(rule, PartitionedRule):
        raise OptionError(
            f"{purpose} has no meaning under the {rule.name} rule, which makes no partition: "
            "choose the size rule or the stretch rule"
        )
    return rule


def parts_in(local: Local) -> Parts:
    """The partition that these answers rest on, once `with_parts` has passed their rule."""
    assert isinstance(local, PartitionedLocal)
    return local.parts
