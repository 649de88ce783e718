"""How a table of text is laid out: its delimiter, its header, and its ids or its matrix."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

from .._core.coordinates import AXES, is_line
from .._core.errors import Hint
from .._core.ids import INTEGER
from .cells import looks_numeric
from .files import LONGEST_LINE, File, extension, listed, shown
from .table import NAME_COLUMNS, Finder, at_positions, usual_ends, usual_id

DELIMITERS = "\t", ";", ",", "|", " "  # the last stands for any run of white space
HEAD = 200  # lines that are looked at
TITLE = 10  # rows that may stand above the header
PAST_THE_END = 2**62  # the number of a line
#: A cell among spaces. NetworkX writes tuples as ids, and ends a line with a dictionary.
WORD = re.compile(r'\([^{]*?, [^{]*?\)(?!\S)|\{.*\}|"(?:[^"]|"")*+"|\S+')
POINTS_ARE_NO_EDGES = (
    "these look like the coordinates of points, and a graph needs edges or their distances"
)
SAY_HEADER = Hint("header", True, False, of="read_graph")


class Row(NamedTuple):
    line: int  # the first that it has
    cells: list[str]
    is_remark: bool = False  # it begins as a comment does


class Layout(NamedTuple):
    delimiter: str
    names: list[str]  # "" where a column has none
    ids: tuple[int, ...]  # none in a table of lines
    has_header: bool
    comments: list[str]  # above the rows
    rows: list[Row]  # the first ones

    @property
    def skip(self) -> int:
        """The lines above its rows."""
        return self.rows[0].line - 1 if self.rows else PAST_THE_END


def rows_in(
    lines: Iterator[tuple[int, str]], delimiter: str, *, strict: bool = False
) -> Iterator[Row]:
    """The rows of these numbered lines, empty ones too. A quoted cell may take several lines."""
    for number, line in lines:
        line = line.strip("\ufeff\x1a")  # joined files have byte-order marks, and DOS has an end
        if delimiter == " ":
            words = WORD.findall(line.partition(" # ")[0])
            cells = [x[1:-1].replace('""', '"') if x[0] == x[-1] == '"' else x for x in words]
        elif '"' not in line or line.startswith(("# ", "% ")):
            cells = list(map(str.strip, line.split(delimiter)))
        else:
            cells = _with_quotes(chain([line], (more for _, more in lines)), delimiter, strict)
            # White space counts only within quotes, and never around a number.
            cells = [
                x if f'"{x}"' in line and not looks_numeric(x.strip()) else x.strip() for x in cells
            ]
        yield Row(number, cells or [""], line.lstrip().startswith(("#", "%")))


def _with_quotes(lines: Iterable[str], delimiter: str, strict: bool) -> list[str]:
    usual = csv.field_size_limit(LONGEST_LINE)  # which holds for the whole process
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict))
    finally:
        csv.field_size_limit(usual)


def split(row: str, delimiter: str) -> list[str]:
    return next(rows_in(iter([(0, row)]), delimiter)).cells


class Head:
    """The start of a text: its comments, and its first rows as each delimiter would cut them."""

    def __init__(self, file: File, count: int = HEAD) -> None:
        lines = enumerate(file.lines(""), 1)
        self.comments: list[str] = []
        delimiters: Sequence[str] = DELIMITERS
        first: list[tuple[int, str]] = []
        for number, line in lines:
            if declared := re.fullmatch(r"sep=(.)[\r\n]*", line):  # Excel's
                delimiters = [declared[1]]
            elif line.lstrip().startswith(("#", "%")):
                self.comments.append(line.strip())
            elif line.strip():
                first = [(number, line), *islice(lines, count)]
                break
        self.rows = {
            delimiter: [row for row in rows_in(iter(first), delimiter) if any(row.cells)]
            for delimiter in delimiters
        }


def find_layout(
    file: File, find: Finder, header: bool | None, positions: Sequence[str | int] = ()
) -> Layout:
    """Find a table's layout. `find` knows the id columns by name, or `positions` gives them."""
    head = Head(file)
    delimiter = min(head.rows, key=lambda each: _misfits(head.rows[each]))
    rows = head.rows[delimiter]
    width = _usual_width(rows) or 2
    headers = [(row.cells, i + 1) for i, row in enumerate(rows[: TITLE + 1])]
    headers += [(split(line.lstrip("#%"), delimiter), 0) for line in head.comments[-1:]]
    for names, below in headers if header is not False else ():
        is_row = header is None and all(map(looks_numeric, names)) and not counts_up(names)
        ids = None if is_row else find(names)
        widths = [len(row.cells) for row in rows[below:][:20]] or [len(names)]
        # The words of "Roads from A to B" would not fit the rows below.
        if ids and (len(names) in widths or (delimiter != " " and max(widths) > max(ids))):
            for line, cells, _ in rows[: max(below - 1, 0)]:
                if sum(map(bool, cells)) >= sum(map(bool, names)):
                    file.warn(
                        f"skipped {shown(delimiter.join(cells))}, which stands above the header",
                        line,
                    )
            return Layout(delimiter, names, ids, True, head.comments, rows[below:])
    if not rows and not head.comments:
        raise file.error("the file is empty")
    layout = Layout(delimiter, [""] * width, (0, 1), False, head.comments, rows)
    return _by_shape(file, layout, find, header, positions) if rows else layout


