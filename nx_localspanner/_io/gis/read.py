"""From a layer to a graph: by its columns of ids if it has them, and otherwise by its lines."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
import shapely

from ..._core.arrays import Floats
from ..._core.coordinates import JOIN
from ..._core.errors import OptionError
from ..._core.hints import Hint
from ..._core.memory import as_bytes
from ..._core.names import squeezed
from ..._core.weights import MEASURED_LENGTH
from ..._direction.conventions import (
    OVERTURE,
    columns_with_codes,
    spellings,
    telling_columns,
)
from ..._direction.overture import oneway_of
from ..._graph.column import Column, Value, column_of
from ..._graph.source import Batch, Hidden
from ..ids import as_ids, of_one_type
from ..metadata import Metadata
from ..placed import FEATURE_ID, GEOMETRY_COLUMNS
from ..reading import FileReader, Reading
from ..table.layout import at_positions, named_ends, usual_ends, usual_id
from . import checks, cut
from .ground import Ground
from .layer import Features, Layer
from .lines import LeftOut, Lines, Shapes, as_tuples, lines_of
from .points import PointCensus, numbered
from .snap import Snapping

HELD = 20_000  # bytes of the limit on memory for each line, if all are to be held between passes
STREET = 0.05  # degrees, which is more than the usual step between two points of a street


def graph_of(layer: Layer, reading: Reading) -> FileReader:
    ends = id_columns(layer, reading)
    return ByLines(layer, reading) if ends is None else ByIds(layer, reading, ends)


def id_columns(layer: Layer, reading: Reading) -> Sequence[str] | None:
    """The columns that hold the ends' ids, or None if the layer is to be read by its lines."""
    names, wanted = layer.names, reading.columns
    if reading.join is not None or reading.snap is not None:
        return None
    if wanted:
        found = named_ends(wanted)(names) or at_positions(wanted, len(names))
        if found is None:
            listed = ", ".join(map(repr, names[:40]))
            raise layer.text.error(f"it has no columns {wanted[0]!r} and {wanted[1]!r}: {listed}")
    elif layer.ours and set(layer.ours.ids) <= set(names):
        return layer.ours.ids or None
    else:
        found = usual_ends(names)
    return None if found is None else [names[i] for i in found]


class LayerReader(FileReader):
    has_schema = True

    def __init__(self, layer: Layer, reading: Reading) -> None:
        self._layer, self._reading, self._text = layer, reading, layer.text
        self._ground = Ground(layer.text, layer.crs or _evident_crs(layer))
        self._metadata = layer.ours or Metadata()
        self.edge_count = layer.count
        if layer.ours:
            self.directed, self.may_state_direction = layer.ours.directed, self._metadata.by_row
            self.recorded = layer.ours.direction
        elif reading.network or telling_columns(layer.names, reading.direction_column):
            self.may_state_direction = True
        elif layer.names and reading.directed is not False:
            self.may_state_direction = _has_codes_of_direction(layer)
        self.may_state_direction |= bool(reading.direction_column)

    @property
    def graph(self) -> dict[str, Value]:
        attributes = dict(self._layer.ours.graph) if self._layer.ours else {}
        if self._layer.crs is not None:
            attributes.setdefault("crs", self._layer.crs)
        if self._layer.feature_id is not None:
            attributes.setdefault(FEATURE_ID, self._layer.feature_id)
        if others := self._layer.other_geometries:
            named = {"geometry_2" if name == "geometry" else name: others[name] for name in others}
            attributes.setdefault(GEOMETRY_COLUMNS, named)
        return attributes

    def _attributes(self, columns: dict[str, Column]) -> dict[Hashable, Column]:
        restored = self._metadata.restored(columns)
        if "geometry" in restored and not self._layer.ours:
            self._text.warn(
                "its column 'geometry' is called 'geometry_2', to make way for the line"
            )
            restored["geometry_2"] = restored.pop("geometry")
        return restored


