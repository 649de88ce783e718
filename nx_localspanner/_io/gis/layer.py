"""A layer of features, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from ..._core.errors import OptionError
from ..._core.hints import Hint
from ..._graph.column import Column
from ..metadata import Metadata
from ..text import Input
from .lines import Shapes

BATCH = 2**14  # features at a time


class Features(NamedTuple):
    shapes: Shapes  # with None for one that is missing or unreadable
    columns: dict[str, Column]


class Layer(ABC):
    text: Input  # what the user named, for messages
    names: list[str]  # of its columns, the geometry aside
    count: int | None = None
    crs: str | None = None
    ours: Metadata | None = None  # if we wrote it
    feature_id: str | None = None  # the column among `names` that is its key
    other_geometries: Mapping[str, str | None] = {}  # the CRS of each further column of WKB

    @abstractmethod
    def batches(self) -> Iterator[Features]:
        """Its features, from the first, at each call."""

    def vertices(self) -> "Layer | None":
        """The layer of vertices that goes with this layer of edges."""
        return None


def only_layer(text: Input, with_lines: list[str], names: Collection[str]) -> str:
    if not with_lines:
        raise text.error(f"it has no layer of lines, but only {_listed(names)}")
    if len(with_lines) > 1:
        raise text.error(
            f"it has several layers of lines, so name one of {_listed(with_lines)}",
            hint=Hint("layer", of="read_graph"),
        )
    return with_lines[0]


def check_layer(text: Input, wanted: str, names: Collection[str]) -> None:
    if wanted not in names:
        raise OptionError(f"{text.name} has no layer {wanted!r}, but only {_listed(names)}")


def _listed(names: Collection[str]) -> str:
    return ", ".join(map(repr, names)) or "nothing"