def _usual_width(rows: list[Row]) -> int:
    widths = [len(row.cells) for row in rows if not row.is_remark]
    return widths[len(widths) // 2] if widths else 0


def _misfits(rows: list[Row]) -> tuple[float, bool]:
    """How badly a delimiter cuts these rows. "1 2 3,5" is three numbers, and "(1, 2)" one id."""
    width = _usual_width(rows)
    misfits = [len(row.cells) != width or width < 2 for row in rows if not row.is_remark]
    return sum(misfits) / max(len(misfits), 1), all(
        re.match(r"\d+\s|\([^)]*$", row.cells[0]) for row in rows
    )


def _by_shape(
    file: File, bare: Layout, find: Finder, header: bool | None, positions: Sequence[str | int]
) -> Layout:
    """The layout of a table that has no header, or one whose names say nothing of ids."""
    rows, width = bare.rows, len(bare.names)
    first = next((i for i, (_, x, _) in enumerate(rows) if len(x) == width and any(x[1:] or x)), 0)
    (line, names, _), below = rows[first], rows[first + 1 :]
    if width > 3 and names[-1].startswith("{") and bare.delimiter == " ":
        raise file.error(
            f"the two ends of {shown(' '.join(names))} cannot be told, since names have spaces: "
            "write it with another delimiter, as in write_edgelist(G, FILE, delimiter=';')"
        )
    ids = at_positions(positions, width)
    is_indexed = not names[0] and width > 2 and counts_up(names[1:])  # as pandas writes it
    has_lines = not any(map(is_line, names)) and any(
        map(is_line, chain(*(x.cells for x in below[:20])))
    )
    if header is None:
        header = is_indexed or has_lines or _may_be_header(file, rows[first:], bare.delimiter)
        is_title = [not looks_numeric(re.split(r"[\s,;|]", x.cells[0])[0]) for x in rows]
        if (
            not header and all(is_title[:first]) and not any(is_title[first:])
        ):  # words above numbers
            for title in rows[:first]:
                file.warn(
                    f"skipped {shown(bare.delimiter.join(title.cells))} as a title", title.line
                )
            bare = bare._replace(rows=rows[first:])
    if header and find is usual_ends:
        are_numbers = below and all(looks_numeric(x) for row in below for x in row.cells)
        if has_lines or is_indexed:
            ids = () if has_lines else (1, 2)
        elif counts_up(names) or (width == 2 and are_numbers):
            ids = 0, 1
    if header and ids is not None:
        return bare._replace(names=names, ids=ids, has_header=True, rows=below)
    if not header and (ids or not positions):
        if width < 2:
            raise file.error(f"an edge needs two ids, not {shown(names[0])}", line)
        return bare._replace(ids=ids or (0, 1))
    problem = "cannot tell which columns hold the ids"
    if find is usual_id:
        raise file.error(f'{problem}; call one of these "id": {listed(names)}', line)
    if are_points(names):
        problem = f"{POINTS_ARE_NO_EDGES}; {problem}"
    advice = "name two of these, or say that there is no header"
    raise file.error(f"{problem}; {advice}: {listed(names)}", line, NAME_COLUMNS)


def _may_be_header(file: File, rows: list[Row], delimiter: str) -> bool:
    """Whether the first row is words above numbers, or above words except in an edge list."""
    first, *below = (row.cells for row in rows if not row.is_remark or row is rows[0])
    if len(first) > 1 and all(map(looks_numeric, first[:2])):
        return False
    if delimiter not in " \t" or extension(file.path) in (".csv", ".tsv"):
        return not any(map(looks_numeric, first))
    return len(below) > 1 and any(
        cell
        and not looks_numeric(cell)
        and all(i < len(row) and looks_numeric(row[i]) for row in below)
        for i, cell in enumerate(first)
    )


def counts_up(cells: Sequence[str], start: int = 0) -> bool:
    return len(cells) > 1 and list(cells) == [str(start + i) for i in range(len(cells))]


def are_points(names: Sequence[str]) -> bool:
    """Whether two of these columns are called as coordinates are."""
    found = {name.lower() for name in names}
    return any(found >= set(axes) for axes in AXES)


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
