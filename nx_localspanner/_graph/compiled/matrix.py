"""An adjacency array of any kind, sparse, dense or labelled, as a CSR array of its edges."""

import sys
from typing import Any

import numpy as np
from scipy import sparse

from ..._core.arrays import slices
from ..._core.errors import OptionError, WeightError
from ..._core.ids import Vertex
from ..column import column_of
from ..oracles.compiled import CompiledOracle
from ..source import About
from .attributes import AttributeTable
from .graph import MemoryGraph

CELLS = 2**20  # of a dense matrix, that are looked at together
FULL = 0.75  # the share of a triangle's cells that are edges, if it is dense


def is_matrix(graph: Any) -> bool:
    """Whether it is an array of NumPy's or SciPy's, or a DataFrame."""
    return isinstance(graph, np.ndarray) or sparse.issparse(graph) or is_data_frame(graph)


def is_data_frame(given: Any) -> bool:
    """Whether it is one of pandas', without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, pandas.DataFrame)


def as_rows(matrix: Any) -> Any:
    """The CSR array, with each row's entries in order and none twice. `matrix` is not changed."""
    if not is_matrix(matrix):
        raise OptionError(
            "expected a DataFrame of pandas, a SciPy sparse array or a NumPy array, not "
            + type(matrix).__name__
        )
    _check_square(matrix)
    if is_data_frame(matrix):
        return _from_dense(_values_of(matrix))
    if isinstance(matrix, np.ndarray):
        return _from_dense(matrix)
    rows = matrix.tocsr()
    if matrix.format == "bsr":  # its zeros only fill up its blocks
        rows.eliminate_zeros()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return rows


def tails_of(rows: Any) -> Any:
    """The row of each entry."""
    return np.repeat(np.arange(rows.shape[0], dtype=np.int32), np.diff(rows.indptr))


def labels_of(matrix: Any) -> list[Vertex] | None:
    """The ids that a DataFrame gives its rows. An array has none but their numbers."""
    if not is_data_frame(matrix):
        return None
    is_unlabelled = _is_numbered(matrix.index) and not matrix.index.isin(matrix.columns).all()
    labels: list[Vertex] = (matrix.columns if is_unlabelled else matrix.index).tolist()
    return labels


def in_form_of(matrix: Any, rows: Any) -> Any:
    """Some of the entries of `as_rows(matrix)`, in the form that suits the matrix."""
    if is_data_frame(matrix):
        if not rows.data.all():  # since there a 0 is no edge
            rows = rows.astype(np.float64)
            rows.data[rows.data == 0] = np.finfo(np.float64).tiny
        values = rows.toarray()[:, np.argsort(_column_of_each_row(matrix))]
        return type(matrix)(values, index=matrix.index, columns=matrix.columns)
    layout = getattr(matrix, "format", "csr")
    # These two formats store blocks, and would pad them with zeros that are not edges.
    return rows if layout in ("bsr", "dia") else rows.asformat(layout)


def is_symmetric(rows: Any, *, in_values: bool = True) -> bool:
    """Whether a result of `as_rows` has an equal entry opposite each, or else just some entry."""
    turned, parts = rows.T.tocsr(), ["indptr", "indices", "data"][: 2 + in_values]
    return all(np.array_equal(getattr(rows, x), getattr(turned, x), equal_nan=True) for x in parts)


def is_half(rows: Any) -> bool:
    """Whether it is one triangle of a dense matrix, and so stands for a symmetric one."""
    n = rows.shape[0]
    if not FULL * n * (n - 1) / 2 <= rows.nnz <= n * (n + 1) / 2 or n < 3:
        return False
    steps = rows.indices - tails_of(rows)
    return bool(steps.min() >= 0 or steps.max() <= 0)


def with_same_spots(rows: Any) -> Any:
    """A matrix of distances with its zeros, if those between equal rows are all that it lacks.

    One that holds only ones is no matrix of distances.
    """
    n = rows.shape[0]
    if rows.nnz < n * (n - 1) / 4 or rows.nnz == n * (n - 1) or np.all(rows.data == 1):
        return rows
    given = rows.toarray()
    np.fill_diagonal(given, 0)
    is_upper, is_lower = not np.tril(given).any(), not np.triu(given).any()
    whole = given + given.T if is_upper or is_lower else given
    spots = (whole == 0).argmax(1)  # for each row, the first that is no distance away
    is_same_spot = spots[:, None] == spots
    if not np.array_equal(whole == 0, is_same_spot) or not np.array_equal(whole, whole[spots]):
        return rows
    zeros = np.triu(is_same_spot, 1) * (not is_lower) | np.tril(is_same_spot, -1) * (not is_upper)
    ends = np.nonzero((given != 0) | zeros)
    return sparse.csr_array((given[ends], ends), shape=(n, n))


