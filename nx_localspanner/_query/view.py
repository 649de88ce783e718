"""The spanner as a NetworkX graph, whose rows are paged in by region as they are read."""

from __future__ import annotations

import numbers
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from itertools import repeat
from typing import Any

import networkx as nx

from .._core.attributes import as_weight
from .._core.ids import Vertex, is_same
from .._core.resources import collector_paused
from .._graph.oracles.protocol import Attributes
from .._graph.oracles.reader import ENTRIES_PER_LIST, Cache
from .._rules.engine import Engine
from . import queries
from .choice import Answerer

Data = Mapping[Any, Any]

LARGEST_REGION = 1024  # vertices that are paged in together
READ_AHEAD = 4  # a region has one vertex for so many that the view has been asked for
FETCH_AHEAD = 3  # likewise for the lists that a database sends ahead
MOST_FETCHED = 8192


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
        ahead = min(self._paged // FETCH_AHEAD, MOST_FETCHED, engine.cache_size // 4)
        if not engine.oracle._reads_ahead:
            size, ahead = 1, 0
        self.attributes.ahead = ahead
        vertices, stops, neighbors, lengths = self.answers.rows(
            v, entering, size, generation, ahead
        )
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


class ByVertex(Mapping[Vertex, Data]):
    """A value for each vertex of the graph, worked out on demand."""

    def __init__(self, pages: Pages) -> None:
        self._pages, self._engine = pages, pages.answers.engine

    def __contains__(self, v: Vertex) -> bool:
        self._pages.answers.up_to_date()
        leaving, entering = self._pages.rows
        if v in leaving or v in entering:
            return True
        return bool(self._engine.run(queries.is_vertex, v, ahead=self._pages.attributes.ahead))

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


ATTRIBUTES_AHEAD = 16  # times as many as lists, since only those with a list can come
NO_NAME = object()  # for a weight that is no attribute


class AttributeReader:
    """Reads attributes into the engine's cache. From a database they come by region too."""

    def __init__(self, engine: Engine) -> None:
        self._engine, weight = engine, engine.rule.options.weight
        self.weight = NO_NAME if weight is None or callable(weight) else weight
        self.ahead = 0  # the lists that a database is to send ahead
        #: What has been set on the views' edges. Some of NetworkX's algorithms work in place.
        self.written: dict[Hashable, dict[Any, Any]] = {}

    def edge(self, tail: Vertex, head: Vertex) -> Hashable:
        """The key of an edge in `written`."""
        return (tail, head) if self._engine.oracle.directed else frozenset((tail, head))

    def __reduce__(self) -> tuple[Any, ...]:
        return AttributeReader, (self._engine,)

    def of_vertex(self, v: Vertex) -> Attributes:
        if known := self._engine.cache.attributes.get(v):
            return known
        with self._engine.metered() as (cache, _):
            vertices = _fetched_around(
                v, min(ATTRIBUTES_AHEAD * (1 + self.ahead), MOST_FETCHED), cache
            )
            found = self._engine.oracle.attributes(vertices)
            cache.attributes.update((w, found.get(w, Attributes({}, []))) for w in vertices)
            cache.size += sum(w not in cache.lists and w not in cache.fetched for w in vertices)
            return cache.attributes[v]

    def of_arc(self, tail: Vertex, head: Vertex) -> Data:
        """One set of attributes for all the edges from tail to head."""
        parallel = [data for w, data in self.of_vertex(tail).edges if is_same(w, head)]
        if (weight := self._engine.rule.options.weight) is not None:
            stored = (
                weight(tail, head, x) if callable(weight) else x.get(weight) for x in parallel
            )
            lengths = [as_weight(value, weight, tail, head) for value in stored]
            return parallel[lengths.index(min(lengths))] if parallel else {}
        # NetworkX routes on a multigraph by the least weight, whichever attribute that is.
        merged: dict[Any, Any] = {}
        for data in parallel:
            for name, value in data.items():
                least = merged.setdefault(name, value)
                if isinstance(value, numbers.Real) and isinstance(least, numbers.Real):
                    merged[name] = min(least, value)
        return merged


def _fetched_around(v: Vertex, size: int, cache: Cache) -> list[Vertex]:
    """v, and the nearest vertices whose lists a database has sent, but not their attributes."""
    found, seen = [v], {v}
    for x in found:
        for w in cache.fetched[x].neighbors(x) if x in cache.fetched else ():
            if len(found) >= size:
                return found
            if w not in seen and w in cache.fetched and w not in cache.attributes:
                found.append(w)
                seen.add(w)
    return found


class LazyData(Data):
    __slots__ = ("_loaded", "_reader")
    _reader: AttributeReader
    _loaded: Data

    @abstractmethod
    def _load(self) -> Data: ...

    @property
    def _all(self) -> Data:
        if not hasattr(self, "_loaded"):
            self._loaded = self._load()
        return self._loaded

    def __getitem__(self, name: Hashable) -> Any:
        return self._all[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def copy(self) -> dict[Any, Any]:
        return dict(self._all)

    def __repr__(self) -> str:
        return repr(self.copy())


class VertexData(LazyData):
    __slots__ = ("_vertex",)

    def __init__(self, reader: AttributeReader, v: Vertex) -> None:
        self._reader, self._vertex = reader, v

    def _load(self) -> Data:
        return self._reader.of_vertex(self._vertex).vertex


class EdgeData(LazyData):
    """An edge's attributes. Its weight is known without reading them."""

    __slots__ = ("_head", "_length", "_tail")

    def __init__(self, reader: AttributeReader, tail: Vertex, head: Vertex, length: float) -> None:
        self._reader = reader
        self._tail = tail
        self._head = head
        self._length = length

    def get(self, name: Hashable, default: Any = None) -> Any:
        """This is how NetworkX's searches ask for the weight, so it takes the shortest way."""
        if name == self._reader.weight and not self._reader.written:
            return self._length
        return self._all.get(name, default)

    def __getitem__(self, name: Hashable) -> Any:
        return self.get(name) if name == self._reader.weight else self._all[name]

    def __setitem__(self, name: Hashable, value: Any) -> None:
        self._reader.written.setdefault(self._reader.edge(self._tail, self._head), {})[name] = value

    @property
    def _all(self) -> Data:
        written = self._reader.written.get(self._reader.edge(self._tail, self._head))
        return {**super()._all, **written} if written else super()._all

    def _load(self) -> Data:
        data, weight = self._reader.of_arc(self._tail, self._head), self._reader.weight
        return data if weight is NO_NAME else {**data, weight: self._length}
