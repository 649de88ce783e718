"""Snapping lines and cutting them where they meet. A line that is not cut keeps its very shape."""

import math
import struct
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ..._core.arrays import Flags, Floats, Longs, ranges
from ..._core.errors import OptionError
from ..._core.listener import note
from ..._graph.column import Column, as_records
from ..._graph.compiled.workspace import Spool, Workspace
from ..._graph.source import Hidden
from ..files import Input
from .ground import Ground
from .lines import Lines, Shapes, as_complex, distinct_points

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
        self._points, _ = distinct_points(Lines.of(shapely.get_parts(noded)).ends)
        self._tree = shapely.STRtree(shapely.points(self._points))
        self._reach = ROUNDING * np.abs(self._points).max(initial=1)

    def cut(self, lines: Lines) -> Lines:
        denser, points = with_points(lines, with_z_and_m(lines), *self._within_segments(lines))
        is_node = (
            np.isin(as_complex(denser.points), as_complex(self._points)) & denser.is_new_point()
        )
        return at_nodes(lines, denser, points, is_node)

    def _within_segments(self, lines: Lines) -> tuple[Longs, Floats, Floats]:
        """The nodes that lie between two points of a line, as `with_points` takes them."""
        after, node = _near_segments(lines, self._tree, self._reach)
        a, b, found = lines.points[after], lines.points[after + 1], self._points[node]
        is_between = (found != a).any(1) & (found != b).any(1) & (a != b).any(1)
        after, a, b, found = (x[is_between] for x in (after, a, b, found))
        shares = np.hypot(*(found - a).T) / np.hypot(*(b - a).T)
        order = np.lexsort((shares, after))
        return after[order], shares[order], found[order]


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


def _near_segments(lines: Lines, points: shapely.STRtree, reach: float) -> tuple[Longs, Longs]:
    """Wherever a segment passes within reach of a point: its own first point, and that one."""
    firsts = lines.segments()
    segments = shapely.linestrings(lines.points[np.stack([firsts, firsts + 1], 1)])
    which, near = points.query(segments, "dwithin", reach)
    return firsts[which], near


def with_points(
    lines: Lines, points: Floats, after: Longs, shares: Floats, added: Floats
) -> tuple[Lines, Floats]:
    """The lines and their points with Z and M, once one is added after each of some, in order.

    An added point takes Z and M from so far along its segment.
    """
    z_and_m = (points[after] + shares[:, None] * (points[after + 1] - points[after]))[:, 2:]
    points = np.insert(points, after + 1, np.column_stack([added, z_and_m]), axis=0)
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


# Closing the gaps by which lines' ends miss other lines, in bounded memory.
#
# Ends within the tolerance of one another form a *cluster*, and all move to its *centre*: the one
# of its points at which most lines end, and of those the least. A line that passes within the
# tolerance of any end of a cluster is led through the centre, and cut there. None of that depends
# on an order.
#
# The lines wait in a nameless file. Their ends are taken in strips, from west to east, and a
# cluster that may go on in the next strip is left to that one.

PER_END = 500  # the bytes that a strip takes for each of its ends, as measured on roads
FEWEST_ENDS = 2**16  # of a strip, however little memory there is
SAMPLING = 64  # one end in so many is looked at to draw the strips
MOST_NEIGHBOURS = 16  # of an end on average, within the tolerance; more would merge whole streets
SLACK = 1.001  # on the reach of a search, for rounding


class Changes(NamedTuple):
    """What snapping does to one batch of lines. Points are given by their indexes in the batch."""

    moved: Longs  # the ends that move
    targets: Floats  # where to
    segments: Longs  # the first point of each segment that is cut
    shares: Floats  # how far along it
    centres: Floats  # the point that it is led through


