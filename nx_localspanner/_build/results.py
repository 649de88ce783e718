"""A spanner in memory: as a NetworkX graph, a stream of edges or a SciPy array."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, compress
from operator import setitem
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from .._core.arrays import Flags, Longs
from .._core.ids import Vertex
from .._graph.column import items_at
from .._graph.compiled.census import Census
from .._graph.compiled.graph import CompiledGraph
from .._graph.source import Hidden, Wanted
from .path import Sink, Spanner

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
    """Gives the kept edges one by one, an undirected one with its smaller end first."""

    wanted = Wanted(vertex_attributes=False)

    def take(self, spanner: Spanner) -> Iterator[Edge]:
        graph = spanner.graph
        for rows in spanner.batches():
            tails, heads = (list(ids.tolist()) for ids in graph.ends_of(rows))
            if not graph.about.directed:
                for i in np.flatnonzero(graph.tails[rows] > graph.heads[rows]).tolist():
                    tails[i], heads[i] = heads[i], tails[i]
            yield from zip(tails, heads, graph.edge_data.dicts(rows), strict=True)


def as_graph(
    graph: CompiledGraph, rows: Longs, kind: type[nx.Graph[Any]] | None = None
) -> nx.Graph[Any]:
    """A graph of all vertices and these edges, by default in the simplest class that holds them."""
    kind = kind or simplest_class(graph, rows)
    H: Any = kind()
    H.graph.update(graph.about.attributes)
    everyone = np.arange(graph.n)
    vertices, own = graph.ids.take(everyone).tolist(), graph.vertex_data.dicts(everyone)
    tails, heads = graph.positions[graph.tails[rows]], graph.positions[graph.heads[rows]]
    data, has_keys = graph.edge_data.dicts(rows), graph.edge_data.has(Hidden.EDGE_KEY)
    keys = [graph.edge_data.column(Hidden.EDGE_KEY, rows).tolist()] if has_keys else []
    if kind in (nx.Graph, nx.DiGraph):
        H._node = dict(zip(vertices, own, strict=True))
        _fill_graph(H, vertices, tails, heads, data)
    elif kind in (nx.MultiDiGraph, nx.MultiGraph):
        H._node = dict(zip(vertices, own, strict=True))
        _fill_multigraph(H, vertices, tails, heads, keys[0] if keys else [None] * len(rows), data)
    else:
        H.add_nodes_from(zip(vertices, own, strict=True))
        H.add_edges_from(
            zip(items_at(vertices, tails), items_at(vertices, heads), *keys, data, strict=True)
        )
    result: nx.Graph[Any] = H
    return result


def _fill_graph(H: Any, vertices: list[Vertex], tails: Any, heads: Any, data: list[Any]) -> None:
    """Add the edges in half the time of ``add_edges_from``, with no line of Python for each."""

    def adjacency(near: Any, far: Any, values: Iterable[Any]) -> dict[Vertex, Any]:
        rows: list[dict[Any, Any]] = [{} for _ in vertices]
        steps = map(setitem, items_at(rows, near), items_at(vertices, far), values)
        deque(steps, maxlen=0)  # which runs the iterator to its end
        return dict(zip(vertices, rows, strict=True))

    if H.is_directed():
        H._adj, H._pred = adjacency(tails, heads, data), adjacency(heads, tails, data)
    else:
        ends = np.stack([tails, heads], 1)
        at_both_ends = chain.from_iterable(zip(data, data, strict=True))
        H._adj = adjacency(ends.ravel(), ends[:, ::-1].ravel(), at_both_ends)


def _fill_multigraph(
    H: Any, vertices: list[Vertex], tails: Any, heads: Any, keys: list[Any], data: list[Any]
) -> None:
    """Add each pair's first edge as `_fill_graph` does, and the edges parallel to it one by one."""
    ends = (tails, heads) if H.is_directed() else np.sort([tails, heads], 0)
    is_first = np.zeros(len(tails), np.bool_)
    is_first[np.unique(ends[0].astype(np.int64) << 32 | ends[1], return_index=True)[1]] = True
    firsts = compress(zip(keys, data, strict=True), is_first.tobytes())
    by_key = [{0 if key is None else key: attributes} for key, attributes in firsts]
    _fill_graph(H, vertices, tails[is_first], heads[is_first], by_key)
    for i in np.flatnonzero(~is_first).tolist():
        u, v = vertices[tails[i]], vertices[heads[i]]
        key = H.new_edge_key(u, v) if keys[i] is None else keys[i]
        H._adj[u][v].setdefault(key, {}).update(data[i])


def simplest_class(graph: CompiledGraph, rows: Longs | None = None) -> type[nx.Graph[Any]]:
    """That holds these edges, by default all."""
    directed, is_multigraph = graph.about.directed, graph.edge_data.has(Hidden.EDGE_KEY)
    if not is_multigraph:
        if rows is None or len(rows) == graph.m:
            census = graph.census
        else:
            census = Census.of(graph.tails[rows], graph.heads[rows])
        is_multigraph = census.has_repeats or (census.two_way_pairs > 0 and not directed)
    if is_multigraph:
        return nx.MultiDiGraph if directed else nx.MultiGraph
    return nx.DiGraph if directed else nx.Graph


class ArraySink(Sink[Any]):
    def __init__(self, rows: Any) -> None:
        self._rows = rows

    def take(self, spanner: Spanner) -> Any:
        return some_entries(self._rows, spanner.is_kept())


def some_entries(rows: Any, is_kept: Flags) -> Any:
    """A CSR array with just the flagged entries of another."""
    entries = np.flatnonzero(is_kept)
    kept_before = np.zeros(len(is_kept) + 1, rows.indptr.dtype)
    np.cumsum(is_kept, out=kept_before[1:])
    parts = rows.data[entries], rows.indices[entries], kept_before[rows.indptr]
    return type(rows)(parts, shape=rows.shape)
