"""From a table's lines to a graph, whose vertices are their ends once they have been cut."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import shapely

from ..._core.arrays import Flags, Floats
from ..._core.attributes import MEASURED_LENGTH, squeezed
from ..._core.coordinates import JOIN, is_line
from ..._core.errors import Hint, OptionError
from ..._core.resources import LINE_ENDS, collector_paused, in_words, room
from ..._direction.conventions import OVERTURE, spellings, telling_columns
from ..._direction.ways import oneway_of
from ..._graph.chunks import where
from ..._graph.column import Column, NumberColumn, column_of
from ..._graph.compiled.workspace import Spool, Tally, Workspace
from ..._graph.inference import as_floats
from ..._graph.source import Batch
from ..files import Input, shown
from ..reading import Reading
from ..table import DRAWN, Cells, FileGraph, Held, Table, with_plain_keys
from . import cut
from .cut import Snapping
from .ground import Ground
from .lines import Lines, Shapes, as_complex, as_shapes, as_tuples, lines_of

HELD = 20_000  # bytes of the limit on memory for each line, if all are to be held between passes
#: The bytes that crossings need for each line and for each point, as measured on roads.
PER_LINE, PER_POINT = 2000, 700
CURVES = b"\x08", b"\x09", b"\x0b"  # their types in WKB
STREET = 0.05  # degrees, which is more than the usual step between two points of a street

#: Some lines, and the attributes of each.
Pieces: TypeAlias = tuple[Lines, dict[Hashable, Column]]


def measured(table: Table, ends: Sequence[str], reading: Reading) -> Table:
    """A table of lines that has ids, with a `length` if it has none."""
    main, ground = next(iter(table.geometries)), _ground_of(table)
    if table.first and not reading.columns:
        ids = [table.first[name] for name in ends]
        check_ids_meet(table.file, ends, ids, as_shapes(table.first[main]))

    def batches() -> Iterator[Cells]:
        for cells in table.batches():
            yield cells | {"length": ground.of_features(as_shapes(cells[main]))}

    return table if "length" in table.names else replace(table, batches=batches)


def _at_shared(all_points: Tally, lines: Lines) -> Lines:
    """The lines, cut at each point that comes more than once."""
    is_node = (all_points.counts(as_complex(lines.points)) > 1) & lines.is_new_point()
    return cut.at_nodes(lines, lines, cut.with_z_and_m(lines), is_node)


class LineGraph:
    """Reads a table by its lines."""

    def __init__(self, table: Table, reading: Reading) -> None:
        if reading.text_ids:
            raise OptionError(f"the ids of {table.file.name} are points, so they cannot be text")
        self._table, self._reading, self._ground = table, reading, _ground_of(table)
        self._space = Workspace(room(reading.memory, LINE_ENDS), reading.folder)
        self._drawn = Held(self._read, lambda batch: HELD * len(batch[0].rows), reading.memory)
        self._ends = Spool(self._space)  # which a pass over the edges finds
        if reading.join == "crossings":
            self._check_room_for_crossings()
        self._snapping = None
        if reading.snap is not None:
            batches = (lines for lines, _ in self._drawn)
            with collector_paused():
                self._snapping = Snapping(batches, float(reading.snap), self._ground, self._space)
        # Unasked, lines are cut only if some end on inner points, as OpenStreetMap's do.
        self._join = reading.join or (
            "points" if not table.ours and self._has_inner_ends() else "ends"
        )
        has_own_lengths = "length" in table.names and not table.ours
        self._has_stale_lengths = has_own_lengths and not lengths_fit(self._drawn, self._ground)

    def graph(self) -> FileGraph:
        about = self._table.about(has_plain_keys=self._table.metadata.key is None)
        own = {JOIN: self._join}
        about = about._replace(
            attributes={**own, **about.attributes, **(own if self._reading.join else {})}
        )
        graph = FileGraph(self._edges, about, self._table.count, self._vertices)
        return graph.changed(with_plain_keys) if about.has_plain_keys else graph

    def _edges(self) -> Iterator[Batch]:
        ends, near = Spool(self._space), NearMisses(self._ground)
        for lines, columns in self._pieces():
            if not self._table.ours and not self._reading.joins_lines:
                near.see(lines)
            ends.append(own := as_complex(lines.ends))
            columns[DRAWN] = column_of(lines.shapes.tolist())
            yield Batch(
                (as_tuples(own[::2]), as_tuples(own[1::2])), self._table.with_geometry(columns)
            )
        near.check(self._table.file, self._join)
        self._ends = ends

    def _vertices(self) -> Iterator[Batch]:
        """Each end once, in the order in which they came."""
        all_ends = Tally(self._ends, np.complex128, self._space)
        for ends in self._ends:
            new = ends[all_ends.new(ends)] + 0.0
            yield Batch((as_tuples(new),), {"x": new.real.copy(), "y": new.imag.copy()})

    def _pieces(self) -> Iterable[Pieces]:
        """The lines as they are cut, with their attributes."""
        if self._join == "ends":
            return (self._described(*batch) for batch in self._lines())
        if self._join == "points":
            points = self._all_points
            return (self._described(_at_shared(points, lines), x) for lines, x in self._lines())
        batches = list(self._lines())
        crossings = cut.Crossings([lines for lines, _ in batches], self._table.file)
        pieces = [self._described(crossings.cut(lines), columns) for lines, columns in batches]
        # Lines that lie on one another may be the two directions of a street.
        return pieces if self._may_be_directed() else cut.each_once(pieces, self._table.feature_id)

    def _may_be_directed(self) -> bool:
        table, reading = self._table, self._reading
        if reading.directed is not None:
            return reading.directed
        if table.ours:
            return table.ours.directed
        names = [name for name in table.names if squeezed(name) != "type"]
        return bool(telling_columns(names, reading.direction_column))

    @cached_property
    def _all_points(self) -> Tally:
        return self._tally(Lines.is_new_point)

    def _has_inner_ends(self) -> bool:
        """Whether some line ends at a point that a line passes through."""
        inner = self._tally(lambda lines: ~lines.is_at_an_end())
        return any(inner.counts(as_complex(lines.ends)).any() for lines, _ in self._lines())

    def _tally(self, is_chosen: Callable[[Lines], Flags]) -> Tally:
        points = (as_complex(lines.points[is_chosen(lines)]) for lines, _ in self._lines())
        return Tally(points, np.complex128, self._space)

    def _lines(self) -> Iterator[tuple[Lines, Cells]]:
        """The lines as they are snapped, with their features' columns."""
        for i, (lines, columns) in enumerate(self._drawn):
            yield self._snapping.applied(i, lines) if self._snapping else lines, columns

    def _read(self) -> Iterator[tuple[Lines, Cells]]:
        """The lines as they are drawn."""
        file, main = self._table.file, next(iter(self._table.geometries))
        left_out, has_lines = Counter[str](), False
        for cells in self._table.batches():
            shapes = as_shapes(cells[main])
            for cell in cells[main].take(np.flatnonzero(shapely.is_missing(shapes))):
                if is_line(cell):
                    raise file.error(f"the line {shown(cell)} is cut short or damaged")
                if isinstance(cell, bytes) and cell[1:5].strip(b"\0") in CURVES:
                    raise file.error("it has circular arcs, which only GDAL's formats may have")
            if len((lines := lines_of(shapes, left_out)).rows):
                has_lines = True
                yield lines, {name: column for name, column in cells.items() if name != main}
        others = ", ".join(f"{kind} ({n:,})" for kind, n in left_out.items() if n)
        if others and not has_lines:
            raise file.error(f"it has no lines, but only {others}")
        if others:
            file.warn(f"only lines are edges, so these are left out: {others}")

    def _check_room_for_crossings(self) -> None:
        memory = self._reading.memory
        needed = sum(PER_LINE * len(x.rows) + PER_POINT * len(x.points) for x, _ in self._drawn)
        if needed > room(memory):
            raise OptionError(
                f"{self._table.file.name}: finding crossings needs all lines in memory, about "
                f"{in_words(needed)} beside Python's own, and the limit is {in_words(memory)}: "
                "join them at their shared points, or allow more",
                hint=Hint("memory", of="write_store"),
            )

    def _described(self, pieces: Lines, cells: Cells) -> Pieces:
        """The pieces with their features' attributes, and with their own lengths."""
        restored = self._table.metadata.restored(cells)
        attributes = {name: column.take(pieces.rows) for name, column in restored.items()}
        if "length" not in attributes:
            attributes["length"] = column_of(self._ground.lengths(pieces))
        elif np.any(pieces.rows[1:] == pieces.rows[:-1]):
            attributes["length"] = self._shared_out(attributes["length"], self._shares(pieces))
        if self._has_stale_lengths:
            attributes[MEASURED_LENGTH] = column_of(self._ground.lengths(pieces))
        spelt = spellings(attributes)
        if OVERTURE in spelt and "oneway" not in spelt:  # its rules may hold for only some pieces
            shares = self._shares(pieces)
            before = np.cumsum(shares) - shares
            before -= before[pieces.rows.searchsorted(pieces.rows)]
            spans = zip(before.tolist(), (before + shares).tolist(), strict=True)
            attributes["oneway"] = oneway_of(attributes[spelt[OVERTURE]], spans)
        return pieces, attributes

    def _shares(self, pieces: Lines) -> Floats:
        """Each piece's share of its feature's length."""
        measured, rows = self._ground.lengths(pieces, is_relative=True), pieces.rows
        totals, counts = np.bincount(rows, measured)[rows], np.bincount(rows)[rows]
        return np.asarray(np.divide(measured, totals, out=1 / counts, where=totals > 0))

    def _shared_out(self, wholes: Column, shares: Floats) -> Column:
        """Divides each feature's own length among its pieces, in proportion to theirs."""
        lengths, is_piece = as_floats(wholes) * shares, shares < 1
        for length in wholes.take(np.flatnonzero(np.isnan(lengths) & is_piece)):
            if length is not None and length == length:
                raise self._table.file.error(
                    f"the length {length!r} is no number, so it cannot be shared out among the "
                    "pieces of its line: mend or rename that column"
                )
        return where(is_piece, NumberColumn(lengths, np.isnan(lengths)), wholes)


