"""Distance and adjacency matrices: as text, or as NumPy and SciPy save them.

As text one is bare or has labels, and is square or only a triangle. Nothing is ever unpickled.
"""

import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, filterfalse, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy import sparse

from ..._core.arrays import Floats, Longs, narrowed, slices
from ..._core.arrow import from_texts
from ..._core.attributes import squeezed
from ..._core.errors import Hint, LocalSpannerError, OptionError
from ..._core.resources import in_words
from ..._graph.column import Column, column_of
from ..._graph.compiled.census import pair_codes
from ..._graph.compiled.matrix import as_rows, is_half, is_symmetric, tails_of, with_same_spots
from ..._graph.inference import as_floats
from ..._graph.source import About, Batch
from ..cell_types import NAME_MARK, IdType, Located, as_decimals
from ..cells import NUMBER
from ..files import File, extension, listed, shown
from ..layout import NO_EDGE, SAY_HEADER, MatrixShape, matrix_shape, mostly_agree, rows_in
from ..reading import Reading
from ..table import MOST_ISOLATED, FileGraph

EDGES = 2**18  # in a batch
DIAGONAL = 1e-6  # the most that a zero on the diagonal may be off
NPY, ZIP = b"\x93NUMPY", b"PK\3\4"
BYTES_PER_EDGE = 50  # while a matrix is read
COPIES = 3  # of a packed array, at the most


class Matrix(NamedTuple):
    rows: Any  # a CSR array of the edges, with each row's in order
    labels: Column | None = None
    is_half: bool = False  # the file leaves out one side of the diagonal


class WrittenRow(NamedTuple):
    line: int
    label: str
    cells: str  # each ends with a line feed


def read(file: File, reading: Reading) -> FileGraph:
    """A matrix's edges: one for each pair if it is symmetric or a half, and otherwise arcs."""
    is_saved = file.first_bytes.startswith((NPY, ZIP)) or extension(file.path) in (".npy", ".npz")
    rows, labels, is_written_half = (_read_saved if is_saved else _read_written)(file, reading)
    tails, heads = tails_of(rows), rows.indices
    if is_symmetric(rows):
        directed, chosen = False, tails < heads
    elif reading.directed is False or (
        reading.directed is None and (is_written_half or is_half(rows))
    ):
        directed, chosen = False, _lighter_of_each_pair(rows, tails)
    else:
        directed, chosen = True, tails != heads
    tails, heads, weights = tails[chosen], heads[chosen], rows.data[chosen]
    ids = column_of(np.arange(rows.shape[0]) if labels is None else labels)

    def batches() -> Iterator[Batch]:
        yield Batch([ids], {})  # first, so that the vertices have the order of the rows
        for some in slices(len(tails), EDGES):
            yield Batch((ids.take(tails[some]), ids.take(heads[some])), {"weight": weights[some]})

    return FileGraph(batches, About(directed), len(tails))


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


def _read_saved(file: File, reading: Reading) -> Matrix:
    for option in "header", "decimal", "text_ids":
        if getattr(reading, option) != getattr(Reading, option):
            raise OptionError(f"{file.name} holds an array, and {option} applies only to text")
    if not file.first_bytes.startswith((NPY, b"PK")):
        raise file.error("this is no file of NumPy's, whatever its name")
    try:
        matrix = _load(file, reading.memory)
        edges = int(np.count_nonzero(matrix)) if isinstance(matrix, np.ndarray) else matrix.nnz
        _check_fits(BYTES_PER_EDGE * edges, reading.memory)
        rows = as_rows(matrix)
    except LocalSpannerError as error:
        raise file.error(error.cause, hint=error.hint) from None
    except Exception as error:  # NumPy and SciPy raise a dozen kinds
        if "pickle" in str(error) or "Python objects" in str(error):
            problem = "it holds Python objects, which are never unpickled"
            raise file.error(f"{problem}: save an array of numbers") from None
        raise file.error(f"the array is cut short or damaged ({error})") from None
    if rows.dtype.kind not in "biuf":
        raise file.error(f"a distance matrix must hold real numbers, not {rows.dtype}")
    return Matrix(rows.astype(np.int8) if rows.dtype.kind == "b" else rows)


