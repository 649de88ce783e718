"""GeoPackage. We write a layer `edges`, and `nodes` unless the vertices are the lines' ends."""

import datetime
import itertools
import json
import shutil
import sqlite3
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ..._core.arrow import python_type
from ..._core.errors import FileFormatError
from ..._core.files import disk_full, whole_or_nothing
from ..._core.listener import note
from ..._core.resources import UNLIMITED
from ..._graph.column import Column, Value, column_of
from ..._graph.compiled.graph import CompiledGraph
from ..._graph.compiled.workspace import Workspace
from ..._graph.inference import common_type
from ..._graph.source import Batch, Hidden
from ..files import File
from ..gis.features import (
    GEOMETRY,
    RESERVED,
    Features,
    as_crs,
    can_be_key,
    check_placed,
    stated_crs,
)
from ..gis.gdal import Dataset, scratch_for_gdal
from ..gis.lines import Shapes, as_wkb
from ..metadata import FEATURE_ID
from ..reading import Reading
from ..rows import KeptRows, OutputColumns
from ..table import FileGraph

INDEX_MEMORY = "OGR_GPKG_MAX_RAM_USAGE_RTREE"  # GDAL's setting, in bytes
INDEX_SHARE = 4  # times the workspace's largest array, since the kernels are done by then
LITTLE_SPACE = 2**24  # bytes free, below which any failure is put down to the disk
TIME = pa.timestamp("ms")  # stands for times in any zone, or in none
_WIDER = {pa.null(): pa.string(), pa.uint64(): pa.int64(), pa.float16(): pa.float32()}


class NewLayer(NamedTuple):
    name: str
    kind: str  # of geometry
    schema: OutputColumns
    metadata: dict[str, str]
    values: Callable[[Hashable], Iterable[Column]]  # of one attribute
    features: Iterable[tuple[Batch, Shapes]]


def read(file: File, reading: Reading) -> FileGraph:
    if not file.first_bytes.startswith(b"SQLite format 3\0"):
        raise file.error("this is not a GeoPackage, or it is damaged")
    return Dataset(file, reading).with_suffix(".gpkg").graph(reading.layer)


def check(graph: CompiledGraph) -> None:
    check_placed(graph, "a GeoPackage")
    as_crs(stated_crs(graph.about.attributes))


def write(rows: KeptRows, path: Path) -> bool:
    features = Features(rows)
    layers = [_edge_layer(features), *([_vertex_layer(rows)] if features.has_ids else [])]
    with whole_or_nothing(path) as temporary, scratch_for_gdal(path.resolve().parent) as folder:
        for layer in layers:
            _add_layer(folder / "spanner.gpkg", layer, rows.graph)
        shutil.move(folder / "spanner.gpkg", temporary)
    for name, wanted in dict(x for layer in layers for x in layer.schema.renamed.items()).items():
        note(f"{wanted!r} is written as {name!r}, since GeoPackage ignores the case of names")
    return features.has_ids


def _edge_layer(features: Features) -> NewLayer:
    """The layer of edges. Any ids have the names that OSMnx uses."""
    rows, ends = features.rows, tuple[str, ...]()
    if features.has_ids:
        # OSMnx needs a column of keys, even where they only count the parallel edges.
        if rows.has_keys and rows.graph.edge_data.types(Hidden.EDGE_KEY) == {int}:
            features.fields = list(dict.fromkeys([*features.fields, Hidden.EDGE_KEY]))
        ends = rows.end_names(map(rows.name_in_table, features.fields), [("u", "v")])
    schema = rows.schema(ends, features.fields, _choose_type, str.casefold, RESERVED)
    metadata = features.metadata(schema.metadata()).as_keys()
    return NewLayer("edges", "LineString", schema, metadata, rows.values, features)