class ByLines(LayerReader):
    """Reads a layer by its lines: the vertices are their ends, once they have been cut."""

    def __init__(self, layer: Layer, reading: Reading) -> None:
        if reading.text_ids:
            raise OptionError(f"the ids of {layer.text.name} are points, so they cannot be text")
        super().__init__(layer, reading)
        self.has_plain_keys = self._metadata.key is None
        self._memory = as_bytes(reading.memory)
        self._held: list[tuple[Lines, dict[str, Column]]] | None = None
        self._vertices: Iterator[Floats] = iter(())  # which a pass over the edges finds
        if reading.join == "crossings" and reading.memory is not None:
            cut.check_room_for_crossings(layer, reading.memory)

    @property
    def graph(self) -> dict[str, Value]:
        return (
            {JOIN: self._join} | super().graph | ({JOIN: self._join} if self._reading.join else {})
        )

    @cached_property
    def _join(self) -> str:
        """Unasked, lines are cut only if some end on inner points, as OpenStreetMap's do."""
        if self._reading.join or self._layer.ours:
            return self._reading.join or "ends"
        return "points" if self._points.has_end_within_a_line() else "ends"

    @cached_property
    def _points(self) -> PointCensus:
        census = self._census()
        for lines, _ in self._lines():
            is_new = lines.is_new_point()
            census.add(lines.points[is_new], lines.is_at_an_end()[is_new])
        return census

    @cached_property
    def _has_stale_lengths(self) -> bool:
        has_own = "length" in self._layer.names and not self._layer.ours
        return has_own and not checks.lengths_fit(self._drawn, self._ground)

    def edge_batches(self) -> Iterator[Batch]:
        if self._reading.for_networkx:
            yield from self._numbered()
            return
        ends = self._census()
        for points, columns in self._edges():
            ends.add(points)
            yield Batch((as_tuples(points[::2]), as_tuples(points[1::2])), columns)
        self._vertices = ends.different()

    def vertex_batches(self) -> Iterator[Batch]:
        for points in self._vertices:
            ids = np.arange(len(points)) if self._reading.for_networkx else as_tuples(points)
            yield Batch((ids,), {"x": points[:, 0].copy(), "y": points[:, 1].copy()})

    def _numbered(self) -> Iterator[Batch]:
        """The edges with integers for ids, which spares `read_graph` half its time."""
        edges = list(self._edges())
        ends = np.concatenate([np.zeros((0, 2)), *(points for points, _ in edges)])
        different, numbers = numbered(ends)
        self._vertices, self.true_ids = iter([different]), as_tuples(different)
        for points, columns in edges:
            own, numbers = np.split(numbers, [len(points)])
            yield Batch((own[::2], own[1::2]), columns)

    def _edges(self) -> Iterator[tuple[Floats, dict[Hashable, Column]]]:
        """Batches of edges: their points, tails and heads in turn, and their attributes."""
        near = checks.NearMisses(self._ground)
        is_checked = not (self._layer.ours or self._reading.join) and self._reading.snap is None
        for lines, columns in self._pieces():
            if self.has_plain_keys:
                columns[Hidden.EDGE_KEY] = column_of([None] * len(lines.shapes))
            if is_checked:
                near.see(lines)
            yield (
                lines.points[lines.end_indexes()],
                columns | {"geometry": column_of(lines.shapes.tolist())},
            )
        near.check(self._text, self._join)

    def _pieces(self) -> Iterator[tuple[Lines, dict[Hashable, Column]]]:
        """The lines as they are cut, with their attributes."""
        if self._join == "crossings":
            yield from self._cut_at_crossings()
        elif self._join == "points":
            is_shared = self._points.shared()
            for lines, columns in self._lines():
                pieces = cut.at_shared_points(lines, is_shared)
                yield pieces, self._of_pieces(pieces, columns)
        else:
            for lines, columns in self._lines():
                yield lines, self._of_pieces(lines, columns)

    def _cut_at_crossings(self) -> Iterator[tuple[Lines, dict[Hashable, Column]]]:
        batches = list(self._lines())
        nodes = cut.Nodes([lines for lines, _ in batches], self._text)
        pieces = [(nodes.cut(lines), columns) for lines, columns in batches]
        described = [(lines, self._of_pieces(lines, columns)) for lines, columns in pieces]
        is_directed = self._reading.directed
        if is_directed is None:
            names = [name for name in self._layer.names if squeezed(name) != "type"]
            is_stated = self.may_state_direction and telling_columns(names)
            is_directed = bool(self.directed or is_stated or self._reading.direction_column)
        # Lines that lie on one another may be the two directions of a street.
        return iter(described) if is_directed else cut.each_once(described, self._layer.feature_id)

    def _lines(self) -> Iterator[tuple[Lines, dict[str, Column]]]:
        """The lines as they are snapped, with their features' columns."""
        for i, (lines, columns) in enumerate(self._drawn):
            if self._snapping:
                lines = self._snapping.applied(i, lines)
            yield lines, columns

    @cached_property
    def _snapping(self) -> Snapping | None:
        if (metres := self._reading.snap) is None:
            return None
        batches = (lines for lines, _ in self._drawn)
        return Snapping(batches, float(metres), self._ground, self._memory, self._reading.folder)

    @property
    def _drawn(self) -> Iterable[tuple[Lines, dict[str, Column]]]:
        """The lines as they are drawn. They are read anew for each pass, unless there is room."""
        needed = HELD * (self._layer.count or self._memory)
        if self._held is None and (self._reading.for_networkx or needed < self._memory):
            self._held = list(self._read_lines())
        return self._held or self._read_lines()

    def _read_lines(self) -> Iterator[tuple[Lines, dict[str, Column]]]:
        left_out = LeftOut()
        for shapes, columns in self._layer.batches():
            lines = lines_of(shapes, left_out)
            if len(lines.shapes):
                yield lines, columns
        left_out.report(self._text)

    def _of_pieces(self, pieces: Lines, columns: dict[str, Column]) -> dict[Hashable, Column]:
        attributes = self._attributes(columns)
        if not np.array_equal(pieces.rows, np.arange(len(next(iter(columns.values()), ())))):
            attributes = {name: column.take(pieces.rows) for name, column in attributes.items()}
        if "length" not in attributes:
            attributes["length"] = column_of(self._ground.lengths(pieces))
        elif np.any(pieces.rows[1:] == pieces.rows[:-1]):
            attributes["length"] = self._shared_out(attributes["length"], pieces)
        if self._has_stale_lengths:
            attributes[MEASURED_LENGTH] = column_of(self._ground.lengths(pieces))
        spelt = spellings(attributes)
        if OVERTURE in spelt and "oneway" not in spelt:  # its rules may hold for only some pieces
            shares = self._shares(pieces)
            before = np.cumsum(shares) - shares
            before -= before[pieces.rows.searchsorted(pieces.rows)]
            spans = zip(before.tolist(), (before + shares).tolist(), strict=True)
            attributes["oneway"] = oneway_of(attributes[spelt[OVERTURE]], spans)
        return attributes

    def _shares(self, pieces: Lines) -> Floats:
        """Each piece's share of its feature's length."""
        measured, rows = self._ground.lengths(pieces, is_relative=True), pieces.rows
        totals, counts = np.bincount(rows, measured)[rows], np.bincount(rows)[rows]
        return np.asarray(np.divide(measured, totals, out=1 / counts, where=totals > 0))

    def _shared_out(self, wholes: Column, pieces: Lines) -> Column:
        """Divides each feature's own length among its pieces, in proportion to theirs."""
        shares, lengths = self._shares(pieces), list(wholes)
        for i in np.flatnonzero(shares < 1).tolist():
            try:
                lengths[i] = None if lengths[i] is None else float(lengths[i]) * float(shares[i])
            except (TypeError, ValueError):
                raise self._text.error(
                    f"the length {lengths[i]!r} is no number, so it cannot be shared out among the "
                    "pieces of its line: mend or rename that column"
                ) from None
        return column_of(lengths)

    def _census(self) -> PointCensus:
        return PointCensus(self._memory, self._reading.folder)