def _load(file: File, memory: int) -> Any:
    if file.first_bytes.startswith(NPY) and not file.is_packed:
        return np.load(file.path, mmap_mode="r", allow_pickle=False)
    content = io.BytesIO()
    for block in file.blocks():
        content.write(block)
        _check_fits(COPIES * content.tell(), memory)
    content.seek(0)
    arrays = np.load(content, allow_pickle=False)
    if isinstance(arrays, np.ndarray):
        return arrays
    _check_fits(COPIES * sum(member.file_size for member in arrays.zip.infolist()), memory)
    if len(arrays) == 1:
        return np.asarray(*arrays.values())
    if "format" not in arrays:
        raise OptionError(
            f"it holds several arrays ({listed(arrays.files)}): save the matrix by itself"
        )
    content.seek(0)
    matrix: Any = sparse.load_npz(content)
    if hasattr(matrix, "check_format"):  # SciPy takes the indices on trust
        matrix.check_format(full_check=True)
    if max(matrix.shape) > 2 * matrix.data.size + MOST_ISOLATED:
        raise OptionError(f"the limit is {MOST_ISOLATED:,} vertices without an edge")
    return matrix


def _check_fits(needed: int, memory: int) -> None:
    if needed > memory:
        raise OptionError(
            f"a matrix is read whole, and this one needs more than the limit of {in_words(memory)}",
            hint=Hint("memory", of="write_store"),
        )


class WrittenRows:
    """The rows as they are written. Only when all are read is it known how they line up."""

    def __init__(self, file: File, shape: MatrixShape, mark: str | None) -> None:
        self.lines, self.labels = list[int](), list[str]()
        extents, cells, weights = [], [], []
        for row, numbers in _numbers(file, shape, mark):
            self.lines.append(row.line)
            self.labels.append(row.label)
            given = np.flatnonzero(~np.isnan(numbers))
            extents.append(
                (len(numbers), given.min(initial=len(numbers)), given.max(initial=-1) + 1)
            )
            # Negative numbers stay for now, since they are no fault on the diagonal.
            edges = np.flatnonzero((numbers != 0) & (numbers < np.inf))
            cells.append(edges.astype(np.int32))
            weights.append(numbers[edges])
        #: For each row: its cells after any label, its first number, and the end of its last.
        self.widths, self.starts, self.stops = np.array(extents).T
        self.counts = np.array(list(map(len, cells)))
        self.cells, self.weights = np.concatenate(cells), np.concatenate(weights)


def _read_written(file: File, reading: Reading) -> Matrix:
    if (shape := matrix_shape(file, reading.header)) is None:
        raise file.error("this is no matrix: expected rows of numbers, each after any label")
    if shape.is_ambiguous:
        problem = "the first row may hold labels or distances: say whether the file has a header"
        raise file.error(problem, hint=SAY_HEADER)
    for line, cells, _ in shape.titles:
        file.warn(f"skipped {shown(shape.delimiter.join(cells))} as a title", line)
    written = WrittenRows(file, shape, reading.decimal)
    n, diagonal = len(written.lines), np.arange(len(written.lines))
    labels = written.labels if shape.has_row_labels else shape.header
    columns = None if shape.header in (None, labels) else _column_of_each_row(file, shape, written)
    if shape.header is not None and len(shape.header) != n:
        raise _not_square(file, n, len(shape.header))
    indents = _indents(file, written, has_labels=labels is not None)
    heads = written.cells + np.repeat(indents.astype(np.int32), written.counts)
    rows = sparse.csr_array(
        (narrowed(written.weights), heads, np.append(0, np.cumsum(written.counts))), (n, n)
    )
    if columns is not None:
        rows = rows[:, columns].sorted_indices()
    if labels is None and np.any(written.widths < n) and np.any(np.abs(rows.diagonal()) > DIAGONAL):
        raise file.error(
            "a triangle without labels needs the zeros of its diagonal, or else its size is in "
            "doubt: add them, or label the rows"
        )
    _check_signs(file, rows, written.lines)
    is_lower = np.all(written.stops + indents <= diagonal + 1)
    is_short = written.stops <= diagonal  # all rows have the diagonal's cell, or none has
    if is_lower and shape.header is None and not is_short[0] and is_short.any():
        problem = (
            "this row ends before the diagonal, unlike the first: it may be a title or a total"
        )
        raise file.error(problem, written.lines[is_short.argmax()])
    ids = _ids(file, labels or list(map(str, range(n))), written.lines, reading.text_ids)
    return Matrix(
        with_same_spots(rows), ids, bool(is_lower or np.all(written.starts + indents >= diagonal))
    )


def _rows(file: File, shape: MatrixShape) -> Iterator[WrittenRow]:
    delimiter, labelled = shape.delimiter, shape.has_row_labels
    lines = islice(enumerate(file.lines(""), 1), shape.first_line - 1, None)
    for number, line in lines:
        if not re.search(r'[^\s,;|"]', line) or re.match(r"\s*[#%]\s", line):
            continue
        if '"' in line or delimiter == " ":
            row = (
                next(rows_in(chain([(number, line)], lines), delimiter)).cells
                if '"' in line
                else line.split()
            )
            yield WrittenRow(number, row[0] * labelled, "\n".join([*row[labelled:], ""]))
        else:  # without a Python object for each cell
            cells = line.rstrip("\r\n").replace(delimiter, "\n") + "\n"
            label, _, rest = cells.partition("\n")
            yield WrittenRow(number, label.strip() * labelled, rest if labelled else cells)


