"""What every format's reader gives."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

Column: TypeAlias = Any  # a list, or a NumPy array of numbers; None stands for a missing value


@dataclass(frozen=True)
class Reading:
    """How to read a file. `read_graph` documents all but the last two."""

    directed: bool | None = None
    format: str | None = None
    columns: tuple[str, str] | None = None
    header: bool | None = None
    nodes: Path | None = None
    encoding: str | None = None
    decimal: str | None = None
    text_ids: bool = False
    weight: str | None = None  # the column whose numbers must be beyond doubt
    typed_text: bool = False  # turn GraphML's text into numbers where it is; OSMnx stores them so


class Batch(NamedTuple):
    ids: tuple[Column, ...]  # one column for vertices, two for edges
    columns: dict[str, Column]


class Source(ABC):
    """A file's graph, in batches that can be read again. A fault can surface in any pass."""

    directed: bool | None = None  # None: the file does not say
    numbered: int | None = None  # n, if the vertices are 1 to n
    keyed: bool = False  # whether the column "key" holds a multigraph's keys
    companion: Path | None = None  # the file that the vertices' attributes come from

    @property
    def graph(self) -> dict[str, Any]:
        return {}

    @abstractmethod
    def edge_batches(self) -> Iterator[Batch]: ...

    @abstractmethod
    def vertex_batches(self) -> Iterator[Batch]:
        """Vertices that only edges name may be left out, unless the file is `numbered`."""


def as_list(column: Column) -> list[Any]:
    return column if isinstance(column, list) else list(column.tolist())