def _check_square(matrix: Any) -> None:
    shape = matrix.shape
    if len(shape) == 2 and shape[0] == shape[1]:
        return
    advice = ""
    if is_data_frame(matrix):
        advice = "; labels belong in the index, and a table of edges goes to local_spanner_mask"
    elif len(shape) == 1:
        advice = "; scipy.spatial.distance.squareform expands a condensed distance matrix"
    raise OptionError(f"an adjacency array must be square, not of shape {shape}{advice}")


def _is_numbered(labels: Any) -> bool:
    """Whether a DataFrame's rows or columns have only the numbers that pandas gives by default."""
    return bool(labels.dtype.kind == "i" and np.array_equal(labels, np.arange(len(labels))))


def _column_of_each_row(frame: Any) -> Any:
    """Where each row's label stands among the columns."""
    for labels in frame.index, frame.columns:
        if labels.has_duplicates:
            [twice] = labels[labels.duplicated()][:1].tolist()
            raise OptionError(f"the matrix has the label {twice!r} twice")
    found = frame.columns.get_indexer(frame.index)
    if np.any(found < 0):  # `read_csv` leaves numbers in a header as text
        found = frame.columns.map(str).get_indexer(frame.index.map(str))
    if np.all(found >= 0):
        return found
    if np.all(found < 0) and (_is_numbered(frame.index) or _is_numbered(frame.columns)):
        return np.arange(len(frame))
    [label] = frame.index[found < 0][:1].tolist()
    raise OptionError(f"the matrix has a row {label!r}, but no column of that label")


def _values_of(frame: Any) -> Any:
    """A DataFrame's numbers, with its columns in the order of its rows."""
    for label, kind in frame.dtypes.items():
        if kind.kind not in "biuf":
            raise WeightError(f"a distance matrix must hold real numbers, but {label!r} is {kind}")
    is_plain = len(set(frame.dtypes)) == 1 and isinstance(frame.dtypes.iloc[0], np.dtype)
    values = frame.to_numpy() if is_plain else frame.to_numpy(np.float64, na_value=np.nan)
    order = _column_of_each_row(frame)
    return values if np.array_equal(order, np.arange(len(order))) else values[:, order]


def _from_dense(matrix: Any) -> Any:
    """The edges of a dense matrix, found a few rows at a time. Its diagonal is ignored."""
    if matrix.dtype.kind not in "biuf":
        raise WeightError(f"a distance matrix must hold real numbers, not {matrix.dtype}")
    n = len(matrix)
    is_held_by_scipy = matrix.dtype != np.float16 and matrix.dtype.isnative
    dtype = matrix.dtype if is_held_by_scipy else np.float64
    index = np.int32 if matrix.size < 2**31 else np.int64
    starts, heads, weights = np.zeros(n + 1, index), [np.zeros(0, index)], [np.zeros(0, dtype)]
    for some in slices(n, CELLS // (n + 1) + 1):
        is_edge = _edges_among(matrix[some], some.start)
        starts[1:][some] = np.count_nonzero(is_edge, axis=1)
        heads.append(np.broadcast_to(np.arange(n, dtype=index), is_edge.shape)[is_edge])
        weights.append(np.asarray(matrix[some], dtype)[is_edge])
    parts = np.concatenate(weights), np.concatenate(heads), np.cumsum(starts, dtype=index)
    rows: Any = sparse.csr_array(parts, shape=(n, n))
    return rows if np.ma.isMaskedArray(matrix) else with_same_spots(rows)


def _edges_among(block: Any, first_row: int) -> Any:
    """A flag for each cell of these rows. As in SciPy, 0, infinity and NaN are no edge.

    In a masked array 0 is an edge, unless it is masked.
    """
    values = np.asarray(block)
    is_given = ~np.ma.getmaskarray(block) if np.ma.isMaskedArray(block) else values != 0
    np.fill_diagonal(is_given[:, first_row:], False)
    is_negative = is_given & (values < 0)
    if is_negative.any():
        row, column = divmod(int(is_negative.argmax()), values.shape[1])
        raise WeightError(
            f"the matrix has {values[row, column]} in row {first_row + row} and column {column}, "
            "but a distance must be 0 or more"
        )
    return is_given & np.isfinite(values)


def array_oracle(
    rows: Any, directed: bool | None, ids: list[Vertex] | None = None
) -> CompiledOracle:
    """An oracle whose edges are the entries of this CSR array. By default the ids count from 0."""
    directed = False if directed is None and is_half(rows) else directed
    graph = MemoryGraph.of(
        About(directed is None or bool(directed)),
        np.arange(rows.shape[0]) if ids is None else ids,
        tails_of(rows),
        rows.indices,
        AttributeTable(),
        AttributeTable({"weight": column_of(rows.data)}),
    )
    graph.matrix = rows if directed is None else None
    return CompiledOracle(graph)
