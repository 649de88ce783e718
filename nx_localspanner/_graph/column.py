"""The one type of column, in which ids and attributes pass from a reader to a writer.

A column whose type is stated lies as Arrow lays it out, and keeps that type. Where no type is
stated, or Arrow has none for the values, it holds Python's objects. Importing this imports neither
NumPy nor Arrow, and only `arrow_type` and `to_arrow` make a column of numbers import Arrow.
"""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress, repeat
from operator import is_
from types import NoneType
from typing import TYPE_CHECKING, Any, TypeAlias

from .._core.errors import FileFormatError

if TYPE_CHECKING:
    import pyarrow as pa

    from .._core.arrays import Flags, Scalars

#: A value of an attribute, or an id. None stands for one that is missing.
Value: TypeAlias = Any
#: What `column_of` takes: a `Column`, a list, or an array of NumPy's or of Arrow's.
Values: TypeAlias = Iterable[Value]
#: The attributes of one vertex or edge, by name.
AttributeDict: TypeAlias = dict[Any, Value]

#: Python's type for each kind of NumPy's numbers.
NUMBER_TYPES: dict[str, type] = {"b": bool, "i": int, "u": int, "f": float}


class Column(ABC):
    """The values of one attribute, or the ids, in some rows. It never changes."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, rows: Scalars) -> Column:
        """The values in these rows, with the same type."""

    @abstractmethod
    def tolist(self) -> list[Value]:
        """The values as Python's objects. The list may be the column's own: do not change it."""

    @abstractmethod
    def types(self) -> set[type]:
        """The Python types of the values, with `NoneType` if one is missing.

        Any type but bool, int, float, str and bytes may be given as `object`.
        """

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """About the memory that the values take."""

    @property
    def arrow_type(self) -> pa.DataType | None:
        """The stated type; None for Python's objects."""
        return None

    def numbers(self) -> Scalars | None:
        """The values as an array, if they are stated to be numbers or Booleans, without gaps."""
        return None

    def to_arrow(self, kind: pa.DataType | None = None) -> pa.Array:
        """The values as an array of the stated type, or of another that is known to hold them."""
        import pyarrow as pa

        if self.arrow_type is not None:
            array = self._as_stated()
            return array if kind is None or kind == array.type else array.cast(kind, safe=False)
        values, types = self.tolist(), self.types() - {NoneType}
        if not types and kind is not None:
            return pa.nulls(len(values), kind)
        convert = {pa.string(): str, pa.float64(): float}.get(kind)
        if convert and types != {convert}:
            values = [None if x is None else convert(x) for x in values]
        return pa.array(values, kind)

    def distinct(self) -> tuple[list[Value], Scalars]:
        """The different values, None among them, and the index of each row's value in that list.

        Values of two types differ. Those that cannot be hashed may all count as different.
        """
        return self._distinct

    @cached_property
    def _distinct(self) -> tuple[list[Value], Scalars]:
        import numpy as np

        types = self.types() - {NoneType}
        if types in ({str}, {int}, {bool}, {float}) and self.arrow_type is not None:
            import pyarrow as pa

            plain = self.to_arrow({str: pa.large_string(), float: pa.float64()}.get(types.pop()))
            plain = plain.dictionary_decode() if pa.types.is_dictionary(plain.type) else plain
            coded = plain.dictionary_encode(null_encoding="encode")
            return coded.dictionary.to_pylist(), np.asarray(column_of(coded.indices).numbers())
        values = self.tolist()
        keys = list(zip(map(type, values), values, strict=True))
        try:
            index = {key: i for i, key in enumerate(dict.fromkeys(keys))}
        except TypeError:
            return values, np.arange(len(values))
        return [value for _, value in index], np.fromiter(map(index.__getitem__, keys), np.int64)

    def __iter__(self) -> Iterator[Value]:
        return iter(self.tolist())

    def _as_stated(self) -> pa.Array:
        """The values as an array of `arrow_type`. Every column that has one writes this."""
        raise NotImplementedError


