"""Reading a part of a graph as arrays: the arcs at some vertices, or the vertices in a box.

A vertex has a *place*: that in the layout of a compiled graph, or when an oracle first named it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Flags, Floats, Longs, Scalars, distinct, inverse, is_among, ranges
from .._core.coordinates import SAMPLE, Axes, Locator, Point, as_point, axes_of, point_by
from .._core.counts import Meter
from .._core.errors import OptionError
from .._core.ids import Ids, Vertex, unknown_vertex
from .._core.options import Options
from .._core.resources import as_bytes
from .column import NumberColumn
from .compiled.attributes import Dicts
from .compiled.from_networkx import compile_graph
from .compiled.graph import CompiledGraph, MemoryGraph
from .compiled.locations import all_points
from .oracles.convert import REQUEST, bare_attributes
from .oracles.networkx import NetworkXOracle
from .oracles.protocol import NO_LIMIT, Oracle, reads_in_bulk
from .oracles.reader import Cache, OracleReader, Setting
from .source import About, Wanted

#: A vertex is *cut off* if its routes lead to fewer vertices than this, or come from fewer.
CUT_OFF = 100


class Arcs(NamedTuple):
    """The arcs at some vertices, one vertex after another. Loops are left out."""

    owners: Longs  # the index of each arc's vertex
    ends: Longs  # the place of its other end
    lengths: Floats


class Excerpts(ABC):
    """Reads one graph, with the weight that the options name."""

    def __init__(self, oracle: Oracle, options: Options) -> None:
        self.oracle, self.options = oracle, options

    @abstractmethod
    def places(self, vertices: Iterable[Vertex]) -> Longs:
        """Raises for a vertex that the graph lacks."""

    @abstractmethod
    def ids(self, places: Longs) -> list[Vertex]: ...

    @abstractmethod
    def ranks(self, places: Longs) -> Scalars:
        """Integers that compare among themselves as the ids do."""

    @abstractmethod
    def arcs(self, places: Longs, entering: bool = False) -> Arcs: ...

    @abstractmethod
    def near(self, boxes: Floats) -> tuple[Longs, Floats, bool]:
        """The places and points of the vertices in these boxes, and of others; and if of all."""

    @cached_property
    def sample(self) -> list[Mapping[Any, Any]]:
        return self.oracle._vertex_sample()

    @cached_property
    def axes(self) -> Axes:
        """Raises if the graph has no coordinates."""
        axes = axes_of(self.sample)
        if not axes and not any(map(as_point, islice(self.oracle.vertices(), SAMPLE))):
            raise OptionError(
                "the graph has no coordinates: its vertices need x and y, lon and lat, or a point"
            )
        return axes

    @abstractmethod
    def neighbors(self, places: Longs) -> Longs:
        """The places of all that an edge joins to these vertices, either way. Some may repeat."""

    def induced(self, places: Longs) -> CompiledGraph:
        """These vertices and the edges among them, with keys and attributes."""
        oracle, weight, vertices = self.oracle, self.options.weight, self.ids(places)
        if isinstance(oracle, NetworkXOracle) and oracle._is_plain():
            return compile_graph(oracle.graph.subgraph(vertices), Wanted(weight, self.options.key))
        found = oracle.attributes(vertices) or {
            v: bare_attributes(adjacency, weight)
            for v, adjacency in oracle.read_many(
                vertices, weight, around=(), limit=NO_LIMIT
            ).items()
        }
        position, ranks = dict(zip(vertices, count())), self.ranks(places).tolist()
        edges = [
            (i, j, data)
            for i, v in enumerate(vertices)
            for w, data in found[v].edges
            if (j := position.get(w)) is not None and (oracle.directed or ranks[i] < ranks[j])
        ]
        ends = np.array([edge[:2] for edge in edges], np.int64).reshape(-1, 2).T
        tables = ([dict(found[v].vertex) for v in vertices], [dict(data) for *_, data in edges])
        about = About(oracle.directed, oracle._graph_attributes(), sorts_names=True)
        own, data = map(Dicts, tables)
        return MemoryGraph.of(about, vertices, ends[0], ends[1], own, data, self.options.key)

    def closures(self, places: Longs, entering: bool, most: int) -> tuple[Flags, Longs]:
        """Whether each vertex has routes to, or from, fewer than so many vertices.

        With that come the vertices that were found, as ``index << 32 | place``, in order.
        """
        seen = level = np.arange(len(places)) << 32 | places
        while True:
            is_small = np.bincount(seen >> 32, minlength=len(places)) < most
            if not len(level := level[is_small[level >> 32]]):
                return is_small, seen
            owners, ends, _ = self.arcs(level & 0xFFFFFFFF, entering)
            level = distinct(level[owners] >> 32 << 32 | ends)
            level = level[~is_among(level, seen)]
            seen = np.sort(np.concatenate([seen, level]), kind="stable")


class GraphExcerpts(Excerpts):
    """Reads a compiled graph where it lies."""

    def __init__(
        self, oracle: Oracle, options: Options, graph: CompiledGraph, has_attributes: bool = True
    ) -> None:
        super().__init__(oracle, options)
        self.graph, self._layout, self._has_attributes = graph, graph.layout, has_attributes

    def places(self, vertices: Iterable[Vertex]) -> Longs:
        return self._layout.place_of(self.graph.numbers_of(vertices)).astype(np.int64)

    def ids(self, places: Longs) -> list[Vertex]:
        return self.graph.ids_at(places)

    def ranks(self, places: Longs) -> Scalars:
        return self._layout.number_at(places)

    def arcs(self, places: Longs, entering: bool = False) -> Arcs:
        layout = self._layout
        starts, stops = layout.starts[places], layout.starts[places + 1]
        owners, entries = np.repeat(np.arange(len(places)), stops - starts), ranges(starts, stops)
        ends, neighbors = layout.ends[entries], layout.neighbors[entries].astype(np.int64)
        is_wanted = neighbors != places[owners]
        if self.graph.about.directed:
            is_wanted &= ends & 1 == entering
        edges = ends[is_wanted] >> 1
        lengths = np.ones(len(edges)) if self.options.weight is None else self._weights[edges]
        return Arcs(owners[is_wanted], neighbors[is_wanted], lengths.astype(np.float64))

    def near(self, boxes: Floats) -> tuple[Longs, Floats, bool]:
        grid_file = self.graph.grid_file
        return (*self._scanned, True) if grid_file is None else (*grid_file.near(boxes), False)

    def induced(self, places: Longs) -> CompiledGraph:
        if not self._has_attributes:
            return super().induced(places)
        return subgraph(self.graph, places, self.edges_among(places))

    def edges_among(self, places: Longs) -> Scalars:
        entries = self._layout.entries_at(places)
        is_inside = is_among(self._layout.neighbors[entries], np.sort(places))
        return distinct(self._layout.ends[entries[is_inside]] >> 1)

    def neighbors(self, places: Longs) -> Longs:
        return distinct(self._layout.neighbors[self._layout.entries_at(places)])

    @cached_property
    def _weights(self) -> Any:
        """By the edges' places."""
        return self.graph.by_place(replace(self.options, keep=None)).weights

    @cached_property
    def _scanned(self) -> tuple[Longs, Floats]:
        graph = self.graph
        if self.axes:
            points = all_points(graph.vertex_data, self.axes, graph.n, graph.space)
        else:
            points = np.array([as_point(v) or (np.nan, np.nan) for v in graph.ids.tolist()])
        points = points[graph.positions[:]]
        numbers = np.flatnonzero(np.isfinite(points).all(1))
        return self._layout.place_of(numbers).astype(np.int64), points[numbers]


