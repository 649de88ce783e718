"""From a NetworkX graph to the compiled form. Unlike ``G.edges``, this loops in C."""

from itertools import chain, compress
from operator import methodcaller
from typing import Any

import numpy as np

from ..._core.arrays import Longs
from ..source import About, Hidden, Wanted
from .attributes import Dicts
from .graph import CompiledGraph, integers

_VALUES = methodcaller("values")


def compile_graph(G: Any, wanted: Wanted) -> CompiledGraph:
    vertices, rows = list(G._adj), list(G._adj.values())
    tails, heads = np.repeat(np.arange(len(rows)), _lengths(rows)), _places(vertices, rows)
    data: Any = chain.from_iterable(map(_VALUES, rows))
    if not G.is_directed():
        once = tails <= heads
        tails, heads, data = tails[once], heads[once], compress(data, once.tobytes())
    data, hidden, has_plain_keys = list(data), {}, False
    if G.is_multigraph():
        counts = _lengths(data)
        tails, heads = np.repeat(tails, counts), np.repeat(heads, counts)
        hidden[Hidden.EDGE_KEY] = list(chain.from_iterable(data))
        ordinals = np.arange(len(tails)) - np.repeat(np.cumsum(counts) - counts, counts)
        has_plain_keys = hidden[Hidden.EDGE_KEY] == ordinals.tolist()
        data = list(chain.from_iterable(map(_VALUES, data)))
    if callable(wanted.weight):
        edges = zip(tails.tolist(), heads.tolist(), data, strict=True)
        hidden[Hidden.WEIGHT] = [wanted.weight(vertices[a], vertices[b], d) for a, b, d in edges]
    is_in_step = list(G._node) == vertices
    own = list(G._node.values() if is_in_step else map(G._node.__getitem__, vertices))
    about = About(G.is_directed(), dict(G.graph), has_plain_keys, sorts_names=True)
    return CompiledGraph.of(
        about, vertices, tails, heads, Dicts(own, {}), Dicts(data, hidden), wanted.key
    )


def _lengths(rows: list[Any]) -> Longs:
    return np.fromiter(map(len, rows), np.int64, len(rows))


def _places(vertices: list[Any], rows: list[Any]) -> Longs:
    """Of each row's neighbours. An array is a faster table than a dictionary, where one will do."""
    neighbors, ids = chain.from_iterable(rows), integers(vertices)
    if ids is None or not len(ids) or int(ids.max()) - int(ids.min()) > 4 * len(ids):
        place = dict(zip(vertices, range(len(vertices)), strict=True))
        return np.fromiter(map(place.__getitem__, neighbors), np.int64)
    places = np.empty(ids.max() - ids.min() + 1, np.int64)
    places[ids - ids.min()] = np.arange(len(ids))
    found: Longs = places[np.fromiter(neighbors, np.int64) - ids.min()]
    return found
