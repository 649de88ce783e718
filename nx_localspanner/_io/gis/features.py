"""A spanner's edges and vertices as shapes, for the writers."""

import math
from collections.abc import Callable, Hashable, Iterator
from itertools import chain, pairwise
from types import NoneType

import numpy as np
import pyarrow as pa
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..._core.arrays import Floats, Scalars
from ..._core.coordinates import SHAPES, coordinates
from ..._core.errors import OptionError
from ..._graph.column import Column
from ..._graph.compiled.graph import CompiledGraph
from ..._graph.source import Batch
from ..placed import kept_values, stated_crs, wkb_columns
from ..rows import KeptRows
from .lines import NO_M, Lines, Shapes, as_shapes
from .schema import GEOMETRY, LayerSchema, TypeChoice


def as_crs(crs: object) -> CRS | None:
    try:
        return None if crs is None else CRS.from_user_input(crs)
    except ProjError as error:
        raise OptionError(f"the graph's crs cannot be understood ({error})") from None


def shape_field(rows: KeptRows) -> Hashable | None:
    """The attribute that holds the edges' lines, if all its values are shapes, WKT or WKB."""
    usual = [field for field in rows.edge_fields if str(field).lower() in SHAPES]
    described = list(wkb_columns(rows.graph))
    for field in [*(x for x in usual if x not in described), *described[:1]]:
        if all(map(_are_shapes, kept_values(rows, field, as_arcs=True))):
            return field
    return None


def _are_shapes(column: Column) -> bool:
    if column.types() <= {shapely.LineString, NoneType}:
        return True
    return int(shapely.is_missing(as_shapes(column)).sum()) == sum(x is None for x in column)


def vertex_points(graph: CompiledGraph, positions: Scalars) -> Floats:
    """The x and y of these vertices, or NaN."""
    found = map(coordinates, graph.vertex_data.dicts(positions))
    return np.array([point or (np.nan, np.nan) for point in found]).reshape(-1, 2)


class LineFeatures:
    """The kept edges of a graph of lines. They need no ids, since their ends are their vertices."""

    def __init__(self, rows: KeptRows) -> None:
        self._rows, self._strays = rows, 0
        self.fields = [field for field in rows.table_fields if field != GEOMETRY]

    def __iter__(self) -> Iterator[tuple[Batch, Shapes]]:
        """Each batch with its shapes."""
        self._strays = 0
        for batch in self._rows.table():
            yield batch, self._shapes(batch)

    def schema(self, choose: TypeChoice, folded: Callable[[str], str]) -> LayerSchema:
        rows = self._rows

        def type_of(field: Hashable) -> pa.DataType | None:
            # Turning a row may put the values of another column in this one.
            stated = None if rows.states_direction else rows.graph.edge_data.arrow_type(field)
            return choose(stated, kept_values(rows, field, as_arcs=False))

        return LayerSchema.of({}, {x: rows.name_in_table(x) for x in self.fields}, type_of, folded)

    def losses(self) -> list[str]:
        """What the lines that have been written do not hold."""
        lost = []
        if self._strays:
            lost.append(
                f"{self._strays:,} lines do not end at their vertices' ids, and will come back "
                "with their own ends as ids"
            )
        return lost

    def _shapes(self, batch: Batch) -> Shapes:
        tails, heads = (_as_points(ends) for ends in batch.ids)
        shapes = as_shapes(batch.columns.get(GEOMETRY, [None] * len(tails)))
        if (is_added := shapely.get_num_coordinates(shapes) == 0).any():
            shapes[is_added] = shapely.linestrings(np.stack([tails, heads], 1)[is_added])
        lines = Lines.of(shapes)
        runs_ahead = (lines.tails == tails).all(1) & (lines.heads == heads).all(1)
        runs_back = (lines.tails == heads).all(1) & (lines.heads == tails).all(1) & ~runs_ahead
        self._strays += int((~runs_ahead & ~runs_back).sum())
        if self._rows.directed:  # a line's direction is that of its points
            shapes[runs_back] = shapely.reverse(shapes[runs_back])
        return shapes


def _as_points(ids: Column) -> Floats:
    return np.fromiter(chain.from_iterable(ids), np.float64, 2 * len(ids)).reshape(-1, 2)


def as_point_lists(shapes: Shapes, lost: list[str]) -> list[list[list[float]]]:
    """The points of each line, for GeoJSON, which has Z but no M."""
    if shapely.has_m(shapes).any() and NO_M not in lost:
        lost.append(NO_M)
    points = shapely.get_coordinates(shapes, include_z=True).tolist()
    points = [point if math.isfinite(point[2]) else point[:2] for point in points]
    return [points[a:b] for a, b in pairwise(Lines.of(shapes).starts.tolist())]


def to_wgs_84(graph: CompiledGraph) -> Callable[[Floats], None]:
    """A function that reprojects an array of the graph's points, in place."""
    try:
        transformer = Transformer.from_crs(as_crs(stated_crs(graph)), "OGC:CRS84", always_xy=True)
    except ProjError as error:
        raise OptionError(f"it cannot be reprojected ({error})") from None

    def reproject(points: Floats) -> None:
        points[:, 0], points[:, 1] = transformer.transform(points[:, 0], points[:, 1])

    return reproject