def _vertex_layer(rows: KeptRows) -> NewLayer:
    graph, data = rows.graph, rows.graph.vertex_data

    def values(field: Hashable) -> Iterator[Column]:
        return (data.column(field, positions) for positions in data.spans(graph.n))

    def features() -> Iterator[tuple[Batch, Shapes]]:
        for batch, positions in zip(rows.vertices(), data.spans(graph.n), strict=True):
            points = graph.points(positions)
            shapes = shapely.points(points)
            shapes[np.isnan(points[:, 0])] = None
            yield batch, shapes

    names = {field: str(field) for field in rows.vertex_fields}
    own = "osmid" if "osmid" in rows.edge_fields and "osmid" not in names else "id"
    schema = OutputColumns.of(
        {
            "node_id" if own in names else own: _choose_type(
                None, (x.ids[0] for x in rows.vertices())
            )
        },
        names,
        lambda field: _choose_type(data.arrow_type(field), values(field)),
        str.casefold,
        RESERVED,
    )
    metadata = schema.metadata()._replace(record=json.dumps(rows.record, default=str))
    return NewLayer("nodes", "Point", schema, metadata.as_keys(), values, features())


def _key(layer: NewLayer, graph: CompiledGraph) -> str:
    """The name of a layer's primary key: the input's, if its values are still all different."""
    own, (_, names, types, _) = str(graph.about.attributes.get(FEATURE_ID, "")), layer.schema
    if names.get(own) == own and types[own] == pa.int64() and can_be_key(layer.values(own)):
        return own
    taken = {name.casefold() for name in (*types, own)}
    return next(name for name in ("fid" + "_" * i for i in itertools.count()) if name not in taken)


def _add_layer(path: Path, layer: NewLayer, graph: CompiledGraph) -> None:
    """Adds the layer to the GeoPackage at `path`, which lies in a scratch folder."""
    features, fields = iter(layer.features), layer.schema.fields()
    head, crs = list(islice(features, 1)), as_crs(stated_crs(graph.about.attributes))
    schema = pa.schema([*map(_for_gdal, fields), (GEOMETRY, pa.binary())])
    faults: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            for batch, shapes in chain(head, features):
                arrays = map(_as_array, layer.schema.columns(batch), (x.type for x in fields))
                yield pa.record_batch([*arrays, as_wkb(shapes)], schema=schema)
        except BaseException as fault:  # GDAL would report it as one of its own, Ctrl-C too
            faults.append(fault)

    no_space = disk_full(path.parent.parent, "is full, or allows no file so large")
    try:
        with _index_within(graph.space), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided|A geometry of type")
            pyogrio.write_arrow(
                pa.RecordBatchReader.from_batches(schema, batches()),
                path,
                layer.name,
                "GPKG",
                geometry_name=GEOMETRY,
                geometry_type=_declared(layer.kind, head[0][1]) if head else layer.kind,
                crs=crs.to_wkt() if crs else None,
                layer_metadata=layer.metadata,
                layer_options={"FID": _key(layer, graph), "GEOMETRY_NAME": GEOMETRY},
            )
    except (DataSourceError, DataLayerError) as error:
        if "disk" in str(error) or _may_lack_space(path.parent):
            raise no_space from error
        raise FileFormatError(f"GDAL cannot write this graph as a GeoPackage: {error}") from None
    if faults:
        raise faults[0]
    if not _is_whole(path, layer.name):
        raise no_space


def _may_lack_space(folder: Path) -> bool:
    """Whether space may have run out. GDAL does not say so: it names what is then missing."""
    with suppress(ImportError):
        import resource

        if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
            return True
    return shutil.disk_usage(folder).free < LITTLE_SPACE


def _is_whole(path: Path, layer: str) -> bool:
    """Whether a layer has all that GDAL adds as it closes a file, when a failure goes unsaid."""
    index = f"rtree_{layer}_{GEOMETRY}"
    parts = index, f"{index}_delete", f"trigger_delete_feature_count_{layer}"
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
        found = database.execute("SELECT name FROM sqlite_master").fetchall()
        described = database.execute("SELECT table_name FROM gpkg_metadata_reference").fetchall()
        return all((name,) in found for name in parts) and (layer,) in described
    return False


