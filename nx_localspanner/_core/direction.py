"""How a table states the direction of its rows, as its reader found it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple, TypeAlias

#: Whether a row is open from its tail to its head, and whether it is open back.
Ways: TypeAlias = tuple[bool, bool]
FORWARD, BACKWARD, BOTH, CLOSED = (True, False), (False, True), (True, True), (False, False)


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
    is_named: bool = False  # the caller named the column, which no reader would find by itself

    def as_json(self) -> str:
        """The members in JSON. Older releases refuse `is_named`, so it is there only if set."""
        members = self._asdict()
        if not self.is_named:
            del members["is_named"]
        return json.dumps(members)

    @staticmethod
    def from_json(text: str | bytes) -> RowDirection:
        found = RowDirection(**json.loads(text))
        return found._replace(codes={code: (a, b) for code, (a, b) in found.codes.items()})
