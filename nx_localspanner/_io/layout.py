"""How a table is laid out: its delimiter, its header, and which columns hold the ids."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from .cells import looks_numeric
from .text import Text, extension, shown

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

#: Gives the positions of the id columns among these names, if it knows them.
Finder: TypeAlias = Callable[[list[str]], tuple[int, ...] | None]


class Layout(NamedTuple):
    delimiter: str
    names: list[str]  # "" where a column has none
    ids: tuple[int, ...]
    skip: int  # the lines before the first row
    comments: list[str]  # those among them
    has_header: bool


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def position(name: str, names: Sequence[str]) -> int | None:
    """Where the name stands: exactly, or else just once but for case and punctuation."""
    if name in names:
        return names.index(name)
    alike = [i for i, other in enumerate(names) if squeezed(other) == squeezed(name) != ""]
    return alike[0] if len(alike) == 1 else None


def named_ends(wanted: tuple[str, str]) -> Finder:
    def find(names: list[str]) -> tuple[int, ...] | None:
        tail, head = (position(name, names) for name in wanted)
        return None if tail is None or head is None else (tail, head)

    return find


def usual_ends(names: list[str]) -> tuple[int, ...] | None:
    """The leftmost two columns that have usual names for an edge's ends."""
    where = {squeezed(name): i for i, name in reversed(list(enumerate(names)))}
    found = [
        (where[tail + ending], where[head + ending])
        for tail, head in ENDS
        for ending in ENDINGS
        if tail + ending in where and head + ending in where
    ]
    return min(found, key=sum, default=None)


def usual_id(names: list[str]) -> tuple[int, ...] | None:
    found = (position(name, names) for name in VERTEX_IDS)
    return next(((i,) for i in found if i is not None), None)


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells. NetworkX ends a line with a dictionary, which is one cell."""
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


def find_layout(text: Text, find: Finder, header: bool | None, hint: str) -> Layout:
    """`hint` tells the user how to name the id columns."""
    head = list(enumerate(islice(text.lines(), HEAD), 1))
    delimiters: Sequence[str] = DELIMITERS
    if head and (declared := re.fullmatch(r"sep=(.)\n", head[0][1])):  # Excel's convention
        delimiters, head = [declared[1]], head[1:]
    head = [(number, line) for number, line in head if line.strip(' \t\n,;|"')]
    rows = [(number, line) for number, line in head if line.lstrip()[0] not in "#%"]

    def above(first: int) -> list[str]:
        return [line for number, line in head if number < first and (number, line) not in rows]

    for number, line in _possible_headers(head, rows) if header is not False else ():
        below = [other for later, other in rows if later > number]
        for delimiter in _by_fit(delimiters, below or [line], line):
            names = split(line.lstrip("#%") if (number, line) not in rows else line, delimiter)
            is_table = len(names) > 1 or all(len(split(row, ",")) == 1 for row in below)
            if is_table and (ids := find(names)) and _heads(names, below, delimiter, ids):
                _check_titles(text, [row for row in rows if row[0] < number], delimiter, names)
                return Layout(delimiter, names, ids, number, above(number), True)
    if not rows:
        if not head:
            raise text.error("the file is empty")
        return Layout(" ", ["", ""], (0, 1), head[-1][0], above(HEAD + 1), False)

    [delimiter, *_] = _by_fit(delimiters, [line for _, line in rows], None)
    cells = [split(line, delimiter) for _, line in rows]
    width = len(cells[len(cells) // 2])
    first = next(i for i, row in enumerate(cells) if len(row) == width and any(row[1:] or row))
    if header or (header is None and _may_be_header(text, cells[first:], delimiter)):
        listed = ", ".join(map(shown, cells[first][:40]))
        raise text.error(
            f"cannot tell which columns hold the ids; {hint}: {listed}", rows[first][0]
        )
    if width < 2:
        raise text.error(f"an edge needs two ids, not {shown(rows[first][1])}", rows[first][0])
    numbered = [looks_numeric(re.split(r"[\s,;|]", line.strip())[0]) for _, line in rows]
    if header is False or any(numbered[:first]) or not all(numbered[first:]):
        first = 0  # only words above numbers can be told to be a title
    for number, line in rows[:first]:
        text.warn(f"skipped {shown(line)} as a title", number)
    start = rows[first][0]
    return Layout(delimiter, [""] * width, (0, 1), start - 1, above(start), False)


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
        spaced = all(len(words := row[0].split()) > 1 and words[0].isdecimal() for row in rows)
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
