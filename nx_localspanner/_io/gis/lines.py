"""Lines as arrays of points, and finding them among a layer's shapes."""

from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray
from shapely import GeometryType

from ..._core.arrays import Flags, Floats, Longs
from ..._core.coordinates import as_shape
from ..._core.errors import warn
from ..._graph.column import Column, Values, column_of

Shapes: TypeAlias = NDArray[np.object_]  # Shapely's geometries, or None
NO_M = "the lines' M values are left out"
_SEVERAL = GeometryType.MULTILINESTRING, GeometryType.GEOMETRYCOLLECTION


class Lines(NamedTuple):
    shapes: Shapes
    rows: Longs  # the feature that each came from, within its batch; they ascend
    points: Floats  # the x and y of all their points, line after line
    starts: Longs  # where each line's points begin, and then where the last one's end

    @staticmethod
    def of(shapes: Shapes, rows: Longs | None = None) -> "Lines":
        starts = np.append(0, np.cumsum(shapely.get_num_coordinates(shapes)))
        rows = np.arange(len(shapes)) if rows is None else rows
        return Lines(shapes, rows, shapely.get_coordinates(shapes), starts)

    @property
    def ends(self) -> Floats:
        """The points of the tails and the heads, in turn."""
        return self.points[self.end_indexes()]

    def end_indexes(self) -> Longs:
        """The indexes among the points of tails and heads, in turn."""
        return np.stack([self.starts[:-1], self.starts[1:] - 1], 1).ravel()

    def owners(self) -> Longs:
        """For each point, its line."""
        return np.repeat(np.arange(len(self.shapes)), np.diff(self.starts))

    def segments(self) -> Longs:
        """The points from which a line goes on to the next."""
        return np.delete(np.arange(len(self.points)), self.starts[1:] - 1)

    def steps(self) -> Floats:
        """The length of each segment, in the units of the points."""
        firsts = self.segments()
        steps: Floats = np.hypot(*(self.points[firsts + 1] - self.points[firsts]).T)
        return steps

    def is_at_an_end(self) -> Flags:
        """For each point, whether it is its line's first or last, or only repeats that."""
        steps, owners = np.cumsum(self.is_new_point()), self.owners()
        first, last = steps[self.starts[:-1]][owners], steps[self.starts[1:] - 1][owners]
        return np.asarray((steps == first) | (steps == last))

    def is_new_point(self) -> Flags:
        """False where a line only repeats its last point."""
        is_new = np.append(True, (self.points[1:] != self.points[:-1]).any(1))
        is_new[self.starts[:-1]] = True
        return is_new


def lines_of(shapes: Shapes, left_out: Counter[str] | None = None) -> Lines:
    """Each part of a multi-line or of a collection is a line. `left_out` counts all else."""
    rows = np.arange(len(shapes))
    while (
        is_whole := np.isin(shapely.get_type_id(shapes), _SEVERAL) & ~shapely.is_empty(shapes)
    ).any():
        parts, wholes = shapely.get_parts(shapes[is_whole], return_index=True)
        rows = np.concatenate([rows[~is_whole], rows[is_whole][wholes]])
        order = np.argsort(rows, kind="stable")
        shapes, rows = np.concatenate([shapes[~is_whole], parts])[order], rows[order]
    dimensions = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    dimensions[owners[~np.isfinite(points).all(1)]] = -1
    if left_out is not None:
        kinds = {-1: "features without a usable geometry", 0: "points", 2: "polygons"}
        left_out.update({kind: int((dimensions == size).sum()) for size, kind in kinds.items()})
    return Lines.of(shapes[dimensions == 1], rows[dimensions == 1])


def as_shapes(given: Values) -> Shapes:
    """The shapes for shapes, WKT or WKB, with None for any other value."""
    values = column_of(given).tolist()
    kinds, array = set(map(type, values)) - {type(None)}, np.fromiter(values, object, len(values))
    if all(issubclass(kind, shapely.Geometry) for kind in kinds):
        return array
    shapes: Shapes = np.full(len(values), None)
    if kinds in ({bytes}, {str}):
        first = next(x for x in values if x is not None)
        is_wkb = kinds == {bytes} or first[:2] in ("00", "01")  # which may be in hexadecimal
        parse = shapely.from_wkb if is_wkb else shapely.from_wkt
        with np.errstate(all="ignore"), suppress(NotImplementedError):  # raised for a curve
            shapes = parse(array, on_invalid="ignore")
    for i in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        shapes[i] = as_shape(values[i])
    return shapes


def as_wkb(shapes: Shapes) -> pa.Array:
    """The shapes in the flavour of WKB that GeoPackage and GeoParquet ask for."""
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.binary())


def from_geoarrow(array: pa.Array, encoding: str) -> Column:
    """A column of geometry as plain WKB or WKT. GeoArrow has lists within lists of coordinates."""
    array = getattr(array, "storage", array)  # another library may have registered its type
    if encoding.upper() in ("WKB", "WKT"):
        return column_of(array)
    is_missing, offsets = array.is_null().to_numpy(False), list[Any]()  # from the inside out
    while pa.types.is_list(array.type) or pa.types.is_large_list(array.type):
        offsets.insert(0, np.append(0, np.cumsum(array.value_lengths().fill_null(0))))
        array = array.flatten()
    if pa.types.is_struct(array.type):
        axes = "".join(axis.name for axis in array.type)
        points = np.column_stack([axis.to_numpy(False) for axis in array.flatten()])
    else:
        axes = "xym" if array.type.value_field.name == "xym" else "xyzm"[: array.type.list_size]
        points = array.values.to_numpy(False).reshape(-1, len(axes))[array.offset :][: len(array)]
    if axes.endswith("m"):
        warn(NO_M)
        points = points[:, :-1]
    shapes = shapely.from_ragged_array(
        GeometryType[encoding.upper()], points, tuple(offsets) or None
    )
    shapes[is_missing] = None
    return column_of(as_wkb(shapes))


def as_tuples(points: NDArray[np.complex128]) -> list[tuple[float, float]]:
    return list(zip(points.real.tolist(), points.imag.tolist(), strict=True))


def as_complex(points: Floats) -> NDArray[np.complex128]:
    """One number for each point, so that NumPy can sort and compare them."""
    return np.ascontiguousarray(points).view(np.complex128).ravel()


def distinct_points(points: Floats) -> tuple[Floats, Longs]:
    """The different points, and each point's index among them."""
    different, index = np.unique(as_complex(points + 0.0), return_inverse=True)  # without -0.0
    return different.view(np.float64).reshape(-1, 2), index
