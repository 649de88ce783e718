"""A spanner as a NetworkX graph, or as a stream of its edges."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import chain
from operator import setitem
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from .._core.arrays import Longs
from .._core.ids import Vertex
from .._graph.compiled.graph import CompiledGraph, pair_codes
from .._graph.source import Hidden, Wanted, as_list, take
from .sink import Sink, Spanner

Edge: TypeAlias = tuple[Vertex, Vertex, dict[Any, Any]]


class GraphSink(Sink["nx.Graph[Any]"]):
    def __init__(self, kind: type[nx.Graph[Any]] | None) -> None:
        self._kind = kind
        self.size = 0  # the edges that it took

    def take(self, spanner: Spanner) -> nx.Graph[Any]:
        rows = np.flatnonzero(spanner.is_kept())
        self.size = len(rows)
        return as_graph(spanner.graph, rows, self._kind)


class EdgeSink(Sink[Iterator[Edge]]):
    """An undirected edge comes with its smaller end first."""

    wanted = Wanted(vertex_attributes=False)

    def take(self, spanner: Spanner) -> Iterator[Edge]:
        graph = spanner.graph
        for rows in spanner.batches():
            ends = graph.tails[rows], graph.heads[rows]
            if not graph.about.directed:
                ends = np.minimum(*ends), np.maximum(*ends)
            tails, heads = (as_list(graph.ids_of(end)) for end in ends)
            yield from zip(tails, heads, graph.edge_data.dicts(rows), strict=True)


def as_graph(
    graph: CompiledGraph, rows: Longs, kind: type[nx.Graph[Any]] | None = None
) -> nx.Graph[Any]:
    """All vertices and these edges; by default in the simplest class that holds them."""
    kind = kind or _simplest_class(graph, rows)
    H: Any = kind()
    H.graph.update(graph.about.attributes)
    everyone = np.arange(graph.n)
    vertices, own = as_list(graph.ids.take(everyone)), graph.vertex_data.dicts(everyone)
    tails, heads = graph.places_of(graph.tails[rows]), graph.places_of(graph.heads[rows])
    data, has_keys = graph.edge_data.dicts(rows), graph.edge_data.has(Hidden.EDGE_KEY)
    if kind is nx.Graph:  # without a line of Python for each edge, which takes twice as long
        adjacency: list[dict[Any, Any]] = [{} for _ in vertices]
        ends, twice = np.stack([tails, heads], 1), chain.from_iterable(zip(data, data, strict=True))
        near, far = take(adjacency, ends.ravel()), take(vertices, ends[:, ::-1].ravel())
        deque(map(setitem, near, far, twice), 0)
        H._node = dict(zip(vertices, own, strict=True))
        H._adj = dict(zip(vertices, adjacency, strict=True))
    elif kind is nx.MultiDiGraph and has_keys:  # OSMnx's class, in a third of the time
        leaving, entering = ([dict[Any, Any]() for _ in vertices] for _ in range(2))
        given = as_list(graph.edge_data.column(Hidden.EDGE_KEY, rows))
        for a, b, key, attributes in zip(tails.tolist(), heads.tolist(), given, data, strict=True):
            parallel = entering[b][vertices[a]] = leaving[a].setdefault(vertices[b], {})
            if key is None:
                key = len(parallel)
                while key in parallel:
                    key += 1
            parallel[key] = parallel[key] | attributes if key in parallel else attributes
        H._node, H._adj, H._pred = (
            dict(zip(vertices, x, strict=True)) for x in (own, leaving, entering)
        )
    else:
        H.add_nodes_from(zip(vertices, own, strict=True))
        keys = [as_list(graph.edge_data.column(Hidden.EDGE_KEY, rows))] if has_keys else []
        H.add_edges_from(
            zip(take(vertices, tails), take(vertices, heads), *keys, data, strict=True)
        )
    result: nx.Graph[Any] = H
    return result


def _simplest_class(graph: CompiledGraph, rows: Longs) -> type[nx.Graph[Any]]:
    tails, heads, directed = graph.tails[rows], graph.heads[rows], graph.about.directed
    codes = np.sort(pair_codes(tails, heads) << 1 | ((tails > heads) & bool(directed)))
    if graph.edge_data.has(Hidden.EDGE_KEY) or np.any(codes[1:] == codes[:-1]):
        return nx.MultiDiGraph if directed else nx.MultiGraph
    return nx.DiGraph if directed else nx.Graph
