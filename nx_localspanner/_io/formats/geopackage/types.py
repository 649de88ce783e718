"""Which values a GeoPackage holds, and how GDAL is given them."""

import datetime
from collections.abc import Iterable
from types import NoneType

import pyarrow as pa
import pyarrow.compute as pc

from ...._core.arrow import python_type
from ...._graph.column import Column, column_of
from ...._graph.inference import TypeFinder

TIME = pa.timestamp("ms")  # stands for times in any zone, or in none
_WIDER = {pa.null(): pa.string(), pa.uint64(): pa.int64(), pa.float16(): pa.float32()}


def choose_type(stated: pa.DataType | None, batches: Iterable[Column]) -> pa.DataType | None:
    """The type for a column, or None if a GeoPackage would change one of its values."""
    finder = TypeFinder([] if stated is None else [column_of(pa.nulls(0, stated))])
    for column in batches:
        if times := _times_in(column):
            if any(x.microsecond % 1000 or getattr(x, "nanosecond", 0) for x in times):
                return None  # GDAL's times go to the millisecond
            finder.see(column_of(pa.array([0], TIME)))
        elif _is_changed(column):
            return None
        else:
            finder.see(column)
    kind = finder.widest()
    return None if kind is None or finder.has_shapes else _nearest(kind)


def for_gdal(field: pa.Field) -> pa.Field:
    """The field as GDAL is given it. Times go as text, in which each can have its own zone."""
    if field.type != TIME:
        return field
    return pa.field(field.name, pa.string(), metadata={"GDAL:OGR:type": "DateTime"})


def as_array(column: Column, kind: pa.DataType) -> pa.Array:
    """The values for a field of this type, as `for_gdal` gives it."""
    if kind != TIME:
        return column.to_arrow(kind)
    return pa.array([x and x.isoformat(timespec="milliseconds") for x in column], pa.string())


def _times_in(column: Column) -> list[datetime.datetime]:
    """Its values, if all are times."""
    kind = column.arrow_type
    if kind is not None and not pa.types.is_timestamp(kind):
        return []
    if column.types() & {bool, int, float, str, bytes}:
        return []
    values = [x for x in column if x is not None]
    return values if all(isinstance(x, datetime.datetime) for x in values) else []


def _is_changed(column: Column) -> bool:
    """Whether a GeoPackage would change a value: NaN, 2**63 or more, or text with a zero byte."""
    kind = column.arrow_type
    if kind is None:
        return any(
            x != x if isinstance(x, float) else isinstance(x, str) and "\0" in x for x in column
        )
    if column.types() <= {NoneType}:
        return False
    if python_type(kind) is float:
        return bool(pc.any(pc.is_nan(column.to_arrow(pa.float64()))).as_py())
    if python_type(kind) is str:
        return bool(pc.any(pc.match_substring(column.to_arrow(pa.large_string()), "\0")).as_py())
    return bool(kind == pa.uint64() and pc.max(column.to_arrow()).as_py() >= 2**63)


def _nearest(kind: pa.DataType) -> pa.DataType | None:
    """The type that GDAL takes for one of Arrow's."""
    if pa.types.is_dictionary(kind):
        return _nearest(kind.value_type)
    if pa.types.is_timestamp(kind):
        return TIME
    if python_type(kind) in (str, bytes):
        return pa.string() if python_type(kind) is str else pa.binary()
    kind = _WIDER.get(kind, kind)
    return kind if python_type(kind) is not object or kind == pa.date32() else None
