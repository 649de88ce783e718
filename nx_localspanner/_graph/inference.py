"""Inferring a type for values whose source states none. No other module does that."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from contextlib import suppress
from types import NoneType
from typing import TYPE_CHECKING

import numpy as np

from .._core.arrays import Longs, Scalars
from .._core.weights import as_number
from .column import Column, NumberColumn, ObjectColumn, Value, Values, column_of

if TYPE_CHECKING:
    import pyarrow as pa

DTYPES: dict[type, type] = {bool: np.bool_, int: np.int64, float: np.float64}
ARROW_NAMES: dict[type, str] = {
    bool: "bool",
    int: "int64",
    float: "float64",
    str: "string",
    bytes: "binary",
    datetime.date: "date32",
}
EXACT = 2**53  # a float holds every integer up to it


def compact(column: Column) -> Column:
    """Python's Booleans, integers or floats as numbers, if they are all of one of those types."""
    if not isinstance(column, ObjectColumn):
        return column
    kinds = column.types() - {NoneType}
    if len(kinds) == 1 and (dtype := DTYPES.get(kinds.pop())):
        values = column.tolist()
        with suppress(OverflowError):
            if NoneType not in column.types():
                return NumberColumn(np.array(values, dtype))
            missing = np.array([x is None for x in values])
            return NumberColumn(np.array([0 if x is None else x for x in values], dtype), missing)
    return column


def integers(ids: Values) -> Longs | None:
    """The ids as an array, if all are integers of 64 bits."""
    column = column_of(ids)
    if (numbers := column.numbers()) is not None and numbers.dtype.kind == "i":
        return numbers.astype(np.int64, copy=False)
    if column.types() <= {int, np.int64, np.int32}:
        with suppress(OverflowError):
            return np.fromiter(column, np.int64, len(column))
    return None


def builtin_type(kind: type) -> type:
    """Python's own type for one of NumPy's scalars; any other type as it is."""
    for theirs, ours in (np.bool_, bool), (np.integer, int), (np.floating, float), (np.str_, str):
        if issubclass(kind, theirs):
            return ours
    return kind


def field_type(types: set[type]) -> type:
    """The type of a column in a format of text: bool, int, float or str, and otherwise object."""
    kinds = set(map(builtin_type, types)) - {NoneType}
    if len(kinds) == 1 and kinds <= {bool, int, float, str}:
        return kinds.pop()
    return float if kinds == {int, float} else object


def fits_a_float(value: Value) -> bool:
    """False only for an integer that a float would round."""
    return type(value) is not int or (value.bit_length() < 1024 and float(value) == value)


class TypeFinder:
    """Finds the type of Arrow's that holds all of a column's values, from one batch after another.

    A stated type is taken as it is. Shapes count as text, in WKT, and `has_shapes` tells of them.
    Dictionaries have a type only with `structs`, and only if all have the same keys.
    """

    def __init__(self, columns: Iterable[Column] = (), *, structs: bool = False) -> None:
        self.has_shapes, self._allows_structs = False, structs
        self._found: set[pa.DataType | None] = set()
        self._stated_without_values: pa.DataType | None = None
        self._fits_floats = True
        for column in columns:
            self.see(column)

    def see(self, column: Column) -> None:
        """Take in one more batch of the column."""
        kinds, stated = column.types() - {NoneType}, column.arrow_type
        if not kinds:
            if stated is not None:
                self._stated_without_values = stated
        elif stated is not None:
            self._found.add(stated)
            if kinds == {int}:
                self._see_integers(column)
        else:
            values = column.tolist()
            for kind in set(map(type, values)) - {NoneType}:
                self._found.add(self._type_of([x for x in values if type(x) is kind]))

    def only(self) -> pa.DataType | None:
        """The type that all values have, or None. A column without values or type is text."""
        import pyarrow as pa

        if self._found:
            return next(iter(self._found)) if len(self._found) == 1 else None
        return pa.string() if self._stated_without_values is None else self._stated_without_values

    def widest(self) -> pa.DataType | None:
        """A type that holds all values, or None. Integers become floats if that rounds none."""
        import pyarrow as pa

        from .._core.arrow import python_type

        if len(self._found) < 2 or None in self._found:
            return self.only()
        kinds = set(map(python_type, self._found))
        if kinds == {int, float} and self._fits_floats:
            return pa.float64()
        if len(kinds) > 1 or pa.uint64() in self._found or not kinds <= ARROW_NAMES.keys():
            return None
        return pa.type_for_alias(ARROW_NAMES[kinds.pop()])

    def _type_of(self, values: list[Value]) -> pa.DataType | None:
        """For values of one Python type: Arrow's own choice, if they come back from it the same."""
        import pyarrow as pa

        if hasattr(values[0], "wkt"):
            self.has_shapes = True
            return pa.string()
        name = ARROW_NAMES.get(type(values[0]))
        try:
            array = pa.array(values, name and pa.type_for_alias(name))
            if not name and array.to_pylist() != values:
                return None
        except (pa.ArrowException, ValueError, TypeError, OverflowError):
            return None
        if pa.types.is_integer(array.type):
            self._see_integers(column_of(array))
        refused = "struct<>" if self._allows_structs else "struct"  # no file holds an empty one
        return None if refused in str(array.type) else array.type

    def _see_integers(self, column: Column) -> None:
        if isinstance(column, NumberColumn):
            is_large = (column.values > EXACT) | (column.values < -EXACT)
            column = column.take(np.flatnonzero(is_large))
        self._fits_floats = self._fits_floats and all(map(fits_a_float, column))


def as_floats(values: Values) -> Scalars:
    """The values as numbers, with NaN for one that is missing or is no number."""
    column = column_of(values)
    if isinstance(column, NumberColumn):
        missing = column.missing
        return column.values if missing is None else np.where(missing, np.nan, column.values)
    try:
        return np.fromiter(map(float, column), np.float64, len(column))
    except (TypeError, ValueError, OverflowError):
        return np.fromiter(map(as_number, column), np.float64, len(column))
