"""Where attributes say that a vertex or an edge lies."""

import math
import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeAlias

Point: TypeAlias = tuple[float, float]

AXES = (
    *(("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat")),
    *(("x", "y"), ("x_coord", "y_coord")),
)
POINTS = "pos", "location", "point", "coordinates"
SHAPES = "geometry", "wkt", "geom", "the_geom", "geometry_wkt", "shape"

_WKT = re.compile(r"(?i)(?:SRID=[0-9]+;)?(?:POINT|(?:MULTI)?LINESTRING) ?Z?M? ?\((.*)\)")


def as_point(value: Any) -> Point | None:
    """The first two of two or three finite numbers. Neo4j's points are such sequences."""
    try:
        x, y, *more = map(float, [] if isinstance(value, str | bytes) else value)
    except (TypeError, ValueError):
        return None
    return (x, y) if len(more) <= 1 and math.isfinite(x) and math.isfinite(y) else None


def coordinates(attributes: Mapping[Any, Any]) -> Point | None:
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


def _points(geometry: Any) -> list[Point]:
    """Of a point or a line that is given as WKT, as WKB or as a Shapely shape."""
    found: list[Any] = []
    if isinstance(geometry, bytes):
        found = _from_wkb(geometry)
    elif (text := _WKT.fullmatch(str(geometry))) and not re.search(r"\)\s*,", text[1]):
        found = [point.split()[:2] for point in text[1].strip("() ").split(",")]
    elif isinstance(geometry, str) and re.fullmatch("0[01]([0-9a-fA-F]{2})+", geometry):
        found = _from_wkb(bytes.fromhex(geometry))  # as PostGIS exports it
    points = list(map(as_point, found))
    return [point for point in points if point] if all(points) else []


def _from_wkb(data: bytes) -> list[Any]:
    with suppress(struct.error):
        order = "<" if data[:1] == b"\1" else ">"
        [kind] = struct.unpack_from(f"{order}I", data, 1)
        body = data[9 if kind & 0x20000000 else 5 :]  # after any SRID
        if kind & ~0x20000000 in (1, 2):
            return list(struct.iter_unpack(f"{order}2d", body[4 * (kind & 0xFF == 2) :]))
    return []