class ByIds(LayerReader):
    """Reads each feature as an edge between the vertices that two of its columns name."""

    def __init__(self, layer: Layer, reading: Reading, ends: Sequence[str]) -> None:
        super().__init__(layer, reading)
        self._id_names, self.has_plain_keys = ends, self._metadata.plain_keys

    def edge_batches(self) -> Iterator[Batch]:
        for i, (shapes, columns) in enumerate(self._layer.batches()):
            ids = self._ids(columns, self._id_names, self._metadata)
            attributes = self._attributes(columns)
            if not self._layer.ours:
                ids = of_one_type(ids)
                if i == 0 and not self._reading.columns:
                    checks.check_ids_meet(self._text, self._id_names, ids, shapes)
                if "length" not in attributes and shapely.is_geometry(shapes).any():
                    attributes["length"] = self._ground.of_features(shapes)
            if self.has_plain_keys:
                attributes.setdefault(Hidden.EDGE_KEY, column_of([None] * len(shapes)))
            yield Batch(ids, attributes | _geometry(shapes, attributes))

    def vertex_batches(self) -> Iterator[Batch]:
        layer = self._layer.vertices()
        if layer is None:
            return
        metadata = layer.ours or Metadata()
        names = metadata.ids or self._vertex_id(layer)
        if not names:
            self._text.warn('its layer of nodes is left out, since it has no column "id"')
            return
        for features in layer.batches():
            ids = self._ids(features.columns, names, metadata)
            placed = {} if layer.ours else _coordinates(features)
            yield Batch(ids, metadata.restored(features.columns) | placed)

    def _vertex_id(self, vertices: Layer) -> list[str]:
        """The column with the vertices' ids, if one has a usual name. It may be the key."""
        key = vertices.feature_id
        others = [name for name in vertices.names if name != key]
        usual = [others[i] for i in usual_id(others) or ()]
        if key is None or not usual_id([key]):
            return usual
        if not usual:
            return [key]
        # Either could be meant, as with the key `id` and a column `name`, so the edges decide.
        first = next(self._layer.batches(), None)
        ends = {str(v) for name in self._id_names for v in first.columns[name]} if first else set()
        found = dict.fromkeys([*usual, key], 0)
        for _, columns in vertices.batches():
            for name in found:
                found[name] += len(ends.intersection(map(str, columns[name])))
        return [max(found, key=found.__getitem__)]

    def _ids(
        self, columns: dict[str, Column], names: Sequence[str], metadata: Metadata
    ) -> Sequence[Column]:
        """Takes the columns of ids out of the others."""
        found = [metadata.restored({name: columns.pop(name)}).popitem()[1] for name in names]
        return tuple(self._as_ids(name, column) for name, column in zip(names, found, strict=True))

    def _as_ids(self, name: str, column: Column) -> Column:
        def error(_: str) -> Exception:
            return self._text.error(
                f"an id in {name!r} is missing, or is no number or text; the lines can be joined "
                "by their ends instead",
                hint=Hint("join", "ends", of="read_graph"),
            )

        return as_ids(column, self._reading.text_ids, error)


