"""Finding a vertex's coordinates and an edge's line among their attributes."""

import math
import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

Point: TypeAlias = tuple[float, float]

#: The attribute of a graph whose vertices are the ends of its lines. It says how they were joined.
JOIN = "join"

AXES = (
    *(("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat")),
    *(("x", "y"), ("x_coord", "y_coord")),
)
POINTS = "pos", "location", "point", "coordinates"
SHAPES = "geometry", "wkt", "geom", "the_geom", "geometry_wkt", "shape"

_WKT = re.compile(r"(?i)(?:SRID=[0-9]+;)?(?:POINT|(?:MULTI)?LINESTRING) ?Z?M? ?\((.*)\)")
_HEX = re.compile("0[01]([0-9a-fA-F]{2})+")  # WKB, as PostGIS exports it
_LINE_IN_WKT = re.compile(r"(?i)\s*(?:SRID=([0-9]+);)?(?:MULTI)?LINESTRING ?Z?M? ?\(")
_POINT, _LINE, _MULTILINE, _HAS_SRID = 1, 2, 5, 0x20000000  # in WKB
_WITHOUT_FLAGS = 0x0FFFFFFF  # PostGIS flags Z, M and an SRID in a type's highest bits
_LINE_TYPES = {kind + z_and_m for kind in (_LINE, _MULTILINE) for z_and_m in (0, 1000, 2000, 3000)}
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


def shape_of(attributes: Mapping[Any, Any]) -> tuple[Any, list[Point]] | None:
    """The name of the attribute that holds an edge's line, and the line's points."""
    for name, value in attributes.items():
        if str(name).lower() in SHAPES and len(points := _points(value)) > 1:
            return name, points
    return None


def is_line(value: object) -> bool:
    """Whether a value is a line or a multi-line: as WKT, as WKB or as a Shapely shape."""
    if isinstance(value, str) and _LINE_IN_WKT.match(value):
        return True
    kind, _ = _wkb_header(value)
    is_in_wkb = (kind & _WITHOUT_FLAGS) in _LINE_TYPES
    return is_in_wkb or getattr(value, "geom_type", "") in ("LineString", "MultiLineString")


def stated_srid(line: object) -> int | None:
    """The number of the CRS that a line states in PostGIS's extended WKT or WKB."""
    if isinstance(line, str) and (found := _LINE_IN_WKT.match(line)):
        return int(found[1]) if found[1] else None
    kind, srid = _wkb_header(line)
    return srid if kind & _HAS_SRID else None


def _wkb_header(value: object) -> tuple[int, int]:
    """The type of geometry and the number after it, or zeros for what can be no line in WKB."""
    if isinstance(value, str) and _HEX.fullmatch(value):
        value = bytes.fromhex(value)
    if not isinstance(value, bytes) or len(value) < _SHORTEST_LINE or value[0] > 1:
        return 0, 0
    kind, following = struct.unpack_from("<2I" if value[0] else ">2I", value, 1)
    return kind, following


def _points(geometry: Any) -> list[Point]:
    """The coordinates of a point or a line that is given as WKT, as WKB or as a Shapely shape."""
    found = _by_shapely(geometry) if _shapely() else _without_shapely(geometry)
    points = list(map(as_point, found))
    return [point for point in points if point] if all(points) else []


@cache
def _shapely() -> Any:
    try:
        import shapely
    except ImportError:
        return None
    return shapely


def as_shape(value: Any) -> Any:
    """Shapely's shape for a shape, for WKT or for WKB; otherwise None."""
    shapely = _shapely()
    with suppress(NotImplementedError):  # a curve
        if isinstance(value, bytes) or (isinstance(value, str) and _HEX.fullmatch(value)):
            return shapely.from_wkb(value, on_invalid="ignore")
        if isinstance(value, str):
            return shapely.from_wkt(value.rpartition(";")[2], on_invalid="ignore")  # after any SRID
    return value if isinstance(value, shapely.Geometry) else None


def _by_shapely(geometry: Any) -> list[Any]:
    shapely, shape = _shapely(), as_shape(geometry)
    if shapely.get_num_geometries(shape) != 1 or shapely.get_dimensions(shape) > 1:
        return []
    found: list[Any] = shapely.get_coordinates(shape).tolist()
    return found


def _without_shapely(geometry: Any) -> list[Any]:
    """The coordinates in plain WKT or WKB, so that pictures and GeoJSON need no extra."""
    if isinstance(geometry, str) and _HEX.fullmatch(geometry):
        geometry = bytes.fromhex(geometry)
    if isinstance(geometry, bytes):
        return _from_wkb(geometry)
    found = _WKT.fullmatch(str(geometry))
    if not found or re.search(r"\)\s*,", found[1]):  # it has several parts
        return []
    return [point.split()[:2] for point in found[1].strip("() ").split(",")]


def _from_wkb(data: bytes) -> list[Any]:
    with suppress(struct.error):
        order = "<" if data[:1] == b"\1" else ">"
        [kind] = struct.unpack_from(f"{order}I", data, 1)
        body = data[9:] if kind & _HAS_SRID else data[5:]
        if kind & ~_HAS_SRID == _POINT:
            return [struct.unpack(f"{order}2d", body)]
        if kind & ~_HAS_SRID == _LINE:
            return list(struct.iter_unpack(f"{order}2d", body[4:]))  # after their count
    return []
