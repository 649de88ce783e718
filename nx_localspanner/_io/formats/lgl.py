"""LGL: a line "# vertex", and then one for each neighbour, which may have a weight."""

from collections.abc import Iterator
from itertools import islice

from ..._core.ids import INTEGER
from ..._graph.source import About, Batch
from .. import table as tables
from ..cells import exact
from ..files import File, shown
from ..reading import Reading
from ..table import FileGraph


def read(file: File, reading: Reading) -> FileGraph:
    """It states no direction, since igraph writes directed graphs in it too."""
    ids = list(dict.fromkeys(v for row in _rows(file) for v in row[:2] if v is not None))
    if not ids:
        raise file.error("the file is empty")
    as_id = str if reading.text_ids or not all(map(INTEGER.fullmatch, ids)) else int

    def edges() -> Iterator[Batch]:
        rows = ((as_id(u), as_id(v), weight) for u, v, weight in _rows(file) if v is not None)
        while batch := list(islice(rows, tables.BATCH)):
            tails, heads, weights = zip(*batch, strict=True)
            yield Batch((tails, heads), {} if {*weights} == {None} else {"weight": weights})

    return FileGraph(edges, About(), vertices=[Batch([map(as_id, ids)], {})].__iter__)


def _rows(file: File) -> Iterator[tuple[str, str | None, float | None]]:
    tail = ""
    for number, line in enumerate(file.lines(), 1):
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
            raise file.error(f"expected {form}, not {shown(line)}", number) from None