class ObjectColumn(Column):
    """Python's objects, of any types."""

    def __init__(self, values: list[Value]) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def take(self, rows: Scalars) -> Column:
        return ObjectColumn(items_at(self._values, rows))

    def tolist(self) -> list[Value]:
        return self._values

    def types(self) -> set[type]:
        return set(self._types)

    @property
    def nbytes(self) -> int:
        sample = self._values[:: len(self) // 32 + 1]
        return len(self) * (16 + sum(map(_size, sample)) // max(len(sample), 1))

    @cached_property
    def _types(self) -> set[type]:
        return set(map(type, self._values))


class NumberColumn(Column):
    """Numbers or Booleans. NumPy holds them, since a query and a build need no Arrow for these."""

    def __init__(self, values: Scalars, missing: Flags | None = None) -> None:
        self.values = values
        self.missing = missing if missing is not None and missing.any() else None

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Scalars) -> Column:
        return NumberColumn(self.values[rows], None if self.missing is None else self.missing[rows])

    def tolist(self) -> list[Value]:
        return with_gaps(self.values.tolist(), self.missing)

    def types(self) -> set[type]:
        missing = 0 if self.missing is None else int(self.missing.sum())
        return _types_of(NUMBER_TYPES[self.values.dtype.kind], missing, len(self))

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + (0 if self.missing is None else self.missing.nbytes)

    @property
    def arrow_type(self) -> pa.DataType:
        import pyarrow as pa

        return pa.from_numpy_dtype(self.values.dtype)

    def numbers(self) -> Scalars | None:
        return self.values if self.missing is None else None

    def _as_stated(self) -> pa.Array:
        from .._core.arrow import from_numpy

        return from_numpy(self.values, self.missing)


class ArrowColumn(Column):
    """An array of any of Arrow's other types."""

    def __init__(self, array: pa.Array) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def take(self, rows: Scalars) -> Column:
        from .._core.arrow import take

        return ArrowColumn(take(self._array, rows))

    def tolist(self) -> list[Value]:
        try:
            values: list[Value] = self._array.to_pylist()
        except (ValueError, OverflowError, KeyError) as error:
            raise FileFormatError(
                f"Python cannot hold a value of the type {self.arrow_type} ({error}); Parquet and "
                "stores can"
            ) from None
        return values

    def types(self) -> set[type]:
        from .._core.arrow import python_type

        return _types_of(python_type(self.arrow_type), self._array.null_count, len(self))

    @property
    def nbytes(self) -> int:
        from .._core.arrow import size_of_values

        return size_of_values(self._array)

    @property
    def arrow_type(self) -> pa.DataType:
        return self._array.type

    def _as_stated(self) -> pa.Array:
        return self._array


def column_of(values: Values) -> Column:
    """The values as a column, without a copy where that can be. An array states its type."""
    if type(values) is list:
        return ObjectColumn(values)
    if isinstance(values, Column):
        return values
    # Whoever holds an array has imported its library already.
    numpy, arrow = sys.modules.get("numpy"), sys.modules.get("pyarrow")
    if numpy and isinstance(values, numpy.ndarray):
        dtype = values.dtype
        if dtype.kind in NUMBER_TYPES and dtype.itemsize <= 8:
            return NumberColumn(values if dtype.isnative else values.astype(dtype.newbyteorder()))
    elif arrow and isinstance(values, arrow.Array | arrow.ChunkedArray):
        from .._core.arrow import is_numeric, to_numpy

        array = values.combine_chunks() if isinstance(values, arrow.ChunkedArray) else values
        return NumberColumn(*to_numpy(array)) if is_numeric(array.type) else ArrowColumn(array)
    return ObjectColumn(list(values))


def as_columns(records: Sequence[Mapping[Any, Value]]) -> dict[Hashable, Column]:
    """A column for each name that any of the records has."""
    names = dict.fromkeys(name for record in records for name in record)
    return {name: ObjectColumn([record.get(name) for record in records]) for name in names}


def as_records(columns: Mapping[Hashable, Column], count: int) -> list[AttributeDict]:
    """A new dictionary for each of the `count` rows, without its missing values."""
    names, values = list(columns), [column.tolist() for column in columns.values()]
    rows = zip(*values, strict=True) if names else repeat((), count)
    records: list[AttributeDict] = list(map(dict, map(zip, repeat(names), rows)))
    for name, column in zip(names, values, strict=True):
        for record in compress(records, map(is_, column, repeat(None))):
            del record[name]
    return records


def items_at(items: list[Value], indexes: Scalars) -> list[Value]:
    """A list's items at these indexes."""
    return list(map(items.__getitem__, indexes.tolist()))


def with_gaps(values: list[Value], missing: Flags | None) -> list[Value]:
    """The same list, with None where a value is flagged as missing."""
    if missing is not None:
        for row in missing.nonzero()[0].tolist():
            values[row] = None
    return values


def is_shape(kind: type) -> bool:
    """Whether it is one of Shapely's geometries, without importing Shapely."""
    return kind.__module__.startswith("shapely.") and hasattr(kind, "wkb")


def _size(value: Value) -> int:
    """About the bytes that a Python object takes."""
    if isinstance(value, tuple | list):
        return sys.getsizeof(value) + sum(map(_size, value))
    if is_shape(type(value)):  # its points lie outside Python
        return 250 + 2 * len(value.wkb)
    return sys.getsizeof(value)


def _types_of(kind: type, missing: int, count: int) -> set[type]:
    return {own for own, rows in ((kind, count - missing), (NoneType, missing)) if rows}


def is_arrow_text(column: Column) -> bool:
    return isinstance(column, ArrowColumn) and column.types() == {str}
