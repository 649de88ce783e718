"""The rows of a CSV file, a TSV file or a plain edge list, still as text."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ...reading import BATCH
from ...table.cells import looks_numeric
from ...table.layout import Layout
from ...table.records import long_cells, records, split
from ...text import BATCH_BYTES, LineEnds, Text, shown

ADJACENCY_LIST = ". An adjacency list is not read: convert it with networkx.read_adjlist"


class CellColumns(NamedTuple):
    """Some rows, cut into cells."""

    lines: Sequence[int]
    columns: Sequence[Sequence[str]]

    def cut(self) -> "CellColumns":
        return self


class NumberRows(NamedTuple):
    """Whole rows, all of whose cells are digits, points and minus signs.

    They need no CSV parser. NumPy reads them, about ten times as fast.
    """

    lines: range
    text: str
    delimiter: str

    def cut(self) -> CellColumns:
        cells = self.text.replace("\n", self.delimiter).split(self.delimiter)[:-1]
        width = len(cells) // len(self.lines)
        return CellColumns(self.lines, [cells[i::width] for i in range(width)])


class TextTable:
    def __init__(self, text: Text, layout: Layout) -> None:
        self.text, self.layout = text, layout
        names = [name for name in layout.names if name]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise text.error(f"two columns are called {twice!r}", layout.skip)

    def batches(self) -> Iterator[CellColumns]:
        return (piece.cut() for piece in self.pieces())

    def pieces(self) -> Iterator[NumberRows | CellColumns]:
        """The rows, in pieces. The CSV parser begins at the first chunk that needs it."""
        done = self.layout.skip  # lines
        for first, chunk in self.text.chunks():
            above = done + 1 - first  # lines of this chunk that stand above the rows
            body = "".join(chunk.split("\n", above)[above:]) if above else chunk
            lines = range(done + 1, done + 1 + body.count("\n"))
            if not lines:
                continue
            if self._has_only_numbers(body):
                yield NumberRows(lines, body, self.layout.delimiter)
            elif columns := self._plain_columns(body):
                step = max(min(BATCH, BATCH_BYTES * len(lines) // len(body)), 1)
                for start in range(0, len(lines), step):
                    rows = slice(start, start + step)
                    yield CellColumns(lines[rows], [column[rows] for column in columns])
            else:
                yield from self._parsed(done)
                return
            done += len(lines)

    def _plain_columns(self, body: str) -> list[list[str]] | None:
        """The columns, unless a line has quotes or is no whole row. This needs no CSV parser."""
        delimiter, names = self.layout.delimiter, self.layout.names
        if delimiter == " " or '"' in body:
            return None
        if {line.count(delimiter) for line in body.split("\n")[:-1]} != {len(names) - 1}:
            return None
        cells = list(map(str.strip, body.replace("\n", delimiter).split(delimiter)[:-1]))
        columns = [cells[i :: len(names)] for i in range(len(names))]
        for i in self.layout.ids or (0,):
            if "" in columns[i] or names[i] in columns[i]:  # an empty row, or the header again
                return None
        may_have_comments = any(cell.startswith(("#", "%")) for cell in columns[0])
        return None if may_have_comments else columns

    def _has_only_numbers(self, body: str) -> bool:
        delimiter, names = self.layout.delimiter, self.layout.names
        without_numbers = body.encode().translate(None, b"-.0123456789")
        skeleton = f"{delimiter * (len(names) - 1)}\n".encode() * body.count("\n")
        has_empty_cell = "\n\n" in "\n" + body.replace(delimiter, "\n")
        may_repeat_header = looks_numeric(names[0])
        return without_numbers == skeleton and not has_empty_cell and not may_repeat_header

    def _parsed(self, skip: int) -> Iterator[CellColumns]:
        rows = self._checked_rows(skip)
        while True:
            numbers, found, size = [], [], 0
            with long_cells():
                for number, row in islice(rows, BATCH):
                    numbers.append(number)
                    found.append(row)
                    size += len("".join(row))
                    if size > BATCH_BYTES:
                        break
            if not found:
                return
            yield CellColumns(numbers, list(zip(*found, strict=True)))

    def _checked_rows(self, skip: int) -> Iterator[tuple[int, list[str]]]:
        layout = self.layout
        names, ids, width = layout.names, layout.ids, len(layout.names)
        least = max(i + 1 for i, name in enumerate(names) if name) if layout.has_header else width
        for line, row, raw in self._rows(skip):
            if not any(row) or row == names:  # a header again, where files were joined
                continue
            if row[0].startswith(("#", "%")) and self._is_comment(row, raw, line):
                continue
            if len(row) != width:
                if len(row) < least or any(row[width:]):
                    problem = (
                        f"expected {width} cells, but there are {len(row)}: the file is cut "
                        "short, or a cell lacks its quotes"
                    )
                    advice = "" if layout.has_header else ADJACENCY_LIST
                    raise self.text.error(problem + advice, line)
                row = (row + [""] * width)[:width]
            if ids and not (row[ids[0]] and row[ids[-1]]):
                raise self.text.error("an id is missing", line)
            yield line, row

    def _is_comment(self, row: list[str], raw: str, line: int) -> bool:
        """Whether a line that begins with # or % is a comment, and not a row with such an id."""
        layout = self.layout
        if len(row) != len(layout.names) or not layout.has_header:
            return True
        if raw.startswith('"') or row[0].partition(" ")[0] not in ("#", "%", "#%"):
            return False
        is_comment = layout.has_numbers or layout.delimiter == " "
        if is_comment:
            self.text.warn(
                f"lines that begin with {shown(row[0][0])} are skipped as comments", line
            )
        return is_comment

    def _rows(self, skip: int) -> Iterator[tuple[int, list[str], str]]:
        """Each row's number, its cells, and its first line."""
        delimiter, raw = self.layout.delimiter, []
        lines = islice(self.text.lines(), skip, None)
        if delimiter == " ":
            for number, line in enumerate(lines, skip + 1):
                yield number, split(line, " "), line
            return

        def noted() -> Iterator[str]:
            for line in lines:
                raw.append(line)
                yield line

        number, line_ends = skip + 1, LineEnds(self.text)
        try:
            for row in records(noted(), delimiter, strict=True):
                cells = list(map(str.strip, row))
                if cells != row:
                    cells = self._as_quoted(row, "".join(raw))
                if len(raw) > 1:
                    whole = line_ends.restored(row, number)
                    cells = [b if a == c else c for a, b, c in zip(row, whole, cells, strict=True)]
                yield number, cells, raw[0]
                number += len(raw)
                raw.clear()
        except csv.Error as error:
            raise self.text.error(
                f"a quoted cell does not end where it should, or the file is cut short ({error})",
                number,
            ) from None

    def _as_quoted(self, row: list[str], raw: str) -> list[str]:
        """The cells, stripped unless they were quoted. A number that is no id always is."""
        return [
            cell
            if '"{}"'.format(cell.replace('"', '""')) in raw
            and (i in self.layout.ids or not looks_numeric(cell.strip()))
            else cell.strip()
            for i, cell in enumerate(row)
        ]
