"""What readers give: a table, whichever format or library holds it, and a file's graph."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Generic, Self, TypeAlias, TypeVar

from .._core.attributes import position, squeezed
from .._core.errors import FileFormatError, Hint
from .._core.ids import Vertex
from .._graph.column import Column, Value
from .._graph.source import About, Batch, Hidden, Source
from .files import Input, listed
from .metadata import FEATURE_ID, Metadata
from .reading import Reading

Item = TypeVar("Item")
Batches: TypeAlias = Callable[[], Iterator[Batch]]
#: Some rows of a table.
Cells: TypeAlias = dict[str, Column]
#: Gives the positions of the id columns among these names, if it knows them.
Finder: TypeAlias = Callable[[Sequence[str]], tuple[int, ...] | None]

DRAWN = "(geometry)"  # the column of a GIS layer that has its features' shapes
MOST_ISOLATED = 1_000_000  # vertices that a file may claim, beyond two for each edge
BATCH = 2**14  # rows, where each is a Python object on its way
ENDS = [
    *(("source", "target"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "trg")),
    *(("from", "to"), ("u", "v"), ("start", "end"), ("tail", "head"), ("init", "term")),
    *(("origin", "destination"), ("orig", "dest"), ("origin", "dest"), ("source", "destination")),
    *(("node1", "node2"), ("nodea", "nodeb"), ("vertex1", "vertex2"), ("id1", "id2")),
    ("anode", "bnode"),
]
ENDINGS = "", "id", "node", "nodeid", "vertex"
VERTEX_IDS = "id", "osmid", "nodeid", "node", "vertexid", "vertex", "name"
#: A column's name for neo4j-admin's import: a property, its type, and any group of ids.
ADMIN_NAME = re.compile(r"(?P<name>.*?):(?P<type>[A-Za-z_]+)(\[])?(\((?P<group>.*)\))?(\{.*})?")
NAME_COLUMNS = Hint("columns", of="read_graph")


@dataclass
class FileGraph(Source):
    """A file's graph, in batches that can be read again. A fault can surface in any pass."""

    #: A format that finds edges and vertices in one pass gives both here.
    edges: Batches
    about: About
    edge_count: int | None = None
    vertices: Batches = ().__iter__  # those that edges name may be left out
    inputs: tuple[Path, ...] = ()  # a reader gives just the file of vertices, if there is one
    has_schema: bool = False  # its columns are declared, and so exist even without values

    def batches(self) -> Iterator[Batch]:
        """The edges, which prove a header's sizes before those are used, and then the vertices."""
        yield from self.edges()
        yield from self.vertices()

    def changed(self, change: Callable[[Batch], Batch]) -> Self:
        """The same graph, with each batch of edges changed."""
        return replace(self, edges=lambda: map(change, self.edges()))

    def repeated(self, v: Vertex) -> Exception:
        return FileFormatError(f"{self.inputs[-1]}: the vertex {v!r} has two rows")

    def check_unlisted(self, v: Vertex) -> None:
        pass


