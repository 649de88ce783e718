"""GeoPackage. We write a layer `edges`, and `nodes` unless the vertices are the lines' ends."""

import datetime
import json
import math
import shutil
import sqlite3
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ..._core.errors import FileFormatError, warn
from ..._core.files import disk_full, whole_or_nothing
from ..._core.memory import UNLIMITED
from ..._graph.compiled.graph import CompiledGraph
from ..._graph.compiled.workspace import Workspace
from ..._graph.source import Batch, Column, Hidden
from .. import losses
from ..gis.features import (
    GEOMETRY,
    FeatureTable,
    LineFeatures,
    as_wkb,
    crs_of,
    metadata_of,
    shape_field,
    shapes_of,
    simple_type,
    vertex_points,
)
from ..gis.gdal import Dataset, scratch_for_gdal
from ..gis.read import graph_of
from ..metadata import LEGEND, RECORD
from ..placed import FEATURE_ID, can_be_key, check_placed, is_of_lines
from ..reading import FileReader, Reading
from ..rows import KeptRows
from ..table.layout import ENDS
from ..text import Text

INDEX_MEMORY = "OGR_GPKG_MAX_RAM_USAGE_RTREE"  # GDAL's setting, in bytes
LITTLE_SPACE = 2**24  # bytes free, below which a failure is put down to the disk
INDEX_SHARE = 4  # times the workspace's largest array, since the kernels are done by then


def open_geopackage(text: Text, reading: Reading) -> FileReader:
    if not text.first_bytes.startswith(b"SQLite format 3\0"):
        raise text.error("this is not a GeoPackage, or it is damaged")
    dataset = Dataset(text, reading).with_suffix(".gpkg")
    return graph_of(dataset.layer_of_lines(reading.layer), reading)


def check(graph: CompiledGraph) -> None:
    check_placed(graph, "a GeoPackage")
    crs_of(graph)


def write(rows: KeptRows, path: Path) -> list[str]:
    """Gives what was lost."""
    with whole_or_nothing(path) as temporary, scratch_for_gdal(path.resolve().parent) as folder:
        package = Package(rows, folder / "spanner.gpkg")
        lost = package.add_lines() if is_of_lines(rows.graph) else package.add_graph()
        shutil.move(package.path, temporary)
    for name, wanted in package.renamed.items():
        warn(
            f"{path.name}: {wanted!r} is written as the column {name!r}, since GeoPackage takes "
            "that name for another column's; it is read back under its own name"
        )
    return lost + losses.of_names(rows)


class Package:
    def __init__(self, rows: KeptRows, path: Path) -> None:
        self._rows, self.path, self._crs = rows, path, crs_of(rows.graph)
        self.renamed: dict[str, str] = {}
        self._feature_id = str(rows.graph.about.attributes.get(FEATURE_ID, ""))

    def add_lines(self) -> list[str]:
        rows, lines = self._rows, LineFeatures(self._rows)
        table = lines.table(_type_of, str.casefold)
        key = self._key(table, lambda name: (rows.cells(name, x) for x in rows.table_rows()))
        self._add("edges", "LineString", table, key, lines, metadata_of(rows, table).as_keys())
        return [*lines.losses(), *losses.of_vertices(rows)]

    def add_graph(self) -> list[str]:
        """With OSMnx's names for the layers and the ids."""
        rows, shape = self._rows, shape_field(self._rows)
        names = {field: rows.name_in_table(field) for field in rows.table_fields if field != shape}
        if rows.has_keys and rows.graph.edge_data.types(Hidden.EDGE_KEY) == {int}:
            # OSMnx needs them, even if they only count.
            names[Hidden.EDGE_KEY] = rows.name_in_table(Hidden.EDGE_KEY)
        taken = {name.casefold() for name in names.values()}
        ends = next((pair for pair in [("u", "v"), *ENDS] if taken.isdisjoint(pair)), ENDS[0])
        values = (rows.edges(kept, names) for kept in rows.spanner.batches())
        table = FeatureTable(names, ends, values, _type_of, str.casefold)
        metadata = metadata_of(rows, table).as_keys()
        edges, vertices = rows.graph.edge_data, rows.graph.vertex_data
        key = self._key(table, lambda name: (edges.column(name, x) for x in rows.spanner.batches()))
        self._add("edges", "LineString", table, key, self._edges(names, shape), metadata)

        names = {field: str(field) for field in rows.vertex_fields}
        own = "osmid" if "osmid" in rows.edge_fields and "osmid" not in names else "id"
        own = "node_id" if own in names else own
        table = FeatureTable(names, [own], rows.vertices(), _type_of, str.casefold)
        metadata = {RECORD: metadata[RECORD], LEGEND: json.dumps(table.metadata().legend())}
        spans = vertices.spans(rows.graph.n)
        key = self._key(table, lambda name: (vertices.column(name, x) for x in spans))
        self._add("nodes", "Point", table, key, self._vertices(), metadata)
        return []

    def _key(self, table: FeatureTable, values: Callable[[str], Iterable[Column]]) -> str:
        """The name of a layer's primary key: the input's, if its values are still all different."""
        name = self._feature_id
        is_there = name in table.fields and name in table.names and name not in table.renamed
        if is_there and table.types[name] == pa.int64() and can_be_key(values(name)):
            return name
        taken = {name.casefold() for name in (*table.types, self._feature_id)}
        return next(name for name in ("fid" + "_" * i for i in count()) if name not in taken)

    def _edges(self, fields: Iterable[Any], shape: Any) -> Iterator[tuple[Batch, Any]]:
        """An edge without a line of its own is straight."""
        rows, graph, unplaced = self._rows, self._rows.graph, 0
        for kept in rows.kept():
            own = [None] * len(kept) if shape is None else graph.edge_data.column(shape, kept)
            shapes = shapes_of(own)
            bare = np.flatnonzero(shapely.is_missing(shapes))
            ends = np.stack([graph.tails[kept[bare]], graph.heads[kept[bare]]], 1).ravel()
            points = vertex_points(graph, graph.positions_of(ends)).reshape(-1, 2, 2)
            is_placed = np.isfinite(points).all((1, 2))
            shapes[bare[is_placed]] = shapely.linestrings(points[is_placed])
            unplaced += int((~is_placed).sum())
            yield rows.edges(kept, fields), shapes
        if unplaced:
            warn(f"{unplaced:,} edges have no coordinates, and so no geometry")

    def _vertices(self) -> Iterator[tuple[Batch, Any]]:
        first = 0
        for batch in self._rows.vertices():
            positions = np.arange(first, first := first + len(batch.ids[0]))
            points = vertex_points(self._rows.graph, positions)
            shapes = shapely.points(points)
            shapes[np.isnan(points[:, 0])] = None
            yield batch, shapes

    def _add(
        self,
        layer: str,
        kind: str,
        table: FeatureTable,
        key: str,
        features: Iterable[tuple[Batch, Any]],
        metadata: dict[str, str],
    ) -> None:
        self.renamed |= table.renamed
        features = iter(features)
        head = list(islice(features, 1))
        schema = pa.schema([*table.types.items(), (GEOMETRY, pa.binary())])
        faults: list[BaseException] = []

        def batches() -> Iterator[Any]:
            try:
                for batch, shapes in chain(head, features):
                    yield pa.record_batch([*table.arrays(batch), as_wkb(shapes)], schema=schema)
            except BaseException as fault:  # GDAL would report it as one of its own, Ctrl-C too
                faults.append(fault)

        try:
            with _index_within(self._rows.graph.space), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided|A geometry of type")
                pyogrio.write_arrow(
                    pa.RecordBatchReader.from_batches(schema, batches()),
                    self.path,
                    layer,
                    "GPKG",
                    geometry_name=GEOMETRY,
                    geometry_type=_declared(kind, head[0][1]) if head else kind,
                    crs=self._crs.to_wkt() if self._crs else None,
                    layer_metadata=metadata,
                    layer_options={"FID": key, "GEOMETRY_NAME": GEOMETRY},
                )
        except (DataSourceError, DataLayerError) as error:
            if "disk" in str(error) or _may_lack_space(self.path.parent):
                raise self._out_of_space() from error
            raise FileFormatError(
                f"GDAL cannot write this graph as a GeoPackage: {error}"
            ) from None
        for fault in faults:
            raise fault
        if not _is_whole(self.path, layer):
            raise self._out_of_space()

    def _out_of_space(self) -> OSError:
        return disk_full(self.path.parent.parent, "is full, or allows no file so large")