@contextmanager
def _index_within(space: Workspace) -> Iterator[None]:
    """Limits the memory of the spatial index. Past that GDAL builds it, more slowly, on disk."""
    if space.largest == UNLIMITED or pyogrio.get_gdal_config_option(INDEX_MEMORY) is not None:
        yield
        return
    limit = max(INDEX_SHARE * space.largest, 1)  # 0 would mean that there is none
    pyogrio.set_gdal_config_options({INDEX_MEMORY: str(limit)})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({INDEX_MEMORY: None})


def _declared(kind: str, shapes: Shapes) -> str:
    """A layer's type of geometry, by its first shapes."""
    shapes = shapes[shapely.is_geometry(shapes)]
    if np.any(shapely.get_type_id(shapes) != shapely.GeometryType[kind.upper()]):
        return "Unknown"
    has_z = shapely.has_z(shapes).any()
    if shapely.has_m(shapes).any():
        return f"Measured 3D {kind}" if has_z else f"Measured {kind}"
    return f"{kind} Z" if has_z else kind


def _choose_type(stated: pa.DataType | None, batches: Iterable[Column]) -> pa.DataType | None:
    """The type for a column, or None if a GeoPackage would change one of its values."""

    def stand_in(column: Column) -> Column:
        if _is_changed(column):
            return column_of([object()])  # which has no type
        is_time = [isinstance(x, datetime.datetime) for x in _objects(column) if x is not None]
        return column_of(pa.array([0], TIME)) if is_time and all(is_time) else column

    first = [] if stated is None else [column_of(pa.nulls(0, stated))]
    kind = common_type(chain(first, map(stand_in, batches)))
    return None if kind is None else _nearest(kind)


def _objects(column: Column) -> list[Value]:
    """Its values, unless it states a type that is no time."""
    kind = column.arrow_type
    return column.tolist() if kind is None or pa.types.is_timestamp(kind) else []


def _is_changed(column: Column) -> bool:
    """Whether it has NaN, 2**63 or more, text with a zero byte, or a time finer than GDAL's."""
    if column.arrow_type is not None and column.types() & {float, str}:
        is_text = str in column.types()
        values = column.to_arrow(pa.large_string() if is_text else pa.float64())
        return bool((pc.match_substring(values, "\0") if is_text else pc.is_nan(values)).true_count)
    if column.arrow_type == pa.uint64():
        return bool((pc.max(column.to_arrow()).as_py() or 0) >= 2**63)
    return any(
        (isinstance(x, float) and x != x)
        or (isinstance(x, str) and "\0" in x)
        or (
            isinstance(x, datetime.datetime)
            and (x.microsecond % 1000 or getattr(x, "nanosecond", 0))
        )
        for x in _objects(column)
    )


def _nearest(kind: pa.DataType) -> pa.DataType | None:
    """The type that GDAL takes for one of Arrow's."""
    if pa.types.is_dictionary(kind):
        return _nearest(kind.value_type)
    if pa.types.is_timestamp(kind):
        return TIME
    if python_type(kind) in (str, bytes):
        return pa.string() if python_type(kind) is str else pa.binary()
    kind = _WIDER.get(kind, kind)
    return kind if python_type(kind) is not object or kind == pa.date32() else None


def _for_gdal(field: pa.Field) -> pa.Field:
    """The field as GDAL is given it. Times go as text, in which each can have its own zone."""
    if field.type != TIME:
        return field
    return pa.field(field.name, pa.string(), metadata={"GDAL:OGR:type": "DateTime"})


def _as_array(column: Column, kind: pa.DataType) -> pa.Array:
    """The values for a field of this type, as `_for_gdal` gives it."""
    if kind != TIME:
        return column.to_arrow(kind)
    return pa.array([x and x.isoformat(timespec="milliseconds") for x in column], pa.string())
