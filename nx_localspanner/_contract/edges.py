"""The attributes of a contraction's edges."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from .._core.arrays import Flags, Longs, Scalars
from .._graph.column import Column, Value, column_of
from .._graph.compiled.attributes import AttributeTable, spans
from .._graph.inference import builtin_type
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


#: OSMnx's numbers that name or describe a road, and are no quantity of each piece.
LABELS = re.compile("osmid|lanes|.*speed.*")
MISSING = "None", "nan", "<NA>", "NaT"  # as `repr` gives them


class MergedEdges(SomeRows):
    """The chains' attributes: each first piece's, or a list if that says too little of its chain.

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
        self._own = dict(own)
        self._shown = [x for x in table.names if not isinstance(x, Hidden) and x not in omitted]
        merged = np.flatnonzero(chains.sizes > 1)
        long_chains = chains.take(merged)
        for name in self._shown:
            if name not in own:
                chosen, lists = _lists(name, table.column(name, long_chains.rows), long_chains)
                if lists:
                    values = list(table.column(name, self._rows))
                    for i, value in zip(merged[chosen].tolist(), lists, strict=True):
                        values[i] = value
                    self._own[name] = column_of(values)

    @property
    def names(self) -> Sequence[Hashable]:
        return list(dict.fromkeys([*self._shown, *self._own]))

    def column(self, name: Hashable, rows: Scalars) -> Column:
        if name in self._own:
            return self._own[name].take(rows)
        return super().column(name, rows) if name in self._shown else column_of([None] * len(rows))

    def arrow_type(self, name: Hashable) -> pa.DataType | None:
        return self._own[name].arrow_type if name in self._own else super().arrow_type(name)


def _lists(name: Hashable, column: Column, chains: Chains) -> tuple[Longs, list[Value]]:
    """The chains that need more than their first piece's value, and what they get.

    A quantity is listed for each piece. Of a label the different values are, as in OSMnx.
    """
    values = column.tolist()
    items = chain.from_iterable(map(_items, values))
    is_quantity = not LABELS.fullmatch(str(name)) and all(
        x is None or builtin_type(type(x)) in (int, float) for x in items
    )
    chosen = np.arange(len(chains)) if is_quantity else _is_disputed(column, chains).nonzero()[0]
    lists: list[Value] = []
    for first, last in zip(
        chains.firsts[chosen].tolist(), chains.lasts[chosen].tolist(), strict=True
    ):
        own = [x for value in values[first : last + 1] for x in _items(value)]
        different = list({text: x for x in own if (text := repr(x)) not in MISSING}.values())
        if is_quantity and different:
            lists.append(own)
        else:
            lists.append(different if len(different) > 1 else next(iter(different), None))
    return chosen, lists


def _items(value: Value) -> list[Value]:
    """A piece that was itself merged from others has a list already."""
    return value if isinstance(value, list) else [value]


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
