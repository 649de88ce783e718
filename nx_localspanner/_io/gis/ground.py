"""Lengths in metres on the ground, whatever the CRS."""

import math
from functools import cached_property

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..._core.arrays import Flags, Floats
from ..._graph.column import Column, NumberColumn
from ..files import Input
from .lines import Lines, Shapes, distinct_points, lines_of

DEGREE = 111_195  # metres of latitude, about
MARGIN = 3  # degrees by which data may lie outside the area that its CRS is meant for
CELL = 1000  # metres, within which the scale of a map is taken to be constant
_SWAP = 'swap them with QGIS\'s "Swap X and Y coordinates", or with shapely.transform'


class Ground:
    """Measures in a CRS. Points are east first, as in GIS files, whatever order it declares."""

    def __init__(self, file: Input, crs: str | None) -> None:
        self._file, self._is_checked = file, False
        try:
            self._crs = None if crs is None else CRS.from_user_input(crs).to_2d()
        except ProjError as error:
            raise file.error(f"its CRS cannot be understood ({error})") from None

    @property
    def metres_per_unit(self) -> float | None:
        """The metres in a unit of the map, whose scale is ignored; None without a CRS."""
        if self._crs is None:
            return None
        factor: float = self._crs.axis_info[0].unit_conversion_factor
        return math.degrees(factor) * DEGREE if self._crs.is_geographic else factor

    def lengths(self, lines: Lines, is_relative: bool = False) -> Floats:
        """Each line's length along the ellipsoid. `is_relative` says that any unit will do."""
        firsts = lines.segments()
        if self._crs is None and not is_relative:
            self._file.warn(
                "it has no CRS (a Shapefile has it in its .prj), so length is in the file's own "
                "units, and not in metres"
            )
        if self._crs is None or (ellipsoid := self._crs.get_geod()) is None:
            steps = lines.steps() * (self.metres_per_unit or 1)  # a site's own grid has a unit
        else:
            lon, lat = self._degrees(lines.points)
            _, _, steps = ellipsoid.inv(lon[firsts], lat[firsts], lon[firsts + 1], lat[firsts + 1])
        return np.asarray(np.bincount(lines.owners()[firsts], steps, len(lines.shapes)), np.float64)

    def scales(self, points: Floats) -> Floats:
        """The metres on the ground for a unit of x, and for a unit of y, at each point."""
        unit = self.metres_per_unit or 1
        if self._crs is None:
            self._file.warn("it has no CRS, so snap is in the file's own units, and not in metres")
        if self._crs is None or (ellipsoid := self._crs.get_geod()) is None:
            return np.full(points.shape, unit, np.float64)
        cells, cell_of = distinct_points(np.trunc(points * (unit / CELL)))
        x, y = cells.T * (CELL / unit)
        metre = np.where(y > 0, -1, 1) / unit  # away from the pole
        here, others = self._unprojected(x, y), [(x + metre, y), (x, y + metre)]
        found = np.stack([ellipsoid.inv(*here, *self._unprojected(*to))[2] for to in others], 1)
        return unit * np.where(found > 0, found, 1)[cell_of]  # `lengths` refuses what is off Earth

    def of_features(self, shapes: Shapes) -> Column:
        """The length of each feature's lines together, which is missing if it has none."""
        lines, totals = lines_of(shapes), np.zeros(len(shapes))
        if len(lines.shapes):
            totals += np.bincount(lines.rows, self.lengths(lines), len(shapes))
        return NumberColumn(totals, np.bincount(lines.rows, minlength=len(shapes)) == 0)

    def _degrees(self, points: Floats) -> tuple[Floats, Floats]:
        """Their longitudes and latitudes. Raises if they do not fit the CRS."""
        assert self._crs is not None
        lon, lat = self._unprojected(*points.T)
        if not (is_on_earth := _is_on_earth(lon, lat)).all():
            x, y = points[is_on_earth.argmin()]
            cause = "the file's CRS is wrong: set the right one, as with ogr2ogr -a_srs"
            if _is_on_earth(*self._unprojected(*points.T[::-1])).all():
                cause = f"its axes seem to be in the order latitude, longitude: {_SWAP}"
            raise self._file.error(
                f"the point ({x:.10g}, {y:.10g}) is nowhere on Earth in {self._crs.name}, "
                f"so {cause}"
            )
        if not self._is_checked:
            self._is_checked = True
            x, y = points[len(points) // 2]
            if not self._is_in_its_area(x, y) and self._is_in_its_area(y, x):
                raise self._file.error(
                    f"its lines lie outside the area of {self._crs.name}, and the axes seem to be "
                    f"in the order north, east: {_SWAP}"
                )
        return lon, lat

    def _is_in_its_area(self, x: float, y: float) -> bool:
        if self._crs is None or self._crs.area_of_use is None:
            return True
        west, south, east, north = self._crs.area_of_use.bounds
        lon, lat = self._unprojected(np.array(x), np.array(y))
        width = (east - west) % 360 or 360  # an area may span the date line
        is_between = (lon - west + MARGIN) % 360 <= width + 2 * MARGIN
        return bool(is_between and south - MARGIN <= lat <= north + MARGIN)

    def _unprojected(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Longitudes and latitudes on the CRS's own datum, which need no grid of corrections."""
        assert self._crs is not None
        assert self._crs.geodetic_crs is not None
        if not self._crs.is_geographic:
            x, y = self._transformer.transform(x, y)
        degrees = math.degrees(self._crs.geodetic_crs.axis_info[0].unit_conversion_factor)
        return x * degrees, y * degrees

    @cached_property
    def _transformer(self) -> Transformer:
        assert self._crs is not None
        try:
            return Transformer.from_crs(self._crs, self._crs.geodetic_crs, always_xy=True)
        except ProjError as error:
            raise self._file.error(f"its projection cannot be undone ({error})") from None


def _is_on_earth(lon: Floats, lat: Floats) -> Flags:
    return (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
