"""Reading a database: what its package writes, and the oracle that is made of that."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .._core.ids import Vertex
from .._core.selection import Selection
from .._graph.oracles.protocol import NO_LIMIT, Adjacency, Around, ListRequest, Lists, Oracle
from .._graph.source import About, Batch, Source, Wanted

SENDING_A_LIST = 8e-6  # seconds, for the server and the client together
BALL = 500  # the vertices to fetch around a miss, where the caller does not say


class Page(NamedTuple):
    """Some vertices, and the edges that leave them. None in a column is a missing value."""

    vertices: list[Vertex]
    vertex_columns: dict[str, Any]  # a list for each name
    tails: list[Vertex]
    heads: list[Vertex]
    edge_columns: dict[str, Any]  # a list for each name


class MarkedPage(NamedTuple):
    """A page, with what earlier runs have stored in it."""

    page: Page
    marks: list[bool | None]  # for each edge
    reaches: list[float | None] | None  # for each vertex, if this run stores reaches
    is_stale: list[bool] | None  # for each vertex, whether it must be written for another reason


class MarkBatch(NamedTuple):
    """What to write at some vertices."""

    rows: list[tuple[object, ...]]  # the fields of a `MarkRow`, without the reach if there is none
    edges: int  # that leave the vertices of these rows
    finished: int  # the number of vertices, once this batch is written


class Database(ABC):
    """One graph in a database. Whatever it gives leaves out the edges that `without` selects."""

    #: Whether edges are one-way. `is_directed` decides that.
    directed: bool
    without: Selection | None
    #: The names of the edges' attributes, from one look that is the same for every query.
    edge_attributes: Collection[str]
    #: The attributes of the graph itself, such as its "crs".
    graph_attributes: Mapping[str, Any]
    #: Whether queries may read more than they need, to save requests later.
    reads_ahead: bool

    @property
    @abstractmethod
    def round_trip(self) -> float:
        """The seconds that the quickest request takes."""

    @abstractmethod
    def read_lists(self, request: ListRequest) -> list[Lists]:
        """The lists of those of the vertices that exist."""

    @abstractmethod
    def export(self, wanted: Wanted) -> Iterator[Page]:
        """The whole graph, with each vertex and each edge once."""

    @abstractmethod
    def edge_count(self) -> int:
        """About the number of edges, without reading them."""


class DatabaseOracle(Oracle):
    """An oracle that reads a `Database`.

    A subclass adds `neighbor`, `attributes` and the methods that list and count the vertices.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self.directed, self._without = database.directed, database.without
        self._reads_ahead = database.reads_ahead
        self._export: Callable[[Wanted], Iterable[Page]] = database.export

    def neighbors(self, v: Vertex) -> Iterable[Vertex]:
        return dict.fromkeys(self.adjacency(v, None).neighbors)

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        return self.read_many([v], weight, around=(), limit=NO_LIMIT)[v]

    def read_many(
        self,
        vertices: Sequence[Vertex],
        weight: Hashable | None,
        *,
        around: Sequence[Vertex],
        limit: int,
    ) -> Mapping[Vertex, Adjacency]:
        ball = around.size if isinstance(around, Around) else BALL
        reply = self._database.read_lists(ListRequest(vertices, weight, None, around, ball, limit))
        return {v: lists.adjacency(v) for lists in reply for v in lists.spans}

    def _read_lists(self, request: ListRequest) -> list[Lists]:
        if type(self).read_many is not DatabaseOracle.read_many:  # it may show another graph
            return super()._read_lists(request)
        return self._database.read_lists(request)

    @property
    def _round_trip(self) -> int:  # type: ignore[override]
        return int(self._database.round_trip / SENDING_A_LIST)

    def _source(self, wanted: Wanted) -> Source:
        return PagedSource(self._database, self._export(wanted))

    def _graph_attributes(self) -> Mapping[Any, Any]:
        return self._database.graph_attributes

    def _edge_attributes(self) -> Iterable[Hashable]:
        return self._database.edge_attributes


class PagedSource(Source):
    def __init__(self, database: Database, pages: Iterable[Page]) -> None:
        self.about = About(
            database.directed,
            database.graph_attributes,
            sorts_names=True,
            without=database.without,
        )
        self.edge_count, self._pages = database.edge_count(), pages

    def batches(self) -> Iterator[Batch]:
        for page in self._pages:
            yield Batch((page.vertices,), page.vertex_columns)
            yield Batch((page.tails, page.heads), page.edge_columns)
