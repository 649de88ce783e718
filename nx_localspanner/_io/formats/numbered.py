"""DIMACS, PACE, METIS and Matrix Market, whose vertices are 1 to n and whose lines are numbers.

SciPy's reader of the last allocates what the header claims, and cannot stream.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from ..._core.arrays import Scalars, narrowed
from ..._graph.compiled.attributes import spans
from ..._graph.source import About, Batch
from ..files import COMPRESSIONS, File, shown
from ..reading import Reading
from ..table import MOST_ISOLATED, Batches, FileGraph

MOST = 2**30 - 1  # vertices, or edges


class Numbered:
    """A file with a header of sizes, which is trusted only as far as its lines bear it out."""

    def __init__(self, file: File, comment: str) -> None:
        self.file, self._comment = file, comment
        lines = (
            (i, line.split()) for i, line in enumerate(file.lines(), 1) if self._has_data(line)
        )
        self.start, self.header = next(lines, (0, []))
        if not self.header:
            raise file.error("the file has no header: it is empty or cut short")
        self.lowest, self.n = 1, MOST  # of the vertices
        self.count: int | None = None

    def announce(self, sizes: list[str]) -> None:
        if len(sizes) != 2 or not all(re.fullmatch("[0-9]{1,100}", size) for size in sizes):
            raise self.bad_header("it does not give the numbers of vertices and edges")
        self.n, self.count = n, m = int(sizes[0]), int(sizes[1])
        if max(n, m) > MOST:
            raise self.bad_header(f"the limit is {MOST:,} vertices, and as many edges")
        if n > 2 * m + MOST_ISOLATED:
            raise self.bad_header(f"the limit is {MOST_ISOLATED:,} vertices without an edge")

    def bad_header(self, why: str) -> Exception:
        return self.file.error(f"bad header {shown(' '.join(self.header))}: {why}", self.start)

    def check_count(self, what: str, announced: int | None, found: int) -> None:
        if announced is not None and found != announced:
            raise self.file.error(
                f"the header announces {announced:,} {what}, but there are "
                + ("more" if found > announced else f"{found:,}: the file is cut short")
            )

    def graph(self, edges: Batches, directed: bool) -> FileGraph:
        def vertices() -> Iterator[Batch]:
            return (Batch([some + 1], {}) for some in spans(0 if self.count is None else self.n))

        return FileGraph(edges, About(directed), self.count, vertices)

    def edges(self, tag: str, weighted: bool) -> Iterator[Batch]:
        for tails, heads, *weights in self.records(tag, 2, int(weighted), self.count):
            yield Batch((tails, heads), {"weight": narrowed(weights[0])} if weighted else {})

    def records(
        self, tag: str, ids: int, values: int, count: int | None
    ) -> Iterator[list[Scalars]]:
        """The columns of lines that hold the tag if any, so many vertices, and so many numbers."""
        kinds = (["U2"] if tag else []) + ["i8"] * ids + ["f8"] * values
        dtype = np.dtype([(str(i), kind) for i, kind in enumerate(kinds)])

        def parsed(lines: list[str]) -> list[Scalars] | None:
            with suppress(ValueError):
                columns = list(np.loadtxt(lines, dtype, comments=None, ndmin=1, unpack=True))
                has_tags = not tag or (columns.pop(0) == tag).all()
                if has_tags and all(
                    self.lowest <= x.min() <= x.max() <= self.n for x in columns[:ids]
                ):
                    return columns
            return None

        found = 0
        for first, lines in self.file.line_batches(skip=self.start):
            data = list(filter(self._has_data, lines)) if self._comment in "".join(lines) else lines
            if not any(map(str.strip, data)):
                continue
            if not (columns := parsed(data)):
                bad = next(line for line in data if line.strip() and not parsed([line]))
                form = " ".join([tag, *["VERTEX"] * ids, *["NUMBER"] * values]).strip()
                problem = f"expected {form!r} with vertices from {self.lowest} to {self.n:,}"
                raise self.file.error(f"{problem}, not {shown(bad)}", first + lines.index(bad))
            found += len(columns[0])
            yield columns
        self.check_count("edges" if ids == 2 else "vertices", count, found)

    def _has_data(self, line: str) -> bool:
        return line.lstrip()[:1] not in ("", self._comment)


def read_dimacs(file: File, reading: Reading) -> FileGraph:
    """``p sp`` with arcs, ``p edge`` with edges, and PACE's ``p tw`` and kin with bare pairs."""
    lines = Numbered(file, "c")
    if lines.header[0] == "a":  # arcs that have lost their header
        lines.start, lines.lowest = lines.start - 1, 0
        return lines.graph(partial(lines.edges, "a", True), True)
    if lines.header[0] != "p" or len(lines.header) != 4:
        raise lines.bad_header("expected 'p', a word, and the numbers of vertices and edges")
    lines.announce(lines.header[2:])
    tag = {"sp": "a", "edge": "e", "col": "e"}.get(lines.header[1], "")
    graph = lines.graph(partial(lines.edges, tag, tag == "a"), tag == "a")
    stem, is_gr, _ = re.sub(r"(?i)\.gr\b", ".gr", file.path.name).rpartition(".gr")
    beside = (
        file.path.with_name(f"{stem}.co{packing}") for packing in ("", *COMPRESSIONS) if is_gr
    )
    if path := reading.nodes_of(file.path, beside):
        graph.vertices, graph.inputs = (
            partial(_coordinates, File(path, reading.encoding), lines.n),
            (path,),
        )
    return graph


