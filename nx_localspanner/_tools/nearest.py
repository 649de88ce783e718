"""The vertex that is nearest to a point on the ground.

Boxes around the points grow until each surely holds its point's nearest vertex. So a store or an
indexed database is read only there.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._core.arrays import Flags, Floats, Longs, distinct, slices
from .._core.coordinates import AXES, SAMPLE, WGS_84, are_degrees, axes_of, point_by
from .._core.errors import OptionError
from .._core.ids import Vertex
from .._graph.excerpts import CUT_OFF, Excerpts
from .._io.gis.features import as_crs, is_wgs_84, stated_crs, transformed

RADIUS, FLATTENING = 6_378_137, 1 / 298.257223563  # of WGS 84's ellipsoid
#: Half the side of each box in turn, in about metres.
REACHES = *(10.0 * 4**i for i in range(9)), np.inf
NEAR_REACHES, FAR = REACHES[:6], 5_000  # metres
DEGREE = 1e5  # about its metres
#: Nothing outside a box is nearer than this share of the way to the middle of its nearest side.
SURE = 0.7
TIES = 4  # further candidates that are looked at, since one with a smaller id may be as near
BATCH = 5_000  # points
NONE = -1


class Points(NamedTuple):
    xy: Floats
    crs: object = None  # None: the graph's


def as_points(given: Any, crs: object = None) -> Points:
    """A caller's points: pairs, shapes or mappings, or a data frame."""
    if hasattr(given, "crs"):  # GeoPandas
        given, crs = given.geometry, given.crs
    elif hasattr(given, "columns"):
        given = [dict(zip(given.columns, row, strict=True)) for row in given.to_numpy().tolist()]
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise OptionError(f"points must be a collection of points, such as [{given!r}]")
    items = list(given)
    records = [
        x if isinstance(x, Mapping) else {"geometry" if _is_point(x) else "pos": x} for x in items
    ]
    axes = axes_of(records[:SAMPLE], AXES)
    found = [point_by(axes, record) for record in records]
    if None in found:
        i = found.index(None)
        raise OptionError(
            f"point {i + 1}, {items[i]!r:.80}, is no (x, y) or point, and has no lat and lon"
        )
    crs = WGS_84 if are_degrees(axes, records[:SAMPLE]) else crs
    return Points(np.array(found, np.float64).reshape(-1, 2), crs)


def _is_point(shape: Any) -> bool:
    return getattr(shape, "geom_type", None) in ("Point", "MultiPoint")


