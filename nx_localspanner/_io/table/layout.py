"""How a table is laid out: its delimiter, its header, and which columns hold the ids."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ..text import Text, extension, shown
from .cells import looks_numeric
from .doubts import counts_up, refuse_other_layouts

DELIMITERS = "\t", ";", ",", "|", " "  # the last stands for any run of white space
HEAD = 200  # lines that are looked at
TITLE = 10  # lines, not counting comments, that may stand above the header

ENDS = [
    *(("source", "target"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "trg")),
    *(("from", "to"), ("u", "v"), ("start", "end"), ("tail", "head"), ("init", "term")),
    *(("origin", "destination"), ("orig", "dest"), ("origin", "dest"), ("source", "destination")),
    *(("node1", "node2"), ("nodea", "nodeb"), ("vertex1", "vertex2"), ("id1", "id2")),
]
ENDINGS = "", "id", "node", "nodeid", "vertex"
VERTEX_IDS = "id", "osmid", "nodeid", "node", "vertexid", "vertex", "name"
#: A column's name for neo4j-admin's import: a property, its type, and any group of ids.
ADMIN_NAME = re.compile(r"(?P<name>.*?):(?P<type>[A-Za-z_]+)(\[])?(\((?P<group>.*)\))?(\{.*})?")
#: Two ids that are tuples, as NetworkX writes those of a grid.
TUPLES = re.compile(r"(\([^{]*?,[^{]*?\)) (\([^{]*,[^{]*\))( .*|)\s*")

#: Gives the positions of the id columns among these names, if it knows them.
Finder: TypeAlias = Callable[[list[str]], tuple[int, ...] | None]


class Layout(NamedTuple):
    delimiter: str
    names: list[str]  # "" where a column has none
    ids: tuple[int, ...]
    skip: int  # the lines before the first row
    comments: list[str]  # those among them
    has_header: bool
    has_numbers: bool = False  # its first row begins with one


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def position(name: str, names: Sequence[str]) -> int | None:
    """Where the name stands: exactly, or else just once but for case and punctuation."""
    if name in names:
        return names.index(name)
    alike = [i for i, other in enumerate(names) if squeezed(other) == squeezed(name) != ""]
    return alike[0] if len(alike) == 1 else None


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


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells. NetworkX ends a line with a dictionary, which is one cell."""
    if delimiter == " " and (found := TUPLES.fullmatch(line)):
        return [found[1], found[2], *split(f"- {found[3]}", " ")[1:]]
    if delimiter == " " and '"' not in line.partition("{")[0]:
        if " {" in line and line.rstrip().endswith("}"):
            before, _, after = line.partition(" {")
            return [*before.split(), "{" + after.strip()]
        return line.partition(" # ")[0].split()
    line = line.strip().replace("\t", " ") if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def find_layout(
    text: Text, find: Finder, header: bool | None, hint: str, positions: Sequence[str | int] = ()
) -> Layout:
    """`hint` tells the user how to name the id columns. `positions` may give them instead."""
    head = _head(text)
    delimiters: Sequence[str] = DELIMITERS
    if head and (declared := re.fullmatch(r"sep=(.)\n", head[0][1])):  # Excel's convention
        delimiters, head = [declared[1]], head[1:]
    rows = [(number, line) for number, line in head if not _is_comment(line)]
    if rows and all(TUPLES.fullmatch(line) and ", " in line for _, line in rows):
        delimiters = [" "]

    def above(first: int) -> list[str]:
        return [line for number, line in head if number < first and _is_comment(line)]

    def under(number: int, delimiter: str, names: list[str], ids: tuple[int, ...]) -> Layout:
        first = next((split(line, delimiter) for later, line in rows if later > number), [""])
        return Layout(delimiter, names, ids, number, above(number), True, looks_numeric(first[0]))

    for number, line in _possible_headers(head, rows) if header is not False else ():
        below = [other for later, other in rows if later > number]
        for delimiter in _by_fit(delimiters, below or [line], line):
            names = split(line.lstrip("#%") if _is_comment(line) else line, delimiter)
            is_table = len(names) > 1 or all(len(split(row, ",")) == 1 for row in below)
            is_row = header is None and all(map(looks_numeric, names)) and not counts_up(names)
            if (
                is_table
                and not is_row
                and (ids := find(names))
                and _heads(names, below, delimiter, ids)
            ):
                _check_titles(text, [row for row in rows if row[0] < number], delimiter, names)
                return under(number, delimiter, names, ids)
    if not rows:
        if not head:
            raise text.error("the file is empty")
        return Layout(" ", ["", ""], (0, 1), head[-1][0], above(head[-1][0] + 1), False)

    [delimiter, *_] = _by_fit(delimiters, [line for _, line in rows], None)
    cells = [split(line, delimiter) for _, line in rows]
    refuse_other_layouts(text, cells, rows[0][0])
    width = len(cells[len(cells) // 2])
    full = (i for i, row in enumerate(cells) if len(row) == width and any(row[1:] or row))
    first = next(full, 0)
    names, chosen = cells[first], at_positions(positions, width)
    is_indexed = not names[0] and width > 2 and counts_up(names[1:])
    if header or (
        header is None and (is_indexed or _may_be_header(text, cells[first:], delimiter))
    ):
        if find is usual_ends:
            chosen = _evident_ends(cells[first:], is_indexed)
        if chosen:
            return under(rows[first][0], delimiter, names, chosen)
    elif chosen or not positions:
        if width < 2:
            raise text.error(f"an edge needs two ids, not {shown(rows[first][1])}", rows[first][0])
        start = rows[_after_titles(text, rows, first, header)][0]
        return Layout(delimiter, [""] * width, chosen or (0, 1), start - 1, above(start), False)
    listed = ", ".join(map(shown, names[:40]))
    raise text.error(f"cannot tell which columns hold the ids; {hint}: {listed}", rows[first][0])


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in ("#", "%")


def _head(text: Text) -> list[tuple[int, str]]:
    """The first lines that are not empty. Of many comments it has the first, and the last."""
    head: list[tuple[int, str]] = []
    rows = 0
    for number, line in enumerate(text.lines(), 1):
        if line.strip(' \t\n,;|"') and line.strip():
            rows += not _is_comment(line)
            if len(head) > HEAD and _is_comment(line) and _is_comment(head[-1][1]):
                head.pop()
            head.append((number, line))
            if rows == HEAD:
                break
    return head


def _evident_ends(rows: list[list[str]], is_indexed: bool) -> tuple[int, int] | None:
    """Under a header of unknown names: pandas' own, or just two over columns of numbers."""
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


def _possible_headers(
    head: list[tuple[int, str]], rows: list[tuple[int, str]]
) -> Iterator[tuple[int, str]]:
    """The first rows, and then the comment just above them."""
    yield from rows[: TITLE + 1]
    yield from [row for row in head if not rows or row[0] < rows[0][0]][-1:]


def _by_fit(delimiters: Sequence[str], lines: list[str], header: str | None) -> list[str]:
    """Those first that cut the most lines into equally many cells. Ties keep the usual order."""

    def misfits(delimiter: str) -> tuple[int, bool]:
        rows = [split(line, delimiter) for line in lines]
        width = len(rows[len(rows) // 2] if header is None else split(header, delimiter))
        # "1 2 3,5" is three numbers, and not two cells around a comma.
        spaced = all(
            len(words := "".join(row[:1]).split()) > 1 and words[0].isdecimal() for row in rows
        )
        return sum(len(row) != width or width < 2 for row in rows), spaced

    return sorted(delimiters, key=misfits)


def _heads(names: list[str], below: list[str], delimiter: str, ids: tuple[int, ...]) -> bool:
    """False for a title such as "Roads from A to B", which only has the words of a header."""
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
    """Words above numbers are a header. So are words above words, except in a plain edge list."""
    first, *below = rows
    if len(first) > 1 and all(map(looks_numeric, first[:2])):
        return False
    if delimiter not in " \t" or extension(text.path) in (".csv", ".tsv"):
        return not any(map(looks_numeric, first))
    return len(below) > 1 and any(
        cell
        and not looks_numeric(cell)
        and all(looks_numeric("".join(row[i:][:1])) for row in below)
        for i, cell in enumerate(first)
    )
