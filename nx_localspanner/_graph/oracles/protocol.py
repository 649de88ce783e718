"""All that the algorithm knows of a graph."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import compress, count, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..._core.attributes import LENGTHS
from ..._core.coordinates import SAMPLE, Axes, Locator
from ..._core.counts import active_meter
from ..._core.errors import Hint, InconsistentGraphError, UnsupportedError
from ..._core.ids import Vertex
from ..._core.options import FIRST_THRU_NODE
from ..._core.selection import Selection
from ..source import Source, Wanted

if TYPE_CHECKING:
    from ..compiled.graph import CompiledGraph

NO_LIMIT = 2**62  # for whole builds, which have no budget
LOOK = 32  # the vertices or edges that show what attributes a graph without a schema has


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

    Examples
    --------
    >>> Adjacency([7, 9], weights=[2.5, 1.0], outgoing=[True, False])  # to 7, and from 9
    Adjacency(neighbors=[7, 9], weights=[2.5, 1.0], outgoing=[True, False])
    """

    neighbors: Sequence[Vertex]
    weights: Sequence[Any] | None = None
    outgoing: Sequence[bool] | None = None


class Attributes(NamedTuple):
    """What views and written files show of one vertex.

    Attributes
    ----------
    vertex
        Its own attributes.
    edges
        (other end, attributes) for each edge that it owns. In a directed graph a vertex owns the
        edges that leave it. In an undirected graph it owns all its edges, so that each is listed at
        both ends.

    Examples
    --------
    >>> Attributes({"x": 0, "y": 1}, [(7, {"length": 2.5})]).edges
    [(7, {'length': 2.5})]
    """

    vertex: Mapping[Any, Any]
    edges: Sequence[tuple[Vertex, Mapping[Any, Any]]]


class Around(list[Vertex]):
    """The vertices to read ahead from, with about how many near each are likely to be used."""

    def __init__(self, vertices: Iterable[Vertex], size: int) -> None:
        super().__init__(vertices)
        self.size = size


class ListRequest(NamedTuple):
    """One request for lists."""

    vertices: Sequence[Vertex]
    weight: Hashable | None = None
    keep: Selection | None = None
    around: Sequence[Vertex] = ()  # the lists near these may be added
    ball: int = 0  # about how many near each
    limit: int = NO_LIMIT  # a list may be cut off after so many entries
    held: Sequence[Vertex] = ()  # lists that the caller has, which need not count for a ball
    behind: Sequence[Vertex] = ()  # vertices that a ball need not pass through


