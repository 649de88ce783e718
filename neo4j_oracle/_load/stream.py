"""A NetworkX graph or a stream of edges, with any further vertices, as a source."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import networkx as nx

from nx_localspanner import OptionError
from nx_localspanner._for_databases import About, Batch, Ids, Source, Vertex, as_columns

from .._values import property_value, require_node_key

BATCH = 50_000


class Stream(Source):
    def __init__(self, edges: Any, nodes: Iterable[tuple[Vertex, Mapping[Any, Any]]]) -> None:
        self._edges, self._nodes = edges, iter(nodes)
        self._nodes_in_a_batch = BATCH
        if isinstance(edges, nx.Graph):
            G = edges
            crs = str(G.graph.get("crs") or "")
            self.about = About(G.is_directed(), {"crs": crs} if crs else {})
            self._nodes = chain(G.nodes(data=True), nodes)
            # `nodes` may add attributes to the graph's own, and only one batch can merge them.
            self._nodes_in_a_batch += 2 * len(G)
            self._edges = G.edges(data=True)
            if not G.is_directed():  # so that the order of insertion does not set the direction
                pair = Ids().pair
                self._edges = ((*pair(u, v), data) for u, v, data in self._edges)

    def batches(self) -> Iterator[Batch]:
        while batch := list(islice(self._nodes, self._nodes_in_a_batch)):
            merged: dict[Vertex, dict[Any, Any]] = {}
            for v, data in batch:
                require_node_key(v)
                merged.setdefault(v, {}).update(data)
            yield Batch((list(merged),), _as_properties(list(merged.values())))
        edges = map(_as_edge, self._edges)
        while rows := list(islice(edges, BATCH)):
            tails, heads, attributes = map(list, zip(*rows, strict=True))
            yield Batch((tails, heads), _as_properties(attributes))

    def repeated(self, v: Vertex) -> Exception:
        return OptionError(f"nodes has the vertex {v!r} twice: merge its attributes")

    def check_unlisted(self, v: Vertex) -> None:
        """An edge may name any vertex."""


def _as_properties(rows: list[Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    """Values take their form for Neo4j at once, so that a temporary store changes none."""
    columns = as_columns(rows)
    for name, values in columns.items():
        if not set(map(type, values)) <= {int, float, bool, str, type(None)}:
            columns[name] = list(map(property_value, values))
    return columns


def _as_edge(edge: Any) -> tuple[Vertex, Vertex, Mapping[Any, Any]]:
    match edge:
        case (u, v):
            data: Mapping[Any, Any] = {}
        case (u, v, Mapping() as data) | (u, v, _, Mapping() as data):
            pass
        case _:
            raise OptionError(f"an edge is (u, v) or (u, v, attributes), not {edge!r}")
    require_node_key(u)
    require_node_key(v)
    return u, v, data
