"""All that the algorithm knows of a graph."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..._core.errors import InconsistentGraphError, UnsupportedError
from ..._core.ids import Vertex
from ..._core.stats import active_meter
from ..source import Source, Wanted

if TYPE_CHECKING:
    from ..compiled.graph import CompiledGraph


class Adjacency(NamedTuple):
    """The edges at one vertex, as parallel sequences with an entry for each edge.

    Attributes
    ----------
    neighbors
        The other ends.
    weights
        The weights as stored, None where an edge has none. None if no weight was asked for.
    outgoing
        Whether each edge leaves the vertex. None if the graph is undirected.
    """

    neighbors: Sequence[Vertex]
    weights: Sequence[Any] | None = None
    outgoing: Sequence[bool] | None = None


class Attributes(NamedTuple):
    """A vertex's own attributes, and (other end, attributes) for each edge that it owns.

    In a directed graph a vertex owns the edges that leave it. In an undirected graph it owns all
    its edges, so that each is listed at both ends.
    """

    vertex: Mapping[Any, Any]
    edges: Sequence[tuple[Vertex, Mapping[Any, Any]]]


class Around(list[Vertex]):
    """The vertices to read ahead from, with about how many near each are likely to be used."""

    def __init__(self, vertices: Iterable[Vertex], size: int) -> None:
        super().__init__(vertices)
        self.size = size


class Oracle(ABC):
    """A graph that can be asked for the neighbours of a vertex.

    Write `neighbor`; the other methods are optional abilities. If u lists v then v must list u,
    in a directed graph too. Loops and repeats are ignored. Raise KeyError for a vertex that does
    not exist.

    Examples
    --------
    >>> import nx_localspanner as nls
    >>> class Integers(nls.Oracle):
    ...     def neighbor(self, v, i):
    ...         return (v - 1, v + 1)[i] if i < 2 else None
    >>> nls.local_spanner_edge(Integers(), (10**30, 10**30 + 1))
    True
    """

    #: Whether edges are one-way. A directed oracle must write `adjacency`.
    directed: bool = False
    _inputs: tuple[Path, ...] = ()  # the files that it reads, which no output may replace
    _opened_by = "read_graph"  # the function or class that takes `directed`

    @abstractmethod
    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        """The i-th neighbour of v, from 0, in any fixed order; None past the last."""

    def neighbors(self, v: Vertex) -> Iterable[Vertex]:
        """All neighbours of v. Write this where it is faster than one probe at a time."""
        for i in count():
            if (w := self.neighbor(v, i)) is None:
                return
            yield w

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        """The edges at v with their weights and direction, which the rules with a stretch need."""
        if weight is not None or self.directed:
            raise self._lacks("adjacency", "give weights or direction")
        return Adjacency(list(self.neighbors(v)))

    def read_many(
        self,
        vertices: Sequence[Vertex],
        weight: Hashable | None,
        *,
        around: Sequence[Vertex],
        limit: int,
    ) -> Mapping[Vertex, Adjacency]:
        """The adjacency of many vertices at once. Write this where each request is costly.

        Leave out vertices that do not exist. You may add others: those near the vertices in
        `around` will probably be wanted next. You may cut a list off after `limit` entries, since
        the caller refuses one so long.
        """
        found = {}
        for v in vertices:
            try:
                found[v] = self.adjacency(v, weight)
            except KeyError:
                continue
        return found

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        """What views and written files show of these vertices and their edges.

        Without it they show the weight alone.
        """
        return {}

    def vertices(self) -> Iterator[Vertex]:
        """Every vertex once, in any fixed order. No edge query calls this."""
        raise self._lacks("vertices", "list its vertices")

    def vertex_count(self) -> int:
        """The exact number of vertices. No edge query calls this."""
        return sum(1 for _ in self.vertices())

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        """The vertices at these positions of `vertices`. Write this to sample without a scan."""
        wanted = set(positions)
        found = {i: v for i, v in enumerate(self.vertices()) if i in wanted}
        if len(found) < len(wanted):
            raise InconsistentGraphError("the graph lost vertices while it was being sampled")
        return [found[i] for i in positions]

    def __contains__(self, v: Vertex) -> bool:
        try:
            self.neighbor(v, 0)
        except KeyError:
            return False
        return True

    def count_round_trip(self) -> None:
        """Call this for each request that you send, so that `LocalSpanner.stats` shows it."""
        if meter := active_meter.get():
            meter.round_trips += 1

    def _identity(self) -> str:
        """What tells this graph from another, so that a run does not resume on the wrong one."""
        return f"{type(self).__name__} of {self.vertex_count()} vertices"

    def _source(self, wanted: Wanted) -> Source | None:
        """The whole graph to be read once, if there is a quicker way than list by list."""
        return None

    def _compiled(self, wanted: Wanted, memory: int, folder: Path | None) -> CompiledGraph | None:
        """The compiled form, if there is a quicker way to it than reading the source."""
        return None

    def _looks_one_way(self) -> bool:
        """Whether it is undirected only by default, and its edges look like one-way streets."""
        return False

    def _graph_attributes(self) -> Mapping[Any, Any]:
        return {}

    def _lacks(self, method: str, ability: str) -> UnsupportedError:
        return UnsupportedError(
            f"{type(self).__name__} cannot {ability}: it has no {method} method"
        )


def reads_in_bulk(oracle: Oracle) -> bool:
    return type(oracle).read_many is not Oracle.read_many


def counts_quickly(oracle: Oracle) -> bool:
    return type(oracle).vertex_count is not Oracle.vertex_count
