"""How a table is laid out: its delimiter, its header, and which columns hold the ids."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ..._core.coordinates import is_line
from ..._core.hints import Hint
from ..._core.names import position, squeezed
from ..text import LONGEST_LINE, LineEnds, Text, extension, shown
from .cells import looks_numeric
from .other_layouts import POINTS, are_points, counts_up, refuse_names_with_spaces
from .records import TUPLES, ends_within_quotes, split

DELIMITERS = "\t", ";", ",", "|", " "  # the last stands for any run of white space
HEAD = 200  # lines that are looked at
TITLE = 10  # lines, not counting comments, that may stand above the header

ENDS = [
    *(("source", "target"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "trg")),
    *(("from", "to"), ("u", "v"), ("start", "end"), ("tail", "head"), ("init", "term")),
    *(("origin", "destination"), ("orig", "dest"), ("origin", "dest"), ("source", "destination")),
    *(("node1", "node2"), ("nodea", "nodeb"), ("vertex1", "vertex2"), ("id1", "id2")),
    ("anode", "bnode"),
]
ENDINGS = "", "id", "node", "nodeid", "vertex"
VERTEX_IDS = "id", "osmid", "nodeid", "node", "vertexid", "vertex", "name"
#: A column's name for neo4j-admin's import: a property, its type, and any group of ids.
ADMIN_NAME = re.compile(r"(?P<name>.*?):(?P<type>[A-Za-z_]+)(\[])?(\((?P<group>.*)\))?(\{.*})?")
NAME_COLUMNS = Hint("columns", of="read_graph")

#: Gives the positions of the id columns among these names, if it knows them.
Finder: TypeAlias = Callable[[list[str]], tuple[int, ...] | None]


class Layout(NamedTuple):
    delimiter: str
    names: list[str]  # "" where a column has none
    ids: tuple[int, ...]  # none in a table of lines
    skip: int  # the lines before the first row
    comments: list[str]  # those among them
    has_header: bool
    has_numbers: bool = False  # its first row begins with one


def named_ends(wanted: Sequence[str | int]) -> Finder:
    def find(names: list[str]) -> tuple[int, ...] | None:
        tail, head = (position(x, names) if isinstance(x, str) else None for x in wanted)
        return None if tail is None or head is None else (tail, head)

    return find


def at_positions(wanted: Sequence[str | int], width: int) -> tuple[int, ...] | None:
    """The columns, if both are given as positions from 1 that a row has."""
    found = tuple(int(x) - 1 for x in wanted if re.fullmatch("[1-9][0-9]{0,5}", str(x)))
    return found if len(set(found)) == 2 and max(found) < width else None


def usual_ends(names: list[str]) -> tuple[int, ...] | None:
    return next(iter(all_usual_ends(names)), None)


def all_usual_ends(names: list[str]) -> list[tuple[int, int]]:
    """The pairs of columns that have usual names for an edge's ends, leftmost first."""
    if all(typed := [_typed(names, "START_ID"), _typed(names, "END_ID")]):
        return [(typed[0][0], typed[1][0])]
    where = {squeezed(name): i for i, name in reversed(list(enumerate(names)))}
    found = [
        (where[tail + ending], where[head + ending])
        for tail, head in ENDS
        for ending in ENDINGS
        if tail + ending in where and head + ending in where
    ]
    return sorted(dict.fromkeys(found), key=sum)


def _typed(names: list[str], kind: str) -> list[int]:
    found = map(ADMIN_NAME.fullmatch, names)
    return [i for i, name in enumerate(found) if name and name["type"].upper() == kind]


def usual_id(names: list[str]) -> tuple[int, ...] | None:
    found = (*_typed(names, "ID"), *(position(name, names) for name in VERTEX_IDS))
    return next(((i,) for i in found if i is not None), None)


def find_layout(
    text: Text,
    find: Finder,
    header: bool | None,
    positions: Sequence[str | int] = (),
    *,
    may_have_lines: bool = False,
) -> Layout:
    """Find a table's layout. `find` knows the id columns by name, or `positions` gives them."""
    head = Head(text)
    named = None if header is False else _by_known_names(head, find, header)
    if named:
        return named
    if not head.rows:
        if not head.lines:
            raise text.error("the file is empty")
        last = head.lines[-1][0]
        return Layout(" ", ["", ""], (0, 1), last, head.comments_above(last + 1), False)
    return (may_have_lines and _by_lines(head)) or _by_shape(head, find, header, positions)


def find_lines(text: Text) -> Layout:
    """The layout of a table that is read by its column of lines, whatever ids it has."""
    if (layout := _by_lines(Head(text))) is None:
        raise text.error("it has no column of lines under a header, and so no lines to join")
    return layout


