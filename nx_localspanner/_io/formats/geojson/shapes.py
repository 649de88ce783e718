"""From GeoJSON's geometries to Shapely's."""

import json
from contextlib import suppress
from itertools import chain

import numpy as np
import shapely

from ...._core.arrays import Longs
from ...gis.lines import Shapes
from .stream import Json

_MALFORMED = ValueError, TypeError, LookupError, AttributeError, shapely.GEOSException


def shapes_from(geometries: list[Json]) -> Shapes:
    """A shape for each geometry, or None if it is missing or malformed."""
    with suppress(*_MALFORMED):
        return _all_at_once(geometries)
    return np.fromiter(map(_shape, geometries), object, len(geometries))


def _all_at_once(geometries: list[Json]) -> Shapes:
    """The shapes for lines and multi-lines whose points all have two numbers, or all three."""
    is_several = np.array([{"LineString": 0, "MultiLineString": 1}[x["type"]] for x in geometries])
    parts = [
        x["coordinates"] if x["type"] != "LineString" else [x["coordinates"]] for x in geometries
    ]
    lines = list(chain.from_iterable(parts))
    if not all(parts) or not all(lines):
        raise ValueError("a line is empty")
    points = np.array(list(chain.from_iterable(lines)), np.float64)
    shapes: Shapes = shapely.linestrings(points, indices=_owners(lines))
    if is_several.any():
        wholes = shapely.multilinestrings(shapes, indices=_owners(parts))
        shapes = np.where(is_several, wholes, shapely.get_geometry(wholes, 0))
    return shapes


def _owners(lists: list[Json]) -> Longs:
    """For each item of these lists, the index of its list."""
    return np.repeat(np.arange(len(lists)), list(map(len, lists)))


def _shape(geometry: Json) -> shapely.Geometry | None:
    try:
        kind = geometry["type"].lower()
        if kind == "linestring":
            return _line(geometry["coordinates"])
        if kind == "multilinestring":
            return shapely.multilinestrings(list(map(_line, geometry["coordinates"])))
        if kind == "geometrycollection":
            return shapely.GeometryCollection(list(map(_shape, geometry["geometries"])))
        return shapely.from_geojson(json.dumps(geometry), on_invalid="ignore")
    except _MALFORMED:
        return None


def _line(points: list[list[float]]) -> shapely.Geometry:
    """The line through the points. A fourth number is M, and one that a point lacks is 0."""
    width = min(max(map(len, points), default=2), 4)
    filled = [[x, y, *more, 0, 0][:width] for x, y, *more in points]
    if width < 4:
        return shapely.LineString(filled)
    listed = ",".join(" ".join(repr(float(x)) for x in point) for point in filled)
    return shapely.from_wkt(f"LINESTRING ZM ({listed})")
