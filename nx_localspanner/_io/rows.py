"""A spanner as a writer sees it: rows with typed fields, from memory or from disk."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from .._core.ids import Vertex

#: For each name: bool, int, float, str, or object where the values need converting to text.
Fields: TypeAlias = dict[str, type]


class Rows(ABC):
    directed: bool
    graph: Mapping[Any, Any]
    keyed = False  # whether the edges' field "key" holds a multigraph's keys
    integer_ids = False  # known to be so

    @property
    @abstractmethod
    def vertex_fields(self) -> Fields: ...

    @property
    @abstractmethod
    def edge_fields(self) -> Fields: ...

    @abstractmethod
    def vertex_rows(self) -> Iterator[tuple[Any, ...]]:
        """The id, then a value or None for each field."""

    @abstractmethod
    def edge_rows(self) -> Iterator[tuple[Any, ...]]:
        """Tail and head, then a value or None for each field."""

    @abstractmethod
    def vertex_attributes(self, v: Vertex) -> Mapping[str, Any]: ...


def widen(seen: Iterable[tuple[str, type]]) -> Fields:
    """The type of each field, from the types of its values."""
    kinds: dict[str, set[type]] = {}
    for name, kind in seen:
        kinds.setdefault(name, set()).update({kind} - {type(None)})
    fields: Fields = {}
    for name, found in kinds.items():
        if len(found) == 1 and found <= {bool, int, float, str}:
            [fields[name]] = found
        else:
            fields[name] = float if found == {int, float} else object
    return fields


def plain(value: Any) -> Any:
    """What JSON is given in place of a value that it has no type for. A shape becomes WKT."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