class OracleExcerpts(Excerpts):
    """Reads any oracle, as plain queries do."""

    BALL = 200  # vertices that a database sends around a lone one

    def __init__(self, oracle: Oracle, options: Options, budget: int = NO_LIMIT) -> None:
        super().__init__(oracle, options)
        setting = Setting(oracle, options, Ids(options.key), budget, self.BALL, "ask for less")
        self._reader = OracleReader(setting, Cache(), Meter())
        self._places: dict[Vertex, int] = {}
        self._vertices: list[Vertex] = []

    def places(self, vertices: Iterable[Vertex]) -> Longs:
        self._fetch(vertices := list(vertices))
        for v in vertices:
            if not self._reader.exists(v):
                raise unknown_vertex(v, self.oracle)
        return self._places_of(vertices)

    def ids(self, places: Longs) -> list[Vertex]:
        return list(map(self._vertices.__getitem__, places.tolist()))

    def ranks(self, places: Longs) -> Scalars:
        keys = list(map(self._reader.ids.order, self.ids(places)))
        return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))

    def arcs(self, places: Longs, entering: bool = False) -> Arcs:
        self._fetch(vertices := self.ids(places))
        owners, ends, lengths = [], [], []
        for i, v in enumerate(vertices):
            for w, both in self._reader.own_arcs(v).items():
                if both[entering] is not None:
                    owners.append(i)
                    ends.append(w)
                    lengths.append(both[entering])
        return Arcs(
            np.array(owners, np.int64), self._places_of(ends), np.array(lengths, np.float64)
        )

    def neighbors(self, places: Longs) -> Longs:
        self._fetch(vertices := self.ids(places))
        return self._places_of([w for v in vertices for w in self._reader.neighbors(v)])

    def near(self, boxes: Floats) -> tuple[Longs, Floats, bool]:
        located = self._locator(boxes.tolist()) if self._locator else self._scanned
        points = np.array(list(located.values()), np.float64).reshape(-1, 2)
        return self._places_of(list(located)), points, not self._locator

    @cached_property
    def _locator(self) -> Locator | None:
        return self.oracle._locator(self.axes, self.sample)

    @cached_property
    def _scanned(self) -> dict[Vertex, Point]:
        remaining, found = self.oracle.vertices(), dict[Vertex, Point | None]()
        while batch := list(islice(remaining, REQUEST)):
            own = self.oracle.attributes(batch) if self.axes else {}
            found |= {v: point_by(self.axes, own[v].vertex) if own else as_point(v) for v in batch}
        return {v: point for v, point in found.items() if point}

    def _fetch(self, vertices: Sequence[Vertex]) -> None:
        fetched = self._reader.cache.fetched
        if reads_in_bulk(self.oracle) and (missing := [v for v in vertices if v not in fetched]):
            self._reader.fetch(missing, missing)

    def _places_of(self, vertices: list[Vertex]) -> Longs:
        places = self._places
        new = [v for v in dict.fromkeys(vertices) if v not in places]
        places.update(zip(new, count(len(places))))
        self._vertices += new
        return np.fromiter(map(places.__getitem__, vertices), np.int64, len(vertices))


