"""A graph as it is read for a whole build: once, in its own order, in batches of columns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from .._core.direction import RowDirection
from .._core.errors import InconsistentGraphError
from .._core.ids import KeyFunction, Vertex
from .._core.selection import Selection
from .column import AttributeDict, Column, Values, as_records, column_of

if TYPE_CHECKING:
    from .._core.arrays import Scalars

#: The graph's attribute that names the columns of its file in which no edge has a value.
EMPTY_COLUMNS = "empty_columns"
#: The edges' attribute that tells which row of a caller's table each came from.
TABLE_ROW = "(row)"


class Hidden(Enum):
    """The names of the edges' columns that are not attributes."""

    EDGE_KEY = "key"  # a multigraph's
    WEIGHT = "weight"  # where an oracle gives it apart from the attributes
    ORIGIN = "origin"  # an arc's `Origin` in a table that states the direction of its rows
    ROW_CODE = "row code"  # the code of direction in a row that its arc runs against
    ROW = "row"  # what stores before format 3 have instead of those two


class BatchFields(NamedTuple):
    ids: tuple[Column, ...]  # one column for vertices, two for edges
    columns: dict[Hashable, Column]  # by name, or by `Hidden`


class Batch(BatchFields):
    """Some vertices or some edges. It makes a `Column` of each list or array that it is given."""

    def __new__(cls, ids: Iterable[Values], columns: Mapping[Any, Values]) -> Self:
        named = {name: column_of(values) for name, values in columns.items()}
        return super().__new__(cls, tuple(map(column_of, ids)), named)

    @property
    def is_edges(self) -> bool:
        return len(self.ids) == 2

    @property
    def size(self) -> int:
        """The number of its rows."""
        return len(self.ids[0])

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in (*self.ids, *self.columns.values()))

    def take(self, rows: Scalars) -> Batch:
        """A batch of just these rows."""
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return Batch([ids.take(rows) for ids in self.ids], columns)


class Mentions(Batch):
    """Vertices without attributes, which the graph has whether or not other batches name them."""


class Wanted(NamedTuple):
    """The parts of a graph that a build will use. A source may leave out the rest."""

    weight: Any = None
    key: KeyFunction | None = None
    vertex_attributes: bool = True
    edge_attributes: Sequence[str] | None = None  # None: all
    keep: Selection | None = None  # the attributes that it names are needed too


class About(NamedTuple):
    """A graph's metadata: its direction, its own attributes, and how it was read."""

    directed: bool | None = None  # None: undirected, unless the rows show otherwise
    attributes: Mapping[Any, Any] = {}
    has_plain_keys: bool = False  # the keys only count the parallel edges, so a table omits them
    sorts_names: bool = False  # its attributes have no order of their own
    row_direction: RowDirection | None = None  # how the table that it came from stated direction
    without: Selection | None = None  # the edges that were left out when it was read


class Source(ABC):
    """A graph that can be read whole, in batches: a file, a database or an oracle."""

    about = About()
    edge_count: int | None = None  # if it is known, or can be estimated, before all is read
    inputs: tuple[Path, ...] = ()

    @abstractmethod
    def batches(self) -> Iterator[Batch]:
        """Vertices and edges, in any order."""

    def repeated(self, v: Vertex) -> Exception:
        """The error for a vertex that came twice."""
        return contradiction(f"the vertex {v!r} was listed twice")

    def check_unlisted(self, v: Vertex) -> None:
        """Raise, unless edges may name a vertex that no batch of vertices has."""
        raise contradiction(f"{v!r} is listed as a neighbour, but is not a vertex")


def contradiction(what: str) -> InconsistentGraphError:
    """The error for a source that says two things of one graph."""
    return InconsistentGraphError(
        f"{what}. Either the graph changed while it was being read (ask again), or the source "
        "does not list every edge at both its ends"
    )


def as_dicts(columns: Mapping[Any, Values], count: int) -> list[AttributeDict]:
    """The attributes of each row, without its missing values and the hidden columns."""
    shown = {name: column_of(x) for name, x in columns.items() if not isinstance(name, Hidden)}
    return as_records(shown, count)
