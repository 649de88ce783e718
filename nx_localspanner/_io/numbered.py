"""The base of the formats whose vertices are 1 to n and whose lines are numbers."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._graph.source import Batch
from .reading import FileReader
from .text import Text, shown

MOST = 2**30 - 1  # vertices, or edges
MOST_ISOLATED = 1_000_000  # vertices beyond two for each edge
BATCH = 100_000


class Numbered(FileReader):
    """Reads a header of sizes, and trusts it only as far as the lines that follow bear it out."""

    lowest = 1  # vertex
    numbered: int
    comment: str
    count: int | None

    def __init__(self, text: Text) -> None:
        self.text = text
        self.start, self.header = _header(text, self.comment)

    def announce(self, sizes: list[str]) -> None:
        if len(sizes) != 2 or not all(re.fullmatch("[0-9]{1,100}", size) for size in sizes):
            raise self.bad_header("it does not give the numbers of vertices and edges")
        self.numbered, self.count = n, m = int(sizes[0]), int(sizes[1])
        self.edge_count = m
        if max(n, m) > MOST:
            raise self.bad_header(f"the limit is {MOST:,} vertices, and as many edges")
        if n > 2 * m + MOST_ISOLATED:
            raise self.bad_header(f"the limit is {MOST_ISOLATED:,} vertices without an edge")

    def bad_header(self, why: str) -> Exception:
        return self.text.error(f"bad header {shown(' '.join(self.header))}: {why}", self.start)

    def miscount(self, what: str, announced: int, found: int) -> Exception:
        return self.text.error(
            f"the header announces {announced:,} {what}, but there are "
            + ("more" if found > announced else f"{found:,}: the file is cut short")
        )

    def body(self) -> Iterator[tuple[int, str]]:
        """The chunks after the header."""
        for line, chunk in self.text.chunks():
            if line <= self.start:
                above = self.start - line + 1
                chunk = "".join(chunk.split("\n", above)[above:])
            yield max(line, self.start + 1), chunk

    def records(
        self, tag: str, ids: int, values: int, count: int | None
    ) -> Iterator[list[NDArray[Any]]]:
        """The columns of lines that hold the tag if any, so many vertices, and so many numbers."""
        kinds = (["U2"] if tag else []) + ["i8"] * ids + ["f8"] * values
        dtype = np.dtype([(str(i), kind) for i, kind in enumerate(kinds)])

        def parse(lines: str) -> list[NDArray[Any]]:
            if not lines.strip():
                return []
            rows = np.loadtxt(io.StringIO(lines), dtype, comments=None, ndmin=1)
            columns = [rows[str(i)] for i in range(len(kinds))]
            if tag and (columns.pop(0) != tag).any():
                raise ValueError
            if any(x.min() < self.lowest or x.max() > self.numbered for x in columns[:ids]):
                raise ValueError
            return columns[:ids] + list(map(self.numbers, columns[ids:]))

        found = 0
        for first, chunk in self.body():
            if self.comment in chunk:
                chunk = re.sub(rf"(?m)^[ \t]*{self.comment}.*", "", chunk)
            try:
                columns = parse(chunk)
            except ValueError:
                form = " ".join([tag, *["VERTEX"] * ids, *["NUMBER"] * values]).strip()
                for number, line in enumerate(chunk.split("\n"), first):
                    try:
                        parse(line)
                    except ValueError:
                        raise self.text.error(
                            f"expected {form!r} with vertices from {self.lowest} to "
                            f"{self.numbered:,}, not {shown(line)}",
                            number,
                        ) from None
                raise
            found += len(columns[0]) if columns else 0
            if count is not None and found > count:
                break
            if columns:
                yield columns
        if count is not None and found != count:
            raise self.miscount("edges" if ids == 2 else "vertices", count, found)

    def numbers(self, values: NDArray[np.float64]) -> NDArray[Any]:
        """As integers, if all of them are whole."""
        sizes = np.abs(values)
        is_whole = np.all((values == np.floor(values)) & (sizes < 2**53))
        return values.astype(np.int64) if is_whole else values

    def edges(self, tag: str, weighted: bool) -> Iterator[Batch]:
        for tails, heads, *weights in self.records(tag, 2, int(weighted), self.count):
            yield Batch((tails, heads), {"weight": weights[0]} if weighted else {})

    def vertex_batches(self) -> Iterator[Batch]:
        for start in range(1, self.numbered + 1, BATCH):
            yield Batch((np.arange(start, min(start + BATCH, self.numbered + 1)),), {})


def _header(text: Text, comment: str) -> tuple[int, list[str]]:
    for number, line in enumerate(text.lines(), 1):
        if (words := line.split()) and not words[0].startswith(comment):
            return number, words
    raise text.error("the file has no header: it is empty or cut short")
