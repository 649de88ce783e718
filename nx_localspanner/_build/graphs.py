"""From a NetworkX graph to arrays, and back. This takes most of a whole build's time."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, compress
from operator import methodcaller
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from .edge_list import EdgeList, kept_edges
from .._core.options import Options


def spanner_of_graph(G: Any, options: Options, engine: str = "auto") -> tuple[nx.Graph[Any], int]:
    """The spanner, and its number of edges."""
    with _collector_paused():
        graph, keys, data = _edges(G)
        weights = None
        if options.weight is not None:
            weights = graph.weights([d.get(options.weight) for d in data], options.weight)
        kept = kept_edges(graph, weights, options, engine)

        H: nx.Graph[Any] = G.__class__()
        H.graph.update(G.graph)
        H.add_nodes_from(graph.vertices)
        for v, attributes in G.nodes(data=True):
            if attributes:
                H.nodes[v].update(attributes)
        tails, heads = graph.tails[kept].tolist(), graph.heads[kept].tolist()
        *keys, data = (list(compress(column, kept.tolist())) for column in (*keys, data))
        if not (type(H) is nx.Graph and _filled(H, graph.vertices, tails, heads, data)):
            ends = (map(graph.vertices.__getitem__, end) for end in (tails, heads))
            H.add_edges_from(zip(*ends, *keys, data, strict=True))
        return H, len(tails)


def _filled(H: Any, vertices: Any, tails: list[int], heads: list[int], data: list[Any]) -> bool:
    """Add the edges by position, in half the time of ``add_edges_from``.

    False if ``adjacency`` ever stops giving the graph's own dictionaries.
    """
    rows = [row for _, row in H.adjacency()]
    if not tails or type(rows[0]) is not dict:
        return False
    for a, b, attributes in zip(tails, heads, data, strict=True):
        rows[a][vertices[b]] = rows[b][vertices[a]] = {**attributes}
    return bool(H.has_edge(vertices[tails[0]], vertices[heads[0]]))


def _edges(G: Any) -> tuple[EdgeList, list[list[Any]], list[Any]]:
    """Each edge once, with a column of keys for a multigraph, and a column of attributes.

    Unlike ``G.edges``, this loops in C.
    """
    vertices, rows = [], []
    for v, row in G.adjacency():
        vertices.append(v)
        rows.append(row)
    tails, heads = np.repeat(np.arange(len(rows)), _lengths(rows)), _numbers(vertices, rows)
    values = methodcaller("values")
    data: Any = chain.from_iterable(map(values, rows))
    if not G.is_directed():
        once = tails <= heads
        tails, heads, data = tails[once], heads[once], compress(data, once.tolist())
    data, keys = list(data), []
    if G.is_multigraph():
        counts = _lengths(data)
        tails, heads = np.repeat(tails, counts), np.repeat(heads, counts)
        keys, data = [list(chain.from_iterable(data))], list(chain.from_iterable(map(values, data)))
    return EdgeList(vertices, tails, heads, G.is_directed()), keys, data


def _lengths(rows: list[Any]) -> NDArray[np.int64]:
    return np.fromiter(map(len, rows), np.int64, len(rows))


def _numbers(vertices: list[Any], rows: list[Any]) -> NDArray[np.int64]:
    number = dict(zip(vertices, range(len(vertices)), strict=True))
    return np.fromiter(map(number.__getitem__, chain.from_iterable(rows)), np.int64)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A graph is millions of dictionaries and no garbage, yet each batch sets off a full scan."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