def _numbers(
    file: File, shape: MatrixShape, mark: str | None
) -> Iterator[tuple[WrittenRow, Floats]]:
    """Each row with its numbers. NaN stands for a blank."""
    mark = mark or _decimal_mark(file, shape)
    for row in _rows(file, shape):
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(f"cell\n{row.cells}".encode()),
                pyarrow.csv.ReadOptions(use_threads=False),
                pyarrow.csv.ParseOptions(
                    delimiter="\x1f", quote_char=False, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    column_types={"cell": pa.float64()}, null_values=NO_EDGE, decimal_point=mark
                ),
            )
            numbers = column_of(table["cell"])
        except pa.ArrowInvalid:  # as for grouped thousands
            cells = [
                "nan" if x in NO_EDGE else x for x in map(str.strip, row.cells.split("\n")[:-1])
            ]
            for cell in filterfalse(NUMBER[mark].fullmatch, cells):
                raise file.error(
                    f"{shown(cell)} is no number with the decimal mark {mark!r}", row.line
                ) from None
            numbers = as_decimals(from_texts(cells), mark)
        yield row, as_floats(numbers)


def _decimal_mark(file: File, shape: MatrixShape) -> str:
    """The decimal mark of the first cell that is not ambiguous, as "1,234" is."""
    doubtful: Located | None = None
    for row in (row for row in _rows(file, shape) if "." in row.cells or "," in row.cells):
        for cell in map(str.strip, re.findall(r"(?m)^.*[.,].*", row.cells)):
            marks = [mark for mark, number in NUMBER.items() if number.fullmatch(cell)]
            if len(marks) == 1 or (marks and "," not in cell and shape.delimiter != ";"):
                return marks[0]
            doubtful = doubtful or ((row.line, cell) if marks else None)
    if doubtful:
        doubt = (
            f"{shown(doubtful[1])} may have decimals or grouped thousands: name the decimal mark"
        )
        raise file.error(doubt, doubtful[0], NAME_MARK)
    return "."


def _indents(file: File, written: WrittenRows, has_labels: bool) -> Longs:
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
        raise _not_square(file, n, int(widths.min()))
    misfits = np.flatnonzero((widths < n) | (stops > n))
    if is_lower or not len(misfits):
        return np.zeros(n, np.int64)
    if len(misfits) > n / 2:
        raise _not_square(file, n, int(widths.max()))
    row = misfits[0]
    problem = f"the matrix has {n:,} rows, but this one has {widths[row]:,} numbers"
    raise file.error(problem, written.lines[row])


def _not_square(file: File, rows: int, columns: int) -> Exception:
    cause = ", so the file may be cut short" if rows < columns else ""
    return file.error(
        f"a matrix is square, but this has {rows:,} rows and {columns:,} columns{cause}"
    )


def _column_of_each_row(file: File, shape: MatrixShape, written: WrittenRows) -> list[int]:
    """Where each row's label stands in the header, if need be without case and punctuation."""
    header = shape.header or []
    exact = {label: i for i, label in enumerate(header)}
    alike = {squeezed(unicodedata.normalize("NFC", label)): i for i, label in enumerate(header)}
    columns: dict[int, None] = {}
    are_in_place = mostly_agree(header, written.labels)
    for i, (label, line) in enumerate(zip(written.labels, written.lines, strict=True)):
        column = exact.get(label, alike.get(squeezed(unicodedata.normalize("NFC", label))))
        if column is None and are_in_place and i < len(header):  # one of the two was retyped
            column = i
        if column is None or column in columns:
            raise file.error(f"the row {shown(label)} has no column of its own", line)
        columns[column] = None
    return list(columns)


def _check_signs(file: File, rows: Any, lines: list[int]) -> None:
    if rows.data.min(initial=0) >= 0:
        return
    tails = tails_of(rows)
    for entry in np.flatnonzero((rows.data < 0) & (tails != rows.indices))[:1]:
        problem = f"a distance must be 0 or more, not {rows.data[entry]}: leave a blank for no edge"
        raise file.error(problem, lines[tails[entry]])


def _ids(file: File, labels: list[str], lines: list[int], text_ids: bool) -> Column:
    kind, seen = IdType(text_ids), {""}
    for label, line in zip(labels, lines, strict=True):
        if label in seen:
            raise file.error(
                f"the label {shown(label)} stands twice" if label else "a label is missing", line
            )
        seen.add(label)
    kind.see(cells := from_texts(labels), lines, file)
    return kind.converter()(cells)
