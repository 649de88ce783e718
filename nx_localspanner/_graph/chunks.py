"""Columns whose values lie in others: in pieces, as batches leave them, or behind an index."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain
from types import NoneType
from typing import TYPE_CHECKING

import numpy as np

from .._core.arrays import Flags, Scalars, inverse
from .column import Column, NumberColumn, ObjectColumn, Value, column_of

if TYPE_CHECKING:
    import pyarrow as pa


class LazyColumn(Column):
    """A column whose values lie elsewhere, and are put together only when they are taken."""

    def tolist(self) -> list[Value]:
        return self.take(np.arange(len(self))).tolist()

    @property
    def nbytes(self) -> int:
        return 0

    def _as_stated(self) -> pa.Array:
        return self.take(np.arange(len(self))).to_arrow(self.arrow_type)


class Lookup(LazyColumn):
    """Row i has the value in row ``index[i]`` of another column. It has all that one's types."""

    def __init__(self, values: Column, index: Scalars) -> None:
        self._values, self._index = values, index

    def __len__(self) -> int:
        return len(self._index)

    def take(self, rows: Scalars) -> Column:
        return self._values.take(self._index[rows])

    def types(self) -> set[type]:
        return self._values.types()

    @property
    def arrow_type(self) -> pa.DataType | None:
        return self._values.arrow_type


class Chunks(LazyColumn):
    """A column in pieces, of which piece i has the rows from bounds[i] up to bounds[i + 1].

    A piece that is None has only missing values, and so have rows past the last.
    """

    def __init__(self, pieces: Sequence[Column | None], bounds: Sequence[int] | Scalars) -> None:
        self.pieces, self.bounds = pieces, np.asarray(bounds)

    def __len__(self) -> int:
        return int(self.bounds[-1])

    def take(self, rows: Scalars) -> Column:
        if len(self.pieces) == 1 and self.pieces[0] and rows.max(initial=0) < len(self):
            return self.pieces[0].take(rows)
        if (rows[1:] >= rows[:-1]).all():
            return joined(list(self._parts(rows)))
        order = np.argsort(rows)  # so that each piece is visited once
        return joined(list(self._parts(rows[order]))).take(inverse(order))

    def numbers(self) -> Scalars | None:
        return self.pieces[0].numbers() if len(self.pieces) == 1 and self.pieces[0] else None

    def types(self) -> set[type]:
        return set().union(*({NoneType} if x is None else x.types() for x in self.pieces))

    @cached_property
    def arrow_type(self) -> pa.DataType | None:
        """The type that all pieces state. One without values agrees with any."""
        pieces = [piece for piece in self.pieces if piece is not None]
        stated = {piece.arrow_type for piece in pieces}
        if len(stated) > 1:
            telling = {piece.arrow_type for piece in pieces if piece.types() - {NoneType}}
            stated = telling or stated - {None}
        if len(stated) != 1 or (kind := stated.pop()) is None:
            return None
        return None if _has_too_many_categories(pieces, kind) else kind

    def _parts(self, rows: Scalars) -> Iterator[Column]:
        """The values in these ascending rows, from one piece after another."""
        done = 0
        while done < len(rows):
            i = int(self.bounds.searchsorted(rows[done], "right")) - 1
            piece = self.pieces[i] if i < len(self.pieces) else None
            stop = int(rows.searchsorted(self.bounds[i + 1])) if i < len(self.pieces) else len(rows)
            some = rows[done:stop] - self.bounds[i]
            yield column_of([None] * len(some)) if piece is None else piece.take(some)
            done = stop


def joined(parts: Sequence[Column]) -> Column:
    """These columns one after another. It keeps the type that all with values agree on."""
    if len(parts) == 1:
        return parts[0]
    arrays = [x.values for x in parts if isinstance(x, NumberColumn) and x.missing is None]
    if len(arrays) == len(parts) and len({x.dtype for x in arrays}) == 1:
        return NumberColumn(np.concatenate(arrays))
    telling = [x for x in parts if x.types() - {NoneType}]
    telling = telling or [x for x in parts if not isinstance(x, ObjectColumn)] or [*parts]
    if (
        not any(isinstance(x, ObjectColumn) for x in telling)
        and len(kinds := {x.arrow_type for x in telling}) == 1
    ):
        import pyarrow as pa

        kind = kinds.pop()
        with suppress(pa.ArrowInvalid):  # too many categories
            return column_of(
                pa.concat_arrays(
                    [x.to_arrow() if x in telling else pa.nulls(len(x), kind) for x in parts]
                )
            )
    return ObjectColumn(list(chain.from_iterable(parts)))


def where(mask: Flags, chosen: Column, other: Column) -> Column:
    """As ``np.where``, for two columns of one length."""
    if not mask.any():
        return other
    return joined([other, chosen]).take(np.arange(len(other)) + len(other) * mask)


def _has_too_many_categories(pieces: list[Column], kind: pa.DataType) -> bool:
    """Whether the pieces' dictionaries together are longer than the type's indexes can count."""
    import pyarrow as pa

    if not pa.types.is_dictionary(kind) or kind.index_type.bit_width > 16:
        return False
    dictionaries = [x.to_arrow().dictionary for x in pieces if x.arrow_type == kind]
    categories = pa.chunked_array(dictionaries).unique()
    return bool(len(categories) > np.iinfo(str(kind.index_type)).max)
