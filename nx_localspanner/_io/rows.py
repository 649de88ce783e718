"""A spanner as a writer sees it: batches of columns whose types are known beforehand."""

import itertools
import json
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from types import NoneType
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from .._build.path import Spanner
from .._core.arrays import Flags, Longs, slices
from .._core.arrow import from_texts
from .._core.attributes import squeezed
from .._core.direction import Origin, RowDirection, is_directed
from .._core.errors import FileFormatError
from .._core.listener import stage
from .._direction.conventions import (
    OWN_COLUMN,
    column_pair,
    columns_with_codes,
    forward_cell,
    has_own_words,
    networks_of,
    spellings,
    telling_columns,
)
from .._direction.ways import filled, has_origin, is_from_the_head, kind_of, paired_columns, ways_of
from .._graph.chunks import where
from .._graph.column import AttributeDict, Column, ObjectColumn, Value, Values, column_of
from .._graph.compiled.attributes import AttributeTable
from .._graph.inference import builtin_type, field_type
from .._graph.source import Batch, Hidden
from .arcs import ORIGINS, as_written
from .files import cannot_hold
from .metadata import RECORD, Metadata, as_text
from .released import direction_in_release
from .table import ENDS

#: For each name: bool, int, float or str, or object if its values are of other or several types.
Fields: TypeAlias = dict[Hashable, type]
#: A format's choice of type, from the one that a column states and, if need be, from its batches.
#: It gives None if the format has no type for the values.
TypeChoice: TypeAlias = Callable[[pa.DataType | None, Iterable[Column]], pa.DataType | None]

BATCH_BYTES = 2**23  # about the most that one batch of rows should take, however wide they are
_IN_JSON = {str, int, float, bool, NoneType}


class TableRows(NamedTuple):
    """Some rows of a table: the graph's edges that they show, and how they differ from those."""

    edges: Longs
    is_turned: Flags  # the row leads from its edge's head to the tail
    cells: dict[Hashable, Column]  # the columns that are not the graph's own


