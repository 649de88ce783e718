"""An adjacency array of any kind, sparse or dense, as a CSR array whose entries are the edges."""

from typing import Any

import numpy as np
from scipy import sparse

from ..._core.errors import OptionError, WeightError, warn
from ..._core.hints import Hint


def is_matrix(graph: Any) -> bool:
    return isinstance(graph, np.ndarray) or sparse.issparse(graph)


def as_rows(matrix: Any) -> Any:
    """Each row has its entries in order, and none twice. The matrix itself is not changed."""
    if not is_matrix(matrix):
        raise OptionError(
            f"expected a SciPy sparse array or a NumPy array, not {type(matrix).__name__}"
        )
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        condensed = "; scipy.spatial.distance.squareform expands a condensed distance matrix"
        advice = condensed if len(matrix.shape) == 1 else ""
        raise OptionError(f"an adjacency array must be square, not of shape {matrix.shape}{advice}")
    if isinstance(matrix, np.ndarray):
        return _from_dense(matrix)
    rows = matrix.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows


def tails_of(rows: Any) -> Any:
    """The row of each entry."""
    return np.repeat(np.arange(rows.shape[0], dtype=np.int32), np.diff(rows.indptr))


def warn_if_distances_are_ignored(matrix: Any, rows: Any, hint: Hint) -> None:
    """A dense matrix whose entries differ is nearly always meant as distances."""
    if isinstance(matrix, np.ndarray) and rows.nnz and rows.data.min() != rows.data.max():
        warn("the matrix looks like distances, but every edge is taken to have length 1", hint)


def _from_dense(matrix: Any) -> Any:
    """As in scipy.sparse.csgraph, 0, infinity and NaN are no edge, unless a mask says which are."""
    if matrix.dtype.kind not in "biuf":
        raise WeightError(f"a distance matrix must hold real numbers, not {matrix.dtype}")
    values = np.asarray(matrix)
    if values.dtype == np.float16 or not values.dtype.isnative:  # which SciPy cannot hold
        values = values.astype(np.float64)
    is_negative = values < 0
    if isinstance(matrix, np.ma.MaskedArray):
        is_edge = ~np.ma.getmaskarray(matrix) & np.isfinite(values)
        is_negative &= ~np.ma.getmaskarray(matrix)
    else:
        is_edge = (values > 0) & np.isfinite(values)
    if is_negative.any():
        row, column = divmod(int(is_negative.argmax()), len(values))
        raise WeightError(
            f"the matrix has {values[row, column]} in row {row} and column {column}, but a "
            "distance must be 0 or more"
        )
    index = np.int32 if values.size < 2**31 else np.int64
    starts = np.zeros(len(values) + 1, index)
    np.cumsum(np.count_nonzero(is_edge, axis=1), out=starts[1:])
    columns = np.broadcast_to(np.arange(len(values), dtype=index), values.shape)[is_edge]
    return sparse.csr_array((values[is_edge], columns, starts), shape=values.shape)