@dataclass
class Table:
    """Rows of edges, of vertices or of lines."""

    file: Input
    names: list[str]
    batches: Callable[[], Iterator[Cells]]  # from the first row, at each call
    count: int | None = None
    ids: Sequence[str] = ()  # the columns of ids, if the format has settled them
    ours: Metadata | None = None  # if we wrote it
    directed: bool | None = None  # as it states
    #: The columns that it declares to hold geometry, the main one first, each with its CRS.
    geometries: Mapping[str, str | None] = field(default_factory=dict)
    feature_id: str | None = None  # the column that is its key
    nodes: "Table | None" = None  # the table of vertices that goes with it
    has_schema: bool = True
    attributes: Mapping[str, Value] = field(default_factory=dict)  # of its graph

    @cached_property
    def first(self) -> Cells:
        """Its first batch, which shows what its columns hold."""
        return next(self.batches(), {})

    @property
    def metadata(self) -> Metadata:
        return self.ours or Metadata()

    def about(self, *, has_plain_keys: bool) -> About:
        """The metadata of its graph."""
        attributes = {**self.attributes, **(self.ours.graph if self.ours else {})}
        if crs := next(iter(self.geometries.values()), None):
            attributes.setdefault("crs", crs)
        if self.feature_id is not None:
            attributes.setdefault(FEATURE_ID, self.feature_id)
        return About(self.ours.directed if self.ours else self.directed, attributes, has_plain_keys)

    def with_geometry(self, columns: dict[Hashable, Column]) -> dict[Hashable, Column]:
        """The attributes with the feature's own shape as `geometry`, unless we wrote another."""
        if DRAWN in columns:
            if "geometry" in columns and not self.ours:
                self.file.warn(
                    "its column 'geometry' is called 'geometry_2', to make way for the line"
                )
                columns["geometry_2"] = columns.pop("geometry")
            columns.setdefault("geometry", columns.pop(DRAWN))
        return columns

    def ends(self, reading: Reading) -> Sequence[str]:
        """The columns that hold the ids of the edges' ends; none if it is read by its lines."""
        if self.ids or reading.joins_lines:
            return self.ids
        if wanted := reading.columns:
            found = named_ends(wanted, self.names) or at_positions(wanted, len(self.names))
            if found is None:
                missing = f"it has no columns {wanted[0]!r} and {wanted[1]!r}"
                raise self.file.error(f"{missing}: {listed(self.names)}")
        elif self.ours and set(self.ours.ids) <= set(self.names):
            return self.ours.ids
        else:
            found = usual_ends(self.names) or ()
        return [self.names[i] for i in found]


class Held(Generic[Item]):
    """Batches for several passes. They are read anew for each, unless they fit in so many bytes."""

    def __init__(
        self, read: Callable[[], Iterable[Item]], size_of: Callable[[Item], int], most: int
    ) -> None:
        self._read_anew, self._size_of, self._most = read, size_of, most
        self._held: list[Item] | None = None

    def __iter__(self) -> Iterator[Item]:
        return self._reading() if self._held is None else iter(self._held)

    def _reading(self) -> Iterator[Item]:
        held, size = [], 0
        for batch in self._read_anew():
            size += self._size_of(batch)
            if size <= self._most:
                held.append(batch)
            yield batch
        if size <= self._most:
            self._held = held


def named_ends(wanted: Sequence[str | int], names: Sequence[str]) -> tuple[int, ...] | None:
    tail, head = (position(x, names) if isinstance(x, str) else None for x in wanted)
    return None if tail is None or head is None else (tail, head)


def at_positions(wanted: Sequence[str | int], width: int) -> tuple[int, ...] | None:
    """The columns, if both are given as positions from 1 that a row has."""
    found = tuple(int(x) - 1 for x in wanted if re.fullmatch("[1-9][0-9]{0,5}", str(x)))
    return found if len(set(found)) == 2 and max(found) < width else None


def usual_ends(names: Sequence[str]) -> tuple[int, ...] | None:
    return next(iter(all_usual_ends(names)), None)


def all_usual_ends(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns that have usual names for an edge's ends, leftmost first."""
    if all(typed := [_typed(names, "START_ID"), _typed(names, "END_ID")]):
        return [(typed[0][0], typed[1][0])]
    where = {squeezed(name): i for i, name in reversed(list(enumerate(names)))}
    found = [
        (where[tail + ending], where[head + ending])
        for tail, head in ENDS
        for ending in ENDINGS
        if tail + ending in where and head + ending in where
    ]
    return sorted(dict.fromkeys(found), key=sum)


def _typed(names: Sequence[str], kind: str) -> list[int]:
    found = map(ADMIN_NAME.fullmatch, names)
    return [i for i, name in enumerate(found) if name and name["type"].upper() == kind]


def usual_id(names: Sequence[str]) -> tuple[int, ...] | None:
    found = (*_typed(names, "ID"), *(position(name, names) for name in VERTEX_IDS))
    return next(((i,) for i in found if i is not None), None)


def with_plain_keys(edges: Batch) -> Batch:
    """The edges of a multigraph whose keys only count."""
    return Batch(edges.ids, {Hidden.EDGE_KEY: [None] * edges.size, **edges.columns})
