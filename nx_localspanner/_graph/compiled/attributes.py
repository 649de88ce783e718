"""The attributes of a graph's vertices or edges, by row, wherever they lie."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain
from operator import methodcaller
from typing import Any

import numpy as np

from ..._core.arrays import Longs
from ..source import Column, Hidden, as_columns, as_dicts, as_list, take

BATCH = 50_000
DTYPES: dict[type, type] = {int: np.int64, float: np.float64, bool: np.bool_}


def spans(count: int, size: int = BATCH) -> Iterator[Longs]:
    return (np.arange(start, min(start + size, count)) for start in range(0, count, size))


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
    return len(column) * (16 + sum(map(sys.getsizeof, sample)) // max(len(sample), 1))


class Chunks:
    """One column in pieces. A piece is a list, an array or a store's texts; None if all missing."""

    def __init__(self, pieces: Sequence[Any], bounds: Sequence[int]) -> None:
        self.pieces, self._bounds = pieces, np.asarray(bounds)

    def take(self, rows: Any) -> Column:
        """A row past the last is missing too."""
        which = np.searchsorted(self._bounds, rows, "right") - 1
        if len(rows) and which.min() == which.max():
            return self._from(which[0], rows)
        order = np.argsort(which, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(which[order])) + 1) if len(rows) else []
        found = [self._from(which[group[0]], rows[group]) for group in groups]
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        if found and all(
            getattr(x, "dtype", "") is getattr(found[0], "dtype", None) for x in found
        ):
            return np.concatenate(found)[back]
        return take(list(chain.from_iterable(map(as_list, found))), back)

    def _from(self, i: int, rows: Any) -> Column:
        piece = self.pieces[i] if i < len(self.pieces) else None
        return [None] * len(rows) if piece is None else take(piece, rows - self._bounds[i])

    def types(self) -> set[type]:
        found: set[type] = set()
        for piece in self.pieces:
            if isinstance(piece, np.ndarray):
                found.update(map(type, piece[:1].tolist()))
            elif piece is not None:
                found.update(map(type, piece) if isinstance(piece, list) else piece.types)
        return found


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
        """The whole column, if it is one array already."""
        return None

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
        return list(map(methodcaller("get", name), take(self._rows, rows)))

    def columns(self, rows: Any) -> dict[Any, Column]:
        hidden = {name: take(column, rows) for name, column in self._hidden.items()}
        return as_columns(take(self._rows, rows)) | hidden

    def dicts(self, rows: Any) -> list[dict[Any, Any]]:
        chosen = take(self._rows, rows)
        try:
            return list(map(dict.copy, chosen))
        except TypeError:  # a graph class with mappings of its own
            return list(map(dict, chosen))

    def types(self, name: Hashable) -> set[type]:
        if isinstance(name, Hidden):
            return set(map(type, self._hidden[name]))
        return set(map(type, map(methodcaller("get", name), self._rows)))
