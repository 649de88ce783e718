"""What we write beside a layer of features, so that it reads back as the graph that it was."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._graph.source import Column, Hidden, as_list
from .._graph.store.values import decode, encode
from .direction.arcs import Recorded
from .rows import KeptRows
from .text import Text
from .write import RECORD

LEGEND, GRAPH = f"{RECORD}.legend", f"{RECORD}.graph"
#: The attribute of a graph whose vertices are the ends of its lines. It says how they were joined.
JOIN = "join"


class Legend(NamedTuple):
    ids: Sequence[str] = ()  # the columns of ids; none if the vertices are the lines' ends
    key: str | None = None  # the column of the edges' keys
    plain_keys: bool = False  # the graph is a multigraph whose keys only count
    by_row: bool = False  # a column states each row's direction
    direction: str | None = None  # how that column was read, as a `Recorded` in JSON
    renamed: Mapping[str, str] = {}  # for a column, the attribute whose name it could not have
    encoded: Sequence[str] = ()  # the columns whose values went through `as_text`

    def of_edges(self, rows: KeptRows) -> "Legend":
        """With what it says of the graph. Lines are written as the rows that they came from."""
        legend = self._replace(plain_keys=rows.has_keys and rows.graph.about.has_plain_keys)
        if self.ids or not rows.states_direction:
            return legend
        recorded = rows.direction.recorded()
        return legend._replace(by_row=True, direction=recorded.as_json() if recorded else None)

    def restored(self, columns: dict[str, Column]) -> dict[Any, Column]:
        restored: dict[Any, Column] = {}
        for name, column in columns.items():
            if name in self.encoded:
                column = list(map(from_text, as_list(column)))
            restored[Hidden.EDGE_KEY if name == self.key else self.renamed.get(name, name)] = column
        return restored


class Provenance(NamedTuple):
    """Of a layer that we wrote."""

    directed: bool
    graph: dict[Any, Any]  # its attributes, with the record of options
    legend: Legend
    recorded: Recorded | None


def provenance(text: Text, metadata: Mapping[str, str]) -> Provenance | None:
    if RECORD not in metadata or LEGEND not in metadata:
        return None
    try:
        graph = dict(decode(metadata.get(GRAPH, "[]"))) | {RECORD: metadata[RECORD]}
        known = {k: x for k, x in json.loads(metadata[LEGEND]).items() if k in Legend._fields}
        legend = Legend(**known)
        recorded = Recorded.from_json(legend.direction) if legend.direction else None
        return Provenance(bool(json.loads(metadata[RECORD])["directed"]), graph, legend, recorded)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise text.error(f"its record of options is damaged ({error})") from None


def as_text(value: Any) -> str | None:
    """For a column of mixed values: a store's JSON, but text as it is unless it could be JSON."""
    if value is None:
        return None
    is_plain = isinstance(value, str) and value.isprintable() and from_text(value) is value
    return value if is_plain else encode(value)


def from_text(text: Any) -> Any:
    try:
        return decode(text)
    except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        return text
