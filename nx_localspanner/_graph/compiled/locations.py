"""Where a compiled graph's vertices lie, and the spatial index of a store.

The index is a grid file. Its lines run at quantiles of the coordinates, so cells are small where
vertices are dense. The vertices are sorted by cell, column after column, so that a box is one range
of them for each column. No library has an index that is read from a mapped file, a page at a time.
"""

import math
from contextlib import closing
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Floats, Longs, Scalars, distinct, ranges, slices
from ..._core.coordinates import AXES, POINTS, SAMPLE, SHAPES, Axes, coordinates
from ..column import AttributeDict, as_records
from ..inference import as_floats
from .attributes import BATCH, AttributeTable
from .layout import Allocate, GraphLayout
from .workspace import BucketSorter, Workspace

PER_CELL = 4  # vertices, on average
MOST_LINES = 2048  # each way


def sample_of(vertex_data: AttributeTable, count: int) -> list[AttributeDict]:
    """Of some vertices from all over the table, the attributes that may be coordinates."""
    return _candidates(vertex_data, np.arange(0, count, count // SAMPLE + 1))


def _candidates(vertex_data: AttributeTable, rows: Scalars) -> list[AttributeDict]:
    usual = {*chain(*AXES, POINTS, SHAPES)}
    names = (
        x for x in vertex_data.names if str(x).lower() in usual or not vertex_data.arrow_type(x)
    )
    return as_records({name: vertex_data.column(name, rows) for name in names}, len(rows))


def vertex_points(vertex_data: AttributeTable, positions: Scalars, axes: Axes) -> Floats:
    """The x and y of these vertices, or NaN. One that lacks the axes may be located otherwise."""
    points = np.full((len(positions), 2), np.nan)
    if len(axes) == 2:
        points[:] = np.stack([as_floats(vertex_data.column(x, positions)) for x in axes], 1)
    if vertex_data.names and len(others := np.flatnonzero(~np.isfinite(points).all(1))):
        found = map(coordinates, _candidates(vertex_data, positions[others]))
        points[others] = [point or (np.nan, np.nan) for point in found]
    return points


def all_points(vertex_data: AttributeTable, axes: Axes, count: int, space: Workspace) -> Floats:
    """Those of all vertices, by position."""
    points = space.zeros(2 * count, np.float64).reshape(-1, 2)
    for positions in vertex_data.spans(count):
        points[positions] = vertex_points(vertex_data, positions, axes)
    return points


class GridFile(NamedTuple):
    """The vertices that have coordinates, by cell."""

    x_lines: Floats  # between the columns
    y_lines: Floats
    starts: Longs  # by cell: where its vertices begin in the other arrays
    places: Scalars
    x: Floats
    y: Floats

    def near(self, boxes: Floats) -> tuple[Longs, Floats]:
        """The places and the points of the vertices in the cells that these boxes touch."""
        (west, east), (south, north) = (
            lines[:].searchsorted(boxes[:, axis::2].T, "right")
            for axis, lines in enumerate(self[:2])
        )
        widths = east + 1 - west
        firsts = ranges(west, east + 1) * (len(self.y_lines) + 1)
        starts, stops = (self.starts[firsts + np.repeat(y, widths)] for y in (south, north + 1))
        if (stops - starts).sum() > len(self.x):  # the boxes overlap, and would repeat much
            starts, stops = np.array([0]), np.array([len(self.x)])
        entries = distinct(ranges(starts, stops))
        return self.places[entries].astype(np.int64), np.stack(
            [self.x[entries], self.y[entries]], 1
        )


def make_grid_file(
    points: Floats, positions: Scalars, layout: GraphLayout, space: Workspace, allocate: Allocate
) -> GridFile:
    """`points` are by position, and `positions` by number."""
    n = len(positions)
    side = min(math.isqrt(n // PER_CELL) + 1, MOST_LINES)
    sample = points[:: n // (16 * side) + 1]
    ascending = np.sort(np.nan_to_num(sample), 0)
    lines: list[Any] = [allocate(side - 1, np.float64) for _ in "xy"]
    lines[0][:], lines[1][:] = ascending[np.arange(1, side) * len(ascending) // side].T
    counts = np.zeros(side**2 + 1, np.int64)
    with closing(BucketSorter(side**2, n, 28, space)) as by_cell:
        for numbers in slices(n, BATCH):
            own = points.take(positions[numbers], axis=0)
            is_located = np.isfinite(own).all(1)
            x, y = own[is_located].T
            cells = lines[0].searchsorted(x, "right") * side + lines[1].searchsorted(y, "right")
            np.add.at(counts, cells + 1, 1)
            by_cell.add([cells, layout.place_of(numbers)[is_located], x, y])
        starts = np.cumsum(counts, out=allocate(len(counts), np.int64))
        columns = [allocate(int(starts[-1]), kind) for kind in (np.int32, np.float64, np.float64)]
        by_cell.fill(columns)
    return GridFile._make([*lines, starts, *columns])
