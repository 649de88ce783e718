"""A graph that has been read whole, as batches for a database: to load it, or to mark it."""

from collections.abc import Callable, Hashable, Iterator
from itertools import count
from types import NoneType
from typing import NamedTuple

import numpy as np

from .._build.path import Spanner
from .._core.arrays import Flags, Floats, Longs, Numbers, Scalars, distinct
from .._core.errors import OptionError
from .._core.ids import Vertex
from .._core.options import Options
from .._graph.column import Value, column_of
from .._graph.compiled.attributes import AttributeTable, spans
from .._graph.compiled.graph import CompiledGraph
from .._graph.source import Hidden, as_dicts
from .database import MarkBatch, MarkedPage, Page

WITHOUT_TEXT = {int, float, bool, NoneType}


class EdgeBatch(NamedTuple):
    tails: list[Vertex]
    heads: list[Vertex]
    ordinals: list[int]  # which tell apart the edges with one tail and head
    attributes: list[dict[str, Value]]


class WholeGraph:
    """The names of attributes become text, and their values pass through `convert`."""

    def __init__(self, graph: CompiledGraph, convert: Callable[[Value], Value]) -> None:
        self._graph, self._convert = graph, convert
        self.vertex_count, self.edge_count = graph.n, graph.m
        self.directed, self.attributes = graph.about.directed, graph.about.attributes
        self.has_integer_ids = graph.has_integer_ids
        self.vertex_names, self.edge_names = _names(graph.vertex_data), _names(graph.edge_data)
        self._ordinals: Numbers = graph.scratch(graph.m, np.int32)

    def vertices(self, size: int) -> Iterator[tuple[list[Vertex], list[dict[str, Value]]]]:
        """Batches of ids and attributes, in the source's order."""
        graph = self._graph
        for positions in spans(graph.n, size):
            yield graph.ids.take(positions).tolist(), self._records(graph.vertex_data, positions)

    def edges(self, size: int) -> Iterator[EdgeBatch]:
        """Batches in the source's order. A multigraph's keys are the attribute "key"."""
        graph = self._graph
        for rows in spans(graph.m, size):
            records = self._records(graph.edge_data, rows)
            if not graph.about.has_plain_keys and graph.edge_data.has(Hidden.EDGE_KEY):
                keys = graph.edge_data.column(Hidden.EDGE_KEY, rows)
                for record, key in zip(records, keys, strict=True):
                    if key is not None:
                        record.setdefault("key", self._convert(key))
            tails, heads = (ids.tolist() for ids in graph.ends_of(rows))
            yield EdgeBatch(tails, heads, self._ordinals[rows].tolist(), records)

    def texts(self, size: int) -> Iterator[tuple[Hashable, list[str]]]:
        """In batches, the values that are text, with the name of their attribute."""
        graph = self._graph
        for table, length in (graph.vertex_data, graph.n), (graph.edge_data, graph.m):
            for name in _names(table):
                if not table.types(name) <= WITHOUT_TEXT:
                    for rows in spans(length, size):
                        yield name, [x for x in table.column(name, rows) if type(x) is str]

    def give_ordinals(self, name: str, size: int) -> None:
        """Count the edges of each arc from 0, passing over the values of their attribute `name`."""
        graph = self._graph
        for rows in self._parallel_edges(size):
            own = list(map(self._convert, graph.edge_data.column(name, rows)))
            taken = [x for x in own if x is not None]
            if any(taken.count(x) > 1 for x in taken):
                u, v = graph.id_of(graph.tails[rows[0]]), graph.id_of(graph.heads[rows[0]])
                raise OptionError(
                    f"two edges from {u!r} to {v!r} have the same {name!r}, which must tell them "
                    "apart in the database: rename that attribute"
                )
            free = (i for i in count() if i not in taken)
            self._ordinals[rows] = [next(free) if x is None else 0 for x in own]

    def _parallel_edges(self, size: int) -> Iterator[Longs]:
        """The rows, in order, of each set of several edges with the same tail and head."""
        graph = self._graph
        for vertices in spans(graph.n, size):
            rows = rows_leaving(graph, vertices)
            arcs = graph.tails[rows].astype(np.int64) * graph.n + graph.heads[rows]
            rows_by_arc = rows[np.argsort(arcs, kind="stable")]
            _, sizes = np.unique(arcs, return_counts=True)
            stops = np.cumsum(sizes)
            for arc in np.flatnonzero(sizes > 1).tolist():
                yield rows_by_arc[stops[arc] - sizes[arc] : stops[arc]]

    def _records(self, table: AttributeTable, rows: Longs) -> list[dict[str, Value]]:
        columns = {str(name): table.column(name, rows) for name in _names(table)}
        for name, column in columns.items():
            if column.numbers() is None:
                columns[name] = column_of(list(map(self._convert, column)))
        return as_dicts(columns, len(rows))


