"""Matrices as text: bare or with labels, and square or only one triangle."""

from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
from scipy import sparse

from ...._core.arrays import Floats, Longs
from ...._core.hints import Hint
from ...._core.ids import Vertex
from ...._core.names import squeezed
from ...._graph.compiled.matrix import tails_of, with_same_spots
from ...matrix_shape import MatrixShape, matrix_shape, mostly_agree
from ...reading import Reading
from ...table.cells import IdType
from ...text import Text, shown
from .edges import Matrix
from .numbers import decimal_mark, numbers_of

SAY_HEADER = Hint("header", True, False, of="read_graph")
ROUNDING = 1e-6  # the most that a zero on the diagonal may be off


class Extent(NamedTuple):
    """Where one row has its numbers, counted in cells after any label."""

    cells: int
    start: int  # the blanks before the first number
    stop: int  # the cells up to the last number, or 0 if there is none

    @staticmethod
    def of(numbers: Floats) -> "Extent":
        given = np.flatnonzero(~np.isnan(numbers))
        if not len(given):
            return Extent(len(numbers), len(numbers), 0)
        return Extent(len(numbers), int(given[0]), int(given[-1]) + 1)


class WrittenRows:
    """The rows as they are written. Only when all are read is it known how they line up."""

    def __init__(self, text: Text, shape: MatrixShape, mark: str) -> None:
        self.lines: list[int] = []
        self.labels: list[str] = []
        extents, cells, weights = [], [], []
        for row, numbers in numbers_of(text, shape, mark):
            self.lines.append(row.line)
            self.labels.append(row.label)
            extents.append(Extent.of(numbers))
            # Negative numbers stay for now, since they are no fault on the diagonal.
            edges = np.flatnonzero((numbers != 0) & (numbers < np.inf))
            cells.append(edges.astype(np.int32))
            weights.append(numbers[edges])
        self.widths, self.starts, self.stops = np.array(extents).T
        self.counts = np.array(list(map(len, cells)))
        self.cells, self.weights = np.concatenate(cells), np.concatenate(weights)


def read_written(text: Text, reading: Reading) -> Matrix:
    shape = _shape_of(text, reading.header)
    written = WrittenRows(text, shape, reading.decimal or decimal_mark(text, shape))
    n = len(written.lines)
    labels = written.labels if shape.has_row_labels else shape.header
    columns = None
    if shape.header is not None and shape.header != labels:
        columns = _column_of_each_row(text, shape.header, written)
    if shape.header is not None and len(shape.header) != n:
        raise _not_square(text, n, len(shape.header))
    indents = _indents(text, written, has_labels=labels is not None)

    heads = written.cells
    if indents.any():
        heads = heads + np.repeat(indents, written.counts).astype(np.int32)
    starts = np.append(0, np.cumsum(written.counts))
    rows = sparse.csr_array((_narrowed(written.weights), heads, starts), shape=(n, n))
    ids = None if labels is None else _ids(text, labels, written.lines, reading.text_ids)
    if columns is not None:
        rows = rows[:, columns].sorted_indices()
    if labels is None and np.any(written.widths < n):
        _check_diagonal(text, rows)
    _check_signs(text, rows, written.lines)

    diagonal = np.arange(n)
    is_lower = np.all(written.stops + indents <= diagonal + 1)
    is_upper = np.all(written.starts + indents >= diagonal)
    if is_lower and shape.header is None:
        _check_reach_diagonal(text, written)
    if ids is None and reading.text_ids:
        ids = list(map(str, range(n)))
    return Matrix(with_same_spots(rows), ids, is_half=bool(is_lower or is_upper))


def _shape_of(text: Text, header: bool | None) -> MatrixShape:
    shape = matrix_shape(text, header)
    if shape is None:
        raise text.error("this is no matrix: expected rows of numbers, each after any label")
    if shape.is_ambiguous:
        raise text.error(
            "the first row may hold labels or distances: say whether the file has a header",
            hint=SAY_HEADER,
        )
    for number, line in shape.titles:
        text.warn(f"skipped {shown(line)} as a title", number)
    return shape


