"""The marks of a whole graph, compared with those that the database holds."""

from collections.abc import Iterator

import numpy as np

from .._build.sink import Sink, Spanner
from .._core.arrays import Flags, Floats, Longs, Scalars, distinct
from .._core.options import Options
from .._graph.compiled.attributes import AttributeTable, spans
from .._graph.compiled.graph import CompiledGraph
from .._graph.source import Wanted
from .database import MarkBatch, MarkedPage, Page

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


class SpannerWithoutAttributes(Sink[Spanner]):
    wanted = Wanted(vertex_attributes=False, edge_attributes=[])

    def take(self, spanner: Spanner) -> Spanner:
        return spanner


class WholeMarks:
    """Every edge's mark, and if it was asked for every vertex's reach."""

    def __init__(self, spanner: Spanner, options: Options, memory: int, with_reach: bool) -> None:
        self.summary = spanner.summary()
        self._spanner, self._graph, self._memory = spanner, spanner.graph, memory
        self._reaches: Floats | None = None  # by place
        if with_reach:
            from .._query.mend.reach_kernel import find_reaches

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
