"""Where attributes say that a vertex or an edge lies."""

import math
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

Point: TypeAlias = tuple[float, float]

AXES = ("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat"), ("x", "y")
POINTS = "pos", "location", "point", "coordinates"


def as_point(value: Any) -> Point | None:
    """The first two of two or three finite numbers. Neo4j's points are such sequences."""
    try:
        x, y, *more = map(float, [] if isinstance(value, str) else value)
    except (TypeError, ValueError):
        return None
    return (x, y) if len(more) <= 1 and math.isfinite(x) and math.isfinite(y) else None


def coordinates(attributes: Mapping[Any, Any]) -> Point | None:
    named = {str(name).lower(): value for name, value in attributes.items()}
    candidates = [(named[x], named[y]) for x, y in AXES if x in named and y in named]
    candidates += [named[name] for name in POINTS if name in named]
    return next(filter(None, map(as_point, candidates)), None)


def line_of(geometry: Any) -> list[Point] | None:
    """The points of a line, given as WKT or as a Shapely shape."""
    found = re.fullmatch(r"LINESTRING ?Z? ?\((.*)\)", str(geometry)) if geometry else None
    points = [as_point(point.split()) for point in found[1].split(",")] if found else []
    return [point for point in points if point] if len(points) > 1 and all(points) else None