def _evident_crs(layer: Layer) -> str | None:
    """Longitude and latitude, for a layer without a CRS whose lines look like streets in those."""
    lines = lines_of(next(layer.batches(), Features(np.zeros(0, object), {})).shapes, LeftOut())
    sizes = np.abs(lines.points)
    is_on_earth = len(sizes) and np.all(sizes <= (180, 90)) and sizes.max() > 1
    return "OGC:CRS84" if is_on_earth and np.median(lines.steps()) < STREET else None


def _has_codes_of_direction(layer: Layer) -> bool:
    """Whether the first features have such codes as FT and TF, in a column of any name."""
    first = next(layer.batches(), None)
    return first is not None and bool(columns_with_codes(Batch([first.shapes], first.columns)))


def _geometry(shapes: Shapes, attributes: dict[Hashable, Column]) -> dict[str, Column]:
    """The attribute `geometry`. A file of ours has a column for its values that are no shapes."""
    own = attributes.get("geometry", [None] * len(shapes))
    return {
        "geometry": column_of(
            [shape if x is None else x for shape, x in zip(shapes, own, strict=True)]
        )
    }


def _coordinates(points: Features) -> dict[str, Column]:
    if "x" in points.columns or not np.all(shapely.get_type_id(points.shapes) == 0):
        return {}
    return {
        "x": column_of(shapely.get_x(points.shapes)),
        "y": column_of(shapely.get_y(points.shapes)),
    }
