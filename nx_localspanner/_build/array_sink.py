"""A SciPy array as a compiled graph, and a spanner as such an array."""

from typing import Any

import numpy as np

from .sink import Sink, Spanner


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
