"""The numbers in the rows of a written matrix, parsed by Arrow many rows at a time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ...._core.arrays import Floats
from ...matrix_shape import BLANKS, MatrixShape, matrix_lines
from ...table.cells import NAME_MARK, NUMBER
from ...table.records import split
from ...text import BATCH_BYTES, Text, shown

_QUOTED_LABEL = re.compile(r'\s*"((?:[^"]|"")*+)"')
_NO_DELIMITER = "\x1f"  # so that Arrow finds one cell in each line


class Row(NamedTuple):
    line: int
    label: str
    cells: str  # each ends with a line feed


def rows_of(text: Text, shape: MatrixShape) -> Iterator[Row]:
    delimiter = shape.delimiter
    for number, line in matrix_lines(text):
        if number < shape.first_line:
            continue
        label, rest = _cut_label(line, delimiter) if shape.has_row_labels else ("", line)
        yield Row(number, label, "" if rest is None else _one_cell_a_line(rest, delimiter))


def _cut_label(line: str, delimiter: str) -> tuple[str, str | None]:
    """The first cell, and the text of the others if there are any."""
    quoted = _QUOTED_LABEL.match(line)
    start = quoted.end() if quoted else len(line) - len(line.lstrip(" "))
    end = re.compile(r"\s" if delimiter == " " else re.escape(delimiter)).search(line, start)
    label = quoted[1].replace('""', '"') if quoted else line[: end.start() if end else None].strip()
    return label, line[end.end() :] if end else None


def _one_cell_a_line(cells: str, delimiter: str) -> str:
    if delimiter == " ":
        cells = cells.strip().replace("\t", " ")
        while "  " in cells:
            cells = cells.replace("  ", " ")
        if not cells:
            return ""
    if '"' in cells:
        if cells.count('"') != 2 * (cells.count(delimiter) + 1):  # so a cell may hold a delimiter
            return "\n".join(split(cells, delimiter)) + "\n"
        cells = cells.replace('"', "")
    return cells.replace(delimiter, "\n") + "\n"


def decimal_mark(text: Text, shape: MatrixShape) -> str:
    """The decimal mark of the first cell that is not ambiguous, as "1,234" is."""
    doubtful: tuple[int, str] | None = None
    for row in rows_of(text, shape):
        if "." not in row.cells and "," not in row.cells:
            continue
        for found in re.finditer(r"(?m)^.*[.,].*", row.cells):
            cell = found[0].strip()
            marks = [mark for mark, number in NUMBER.items() if number.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if marks and "," not in cell and shape.delimiter != ";":
                return "."
            if marks and not doubtful:
                doubtful = row.line, cell
    if doubtful:
        line, cell = doubtful
        doubt = f"{shown(cell)} may have decimals or grouped thousands: name the decimal mark"
        raise text.error(doubt, line, NAME_MARK)
    return "."


def numbers_of(text: Text, shape: MatrixShape, mark: str) -> Iterator[tuple[Row, Floats]]:
    """Each row with its numbers. NaN stands for a blank."""
    for rows in _in_batches(rows_of(text, shape)):
        ends = np.cumsum([row.cells.count("\n") for row in rows])
        numbers = _by_arrow("".join(row.cells for row in rows), mark)
        if numbers is None or len(numbers) != ends[-1]:
            yield from ((row, _cell_by_cell(text, row, mark)) for row in rows)
        else:
            yield from zip(rows, np.split(numbers, ends[:-1]), strict=True)


def _in_batches(rows: Iterator[Row]) -> Iterator[list[Row]]:
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += len(row.cells)
        if size > BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _by_arrow(cells: str, mark: str) -> Any:
    """The numbers, or None unless every cell is a plain one or blank."""
    with suppress(pa.ArrowInvalid):
        table = pyarrow.csv.read_csv(
            pa.py_buffer(cells.encode()),
            pyarrow.csv.ReadOptions(column_names=["cell"]),
            pyarrow.csv.ParseOptions(
                delimiter=_NO_DELIMITER, quote_char=False, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types={"cell": pa.float64()}, null_values=BLANKS, decimal_point=mark
            ),
        )
        return table["cell"].to_numpy()
    return None


def _cell_by_cell(text: Text, row: Row, mark: str) -> Floats:
    """A row's numbers, parsed in Python, which takes grouped thousands and can name a bad cell."""
    numbers = []
    for cell in map(str.strip, row.cells.split("\n")[:-1]):
        if cell in BLANKS:
            numbers.append(np.nan)
        elif NUMBER[mark].fullmatch(cell) or (cell.isascii() and cell.isdecimal()):
            digits = re.sub(rf"[^-+\w{mark}]", "", cell.replace("\u2212", "-"))
            numbers.append(float(digits.replace(",", ".")))
        else:
            problem = f"{shown(cell)} is no number with the decimal mark {mark!r}"
            raise text.error(problem, row.line)
    return np.array(numbers, np.float64)
