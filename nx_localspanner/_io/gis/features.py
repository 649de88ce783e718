"""A spanner as a layer of features, for the formats whose columns have types."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..._core.coordinates import SHAPES, as_shape, coordinates
from ..._core.errors import OptionError
from ..._graph.compiled.graph import CompiledGraph
from ..._graph.source import Batch, Column, Hidden, as_list
from .. import losses
from ..formats.parquet.write import SIMPLE
from ..metadata import Metadata, as_text
from ..placed import stated_crs
from ..rows import KeptRows
from .lines import Lines

GEOMETRY = "geometry"
_EXACT = 2**53  # a float holds every integer up to it


def crs_of(graph: CompiledGraph) -> CRS | None:
    crs = stated_crs(graph)
    try:
        return None if crs is None else CRS.from_user_input(crs)
    except ProjError as error:
        raise OptionError(f"the graph's crs cannot be understood ({error})") from None


class FeatureTable:
    """Names and types for the columns of a layer, which are found in a pass over its batches.

    A column whose values have no one type in the format goes through `as_text`.
    """

    def __init__(
        self,
        names: dict[Hashable, str],
        id_names: Sequence[str],
        batches: Iterable[Batch],
        type_of: Callable[[list[Any]], Any],
        folded: Callable[[str], str],
    ) -> None:
        """`type_of` values of one Python type is Arrow's, or None. Names differ when `folded`."""
        self.id_names, self.fields = list(id_names), list(names)
        self.names = _distinct([*id_names, *names.values()], folded)[len(id_names) :]
        self.renamed = {
            name: wanted
            for name, wanted in zip(self.names, names.values(), strict=True)
            if name != wanted
        }
        found: dict[str, set[Any]] = defaultdict(set)
        for ids, columns in batches:
            for name in id_names:
                found[name].update(*(_types(column, type_of) for column in ids))
            for name, field in zip(self.names, self.fields, strict=True):
                found[name].update(_types(columns[field], type_of))
        types = {name: _common(found[name]) for name in (*id_names, *self.names)}
        self.encoded = [name for name, kind in types.items() if kind is None]
        self.types = {name: pa.string() if kind is None else kind for name, kind in types.items()}

    def arrays(self, batch: Batch) -> list[Any]:
        ids = batch.ids if self.id_names else ()
        columns = [*ids, *(batch.columns[field] for field in self.fields)]
        return [
            pa.array(list(map(as_text, as_list(x))) if name in self.encoded else _plain(x), kind)
            for (name, kind), x in zip(self.types.items(), columns, strict=True)
        ]

    def metadata(self) -> Metadata:
        key = dict(zip(self.fields, self.names, strict=True)).get(Hidden.EDGE_KEY)
        return Metadata(self.id_names, key, renamed=self.renamed, encoded=self.encoded)


def metadata_of(rows: KeptRows, table: FeatureTable) -> Metadata:
    """For a layer of edges, whose CRS is the layer's own. Lines are written as their rows."""
    metadata = table.metadata().of(rows, as_arcs=bool(table.id_names))
    return metadata._replace(
        attributes={k: x for k, x in metadata.attributes.items() if k != "crs"}
    )


def simple_type(values: list[Any]) -> Any:
    return SIMPLE.get(type(values[0]))


def _plain(column: Column) -> Column:
    if isinstance(column, list) and any(issubclass(x, np.generic) for x in set(map(type, column))):
        return [x.item() if isinstance(x, np.generic) else x for x in column]
    return column


def _types(column: Column, type_of: Callable[[list[Any]], Any]) -> set[Any]:
    """Arrow's types for its values, with "long" for integers that no float holds."""
    values, found = as_list(_plain(column)), set()
    kinds = set(map(type, values))
    for kind in kinds - {type(None)}:
        some: list[Any] = values if len(kinds) == 1 else [x for x in values if type(x) is kind]
        if kind is int and (size := max(max(some), -min(some))) > _EXACT:
            found.add("long" if size < 2**63 else None)
        elif kind is str and not _is_storable("".join(some)):
            found.add(None)
        else:
            found.add(type_of(some))
    return found


def _is_storable(text: str) -> bool:
    """GDAL ends a text at a zero byte, and UTF-8 has no half of a surrogate pair."""
    return "\0" not in text and text.encode(errors="replace").decode() == text


def _common(types: set[Any]) -> Any:
    if "long" in types:
        return pa.int64() if types <= {"long", pa.int64()} else None
    if types == {pa.int64(), pa.float64()}:
        return pa.float64()
    if len(types) > 1:
        return None
    return next(iter(types), pa.string())


def _distinct(names: list[str], folded: Callable[[str], str]) -> list[str]:
    """The later of two names that the format cannot tell apart gets a number."""
    wanted, taken, distinct = set(map(folded, names)), {folded(GEOMETRY), ""}, []
    for name in names:
        chosen, number = "".join(filter(str.isprintable, name)), 1
        stem = chosen
        while folded(chosen) in taken or (chosen != name and folded(chosen) in wanted):
            number += 1
            chosen = f"{stem}_{number}"
        taken.add(folded(chosen))
        distinct.append(chosen)
    return distinct


