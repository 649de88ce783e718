"""GeoParquet, and other Parquet with lines: the part that needs the extra `gis`."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from ...._core.errors import LocalSpannerError
from ...._core.names import position
from ...._graph.column import Column, Value, column_of
from ...._graph.inference import TypeFinder
from ...._graph.source import Batch
from ...gis import layer
from ...gis.features import LineFeatures, as_crs
from ...gis.geoarrow import from_geoarrow, storage
from ...gis.ground import Ground
from ...gis.layer import Features, Layer
from ...gis.lines import NO_M, Shapes, as_wkb
from ...gis.read import graph_of, id_columns
from ...gis.schema import GEOMETRY, LayerSchema
from ...gis.table import lines_in_table
from ...metadata import read_metadata
from ...placed import GEOMETRY_COLUMNS, stated_crs, wkb_columns
from ...reading import FileReader, Reading
from ...rows import KeptRows
from ...text import Text
from .geo import Geometry
from .read import UNNAMED_INDEX, Parquet


def open_lines(text: Text, reading: Reading, geometries: Mapping[str, Geometry]) -> FileReader:
    """A reader for Parquet with lines. Without `geometries`, it seeks them among the columns."""
    file = ParquetColumns(text)
    if not geometries:
        crs = file.ours.attributes.get("crs") if file.ours else None
        return lines_in_table(text, reading, file.names, file.batches, crs=crs and str(crs))
    found = GeoParquet(file, geometries)
    if (found.ours is None or found.ours.ids) and id_columns(found, reading) is not None:
        return MeasuredParquet(found, reading)
    return graph_of(found, reading)


class ParquetColumns:
    """The columns of a file, or of a folder of parts, without pandas' index."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self._parts = [part.absolute() for part in text.parts]  # Arrow takes others for addresses
        with self.reading():
            schema = pq.read_schema(self._parts[0])
            self.count: int = sum(pq.read_metadata(part).num_rows for part in self._parts)
        self.names: list[str] = [x for x in schema.names if not UNNAMED_INDEX.fullmatch(x)]
        self.ours = read_metadata(text, schema.metadata or {}, self.names)

    def batches(self) -> Iterator[dict[str, Column]]:
        for part in self._parts:
            with self.reading(), pq.ParquetFile(part, pre_buffer=False, buffer_size=2**20) as file:
                for batch in file.iter_batches(layer.BATCH, use_threads=False):
                    yield {name: column_of(batch[name]) for name in self.names}

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except LocalSpannerError:
            raise
        except (
            pa.ArrowException,
            OSError,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
        ) as error:
            raise self.text.error(f"not GeoParquet, or cut short or damaged ({error})") from None


class GeoParquet(Layer):
    def __init__(self, file: ParquetColumns, geometries: Mapping[str, Geometry]) -> None:
        self.file, self.geometries = file, geometries
        self.text, self.count, self.ours = file.text, file.count, file.ours
        self.main, *others = geometries
        self.crs = geometries[self.main].crs
        self.other_geometries = {name: geometries[name].crs for name in others}
        self.names = [x for x in file.names if x not in (self.main, *geometries[self.main].boxes)]

    def batches(self) -> Iterator[Features]:
        for columns in self.file.batches():
            shapes = self.shapes(self.main, columns)
            columns |= {name: self.wkb(name, columns) for name in self.other_geometries}
            yield Features(shapes, {name: columns[name] for name in self.names})

    def wkb(self, name: str, columns: Mapping[Value, Column]) -> Column:
        """A column of geometry as plain WKB."""
        if self.geometries[name].encoding != "WKB":
            return column_of(as_wkb(self.shapes(name, columns)))
        return column_of(storage(columns[name]))

    def shapes(self, name: str, columns: Mapping[Value, Column]) -> Shapes:
        """A column of geometry as Shapely's."""
        with self.file.reading():
            column, encoding = columns[name], self.geometries[name].encoding
            if encoding != "WKB":
                return from_geoarrow(column, shapely.GeometryType[encoding.upper()], self.text)
            try:
                shapes: Shapes = shapely.from_wkb(
                    storage(column).to_numpy(False), on_invalid="ignore"
                )
            except NotImplementedError:
                raise self.text.error(
                    "it has circular arcs, which GeoParquet does not allow"
                ) from None
            return shapes


