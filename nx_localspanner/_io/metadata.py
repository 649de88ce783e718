"""What our files say beside their rows, so that they read back as the graph that was written.

Every format that has a place for metadata holds the same three keys. docs/files.md describes them.
"""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from .._core.direction import RowDirection
from .._graph.column import AttributeDict, Column, Value, column_of
from .._graph.source import Hidden
from .._graph.store.values import from_json, to_json
from .files import Input

RECORD = "localspanner"  # the record of options
GRAPH = f"{RECORD}.graph"  # the graph's attributes
LEGEND = f"{RECORD}.legend"  # what the columns and the rows stand for
LEGEND_MEMBERS = "ids", "key", "plain_keys", "by_row", "direction", "renamed", "encoded"
#: The attribute of a graph that names the column which was its layer's key, or its features' ids.
FEATURE_ID = "feature_id"
#: The attribute of a graph that gives the CRS of each column of WKB, if the usual one is not all.
GEOMETRY_COLUMNS = "geometry_columns"


class Metadata(NamedTuple):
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
    def graph(self) -> AttributeDict:
        """The attributes of the graph that is read, with the record among them."""
        return {**self.attributes, RECORD: self.record}

    def legend(self) -> dict[str, Value]:
        """What the key `LEGEND` holds, before it becomes JSON."""
        members = {name: getattr(self, name) for name in LEGEND_MEMBERS}
        return members | {"direction": self.direction.as_json() if self.direction else None}

    def as_keys(self) -> dict[str, str]:
        legend = json.dumps(self.legend())
        return {RECORD: self.record, GRAPH: to_json(self.attributes), LEGEND: legend}

    def restored(self, columns: Mapping[str, Column]) -> dict[Hashable, Column]:
        """The columns under the names, and with the values, that the graph had."""
        restored: dict[Hashable, Column] = {}
        for name, column in columns.items():
            if name in self.encoded:
                column = column_of(list(map(from_text, column)))
            restored[Hidden.EDGE_KEY if name == self.key else self.renamed.get(name, name)] = column
        return restored


def read_metadata(file: Input, keys: Mapping[str, str], names: Sequence[str]) -> Metadata | None:
    """The metadata of a file with these columns, or None if another tool wrote it.

    Without the key `LEGEND`, the ids are the first two columns.
    """
    if RECORD not in keys:
        return None
    try:
        stated: Any = json.loads(keys[LEGEND]) if LEGEND in keys else {"ids": names[:2]}
        legend = {name: x for name, x in stated.items() if name in LEGEND_MEMBERS}
        if legend.get("direction"):
            legend["direction"] = RowDirection.from_json(legend["direction"])
        json.loads(keys[RECORD])["directed"]
        attributes = dict(from_json(keys.get(GRAPH, "[]")))
        return Metadata(**legend, record=keys[RECORD], attributes=attributes)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise file.error(f"its record of options is damaged ({error})") from None


def as_text(value: object) -> str | None:
    """A cell for a column of mixed values: a store's JSON, but text stays unless it looks so."""
    if value is None:
        return None
    if isinstance(value, str) and value.isprintable() and from_text(value) is value:
        return value
    return to_json(value)


def from_text(text: Value) -> Value:
    """Undo `as_text`."""
    try:
        return from_json(text)
    except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        return text