class Head:
    """The start of a table: its lines and, without the comments, its rows. Each has its number."""

    def __init__(self, text: Text) -> None:
        self.text, self.lines = text, _first_lines(text)
        self.delimiters: Sequence[str] = DELIMITERS
        if self.lines and (declared := re.fullmatch(r"sep=(.)\n", self.lines[0][1])):  # Excel's
            self.delimiters, self.lines = [declared[1]], self.lines[1:]
        self.rows = [(number, line) for number, line in self.lines if not _is_comment(line)]
        if self.rows and all(TUPLES.fullmatch(line) and ", " in line for _, line in self.rows):
            self.delimiters = [" "]

    def comments_above(self, first: int) -> list[str]:
        return [line for number, line in self.lines if number < first and _is_comment(line)]

    def rows_above(self, number: int) -> list[tuple[int, str]]:
        return [row for row in self.rows if row[0] < number]

    def rows_below(self, number: int) -> list[str]:
        return [line for later, line in self.rows if later > number]

    def possible_headers(self) -> Iterator[tuple[int, str]]:
        """The first rows, and then the comment just above them."""
        yield from self.rows[: TITLE + 1]
        yield from [x for x in self.lines if not self.rows or x[0] < self.rows[0][0]][-1:]

    def with_header(
        self, number: int, delimiter: str, names: list[str], ids: tuple[int, ...]
    ) -> Layout:
        last = number + dict(self.lines)[number].count("\n") - 1
        below = self.rows_below(number)
        has_numbers = bool(below) and looks_numeric(split(below[0], delimiter)[0])
        names = LineEnds(self.text).restored(names, number)
        return Layout(delimiter, names, ids, last, self.comments_above(number), True, has_numbers)


def _by_known_names(head: Head, find: Finder, header: bool | None) -> Layout | None:
    for number, line in head.possible_headers():
        below = head.rows_below(number)
        for delimiter in _by_fit(head.delimiters, below or [line], line):
            names = split(line.lstrip("#%") if _is_comment(line) else line, delimiter)
            is_table = len(names) > 1 or all(len(split(row, ",")) == 1 for row in below)
            is_row = header is None and all(map(looks_numeric, names)) and not counts_up(names)
            ids = find(names) if is_table and not is_row else None
            if ids and _heads(names, below, delimiter, ids):
                _check_titles(head.text, head.rows_above(number), delimiter, names)
                return head.with_header(number, delimiter, names, ids)
    return None


def _by_lines(head: Head) -> Layout | None:
    """The layout of a table that has a header above lines, as WKT or WKB."""
    for number, line in head.rows[: TITLE + 1]:
        below = head.rows_below(number)[:20]
        for delimiter in _by_fit(head.delimiters, below or [line], line):
            names, *rows = (split(row, delimiter) for row in (line, *below))
            if any(map(is_line, names)):
                return None
            is_full = any(names[1:] or names) and delimiter != " "
            if is_full and any(len(row) == len(names) and any(map(is_line, row)) for row in rows):
                _check_titles(head.text, head.rows_above(number), delimiter, names)
                return head.with_header(number, delimiter, names, ())
    return None


