"""The attributes that a view shows, which are read when they are first used."""

from __future__ import annotations

import numbers
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from .._core.ids import Vertex, is_same
from .._core.weights import as_weight
from .._graph.oracles.cache import Cache
from .._graph.oracles.protocol import Attributes
from .._query.engine import Engine

Data = Mapping[Any, Any]

NO_NAME = object()  # for a weight that is no attribute


class AttributeReader:
    """Reads attributes into the engine's cache. From a database they come by region too."""

    def __init__(self, engine: Engine) -> None:
        self._engine, weight = engine, engine.rule.options.weight
        self.weight = NO_NAME if weight is None or callable(weight) else weight
        self.ball = 0  # the vertices to ask a database about at once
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
            vertices = _fetched_around(v, self.ball, cache)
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
        for w in cache.fetched[x].neighbors if x in cache.fetched else ():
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
