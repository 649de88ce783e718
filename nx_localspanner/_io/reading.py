"""What every format's reader is given, and gives."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import NoneType
from typing import TYPE_CHECKING, Any

from .._core.direction import RowDirection
from .._core.errors import FileFormatError
from .._core.ids import Vertex
from .._core.selection import Selection, check_selection
from .._graph.source import TABLE_ROW, About, Batch, Hidden, Mentions, Source

if TYPE_CHECKING:
    from .._core.arrays import Flags

NETWORKS = "drive", "walk", "bike", "all"
JOINS = "ends", "points", "crossings"
BATCH = 20_000
#: roads_nodes.csv goes with roads_edges.csv, and GMNS's node.csv with link.csv.
COMPANIONS = (r"(?<![a-zA-Z.])edges(?=\.)", "nodes"), (r"^link(?=\.)", "node")


@dataclass(frozen=True)
class Reading:
    """How to read a file. `read_graph` documents all but the last five."""

    directed: bool | None = None
    format: str | None = None
    columns: tuple[str | int, str | int] | None = None
    header: bool | None = None
    nodes: Path | None = None
    encoding: str | None = None
    decimal: str | None = None
    text_ids: bool = False
    network: str | None = None
    layer: str | None = None
    join: str | None = None
    oneway: str | None = None
    oneway_codes: Mapping[str, object] | None = None
    snap: float | None = None
    without: Selection | None = None
    weight: str | None = None  # the column in which an ambiguous number is an error
    typed_text: bool = False  # make numbers of the text that OSMnx's GraphML has for them
    for_networkx: bool = False  # `read_graph` asks: all stays in memory, and `true_ids` is heeded
    memory: int | None = None
    folder: Path | None = None  # for temporary files

    @property
    def direction_column(self) -> str | None:
        """The column that the caller names. Codes alone speak of the column `oneway`."""
        return self.oneway or (None if self.oneway_codes is None else "oneway")

    @staticmethod
    def of(memory: int | None, folder: Path | None, **given: Any) -> Reading:
        """The reading that a public function's keywords ask for."""
        given["nodes"] = None if given.get("nodes") is None else Path(given["nodes"])
        given["without"] = check_selection("without", given.get("without"))
        return Reading(memory=memory, folder=folder, **given)


class FileReader:
    """A file's graph, in batches that can be read again. A fault can surface in any pass."""

    directed: bool | None = None  # None: the file does not say
    companion: Path | None = None  # the file that the vertices' attributes come from
    edge_count: int | None = None
    has_plain_keys = False
    true_ids: list[Vertex] | None = None  # of its vertices, if it gave 0, 1, ... in their place
    may_state_direction = False  # in a column, as tables do
    recorded: RowDirection | None = None  # how its rows state their direction, if it says so
    row_direction: RowDirection | None = None  # if its edges are the arcs of such rows
    has_schema = False  # its columns are declared, and so exist even without values

    @property
    def graph(self) -> dict[str, Any]:
        return {}

    def edge_batches(self) -> Iterator[Batch]:
        """The edges. A reader defines this, or `batches` if it finds both kinds in one pass."""
        return (batch for batch in self.batches() if batch.is_edges)

    def vertex_batches(self) -> Iterator[Batch]:
        """The vertices. Those that only edges name may be left out."""
        return iter(())

    def batches(self) -> Iterator[Batch]:
        """The edges, which prove a header's sizes before those are used, and then the vertices."""
        yield from self.edge_batches()
        yield from self.vertex_batches()


class DerivedReader(FileReader):
    """A reader that changes or watches another's edges, and passes all else on."""

    def __init__(self, table: FileReader) -> None:
        self.table, self.directed = table, table.directed
        self.companion, self.edge_count = table.companion, table.edge_count

    @property
    def graph(self) -> dict[str, Any]:
        return self.table.graph

    def vertex_batches(self) -> Iterator[Batch]:
        return self.table.vertex_batches()


class FileSource(Source):
    """A file as a source. If it is undirected and read as directed, each edge leads both ways.

    `opened` is the format's own reader. `reader` is the same, or gives the arcs of its rows.
    """

    def __init__(
        self, path: Path | None, opened: FileReader, reader: FileReader, directed: bool | None
    ) -> None:
        self.opened, self.reader = opened, reader
        self._both_ways = bool(directed) and reader.directed is False
        self.inputs = tuple(x for x in (path, reader.companion) if x is not None)
        self.edge_count = reader.edge_count
        if self._both_ways and reader.edge_count:
            self.edge_count = 2 * reader.edge_count
        directed = reader.directed if directed is None else bool(directed)
        self.about = About(
            directed, reader.graph, opened.has_plain_keys, row_direction=reader.row_direction
        )

    def batches(self) -> Iterator[Batch]:
        for batch in self.reader.batches():
            if batch.is_edges and (is_blank := _blank_rows(batch)).any() and self._has_all_pairs:
                yield from (Mentions([ends], {}) for ends in batch.ids)
                batch = batch.take((~is_blank).nonzero()[0])
            yield batch
            if self._both_ways and batch.is_edges:
                yield _ways_back(batch)

    @cached_property
    def _has_all_pairs(self) -> bool:
        """Whether it is a matrix in the form of a table, in which a blank is no edge."""
        rows, ids = self.reader.edge_count or 0, set[Vertex]()
        for batch in self.opened.edge_batches():
            ids.update(*batch.ids)
            if len(ids) * (len(ids) - 1) > rows:
                return False
        return len(ids) > 2 and rows in (len(ids) ** 2, len(ids) * (len(ids) - 1))

    def repeated(self, v: Vertex) -> Exception:
        return FileFormatError(f"{self.inputs[-1]}: the vertex {v!r} has two rows")

    def check_unlisted(self, v: Vertex) -> None:
        pass


class HeldBatches:
    """Batches for several passes. They are read anew for each, unless they fit in so many bytes."""

    def __init__(self, read: Callable[[], Iterable[Batch]], most: int) -> None:
        self._read_anew, self._most = read, most
        self._held: list[Batch] | None = None

    def __iter__(self) -> Iterator[Batch]:
        return self._reading() if self._held is None else iter(self._held)

    def _reading(self) -> Iterator[Batch]:
        held, size = [], 0
        for batch in self._read_anew():
            size += batch.nbytes
            if size <= self._most:
                held.append(batch)
            yield batch
        if size <= self._most:
            self._held = held


def _blank_rows(edges: Batch) -> Flags:
    """Flag the rows that have no value, in a table that has a column for one."""
    import numpy as np

    columns = [x for name, x in edges.columns.items() if name not in (TABLE_ROW, *Hidden)]
    if not columns or not all(NoneType in column.types() for column in columns):
        return np.zeros(edges.size, np.bool_)
    return np.array([all(x is None for x in row) for row in zip(*columns, strict=True)], np.bool_)


def _ways_back(edges: Batch) -> Batch:
    """The edges that are no loops, from head to tail."""
    import numpy as np

    ids, columns = edges.take(np.flatnonzero([u != v for u, v in zip(*edges.ids, strict=True)]))
    return Batch(ids[::-1], columns)


def companion_names(path: Path) -> list[Path]:
    """The files that would give the vertices of this one, if they were there."""
    names = (re.sub(edges, vertices, path.name) for edges, vertices in COMPANIONS)
    return [path.with_name(name) for name in names if name != path.name]


def nodes_beside(path: Path) -> Path | None:
    return next((other for other in companion_names(path) if other.is_file()), None)
