"""Whole graphs as arrays of edges, and the choice of an engine for them."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from .._core.errors import OptionError, UnsupportedError
from .._core.ids import Ids, Vertex, shared_key
from .._query import queries
from .._query.engine import Engine
from .._graph.reader import NO_LIMIT
from .._core.options import Options
from .._graph.networkx import NetworkXOracle
from .._core.weights import as_weight

TINY = 5_000  # edges; up to here the local engine ends before Numba has loaded
MOST_ENTRIES = 2**30 - 1  # the array engine counts both ends of every edge in 32 bits


class EdgeList(NamedTuple):
    """Edge e runs from vertices[tails[e]] to vertices[heads[e]]."""

    vertices: Sequence[Vertex] | NDArray[np.int64]
    tails: NDArray[np.integer]
    heads: NDArray[np.integer]
    directed: bool | None  # None: directed unless every arc has an equal one back

    def vertex(self, i: int) -> Vertex:
        return (
            self.vertices[i].item() if isinstance(self.vertices, np.ndarray) else self.vertices[i]
        )

    def weights(self, values: Sequence[Any] | NDArray[Any], name: Hashable) -> NDArray[np.float64]:
        """One stored value for each edge, checked and as floats. Loops need none."""
        try:
            if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
                weights = np.ascontiguousarray(values, np.float64)
            else:
                weights = np.fromiter(map(float, values), np.float64, len(values))
        except (TypeError, ValueError, OverflowError):
            weights = np.full(len(values), np.nan)
        for e in np.flatnonzero(~(weights >= 0) & (self.tails != self.heads)).tolist():
            value = values[e].item() if isinstance(values[e], np.generic) else values[e]
            ends = self.vertex(self.tails[e]), self.vertex(self.heads[e])
            weights[e] = as_weight(value, name, *ends)
        return weights


def uses_arrays(engine: str, size: int) -> bool:
    if engine not in ("auto", "local", "array"):
        raise OptionError(f'engine must be "auto", "local" or "array", not {engine!r}')
    return engine == "array" or (engine == "auto" and size > TINY)


def kept_edges(
    graph: EdgeList, weights: NDArray[np.float64] | None, options: Options, engine: str = "auto"
) -> NDArray[np.bool_]:
    """For each edge, whether it is in the spanner."""
    if not uses_arrays(engine, len(graph.tails)):
        return _by_local_engine(graph, weights, options)
    if max(len(graph.tails), len(graph.vertices)) > MOST_ENTRIES:
        raise UnsupportedError(
            f"the array engine takes up to {MOST_ENTRIES:,} edges: use stream_spanner"
        )
    from .._rules import array as _array

    words, tails, heads, _ = in_id_order(graph, Ids(options.key))
    return _array.kept_edges(words, tails, heads, weights, graph.directed, options)


def in_id_order(
    graph: EdgeList, ids: Ids
) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int32], NDArray[np.int32] | None]:
    """Renumber the vertices by id: their words, the edges' ends, and any new numbers."""
    vertices, n = graph.vertices, len(graph.vertices)
    words = _as_int64(vertices) if ids.key is None else None
    if words is not None:
        if np.all(words[:-1] < words[1:]):
            tails = np.ascontiguousarray(graph.tails, np.int32)
            return words, tails, np.ascontiguousarray(graph.heads, np.int32), None
        order = np.argsort(words)
    else:
        keys = list(map(ids.order, vertices))
        ascending = sorted(range(n), key=keys.__getitem__)
        for i, j in pairwise(ascending):
            if keys[i] == keys[j]:
                raise shared_key(vertices[i], vertices[j])
        order = np.array(ascending, np.int64)
        words = np.fromiter(map(ids.word, vertices), np.int64, n)
    number = np.empty(n, np.int32)
    number[order] = np.arange(n, dtype=np.int32)
    return words[order], number[graph.tails], number[graph.heads], number


def _as_int64(vertices: Sequence[Vertex] | NDArray[np.int64]) -> NDArray[np.int64] | None:
    if isinstance(vertices, np.ndarray):
        return vertices
    if set(map(type, vertices)) <= {int, np.int64, np.int32}:
        with suppress(OverflowError):
            return np.fromiter(vertices, np.int64, len(vertices))
    return None


def _by_local_engine(
    graph: EdgeList, weights: NDArray[np.float64] | None, options: Options
) -> NDArray[np.bool_]:
    ends = zip(graph.tails.tolist(), graph.heads.tolist(), strict=True)
    edges = [(graph.vertex(tail), graph.vertex(head)) for tail, head in ends]
    lengths = [1.0] * len(edges) if weights is None else weights.tolist()
    arcs = {(u, v, length) for (u, v), length in zip(edges, lengths, strict=True) if u != v}
    directed = graph.directed
    if directed is None:
        directed = any((v, u, length) not in arcs for u, v, length in arcs)
    simple: Any = nx.MultiDiGraph() if directed else nx.MultiGraph()
    simple.add_edges_from((u, v, {options.weight: length}) for u, v, length in arcs)
    engine = Engine(NetworkXOracle(simple), options, NO_LIMIT, NO_LIMIT)
    return np.fromiter(engine.run_all(queries.has_edge, edges), np.bool_, len(edges))
