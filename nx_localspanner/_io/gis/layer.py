"""A layer of features, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from ..._graph.source import Column
from ..legend import Provenance
from ..text import Text

BATCH = 2**14  # features at a time


class Features(NamedTuple):
    shapes: Any  # an array of Shapely's shapes, with None for one that is missing or unreadable
    columns: dict[str, Column]


class Layer(ABC):
    text: Text  # the file that the user named, for messages
    names: list[str]  # of its columns, the geometry aside
    count: int | None = None
    crs: str | None = None
    ours: Provenance | None = None

    @abstractmethod
    def batches(self) -> Iterator[Features]:
        """They can be read again."""

    def vertices(self) -> "Layer | None":
        """The layer of vertices that goes with this layer of edges."""
        return None


def as_column(array: Any) -> Column:
    if not array.null_count and pa.types.is_signed_integer(array.type):
        return array.cast(pa.int64()).to_numpy()
    if not array.null_count and pa.types.is_floating(array.type):
        return array.cast(pa.float64()).to_numpy()
    return array.to_pylist()
