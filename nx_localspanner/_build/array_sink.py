"""A SciPy array as a compiled graph, and a spanner as such an array."""

from typing import Any

import numpy as np

from .._core.ids import Vertex
from .._graph.compiled.attributes import Columns
from .._graph.compiled.in_memory import MemoryGraph
from .._graph.compiled.matrix import is_half, tails_of
from .._graph.oracles.compiled import CompiledOracle
from .._graph.source import About
from .sink import Sink, Spanner


def array_oracle(
    rows: Any, directed: bool | None, ids: list[Vertex] | None = None
) -> CompiledOracle:
    """An oracle whose edges are the entries of this CSR array. By default the ids count from 0."""
    n, tails, values = rows.shape[0], tails_of(rows), Columns()
    values.append({"weight": rows.data}, len(tails))
    directed = False if directed is None and is_half(rows) else directed
    about = About(directed is None or bool(directed))
    graph = MemoryGraph.of(
        about, np.arange(n) if ids is None else ids, tails, rows.indices, Columns(), values
    )
    graph.may_be_symmetric = directed is None
    return CompiledOracle(graph)


class ArraySink(Sink[Any]):
    def __init__(self, rows: Any) -> None:
        self._rows = rows

    def take(self, spanner: Spanner) -> Any:
        rows, kept = self._rows, spanner.is_kept()
        entries = np.flatnonzero(kept)
        kept_before = np.zeros(len(kept) + 1, rows.indptr.dtype)
        np.cumsum(kept, out=kept_before[1:])
        parts = rows.data[entries], rows.indices[entries], kept_before[rows.indptr]
        return type(rows)(parts, shape=rows.shape)
