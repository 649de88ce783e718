"""Whether a graph is directed, and how a table states the direction of its rows."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple, TypeAlias

#: Whether a row is open from its tail to its head, and whether it is open back.
Ways: TypeAlias = tuple[bool, bool]
FORWARD, BACKWARD, BOTH, CLOSED = (True, False), (False, True), (True, True), (False, False)

#: The least share of pairs that are there both ways in a graph whose edges are one-way. In public
#: files it is at most 1.4% for undirected graphs, and 8.9% or more for directed ones.
TWO_WAY_SHARE = 0.05


class Opposites(NamedTuple):
    """What a source's rows show of direction."""

    pairs: int
    two_way: int  # the pairs that are there both ways
    is_symmetric: bool  # every pair is, with the same numbers


def is_directed(asked: bool | None, stated: bool | None, count: Callable[[], Opposites]) -> bool:
    """Whether a graph is directed. The caller decides, or else its source, or else its rows."""
    for said in asked, stated:
        if said is not None:
            return bool(said)
    rows = count()
    return not rows.is_symmetric and rows.two_way >= TWO_WAY_SHARE * rows.pairs > 0


class Origin(IntEnum):
    """How an arc relates to the row that it came from. Stores hold these values."""

    AS_WRITTEN = 0
    WAY_BACK = 1  # the second arc of a two-way row, or of an undirected edge among directed ones
    AGAINST = 2  # the row's only arc, which leads from its head to its tail


class RowDirection(NamedTuple):
    """A column of codes, or else a column for each way whose cells say if that way is open."""

    column: str
    codes: Mapping[str, Ways] = {}
    has_from_and_to: bool = False  # the codes speak of those two columns, and not of the ends
    lists_arcs: bool | None = None  # each two-way row has another for its way back; None: unknown

    def as_json(self) -> str:
        return json.dumps(self._asdict())

    @staticmethod
    def from_json(text: str | bytes) -> RowDirection:
        found = RowDirection(
            **{k: x for k, x in json.loads(text).items() if k in RowDirection._fields}
        )
        return found._replace(codes={code: (a, b) for code, (a, b) in found.codes.items()})
