"""From a matrix to batches of edges, with no Python object for each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...._core.arrays import slices
from ...._core.arrow import from_numpy
from ...._core.ids import Vertex
from ...._graph.compiled.census import pair_codes
from ...._graph.compiled.matrix import is_half, tails_of
from ...._graph.source import Batch
from ...reading import FileReader

BATCH = 2**18  # edges


class Matrix(NamedTuple):
    rows: Any  # a CSR array of the edges, with each row's in order
    labels: list[Vertex] | None = None
    is_half: bool = False  # the file leaves out one side of the diagonal


class MatrixReader(FileReader):
    """A matrix's edges: one for each pair if it is symmetric or a half, and otherwise arcs."""

    def __init__(self, matrix: Matrix, directed: bool | None) -> None:
        rows = matrix.rows
        tails, heads, weights = tails_of(rows), rows.indices, rows.data
        if _is_symmetric(rows):
            self.directed, chosen = False, tails < heads
        elif directed is False or (directed is None and (matrix.is_half or is_half(rows))):
            self.directed, chosen = False, _lighter_of_each_pair(rows, tails)
        else:
            self.directed, chosen = True, tails != heads
        self._tails, self._heads, self._weights = tails[chosen], heads[chosen], weights[chosen]
        self.edge_count = len(self._tails)
        self._ids = _as_ids(matrix.labels, rows.shape[0])

    def batches(self) -> Iterator[Batch]:
        """The vertices and then the edges, so that the vertices have the order of the rows."""
        yield from self.vertex_batches()
        yield from self.edge_batches()

    def vertex_batches(self) -> Iterator[Batch]:
        return (Batch((self._ids[some],), {}) for some in slices(len(self._ids), BATCH))

    def edge_batches(self) -> Iterator[Batch]:
        for some in slices(len(self._tails), BATCH):
            ends = self._ids_of(self._tails[some]), self._ids_of(self._heads[some])
            yield Batch(ends, {"weight": self._weights[some]})

    def _ids_of(self, rows: Any) -> Any:
        return self._ids.take(from_numpy(rows))


def _as_ids(labels: list[Vertex] | None, count: int) -> Any:
    return from_numpy(np.arange(count)) if labels is None else pa.array(labels)


def _is_symmetric(rows: Any) -> bool:
    turned = rows.T.tocsr()
    parts = "indptr", "indices", "data"
    return all(np.array_equal(getattr(rows, part), getattr(turned, part)) for part in parts)


def _lighter_of_each_pair(rows: Any, tails: Any) -> Any:
    """A flag for each entry: it is off the diagonal, and the first of its pair's lightest."""
    heads = rows.indices
    chosen = tails != heads
    pairs = pair_codes(tails, heads)
    order = np.argsort(pairs, kind="stable")
    repeats = np.flatnonzero(np.diff(pairs[order]) == 0)
    first, second = order[repeats], order[repeats + 1]
    chosen[np.where(rows.data[second] < rows.data[first], first, second)] = False
    return chosen
