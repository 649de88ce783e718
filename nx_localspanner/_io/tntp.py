"""TNTP, the format of the Transportation Networks test problems."""

import re
from collections.abc import Iterator
from itertools import islice

from .._graph.source import Batch, as_columns
from .reading import BATCH, FileReader, Reading
from .table.cells import INTEGER
from .text import Text, shown

#: By position, since the files' own headers spell them in many ways.
COLUMNS = "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type"


class Tntp(FileReader):
    directed = True

    def __init__(self, text: Text, reading: Reading) -> None:
        self._text, self._encoding = text, reading.encoding
        said = dict(re.findall(r"(?m)^\s*<([A-Z ]+)>[ \t]*([0-9]{1,18})", text.start().upper()))
        if "NUMBER OF LINKS" not in said:
            raise text.error(
                "<NUMBER OF LINKS> is missing: a TNTP network's name ends in _net.tntp"
            )
        self.edge_count = int(said["NUMBER OF LINKS"])
        if (first := int(said.get("FIRST THRU NODE", 1))) > 1:
            text.warn(f"routes may not pass through the zones below {first}, but a detour here may")
        beside = text.path.with_name(re.sub("(?i)_net(?=[.])", "_node", text.path.name))
        self.companion = reading.nodes or (
            beside if beside != text.path and beside.is_file() else None
        )

    def edge_batches(self) -> Iterator[Batch]:
        count = 0
        for batch in _batches(self._text, 2, COLUMNS):
            count += len(batch.ids[0])
            yield batch
        if count != self.edge_count:
            raise self._text.error(
                f"the header announces {self.edge_count:,} links, but there are {count:,}: the "
                "file is cut short, or was edited"
            )

    def vertex_batches(self) -> Iterator[Batch]:
        if self.companion:
            yield from _batches(Text(self.companion, self._encoding), 1, ("x", "y"))


def _batches(text: Text, ids: int, names: tuple[str, ...]) -> Iterator[Batch]:
    rows = _rows(text, ids)
    while batch := list(islice(rows, BATCH)):
        data = [dict(zip(names, row[ids:], strict=False)) for row in batch]
        yield Batch(tuple([row[i] for row in batch] for i in range(ids)), as_columns(data))


def _rows(text: Text, ids: int) -> Iterator[list[float]]:
    width = 0
    for number, line in enumerate(text.lines(), 1):
        cells = line.partition("~")[0].replace(";", " ").split()
        if not cells or cells[0].startswith("<") or (not width and cells[0][0].isalpha()):
            continue
        width = width or len(cells)
        try:
            if not width == len(cells) >= ids or not all(map(INTEGER.fullmatch, cells[:ids])):
                raise ValueError
            yield [int(cell) if INTEGER.fullmatch(cell) else float(cell) for cell in cells]
        except ValueError:
            raise text.error(
                f"expected {max(width, ids)} numbers, not {shown(line)}", number
            ) from None
