"""LGL: a line "# vertex", and then one for each neighbour, which may have a weight."""

from collections.abc import Iterator
from itertools import islice

from ..._graph.source import Batch
from ..reading import BATCH, FileReader, Reading
from ..table.cells import INTEGER, exact
from ..text import Text, shown


class Lgl(FileReader):
    directed = None  # igraph writes directed graphs in it too

    def __init__(self, text: Text, reading: Reading) -> None:
        self._text = text
        self._ids = list(dict.fromkeys(v for row in self._rows() for v in row[:2] if v is not None))
        if not self._ids:
            raise text.error("the file is empty")
        is_text = reading.text_ids or not all(map(INTEGER.fullmatch, self._ids))
        self._as_id = str if is_text else int

    def edge_batches(self) -> Iterator[Batch]:
        edges = ((u, v, weight) for u, v, weight in self._rows() if v is not None)
        while batch := list(islice(edges, BATCH)):
            tails, heads, weights = zip(*batch, strict=True)
            columns = {"weight": list(weights)} if any(x is not None for x in weights) else {}
            yield Batch((list(map(self._as_id, tails)), list(map(self._as_id, heads))), columns)

    def vertex_batches(self) -> Iterator[Batch]:
        yield Batch((list(map(self._as_id, self._ids)),), {})

    def _rows(self) -> Iterator[tuple[str, str | None, float | None]]:
        tail = ""
        for number, line in enumerate(self._text.lines(), 1):
            try:
                words = ["#", *line[1:].split()] if line.startswith("#") else line.split()
                match words:
                    case []:
                        pass
                    case ["#", tail]:
                        yield tail, None, None
                    case [head, *weight] if tail and head != "#" and len(weight) < 2:
                        yield tail, head, exact(weight[0]) if weight else None
                    case _:
                        raise ValueError
            except ValueError:
                form = "'# VERTEX', or after one 'NEIGHBOUR WEIGHT'"
                raise self._text.error(f"expected {form}, not {shown(line)}", number) from None
