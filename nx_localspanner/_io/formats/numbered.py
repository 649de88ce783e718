"""Formats whose vertices are 1 to n and whose lines are numbers: DIMACS, PACE, Matrix Market.

SciPy's Matrix Market reader allocates what the header claims and cannot stream, so that format
shares the parser here.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._graph.source import Batch
from ..reading import FileReader, Reading
from ..text import COMPRESSION, Text, extension, shown

MOST = 2**30 - 1  # vertices, or edges
MOST_ISOLATED = 1_000_000  # vertices beyond two for each edge
BATCH = 100_000


class Numbered(FileReader):
    """The header's sizes are trusted only as far as the lines that follow bear them out."""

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
        if np.any((sizes >= 2**53) & np.isfinite(sizes)):
            self.text.warn("numbers from 2**53 on are read as floats, which may round them")
        is_whole = np.all((values == np.floor(values)) & (sizes < 2**53))
        return values.astype(np.int64) if is_whole else values

    def edges(self, tag: str, weighted: bool) -> Iterator[Batch]:
        for tails, heads, *weights in self.records(tag, 2, int(weighted), self.count):
            yield Batch((tails, heads), {"weight": weights[0]} if weighted else {})

    def vertex_batches(self) -> Iterator[Batch]:
        for start in range(1, self.numbered + 1, BATCH):
            yield Batch((np.arange(start, min(start + BATCH, self.numbered + 1)),), {})


class Dimacs(Numbered):
    """``p sp`` with arcs, ``p edge`` with edges, and PACE's ``p tw`` and kin with bare pairs."""

    comment = "c"

    def __init__(self, text: Text, reading: Reading) -> None:
        super().__init__(text)
        if self.header[0] == "a":  # arcs that have lost their header
            self.start -= 1
            self.lowest, self.numbered, self.count, self._tag = 0, MOST, None, "a"
        elif self.header[0] == "p" and len(self.header) == 4:
            self.announce(self.header[2:])
            self._tag = {"sp": "a", "edge": "e", "col": "e"}.get(self.header[1], "")
        else:
            raise self.bad_header("expected 'p', a word, and the numbers of vertices and edges")
        self.directed = self._tag == "a"
        self.companion = reading.nodes or _sibling(text.path)
        self._encoding = reading.encoding

    def edge_batches(self) -> Iterator[Batch]:
        return self.edges(self._tag, self._tag == "a")

    def vertex_batches(self) -> Iterator[Batch]:
        if self.count is None:
            return iter(())
        if not self.companion:
            return super().vertex_batches()
        return Coordinates(Text(self.companion, self._encoding), self.numbered).vertex_batches()


class Coordinates(Numbered):
    """A DIMACS .co file. Its numbers are millionths of a degree."""

    comment = "c"

    def __init__(self, text: Text, n: int) -> None:
        super().__init__(text)
        if self.header != ["p", "aux", "sp", "co", str(n)]:
            raise self.bad_header(f"this graph's coordinates would begin 'p aux sp co {n}'")
        self.numbered = n

    def edge_batches(self) -> Iterator[Batch]:
        return iter(())

    def vertex_batches(self) -> Iterator[Batch]:
        seen = np.zeros(self.numbered + 1, np.bool_)
        for vertices, x, y in self.records("v", 1, 2, self.numbered):
            seen[vertices] = True
            yield Batch((vertices,), {"x": x / 1e6, "y": y / 1e6})
        if not seen[1:].all():
            raise self.text.error(f"vertex {seen[1:].argmin() + 1} has no coordinates")


class MatrixMarket(Numbered):
    comment = "%"

    def __init__(self, text: Text, reading: Reading) -> None:
        super().__init__(text)
        banner = re.match(
            r"\s*%+ *matrixmarket\s+matrix\s+coordinate\s+(pattern|integer|real|double)\s+"
            r"(general|symmetric)\b",
            text.start().lower(),
        )
        if not banner:
            raise text.error(
                "expected '%%MatrixMarket matrix coordinate', then pattern, integer or real, "
                "then general or symmetric",
                1,
            )
        if len(self.header) != 3 or self.header[0] != self.header[1]:
            raise self.bad_header("an adjacency matrix is square")
        self.announce(self.header[1:])
        self._weighted, self.directed = banner[1] != "pattern", banner[2] == "general"

    def edge_batches(self) -> Iterator[Batch]:
        return self.edges("", self._weighted)


def _header(text: Text, comment: str) -> tuple[int, list[str]]:
    for number, line in enumerate(text.lines(), 1):
        if (words := line.split()) and not words[0].startswith(comment):
            return number, words
    raise text.error("the file has no header: it is empty or cut short")


def _sibling(path: Path) -> Path | None:
    """NY.co.gz for NY.gr.gz, with any compression or none."""
    if extension(path) != ".gr":
        return None
    stem = path.name[: path.name.lower().rindex(".gr")]
    beside = (path.with_name(f"{stem}.co{packing}") for packing in ("", *COMPRESSION))
    return next(filter(Path.is_file, beside), None)
