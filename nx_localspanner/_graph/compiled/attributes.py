"""The attributes of a graph's vertices or edges, by row, wherever they lie."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np

from ..._core.arrays import Longs, slices
from ..source import Column, Hidden, as_columns, as_dicts, as_list, take

BATCH = 50_000
BATCH_BYTES = 16 * 10**6  # about the most that the values of one batch of rows may take
DTYPES: dict[type, type] = {int: np.int64, float: np.float64, bool: np.bool_}
ARROW_TYPES: dict[type, str] = {
    bool: "bool",
    int: "int64",
    float: "float64",
    str: "large_string",
    bytes: "large_binary",
}


def spans(count: int, size: int | None = None) -> Iterator[Longs]:
    return (np.arange(span.start, span.stop) for span in slices(count, size or BATCH))


def compact(column: Column) -> Column:
    """An array, if that holds the values as they are."""
    if isinstance(column, list) and column and (kind := type(column[0])) in DTYPES:
        with suppress(OverflowError):
            if set(map(type, column)) == {kind}:
                return np.array(column, DTYPES[kind])
    return column


def bytes_held(column: Column) -> int:
    if not isinstance(column, list):
        return int(column.nbytes)
    sample = column[:: len(column) // 32 + 1]
    return len(column) * (16 + sum(map(_size, sample)) // max(len(sample), 1))


def _size(value: Any) -> int:
    if isinstance(value, tuple | list):
        return sys.getsizeof(value) + sum(map(_size, value))
    if is_shape(type(value)):  # its points lie outside Python
        return 250 + 2 * len(value.wkb)
    return sys.getsizeof(value)


def is_shape(kind: type) -> bool:
    """Whether it is one of Shapely's geometries, without importing Shapely."""
    return kind.__module__.startswith("shapely.") and hasattr(kind, "wkb")


class StoredPiece(ABC):
    """A piece of a column in a store."""

    @property
    @abstractmethod
    def types(self) -> set[type]: ...

    @abstractmethod
    def __getitem__(self, rows: Any) -> Column: ...

    @property
    def arrow_kind(self) -> type | None:
        """The type of all its values, if `arrow` can give them."""
        return None

    def arrow(self, rows: Any, arrow_type: Any) -> Any:
        """For ascending rows; None without an `arrow_kind`."""
        return None


class Chunks:
    """One column in pieces. A piece is a list, an array, a `StoredPiece`, or None for no values."""

    def __init__(self, pieces: Sequence[Any], bounds: Sequence[int]) -> None:
        self.pieces, self._bounds = pieces, np.asarray(bounds)

    def take(self, rows: Any) -> Column:
        """A row past the last is missing too."""
        if np.any(rows[1:] < rows[:-1]):
            order = np.argsort(rows)
            back = np.empty_like(order)
            back[order] = np.arange(len(order))
            return take(self.take(rows[order]), back)
        found: list[Column] = [
            [None] * len(some) if piece is None else take(piece, some)
            for piece, some in self._split(rows)
        ]
        if len(found) == 1:
            return found[0]
        if all(isinstance(x, np.ndarray) for x in found) and len({x.dtype for x in found}) == 1:
            return np.concatenate(found)
        return list(chain.from_iterable(map(as_list, found)))

    def arrow(self, rows: Any) -> Any:
        """For ascending rows, where there is an `arrow_type`."""
        import pyarrow as pa

        from ..._core.arrow import from_numpy, in_64_bits

        found = []
        for piece, some in self._split(rows):
            if piece is None:
                found.append(pa.nulls(len(some), self.arrow_type))
            elif isinstance(piece, StoredPiece):
                found.append(piece.arrow(some, self.arrow_type))
            else:
                found.append(from_numpy(in_64_bits(piece[some])))
        return pa.concat_arrays(found or [pa.nulls(0, self.arrow_type)])

    @cached_property
    def arrow_type(self) -> Any:
        import pyarrow as pa

        kinds = {_arrow_kind(piece) for piece in self.pieces if piece is not None}
        kind = kinds.pop() if len(kinds) == 1 else None
        return None if kind is None else pa.type_for_alias(ARROW_TYPES[kind])

    def types(self) -> set[type]:
        found: set[type] = set()
        for piece in self.pieces:
            if isinstance(piece, np.ndarray):
                found.update(map(type, piece[:1].tolist()))
            elif piece is not None:
                found.update(map(type, piece) if isinstance(piece, list) else piece.types)
        return found

    def _split(self, rows: Any) -> Iterator[tuple[Any, Any]]:
        """Each piece that holds some of these ascending rows, and where it holds them."""
        done = 0
        while done < len(rows):
            i = int(self._bounds.searchsorted(rows[done], "right")) - 1
            if i >= len(self.pieces):
                yield None, rows[done:]
                return
            stop = int(rows.searchsorted(self._bounds[i + 1]))
            yield self.pieces[i], rows[done:stop] - self._bounds[i]
            done = stop


