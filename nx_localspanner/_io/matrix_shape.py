"""Whether a text is a matrix, and where its labels are, as far as its first rows tell."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from .table.cells import INTEGER, looks_numeric
from .table.layout import DELIMITERS, usual_ends
from .table.records import ends_within_quotes, split
from .text import Text

HEAD = 12  # rows that are looked at, and cells of each that must be numbers
MOST_LINES = 10**4  # of one row, so that a stray quote does not make a whole file one row
#: What stands in a cell for "no edge".
BLANKS = "", "-", "--", "\u2013", "\u2014", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"
_ZERO = re.compile(r"-?0*[.,]?0*([eE][-+]?\d+)?|-?\d([.,]\d*)?[eE]-(1[0-9]|0?[7-9])")  # or nearly


class MatrixShape(NamedTuple):
    delimiter: str
    first_line: int  # of the rows of numbers
    header: list[str] | None  # the columns' labels
    has_row_labels: bool
    titles: list[tuple[int, str]]  # the lines above it that are no comments, with their numbers
    #: The same labels stand above the columns and before the rows, so it is no table of edges.
    is_evident: bool
    #: It is about square, and is symmetric or has zeros on its diagonal.
    looks_like_distances: bool
    #: Its first row and column may be labels or distances. A symmetric matrix repeats either.
    is_ambiguous: bool


def matrix_lines(text: Text) -> Iterator[tuple[int, str]]:
    """The rows that are neither empty nor comments, each with the number of its first line."""
    lines = enumerate(text.lines(), 1)
    for number, line in lines:
        if re.search(r'[^\s,;|"]', line) and not re.match(r"\s*[#%]\s|sep=.$", line):
            if '"' in line and line.count('"') % 2 and ends_within_quotes(line):
                line += "".join(_until_quote_ends(lines))
            yield number, line[:-1]


def _until_quote_ends(lines: Iterator[tuple[int, str]]) -> Iterator[str]:
    for _, line in islice(lines, MOST_LINES):
        yield line
        if line.count('"') % 2:
            return


def matrix_shape(text: Text, header: bool | None = None) -> MatrixShape | None:
    """The text's layout as a matrix, or None if its rows are no numbers.

    `header` is what the user says of the first row.
    """
    lines = list(islice(matrix_lines(text), HEAD))
    delimiter = max(DELIMITERS, key=lambda each: _rows_of_numbers(lines, each))
    if not _rows_of_numbers(lines, delimiter):
        return None
    rows = [split(line, delimiter) for _, line in lines]
    above = _count_titles(rows)
    titles = [line for line in lines[:above] if not INTEGER.fullmatch(line[1].strip())]
    lines, rows = lines[above:], rows[above:]
    if not rows or (len(rows) > 1 and not _has_mostly_values(rows[1][1:HEAD])):
        return None

    labels = _labels_on_both_sides(rows)
    has_header = _has_header(rows, labels) if header is None else header
    body = rows[1:] if has_header else rows
    if not body:
        return None
    is_labelled = has_header and labels is not None
    if has_header and labels is None:
        labels, has_row_labels = _unlike_labels(rows[0], body)
    else:
        has_row_labels = is_labelled or _has_row_labels(body)
    names_ends = bool(rows[0][0] and usual_ends(rows[0]))
    return MatrixShape(
        delimiter,
        first_line=lines[int(has_header)][0],
        header=labels if has_header else None,
        has_row_labels=has_row_labels,
        titles=titles,
        is_evident=is_labelled and len(body) > 1 and not names_ends,
        looks_like_distances=_looks_like_distances([row[int(has_row_labels) :] for row in body]),
        is_ambiguous=header is None and _is_ambiguous(rows, has_header, has_row_labels),
    )


def _unlike_labels(first: list[str], body: list[list[str]]) -> tuple[list[str], bool]:
    """A header's labels that the rows do not repeat in order, and whether the rows have any."""
    labels = _without_blank_end(first)
    has_row_labels = _has_row_labels(body) or {row[0] for row in body} <= set(labels[1:])
    width = max(len(_without_blank_end(row)) for row in body)
    has_corner = not labels[0] or (has_row_labels and len(labels) >= width)
    return labels[1:] if has_corner else labels, has_row_labels


def _has_mostly_values(cells: list[str]) -> bool:
    return 2 * sum(map(_is_value, cells)) > len(cells) or not cells


def _is_value(cell: str) -> bool:
    return cell in BLANKS or looks_numeric(cell)


def _is_zero(cell: str) -> bool:
    return cell in BLANKS or bool(_ZERO.fullmatch(cell))


def _without_blank_end(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=1)]


def _rows_of_numbers(lines: list[tuple[int, str]], delimiter: str) -> int:
    """How many lines this delimiter cuts into a first cell and then numbers."""
    rows = (split(line, delimiter) for _, line in lines if delimiter in line)
    return sum(len(row) > 1 and _has_mostly_values(row[1:HEAD]) for row in rows)