class KeptRows:
    """A spanner's kept edges as the rows of a table.

    If the graph came from a table that stated each row's direction, they are that table's rows.
    Otherwise, and with `as_arcs`, each edge is a row.
    """

    def __init__(
        self,
        spanner: Spanner,
        record: AttributeDict,
        span: slice | None = None,
        *,
        as_arcs: bool = False,
    ) -> None:
        """With `span`, only the kept edges among those rows of the graph are written."""
        self.spanner, self.record, self._span = spanner, record, span
        self.graph = graph = spanner.graph
        self.directed = bool(graph.about.directed)
        self.has_keys = graph.edge_data.has(Hidden.EDGE_KEY)
        self.direction = None
        if self.directed and not as_arcs:
            is_released = graph.edge_data.has(Hidden.ROW)
            self.direction = (
                direction_in_release(graph) if is_released else graph.about.row_direction
            )
        names = graph.edge_data.names
        self._networks, self._paired = networks_of(names), paired_columns(self.direction, names)
        self._stating = telling_columns(names, self.direction.column if self.direction else None)

    def as_arcs(self) -> "KeptRows":
        return KeptRows(self.spanner, self.record, self._span, as_arcs=True)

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

    def end_names(
        self, names: Iterable[str], preferred: Sequence[tuple[str, str]] = ()
    ) -> tuple[str, str]:
        """Two usual names that no column has, and that no row could have as its ids."""
        taken = set(map(squeezed, names))
        for pair in *preferred, *ENDS:
            if taken.isdisjoint(pair) and not all(v in self.graph for v in pair):
                return pair
        return "source id", "target id"

    def table_rows(self) -> Iterator[TableRows]:
        """The rows in their source's order, so many at a time as take little memory."""
        with stage("Writing", self.graph.m) as progress:
            for edges in self.spanner.batches(self._span):
                width = self.graph.edge_data.bytes_per_row(edges)
                for some in slices(len(edges), BATCH_BYTES // (width + 1) + 1):
                    if len((rows := self._rows_of(edges[some])).edges):
                        yield rows
                progress(int(edges[-1]) + 1)

    def batch(self, rows: TableRows, fields: Iterable[Hashable]) -> Batch:
        return Batch(self.ends(rows), {name: self.cells(name, rows) for name in fields})

    def cells(self, name: Hashable, rows: TableRows) -> Column:
        """One column of these rows."""
        return (
            rows.cells[name]
            if name in rows.cells
            else self.graph.edge_data.column(name, rows.edges)
        )

    def values(self, name: Hashable) -> Iterator[Column]:
        """One column of all rows, in batches."""
        return (
            self.cells(name, self._rows_of(edges)) for edges in self.spanner.batches(self._span)
        )

    def ends(self, rows: TableRows) -> Sequence[Column]:
        """The tails and the heads of these rows."""
        tails, heads = map(_without_numpy, self.graph.ends_of(rows.edges))
        return where(rows.is_turned, heads, tails), where(rows.is_turned, tails, heads)

    def schema(
        self,
        ids: Sequence[str],
        fields: Iterable[Hashable],
        choose: TypeChoice,
        folded: Callable[[str], str] = str,
        taken: Sequence[str] = (),
    ) -> "OutputColumns":
        """The columns for these fields, after those that are called `ids`."""
        data = self.graph.edge_data
        ends = (x for edges in self.spanner.batches() for x in self.ends(self._rows_of(edges)))
        is_one_type = ids and len(self.id_types) <= 1
        types = dict.fromkeys(
            ids, choose(self.graph.end_ids[0].arrow_type, ends) if is_one_type else None
        )

        def type_of(name: Hashable) -> pa.DataType | None:
            # Turning a row may put the values of another column in this one.
            return choose(
                None if self._may_change(name) else data.arrow_type(name), self.values(name)
            )

        return OutputColumns.of(
            types, {x: self.name_in_table(x) for x in fields}, type_of, folded, taken
        )

    def metadata(self, columns: Metadata) -> Metadata:
        """The metadata of a file with these columns, and with what holds for this spanner."""
        about, recorded = self.graph.about, None
        if self.direction and not self._networks:
            batches = self.spanner.batches()
            lists_arcs = all(len(self._rows_of(edges).edges) == len(edges) for edges in batches)
            recorded = self.direction._replace(lists_arcs=lists_arcs)
        return columns._replace(
            plain_keys=self.has_keys and about.has_plain_keys,
            by_row=self.direction is not None,
            direction=recorded,
            record=json.dumps(self.record, default=str),
            attributes={name: x for name, x in about.attributes.items() if name != RECORD},
        )

    def needs_own_column(self) -> bool:
        """Whether a file without metadata must state its direction in a column of our own."""
        data, sample = self.graph.edge_data, np.arange(min(self.graph.m, 500))
        if data.has(OWN_COLUMN) and not has_own_words(data.column(OWN_COLUMN, sample)):
            raise FileFormatError(f"a table keeps the name {OWN_COLUMN!r} for direction: rename it")
        if self._networks or (self.direction and not self.direction.codes):  # a column for each way
            return False
        if self.directed or self._stating or columns_with_codes(data.columns(sample)):
            return True
        return self.graph.census.two_way_pairs > 0 and is_directed(
            None, None, self.spanner.opposites
        )

    def own_column(self, rows: TableRows) -> Column:
        """Which of its two arcs each row stands for."""
        is_two_way = np.zeros(len(rows.edges), np.bool_)
        if self.direction:  # a row's second arc follows its first
            following = self._arcs(np.minimum(rows.edges + 1, self.graph.m - 1), ORIGINS)
            is_two_way = has_origin(as_written(following, None), Origin.WAY_BACK)
            is_two_way &= ~self.spanner.lacks_opposite(rows.edges)
        words = from_texts(["forward" if self.directed else "undirected", "backward", "both"])
        return column_of(words).take(np.select([rows.is_turned, is_two_way], [1, 2]))

    def check_ids_as_text(self) -> None:
        """Raise if two vertices would be written alike, in a format in which all ids are text."""
        if len(self.id_types) > 1 and len(set(map(str, self.graph.ids))) < self.graph.n:
            raise cannot_hold("ids that differ only in their type, such as 1 and '1'")

    def _rows_of(self, kept: Longs) -> TableRows:
        """The rows for these edges. A two-way row comes with its first arc."""
        if self.direction is None:
            return TableRows(kept, np.zeros(len(kept), np.bool_), {})
        arcs = self._arcs(kept, [*self._stating, *self._paired, *ORIGINS])
        rows, is_alone = as_written(arcs, self.direction), self.spanner.lacks_opposite(kept)
        if not self._networks:
            rows = self._with_lone_arcs_one_way(rows, is_alone, self.direction)
        chosen = np.flatnonzero(is_alone | ~has_origin(rows, Origin.WAY_BACK))
        cells = {
            x: column.take(chosen) for x, column in rows.columns.items() if self._may_change(x)
        }
        return TableRows(kept[chosen], has_origin(rows, Origin.AGAINST)[chosen], cells)

    def _may_change(self, name: Hashable) -> bool:
        """Whether a row's cell in this column may differ from its arc's."""
        if self.direction is None:
            return False
        is_an_end = self.direction.has_from_and_to and squeezed(str(name)) in ("from", "to")
        return name == self.direction.column or name in self._paired or is_an_end

    def _arcs(self, edges: Longs, names: Iterable[Hashable]) -> Batch:
        """These edges. Numbers stand for their ends' ids, unless a column `from` has those too."""
        graph, data = self.graph, self.graph.edge_data
        columns = {name: data.column(name, edges) for name in names if data.has(name)}
        if "from" in spellings(self._stating):
            return Batch(graph.ends_of(edges), columns)
        return Batch((graph.tails[edges], graph.heads[edges]), columns)

    def _with_lone_arcs_one_way(self, rows: Batch, is_alone: Flags, stated: RowDirection) -> Batch:
        """Make each two-way row one-way if only one arc is kept, lest it bring back the other."""
        halved = is_alone & np.logical_and(*ways_of(rows, stated))
        if not halved.any():
            return rows
        name = stated.column if stated.codes else column_pair(stated, rows.columns).columns[1]
        kind = kind_of(self.graph.edge_data.types(name))
        cell = forward_cell(stated.codes, kind) if stated.codes else kind(-1)
        columns = rows.columns | {name: filled(rows.columns[name], halved, cell)}
        if stated.has_from_and_to:
            swapped, spelt = halved & is_from_the_head(rows), spellings(columns)
            start, end = columns[spelt["from"]], columns[spelt["to"]]
            columns[spelt["from"]] = where(swapped, end, start)
            columns[spelt["to"]] = where(swapped, start, end)
        return Batch(rows.ids, columns)

    def _fields(self, table: AttributeTable) -> Fields:
        names = [name for name in table.names if not isinstance(name, Hidden)]
        names = sorted(names, key=str) if self.graph.about.sorts_names else names
        return {name: field_type(table.types(name)) for name in names}


class OutputColumns(NamedTuple):
    """The columns of a file: those of ids, and then one for each attribute."""

    ids: Sequence[str]
    names: dict[Hashable, str]  # the column of each attribute
    types: dict[str, pa.DataType | None]  # None: its values are written as text
    renamed: dict[str, str]  # for a column, the name that it could not have

    @staticmethod
    def of(
        ids: Mapping[str, pa.DataType | None],
        names: Mapping[Hashable, str],
        type_of: Callable[[Hashable], pa.DataType | None],
        folded: Callable[[str], str],
        taken: Sequence[str],
    ) -> "OutputColumns":
        """For a format that cannot tell names apart which are equal when `folded`.

        The later of two such names gets a number, and so does one that is `taken`.
        """
        wanted, used = set(map(folded, names.values())), set(map(folded, [*ids, *taken]))
        columns = {}
        for attribute, name in names.items():
            stem = "".join(filter(str.isprintable, name)) if taken else name
            numbered = chain([stem], (f"{stem}_{i}" for i in itertools.count(2)))
            free = (
                x
                for x in numbered
                if folded(x) not in used and (x == name or folded(x) not in wanted)
            )
            columns[attribute] = next(free)
            used.add(folded(columns[attribute]))
        types = {**ids, **{name: type_of(attribute) for attribute, name in columns.items()}}
        renamed = {name: names[x] for x, name in columns.items() if name != names[x]}
        return OutputColumns(list(ids), columns, types, renamed)

    def fields(self) -> list[pa.Field]:
        return [
            pa.field(x, pa.string() if kind is None else kind) for x, kind in self.types.items()
        ]

    def columns(
        self, batch: Batch, encode: Callable[[Value], str | None] = as_text
    ) -> Iterator[Column]:
        """The batch's values for each of `fields`."""
        given = [*batch.ids[: len(self.ids)], *(batch.columns[name] for name in self.names)]
        for column, kind in zip(given, self.types.values(), strict=True):
            yield (
                column
                if kind is not None
                else column_of([None if x is None else encode(x) for x in column])
            )

    def metadata(self) -> Metadata:
        encoded = [name for name, kind in self.types.items() if kind is None]
        return Metadata(self.ids, self.names.get(Hidden.EDGE_KEY), self.renamed, encoded)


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