def _ground_of(table: Table) -> Ground:
    """Without a CRS, lines that look like streets in longitude and latitude are taken for those."""
    main, crs = next(iter(table.geometries.items()))
    if crs is None:
        lines = lines_of(as_shapes(table.first.get(main, [])))
        sizes = np.abs(lines.points)
        is_on_earth = len(sizes) and np.all(sizes <= (180, 90)) and sizes.max() > 1
        crs = "OGC:CRS84" if is_on_earth and np.median(lines.steps()) < STREET else None
    return Ground(table.file, crs)


NEAR = 0.5  # metres
NEAR_WITHOUT_CRS = 1 / 200  # of the median line's length
MANY = 0.02  # of the ends
SAMPLE = 4000
TOUCHING = 1e-6  # of the distance that counts as near; an end so close lies on the line
#: A stated length may be off by this factor, and for rounding by this share of a usual one.
FAR, SLACK = 1.15, 0.05

_SNAP = Hint("snap", NEAR, of="read_graph")


class NearMisses:
    """Ends that lie on or very near a line which does not end there.

    A sample of the first batch's ends is held against all lines as they pass, so none are kept.
    """

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._tree: shapely.STRtree | None = None

    def see(self, lines: Lines) -> None:
        if self._tree is None:
            self._tree = self._take_sample(lines)
        line, end = self._tree.query(lines.shapes)
        is_apart = (as_complex(lines.ends).reshape(-1, 2)[line] != self._ends[end, None]).all(1)
        line, end = line[is_apart], end[is_apart]
        np.minimum.at(self._gaps, end, shapely.distance(lines.shapes[line], self._points[end]))

    def check(self, file: Input, join: str) -> None:
        """Raise if many of them lie so. `join` is the one that leaves them apart."""
        if self._tree is None or (is_missed := self._gaps <= self._reach).mean() < MANY:
            return
        # No join closes a gap, and `snap` also joins the ends that lie on a line.
        has_gaps = (self._gaps[is_missed] > TOUCHING * self._reach).mean() >= 0.5
        hint = _SNAP if self._ground.metres_per_unit else Hint("snap", of="read_graph")
        raise file.error(
            f"{is_missed.sum():,} of the {len(self._ends):,} ends that were checked lie on or very "
            f"near another line, but share no point with it: name the join {join!r} to leave them "
            "apart, or else join them",
            hint=hint if has_gaps else Hint("join", "crossings", of="read_graph"),
        )

    def _take_sample(self, lines: Lines) -> shapely.STRtree:
        ends = np.unique(as_complex(lines.ends))
        self._ends = ends[:: len(ends) // SAMPLE + 1]
        self._gaps = np.full(len(self._ends), np.inf)  # from each to the nearest such line
        if unit := self._ground.metres_per_unit:
            self._reach = NEAR / unit
        else:
            self._reach = NEAR_WITHOUT_CRS * float(np.median(shapely.length(lines.shapes)))
        x, y, reach = self._ends.real, self._ends.imag, self._reach
        self._points = shapely.points(x, y)
        return shapely.STRtree(shapely.box(x - reach, y - reach, x + reach, y + reach))


def lengths_fit(batches: Iterable[tuple[Lines, Cells]], ground: Ground) -> bool:
    """Whether a layer's own `length` is that of its lines, in some unit. Edits leave it stale."""
    least, most = 0.0, np.inf  # the sizes of that unit which fit all lines so far
    for lines, columns in batches:
        rows = np.unique(lines.rows)
        stated = as_floats(columns["length"])[rows]
        measured = np.bincount(lines.rows, ground.lengths(lines, is_relative=True))[rows]
        if not np.all(stated >= 0):  # as where one is blank
            return False
        slack, stated = SLACK * np.median(measured), np.maximum(stated, 1e-99)
        least = max(least, np.max((measured - slack) / FAR / stated))
        most = min(most, np.min((measured + slack) * FAR / stated))
    return least <= most


def check_ids_meet(
    file: Input, names: Sequence[str], ids: Sequence[Column], shapes: Shapes
) -> None:
    """Raise if the ids do not fit the lines: FROM and TO may hold house numbers, for example."""
    lines = lines_of(shapes[:SAMPLE])
    first_row: dict[object, int] = {}
    pairs = [
        (first_row.setdefault(str(v).removesuffix(".0"), row), row)
        for column in ids
        for row, v in enumerate(column.tolist()[:SAMPLE])
    ]
    one, other = np.array([pair for pair in pairs if pair[0] != pair[1]], int).reshape(-1, 2).T
    if not len(lines.shapes) or first_row.keys() & {"None", "nan"}:  # which has an error of its own
        return
    gaps = shapely.distance(shapes[one], shapes[other])
    apart = int((gaps > np.median(shapely.length(lines.shapes)) / 2).sum())
    ends = len(np.unique(as_complex(lines.ends)))
    if apart > len(gaps) / 5 or len(first_row) > 1.25 * ends:
        raise file.error(
            f"the ids in {names[0]!r} and {names[1]!r} do not agree with where the lines meet: "
            "name those columns to use them all the same, or else join the lines",
            hint=Hint("join", "ends", of="read_graph"),
        )
