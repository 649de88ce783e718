"""The spanner as a NetworkX graph, whose rows are paged in by region as they are read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import repeat
from typing import Any

import networkx as nx

from .._core.ids import Vertex
from .._core.memory import collector_paused
from .._graph.oracles.reader import ENTRIES_PER_LIST
from .._query import queries
from .attributes import AttributeReader, Data, EdgeData, VertexData
from .choice import Answerer

LARGEST_REGION = 256  # vertices that are paged in together
READ_AHEAD = 4  # a region has one vertex for so many that the view has been asked for
BALL_AHEAD = 8  # vertices that a database sends around a miss, for each that has been paged in
LARGEST_BALL = 4096


class Pages:
    """The rows that all views of one spanner share. They count against its `cache_size`."""

    def __init__(self, answers: Answerer) -> None:
        self.answers = answers
        self.attributes = AttributeReader(answers.engine)
        self.rows: tuple[dict[Vertex, Data], ...] = {}, {}  # the arcs that leave, and that enter
        self._size = self._paged = self._generation = 0
        answers.on_refresh = self._refresh

    def __reduce__(self) -> tuple[Any, ...]:
        return Pages, (self.answers,)

    def page_in(self, v: Vertex, entering: bool) -> Data:
        """The row of v. Those around it come too: the more were needed so far, the more."""
        engine, generation = self.answers.engine, self._generation
        size = 1 + min(self._paged // READ_AHEAD, LARGEST_REGION - 1, engine.cache_size // 4)
        ball = min(
            _power_of_2_within(BALL_AHEAD * self._paged), LARGEST_BALL, engine.cache_size // 4
        )
        if not engine.oracle._reads_ahead:
            size, ball = 1, 0
        self.attributes.ball = ball
        vertices, stops, neighbors, lengths = self.answers.rows(v, entering, size, generation, ball)
        rows: dict[Vertex, Data] = {}
        with collector_paused():
            start, reader = 0, repeat(self.attributes)
            for x, stop in zip(vertices, stops, strict=True):
                others, own = neighbors[start:stop], repeat(x)
                tails, heads = (others, own) if entering else (own, others)
                data = map(EdgeData, reader, tails, heads, lengths[start:stop])
                rows[x], start = dict(zip(others, data, strict=True)), stop
        self._paged += len(rows)
        self._size += len(rows) + len(neighbors) // ENTRIES_PER_LIST
        if self._size > engine.cache_size:
            self._forget()
        elif generation == self._generation:  # and so there was no refresh meanwhile
            self.rows[entering].update(rows)
        return rows[vertices[0]]

    def _refresh(self) -> None:
        self.attributes.written.clear()
        self._forget()

    def _forget(self) -> None:
        self._generation += 1
        self._size = 0
        for rows in self.rows:
            rows.clear()


def _power_of_2_within(count: int) -> int:
    """Round down, so that a database sees few different sizes."""
    return 1 << count.bit_length() >> 1


class ByVertex(Mapping[Vertex, Data]):
    """A value for each vertex of the graph, worked out on demand."""

    def __init__(self, pages: Pages) -> None:
        self._pages, self._engine = pages, pages.answers.engine

    def __contains__(self, v: Vertex) -> bool:
        self._pages.answers.up_to_date()
        leaving, entering = self._pages.rows
        if v in leaving or v in entering:
            return True
        return bool(self._engine.run(queries.is_vertex, v, ball=self._pages.attributes.ball))

    def __iter__(self) -> Iterator[Vertex]:
        return self._engine.oracle.vertices()

    def __len__(self) -> int:
        with self._engine.metered():
            return self._engine.oracle.vertex_count()


class Vertices(ByVertex):
    def __getitem__(self, v: Vertex) -> Data:
        if v not in self:
            self._engine.run(queries.require_vertex, v)
        return VertexData(self._pages.attributes, v)


class Adjacent(ByVertex):
    def __init__(self, pages: Pages, entering: bool) -> None:
        super().__init__(pages)
        self._entering, self._rows = entering, pages.rows[entering]

    def __reduce__(self) -> tuple[Any, ...]:
        return Adjacent, (self._pages, self._entering)

    def __getitem__(self, v: Vertex) -> Data:
        self._pages.answers.up_to_date()
        try:
            return self._rows[v]
        except KeyError:
            pass
        return self._pages.page_in(v, self._entering)


class Quiet:
    """Gives a `str` that, unlike NetworkX's own, does not read the graph to count its edges."""

    _adj: Any

    def __str__(self) -> str:
        lazy = isinstance(self._adj, ByVertex)
        return "Lazy read-only view of a local spanner" if lazy else super().__str__()


# Built with no arguments these are ordinary empty graphs, as ``copy`` and others require.
class SpannerView(Quiet, nx.Graph):  # type: ignore[type-arg]
    pass


class DirectedSpannerView(Quiet, nx.DiGraph):  # type: ignore[type-arg]
    pass


def lazy_view(pages: Pages) -> nx.Graph[Any]:
    oracle = pages.answers.engine.oracle
    view: Any = DirectedSpannerView() if oracle.directed else SpannerView()
    view.graph.update(oracle._graph_attributes())
    view._node, view._adj = Vertices(pages), Adjacent(pages, entering=False)
    if oracle.directed:
        view._pred = Adjacent(pages, entering=True)
    view.__networkx_cache__ = None  # it would outlive refresh()
    frozen: nx.Graph[Any] = nx.freeze(view)
    return frozen
