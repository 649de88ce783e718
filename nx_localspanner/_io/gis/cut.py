"""Cutting lines where they meet. A line that is not cut keeps its very shape."""

import struct
from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np
import shapely

from ..._core.arrays import Flags, Floats, Longs, ranges
from ..._core.listener import note
from ..._graph.column import Column, as_records
from ..._graph.source import Hidden
from ..files import Input
from .lines import Lines, Shapes, as_complex

#: How far rounding can put a crossing from its segments, as a share of the largest coordinate.
ROUNDING = 1e-14


class Crossings:
    """All points at which lines end, cross or touch.

    Shapely finds them. Its pieces have lost their lines' attributes and directions, so the lines
    are cut here, at its points.
    """

    def __init__(self, batches: list[Lines], file: Input) -> None:
        shapes = np.concatenate([np.zeros(0, object), *(lines.shapes for lines in batches)])
        try:
            noded = shapely.node(shapely.GeometryCollection(shapes.tolist()))
        except shapely.GEOSException as error:
            raise file.error(
                f"its crossings cannot be found ({error}): snap the lines to a grid, as with "
                "shapely.set_precision"
            ) from None
        pieces = Lines.of(shapely.get_parts(noded))
        self._nodes = np.unique(as_complex(np.concatenate([pieces.tails, pieces.heads])))
        self._points = self._nodes.view(np.float64).reshape(-1, 2)
        self._tree = shapely.STRtree(shapely.points(self._points))
        self._reach = ROUNDING * np.abs(self._points).max(initial=1)

    def cut(self, lines: Lines) -> Lines:
        points = with_z_and_m(lines)
        denser, points = with_points(lines, points, *self._within_segments(lines, points))
        is_node = np.isin(as_complex(denser.points), self._nodes) & denser.is_new_point()
        return at_nodes(lines, denser, points, is_node)

    def _within_segments(self, lines: Lines, points: Floats) -> tuple[Longs, Floats]:
        """The nodes that lie between two points of a line, in order, and the point before each."""
        firsts = lines.segments()
        segments = shapely.linestrings(np.stack([lines.points[firsts + i] for i in (0, 1)], 1))
        segment, node = self._tree.query(segments, "dwithin", self._reach)
        a, b, found = points[firsts[segment]], points[firsts[segment] + 1], self._points[node]
        is_between = (found != a[:, :2]).any(1) & (found != b[:, :2]).any(1)
        is_between &= (a[:, :2] != b[:, :2]).any(1)
        segment, a, b, found = (x[is_between] for x in (segment, a, b, found))
        along = np.hypot(*(found - a[:, :2]).T) / np.hypot(*(b - a)[:, :2].T)
        added = np.column_stack([found, (a + along[:, None] * (b - a))[:, 2:]])
        order = np.lexsort((along, segment))
        return firsts[segment[order]], added[order]


def each_once(
    batches: list[tuple[Lines, dict[Hashable, Column]]], feature_id: str | None
) -> Iterator[tuple[Lines, dict[Hashable, Column]]]:
    """Pieces that lie on one another become one edge, as in `shapely.node`.

    The one that stays is picked by its attributes, so the order of the rows plays no part.
    """
    alike: dict[bytes, list[tuple[int, int]]] = defaultdict(list)
    for i, (lines, _) in enumerate(batches):
        flat = shapely.remove_repeated_points(shapely.force_2d(lines.shapes))
        for j, course in enumerate(shapely.to_wkb(shapely.normalize(flat)).tolist()):
            alike[course].append((i, j))

    def description(piece: tuple[int, int]) -> tuple[str, bytes, str]:
        (lines, columns), row = batches[piece[0]], np.array([piece[1]])
        [attributes] = as_records({name: x.take(row) for name, x in columns.items()}, 1)
        attributes.pop(Hidden.EDGE_KEY, None)
        key = attributes.pop(feature_id, None)  # which may only count the rows
        return repr([attributes]), lines.shapes[piece[1]].wkb, repr(key)

    stays = [np.zeros(len(lines.shapes), np.bool_) for lines, _ in batches]
    for pieces in alike.values():
        i, j = min(pieces, key=description) if len(pieces) > 1 else pieces[0]
        stays[i][j] = True
    if merged := sum(map(len, stays)) - len(alike):
        note(f"{merged:,} pieces of lines lie exactly on others, and are merged with them")
    for (lines, columns), chosen in zip(batches, map(np.flatnonzero, stays), strict=True):
        if len(chosen):
            kept = Lines.of(lines.shapes[chosen], lines.rows[chosen])
            yield kept, {name: column.take(chosen) for name, column in columns.items()}


def with_z_and_m(lines: Lines) -> Floats:
    """Their points, with NaN for a missing Z or M."""
    points: Floats = shapely.get_coordinates(lines.shapes, include_z=True, include_m=True)
    return points


def with_points(lines: Lines, points: Floats, after: Longs, added: Floats) -> tuple[Lines, Floats]:
    """The lines and their points with Z and M, once one is added after each of some, in order."""
    points = np.insert(points, after + 1, added, axis=0)
    starts = lines.starts + np.searchsorted(after, lines.starts)
    return lines._replace(points=points[:, :2], starts=starts), points


def at_nodes(
    whole: Lines,
    lines: Lines,
    points: Floats,
    is_node: Flags,
    is_moved: Flags | bool = False,
) -> Lines:
    """The pieces of `whole`, whose points are now those of `lines`, and with Z and M `points`.

    `is_moved` flags the lines that need a new shape even if they are not cut.
    """
    owners, cuts = lines.owners(), np.flatnonzero(is_node & ~lines.is_at_an_end())
    is_changed = is_moved | (np.bincount(owners[cuts], minlength=len(whole.shapes)) > 0)
    if not is_changed.any():
        return whole
    firsts = np.sort(np.concatenate([lines.starts[:-1], cuts]))
    lasts = np.sort(np.concatenate([lines.starts[1:] - 1, cuts]))
    origins = owners[firsts]
    shapes, is_piece = whole.shapes[origins], is_changed[origins]
    has_z, has_m = shapely.has_z(shapes), shapely.has_m(shapes)
    for chosen, axes in (is_piece & ~has_m & has_z, 3), (is_piece & ~has_m & ~has_z, 2):
        if chosen.any():
            shapes[chosen] = _through(points[:, :axes], firsts[chosen], lasts[chosen])
    for i in np.flatnonzero(is_piece & has_m):  # which Shapely makes only from WKB
        own = points[firsts[i] : lasts[i] + 1, [True, True, has_z[i], True]]
        header = struct.pack("<BII", 1, 3002 if has_z[i] else 2002, len(own))
        shapes[i] = shapely.from_wkb(header + own.astype("<f8").tobytes())
    return Lines.of(shapes, whole.rows[origins])


def _through(points: Floats, firsts: Longs, lasts: Longs) -> Shapes:
    """A line through the points from each first to its last."""
    line = np.repeat(np.arange(len(firsts)), lasts + 1 - firsts)
    shapes: Shapes = shapely.linestrings(points[ranges(firsts, lasts + 1)], indices=line)
    return shapes
