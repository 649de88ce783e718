"""The attributes of a graph's vertices or edges, by row, wherever they lie."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, repeat
from types import NoneType
from typing import TYPE_CHECKING

import numpy as np

from ..._core.arrays import Flags, Longs, Scalars, slices
from ..chunks import Chunks
from ..column import (
    AttributeDict,
    Column,
    NumberColumn,
    ObjectColumn,
    Value,
    Values,
    as_columns,
    column_of,
    items_at,
)
from ..source import Hidden, as_dicts

if TYPE_CHECKING:
    import pyarrow as pa

BATCH = 50_000
BATCH_BYTES = 16 * 10**6  # about the most that the values of one batch of rows may take


def spans(count: int, size: int | None = None) -> Iterator[Longs]:
    """The rows from 0 up to `count`, in batches."""
    return (np.arange(span.start, span.stop) for span in slices(count, size or BATCH))


class AttributeTable(ABC):
    """Columns by name. A name that it lacks has a column without values."""

    @property
    @abstractmethod
    def names(self) -> Sequence[Hashable]:
        """The names of its columns, hidden ones too."""

    @abstractmethod
    def column(self, name: Hashable, rows: Scalars) -> Column:
        """The values in these rows."""

    @abstractmethod
    def types(self, name: Hashable) -> set[type]:
        """`Column.types` of the whole column."""

    def has(self, name: Hashable) -> bool:
        return name in self.names

    def arrow_type(self, name: Hashable) -> pa.DataType | None:
        """`Column.arrow_type` of the whole column."""
        return None

    def whole_array(self, name: Hashable) -> Scalars | None:
        """The whole column, if it is one array of numbers in memory already."""
        return None

    @property
    def empty_names(self) -> list[Hashable]:
        """The attributes that have a column, but no value in any row."""
        shown = (name for name in self.names if not isinstance(name, Hidden))
        return [name for name in shown if self.types(name) <= {NoneType}]

    def spans(self, count: int) -> Iterator[Longs]:
        """The first `count` rows in batches, which are shorter where rows are wide."""
        width = self.bytes_per_row(range(count))
        return spans(count, min(BATCH, BATCH_BYTES // (width + 1) + 1))

    def bytes_per_row(self, rows: Longs | range) -> int:
        """About the memory that one of these rows takes, by a sample."""
        sample = np.array(rows[:: len(rows) // 32 + 1], np.int64)
        return sum(x.nbytes for x in self.columns(sample).values()) // max(len(sample), 1)

    def columns(self, rows: Scalars) -> dict[Hashable, Column]:
        return {name: self.column(name, rows) for name in self.names}

    def dicts(self, rows: Scalars) -> list[AttributeDict]:
        """A new dictionary of attributes for each row."""
        return as_dicts(self.columns(rows), len(rows))


class Columns(AttributeTable):
    """A table that is built from batches. Each column has a piece for each batch, or None."""

    def __init__(self) -> None:
        self.bounds = [0]
        self.pieces: dict[Hashable, list[Column | None]] = {}

    def append(self, columns: Mapping[Hashable, Values], count: int) -> None:
        """Add a batch of `count` rows. All must have come before any is read."""
        for name in columns:
            self.pieces.setdefault(name, [None] * (len(self.bounds) - 1))
        for name, pieces in self.pieces.items():
            pieces.append(column_of(columns[name]) if name in columns else None)
        self.bounds.append(self.bounds[-1] + count)

    @property
    def names(self) -> Sequence[Hashable]:
        return list(self.pieces)

    def has(self, name: Hashable) -> bool:
        return name in self.pieces

    def column(self, name: Hashable, rows: Scalars) -> Column:
        return self.whole(name).take(rows)

    def types(self, name: Hashable) -> set[type]:
        return self.whole(name).types()

    def arrow_type(self, name: Hashable) -> pa.DataType | None:
        return self.whole(name).arrow_type

    def whole_array(self, name: Hashable) -> Scalars | None:
        [piece, *more] = self.pieces.get(name) or [None]
        return piece.numbers() if isinstance(piece, NumberColumn) and not more else None

    def whole(self, name: Hashable) -> Chunks:
        """The column of this name, in all rows."""
        return self._chunks[name] if self.has(name) else Chunks([], [0])

    @cached_property
    def _chunks(self) -> dict[Hashable, Chunks]:
        return {name: Chunks(pieces, self.bounds) for name, pieces in self.pieces.items()}


class Dicts(AttributeTable):
    """A table over a NetworkX graph's own dictionaries, which are neither copied nor changed."""

    def __init__(
        self,
        records: list[AttributeDict],
        hidden: Mapping[Hidden, list[Value]],
        empty: Sequence[str] = (),
    ) -> None:
        """`empty` names the columns that it has even if no record does."""
        self._records, self._empty = records, empty
        self._hidden = {name: ObjectColumn(values) for name, values in hidden.items()}

    @cached_property
    def names(self) -> Sequence[Hashable]:
        return [
            *dict.fromkeys(chain(chain.from_iterable(self._records), self._empty)),
            *self._hidden,
        ]

    def has(self, name: Hashable) -> bool:
        return name in (self._hidden if isinstance(name, Hidden) else self.names)

    def column(self, name: Hashable, rows: Scalars) -> Column:
        if isinstance(name, Hidden) and name in self._hidden:
            return self._hidden[name].take(rows)
        return ObjectColumn(values_in(self._take(rows), name))

    def columns(self, rows: Scalars) -> dict[Hashable, Column]:
        found = as_columns(self._take(rows))
        others = [*(name for name in self._empty if name not in found), *self._hidden]
        return found | {name: self.column(name, rows) for name in others}

    def dicts(self, rows: Scalars) -> list[AttributeDict]:
        chosen = self._take(rows)
        try:
            return list(map(dict.copy, chosen))
        except TypeError:  # a graph class with mappings of its own
            return list(map(dict, chosen))

    def types(self, name: Hashable) -> set[type]:
        if isinstance(name, Hidden):
            return self._hidden[name].types()
        return set(map(type, values_in(self._records, name)))

    def _take(self, rows: Scalars) -> list[AttributeDict]:
        is_run = len(rows) and np.all(np.diff(rows) == 1)
        if is_run:
            return self._records[rows[0] : rows[-1] + 1]
        if len(rows) < 1000 + len(self._records) // 8:
            return items_at(self._records, rows)
        chosen: list[AttributeDict] = self._array[rows].tolist()
        return chosen

    @cached_property
    def _array(self) -> Scalars:
        """The records as an array, from which many are taken faster than from a list."""
        return np.fromiter(self._records, object, len(self._records))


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

    def dicts(self, rows: Scalars) -> list[AttributeDict]:
        return self._table.dicts(self._rows[rows])


class WithFlags(AttributeTable):
    """A table with one more column, the last, whose Booleans are worked out when they are read."""

    def __init__(
        self, table: AttributeTable, name: Hashable, flags: Callable[[Scalars], Flags]
    ) -> None:
        self._table, self._name, self._flags = table, name, flags

    @property
    def names(self) -> Sequence[Hashable]:
        return [*(name for name in self._table.names if name != self._name), self._name]

    def column(self, name: Hashable, rows: Scalars) -> Column:
        if name == self._name:
            return NumberColumn(self._flags(rows))
        return self._table.column(name, rows)

    def types(self, name: Hashable) -> set[type]:
        return {bool} if name == self._name else self._table.types(name)

    def arrow_type(self, name: Hashable) -> pa.DataType | None:
        import pyarrow as pa

        return pa.bool_() if name == self._name else self._table.arrow_type(name)


def values_in(records: list[AttributeDict], name: Hashable, default: object = None) -> list[Value]:
    """Each record's value of this name."""
    if set(map(type, records)) <= {dict}:  # a graph class may have mappings of its own
        return list(map(dict.get, records, repeat(name), repeat(default)))
    return [record.get(name, default) for record in records]
