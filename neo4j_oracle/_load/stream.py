"""A NetworkX graph or a stream of edges, with any further vertices, as a source."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import networkx as nx

from nx_localspanner import OptionError
from nx_localspanner._for_databases import About, Batch, Ids, Source, Vertex, as_columns

from .._values import require_key

BATCH = 50_000


class Stream(Source):
    def __init__(self, edges: Any, nodes: Iterable[tuple[Vertex, Mapping[Any, Any]]]) -> None:
        self._edges, self._nodes, self._step = edges, iter(nodes), BATCH
        if isinstance(edges, nx.Graph):
            self.about, self._step = About(edges.is_directed()), BATCH + len(edges) * 2
            self._edges, self._nodes = edges.edges(data=True), chain(edges.nodes(data=True), nodes)
            if not edges.is_directed():  # so that the order of insertion does not set the direction
                pair = Ids().pair
                self._edges = ((*pair(u, v), data) for u, v, data in self._edges)

    def batches(self) -> Iterator[Batch]:
        while batch := list(islice(self._nodes, self._step)):
            merged: dict[Vertex, dict[Any, Any]] = {}
            for v, data in batch:
                require_key(v)
                merged.setdefault(v, {}).update(data)
            yield Batch((list(merged),), as_columns(list(merged.values())))
        edges = map(_as_edge, self._edges)
        while rows := list(islice(edges, BATCH)):
            tails, heads, attributes = map(list, zip(*rows, strict=True))
            yield Batch((tails, heads), as_columns(attributes))

    def repeated(self, v: Vertex) -> Exception:
        return OptionError(f"nodes has the vertex {v!r} twice: merge its attributes")

    def check_unlisted(self, v: Vertex) -> None:
        pass


def _as_edge(edge: Any) -> tuple[Vertex, Vertex, Mapping[Any, Any]]:
    match edge:
        case (u, v):
            data: Mapping[Any, Any] = {}
        case (u, v, Mapping() as data) | (u, v, _, Mapping() as data):
            pass
        case _:
            raise OptionError(f"an edge is (u, v) or (u, v, attributes), not {edge!r}")
    require_key(u)
    require_key(v)
    return u, v, data