def shape_field(rows: KeptRows) -> Hashable | None:
    """The attribute that holds the edges' lines, if all its values are shapes, WKT or WKB."""
    for field in rows.edge_fields:
        if str(field).lower() in SHAPES:
            columns = (rows.graph.edge_data.column(field, kept) for kept in rows.spanner.batches())
            if all(_are_shapes(as_list(column)) for column in columns):
                return field
    return None


def _are_shapes(values: list[Any]) -> bool:
    if set(map(type, values)) <= {shapely.LineString, type(None)}:
        return True
    return all(x is None or as_shape(x) is not None for x in values)


def shapes_of(column: Column) -> Any:
    if set(map(type, column)) != {shapely.LineString}:
        column = list(map(as_shape, column))
    return np.fromiter(column, object, len(column))


def as_wkb(shapes: Any) -> Any:
    """An array of Arrow's, in the flavour that both formats ask for."""
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.binary())


def vertex_points(graph: CompiledGraph, positions: Any) -> Any:
    """Their x and y, or NaN."""
    found = map(coordinates, graph.vertex_data.dicts(positions))
    return np.array([point or (np.nan, np.nan) for point in found]).reshape(-1, 2)


class LineFeatures:
    """The kept edges of a graph of lines. They need no ids, since their ends are their vertices."""

    def __init__(self, rows: KeptRows) -> None:
        self._rows, self._strays = rows, 0
        self.fields = [field for field in rows.table_fields if field != GEOMETRY]

    def __iter__(self) -> Iterator[tuple[Batch, Any]]:
        """Each batch with its shapes."""
        self._strays = 0
        rows, graph = self._rows, self._rows.graph
        for some in rows.table_rows():
            ids = some.ends(*(graph.ids_of(x[some.edges]) for x in (graph.tails, graph.heads)))
            batch = Batch(ids, {field: rows.cells(field, some) for field in rows.table_fields})
            yield batch, self._shapes(batch)

    def table(
        self, type_of: Callable[[list[Any]], Any], folded: Callable[[str], str]
    ) -> FeatureTable:
        rows = self._rows
        names = {field: rows.name_in_table(field) for field in self.fields}
        cells = ({x: rows.cells(x, some) for x in self.fields} for some in rows.table_rows())
        return FeatureTable(names, (), (Batch((), columns) for columns in cells), type_of, folded)

    def losses(self) -> list[str]:
        """Once all are written."""
        lost = losses.of_rows(self._rows)
        if self._strays:
            lost.append(
                f"{self._strays:,} lines do not end at their vertices' ids, and will come back "
                "with their own ends as ids"
            )
        return lost

    def _shapes(self, batch: Batch) -> Any:
        tails, heads = (_as_points(ends) for ends in batch.ids)
        shapes = shapes_of(batch.columns.get(GEOMETRY, [None] * len(tails)))
        if (is_added := shapely.get_num_coordinates(shapes) == 0).any():
            shapes[is_added] = shapely.linestrings(np.stack([tails, heads], 1)[is_added])
        lines = Lines.of(shapes)
        runs_ahead = (lines.tails == tails).all(1) & (lines.heads == heads).all(1)
        runs_back = (lines.tails == heads).all(1) & (lines.heads == tails).all(1) & ~runs_ahead
        self._strays += int((~runs_ahead & ~runs_back).sum())
        if self._rows.directed:  # a line's direction is that of its points
            shapes[runs_back] = shapely.reverse(shapes[runs_back])
        return shapes


def _as_points(ids: Column) -> Any:
    return np.fromiter(chain.from_iterable(ids), np.float64, 2 * len(ids)).reshape(-1, 2)


def as_point_lists(shapes: Any, lost: list[str]) -> list[Any]:
    """For GeoJSON, which has Z but no M."""
    no_m = "the lines' M values are left out"
    if shapely.has_m(shapes).any() and no_m not in lost:
        lost.append(no_m)
    points = shapely.get_coordinates(shapes, include_z=True).tolist()
    points = [point if math.isfinite(point[2]) else point[:2] for point in points]
    return [points[a:b] for a, b in pairwise(Lines.of(shapes).starts.tolist())]


def to_wgs_84(graph: CompiledGraph) -> Callable[[Any], None]:
    """A function that reprojects an array of the graph's points, in place."""
    try:
        transformer = Transformer.from_crs(crs_of(graph), "OGC:CRS84", always_xy=True)
    except ProjError as error:
        raise OptionError(f"it cannot be reprojected ({error})") from None

    def reproject(points: Any) -> None:
        points[:, 0], points[:, 1] = transformer.transform(points[:, 0], points[:, 1])

    return reproject