def _count_titles(rows: list[list[str]]) -> int:
    """How many rows at the top hold a title, or the number of rows as in PHYLIP's files."""
    for i, (row, below) in enumerate(pairwise(rows)):
        filled, filled_below = _without_blank_end(row), _without_blank_end(below)
        if len(filled) > 1 or (_is_value(row[0]) and _is_value(below[0])):
            return i
        # A lower triangle without its diagonal has only a label in its first row.
        if len(filled_below) == 2 and not _is_zero(below[1]) and _is_value(below[1]):
            return i
    return max(len(rows) - 1, 0)


def _labels_on_both_sides(rows: list[list[str]]) -> list[str] | None:
    """The first row's labels, with or without a corner, if the rows below begin with them."""
    first, beginnings = _without_blank_end(rows[0]), [row[0] for row in rows[1:]]
    lacks_corner = len(rows) > 1 and len(_without_blank_end(rows[1])) == len(first) + 1
    labels = first if lacks_corner else first[1:]
    fits = all(len(_without_blank_end(row)) <= len(labels) + 1 for row in rows)
    is_repeated = bool(beginnings) and beginnings == labels[: len(beginnings)]
    is_retyped = not any(map(_is_value, labels)) and mostly_agree(labels, beginnings)
    return labels if fits and (is_repeated or is_retyped) and len(labels) > 1 else None


def mostly_agree(labels: list[str], others: list[str]) -> bool:
    """Whether most of the others stand in the same places among the labels."""
    return 2 * sum(a == b for a, b in zip(labels, others, strict=False)) > len(others)


def _has_header(rows: list[list[str]], labels: list[str] | None) -> bool:
    first = _without_blank_end(rows[0])
    if not all(map(_is_value, first[1:HEAD])):
        return True
    if labels is None:
        return _are_integer_labels(first if first[0] else first[1:]) and _is_header_by_zeros(rows)
    if len(labels) == len(first) or not _is_value(first[0]):  # no corner, or a word in it
        return True
    # The first row of a bare symmetric matrix equals its first column too.
    return not first[0] and (_are_integer_labels(labels) or not _has_blank_diagonal(rows))


def _is_header_by_zeros(rows: list[list[str]]) -> bool:
    """Whether the zeros of the diagonal begin only in the second row."""
    if len(rows) < 3 or _has_zero_diagonal(rows):
        return len(rows) > 2 and not rows[0][0] and {row[0] for row in rows[1:]} <= set(rows[0])
    return _has_zero_diagonal(rows[1:]) or {row[0] for row in rows[1:]} <= set(rows[0][1:])


def _has_row_labels(rows: list[list[str]]) -> bool:
    beginnings = [row[0] for row in rows]
    if not any(map(_is_value, beginnings)):
        return True
    if _are_integer_labels(beginnings):
        return not _has_zero_diagonal(rows) and _has_zero_diagonal([row[1:] for row in rows])
    return 2 * sum(map(_is_value, beginnings)) <= len(rows)


def _is_ambiguous(rows: list[list[str]], has_header: bool, has_row_labels: bool) -> bool:
    """Whether a first row of numbers, after a corner that is none, may be labels or distances."""
    corner, *numbers = _without_blank_end(rows[0])
    if (corner and _is_value(corner)) or not numbers or not all(map(_is_value, numbers[:HEAD])):
        return False
    if not has_header:
        return not has_row_labels and not _has_blank_diagonal(rows)
    counts_up = any(numbers == [str(i + x) for i in range(len(numbers))] for x in (0, 1))
    return not counts_up and (_has_blank_diagonal(rows) or not _are_integer_labels(numbers))


def _are_integer_labels(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and all(map(INTEGER.fullmatch, cells))


def _diagonal(rows: Sequence[list[str]]) -> list[str]:
    return [row[i] if i < len(row) else "?" for i, row in enumerate(rows)]


def _has_zero_diagonal(rows: list[list[str]]) -> bool:
    return all(map(_is_zero, _diagonal(rows)))


def _has_blank_diagonal(rows: list[list[str]]) -> bool:
    return not any(_diagonal(rows))


def _looks_like_distances(rows: list[list[str]]) -> bool:
    """Whether these first rows are those of a square or a triangle, with zeros on its diagonal.

    The first row may be a header that was not known as one. One more may hold totals or a typo. A
    symmetric square may have any diagonal.
    """
    corner = [tuple(row[: len(rows)]) for row in rows]
    if len(rows) > 2 and corner == list(zip(*corner, strict=False)):
        return True
    is_sound = [
        _is_zero(cell) and all(map(_is_value, row[:HEAD]))
        for row, cell in zip(rows, _diagonal(rows), strict=True)
    ]
    if sum(is_sound) < 3 or is_sound[1:].count(False) > 1:
        return False
    filled = max(len(_without_blank_end(row)) for row in rows)
    is_square = abs(filled - len(rows)) <= 1 or max(map(len, rows)) == len(rows)
    may_go_on = len(rows) >= HEAD - 1
    return is_square or may_go_on
