"""A SciPy array as a compiled graph, and a spanner as such an array."""

from typing import Any

import numpy as np

from .._graph.compiled.attributes import Columns
from .._graph.compiled.graph import CompiledGraph
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.sparse import side_length
from .._graph.source import About
from .sink import Sink, Spanner


def array_oracle(array: Any, directed: bool | None) -> tuple[CompiledOracle, Any]:
    """Also gives the CSR array whose entries are the edges."""
    n, rows = side_length(array), array.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    tails, values = np.repeat(np.arange(n, dtype=np.int32), np.diff(rows.indptr)), Columns()
    values.append({"weight": rows.data}, len(tails))
    about = About(directed is None or bool(directed))
    graph = CompiledGraph.of(about, np.arange(n), tails, rows.indices, Columns(), values)
    graph.may_be_symmetric = directed is None
    return CompiledOracle(graph), rows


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
