"""A spanner as a writer sees it: batches of columns whose types are known beforehand."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._build.sink import Spanner
from .._core.arrays import Flags, Longs
from .._core.listener import stage
from .._graph.compiled.attributes import AttributeTable, bytes_held
from .._graph.source import Batch, Column, Hidden, as_list
from .direction.written import TableRows, WrittenDirection
from .text import BATCH_BYTES

#: For each name: bool, int, float or str, or object if its values are of other or several types.
Fields: TypeAlias = dict[Hashable, type]

SAMPLE = 16  # the rows of a batch by which its size in bytes is judged
_IN_JSON = {str, int, float, bool, type(None)}


class KeptRows:
    """`edges` gives a graph's edges, and `table` the rows that a table has for them."""

    def __init__(self, spanner: Spanner, record: dict[str, Any]) -> None:
        self.spanner, self.graph, self.record = spanner, spanner.graph, record
        self.directed = bool(self.graph.about.directed)
        self.has_keys = self.graph.edge_data.has(Hidden.EDGE_KEY)
        self.direction = WrittenDirection(spanner)
        self.states_direction = self.direction.is_by_row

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
        if not self.has_keys or self.graph.about.has_plain_keys:
            return self.edge_fields
        kind = field_type(self.graph.edge_data.types(Hidden.EDGE_KEY))
        return {**self.edge_fields, Hidden.EDGE_KEY: kind}

    def name_in_table(self, field: Hashable) -> str:
        if field is not Hidden.EDGE_KEY:
            return str(field)
        return "edge_key" if "key" in self.edge_fields else "key"

    def vertices(self) -> Iterator[Batch]:
        data = self.graph.vertex_data
        for positions in data.spans(self.graph.n):
            columns = {name: data.column(name, positions) for name in self.vertex_fields}
            yield Batch((_without_numpy(self.graph.ids.take(positions)),), columns)

    def kept(self) -> Iterator[Longs]:
        """The kept edges in their source's order, so many at a time as take little memory."""
        with stage("Writing", self.graph.m) as progress:
            for rows in self.spanner.batches():
                step = max(BATCH_BYTES // self._bytes_of_a_row(rows), 1)
                for start in range(0, len(rows), step):
                    yield rows[start : start + step]
                progress(int(rows[-1]) + 1)

    def ids(self, numbers: Any) -> list[Any]:
        return _without_numpy(self.graph.ids_of(numbers))

    def edges(self, rows: Longs, fields: Iterable[Hashable]) -> Batch:
        ends = tuple(map(_without_numpy, self.graph.end_ids.columns(rows).values()))
        return Batch(ends, {name: self.graph.edge_data.column(name, rows) for name in fields})

    def table_rows(self) -> Iterator[TableRows]:
        """The kept edges; for a table that stated each row's direction, its kept rows."""
        return (rows for rows in map(self.direction.rows, self.kept()) if len(rows.edges))

    def table(self) -> Iterator[Batch]:
        """`table_rows` with their ids as lists, and their cells as lists or NumPy's arrays."""
        for rows in self.table_rows():
            columns = {name: self.cells(name, rows) for name in self.table_fields}
            yield Batch(rows.ends(*self.edges(rows.edges, ()).ids), columns)

    def cells(self, name: Hashable, rows: TableRows) -> Column:
        if name in rows.cells:
            return rows.cells[name]
        return self.graph.edge_data.column(name, rows.edges)

    def arrow_cells(self, name: Hashable, rows: TableRows) -> Any:
        """An array of Arrow's where the graph holds no Python objects, and otherwise a list."""
        data = self.graph.edge_data
        if name in rows.cells or data.arrow_type(name) is None:
            return as_list(self.cells(name, rows))
        return data.arrow(name, rows.edges)

    def arrow_ends(self, rows: TableRows) -> list[Any]:
        """The rows' tails and their heads, likewise."""
        from .arrays import swapped_where

        ids = self.graph.end_ids
        if ids.arrow_type("tail") is None or ids.arrow_type("head") is None:
            return list(rows.ends(*self.edges(rows.edges, ()).ids))
        tails, heads = ids.arrow("tail", rows.edges), ids.arrow("head", rows.edges)
        return swapped_where(rows.is_turned, tails, heads)

    @cached_property
    def has_kept_edge(self) -> Flags:
        """For each vertex, by its number."""
        found: Flags = self.graph.scratch(self.graph.n, np.bool_)
        for rows in self.spanner.batches():
            found[self.graph.tails[rows]] = found[self.graph.heads[rows]] = True
        return found

    def _bytes_of_a_row(self, rows: Longs) -> int:
        sample = rows[:: len(rows) // SAMPLE + 1]
        ids, columns = self.edges(sample, self.edge_fields)
        return sum(map(bytes_held, (*ids, *columns.values()))) // len(sample)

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


def _without_numpy(ids: Column) -> list[Any]:
    """NumPy's scalars would be written as "np.uint32(1)"."""
    if not isinstance(ids, list) or set(map(type, ids)) <= _IN_JSON:
        return as_list(ids)
    return list(map(_builtin_id, ids))


def _builtin_id(v: Any) -> Any:
    if isinstance(v, tuple):
        return tuple(map(_builtin_id, v))
    return v.item() if isinstance(v, np.generic) else v


def plain(value: Any) -> Any:
    """In the types that JSON has. A shape becomes WKT, and whatever else is unknown its text."""
    if type(value) in _IN_JSON:
        return value
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, dict):
        return {str(name): plain(x) for name, x in value.items()}
    return str(value)


def plain_column(column: Column) -> list[Any]:
    if not isinstance(column, list) or set(map(type, column)) <= _IN_JSON:
        return as_list(column)
    return list(map(plain, column))
