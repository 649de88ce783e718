"""A file's graph as an oracle."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from hashlib import blake2b
from typing import Any

import numpy as np

from .._core.ids import Vertex
from .._graph.protocol import Adjacency, Attributes, Oracle
from .data import GraphData, records, take
from .source import as_list


class DataOracle(Oracle):
    def __init__(self, data: GraphData) -> None:
        self.data, self.directed = data, data.directed
        vertices, tails, heads, _ = data.edges
        self._ids = as_list(vertices)
        self._number = {v: i for i, v in enumerate(self._ids)}
        # Each edge has two ends, e and m + e. They are sorted by the vertex that they touch.
        owners = np.concatenate([tails, heads])
        self._ends = np.argsort(owners, kind="stable")
        self._others = np.concatenate([heads, tails])[self._ends]
        self._starts = np.searchsorted(owners[self._ends], np.arange(len(vertices) + 1))
        self._m = len(tails)

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        return next(iter(self.neighbors(v)[i:]), None)

    def neighbors(self, v: Vertex) -> list[Vertex]:
        return list(map(self._ids.__getitem__, self._others[self._span(v)].tolist()))

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        ends = self._ends[self._span(v)]
        weights = None
        if weight is not None and len(ends):
            weights = as_list(take(self.data.edge_columns[str(weight)], ends % self._m))
        outgoing = (ends < self._m).tolist() if self.directed else None
        return Adjacency(self.neighbors(v), weights, outgoing)

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        found = {}
        for v in vertices:
            ends, others = self._ends[self._span(v)], self._others[self._span(v)]
            owned = (ends < self._m) | (not self.directed)
            own = _rows(self.data.vertex_columns, np.array([self._number[v]]))
            edges = _rows(self.data.edge_columns, ends[owned] % max(self._m, 1))
            others = take(self._ids, others[owned])
            found[v] = Attributes(next(own), list(zip(others, edges, strict=False)))
        return found

    def vertices(self) -> Iterator[Vertex]:
        return iter(self._ids)

    def vertex_count(self) -> int:
        return len(self._ids)

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        return [self._ids[i] for i in positions]

    def _identity(self) -> str:
        digest = blake2b(self._others.tobytes() + self._starts.tobytes(), digest_size=8)
        for column in self._ids, *self.data.edge_columns.values():
            digest.update(ascii(as_list(column)).encode())
        return f"a file of {len(self._ids)} vertices, edges {digest.hexdigest()}"

    def _graph_attributes(self) -> Mapping[Any, Any]:
        return self.data.graph

    def _span(self, v: Vertex) -> slice:
        i = self._number[v]
        return slice(self._starts[i], self._starts[i + 1])


def _rows(columns: dict[str, Any], positions: Any) -> Iterator[dict[str, Any]]:
    return records({name: take(column, positions) for name, column in columns.items()})
