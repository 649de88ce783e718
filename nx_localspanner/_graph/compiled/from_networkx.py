"""Compiling a NetworkX graph. Unlike ``G.edges``, this loops in C."""

from itertools import chain, compress
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Longs
from ..._core.ids import Vertex
from ..column import AttributeDict, Value, column_of, items_at
from ..inference import integers
from ..source import EMPTY_COLUMNS, About, Hidden, Wanted
from .attributes import Dicts
from .graph import MemoryGraph


class EdgeList(NamedTuple):
    """The edges in the order of ``G.edges``. Their ends are positions among the vertices."""

    vertices: list[Vertex]
    tails: Longs
    heads: Longs
    data: list[AttributeDict]
    edge_keys: list[Value] | None  # a multigraph's


def edges_of(G: Any) -> EdgeList:
    """A NetworkX graph's edges, with their own dictionaries of attributes."""
    vertices, rows = list(G._adj), _as_dicts(list(G._adj.values()))
    tails, heads = np.repeat(np.arange(len(rows)), _lengths(rows)), _positions(vertices, rows)
    data: Any = chain.from_iterable(map(dict.values, rows))
    if not G.is_directed():
        once = tails <= heads
        tails, heads, data = tails[once], heads[once], compress(data, once.tobytes())
    if not G.is_multigraph():
        return EdgeList(vertices, tails, heads, list(data), None)
    parallel = _as_dicts(list(data))
    keys, counts = list(chain.from_iterable(parallel)), _lengths(parallel)
    if np.any(counts != 1):
        pairs = np.repeat(np.arange(len(parallel)), counts)
        tails, heads, parallel = tails[pairs], heads[pairs], items_at(parallel, pairs)
    return EdgeList(vertices, tails, heads, list(map(getitem, parallel, keys)), keys)


def compile_graph(G: Any, wanted: Wanted) -> MemoryGraph:
    """The compiled graph of a NetworkX graph, which shares its attributes."""
    vertices, tails, heads, data, edge_keys = edges_of(G)
    hidden = {} if edge_keys is None else {Hidden.EDGE_KEY: edge_keys}
    if callable(wanted.weight):
        edges = zip(tails.tolist(), heads.tolist(), data, strict=True)
        hidden[Hidden.WEIGHT] = [wanted.weight(vertices[a], vertices[b], d) for a, b, d in edges]
    has_same_order = list(G._node) == vertices
    own = list(G._node.values() if has_same_order else map(G._node.__getitem__, vertices))
    has_plain_keys = edge_keys is not None and edge_keys == ordinals(tails, heads).tolist()
    about = About(G.is_directed(), dict(G.graph), has_plain_keys, sorts_names=True)
    return MemoryGraph.of(
        about,
        vertices,
        tails,
        heads,
        Dicts(own),
        Dicts(data, {name: column_of(x) for name, x in hidden.items()}, _empty_columns(G)),
        wanted.key,
    )


def _empty_columns(G: Any) -> list[str]:
    names = G.graph.get(EMPTY_COLUMNS)
    return names if isinstance(names, list) and all(isinstance(x, str) for x in names) else []


def _as_dicts(mappings: list[Any]) -> list[AttributeDict]:
    """The mappings as dictionaries. A view's are copied: their lengths count hidden items."""
    if set(map(type, mappings)) <= {dict}:
        return mappings
    return [{key: mapping[key] for key in mapping} for mapping in mappings]


def ordinals(tails: Longs, heads: Longs) -> Longs:
    """How many parallel edges come before each edge. They stand side by side."""
    rows = np.arange(len(tails))
    is_first = (np.diff(tails, prepend=-1) != 0) | (np.diff(heads, prepend=-1) != 0)
    counts: Longs = rows - np.maximum.accumulate(np.where(is_first, rows, 0))
    return counts


def _lengths(rows: list[AttributeDict]) -> Longs:
    return np.fromiter(map(len, rows), np.int64, len(rows))


def _positions(vertices: list[Vertex], rows: list[AttributeDict]) -> Longs:
    """The positions of each row's neighbours, through an array if the ids are dense integers."""
    neighbors, ids = chain.from_iterable(rows), integers(vertices)
    if ids is None or not len(ids) or int(ids.max()) - int(ids.min()) > 4 * len(ids):
        position = dict(zip(vertices, range(len(vertices)), strict=True))
        return np.fromiter(map(position.__getitem__, neighbors), np.int64)
    positions = np.empty(ids.max() - ids.min() + 1, np.int64)
    positions[ids - ids.min()] = np.arange(len(ids))
    found: Longs = positions[np.fromiter(neighbors, np.int64) - ids.min()]
    return found