def excerpts_of(oracle: Oracle, options: Options) -> Excerpts:
    """From the compiled graph, if the oracle has that at hand or holds a graph in memory."""
    graph = oracle._compiled(Wanted(options.weight, options.key), as_bytes(None), None)
    return (
        OracleExcerpts(oracle, options) if graph is None else GraphExcerpts(oracle, options, graph)
    )


def subgraph(graph: CompiledGraph, places: Longs, edges: Scalars) -> CompiledGraph:
    """The vertices and the edges in these places, in the order that they have in the graph."""
    layout, ascending = graph.layout, np.sort(places)
    numbers, rows = layout.number_at(ascending), layout.row_at(edges).astype(np.int64)
    by_number, by_row = np.argsort(numbers), np.argsort(rows)
    new_numbers = inverse(by_number)
    tails, heads = (
        new_numbers[ascending.searchsorted(ends[edges[by_row]])]
        for ends in (layout.tails, layout.heads)
    )
    words, positions = layout.words[ascending[by_number]], graph.positions[numbers[by_number]]
    by_position = np.argsort(positions)
    is_in_words = graph.is_stored and graph.has_integer_ids  # which spares reading the ids
    return MemoryGraph(
        graph.about,
        NumberColumn(words[by_position]) if is_in_words else graph.ids.take(positions[by_position]),
        words,
        inverse(by_position),
        graph.has_integer_ids,
        tails,
        heads,
        graph.vertex_data.take(positions[by_position]),
        graph.edge_data.take(rows[by_row]),
    )