def _may_lack_space(folder: Path) -> bool:
    """SQLite undoes a step that does not fit, and GDAL reports only what is then missing."""
    with suppress(ImportError):
        import resource

        if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
            return True
    return shutil.disk_usage(folder).free < LITTLE_SPACE


def _is_whole(path: Path, layer: str) -> bool:
    """Whether a layer has all that GDAL adds when it closes a file, where a failure goes unsaid."""
    index = f"rtree_{layer}_{GEOMETRY}"
    triggers = (
        f"{index}_delete",
        f"trigger_delete_feature_count_{layer}",
    )  # each the last of its step
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
        query = "SELECT count(*) FROM sqlite_master WHERE name IN (?, ?, ?, ?)"
        [found] = database.execute(query, (index, *triggers, "gpkg_metadata")).fetchone()
        query = "SELECT count(*) FROM gpkg_metadata_reference WHERE table_name = ?"
        return bool(found == 4 and database.execute(query, (layer,)).fetchone()[0])
    return False


@contextmanager
def _index_within(space: Workspace) -> Iterator[None]:
    """GDAL builds the spatial index in memory. Past this limit it goes on, more slowly, on disk."""
    if space.largest == UNLIMITED or pyogrio.get_gdal_config_option(INDEX_MEMORY) is not None:
        yield
        return
    limit = max(INDEX_SHARE * space.largest, 1)  # 0 would mean that there is none
    pyogrio.set_gdal_config_options({INDEX_MEMORY: str(limit)})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({INDEX_MEMORY: None})


def _declared(kind: str, shapes: Any) -> str:
    """A layer's type of geometry, by its first shapes."""
    shapes = shapes[shapely.is_geometry(shapes)]
    if np.any(shapely.get_type_id(shapes) != shapely.GeometryType[kind.upper()]):
        return "Unknown"
    has_z = shapely.has_z(shapes).any()
    if shapely.has_m(shapes).any():
        return f"Measured 3D {kind}" if has_z else f"Measured {kind}"
    return f"{kind} Z" if has_z else kind


def _type_of(values: list[Any]) -> Any:
    """SQLite has no NaN, and GDAL's times go to the millisecond."""
    if type(values[0]) is float and any(map(math.isnan, values)):
        return None
    if type(values[0]) is datetime.datetime:
        offsets = {x.utcoffset() for x in values}
        if any(x.microsecond % 1000 for x in values) or len(offsets) > 1:
            return None
        if offsets == {None}:
            return pa.timestamp("ms")
        return pa.timestamp("ms", "UTC") if offsets == {datetime.timedelta(0)} else None
    return simple_type(values)
