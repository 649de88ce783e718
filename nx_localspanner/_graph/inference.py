"""Inferring a type for Python's objects, whose source states none."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from contextlib import suppress
from types import NoneType
from typing import TYPE_CHECKING

import numpy as np

from .._core.arrays import Longs, Scalars
from .._core.attributes import as_number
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


def common_type(columns: Iterable[Column], *, shapes_as_text: bool = False) -> pa.DataType | None:
    """The type of Arrow's that holds all values in these batches of a column, or None.

    A stated type is taken as it is, and integers become floats if that rounds none. A column with
    neither values nor a type is text.
    """
    import pyarrow as pa

    from .._core.arrow import python_type

    found, without_values, fits_floats = set(), pa.string(), True
    for column in columns:
        types, stated = column.types() - {NoneType}, column.arrow_type
        if stated is not None and types:
            found.add(stated)
        elif stated is not None:
            without_values = stated
        else:
            found.update(
                _type_of([x for x in column if type(x) is own], shapes_as_text) for own in types
            )
        if fits_floats and int in map(builtin_type, types):
            large = column.take(
                np.flatnonzero(np.abs(as_floats(column), dtype=np.float64) >= 2**53)
            )
            fits_floats = all(
                x.bit_length() < 1024 and float(x) == x for x in large if type(x) is int
            )
    if len(found) < 2 or None in found:
        return None if None in found else next(iter(found), without_values)
    kinds = set(map(python_type, found))
    if kinds == {int, float} and fits_floats:
        return pa.float64()
    is_one_kind = len(kinds) == 1 and pa.uint64() not in found and kinds <= ARROW_NAMES.keys()
    return pa.type_for_alias(ARROW_NAMES[kinds.pop()]) if is_one_kind else None


def _type_of(values: list[Value], shapes_as_text: bool) -> pa.DataType | None:
    """For values of one Python type: Arrow's own choice, if they come back from it the same."""
    import pyarrow as pa

    if hasattr(values[0], "wkt"):
        return pa.string() if shapes_as_text else None
    name = ARROW_NAMES.get(type(values[0]))
    with suppress(pa.ArrowException, ValueError, TypeError, OverflowError):
        array = pa.array(values, name and pa.type_for_alias(name))
        if (name or array.to_pylist() == values) and "struct<>" not in str(
            array.type
        ):  # in no file
            return array.type
    return None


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
