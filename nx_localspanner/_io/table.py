"""The rows of a CSV file, a TSV file or a plain edge list, still as text."""

import csv
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from .layout import Layout, split
from .text import LONGEST_LINE, Text

BATCH = 20_000


class Cells(NamedTuple):
    lines: tuple[int, ...]
    columns: list[tuple[str, ...]]


class Table:
    def __init__(self, text: Text, layout: Layout) -> None:
        self.text, self.layout = text, layout
        names = [name for name in layout.names if name]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise text.error(f"two columns are called {twice!r}", layout.skip)

    def batches(self) -> Iterator[Cells]:
        rows = self._checked_rows()
        while True:
            usual = csv.field_size_limit(LONGEST_LINE)  # it is process-wide, so it goes back
            try:
                batch = list(islice(rows, BATCH))
            finally:
                csv.field_size_limit(usual)
            if not batch:
                return
            lines, cells = zip(*batch, strict=True)
            yield Cells(lines, list(zip(*cells, strict=True)))

    def _checked_rows(self) -> Iterator[tuple[int, list[str]]]:
        layout = self.layout
        names, width = layout.names, len(layout.names)
        least = max(i + 1 for i, name in enumerate(names) if name) if layout.has_header else width
        first, last = layout.ids[0], layout.ids[-1]
        for line, row in self._rows():
            if not any(row) or row == names:  # a header again, where files were joined
                continue
            if row[0].startswith(("#", "%")) and (
                len(row) != width or not layout.has_header or row[0].partition(" ")[0] in "#%"
            ):
                continue
            if len(row) != width:
                if len(row) < least or any(row[width:]):
                    raise self.text.error(
                        f"expected {width} cells, but there are {len(row)}: the file is cut "
                        "short, or a cell lacks its quotes",
                        line,
                    )
                row = (row + [""] * width)[:width]
            if not (row[first] and row[last]):
                raise self.text.error("an id is missing", line)
            yield line, row

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        skip, delimiter = self.layout.skip, self.layout.delimiter
        lines = islice(self.text.lines(), skip, None)
        if delimiter == " ":
            for number, line in enumerate(lines, skip + 1):
                yield number, split(line, " ")
            return
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        number = skip + 1
        try:
            for row in reader:
                yield number, list(map(str.strip, row))
                number = skip + reader.line_num + 1
        except csv.Error as error:
            raise self.text.error(
                f"a quoted cell does not end where it should, or the file is cut short ({error})",
                number,
            ) from None