class Lists(NamedTuple):
    """Some lists, one after another in flat columns. What was not asked for is None."""

    spans: dict[Vertex, slice]  # where each vertex's entries lie
    entries: Adjacency
    is_selected: Sequence[bool] | None = None  # by entry: whether `keep` selects its edge
    marks: Sequence[object] | None = None  # by entry, for a mending
    reaches: Mapping[Vertex, object] | None = None  # likewise; 0.0 where none is stored

    @staticmethod
    def of(v: Vertex, adjacency: Adjacency, is_selected: Sequence[bool] | None = None) -> Lists:
        """Just one list."""
        return Lists({v: slice(0, len(adjacency.neighbors))}, adjacency, is_selected)

    def adjacency(self, v: Vertex) -> Adjacency:
        span, (neighbors, weights, outgoing) = self.spans[v], self.entries
        return Adjacency(
            neighbors[span],
            None if weights is None else weights[span],
            None if outgoing is None else outgoing[span],
        )

    def neighbors(self, v: Vertex) -> Sequence[Vertex]:
        return self.entries.neighbors[self.spans[v]]

    def selected(self, v: Vertex) -> set[Vertex]:
        """The neighbours that a selected edge joins to v, either way."""
        flags = self.is_selected[self.spans[v]] if self.is_selected else ()
        return set(compress(self.neighbors(v), flags)) - {v}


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
    _reads_ahead = True  # whether queries may read more than they need, to save time later
    _round_trip = 200  # what a request costs, in the lists that could be sent in that time
    _inputs: tuple[Path, ...] = ()  # the files that it reads, which no output may replace
    _without: Selection | None = None  # the edges that it hides, which is recorded with a result

    @abstractmethod
    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        """One neighbour of v. This is the paper's probe, and the only method that must be written.

        Parameters
        ----------
        v : vertex
            A vertex of the graph.
        i : int
            A position in v's list, from 0. The list may have any fixed order.

        Returns
        -------
        vertex or None
            None past the end of the list.

        Raises
        ------
        KeyError
            If there is no such vertex.

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> grid = nls.GridOracle(2, 2)
        >>> [grid.neighbor(0, i) for i in range(3)]
        [1, 2, None]
        """

    def neighbors(self, v: Vertex) -> Iterable[Vertex]:
        """All neighbours of v. Write this where it is faster than one probe at a time.

        Parameters
        ----------
        v : vertex
            A vertex of the graph.

        Returns
        -------
        iterable of vertices
            In the order of `neighbor`.

        Raises
        ------
        KeyError
            If there is no such vertex.

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> grid = nls.GridOracle(2, 2)
        >>> grid.neighbors(0)
        [1, 2]
        """
        for i in count():
            if (w := self.neighbor(v, i)) is None:
                return
            yield w

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        """The edges at v. Write this if they have weights or direction.

        Parameters
        ----------
        v : vertex
            A vertex of the graph.
        weight : hashable or None
            The name of the weight that is wanted, if one is.

        Returns
        -------
        Adjacency
            An entry for each edge that leaves or enters v.

        Raises
        ------
        KeyError
            If there is no such vertex.
        UnsupportedError
            If weights or direction are needed, and the subclass has not written this.

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> grid = nls.GridOracle(2, 2)
        >>> grid.adjacency(0, None)
        Adjacency(neighbors=[1, 2], weights=None, outgoing=None)
        """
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

        Parameters
        ----------
        vertices : sequence
            The vertices that are needed now.
        weight : hashable or None
            The name of the weight that is wanted, if one is.
        around : sequence
            The vertices near these will probably be wanted next, and may be added to the answer.
        limit : int
            A list may be cut off after this many entries, since the caller refuses one so long.

        Returns
        -------
        mapping
            From each vertex to its `Adjacency`, without the vertices that do not exist.

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> grid = nls.GridOracle(2, 2)
        >>> list(grid.read_many([0, 99], None, around=[], limit=100))
        [0]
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

        Parameters
        ----------
        vertices : sequence
            Vertices of the graph.

        Returns
        -------
        mapping
            From each vertex to its `Attributes`. By default it is empty, and then only the
            weight is shown.

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> grid = nls.GridOracle(2, 2)
        >>> grid.attributes([1])[1].vertex
        {'x': 1, 'y': 0}
        """
        return {}

    def vertices(self) -> Iterator[Vertex]:
        """Every vertex once. Whole spanners and estimates need this, and no edge query calls it.

        Returns
        -------
        iterator of vertices
            In any fixed order.

        Raises
        ------
        UnsupportedError
            If the subclass has not written this.

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> grid = nls.GridOracle(2, 2)
        >>> list(grid.vertices())
        [0, 1, 2, 3]
        """
        raise self._lacks("vertices", "list its vertices")

    def vertex_count(self) -> int:
        """The number of vertices. Write this where it is known without listing them.

        Returns
        -------
        int
            The exact number.

        Raises
        ------
        UnsupportedError
            If the subclass has not written `vertices`.

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> grid = nls.GridOracle(2, 2)
        >>> grid.vertex_count()
        4
        """
        return sum(1 for _ in self.vertices())

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        """The vertices at these positions of `vertices`. Write this to sample without a scan.

        Parameters
        ----------
        positions : sequence of int
            From 0. They may repeat.

        Returns
        -------
        list of vertices
            One for each position.

        Raises
        ------
        UnsupportedError
            If the subclass has not written `vertices`.

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> grid = nls.GridOracle(2, 2)
        >>> grid.vertices_at([3, 0])
        [3, 0]
        """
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
        """Call this for each request that you send, so that `LocalSpanner.stats` shows it.

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> class Remote(nls.GridOracle):
        ...     def neighbors(self, v):
        ...         self.count_round_trip()
        ...         return super().neighbors(v)
        >>> S = nls.LocalSpanner(Remote(1, 2))
        >>> S.has_edge(0, 1), S.stats.round_trips
        (True, 1)
        """
        count_round_trip()

    def _read_lists(self, request: ListRequest) -> list[Lists]:
        """What `read_many` gives, with the edges that `keep` selects."""
        vertices, weight, keep, around, ball, limit, *_ = request
        if keep is not None and type(self).attributes is Oracle.attributes:
            raise self._lacks("attributes", "select edges")
        found = self.read_many(vertices, weight, around=Around(around, ball), limit=limit)
        if keep is None:
            return [Lists.of(v, adjacency) for v, adjacency in found.items()]
        owners = dict.fromkeys(found)
        if self.directed:  # an edge that enters a vertex is among the attributes of its tail
            owners.update((w, None) for adjacency in found.values() for w in adjacency.neighbors)
        selected = {
            frozenset((v, w))
            for v, (_, edges) in self.attributes(list(owners)).items()
            for w, data in edges
            if keep.matches(data)
        }
        return [
            Lists.of(v, adjacency, [frozenset((v, w)) in selected for w in adjacency.neighbors])
            for v, adjacency in found.items()
        ]

    def _source(self, wanted: Wanted) -> Source | None:
        """The whole graph to be read once, if there is a quicker way than list by list."""
        return None

    def _compiled(self, wanted: Wanted, memory: int, folder: Path | None) -> CompiledGraph | None:
        """The compiled form, if there is a quicker way to it than reading the source."""
        return None

    def _edge_attributes(self) -> Iterable[Hashable]:
        """The names of the edges' attributes, as far as they bear on which one holds lengths.

        An oracle that has no schema looks at its first vertices, so that every query sees the same.
        """
        if type(self).adjacency is Oracle.adjacency:
            return ()
        if type(self).vertices is Oracle.vertices:
            raise UnsupportedError(
                f"{type(self).__name__} cannot list its vertices, so nothing tells whether its "
                "edges have lengths: name their attribute, or count hops with None",
                hint=Hint("weight", of="LocalSpanner"),
            )
        first = list(islice(self.vertices(), LOOK))
        if found := self.attributes(first):
            return {name for own in found.values() for _, data in own.edges for name in data}
        return [name for name in LENGTHS if self._has_weight(first, name)][:1]

    def _has_weight(self, vertices: Sequence[Vertex], name: str) -> bool:
        lists = self.read_many(vertices, name, around=(), limit=LOOK).values()
        return any(x is not None for _, weights, _ in lists if weights is not None for x in weights)

    def _vertex_sample(self) -> list[Mapping[Any, Any]]:
        """The attributes of some vertices, which show how all are located."""
        first = list(islice(self.vertices(), SAMPLE))
        return [own.vertex for own in self.attributes(first).values()]

    def _locator(self, axes: Axes, sample: list[Mapping[Any, Any]]) -> Locator | None:
        """None to have all vertices scanned."""
        return None

    def _graph_attributes(self) -> Mapping[Any, Any]:
        return {}

    def _version(self) -> object:
        """An object that is replaced when the graph is edited, if the source tells of edits."""
        return None

    def _first_thru_node(self) -> int:
        """The vertices from 1 to below this are zones."""
        return int(self._graph_attributes().get(FIRST_THRU_NODE, 0))

    def _lacks(self, method: str, ability: str) -> UnsupportedError:
        return UnsupportedError(
            f"{type(self).__name__} cannot {ability}: it has no {method} method"
        )


class ListOracle(Oracle):
    """An oracle whose subclass writes `neighbors`, from which it takes single probes."""

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        return next(islice(self.neighbors(v), i, None), None)


def count_round_trip() -> None:
    """Add a request to the statistics of the call that is under way."""
    if meter := active_meter.get():
        meter.round_trips += 1


def reads_in_bulk(oracle: Oracle) -> bool:
    return type(oracle).read_many is not Oracle.read_many


def exports_whole(oracle: Oracle) -> bool:
    return type(oracle)._source is not Oracle._source


def counts_quickly(oracle: Oracle) -> bool:
    return type(oracle).vertex_count is not Oracle.vertex_count
