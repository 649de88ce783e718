"""A spanner's edges and vertices as shapes, for the formats that go on a map."""

import ast
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from types import NoneType
from typing import Any

import numpy as np
import shapely

from ..._core.arrays import Floats, repeated
from ..._core.coordinates import JOIN, SHAPES, WGS_84, coordinates, shape_of
from ..._core.errors import OptionError, warn
from ..._graph.column import Column
from ..._graph.compiled.attributes import spans
from ..._graph.compiled.graph import CompiledGraph
from ..._graph.inference import integers
from ..._graph.source import Batch
from ..files import needing_extras
from ..metadata import GEOMETRY_COLUMNS, Metadata
from ..reading import JOINS
from ..rows import KeptRows
from .lines import Lines, Shapes, as_shapes

GEOMETRY = "geometry"
#: No column of a layer may have these names.
RESERVED = GEOMETRY, ""
SAMPLE = 100  # vertices and edges, of which one must have coordinates


class Features:
    """The kept edges with their lines. One without a line of its own is straight.

    The edges of a graph of lines need no ids, since their ends are their vertices.
    """

    def __init__(self, rows: KeptRows) -> None:
        self.has_ids = not is_of_lines(rows.graph)
        self.rows = rows.as_arcs() if self.has_ids else rows
        self._shape = self._shape_field() if self.has_ids else GEOMETRY
        self.fields = [field for field in rows.table_fields if field != self._shape]

    def __iter__(self) -> Iterator[tuple[Batch, Shapes]]:
        graph, unplaced, strays = self.rows.graph, 0, 0
        for some in self.rows.table_rows():
            batch, shapes = (
                self.rows.batch(some, self.fields),
                as_shapes(self.rows.cells(self._shape, some)),
            )
            bare = np.flatnonzero(shapely.get_num_coordinates(shapes) == 0)
            if self.has_ids:
                numbers = np.stack(
                    [graph.tails[some.edges[bare]], graph.heads[some.edges[bare]]], 1
                )
                straight = graph.points(graph.positions[numbers.ravel()]).reshape(-1, 2, 2)
            else:
                ends = np.stack([np.array(ids.tolist(), np.float64) for ids in batch.ids], 1)
                straight = ends[bare]
            is_placed = np.isfinite(straight).all((1, 2))
            shapes[bare[is_placed]] = shapely.linestrings(straight[is_placed])
            unplaced += int((~is_placed).sum())
            if not self.has_ids:
                lines = Lines.of(shapes)
                own = lines.ends.reshape(-1, 2, 2)
                runs_ahead, runs_back = ((x == ends).all((1, 2)) for x in (own, own[:, ::-1]))
                strays += int((~runs_ahead & ~runs_back).sum())
                is_turned = (
                    runs_back & ~runs_ahead & self.rows.directed
                )  # so that it runs as its arc
                shapes[is_turned] = shapely.reverse(shapes[is_turned])
            yield batch, shapes
        if unplaced:
            warn(f"{unplaced:,} edges have no coordinates, and so no geometry")
        if strays:
            warn(
                f"{strays:,} lines do not end at their vertices' ids, and will come back with "
                "their own ends as ids"
            )

    def metadata(self, columns: Metadata) -> Metadata:
        """The metadata of a layer of edges, without the CRS, which the layer holds itself."""
        metadata = self.rows.metadata(columns)
        return metadata._replace(
            attributes={k: x for k, x in metadata.attributes.items() if k != "crs"}
        )

    def _shape_field(self) -> Hashable | None:
        """The attribute that holds the edges' lines, if all its values are shapes, WKT or WKB."""
        described = list(wkb_columns(self.rows.graph))
        usual = [
            x for x in self.rows.edge_fields if str(x).lower() in SHAPES and x not in described
        ]
        return next(
            (x for x in (*usual, *described[:1]) if all(map(_are_shapes, self.rows.values(x)))),
            None,
        )