def _names(table: AttributeTable) -> list[Hashable]:
    return [name for name in table.names if not isinstance(name, Hidden)]


BYTES_A_VERTEX = 4_000  # that the client holds for the batches under way
#: The names of the columns that hold what was stored. No user's attribute has a backslash first.
OLD_MARK, OLD_REACH, IS_STALE = "\\mark", "\\reach", "\\stale"


def with_old_marks(marked: MarkedPage) -> Page:
    """The page, with what was stored as further columns of numbers."""
    page = marked.page
    page.edge_columns[OLD_MARK] = _as_floats(marked.marks, missing=-1.0)
    if marked.reaches is not None:
        page.vertex_columns[OLD_REACH] = _as_floats(marked.reaches, missing=0.0)
    if marked.is_stale is not None:
        page.vertex_columns[IS_STALE] = np.array(marked.is_stale, np.bool_)
    return page


class WholeMarks:
    """Every edge's mark, and if it was asked for every vertex's reach."""

    def __init__(self, spanner: Spanner, options: Options, memory: int, with_reach: bool) -> None:
        self.summary = spanner.summary()
        self._spanner, self._graph, self._memory = spanner, spanner.graph, memory
        self._reaches: Floats | None = None  # by place
        if with_reach:
            from .._query.reach_kernel import find_reaches

            self._reaches = find_reaches(spanner.graph, options)

    def batches(self, size: int, *, only_stale: bool) -> Iterator[MarkBatch]:
        """The rows to write, for at most `size` vertices at a time."""
        graph = self._graph
        for vertices in spans(graph.n, min(max(self._memory // BYTES_A_VERTEX, 1), size)):
            finished, edges = int(vertices[-1]) + 1, rows_leaving(graph, vertices)
            if only_stale:
                is_stale = self._is_stale(vertices, edges)
                edges = edges[is_stale[graph.tails[edges] - vertices[0]]]
                vertices = vertices[is_stale]
            yield MarkBatch(self._rows(vertices, edges, only_stale), len(edges), finished)

    def _is_stale(self, vertices: Longs, edges: Longs) -> Flags:
        """Which of these consecutive vertices need writing. `edges` are those that leave them."""
        graph = self._graph
        is_stale, positions = np.zeros(len(vertices), np.bool_), graph.positions[vertices]
        if len(edges):
            is_wrong = _read(graph.edge_data, OLD_MARK, edges) != self._spanner.is_kept(edges)
            is_stale[graph.tails[edges[is_wrong]] - vertices[0]] = True
        if graph.vertex_data.has(IS_STALE):
            is_stale |= _read(graph.vertex_data, IS_STALE, positions) != 0
        if self._reaches is not None:
            is_stale |= self._reaches[graph.layout.place_of(vertices)] != self._old_reaches(
                vertices
            )
        return is_stale

    def _old_reaches(self, vertices: Longs) -> Scalars:
        return _read(self._graph.vertex_data, OLD_REACH, self._graph.positions[vertices])

    def _rows(self, vertices: Longs, edges: Longs, only_stale: bool) -> list[tuple[object, ...]]:
        """Each vertex with the heads of its dropped edges. So a pair's two arcs may differ."""
        graph = self._graph
        if not len(vertices):
            return []
        dropped = edges[~self._spanner.is_kept(edges)]
        heads_by_tail: dict[int, list[object]] = {tail: [] for tail in vertices.tolist()}
        heads = graph.ids_of(graph.heads[dropped]).tolist()
        for tail, head in zip(graph.tails[dropped].tolist(), heads, strict=True):
            heads_by_tail[tail].append(head)
        columns = [graph.ids_of(vertices).tolist(), heads_by_tail.values()]
        if self._reaches is not None:
            reaches = self._reaches[graph.layout.place_of(vertices)].astype(object)
            if only_stale:
                reaches[reaches == self._old_reaches(vertices)] = None
            columns.append(reaches.tolist())
        return list(zip(*columns, strict=True))


def rows_leaving(graph: CompiledGraph, vertices: Longs) -> Longs:
    """The rows, in order, of the edges whose tails are among these consecutive vertices."""
    rows = graph.rows_at(vertices)
    tails = graph.tails[rows]
    # An edge comes once for each of its ends that is among the vertices.
    leaving: Longs = distinct(rows[(vertices[0] <= tails) & (tails <= vertices[-1])])
    return leaving


def _as_floats(values: list[bool | None] | list[float | None], missing: float) -> Floats:
    floats = np.array(values, np.float64)  # which turns None into NaN
    floats[np.isnan(floats)] = missing
    return floats


def _read(table: AttributeTable, name: str, rows: Scalars) -> Scalars:
    numbers = table.column(name, rows).numbers()
    assert numbers is not None
    return numbers
