"""A marked graph, as a mending reads it and writes it."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ..._core.ids import Vertex
from ..._core.selection import Selection
from ..._graph.oracles.protocol import Adjacency, Around, Oracle
from .cost_limit import REQUEST, CostLimit, Costs


class Lists(NamedTuple):
    """A database's answer to one request for lists. What was not asked for is empty."""

    adjacencies: dict[Vertex, Adjacency]
    selected: dict[Vertex, Collection[Vertex]]  # the neighbours across an edge that `keep` selects
    marks: dict[Vertex, Sequence[object]]  # one for each entry of the adjacency
    reaches: dict[Vertex, object]  # 0.0 where none is stored


class MarkRow(NamedTuple):
    """What to write at one vertex. The edges to all its other neighbours are kept."""

    vertex: Vertex
    dropped: list[Vertex]
    reach: float | None = None  # None: it stays as it is. 0.0: none is to be stored.


#: Reads the lists of some vertices, and those around some others.
ReadLists: TypeAlias = Callable[[Sequence[Vertex], Around], Lists]


class MarkedOracle(Oracle):
    """The graph for one mending. It keeps the marks and reaches, and charges for each request."""

    def __init__(
        self, oracle: Oracle, read: ReadLists, cost_limit: CostLimit, costs: Costs
    ) -> None:
        self.directed = oracle.directed
        self._oracle, self._read, self._cost_limit, self._costs = oracle, read, cost_limit, costs
        #: The first reading of each vertex, which is the one that the engine uses too.
        self.lists_with: dict[Vertex, Lists] = {}

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        self._cost_limit.spend(REQUEST)
        return self._oracle.neighbor(v, i)

    def read_many(
        self,
        vertices: Sequence[Vertex],
        weight: Hashable | None,
        *,
        around: Sequence[Vertex],
        limit: int,
    ) -> Mapping[Vertex, Adjacency]:
        return self._fetch(vertices, around).adjacencies

    def _read_selecting(
        self,
        vertices: Sequence[Vertex],
        weight: Hashable | None,
        selection: Selection,
        *,
        around: Sequence[Vertex],
        limit: int,
    ) -> tuple[Mapping[Vertex, Adjacency], Mapping[Vertex, Collection[Vertex]]]:
        lists = self._fetch(vertices, around)
        return lists.adjacencies, lists.selected

    def _fetch(self, vertices: Sequence[Vertex], around: Sequence[Vertex]) -> Lists:
        lists = self._read(vertices, Around(around, self._costs.ball))
        entries = 0
        for v, adjacency in lists.adjacencies.items():
            self.lists_with.setdefault(v, lists)
            entries += 1 + len(adjacency.neighbors)
        self._cost_limit.spend(REQUEST + entries * self._costs.entry)
        return lists