class MeasuredParquet(Parquet):
    """Reads GeoParquet with ids as a table like any other, and adds `crs` and `length`."""

    def __init__(self, found: GeoParquet, reading: Reading) -> None:
        super().__init__(found.file.text, reading)
        self._layer, self._ground = found, Ground(found.text, found.crs)

    @property
    def graph(self) -> dict[str, Value]:
        found = self._layer
        attributes: dict[str, Value] = {"crs": found.crs} if found.crs else {}
        if not found.crs or list(found.geometries) != [GEOMETRY]:
            attributes[GEOMETRY_COLUMNS] = {name: x.crs for name, x in found.geometries.items()}
        return attributes | super().graph

    def edge_batches(self) -> Iterator[Batch]:
        found = self._layer
        is_measured = position("length", found.names) is None and not found.ours
        for ids, columns in super().edge_batches():
            added = {name: found.wkb(name, columns) for name in found.geometries}
            if is_measured:
                added["length"] = self._ground.of_features(found.shapes(found.main, columns))
            yield Batch(ids, {**columns, **added})


def schema_of_lines(rows: KeptRows) -> tuple[pa.Schema, tuple[str, ...], LayerSchema]:
    """The file's schema, its columns of WKB, and how the attributes become its other columns."""
    lines = LineFeatures(rows).schema(_choose_type, str)
    others = wkb_columns(rows.graph).items()
    geometries = {GEOMETRY: stated_crs(rows.graph)}
    geometries |= {lines.names[name]: crs for name, crs in others if name in lines.names}
    keys = lines.metadata_of_edges(rows).as_parquet_keys()
    schema = pa.schema([*lines.fields(), (GEOMETRY, pa.binary())], keys)
    return with_geo(schema, geometries), tuple(geometries), lines


def with_geo(schema: pa.Schema, geometries: Mapping[str, object]) -> pa.Schema:
    """The schema with the metadata by which a GIS finds these columns of WKB, and their CRSs."""
    columns = {
        name: {"encoding": "WKB", "geometry_types": [], "crs": _projjson(crs)}
        for name, crs in geometries.items()
    }
    geo = {"version": "1.0.0", "primary_column": next(iter(columns)), "columns": columns}
    return schema.with_metadata(schema.metadata | {b"geo": json.dumps(geo)})


def _projjson(crs: object) -> object:
    """The CRS as PROJJSON. One that came so goes out as it came."""
    if (known := as_crs(crs)) is None:
        return None
    is_projjson = isinstance(crs, str) and crs.startswith("{") and '"type"' in crs
    return json.loads(str(crs)) if is_projjson else known.to_json_dict()


def batches_of_lines(
    rows: KeptRows, lines: LayerSchema, schema: pa.Schema, lost: list[str]
) -> Iterator[pa.RecordBatch]:
    features = LineFeatures(rows)
    for batch, shapes in features:
        arrays = [
            x.to_arrow(kind) for x, kind in zip(lines.columns(batch), schema.types, strict=False)
        ]
        yield pa.record_batch([*arrays, as_wkb(shapes)], schema=schema)
    lost += features.losses()


def without_m(batch: pa.RecordBatch, geometries: Iterable[str], lost: list[str]) -> pa.RecordBatch:
    """The batch without M values in these columns of WKB, since GeoParquet has none."""
    for name in geometries:
        headers = pc.unique(pc.binary_slice(batch[name].cast(pa.large_binary()), 0, 5))
        if any(map(_has_m, headers.drop_null().to_pylist())):
            shapes = shapely.from_wkb(batch[name].to_numpy(False), on_invalid="ignore")
            # `force_3d` would set Z to 0 in a shape that has M.
            flat, high = (shapely.to_wkb(shapes, output_dimension=n, flavor="iso") for n in (2, 3))
            plain = pa.array(np.where(shapely.has_z(shapes), high, flat), pa.binary())
            field = batch.schema.field(name)
            index = batch.schema.get_field_index(name)
            batch = batch.set_column(index, field, plain.cast(field.type))
            if NO_M not in lost:
                lost.append(NO_M)
    return batch


def _has_m(header: bytes) -> bool:
    """Whether WKB that begins so has M values, in PostGIS's flavour or in ISO's."""
    kind = int.from_bytes(header[1:], "little" if header[:1] == b"\1" else "big")
    return bool(kind & 0x40000000) or kind // 1000 in (2, 3)


def _choose_type(stated: pa.DataType | None, batches: Iterable[Column]) -> pa.DataType | None:
    if stated is not None:
        return stated
    finder = TypeFinder(batches, structs=True)
    return None if finder.has_shapes else finder.widest()