def _are_shapes(column: Column) -> bool:
    if column.types() <= {shapely.LineString, NoneType}:
        return True
    return int(shapely.is_missing(as_shapes(column)).sum()) == sum(x is None for x in column)


def stated_crs(attributes: Mapping[Any, Any]) -> object:
    """The graph's `crs`. Older OSMnx has PROJ's parameters there, and in GraphML their text."""
    crs = attributes.get("crs")
    if isinstance(crs, str) and crs.startswith("{'"):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            crs = ast.literal_eval(crs)
    if isinstance(crs, Mapping) and crs.keys() - {"no_defs"} == {"init"}:
        return str(crs["init"]).upper()
    if isinstance(crs, str) and (found := re.fullmatch(r"\+init=(\w+:\w+)( \+no_defs)?", crs)):
        return found[1].upper()
    return crs


def as_crs(crs: object) -> Any:
    """pyproj's CRS for one that a graph states, or None."""
    with needing_extras("writing a CRS"):
        from pyproj import CRS
        from pyproj.exceptions import ProjError
    try:
        return None if crs is None else CRS.from_user_input(crs)
    except ProjError as error:
        raise OptionError(f"the graph's crs cannot be understood ({error})") from None


def is_wgs_84(crs: object) -> bool:
    """Whether its name says so, which needs no pyproj."""
    return str(crs).upper() in (WGS_84, "OGC:CRS84", "EPSG:4979")


def transformed(xy: Floats, source: object, target: object) -> Floats:
    """Points in another CRS. Those that have none stay as they are."""
    if not source or (is_wgs_84(source) and is_wgs_84(target)):
        return xy
    return np.stack(_transformer(as_crs(source), as_crs(target)).transform(*xy.T), 1)


@lru_cache(maxsize=8)
def _transformer(source: Any, target: Any) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise OptionError(f"the points cannot be reprojected to {target.name} ({error})") from None


def wkb_columns(graph: CompiledGraph) -> dict[str, object]:
    """The CRS of each attribute that was read from GeoParquet as WKB, the main one first."""
    attributes, data = graph.about.attributes, graph.edge_data
    stated = attributes.get(GEOMETRY_COLUMNS)
    found = dict(stated) if isinstance(stated, Mapping) else {}
    if "crs" in attributes and "geometry" not in found:
        found = {"geometry": stated_crs(graph.about.attributes)} | found
    return {
        x: crs for x, crs in found.items() if data.has(x) and data.types(x) - {NoneType} == {bytes}
    }


def can_be_key(batches: Iterable[Column]) -> bool:
    """Whether a column can number features for GDAL: all are different integers, from 0 on."""
    found = [np.zeros(0, np.int64)]
    for keys in map(integers, batches):
        if keys is None or keys.min(initial=0) < 0:
            return False
        found.append(keys)
    return not len(repeated(np.concatenate(found)))


def is_of_lines(graph: CompiledGraph) -> bool:
    """Whether it was read from lines, and its ids are still their ends."""
    if str(graph.about.attributes.get(JOIN)) not in JOINS:
        return False
    for positions in spans(graph.n):
        ids = graph.ids.take(positions).tolist()
        if set(map(type, ids)) != {tuple} or set(map(len, ids)) != {2}:
            return False
        if not set(map(type, chain.from_iterable(ids))) <= {int, float}:
            return False
    return True


def check_placed(graph: CompiledGraph, format: str) -> None:
    """Raise if neither the first vertices nor the first edges have coordinates."""
    vertices, edges = np.arange(min(graph.n, SAMPLE)), np.arange(min(graph.m, SAMPLE))
    is_placed = wkb_columns(graph) or any(map(coordinates, graph.vertex_data.dicts(vertices)))
    if graph.n and not is_placed and not any(map(shape_of, graph.edge_data.dicts(edges))):
        raise OptionError(
            f"{format} needs coordinates (x and y, lon and lat, or a geometry), and the graph has "
            "none: write .csv or .graphml"
        )
