"""The spanner as a NetworkX graph whose dictionaries ask the engine."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import networkx as nx

from .._core.ids import Vertex, is_same
from .._core.weights import as_weight
from .._graph.oracles.protocol import Attributes
from .._rules.rule import Local
from . import queries
from .engine import Engine

Data = Mapping[Any, Any]


class LazyData(Data):
    """Attributes that are read when first used. The weight is known without reading."""

    def __init__(self, load: Callable[[], Data], known: Data) -> None:
        self._load, self._known = load, known

    @cached_property
    def _all(self) -> Data:
        return {**self._load(), **self._known}

    def __getitem__(self, name: Hashable) -> Any:
        return self._known[name] if name in self._known else self._all[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def copy(self) -> dict[Any, Any]:
        return dict(self._all)

    def __repr__(self) -> str:
        return repr(self._all)


class ByVertex(Mapping[Vertex, Data]):
    """A value for each vertex of the graph, worked out on demand."""

    def __init__(self, engine: Engine, query: Callable[[Local, Vertex], Data]) -> None:
        self._engine, self._query = engine, query

    def __getitem__(self, v: Vertex) -> Data:
        return self._engine.run(self._query, v)

    def __contains__(self, v: Vertex) -> bool:
        return bool(self._engine.run(lambda local: local.reader.exists(v)))

    def __iter__(self) -> Iterator[Vertex]:
        return self._engine.oracle.vertices()

    def __len__(self) -> int:
        with self._engine.metered():
            return self._engine.oracle.vertex_count()


class Quiet:
    """NetworkX's own ``str`` counts the edges, which would read the whole graph."""

    _adj: Any

    def __str__(self) -> str:
        lazy = isinstance(self._adj, ByVertex)
        return "Lazy read-only view of a local spanner" if lazy else super().__str__()


# Built with no arguments these are ordinary empty graphs, as ``copy`` and others require.
class SpannerView(Quiet, nx.Graph):  # type: ignore[type-arg]
    pass


class DirectedSpannerView(Quiet, nx.DiGraph):  # type: ignore[type-arg]
    pass


def lazy_view(engine: Engine) -> nx.Graph[Any]:
    view: Any = DirectedSpannerView() if engine.oracle.directed else SpannerView()
    view.graph.update(engine.oracle._graph_attributes())
    view._node = ByVertex(engine, partial(_vertex_data, engine))
    view._adj = ByVertex(engine, partial(_row, engine, False))
    if engine.oracle.directed:
        view._pred = ByVertex(engine, partial(_row, engine, True))
    view.__networkx_cache__ = None  # it would outlive refresh()
    frozen: nx.Graph[Any] = nx.freeze(view)
    return frozen


def _vertex_data(engine: Engine, local: Local, v: Vertex) -> Data:
    queries.require_vertex(local, v)
    return LazyData(lambda: engine.run(_attributes, v).vertex, {})


def _row(engine: Engine, entering: bool, local: Local, v: Vertex) -> dict[Vertex, Data]:
    weight = engine.rule.options.weight
    row: dict[Vertex, Data] = {}
    for w in queries.predecessors(local, v) if entering else queries.successors(local, v):
        there, back = local.reader.arcs(v)[w]
        tail, head, length = (w, v, back) if entering else (v, w, there)
        known = {} if weight is None or callable(weight) else {weight: length}
        row[w] = LazyData(partial(engine.run, _edge_data, tail, head), known)
    return row


def _attributes(local: Local, v: Vertex) -> Attributes:
    cache = local.reader.cache
    if v not in cache.attributes:
        local.reader.neighbors(v)  # so that the cache counts this vertex against its bound
        cache.attributes[v] = local.reader.oracle.attributes([v]).get(v, Attributes({}, []))
    return cache.attributes[v]


def _edge_data(local: Local, tail: Vertex, head: Vertex) -> Data:
    """One set of attributes for all the edges from tail to head."""
    parallel = [data for w, data in _attributes(local, tail).edges if is_same(w, head)]
    if (weight := local.reader.options.weight) is not None:
        stored = (weight(tail, head, x) if callable(weight) else x.get(weight) for x in parallel)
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
