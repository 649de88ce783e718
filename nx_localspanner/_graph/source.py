"""A graph as it is read for a whole build: once, in its own order, in batches of columns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from itertools import compress, repeat
from operator import is_
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from .._core.errors import InconsistentGraphError
from .._core.ids import KeyFunction, Vertex
from .._core.selection import Selection

Column: TypeAlias = Any  # a list, or a NumPy array of numbers; None stands for a missing value


class Hidden(Enum):
    """The names of the edges' columns that are not attributes."""

    EDGE_KEY = "key"  # a multigraph's
    WEIGHT = "weight"  # where an oracle gives it apart from the attributes
    ROW = "row"  # how an arc differs from the row of a table that it came from


class Batch(NamedTuple):
    ids: tuple[Column, ...]  # one column for vertices, two for edges
    columns: dict[Any, Column]


class Wanted(NamedTuple):
    """What a build will use. A source may leave out the rest."""

    weight: Any = None
    key: KeyFunction | None = None
    vertex_attributes: bool = True
    edge_attributes: Sequence[str] | None = None  # None: all
    keep: Selection | None = None  # the attributes that it names are needed too


class About(NamedTuple):
    """What holds for a graph as a whole."""

    directed: bool | None = None  # None: the source does not say, and is read as undirected
    attributes: Mapping[Any, Any] = {}
    has_plain_keys: bool = False  # the keys only count the parallel edges, so a table omits them
    sorts_names: bool = False  # its attributes have no order of their own


class Source(ABC):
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
    return InconsistentGraphError(
        f"{what}. Either the graph changed while it was being read (ask again), or the source "
        "does not list every edge at both its ends"
    )


def as_list(column: Column) -> list[Any]:
    return column if isinstance(column, list) else list(column.tolist())


def take(column: Column, positions: Any) -> Column:
    if not isinstance(column, list):
        return column[positions]
    if len(positions) < 1000 + len(column) // 4:
        return list(map(column.__getitem__, positions.tolist()))
    import numpy as np

    # For much of a long list this takes half the time, since it makes no integer objects.
    return np.fromiter(column, object, len(column))[positions].tolist()


def as_columns(rows: Sequence[Mapping[Any, Any]]) -> dict[Any, Column]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def as_dicts(columns: Mapping[Hashable, Column], count: int) -> list[dict[Any, Any]]:
    """The attributes of each row, without its missing values."""
    names = [name for name in columns if not isinstance(name, Hidden)]
    values = [as_list(columns[name]) for name in names]
    rows: Iterable[Any] = zip(*values, strict=True) if names else repeat((), count)
    found: list[dict[Any, Any]] = list(map(dict, map(zip, repeat(names), rows)))
    for name, column in zip(names, values, strict=True):
        for attributes in compress(found, map(is_, column, repeat(None))):
            del attributes[name]
    return found
