"""Lines as arrays of points, and finding them among a layer's shapes."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray
from shapely import GeometryType

from ..._core.arrays import Flags, Floats, Longs
from ..._core.coordinates import as_shape
from ..._graph.column import Values, column_of
from ..text import Input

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
    def tails(self) -> Floats:
        return self.points[self.starts[:-1]]

    @property
    def heads(self) -> Floats:
        return self.points[self.starts[1:] - 1]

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


class LeftOut:
    """The count of what a layer has besides lines."""

    KINDS = "features without a usable geometry", "points", "polygons"

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.lines = 0

    def report(self, text: Input) -> None:
        listed = ", ".join(f"{kind} ({n:,})" for kind, n in self.counts.items() if n)
        if listed and not self.lines:
            raise text.error(f"it has no lines, but only {listed}")
        if listed:
            text.warn(f"only lines are edges, so these are left out: {listed}")


def lines_of(shapes: Shapes, left_out: LeftOut) -> Lines:
    """Each part of a multi-line or of a collection is a line of its own."""
    rows, kinds = np.arange(len(shapes)), shapely.get_type_id(shapes)
    is_empty = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    while np.any(np.isin(kinds, _SEVERAL) & ~is_empty):
        left_out.counts[LeftOut.KINDS[0]] += int(is_empty.sum())
        shapes, wholes = shapely.get_parts(shapes[~is_empty], return_index=True)
        rows, kinds = rows[~is_empty][wholes], shapely.get_type_id(shapes)
        is_empty = shapely.is_empty(shapes)
    is_line = (kinds == GeometryType.LINESTRING) & ~is_empty
    lines = Lines.of(shapes[is_line], rows[is_line])
    unusable = int(is_empty.sum())
    if not (is_finite := np.isfinite(lines.points).all(1)).all():
        sound = np.setdiff1d(np.arange(len(lines.shapes)), lines.owners()[~is_finite])
        unusable += len(lines.shapes) - len(sound)
        lines = Lines.of(lines.shapes[sound], lines.rows[sound])
    others = shapely.get_dimensions(shapes[~is_line & ~is_empty])
    counts = unusable, int((others == 0).sum()), int((others == 2).sum())
    left_out.counts.update(dict(zip(LeftOut.KINDS, counts, strict=True)))
    left_out.lines += len(lines.shapes)
    return lines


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


def as_tuples(points: Floats) -> list[tuple[float, float]]:
    return list(zip(points[:, 0].tolist(), points[:, 1].tolist(), strict=True))


def as_complex(points: Floats) -> NDArray[np.complex128]:
    """One number for each point, so that NumPy can sort and compare them."""
    return np.ascontiguousarray(points).view(np.complex128).ravel()
