"""What our files say beside their rows, so that they read back as the graph that was written.

Every format that has a place for metadata holds the same three keys. docs/files.md describes them.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from .._core.direction import RowDirection
from .._graph.column import Column, Record, Value, column_of
from .._graph.source import Hidden
from .._graph.store.values import decode, encode
from .rows import KeptRows
from .text import Input

RECORD = "localspanner"  # the record of options
GRAPH = f"{RECORD}.graph"  # the graph's attributes
LEGEND = f"{RECORD}.legend"  # what the columns and the rows stand for
#: Parquet repeats three members of the legend under keys of their own, which programs rely on.
BY_ROW, DIRECTION, KEY = f"{RECORD}.by_row", f"{RECORD}.direction", f"{RECORD}.key"
LEGEND_MEMBERS = "ids", "key", "plain_keys", "by_row", "direction", "renamed", "encoded"


class Metadata(NamedTuple):
    """A writer gives the first four members, and `of` adds the rest."""

    ids: Sequence[str] = ()  # the columns of ids; none if the vertices are the ends of lines
    key: str | None = None  # the column of the edges' keys
    renamed: Mapping[str, str] = {}  # for a column, the attribute whose name it could not have
    encoded: Sequence[str] = ()  # the columns whose values are JSON, or went through `as_text`
    plain_keys: bool = False  # the graph is a multigraph whose keys only count
    by_row: bool = False  # the rows state their direction, and are not one arc each
    direction: RowDirection | None = None  # how they state it
    record: str = "{}"  # of options, in JSON
    attributes: Mapping[Hashable, Value] = {}  # the graph's

    @property
    def directed(self) -> bool:
        return bool(json.loads(self.record)["directed"])

    @property
    def graph(self) -> Record:
        """The attributes of the graph that is read, with the record among them."""
        return {**self.attributes, RECORD: self.record}

    def of(self, rows: KeptRows, *, as_arcs: bool = False) -> Metadata:
        """Add what holds for this spanner. `as_arcs` is for a file that has a row for each arc."""
        about, by_row = rows.graph.about, rows.states_direction and not as_arcs
        return self._replace(
            plain_keys=rows.has_keys and about.has_plain_keys,
            by_row=by_row,
            direction=rows.direction.recorded() if by_row else None,
            record=json.dumps(rows.record, default=str),
            attributes={name: x for name, x in about.attributes.items() if name != RECORD},
        )

    def legend(self) -> dict[str, Value]:
        """What the key `LEGEND` holds, before it becomes JSON."""
        members = {name: getattr(self, name) for name in LEGEND_MEMBERS}
        return members | {"direction": self.direction.as_json() if self.direction else None}

    def as_keys(self) -> dict[str, str]:
        legend = json.dumps(self.legend())
        return {RECORD: self.record, GRAPH: encode(self.attributes), LEGEND: legend}

    def as_parquet_keys(self) -> dict[str, str]:
        keys = self.as_keys()
        if self.by_row:
            keys[BY_ROW] = "true"
        if self.direction:
            keys[DIRECTION] = self.direction.as_json()
        if self.plain_keys:
            keys[KEY] = "plain"
        return keys

    def restored(self, columns: Mapping[str, Column]) -> dict[Hashable, Column]:
        """The columns under the names, and with the values, that the graph had."""
        restored: dict[Hashable, Column] = {}
        for name, column in columns.items():
            if name in self.encoded:
                column = column_of(list(map(from_text, column)))
            restored[Hidden.EDGE_KEY if name == self.key else self.renamed.get(name, name)] = column
        return restored


def read_metadata(
    file: Input, keys: Mapping[str, str] | Mapping[bytes, bytes], names: Sequence[str]
) -> Metadata | None:
    """The metadata of a file with these columns, or None if another tool wrote it.

    Without the key `LEGEND`, the ids are the first two columns.
    """
    try:
        ours = {_text(key): _text(x) for key, x in keys.items() if _text(key).startswith(RECORD)}
        if RECORD not in ours:
            return None
        if LEGEND in ours:
            legend = {k: x for k, x in json.loads(ours[LEGEND]).items() if k in LEGEND_MEMBERS}
        else:
            legend = {"ids": names[:2], "plain_keys": ours.get(KEY) == "plain"}
            legend |= {"by_row": BY_ROW in ours, "direction": ours.get(DIRECTION)}
        if legend.get("direction"):
            legend["direction"] = RowDirection.from_json(legend["direction"])
        if "directed" not in json.loads(ours[RECORD]).keys():  # noqa: SIM118 (a list has no keys)
            raise KeyError("directed")
        attributes = dict(decode(ours.get(GRAPH, "[]")))
        return Metadata(**legend, record=ours[RECORD], attributes=attributes)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise file.error(f"its record of options is damaged ({error})") from None


def _text(value: str | bytes) -> str:
    return value if isinstance(value, str) else value.decode(errors="replace")


def as_text(value: object) -> str | None:
    """A cell for a column of mixed values: a store's JSON, but text stays unless it looks so."""
    if value is None:
        return None
    if isinstance(value, str) and value.isprintable() and from_text(value) is value:
        return value
    return encode(value)


def from_text(text: Value) -> Value:
    """Undo `as_text`."""
    try:
        return decode(text)
    except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        return text
