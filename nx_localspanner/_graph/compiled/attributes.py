"""The attributes of a graph's vertices or edges, by row, wherever they lie."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, repeat
from types import NoneType
from typing import TYPE_CHECKING

import numpy as np

from ..._core.arrays import Longs, Scalars, slices
from ..chunks import Chunks, Lookup
from ..column import (
    AttributeDict,
    Column,
    ObjectColumn,
    Value,
    as_columns,
    items_at,
)
from ..source import Hidden, as_dicts

if TYPE_CHECKING:
    import pyarrow as pa

BATCH = 50_000
BATCH_BYTES = 16 * 10**6  # about the most that the values of one batch of rows may take
NO_VALUES = Chunks([], [0])


def spans(count: int, size: int | None = None) -> Iterator[Longs]:
    """The rows from 0 up to `count`, in batches."""
    return (np.arange(span.start, span.stop) for span in slices(count, size or BATCH))


class AttributeTable:
    """Columns by name. A name that it lacks has a column without values."""

    def __init__(self, whole: Mapping[Hashable, Column] = {}) -> None:
        self.whole = whole

    @property
    def names(self) -> Sequence[Hashable]:
        """The names of its columns, hidden ones too."""
        return list(self.whole)

    def column(self, name: Hashable, rows: Scalars) -> Column:
        """The values in these rows."""
        return self.whole.get(name, NO_VALUES).take(rows)

    def types(self, name: Hashable) -> set[type]:
        """`Column.types` of the whole column."""
        return self.whole.get(name, NO_VALUES).types()

    def has(self, name: Hashable) -> bool:
        return name in self.whole

    def arrow_type(self, name: Hashable) -> pa.DataType | None:
        """`Column.arrow_type` of the whole column."""
        return self.whole.get(name, NO_VALUES).arrow_type

    def take(self, rows: Scalars) -> AttributeTable:
        """A view of just these rows."""
        return AttributeTable({name: Lookup(x, rows) for name, x in self.whole.items()})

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


class Dicts(AttributeTable):
    """A table over a NetworkX graph's own dictionaries, which are neither copied nor changed.

    Only its further columns, such as the hidden ones, are in `whole`.
    """

    def __init__(
        self,
        records: list[AttributeDict],
        whole: Mapping[Hashable, Column] = {},
        empty: Sequence[str] = (),
    ) -> None:
        """`empty` names the columns that it has even if no record does."""
        self._records, self.whole, self._empty = records, whole, empty

    @property
    def names(self) -> Sequence[Hashable]:
        return [*self._own_names, *self.whole]

    def has(self, name: Hashable) -> bool:
        return name in (self.whole if isinstance(name, Hidden) else self.names)

    def take(self, rows: Scalars) -> AttributeTable:
        return Dicts(self._take(rows), super().take(rows).whole, self._empty)

    def column(self, name: Hashable, rows: Scalars) -> Column:
        if name in self.whole:
            return super().column(name, rows)
        return ObjectColumn(values_in(self._take(rows), name))

    def columns(self, rows: Scalars) -> dict[Hashable, Column]:
        found = as_columns(self._take(rows))
        return found | {name: self.column(name, rows) for name in (*self._empty, *self.whole)}

    def dicts(self, rows: Scalars) -> list[AttributeDict]:
        return list(map(dict, self._take(rows)))

    def types(self, name: Hashable) -> set[type]:
        if name in self.whole:
            return super().types(name)
        return set(map(type, values_in(self._records, name)))

    def _take(self, rows: Scalars) -> list[AttributeDict]:
        is_run = len(rows) and np.all(np.diff(rows) == 1)
        return self._records[rows[0] : rows[-1] + 1] if is_run else items_at(self._records, rows)

    @cached_property
    def _own_names(self) -> Iterable[Hashable]:
        return dict.fromkeys(chain(chain.from_iterable(self._records), self._empty))


def values_in(records: list[AttributeDict], name: Hashable, default: object = None) -> list[Value]:
    """Each record's value of this name."""
    if set(map(type, records)) <= {dict}:  # a graph class may have mappings of its own
        return list(map(dict.get, records, repeat(name), repeat(default)))
    return [record.get(name, default) for record in records]
