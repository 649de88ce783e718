"""A spanner as a writer sees it: batches of columns whose types are known beforehand."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from .._build.sink import Spanner
from .._core.arrays import Flags, Longs, Scalars
from .._core.listener import stage
from .._graph.column import Column, ObjectColumn, Record, Value, Values, column_of
from .._graph.compiled.attributes import AttributeTable
from .._graph.inference import TypeFinder, builtin_type, field_type
from .._graph.source import Batch, Hidden
from .direction.written import TableRows, WrittenDirection
from .text import BATCH_BYTES

if TYPE_CHECKING:
    import pyarrow as pa

#: For each name: bool, int, float or str, or object if its values are of other or several types.
Fields: TypeAlias = dict[Hashable, type]

SAMPLE = 16  # the rows of a batch by which its size in bytes is judged
_IN_JSON = {str, int, float, bool, type(None)}


class KeptRows:
    """A spanner's kept edges for a writer: as `edges`, or as the rows of a `table`."""

    def __init__(self, spanner: Spanner, record: Record, span: slice | None = None) -> None:
        """With `span`, only the kept edges among those rows of the graph are written."""
        self._span = span
        self.spanner, self.graph, self.record = spanner, spanner.graph, record
        self.directed = bool(self.graph.about.directed)
        self.has_keys = self.graph.edge_data.has(Hidden.EDGE_KEY)
        self.direction = WrittenDirection(spanner)
        self.states_direction = self.direction.is_by_row

    @cached_property
    def id_types(self) -> set[type]:
        if self.graph.has_integer_ids:
            return {int}
        return set(map(builtin_type, self.graph.ids.types()))

    @cached_property
    def id_type(self) -> type:
        """The type of all ids, or object if they have several."""
        return next(iter(self.id_types)) if len(self.id_types) == 1 else object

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
            for rows in self.spanner.batches(self._span):
                step = max(BATCH_BYTES // self._bytes_of_a_row(rows), 1)
                for start in range(0, len(rows), step):
                    yield rows[start : start + step]
                progress(int(rows[-1]) + 1)

    def ids(self, numbers: Scalars) -> list[Value]:
        return _without_numpy(self.graph.ids_of(numbers)).tolist()

    def edges(self, rows: Longs, fields: Iterable[Hashable]) -> Batch:
        """The graph's edges in these rows, with these of their attributes."""
        ends = map(_without_numpy, self.graph.end_ids.columns(rows).values())
        return Batch(ends, {name: self.graph.edge_data.column(name, rows) for name in fields})

    def table_rows(self) -> Iterator[TableRows]:
        """The kept edges; for a table that stated each row's direction, its kept rows."""
        return (rows for rows in map(self.direction.rows, self.kept()) if len(rows.edges))

    def table(self) -> Iterator[Batch]:
        """The ends and the `table_fields` of `table_rows`."""
        for rows in self.table_rows():
            yield Batch(self.ends(rows), {x: self.cells(x, rows) for x in self.table_fields})

    def cells(self, name: Hashable, rows: TableRows) -> Column:
        """One column of these rows of the table."""
        if name in rows.cells:
            return rows.cells[name]
        return self.graph.edge_data.column(name, rows.edges)

    def ends(self, rows: TableRows) -> tuple[Column, Column]:
        """The tails and the heads of these rows of the table."""
        return rows.ends(*self.edges(rows.edges, ()).ids)

    @cached_property
    def id_arrow_type(self) -> pa.DataType | None:
        """The type of Arrow's that holds the ids in the table; None if there is none."""
        tails, heads = map(self.graph.end_ids.arrow_type, ("tail", "head"))
        if tails is not None and tails == heads:
            return tails
        return TypeFinder(ids for rows in self.table_rows() for ids in self.ends(rows)).only()

    @cached_property
    def arrow_types(self) -> dict[Hashable, pa.DataType | None]:
        """Arrow's type for each of `table_fields`. A stated one costs no pass over the rows."""
        types = {name: self._stated_type(name) for name in self.table_fields}
        finders = {name: TypeFinder() for name, kind in types.items() if kind is None}
        for rows in self.table_rows() if finders else ():
            for name, finder in finders.items():
                finder.see(self.cells(name, rows))
        return types | {name: finder.widest() for name, finder in finders.items()}

    def _stated_type(self, name: Hashable) -> pa.DataType | None:
        """A column's own type, unless turning a row may put other values in it."""
        if self.states_direction and self.direction.may_change(name):
            return None
        return self.graph.edge_data.arrow_type(name)

    @cached_property
    def has_kept_edge(self) -> Flags:
        """Whether a vertex is an end of a kept edge, by its number."""
        found: Flags = self.graph.scratch(self.graph.n, np.bool_)
        for rows in self.spanner.batches():
            found[self.graph.tails[rows]] = found[self.graph.heads[rows]] = True
        return found

    def _bytes_of_a_row(self, rows: Longs) -> int:
        sample = rows[:: len(rows) // SAMPLE + 1]
        return self.edges(sample, self.edge_fields).nbytes // len(sample)

    def _fields(self, table: AttributeTable) -> Fields:
        names = [name for name in table.names if not isinstance(name, Hidden)]
        names = sorted(names, key=str) if self.graph.about.sorts_names else names
        return {name: field_type(table.types(name)) for name in names}


def _without_numpy(ids: Column) -> Column:
    """The ids in Python's own types. NumPy's scalars would be written as "np.uint32(1)"."""
    kinds = ids.types()
    if kinds == {tuple}:  # such as the points at which lines end
        kinds = set(map(type, chain.from_iterable(ids)))
    return ids if kinds <= _IN_JSON else ObjectColumn(list(map(_builtin_id, ids)))


def _builtin_id(v: Value) -> Value:
    if isinstance(v, tuple):
        return tuple(map(_builtin_id, v))
    return v.item() if isinstance(v, np.generic) else v


def plain(value: Value) -> Value:
    """The value in the types that JSON has. A shape becomes WKT, and any other type its text."""
    if type(value) in _IN_JSON:
        return value
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, dict):
        return {str(name): plain(x) for name, x in value.items()}
    return str(value)


def plain_column(values: Values) -> list[Value]:
    """Each value as `plain` gives it."""
    column = column_of(values)
    return column.tolist() if column.types() <= _IN_JSON else list(map(plain, column))
