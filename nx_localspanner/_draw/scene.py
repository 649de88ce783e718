"""What a picture shows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .._core.ids import Pair, Vertex
from .._graph.oracles.protocol import Attributes

#: A layer shows at most so many pairs, or so many for each vertex if that is more. Any more would
#: be a blot, which takes Matplotlib far longer than the spanner takes to build.
MOST_PAIRS, MOST_PER_VERTEX = 10_000, 4


class PairLayer(NamedTuple):
    """The pairs of one kind within a region."""

    shown: list[Pair]
    total: int


class Region(NamedTuple):
    vertices: list[Vertex]
    kept: PairLayer
    dropped: PairLayer
    forced: PairLayer  # these are among the kept too
    attributes: Mapping[Vertex, Attributes] | None = None  # None: the oracle must be asked

    @property
    def pairs(self) -> list[Pair]:
        """All the pairs that are shown."""
        return [*self.kept.shown, *self.dropped.shown]


class Query(NamedTuple):
    edge: Pair
    is_kept: bool
    read: list[Vertex]  # the vertices whose lists it reads from a cold start


class Scene(NamedTuple):
    region: Region
    parts: dict[Vertex, Vertex]  # each vertex's sub-center; empty if the rule has no parts
    query: Query | None


def shown_of(total: int, vertices: int) -> list[int]:
    """Which of a layer's pairs are shown: all of them, or an even sample."""
    count = min(total, max(MOST_PAIRS, MOST_PER_VERTEX * vertices))
    return [i * total // count for i in range(count)]
