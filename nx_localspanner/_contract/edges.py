"""The attributes of a contraction's edges."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from itertools import compress, repeat
from operator import is_, setitem
from typing import TYPE_CHECKING

import numpy as np

from .._core.arrays import Flags, Scalars
from .._graph.column import Column, Record, Value, column_of
from .._graph.compiled.attributes import AttributeTable, spans
from .._graph.source import Hidden
from .chains import Chains

if TYPE_CHECKING:
    import pyarrow as pa


class SomeRows(AttributeTable):
    """A view of some rows of a table."""

    def __init__(self, table: AttributeTable, rows: Scalars) -> None:
        self._table, self._rows = table, rows

    @property
    def names(self) -> Sequence[Hashable]:
        return self._table.names

    def column(self, name: Hashable, rows: Scalars) -> Column:
        return self._table.column(name, self._rows[rows])

    def types(self, name: Hashable) -> set[type]:
        return set().union(*(self.column(name, x).types() for x in spans(len(self._rows))))

    def arrow_type(self, name: Hashable) -> pa.DataType | None:
        return self._table.arrow_type(name)

    def dicts(self, rows: Scalars) -> list[Record]:
        return self._table.dicts(self._rows[rows])


class MergedEdges(SomeRows):
    """The chains' attributes: those of each first piece on which all its chain's pieces agree.

    The columns in `own` are added, or take the place of the pieces'. Those in `omitted` are not.
    """

    def __init__(
        self,
        table: AttributeTable,
        chains: Chains,
        own: Mapping[Hashable, Column],
        omitted: Sequence[Hashable],
    ) -> None:
        super().__init__(table, chains.rows[chains.firsts])
        self._own = own
        self._shown = [name for name in table.names if not isinstance(name, Hidden)]
        self._is_left_out: dict[Hashable, Flags] = {}  # by chain
        merged = np.flatnonzero(chains.sizes > 1)
        long_chains = chains.take(merged)
        for name in self._shown:
            if name not in own:
                self._is_left_out[name] = flags = np.full(len(chains), name in omitted)
                if name not in omitted:
                    flags[merged] = _is_disputed(table.column(name, long_chains.rows), long_chains)

    @cached_property
    def names(self) -> Sequence[Hashable]:
        some = (x for x in self._shown if x in self._own or not self._is_left_out[x].all())
        return list(dict.fromkeys([*some, *self._own]))

    def column(self, name: Hashable, rows: Scalars) -> Column:
        if name in self._own:
            return self._own[name].take(rows)
        if name not in self._is_left_out:
            return column_of([None] * len(rows))
        left_out = np.flatnonzero(self._is_left_out[name][rows])
        return super().column(name, rows).replaced(left_out, [None] * len(left_out))

    def arrow_type(self, name: Hashable) -> pa.DataType | None:
        return self._own[name].arrow_type if name in self._own else super().arrow_type(name)

    def dicts(self, rows: Scalars) -> list[Record]:
        """Each chain's attributes, as an amended copy of its first piece's: the quickest way."""
        records = super().dicts(rows)
        is_all = np.array_equal(rows, np.arange(len(self._rows)))
        for name, flags in self._is_left_out.items():
            for i in np.flatnonzero(flags[rows]).tolist():
                records[i].pop(name, None)
        for name, column in self._own.items():
            if not isinstance(name, Hidden):
                values = (column if is_all else column.take(rows)).tolist()
                deque(map(setitem, records, repeat(name), values), maxlen=0)  # a loop, in C
                if any(map(is_, values, repeat(None))):
                    for record in compress(records, map(is_, values, repeat(None))):
                        del record[name]
        return records


def _is_disputed(column: Column, chains: Chains) -> Flags:
    """For each chain, whether its pieces' values differ."""
    values, later = column.numbers(), chains.inner_pieces
    if values is None:
        values = np.fromiter(column, object, len(column))
    differs = np.zeros(len(column), np.bool_)
    try:
        differs[later] = values[later] != values[later - 1]
    except (ValueError, TypeError):  # some value is an array, or pandas's NA
        differs[later] = list(map(_differ, values[later], values[later - 1]))
    return np.logical_or.reduceat(differs, chains.firsts)


def _differ(value: Value, other: Value) -> bool:
    try:
        return not np.array_equal(value, other)
    except (ValueError, TypeError):
        return value is not other
