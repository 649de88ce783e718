"""DIMACS and PACE: a header of sizes, and a line for each edge."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._graph.source import Batch
from ..numbered import MOST, Numbered
from ..reading import Reading
from ..text import COMPRESSION, Text, extension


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


def _sibling(path: Path) -> Path | None:
    """NY.co.gz for NY.gr.gz, with any compression or none."""
    if extension(path) != ".gr":
        return None
    stem = path.name[: path.name.lower().rindex(".gr")]
    beside = (path.with_name(f"{stem}.co{packing}") for packing in ("", *COMPRESSION))
    return next(filter(Path.is_file, beside), None)
