"""The rows of a CSV file, a TSV file or a plain edge list, still as text."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ..reading import BATCH
from ..text import LONGEST_LINE, Text, shown
from .cells import looks_numeric
from .layout import Layout, split

ADJACENCY_LIST = ". An adjacency list is not read: convert it with networkx.read_adjlist"


class Cells(NamedTuple):
    lines: Sequence[int]
    columns: Sequence[Sequence[str]]

    def cut(self) -> "Cells":
        return self


class Bare(NamedTuple):
    """Whole rows, all of whose cells are digits, points and minus signs."""

    lines: range
    text: str
    delimiter: str

    def cut(self) -> Cells:
        cells = self.text.replace("\n", self.delimiter).split(self.delimiter)[:-1]
        width = len(cells) // len(self.lines)
        return Cells(self.lines, [cells[i::width] for i in range(width)])


class Table:
    def __init__(self, text: Text, layout: Layout) -> None:
        self.text, self.layout = text, layout
        names = [name for name in layout.names if name]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise text.error(f"two columns are called {twice!r}", layout.skip)

    def batches(self) -> Iterator[Cells]:
        return (piece.cut() for piece in self.pieces())

    def pieces(self) -> Iterator[Bare | Cells]:
        """While its chunks hold nothing but bare numbers, they need no CSV parser."""
        skip, delimiter, width = self.layout.skip, self.layout.delimiter, len(self.layout.names)
        skeleton = f"{delimiter * (width - 1)}\n".encode()
        for first, chunk in self.text.chunks():
            body = (
                "".join(chunk.split("\n", above)[above:]) if (above := skip + 1 - first) else chunk
            )
            count, spaced = body.count("\n"), "\n" + body.replace(delimiter, "\n")
            if (
                body.encode().translate(None, b"-.0123456789") != skeleton * count
                or "\n\n" in spaced  # an empty cell
                or looks_numeric(self.layout.names[0])
            ):
                break
            if count:
                yield Bare(range(skip + 1, (skip := skip + count) + 1), body, delimiter)
        else:
            return
        rows = self._checked_rows(skip)
        while True:
            usual = csv.field_size_limit(LONGEST_LINE)  # it is process-wide, so it goes back
            try:
                batch = list(islice(rows, BATCH))
            finally:
                csv.field_size_limit(usual)
            if not batch:
                return
            numbers, found = zip(*batch, strict=True)
            yield Cells(numbers, list(zip(*found, strict=True)))

    def _checked_rows(self, skip: int) -> Iterator[tuple[int, list[str]]]:
        layout = self.layout
        names, width = layout.names, len(layout.names)
        least = max(i + 1 for i, name in enumerate(names) if name) if layout.has_header else width
        first, last = layout.ids[0], layout.ids[-1]
        for line, row in self._rows(skip):
            if not any(row) or row == names:  # a header again, where files were joined
                continue
            if row[0].startswith(("#", "%")) and self._is_comment(row, line):
                continue
            if len(row) != width:
                if len(row) < least or any(row[width:]):
                    raise self.text.error(
                        f"expected {width} cells, but there are {len(row)}: the file is cut "
                        "short, or a cell lacks its quotes"
                        + ADJACENCY_LIST
                        * (not layout.has_header),
                        line,
                    )
                row = (row + [""] * width)[:width]
            if not (row[first] and row[last]):
                raise self.text.error("an id is missing", line)
            yield line, row

    def _is_comment(self, row: list[str], line: int) -> bool:
        """Under a header, a line with the right number of cells is one only among numbers."""
        layout = self.layout
        if len(row) != len(layout.names) or not layout.has_header:
            return True
        if row[0].partition(" ")[0] not in "#%":
            return False
        is_comment = layout.has_numbers or layout.delimiter == " "
        if is_comment:
            self.text.warn(
                f"lines that begin with {shown(row[0][0])} are skipped as comments", line
            )
        return is_comment

    def _rows(self, skip: int) -> Iterator[tuple[int, list[str]]]:
        delimiter, raw = self.layout.delimiter, []
        lines = islice(self.text.lines(), skip, None)
        if delimiter == " ":
            for number, line in enumerate(lines, skip + 1):
                yield number, split(line, " ")
            return

        def noted() -> Iterator[str]:
            for line in lines:
                raw.append(line)
                yield line

        reader = csv.reader(noted(), delimiter=delimiter, skipinitialspace=True, strict=True)
        number = skip + 1
        try:
            for row in reader:
                cells = list(map(str.strip, row))
                yield number, cells if cells == row else self._as_quoted(row, "".join(raw))
                raw.clear()
                number = skip + reader.line_num + 1
        except csv.Error as error:
            raise self.text.error(
                f"a quoted cell does not end where it should, or the file is cut short ({error})",
                number,
            ) from None

    def _as_quoted(self, row: list[str], raw: str) -> list[str]:
        """White space is kept within quotes, except around a number that is no id."""
        return [
            cell
            if '"{}"'.format(cell.replace('"', '""')) in raw
            and (i in self.layout.ids or not looks_numeric(cell.strip()))
            else cell.strip()
            for i, cell in enumerate(row)
        ]
