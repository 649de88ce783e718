"""Geometry in GeoArrow's own encoding: lists within lists of coordinates."""

import numpy as np
import pyarrow as pa
import shapely
from shapely import GeometryType

from ..._graph.column import Column
from ..text import Input
from .lines import NO_M, Shapes

#: What GeoArrow calls the items of the outermost list, in the types that are no lines.
_BY_ITEMS = {
    "points": GeometryType.MULTIPOINT,
    "rings": GeometryType.POLYGON,
    "polygons": GeometryType.MULTIPOLYGON,
}
_BY_DEPTH = GeometryType.POINT, GeometryType.LINESTRING, GeometryType.MULTILINESTRING


def storage(column: Column) -> pa.Array:
    """The column's array, without the extension type that another library may have registered."""
    array = column.to_arrow()
    return getattr(array, "storage", array)


def geoarrow_type(column: Column) -> GeometryType | None:
    """The type of geometry that a column is laid out for, or None if it is not in this encoding."""
    kind, items = getattr(column.arrow_type, "storage_type", column.arrow_type), []
    while kind is not None and (pa.types.is_list(kind) or pa.types.is_large_list(kind)):
        items.append(kind.value_field.name)
        kind = kind.value_type
    if kind is None or not _axes(kind).startswith("xy"):
        return None
    if items and items[0] in _BY_ITEMS:
        return _BY_ITEMS[items[0]]
    return _BY_DEPTH[len(items)] if len(items) < len(_BY_DEPTH) else GeometryType.MULTIPOLYGON


def from_geoarrow(column: Column, kind: GeometryType, text: Input) -> Shapes:
    array = storage(column)
    is_missing = array.is_null().to_numpy(False)
    offsets: list[object] = []  # from the inside out
    while not (axes := _axes(array.type)):
        offsets.insert(0, np.append(0, np.cumsum(array.value_lengths().fill_null(0))))
        array = array.flatten()
    if pa.types.is_struct(array.type):
        points = np.column_stack([axis.to_numpy(False) for axis in array.flatten()])
    else:
        points = array.values.to_numpy(False).reshape(-1, len(axes))[array.offset :][: len(array)]
    if axes.endswith("m"):
        text.warn(NO_M)
        points = points[:, :-1]
    shapes: Shapes = shapely.from_ragged_array(kind, points, tuple(offsets) or None)
    shapes[is_missing] = None
    return shapes


def _axes(kind: pa.DataType) -> str:
    """The axes of a type of coordinates, such as "xyz"; nothing for a list."""
    if pa.types.is_struct(kind):
        return "".join(field.name for field in kind)
    if not pa.types.is_fixed_size_list(kind):
        return ""
    return "xym" if kind.value_field.name == "xym" else "xyzm"[: kind.list_size]