def _by_shape(
    head: Head, find: Finder, header: bool | None, positions: Sequence[str | int]
) -> Layout:
    """The layout of a table that has no header, or one whose names say nothing."""
    text, rows = head.text, head.rows
    [delimiter, *_] = _by_fit(head.delimiters, [line for _, line in rows], None)
    cells = [split(line, delimiter) for _, line in rows]
    refuse_names_with_spaces(text, cells)
    width = len(cells[len(cells) // 2])
    full = (i for i, row in enumerate(cells) if len(row) == width and any(row[1:] or row))
    first = next(full, 0)
    number, line = rows[first]
    names, chosen = cells[first], at_positions(positions, width)
    is_indexed = not names[0] and width > 2 and counts_up(names[1:])  # as pandas writes it
    has_header = header
    if header is None:
        has_header = is_indexed or _may_be_header(text, cells[first:], delimiter)
    if has_header:
        if find is usual_ends:
            chosen = _evident_ends(cells[first:], is_indexed)
        if chosen:
            return head.with_header(number, delimiter, names, chosen)
    elif chosen or not positions:
        if width < 2:
            raise text.error(f"an edge needs two ids, not {shown(line)}", number)
        start = rows[_after_titles(text, rows, first, header)][0]
        comments = head.comments_above(start)
        return Layout(delimiter, [""] * width, chosen or (0, 1), start - 1, comments, False)
    problem, listed = "cannot tell which columns hold the ids", ", ".join(map(shown, names[:40]))
    if find is usual_id:
        raise text.error(f'{problem}; call one of these "id": {listed}', number)
    if are_points(names):
        problem = f"{POINTS}; {problem}"
    advice = "name two of these, or say that there is no header"
    raise text.error(f"{problem}; {advice}: {listed}", number, NAME_COLUMNS)


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in ("#", "%")


def _first_lines(text: Text) -> list[tuple[int, str]]:
    """The first lines that are not empty. Of many comments it has the first, and the last."""
    head: list[tuple[int, str]] = []
    rows = 0
    for number, line in _whole_rows(text):
        if line.strip(' \t\n,;|"') and line.strip():
            rows += not _is_comment(line)
            if len(head) > HEAD and _is_comment(line) and _is_comment(head[-1][1]):
                head.pop()
            head.append((number, line))
            if rows == HEAD:
                break
    return head


def _whole_rows(text: Text) -> Iterator[tuple[int, str]]:
    """Lines with their numbers. Those that a quoted cell spans are joined into one."""
    lines = enumerate(text.lines(), 1)
    has_rows = False  # after which # and % may also begin an id
    for number, line in lines:
        has_rows = has_rows or not _is_comment(line)
        if not has_rows or not ends_within_quotes(line):
            yield number, line
            continue
        parts, size = [line], len(line)
        for _, part in lines:
            parts.append(part)
            size += len(part)
            is_closed = '"' in part and not ends_within_quotes(f'"{part}')
            if is_closed or size > LONGEST_LINE:
                break
        if ends_within_quotes(row := "".join(parts)):  # the reader of rows will name the fault
            yield from enumerate(parts, number)
        else:
            yield number, row


def _evident_ends(rows: list[list[str]], is_indexed: bool) -> tuple[int, int] | None:
    """The columns of ids under unknown names: pandas' own, or just two over numbers."""
    names, *below = rows
    if is_indexed:
        return 1, 2
    are_numbers = len(names) == 2 and below and all(all(map(looks_numeric, row)) for row in below)
    return (0, 1) if are_numbers or counts_up(names) else None


def _after_titles(text: Text, rows: list[tuple[int, str]], first: int, header: bool | None) -> int:
    """The first row that is data. Only words above numbers can be told to be a title."""
    numbered = [looks_numeric(re.split(r"[\s,;|]", line.strip())[0]) for _, line in rows]
    if header is False or any(numbered[:first]) or not all(numbered[first:]):
        return 0
    for number, line in rows[:first]:
        text.warn(f"skipped {shown(line)} as a title", number)
    return first


def _by_fit(delimiters: Sequence[str], lines: list[str], header: str | None) -> list[str]:
    """The delimiters, those first that cut the most lines into equally many cells."""

    def misfits(delimiter: str) -> tuple[int, bool]:
        rows = [split(line, delimiter) for line in lines]
        width = len(rows[len(rows) // 2] if header is None else split(header, delimiter))
        # "1 2 3,5" is three numbers, and not two cells around a comma.
        first_cells = (row[0].split() if row else [] for row in rows)
        spaced = all(len(words) > 1 and words[0].isdecimal() for words in first_cells)
        return sum(len(row) != width or width < 2 for row in rows), spaced

    return sorted(delimiters, key=misfits)


def _heads(names: list[str], below: list[str], delimiter: str, ids: tuple[int, ...]) -> bool:
    """Whether the names fit the rows below, as those of "Roads from A to B" would not."""
    if not below:
        return True
    widths = [len(split(line, delimiter)) for line in below[:20]]
    return len(names) in widths or (delimiter != " " and max(widths) > max(ids))


def _check_titles(
    text: Text, rows: list[tuple[int, str]], delimiter: str, names: list[str]
) -> None:
    for number, line in rows:
        if sum(map(bool, split(line, delimiter))) >= sum(map(bool, names)):
            text.warn(f"skipped {shown(line)}, which stands above the header", number)


def _may_be_header(text: Text, rows: list[list[str]], delimiter: str) -> bool:
    """Whether the first row is words above numbers, or above words except in an edge list."""
    first, *below = rows
    if len(first) > 1 and all(map(looks_numeric, first[:2])):
        return False
    if delimiter not in " \t" or extension(text.path) in (".csv", ".tsv"):
        return not any(map(looks_numeric, first))
    return len(below) > 1 and any(
        cell
        and not looks_numeric(cell)
        and all(i < len(row) and looks_numeric(row[i]) for row in below)
        for i, cell in enumerate(first)
    )
