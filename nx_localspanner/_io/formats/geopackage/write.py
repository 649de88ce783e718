"""Writing a GeoPackage: a layer `edges`, and `nodes` unless the vertices are the lines' ends."""

import json
import shutil
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from ...._core.errors import warn
from ...._core.files import whole_or_nothing
from ...._core.listener import note
from ...._graph.column import Column
from ...._graph.compiled.graph import CompiledGraph
from ...._graph.source import Batch, Hidden
from ... import losses
from ...gis.features import LineFeatures, as_crs, shape_field, vertex_points
from ...gis.gdal import scratch_for_gdal
from ...gis.lines import Shapes, as_shapes
from ...gis.schema import LayerSchema
from ...metadata import LEGEND, RECORD
from ...placed import FEATURE_ID, can_be_key, check_placed, is_of_lines, kept_values, stated_crs
from ...rows import KeptRows
from ...table.layout import ENDS
from .file import NewLayer, add_layer
from .types import choose_type


def check(graph: CompiledGraph) -> None:
    check_placed(graph, "a GeoPackage")
    as_crs(stated_crs(graph))


def write(rows: KeptRows, path: Path) -> list[str]:
    """Write the file, and give what was lost."""
    lines, crs = LineFeatures(rows), as_crs(stated_crs(rows.graph))
    has_ids = not is_of_lines(rows.graph)
    layers = [_edge_layer(rows), _vertex_layer(rows)] if has_ids else [_line_layer(rows, lines)]
    with whole_or_nothing(path) as temporary, scratch_for_gdal(path.resolve().parent) as folder:
        for layer in layers:
            add_layer(
                folder / "spanner.gpkg", layer, crs.to_wkt() if crs else None, rows.graph.space
            )
        shutil.move(folder / "spanner.gpkg", temporary)
    for name, wanted in dict(x for layer in layers for x in layer.schema.renamed.items()).items():
        note(f"{wanted!r} is written as {name!r}, since GeoPackage ignores the case of names")
    return [] if has_ids else [*lines.losses(), *losses.of_vertices(rows)]


def _line_layer(rows: KeptRows, lines: LineFeatures) -> NewLayer:
    schema = lines.schema(choose_type, str.casefold)
    key = _key(rows, schema, partial(kept_values, rows, as_arcs=False))
    return NewLayer(
        "edges", "LineString", schema, key, schema.metadata_of_edges(rows).as_keys(), lines
    )


def _edge_layer(rows: KeptRows) -> NewLayer:
    """The layer of edges with ids, under the names that OSMnx uses."""
    data, shape = rows.graph.edge_data, shape_field(rows)
    names = {field: rows.name_in_table(field) for field in rows.table_fields if field != shape}
    # OSMnx needs a column of keys, even where they only count the parallel edges.
    if rows.has_keys and data.types(Hidden.EDGE_KEY) == {int}:
        names[Hidden.EDGE_KEY] = rows.name_in_table(Hidden.EDGE_KEY)
    taken = {name.casefold() for name in names.values()}
    ends = next((pair for pair in [("u", "v"), *ENDS] if taken.isdisjoint(pair)), ENDS[0])
    ids = (column for kept in rows.spanner.batches() for column in rows.edges(kept, ()).ids)
    values = partial(kept_values, rows, as_arcs=True)
    schema = LayerSchema.of(
        dict.fromkeys(ends, choose_type(None, ids)),
        names,
        lambda field: choose_type(data.arrow_type(field), values(field)),
        str.casefold,
    )
    key, metadata = _key(rows, schema, values), schema.metadata_of_edges(rows).as_keys()
    return NewLayer("edges", "LineString", schema, key, metadata, _edges(rows, names, shape))


def _vertex_layer(rows: KeptRows) -> NewLayer:
    data = rows.graph.vertex_data

    def values(field: Hashable) -> Iterator[Column]:
        return (data.column(field, positions) for positions in data.spans(rows.graph.n))

    names = {field: str(field) for field in rows.vertex_fields}
    own = "osmid" if "osmid" in rows.edge_fields and "osmid" not in names else "id"
    ids = (batch.ids[0] for batch in rows.vertices())
    schema = LayerSchema.of(
        {"node_id" if own in names else own: choose_type(None, ids)},
        names,
        lambda field: choose_type(data.arrow_type(field), values(field)),
        str.casefold,
    )
    own_metadata = schema.metadata()
    metadata = {RECORD: own_metadata.of(rows).record, LEGEND: json.dumps(own_metadata.legend())}
    return NewLayer("nodes", "Point", schema, _key(rows, schema, values), metadata, _vertices(rows))


def _key(rows: KeptRows, schema: LayerSchema, values: Callable[[str], Iterable[Column]]) -> str:
    """The name of a layer's primary key: the input's, if its values are still all different."""
    own = str(rows.graph.about.attributes.get(FEATURE_ID, ""))
    if schema.names.get(own) == own and schema.types[own] == pa.int64() and can_be_key(values(own)):
        return own
    taken = {name.casefold() for name in (*schema.types, own)}
    return next(name for name in ("fid" + "_" * i for i in count()) if name not in taken)


def _edges(
    rows: KeptRows, fields: Iterable[Hashable], shape: Hashable | None
) -> Iterator[tuple[Batch, Shapes]]:
    """The kept edges with their lines. One without a line of its own is straight."""
    graph, unplaced = rows.graph, 0
    for kept in rows.kept():
        own = [None] * len(kept) if shape is None else graph.edge_data.column(shape, kept)
        shapes = as_shapes(own)
        bare = np.flatnonzero(shapely.is_missing(shapes))
        ends = np.stack([graph.tails[kept[bare]], graph.heads[kept[bare]]], 1).ravel()
        points = vertex_points(graph, graph.positions_of(ends)).reshape(-1, 2, 2)
        is_placed = np.isfinite(points).all((1, 2))
        shapes[bare[is_placed]] = shapely.linestrings(points[is_placed])
        unplaced += int((~is_placed).sum())
        yield rows.edges(kept, fields), shapes
    if unplaced:
        warn(f"{unplaced:,} edges have no coordinates, and so no geometry")


def _vertices(rows: KeptRows) -> Iterator[tuple[Batch, Shapes]]:
    first = 0
    for batch in rows.vertices():
        points = vertex_points(rows.graph, np.arange(first, first := first + batch.size))
        shapes = shapely.points(points)
        shapes[np.isnan(points[:, 0])] = None
        yield batch, shapes
