"""A column in pieces, as batches leave it in memory or in a store."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, chain
from types import NoneType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from .._core.arrays import Flags, Scalars
from .column import Column, NumberColumn, ObjectColumn, Value, column_of, items_at

if TYPE_CHECKING:
    import pyarrow as pa


class Chunks(Column):
    """A column in pieces, of which piece i has the rows from bounds[i] up to bounds[i + 1].

    A piece that is None has only missing values, and so have rows past the last.
    """

    def __init__(self, pieces: Sequence[Column | None], bounds: Sequence[int]) -> None:
        self.pieces = [None if piece is None else column_of(piece) for piece in pieces]
        self._bounds = np.asarray(bounds)

    def __len__(self) -> int:
        return int(self._bounds[-1])

    def take(self, rows: Scalars) -> Column:
        if len(self.pieces) == 1 and self.pieces[0] and rows.max(initial=0) < len(self):
            return self.pieces[0].take(rows)
        if (rows[1:] >= rows[:-1]).all():
            return joined(list(self._parts(rows)))
        order = np.argsort(rows)  # so that each piece is visited once
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        ascending = joined(list(self._parts(rows[order])))
        return Reordered(ascending, back) if isinstance(ascending, Chunks) else ascending.take(back)

    def tolist(self) -> list[Value]:
        return list(chain.from_iterable(piece.tolist() for piece in self._filled()))

    def types(self) -> set[type]:
        return set().union(*({NoneType} if x is None else x.types() for x in self.pieces))

    @property
    def nbytes(self) -> int:
        return sum(piece.nbytes for piece in self.pieces if piece is not None)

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

    def _as_stated(self) -> pa.Array:
        import pyarrow as pa

        kind = self.arrow_type
        arrays = [
            piece.to_arrow() if piece.arrow_type == kind else pa.nulls(len(piece), kind)
            for piece in self._filled()
        ]
        return pa.concat_arrays(arrays)

    def _filled(self) -> Iterator[Column]:
        for piece, count in zip(self.pieces, np.diff(self._bounds).tolist(), strict=True):
            yield _no_values(count) if piece is None else piece

    def _parts(self, rows: Scalars) -> Iterator[Column]:
        """The values in these ascending rows, from one piece after another."""
        done = 0
        while done < len(rows):
            i = int(self._bounds.searchsorted(rows[done], "right")) - 1
            if i >= len(self.pieces):
                yield _no_values(len(rows) - done)
                return
            stop, piece = int(rows.searchsorted(self._bounds[i + 1])), self.pieces[i]
            some = rows[done:stop] - self._bounds[i]
            yield _no_values(len(some)) if piece is None else piece.take(some)
            done = stop


class Reordered(Column):
    """Some rows of a column, which are picked only once it is known in which form they are wanted.

    So a query gets text from a store without Arrow, and a writer gets it without Python's objects.
    """

    def __init__(self, column: Column, rows: Scalars) -> None:
        self._column, self._rows = column, rows

    def __len__(self) -> int:
        return len(self._rows)

    def take(self, rows: Scalars) -> Column:
        return self._column.take(self._rows[rows])

    def tolist(self) -> list[Value]:
        return items_at(self._column.tolist(), self._rows)

    def types(self) -> set[type]:
        return self._column.types()

    @property
    def nbytes(self) -> int:
        return self._column.nbytes

    @property
    def arrow_type(self) -> pa.DataType | None:
        return self._column.arrow_type

    def _as_stated(self) -> pa.Array:
        from .._core.arrow import take

        return take(self._column.to_arrow(), self._rows)


def joined(parts: Sequence[Column]) -> Column:
    """These columns one after another, as one."""
    if len(parts) == 1:
        return parts[0]
    if all(isinstance(part, ObjectColumn) for part in parts):
        return ObjectColumn(list(chain.from_iterable(parts)))
    dtypes = {part.values.dtype for part in parts if isinstance(part, NumberColumn)}
    if len(dtypes) > 1 or not all(isinstance(x, NumberColumn) or _is_blank(x) for x in parts):
        return Chunks(parts, [0, *accumulate(map(len, parts))])
    [dtype] = dtypes
    numbers = [x if isinstance(x, NumberColumn) else _no_numbers(len(x), dtype) for x in parts]
    values = np.concatenate([part.values for part in numbers])
    if all(part.missing is None for part in numbers):
        return NumberColumn(values)
    gaps = [np.zeros(len(x), np.bool_) if x.missing is None else x.missing for x in numbers]
    return NumberColumn(values, np.concatenate(gaps))


def where(mask: Flags, chosen: Column, other: Column) -> Column:
    """As ``np.where``, for two columns of one length. It keeps their type, if they agree on one."""
    if not mask.any():
        return other
    both = joined([other, chosen])
    if isinstance(both, Chunks):
        needs_arrow = not all(isinstance(x, NumberColumn | ObjectColumn) for x in (chosen, other))
        is_stated = needs_arrow and both.arrow_type is not None
        both = column_of(both.to_arrow() if is_stated else both.tolist())
    return both.take(np.arange(len(other)) + len(other) * mask)


def _has_too_many_categories(pieces: list[Column], kind: pa.DataType) -> bool:
    """Whether the pieces' dictionaries together are longer than the type's indexes can count."""
    import pyarrow as pa

    if not pa.types.is_dictionary(kind) or kind.index_type.bit_width > 16:
        return False
    dictionaries = [x.to_arrow().dictionary for x in pieces if x.arrow_type == kind]
    categories = pa.chunked_array(dictionaries).unique()
    return bool(len(categories) > np.iinfo(kind.index_type.to_pandas_dtype()).max)


def _is_blank(column: Column) -> bool:
    """Whether it has neither values nor a type."""
    return isinstance(column, ObjectColumn) and column.types() <= {NoneType}


def _no_numbers(count: int, dtype: DTypeLike) -> NumberColumn:
    return NumberColumn(np.zeros(count, dtype), np.ones(count, np.bool_))


def _no_values(count: int) -> Column:
    return ObjectColumn([None] * count)
