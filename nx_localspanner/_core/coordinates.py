"""Finding a vertex's coordinates and an edge's line among their attributes."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

Point: TypeAlias = tuple[float, float]

#: The attribute of a graph whose vertices are the ends of its lines. It says how they were joined.
JOIN = "join"

#: The names of the attributes that locate a vertex: two numbers, or one point. None at all if the
#: vertices' ids are points.
Axes: TypeAlias = tuple[Any, ...]
#: Finds the vertices in some boxes, and perhaps others.
Locator: TypeAlias = Callable[[list[list[float]]], Mapping[Any, Point]]
IN_DEGREES = ("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat")
IN_CRS = ("x", "y"), ("x_coord", "y_coord")
AXES = IN_DEGREES + IN_CRS
WGS_84 = "EPSG:4326"
SAMPLE = 100  # vertices, which show a graph's axes
POINTS = "pos", "location", "point", "coordinates"
SHAPES = "geometry", "wkt", "geom", "the_geom", "geometry_wkt", "shape"

_HEX = re.compile("0[01]([0-9a-fA-F]{2})+")  # WKB, as PostGIS exports it
_LINE_IN_WKT = re.compile(r"(?i)\s*(?:SRID=([0-9]+);)?(?:MULTI)?LINESTRING ?Z?M? ?\(")
_SHORTEST_LINE = 41  # bytes of WKB


def as_point(value: Any) -> Point | None:
    """The first two of two or three finite numbers. Neo4j's points are such sequences."""
    try:
        x, y, *more = map(float, [] if isinstance(value, str | bytes) else value)
    except (TypeError, ValueError):
        return None
    return (x, y) if len(more) <= 1 and math.isfinite(x) and math.isfinite(y) else None


def coordinates(attributes: Mapping[Any, Any]) -> Point | None:
    """A vertex's x and y: from two attributes, from one that is a point, or from a geometry."""
    named = {str(name).lower(): value for name, value in attributes.items()}
    candidates = [(named[x], named[y]) for x, y in AXES if x in named and y in named]
    candidates += [named[name] for name in POINTS if name in named]
    if found := next(filter(None, map(as_point, candidates)), None):
        return found
    candidates = [value for value in named.values() if hasattr(value, "srid")]
    candidates += [point for name in SHAPES if name in named for point in _points(named[name])[:1]]
    return next(filter(None, map(as_point, candidates)), None)


def axes_of(
    sample: Sequence[Mapping[Any, Any]], pairs: Iterable[tuple[str, str]] = IN_CRS + IN_DEGREES
) -> Axes:
    """The first of these pairs that locates one of some vertices, or else any attribute that does.

    By default x and y come first. They go with a graph's CRS, even if it has kept its degrees too.
    """
    names = {str(name).lower(): name for attributes in sample for name in attributes}
    found: list[Axes] = [(names[x], names[y]) for x, y in pairs if x in names and y in names]
    found += [(name,) for name in names.values()]
    return next((axes for axes in found if any(point_by(axes, own) for own in sample)), ())


def point_by(axes: Axes, attributes: Mapping[Any, Any]) -> Point | None:
    if len(axes) == 2:
        return as_point(list(map(attributes.get, axes)))
    return coordinates({name: attributes.get(name) for name in axes})


def are_degrees(axes: Axes, sample: Sequence[Mapping[Any, Any]]) -> bool:
    """Whether the axes' names, or the SRID of Neo4j's points, say that they are WGS 84's."""
    srids = {getattr(own.get(name), "srid", None) for own in sample for name in axes}
    return tuple(str(name).lower() for name in axes) in IN_DEGREES or bool(srids & {4326, 4979})


def shape_of(attributes: Mapping[Any, Any]) -> tuple[Any, list[Point]] | None:
    """The name of the attribute that holds an edge's line, and the line's points."""
    for name, value in attributes.items():
        if str(name).lower() in SHAPES and len(points := _points(value)) > 1:
            return name, points
    return None


def is_line(value: object) -> bool:
    """Whether a value is a line or a multi-line: as WKT, as WKB or as a Shapely shape."""
    if isinstance(value, str) and not _HEX.fullmatch(value):
        return bool(_LINE_IN_WKT.match(value))
    if isinstance(value, str | bytes) and len(value) >= _SHORTEST_LINE:
        value = as_shape(value)
    return getattr(value, "geom_type", "") in ("LineString", "MultiLineString")


def crs_of_line(line: object) -> str | None:
    """The CRS that a line states by its SRID, in PostGIS's extended WKT or WKB."""
    import shapely

    found = _LINE_IN_WKT.match(line) if isinstance(line, str) else None
    srid = int(found[1] or 0) if found else shapely.get_srid(as_shape(line))
    return f"EPSG:{srid}" if srid > 0 else None


def as_shape(value: Any) -> Any:
    """Shapely's shape for a shape, for WKT or for WKB; otherwise None."""
    import shapely

    with suppress(NotImplementedError):  # a curve
        if isinstance(value, bytes) or (isinstance(value, str) and _HEX.fullmatch(value)):
            return shapely.from_wkb(value, on_invalid="ignore")
        if isinstance(value, str):
            return shapely.from_wkt(value.rpartition(";")[2], on_invalid="ignore")  # after any SRID
    return value if isinstance(value, shapely.Geometry) else None


def _points(geometry: Any) -> list[Point]:
    """The coordinates of a point or a line that is given as WKT, as WKB or as a Shapely shape."""
    import shapely

    shape = as_shape(geometry)
    if shapely.get_num_geometries(shape) != 1 or shapely.get_dimensions(shape) > 1:
        return []
    points = list(map(as_point, shapely.get_coordinates(shape).tolist()))
    return [point for point in points if point] if all(points) else []