def _indents(text: Text, written: WrittenRows, has_labels: bool) -> Longs:
    """The column in which each row begins. It is 0, except in an upper triangle without blanks."""
    n, widths, stops = len(written.lines), written.widths, written.stops
    diagonal = np.arange(n)
    # Without labels, a triangle that lacks its diagonal cannot be told from a smaller one with it.
    for indents in (diagonal, diagonal + 1) if has_labels else (diagonal,):
        if np.all((widths == n - indents) | (stops == n - indents)) and np.all(
            stops <= n - indents
        ):
            return indents

    is_lower = np.all((stops <= diagonal + 1) & (widths >= diagonal))
    # The blanks after a bare lower triangle are all that shows how many rows it should have.
    if is_lower and not has_labels and widths.min() > n:
        raise _not_square(text, n, int(widths.min()))
    misfits = np.flatnonzero((widths < n) | (stops > n))
    if is_lower or not len(misfits):
        return np.zeros(n, np.int64)
    if len(misfits) > n / 2:
        raise _not_square(text, n, int(widths.max()))
    row = misfits[0]
    problem = f"the matrix has {n:,} rows, but this one has {widths[row]:,} numbers"
    raise text.error(problem, written.lines[row])


def _not_square(text: Text, rows: int, columns: int) -> Exception:
    cause = ", so the file may be cut short" if rows < columns else ""
    return text.error(
        f"a matrix is square, but this has {rows:,} rows and {columns:,} columns{cause}"
    )


def _narrowed(weights: Floats) -> Any:
    """The weights as integers, if all of them are whole."""
    is_whole = all(
        np.all((some == np.floor(some)) & (np.abs(some) < 2**53))
        for some in (weights[:99], weights)
    )
    return weights.astype(np.int64) if is_whole else weights


def _ids(text: Text, labels: list[str], lines: list[int], text_ids: bool) -> list[Vertex]:
    kind = IdType(text_ids)
    kind.see(labels, lines, text)
    as_id = kind.converter()
    ids: dict[Vertex, None] = {}
    for label, line in zip(labels, lines, strict=True):
        if not label:
            raise text.error("a label is missing", line)
        if as_id(label) in ids:
            raise text.error(f"the label {shown(label)} stands twice", line)
        ids[as_id(label)] = None
    return list(ids)


def _column_of_each_row(text: Text, header: list[str], written: WrittenRows) -> list[int]:
    """Where each row's label stands in the header, if need be without case and punctuation."""
    exact = {label: i for i, label in enumerate(header)}
    alike = {squeezed(normalize("NFC", label)): i for i, label in enumerate(header)}
    columns: dict[int, None] = {}
    are_in_place = mostly_agree(header, written.labels)
    for i, (label, line) in enumerate(zip(written.labels, written.lines, strict=True)):
        column = exact.get(label, alike.get(squeezed(normalize("NFC", label))))
        if column is None and are_in_place and i < len(header):  # one of the two was retyped
            column = i
        if column is None or column in columns:
            raise text.error(f"the row {shown(label)} has no column of its own", line)
        columns[column] = None
    return list(columns)


def _check_reach_diagonal(text: Text, written: WrittenRows) -> None:
    """Raise unless all rows of a lower triangle have the diagonal's cell, or none has."""
    is_short = written.stops <= np.arange(len(written.stops))
    if not is_short[0] and is_short.any():
        problem = (
            "this row ends before the diagonal, unlike the first: it may be a title or a total"
        )
        raise text.error(problem, written.lines[is_short.argmax()])


def _check_diagonal(text: Text, rows: Any) -> None:
    if np.any(np.abs(rows.diagonal()) > ROUNDING):
        raise text.error(
            "a triangle without labels needs the zeros of its diagonal, or else its size is in "
            "doubt: add them, or label the rows"
        )


def _check_signs(text: Text, rows: Any, lines: list[int]) -> None:
    if rows.data.min(initial=0) >= 0:
        return
    tails = tails_of(rows)
    for entry in np.flatnonzero((rows.data < 0) & (tails != rows.indices))[:1]:
        problem = f"a distance must be 0 or more, not {rows.data[entry]}: leave a blank for no edge"
        raise text.error(problem, lines[tails[entry]])