class Snapping:
    """Finds all changes in one pass over the lines. `applied` makes them in a later pass."""

    def __init__(
        self, batches: Iterable[Lines], metres: float, ground: Ground, space: Workspace
    ) -> None:
        self._metres, self._ground = metres, ground
        self._lines, self._found, samples = Spool(space), Spool(space), []
        for lines in batches:
            self._lines.append(lines._replace(shapes=np.empty(len(lines.shapes), object)))
            samples.append(lines.ends[::SAMPLING, 0].copy())
        #: For each batch, where its changes from each strip lie among those found.
        self._changes: list[list[int]] = [[] for _ in samples]
        most = max(space.largest // PER_END, FEWEST_ENDS) // SAMPLING
        borders = np.unique(np.sort(np.concatenate([[], *samples]))[most::most])
        waiting, west = np.zeros(0, np.int64), -math.inf
        for east in [*borders.tolist(), math.inf] if samples else []:
            waiting, west = self._snap_strip(west, east, waiting), east

    def applied(self, batch: int, lines: Lines) -> Lines:
        """The pieces of the batch that has this index."""
        found = [self._found[i] for i in self._changes[batch]]
        if not found:
            return lines
        changes = Changes(*map(np.concatenate, zip(*found, strict=True)))
        points = with_z_and_m(lines)
        is_moved = np.zeros(len(lines.shapes), np.bool_)
        is_moved[lines.owners()[changes.moved]] = True
        points[changes.moved, :2] = changes.targets

        order = np.lexsort((*changes.centres.T, changes.shares, changes.segments))
        after, shares = changes.segments[order], changes.shares[order]
        centres = changes.centres[order]
        is_start = (centres == points[after, :2]).all(1)
        is_stop = (centres == points[after + 1, :2]).all(1) & ~is_start
        is_node = np.zeros(len(points), np.bool_)
        is_node[after[is_start]] = is_node[after[is_stop] + 1] = True

        is_new = ~is_start & ~is_stop
        denser, points = with_points(lines, points, after[is_new], shares[is_new], centres[is_new])
        is_node = np.insert(is_node, after[is_new] + 1, True)
        return at_nodes(lines, denser, points, is_node, is_moved)

    def _snap_strip(self, west: float, east: float, waiting: Longs) -> Longs:
        """Snaps a strip's ends and those `waiting`, and gives those left to the next strip."""
        chosen, points = [], []
        for lines, ends in self._read():
            found = lines.ends
            is_in = (found[:, 0] >= west) & (found[:, 0] < east) | np.isin(ends, waiting)
            chosen.append(ends[is_in])
            points.append(found[is_in])
        strip_ends = np.concatenate(chosen)
        if not len(strip_ends):
            return strip_ends
        strip = Strip(np.concatenate(points), east, self._metres, self._ground)
        for indexes, (lines, ends) in zip(self._changes, self._read(), strict=True):
            start, stop = np.searchsorted(strip_ends, [ends[0], ends[-1] + 1])
            clusters = np.full(len(ends), -1)
            clusters[strip_ends[start:stop] - ends[0]] = strip.clusters_of_ends[start:stop]
            changes = strip.changes(lines, clusters)
            if len(changes.moved) or len(changes.segments):
                indexes.append(self._found.append(changes))
        return strip_ends[strip.clusters_of_ends < 0]

    def _read(self) -> Iterator[tuple[Lines, Longs]]:
        """Each batch without its shapes, and the indexes of its ends among those of all lines."""
        count = 0
        for lines in self._lines:
            yield lines, np.arange(count, count := count + 2 * len(lines.rows))


class Strip:
    """The clusters of some ends. One that may go on past `east` is left out, and is given as -1."""

    def __init__(self, ends: Floats, east: float, metres: float, ground: Ground) -> None:
        self._points, point_of_end = distinct_points(ends)
        self._metres, self._scales = metres, ground.scales(self._points)
        rounding = ROUNDING * (np.abs(self._points).max() + 1)
        self._reach = SLACK * metres / self._scales.min() + 100 * rounding  # in the map's units
        self._tree = shapely.STRtree(shapely.points(self._points))
        clusters = self._components()
        self._centres = self._centres_of(clusters, np.bincount(point_of_end))
        is_open = np.zeros(len(self._centres), np.bool_)
        is_open[clusters[self._points[:, 0] >= east - 2 * self._reach]] = True
        self._clusters = np.where(is_open[clusters], -1, clusters)
        self.clusters_of_ends = self._clusters[point_of_end]

    def changes(self, lines: Lines, clusters: Longs) -> Changes:
        """The changes to lines whose ends, tails and heads in turn, are in these clusters."""
        ends, targets = lines.end_indexes()[clusters >= 0], self._centres[clusters[clusters >= 0]]
        moves = (lines.points[ends] != targets).any(1)
        ending = np.full(len(lines.points), -1)
        ending[lines.end_indexes()] = clusters
        segments, shares, met = self._passes(lines, ending)
        return Changes(ends[moves], targets[moves], segments, shares, self._centres[met])

    def _components(self) -> Longs:
        """Each point's cluster."""
        from scipy.sparse import coo_array, csgraph
        from scipy.spatial import KDTree

        points, tree = self._points, KDTree(self._points, balanced_tree=False)
        most = MOST_NEIGHBOURS * max(len(points), FEWEST_ENDS)
        if tree.count_neighbors(tree, self._reach) - len(points) > most:
            raise OptionError(
                f"snap is {self._metres:g} metres, and so would merge whole streets into one "
                "point: give the width of the gaps, such as 0.5"
            )
        pairs = tree.query_pairs(self._reach, output_type="ndarray").T
        gaps = (points[pairs[0]] - points[pairs[1]]) * self._scales[pairs].mean(0)
        ones, others = pairs[:, np.hypot(*gaps.T) <= self._metres]
        near = coo_array((np.ones(len(ones), np.bool_), (ones, others)), (len(points),) * 2)
        return csgraph.connected_components(near, directed=False)[1].astype(np.int64)

    def _centres_of(self, clusters: Longs, degrees: Longs) -> Floats:
        """Each cluster's point of the highest degree, and of those the least, as they lie."""
        order = np.lexsort((-degrees, clusters))
        centres: Floats = self._points[order[np.diff(clusters[order], prepend=-1) > 0]]
        return centres

    def _passes(self, lines: Lines, ending: Longs) -> tuple[Longs, Floats, Longs]:
        """Where lines pass clusters: the segment, how far along it, and the cluster.

        `ending` has the cluster of each point at which a line ends, and -1 for other points.
        """
        at, near = _near_segments(lines, self._tree, self._reach)
        met, origins, scales = self._clusters[near], self._points[near], self._scales[near]
        starts, stops = lines.points[at], lines.points[at + 1]
        shares, gaps = _nearest_on((starts - origins) * scales, (stops - origins) * scales)
        # An end that lies on a line is joined to it even if `snap` is 0.
        rounding = ROUNDING * ((np.abs(starts) + np.abs(stops)) * scales).max(1, initial=0)
        is_other = (met >= 0) & (met != ending[at]) & (met != ending[at + 1])
        chosen = np.flatnonzero(is_other & (gaps <= self._metres + rounding))
        chosen = chosen[np.lexsort((at[chosen], met[chosen]))]
        at, met, shares, gaps = at[chosen], met[chosen], shares[chosen], gaps[chosen]
        passes, is_own = _in_passes(at, met, ending, lines)
        order = np.lexsort((shares, at, gaps, passes))
        nearest = order[np.diff(passes[order], prepend=-1) > 0][~is_own]
        return at[nearest], shares[nearest], met[nearest]


def _in_passes(at: Longs, met: Longs, ending: Longs, lines: Lines) -> tuple[Longs, Flags]:
    """Groups segments that follow one another near one cluster, since they pass it only once.

    Gives each segment's group, and for each group whether it only leads to the line's own end.
    """
    is_first = (np.diff(at, prepend=-2) > 1) | (np.diff(met, prepend=-1) != 0)
    passes, owners = np.cumsum(is_first) - 1, lines.owners()[at]
    tails, heads = lines.starts[owners], lines.starts[owners + 1] - 1
    is_after_tail = (at == tails + 1) & (ending[tails] == met)
    is_before_head = (at + 2 == heads) & (ending[heads] == met)
    return passes, np.bincount(passes, is_after_tail | is_before_head) > 0


def _nearest_on(starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
    """Each segment's point that is nearest to (0, 0): its share of the way, and its distance."""
    (x, y), (across, up) = starts.T, (stops - starts).T
    square = across**2 + up**2
    share = np.divide(-(x * across + y * up), square, out=np.zeros_like(x), where=square > 0)
    share = share.clip(0, 1)
    return share, np.hypot(x + share * across, y + share * up)