class Finder:
    """Finds points in one graph. Making one raises if that has no coordinates."""

    def __init__(self, excerpts: Excerpts) -> None:
        self._excerpts, axes, sample = excerpts, excerpts.axes, excerpts.sample
        self._crs = stated_crs(excerpts.oracle._graph_attributes())
        if are_degrees(axes, sample) or (self._crs is None and _look_like_degrees(excerpts)):
            self._crs = WGS_84
        is_plain = self._crs is None or is_wgs_84(self._crs)
        self._datum = self._crs if is_plain else as_crs(self._crs).geodetic_crs
        self.is_on_earth = self._datum is not None
        self._in_degrees = self._crs is not None if is_plain else as_crs(self._crs).is_geographic
        self._all: tuple[Longs, Any] | None = None  # the places and their tree, once all are read

    def nearest(self, points: Points, passes_over: bool = True) -> tuple[list[Vertex], Floats]:
        """Each point's vertex and its distance. It `passes_over` vertices that are cut off."""
        if points.crs is not None and self._crs is None:
            raise OptionError(
                "the points have a CRS, or are in degrees, but the graph states none: set its "
                "attribute crs, or give the points as its own x and y"
            )
        xy = transformed(points.xy, points.crs, self._crs)
        least = CUT_OFF if passes_over else 1
        places, distances = self._search(xy, NEAR_REACHES, least)
        if self.is_on_earth:  # before a far point has the whole graph read
            self._check_reading(points.xy[distances > FAR], points.crs)
        while (places == NONE).any():  # in a small graph all may seem cut off
            if not least:
                x, y = points.xy[places.argmin()]
                raise OptionError(f"the point ({x:g}, {y:g}) is nowhere on the graph's map")
            places, distances = self._search(xy, REACHES, least)
            least //= 2
        return self._excerpts.ids(places), distances

    def _check_reading(self, xy: Floats, crs: object) -> None:
        """Raise if a point that is far from the graph would be near it in another reading."""
        far = xy[~self._is_near(Points(xy, crs))]
        readings = {
            "its latitude and longitude, or its x and y, are swapped: east comes first, unless a "
            "table's header says lat and lon": Points(far[:, ::-1], crs),
            "it is in degrees, and the graph is projected: call its numbers lon and lat": Points(
                far, WGS_84
            ),
        }
        for cause, reading in readings.items() if len(far) else ():
            for x, y in far[self._is_near(reading)][:1]:
                raise OptionError(f"the point ({x:.10g}, {y:.10g}) is far from the graph; {cause}")

    def _is_near(self, points: Points) -> Flags:
        return self._search(transformed(*points, self._crs), NEAR_REACHES, 1)[1] <= FAR

    def _search(self, xy: Floats, reaches: Iterable[float], least: int) -> tuple[Longs, Floats]:
        """The nearest vertices that have routes to and from `least` vertices, or NONE."""
        found, distances = np.full(len(xy), NONE), np.full(len(xy), np.inf)
        at = self._in_space(xy)
        for reach in reaches:
            lacking = np.flatnonzero((found == NONE) & np.isfinite(at).all(1))
            for some in map(lacking.__getitem__, slices(len(lacking), BATCH)):
                places, tree, sure = self._candidates(xy[some], at[some], reach)
                count = 1
                while len(some) and len(places):
                    ways, nearest = tree.query(at[some], count + TIES)
                    candidates = places.take(nearest, mode="clip")
                    ranks = self._excerpts.ranks(candidates.ravel()).reshape(ways.shape)
                    order = np.lexsort((ranks, ways))[:, :count]
                    ways, candidates = (np.take_along_axis(x, order, 1) for x in (ways, candidates))
                    is_good = (ways <= sure[:, None]) & np.isfinite(ways)
                    may_go_on = is_good[:, -1].copy()
                    is_good[is_good] = self._is_connected(candidates[is_good], least)
                    has_one = is_good.any(1)
                    best = np.flatnonzero(has_one), is_good.argmax(1)[has_one]
                    found[some[has_one]], distances[some[has_one]] = candidates[best], ways[best]
                    goes_on = may_go_on & ~has_one
                    some, sure, count = some[goes_on], sure[goes_on], 4 * count
            if self._all is not None:
                break
        return found, distances

    def _candidates(self, xy: Floats, at: Floats, reach: float) -> tuple[Longs, Any, Floats]:
        """The places of the vertices around the points, their tree, and how far each is covered."""
        reach /= DEGREE if self._in_degrees else 1
        if self._all is not None:
            return *self._all, np.full(len(xy), np.inf)
        boxes = np.concatenate([xy - reach, xy + reach], 1)
        if self._in_degrees:  # and again beyond the date line
            is_beyond = (boxes[:, 0] < -180) | (boxes[:, 2] > 180)
            turn = -360 * np.sign(xy[is_beyond, :1]) * [1, 0, 1, 0]
            boxes = np.concatenate([boxes, boxes[is_beyond] + turn])
        places, points, is_all = self._excerpts.near(boxes)
        is_on_map = np.isfinite(points := self._in_space(points)).all(1)
        found = places[is_on_map], KDTree(points[is_on_map], balanced_tree=False)
        if is_all or reach == np.inf:
            self._all = found
            return *found, np.full(len(xy), np.inf)
        sides = [
            self._in_space(xy + reach * np.array(to)) for to in ((1, 0), (-1, 0), (0, 1), (0, -1))
        ]
        return *found, SURE * np.nan_to_num(np.linalg.norm(np.array(sides) - at, axis=2).min(0))

    def _is_connected(self, places: Longs, least: int) -> Flags:
        connected = distinct(places)
        for entering in {False, self._excerpts.oracle.directed} if least > 1 else ():
            connected = connected[~self._excerpts.closures(connected, entering, least)[0]]
        return np.isin(places, connected)

    def _in_space(self, xy: Floats) -> Floats:
        """Points between which a straight line measures the ground; NaN for one off the Earth."""
        if not self.is_on_earth:
            return xy
        lon, lat = np.radians(transformed(xy, self._crs, self._datum)).T
        with np.errstate(invalid="ignore"):
            squashed, lat = (1 - FLATTENING) ** 2, np.where(np.abs(lat) <= np.pi / 2, lat, np.nan)
            normal = RADIUS / np.sqrt(1 - (1 - squashed) * np.sin(lat) ** 2)
            across = normal * np.cos(lat)
            parts = across * np.cos(lon), across * np.sin(lon), normal * squashed * np.sin(lat)
        return np.stack(parts, 1)


def _look_like_degrees(excerpts: Excerpts) -> bool:
    """For a graph that states no CRS, as DIMACS's and many tables do not."""
    points = [point for own in excerpts.sample if (point := point_by(excerpts.axes, own))]
    return bool(points and np.all(np.abs(points) <= (180, 90)) and np.any(np.mod(points, 1)))
