"""GeoParquet: a Parquet table with a column of geometry, which its metadata `geo` describes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from ...._core.errors import LocalSpannerError
from ...._core.files import whole_or_nothing
from ...._graph.compiled.graph import CompiledGraph
from ...._graph.source import Batch, as_list
from ... import losses
from ...gis import layer
from ...gis.features import GEOMETRY, LineFeatures, as_wkb, crs_of, metadata_of, simple_type
from ...gis.ground import Ground
from ...gis.layer import Features, Layer, as_column
from ...gis.read import graph_of, id_columns
from ...metadata import RECORD, read_metadata
from ...reading import FileReader, Reading
from ...rows import KeptRows
from ...table.layout import position
from ...text import Text
from . import Parquet, record_batches, schema_of
from .read import UNNAMED_INDEX

_NATIVE = {
    "linestring": shapely.GeometryType.LINESTRING,
    "multilinestring": shapely.GeometryType.MULTILINESTRING,
}


def open_geoparquet(text: Text, reading: Reading) -> FileReader:
    found = GeoParquet(text)
    if (found.ours is None or found.ours.ids) and id_columns(found, reading) is not None:
        return MeasuredParquet(found, reading)
    return graph_of(found, reading)


class GeoParquet(Layer):
    def __init__(self, text: Text) -> None:
        parts = [part.absolute() for part in text.parts]  # Arrow may take others for addresses
        self.text, self._parts = text, parts
        with self._reading():
            schema = pq.read_schema(parts[0])
            self.count = sum(pq.read_metadata(part).num_rows for part in parts)
            metadata = {k.decode(): x.decode() for k, x in schema.metadata.items()}
            geo = json.loads(metadata["geo"])
            self.geometry: str = geo["primary_column"]
            about = geo["columns"][self.geometry]
            self.encoding, self.crs = about["encoding"], _crs_text(about.get("crs", "OGC:CRS84"))
            boxes = {path[0] for path in about.get("covering", {}).get("bbox", {}).values()}
        self.names = [
            name
            for name in schema.names
            if name not in (self.geometry, *boxes) and not UNNAMED_INDEX.fullmatch(name)
        ]
        self.ours = read_metadata(text, metadata, self.names)

    def batches(self) -> Iterator[Features]:
        for part in self._parts:
            with self._reading(), pq.ParquetFile(part, pre_buffer=False, buffer_size=2**20) as file:
                for batch in file.iter_batches(layer.BATCH, use_threads=False):
                    columns = {name: as_column(batch[name]) for name in self.names}
                    yield Features(self._shapes(batch[self.geometry]), columns)

    def _shapes(self, array: Any) -> Any:
        array = getattr(array, "storage", array)
        if self.encoding == "WKB":
            return shapely.from_wkb(array.to_numpy(zero_copy_only=False), on_invalid="ignore")
        if self.encoding not in _NATIVE:
            raise self.text.error(f"it has no lines, but only the geometry {self.encoding!r}")
        offsets: list[Any] = []  # GeoArrow's lists within lists, from the inside out
        while not pa.types.is_struct(array.type):
            offsets.insert(0, np.append(0, np.cumsum(array.value_lengths().fill_null(0))))
            array = array.flatten()
        points = np.column_stack([axis.to_numpy() for axis in array.flatten()[:3]])
        return shapely.from_ragged_array(_NATIVE[self.encoding], points, tuple(offsets))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except LocalSpannerError:
            raise
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, ProjError) as error:
            raise self.text.error(f"not GeoParquet, or cut short or damaged ({error})") from None


def _crs_text(crs: Any) -> str | None:
    """As GDAL gives it for the other formats: its code if it has one, and otherwise WKT."""
    if not isinstance(crs, dict):
        return None if crs is None else str(crs)
    if "id" in crs:
        return f"{crs['id']['authority']}:{crs['id']['code']}"
    return CRS.from_json_dict(crs).to_wkt()


class MeasuredParquet(Parquet):
    """With columns of ids it is a table like any other, which also gets `crs` and `length`."""

    def __init__(self, found: GeoParquet, reading: Reading) -> None:
        super().__init__(found.text, reading)
        self._layer, self._ground = found, Ground(found.text, found.crs)

    @property
    def graph(self) -> dict[str, Any]:
        return ({"crs": self._layer.crs} if self._layer.crs else {}) | super().graph

    def edge_batches(self) -> Iterator[Batch]:
        found = self._layer
        is_wanted = position("length", found.names) is None and found.encoding == "WKB"
        is_wanted = is_wanted and RECORD not in self.graph  # what we wrote comes back as it was
        for ids, columns in super().edge_batches():
            if is_wanted:
                wkb = np.array(as_list(columns[found.geometry]), object)
                lengths = self._ground.of_features(shapely.from_wkb(wkb, on_invalid="ignore"))
                columns = columns | {"length": lengths}
            yield Batch(ids, columns)


def _geo_metadata(graph: CompiledGraph) -> str:
    crs = crs_of(graph)
    column: dict[str, Any] = {
        "encoding": "WKB",
        "geometry_types": [],
        "crs": crs.to_json_dict() if crs else None,
    }
    return json.dumps(
        {"version": "1.0.0", "primary_column": GEOMETRY, "columns": {GEOMETRY: column}}
    )


def write_lines(rows: KeptRows, path: Path) -> list[str]:
    """Gives what was lost."""
    lines = LineFeatures(rows)
    table = lines.table(_type_of, str)
    schema = pa.schema(
        [*table.types.items(), (GEOMETRY, pa.binary())],
        metadata_of(rows, table).as_parquet_keys() | {"geo": _geo_metadata(rows.graph)},
    )
    arrays = ([*table.arrays(batch), as_wkb(shapes)] for batch, shapes in lines)
    _write(path, schema, (pa.record_batch(each, schema=schema) for each in arrays))
    return [*lines.losses(), *losses.of_vertices(rows), *losses.of_names(rows)]


def write_table(rows: KeptRows, path: Path) -> list[str]:
    """The usual table of edges, with the metadata by which a GIS finds its column of WKB."""
    schema = schema_of(rows)
    schema = schema.with_metadata(schema.metadata | {b"geo": _geo_metadata(rows.graph)})
    _write(path, schema, record_batches(rows, schema))
    return [*losses.of_rows(rows), *losses.of_vertices(rows), *losses.of_names(rows)]


def _write(path: Path, schema: Any, batches: Iterator[Any]) -> None:
    with whole_or_nothing(path) as temporary, pq.ParquetWriter(temporary, schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


def _type_of(values: list[Any]) -> Any:
    """Arrow's own choice for times and lists, if it changes nothing."""
    if (simple := simple_type(values)) is not None:
        return simple
    try:
        array = pa.array(values)
    except (pa.ArrowException, ValueError, TypeError, OverflowError):
        return None
    return array.type if array.to_pylist() == values and "struct<>" not in str(array.type) else None
