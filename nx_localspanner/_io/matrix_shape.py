"""Whether a text is a matrix, and where its labels are, as far as its first rows tell."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .._core.ids import INTEGER
from .cells import looks_numeric
from .files import File
from .layout import Head, Row, counts_up
from .table import usual_ends

FIRST_ROWS = 12  # rows that are looked at, and cells of each that must be numbers
#: What stands in a cell for "no edge".
NO_EDGE = (
    "",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "NA",
    "N/A",
    "n/a",
    "#N/A",
    "NaN",
    "nan",
    "NULL",
    "null",
)
_ZERO = re.compile(r"-?0*[.,]?0*([eE][-+]?\d+)?|-?\d([.,]\d*)?[eE]-(1[0-9]|0?[7-9])")  # or nearly


class MatrixShape(NamedTuple):
    delimiter: str
    first_line: int  # of the rows of numbers
    header: list[str] | None  # the columns' labels
    has_row_labels: bool
    titles: list[Row]  # above it
    #: The same labels stand above the columns and before the rows, so it is no table of edges.
    is_evident: bool
    #: It is about square, and is symmetric or has zeros on its diagonal.
    looks_like_distances: bool
    #: Its first row and column may be labels or distances. A symmetric matrix repeats either.
    is_ambiguous: bool


def matrix_shape(file: File, header: bool | None = None) -> MatrixShape | None:
    """The file's layout as a matrix, or None if its rows are no numbers.

    `header` is what the user says of the first row.
    """
    cut = Head(file, FIRST_ROWS).rows
    delimiter = max(cut, key=lambda each: sum(_has_values(row.cells) for row in cut[each]))
    found = [row for row in cut[delimiter] if not row.is_remark]
    above = next((i for i, pair in enumerate(pairwise(found)) if not _is_title(*pair)), 0)
    rows = [row.cells for row in found[above:]]
    if len(rows) < 2 or not any(map(_has_values, rows[1:3])):
        return None
    top, firsts = _filled(rows[0]), [row[0] for row in rows[1:]]
    lacks_corner = len(_filled(rows[1])) == len(top) + 1 and top[0] == firsts[0]  # as R writes it
    labels = top[not lacks_corner :]
    is_repeated = firsts == labels[: len(firsts)] or (
        mostly_agree(labels, firsts) and not _has_values(top)
    )
    is_repeated &= len(labels) > 1 and all(len(_filled(row)) <= len(labels) + 1 for row in rows)
    is_ambiguous = False
    if header is None and _has_values(top) and not _is_number(top[0]) and not lacks_corner:
        # Numbers after a corner that is none. Those may be distances beside a blank diagonal.
        is_blank = not any(_diagonal(rows))
        header = not is_blank and (is_repeated or (not top[0] and {*firsts} <= {*top}))
        is_ambiguous = not top[0] and not (counts_up(labels) or counts_up(labels, 1))
        is_ambiguous &= is_blank or not _are_integer_labels(labels)
        header |= is_blank and not is_ambiguous
    elif header is None:
        is_numbered = _are_integer_labels(top) and not _has_zeros(rows) and _has_zeros(rows[1:])
        header = (
            not all(map(_is_value, top[1:FIRST_ROWS]))
            or is_numbered
            or (lacks_corner and is_repeated)
        )
    body = rows[header:]
    firsts = [row[0] for row in body]
    has_row_labels = 2 * sum(map(_is_value, firsts)) <= len(body) or (
        header and (is_repeated or {*firsts} <= {*labels})
    )
    if not has_row_labels and _are_integer_labels(firsts) and not _has_zeros(body):
        has_row_labels = _has_zeros([row[1:] for row in body])
    is_cornered = not top[0] or (
        has_row_labels and len(top) >= max(len(_filled(row)) for row in body)
    )
    return MatrixShape(
        delimiter,
        first_line=found[above + header].line,
        header=top[is_cornered:] if header else None,
        has_row_labels=has_row_labels,
        titles=[row for row in found[:above] if not row.cells[0].isdecimal()],
        is_evident=header and is_repeated and len(body) > 1 and not (top[0] and usual_ends(top)),
        looks_like_distances=_looks_like_distances([row[has_row_labels:] for row in body]),
        is_ambiguous=is_ambiguous,
    )


def mostly_agree(labels: list[str], others: list[str]) -> bool:
    """Whether most of the others stand in the same places among the labels."""
    return 2 * sum(a == b for a, b in zip(labels, others, strict=False)) > len(others)


def _is_title(row: Row, below: Row) -> bool:
    """Whether a row holds a title, or the number of rows as in PHYLIP's files."""
    cells, following = _filled(row.cells), _filled(below.cells)
    # A lower triangle has only a zero in its first row, or without its diagonal only a label.
    is_of_triangle = (
        _is_value(following[0])
        if _is_value(cells[0])
        else len(following) == 2 and not _is_zero(following[1])
    )
    return len(cells) == 1 and not is_of_triangle


def _has_values(row: list[str]) -> bool:
    """Whether most cells after the first are numbers or blank."""
    return 2 * sum(map(_is_value, row[1:FIRST_ROWS])) > len(row[1:FIRST_ROWS])


def _is_value(cell: str) -> bool:
    return cell in NO_EDGE or looks_numeric(cell)


def _is_number(cell: str) -> bool:
    return cell != "" and _is_value(cell)


def _is_zero(cell: str) -> bool:
    return cell in NO_EDGE or bool(_ZERO.fullmatch(cell))


def _filled(cells: list[str]) -> list[str]:
    """Without the blanks at its end."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=1)]


def _are_integer_labels(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(map(INTEGER.fullmatch, cells))


def _diagonal(rows: Sequence[list[str]]) -> list[str]:
    return [row[i] if i < len(row) else "?" for i, row in enumerate(rows)]


def _has_zeros(rows: list[list[str]]) -> bool:
    """Whether its diagonal has only zeros and blanks."""
    return all(map(_is_zero, _diagonal(rows)))


def _looks_like_distances(rows: list[list[str]]) -> bool:
    """Whether these first rows are those of a square or a triangle, with zeros on its diagonal.

    The first row may be a header that was not known as one. One more may hold totals or a typo. A
    symmetric square may have any diagonal.
    """
    corner = [tuple(row[: len(rows)]) for row in rows]
    if len(rows) > 2 and corner == list(zip(*corner, strict=False)):
        return True
    is_sound = [
        _is_zero(cell) and all(map(_is_value, row[:FIRST_ROWS]))
        for row, cell in zip(rows, _diagonal(rows), strict=True)
    ]
    if sum(is_sound) < 3 or is_sound[1:].count(False) > 1:
        return False
    filled = max(len(_filled(row)) for row in rows)
    is_square = abs(filled - len(rows)) <= 1 or max(map(len, rows)) == len(rows)
    may_go_on = len(rows) >= FIRST_ROWS - 1
    return is_square or may_go_on