def _arrow_kind(piece: Any) -> type | None:
    if isinstance(piece, np.ndarray):
        return {"b": bool, "i": int, "f": float}.get(piece.dtype.kind)
    return piece.arrow_kind if isinstance(piece, StoredPiece) else None


class AttributeTable(ABC):
    @property
    @abstractmethod
    def names(self) -> Sequence[Hashable]:
        """Hidden ones too."""

    @abstractmethod
    def has(self, name: Hashable) -> bool: ...

    @abstractmethod
    def column(self, name: Hashable, rows: Any) -> Column: ...

    @abstractmethod
    def types(self, name: Hashable) -> set[type]: ...

    def as_it_lies(self, name: Hashable) -> Any:
        """The whole column, if it is one array in memory already."""
        return None

    def arrow_type(self, name: Hashable) -> Any:
        """The column's type in Arrow, if it has one and needs no Python object for each value."""
        return None

    def arrow(self, name: Hashable, rows: Any) -> Any:
        """The values in these ascending rows as one Arrow array; None without an `arrow_type`."""
        return None

    def spans(self, count: int) -> Iterator[Longs]:
        """The first `count` rows in batches, which are shorter where rows are wide."""
        sample = np.arange(0, count, count // 32 + 1)
        width = sum(map(bytes_held, self.columns(sample).values())) // max(len(sample), 1)
        return spans(count, min(BATCH, BATCH_BYTES // (width + 1) + 1))

    def columns(self, rows: Any) -> dict[Any, Column]:
        return {name: self.column(name, rows) for name in self.names}

    def dicts(self, rows: Any) -> list[dict[Any, Any]]:
        """A new dictionary of attributes for each row."""
        return as_dicts(self.columns(rows), len(rows))


class Columns(AttributeTable):
    """What has come in batches."""

    def __init__(self) -> None:
        self.bounds = [0]
        self.pieces: dict[Hashable, list[Any]] = {}

    def append(self, columns: dict[Any, Any], count: int) -> None:
        for name in columns:
            self.pieces.setdefault(name, [None] * (len(self.bounds) - 1))
        for name, pieces in self.pieces.items():
            pieces.append(columns.get(name))
        self.bounds.append(self.bounds[-1] + count)

    @cached_property
    def _chunks(self) -> dict[Hashable, Chunks]:
        return {name: Chunks(pieces, self.bounds) for name, pieces in self.pieces.items()}

    @property
    def names(self) -> Sequence[Hashable]:
        return list(self.pieces)

    def has(self, name: Hashable) -> bool:
        return name in self.pieces

    def column(self, name: Hashable, rows: Any) -> Column:
        return self._chunks[name].take(rows) if self.has(name) else [None] * len(rows)

    def types(self, name: Hashable) -> set[type]:
        return self._chunks[name].types()

    def as_it_lies(self, name: Hashable) -> Any:
        [piece, *more] = self.pieces.get(name, [None])
        return piece if isinstance(piece, np.ndarray) and not more else None

    def arrow_type(self, name: Hashable) -> Any:
        return self._chunks[name].arrow_type if self.has(name) else None

    def arrow(self, name: Hashable, rows: Any) -> Any:
        return None if self.arrow_type(name) is None else self._chunks[name].arrow(rows)


class Dicts(AttributeTable):
    """A NetworkX graph's own dictionaries, which are neither copied nor changed."""

    def __init__(self, rows: list[Any], hidden: dict[Hidden, list[Any]]) -> None:
        self._rows, self._hidden = rows, hidden

    @cached_property
    def names(self) -> Sequence[Hashable]:
        return [*dict.fromkeys(chain.from_iterable(self._rows)), *self._hidden]

    def has(self, name: Hashable) -> bool:
        return name in (self._hidden if isinstance(name, Hidden) else self.names)

    def column(self, name: Hashable, rows: Any) -> Column:
        if isinstance(name, Hidden):
            return take(self._hidden[name], rows)
        return values_in(self._take(rows), name)

    def columns(self, rows: Any) -> dict[Any, Column]:
        hidden = {name: take(column, rows) for name, column in self._hidden.items()}
        return as_columns(self._take(rows)) | hidden

    def dicts(self, rows: Any) -> list[dict[Any, Any]]:
        chosen = self._take(rows)
        try:
            return list(map(dict.copy, chosen))
        except TypeError:  # a graph class with mappings of its own
            return list(map(dict, chosen))

    def types(self, name: Hashable) -> set[type]:
        if isinstance(name, Hidden):
            return set(map(type, self._hidden[name]))
        return set(map(type, values_in(self._rows, name)))

    def _take(self, rows: Any) -> Any:
        is_run = len(rows) and np.all(np.diff(rows) == 1)
        return self._rows[rows[0] : rows[-1] + 1] if is_run else take(self._rows, rows)


def values_in(mappings: list[Any], name: Hashable, default: object = None) -> list[Any]:
    if set(map(type, mappings)) <= {dict}:  # a graph class may have mappings of its own
        return list(map(dict.get, mappings, repeat(name), repeat(default)))
    return [mapping.get(name, default) for mapping in mappings]