def _coordinates(file: File, n: int) -> Iterator[Batch]:
    """The vertices of a DIMACS .co file. Its numbers are millionths of a degree."""
    lines = Numbered(file, "c")
    if lines.header != ["p", "aux", "sp", "co", str(n)]:
        raise lines.bad_header(f"this graph's coordinates would begin 'p aux sp co {n}'")
    lines.n = n
    for vertices, x, y in lines.records("v", 1, 2, n):
        yield Batch((vertices,), {"x": x / 1e6, "y": y / 1e6})


def read_matrix_market(file: File, reading: Reading) -> FileGraph:
    lines = Numbered(file, "%")
    banner = re.match(
        r"\s*%+ *matrixmarket\s+matrix\s+coordinate\s+(pattern|integer|real|double)\s+"
        r"(general|symmetric)\b",
        file.start.lower(),
    )
    if not banner:
        raise file.error(
            "expected '%%MatrixMarket matrix coordinate', then pattern, integer or real, then "
            "general or symmetric",
            1,
        )
    if len(lines.header) != 3 or lines.header[0] != lines.header[1]:
        raise lines.bad_header("an adjacency matrix is square")
    lines.announce(lines.header[1:])
    return lines.graph(partial(lines.edges, "", banner[1] != "pattern"), banner[2] == "general")


def read_metis(file: File, reading: Reading) -> FileGraph:
    """A line for each vertex, which lists its neighbours."""
    lines = Numbered(file, "%")
    lines.announce(lines.header[:2])
    if not (found := re.fullmatch("([01]{0,3})(?: ([0-9]{1,4}))?", " ".join(lines.header[2:]))):
        raise lines.bad_header("after the sizes come at most a format code and a count")
    has_size, has_loads, weighted = (digit == "1" for digit in found[1].zfill(3))
    leading = has_size + has_loads * (int(found[2] or 1) or 1)  # numbers about the vertex itself
    return lines.graph(partial(_metis_edges, lines, leading, weighted), False)


def _metis_edges(lines: Numbered, leading: int, weighted: bool) -> Iterator[Batch]:
    v = entries = balance = 0  # each edge adds its hash at one end, and takes it away at the other
    for first, some in lines.file.line_batches(skip=lines.start):
        edges = []
        for number, line in enumerate(some, first):
            if line.lstrip().startswith("%") or (v >= lines.n and not line.strip()):
                continue
            v, words = v + 1, line.split()[leading:]
            try:
                neighbors = list(map(int, words[:: 1 + weighted]))
                weights = map(float, words[1::2] if weighted else "1" * len(words))
                if not all(1 <= w <= lines.n for w in neighbors):
                    raise ValueError
                edges += [(v, w, weight) for w, weight in zip(neighbors, weights, strict=True)]
            except ValueError:
                expected = f"neighbours from 1 to {lines.n:,}{', each with a weight' * weighted}"
                raise lines.file.error(f"expected {expected}, not {shown(line)}", number) from None
        entries += len(edges)
        balance += sum(((a < b) - (b < a)) * hash((min(a, b), max(a, b), x)) for a, b, x in edges)
        tails, heads, lengths = (
            np.array([edge for edge in edges if edge[0] <= edge[1]]).reshape(-1, 3).T
        )
        yield Batch(
            map(narrowed, (tails, heads)), {"weight": narrowed(lengths)} if weighted else {}
        )
    lines.check_count("vertices", lines.n, v)
    lines.check_count("ends of edges", 2 * (lines.count or 0), entries)
    if balance:
        raise lines.file.error("some edge is not listed alike at both its ends")
