"""A spanner as a writer sees it: batches of columns whose types are known beforehand."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._build.sink import Spanner
from .._core.arrays import Longs
from .._core.listener import stage
from .._graph.compiled.attributes import AttributeTable, spans
from .._graph.source import Batch, Hidden, as_list
from .direction import as_rows

#: For each name: bool, int, float or str, or object if its values are of other or several types.
Fields: TypeAlias = dict[Hashable, type]


class Rows:
    def __init__(self, spanner: Spanner, record: dict[str, Any]) -> None:
        self.spanner, self.graph, self.record = spanner, spanner.graph, record
        self.directed = bool(self.graph.about.directed)
        self.has_keys = self.graph.edge_data.has(Hidden.EDGE_KEY)
        self.states_direction = self.directed and self.graph.edge_data.has(Hidden.ROW)

    @cached_property
    def id_type(self) -> type:
        kinds = {int} if self.graph.has_integer_ids else set(map(_builtin, self.graph.ids.types()))
        return kinds.pop() if len(kinds) == 1 else object

    @cached_property
    def vertex_fields(self) -> Fields:
        return self._fields(self.graph.vertex_data)

    @cached_property
    def edge_fields(self) -> Fields:
        return self._fields(self.graph.edge_data)

    @cached_property
    def table_fields(self) -> Fields:
        """The edges' fields, and then their keys if a table must hold them."""
        shows_keys = self.has_keys and not self.graph.about.has_plain_keys
        keys: Fields = (
            {Hidden.EDGE_KEY: field_type(self.graph.edge_data.types(Hidden.EDGE_KEY))}
            if shows_keys
            else {}
        )
        return {**self.edge_fields, **keys}

    def name_in_table(self, field: Hashable) -> str:
        if field is not Hidden.EDGE_KEY:
            return str(field)
        return "edge_key" if "key" in self.edge_fields else "key"

    def vertices(self) -> Iterator[Batch]:
        for places in spans(self.graph.n):
            columns = {
                name: self.graph.vertex_data.column(name, places) for name in self.vertex_fields
            }
            yield Batch((as_list(self.graph.ids.take(places)),), columns)

    def kept(self) -> Iterator[Longs]:
        with stage("Writing", self.graph.m) as progress:
            for rows in self.spanner.batches():
                yield rows
                progress(int(rows[-1]) + 1)

    def edges(self, rows: Longs, fields: Iterable[Hashable]) -> Batch:
        graph = self.graph
        ends = as_list(graph.ids_of(graph.tails[rows])), as_list(graph.ids_of(graph.heads[rows]))
        return Batch(ends, {name: graph.edge_data.column(name, rows) for name in fields})

    def table(self) -> Iterator[Batch]:
        """The kept edges; for a table that stated each row's direction, its kept rows."""
        for rows in self.kept():
            if self.states_direction:
                yield as_rows(self.edges(rows, [*self.table_fields, Hidden.ROW]))
            else:
                yield self.edges(rows, self.table_fields)

    def has_isolated_vertices(self) -> bool:
        is_joined = self.graph.scratch(self.graph.n, np.bool_)
        for rows in self.spanner.batches():
            is_joined[self.graph.tails[rows]] = is_joined[self.graph.heads[rows]] = True
        return not is_joined.all()

    def _fields(self, table: AttributeTable) -> Fields:
        names = [name for name in table.names if not isinstance(name, Hidden)]
        names = sorted(names, key=str) if self.graph.about.sorts_names else names
        return {name: field_type(table.types(name)) for name in names}


def field_type(types: set[type]) -> type:
    kinds = set(map(_builtin, types)) - {type(None)}
    if len(kinds) == 1 and kinds <= {bool, int, float, str}:
        return kinds.pop()
    return float if kinds == {int, float} else object


def _builtin(kind: type) -> type:
    for theirs, ours in (np.bool_, bool), (np.integer, int), (np.floating, float), (np.str_, str):
        if issubclass(kind, theirs):
            return ours
    return kind


def plain(value: Any) -> Any:
    """In the types that JSON has. A shape becomes WKT, and whatever else is unknown its text."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, dict):
        return {str(name): plain(x) for name, x in value.items()}
    return str(value)


def plain_column(column: Any) -> list[Any]:
    if not isinstance(column, list) or set(map(type, column)) <= {
        str,
        int,
        float,
        bool,
        type(None),
    }:
        return as_list(column)
    return list(map(plain, column))
