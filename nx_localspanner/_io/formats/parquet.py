"""Parquet and GeoParquet: one file, or a folder of parts as Spark and Dask write it."""

import glob
import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from ..._core.arrow import python_type
from ..._core.errors import UnsupportedError, warn
from ..._core.files import whole_or_nothing
from ..._core.ids import INTEGER
from ..._graph.column import Column, Value, column_of
from ..._graph.inference import common_type
from ..._graph.store.values import to_json
from .. import table as tables
from ..edges import graph_of
from ..files import File
from ..gis.features import (
    GEOMETRY,
    RESERVED,
    Features,
    as_crs,
    is_of_lines,
    stated_crs,
    wkb_columns,
)
from ..gis.lines import NO_M, as_shapes, as_wkb, from_geoarrow
from ..metadata import GEOMETRY_COLUMNS, LEGEND, as_text, read_metadata
from ..reading import Reading
from ..released import parquet_legend
from ..rows import BATCH_BYTES, KeptRows, OutputColumns
from ..table import Cells, FileGraph, Table, usual_id

FIRST_ROWS = 256  # that are read to see how wide rows are
#: What pandas and Dask call an index that has no name.
UNNAMED_INDEX = re.compile("__index_level_[0-9]+__|__null_dask_index__")
#: What shows a folder of Parquet files to be more than the sum of their rows.
TABLE_FORMATS = {"_delta_log": "Delta Lake", "metadata/*.metadata.json": "Iceberg"}
DEFAULT_CRS = "OGC:CRS84"
DAMAGE = pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError


class Geometry(NamedTuple):
    encoding: str  # "WKB", or the name of one of GeoArrow's types
    crs: str | None
    boxes: Collection[str] = ()  # the columns that only hold its bounds


class Plan(NamedTuple):
    """All of a file that depends on the whole spanner, so that workers can write its parts."""

    columns: OutputColumns
    schema: pa.Schema
    geometries: Sequence[str]  # the columns of WKB, if it is GeoParquet


def read(file: File, reading: Reading) -> FileGraph:
    table = _table(file, lambda table: table.ends(reading))
    if table.ids and (path := reading.nodes_of(file.path)):
        table.nodes = _table(File(path), _vertex_id)
    ids = [x.first.get(name) for x in (table, table.nodes) if x for name in x.ids]
    if not table.ours and len({str in column.types() for column in ids if column}) > 1:
        reading = replace(reading, text_ids=True)  # so that 2 and "2" are one vertex
    return graph_of(table, reading)


def _vertex_id(table: Table) -> Sequence[str]:
    if found := usual_id(table.names):
        return [table.names[found[0]]]
    if indexes := list(filter(UNNAMED_INDEX.fullmatch, table.names)):
        table.file.warn('no column is called "id", so the ids are taken from pandas\' index')
    return indexes[:1]


def _table(file: File, find_ids: Callable[[Table], Sequence[str]]) -> Table:
    """Its columns are the files' own, then those in a folder's names, then pandas' RangeIndex."""
    parts, count = _parts(file), 0
    with file.if_damaged(*DAMAGE):
        with pq.ParquetFile(parts[0]) as opened:
            schema, stated = opened.schema_arrow, opened.metadata.metadata or {}
            keys = {
                key.decode(errors="replace"): x.decode(errors="replace")
                for key, x in stated.items()
            }
            geometries = _geometries(opened, keys)
        for part in parts:
            count += pq.read_metadata(part).num_rows
            if sorted(pq.read_schema(part).names) != sorted(schema.names):
                raise file.error(f"{part.name} has other columns than {parts[0].name}")
        indexes = _range_index(schema, count)
    in_names = _values_in_names(file.path.absolute(), parts, schema.names)

    def batches() -> Iterator[Cells]:
        first = 0
        for i, part in enumerate(parts):
            for batch in _record_batches(file, part):
                with file.if_damaged(*DAMAGE):
                    batch.validate(full=True)  # which finds text that is not UTF-8
                    cells = {name: column_of(batch[name]) for name in schema.names}
                    cells |= {
                        x: from_geoarrow(batch[x], own.encoding) for x, own in geometries.items()
                    }
                cells |= {
                    name: column_of([values[i]] * len(batch)) for name, values in in_names.items()
                }
                cells |= {
                    name: column_of(x.start + x.step * np.arange(first, first + len(batch)))
                    for name, x in indexes.items()
                }
                first += len(batch)
                yield {name: cells[name] for name in table.names}

    ours = read_metadata(file, {LEGEND: parquet_legend(schema, keys)} | keys, schema.names)
    crs = {name: geometry.crs for name, geometry in geometries.items()}
    table = Table(
        file, [*schema.names, *in_names, *indexes], batches, count, ours=ours, geometries=crs
    )
    table.ids = find_ids(table)
    hidden = {*indexes, *filter(UNNAMED_INDEX.fullmatch, table.names)}
    if geometries and not table.ids:  # the main one becomes the edges' lines
        main, *others = geometries
        hidden.update(geometries[main].boxes)
        crs = {"geometry_2" if name == GEOMETRY else name: crs[name] for name in others}
    if crs and (list(crs) != [GEOMETRY] or not crs[GEOMETRY]):
        table.attributes = {GEOMETRY_COLUMNS: crs}
    table.names = [name for name in table.names if name in table.ids or name not in hidden]
    return table


def _parts(file: File) -> list[Path]:
    """In order, with part.2 before part.10. What begins with _ or a dot holds no rows."""
    folder = file.path.absolute()  # Arrow would take a relative name such as "s3:/x" for an address
    if not folder.is_dir():
        return [folder]
    for pattern, kind in TABLE_FORMATS.items():
        if any(folder.glob(pattern)):
            raise file.error(
                f"this is a table of {kind}, whose files hold deleted rows too: read it with its "
                "own library, and save it as plain Parquet"
            )
    names = glob.glob("**", root_dir=folder, recursive=True)
    paths = [folder / name for name in names if not re.search(r"(^|[/\\])_", name)]
    if not (parts := [path for path in paths if path.is_file() and _is_parquet(path)]):
        raise file.error("this is a folder, and holds no Parquet file")
    return sorted(parts, key=lambda path: re.sub("[0-9]+", lambda x: x[0].zfill(20), str(path)))


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() in (".parquet", ".parq", ".pq") or file.read(4) == b"PAR1"


def _record_batches(file: File, part: Path) -> Iterator[pa.RecordBatch]:
    """A file's rows in batches of bounded size. Arrow's defaults read whole groups ahead."""
    with (
        file.if_damaged(*DAMAGE),
        pq.ParquetFile(part, pre_buffer=False, buffer_size=2**20) as opened,
    ):
        for first in islice(opened.iter_batches(FIRST_ROWS, use_threads=False), 1):
            groups = map(opened.metadata.row_group, range(opened.num_row_groups))
            widths = [x.total_byte_size // x.num_rows for x in groups if x.num_rows]
            # The file's own sizes count repeated text once, so the first rows are measured too.
            width = max(*widths, first.get_total_buffer_size() // max(len(first), 1), 1)
            yield from opened.iter_batches(
                min(tables.BATCH, BATCH_BYTES // width + 1), use_threads=False
            )


def _range_index(schema: pa.Schema, count: int) -> dict[str, range]:
    """pandas' RangeIndex by its name, if there is one. It writes no column for it."""
    found = {}
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        if (
            isinstance(index, dict)
            and len(values := range(index["start"], index["stop"], index["step"])) == count
        ):
            found[str(index["name"] or "__index_level_0__")] = values
    return {name: values for name, values in found.items() if name not in schema.names}


def _values_in_names(folder: Path, parts: list[Path], taken: list[str]) -> dict[str, list[Value]]:
    """Each part's value of the columns that stand only in folders' names, as in state=CA."""
    found: dict[str, list[Value]] = {}
    for i, part in enumerate(parts):
        for step in part.relative_to(folder).parent.parts:
            name, is_split, value = map(unquote, step.partition("="))
            if is_split and name not in taken:
                values = found.setdefault(name, [None] * len(parts))
                values[i] = None if value == "__HIVE_DEFAULT_PARTITION__" else value
    for name, values in found.items():
        if all(x is None or INTEGER.fullmatch(x) for x in values):
            found[name] = [x and int(x) for x in values]
    return found


def _geometries(opened: pq.ParquetFile, keys: dict[str, str]) -> dict[str, Geometry]:
    """The columns that GeoParquet's metadata or Parquet's types describe, the main one first."""
    found, main = {}, GEOMETRY
    for column in map(opened.schema.column, range(len(opened.schema))):
        if column.logical_type.type in ("GEOMETRY", "GEOGRAPHY") and column.path == column.name:
            crs = json.loads(column.logical_type.to_json()).get("crs") or DEFAULT_CRS
            if isinstance(crs, str):  # which may name the key that it stands under
                crs = keys[crs.partition(":")[2]] if crs.startswith("projjson:") else crs
                crs = json.loads(crs) if crs.startswith("{") else crs.replace("srid:", "EPSG:")
            found[column.name] = Geometry("WKB", None if crs == "EPSG:0" else _crs_text(crs))
    if "geo" in keys:
        geo = json.loads(keys["geo"])
        main = geo["primary_column"]
        for name in {main: None} | {
            x: None for x in geo["columns"] if x in opened.schema_arrow.names
        }:
            about = geo["columns"][name]
            boxes = [path[0] for path in about.get("covering", {}).get("bbox", {}).values()]
            found[name] = Geometry(
                about["encoding"], _crs_text(about.get("crs", DEFAULT_CRS)), boxes
            )
    return dict(sorted(found.items(), key=lambda item: item[0] != main))


def _crs_text(crs: Any) -> str | None:
    """Its code if it has one, and otherwise its PROJJSON, since WKT would lose the axes' order."""
    if not isinstance(crs, dict):
        return None if crs is None else str(crs)
    return f"{crs['id']['authority']}:{crs['id']['code']}" if "id" in crs else json.dumps(crs)


def write(rows: KeptRows, path: Path) -> None:
    planned = plan(rows)
    with whole_or_nothing(path) as temporary:
        write_planned(rows, planned, temporary)


def plan(rows: KeptRows) -> Plan:
    """A graph of lines is GeoParquet without ids. Any other is a table, in which shapes are WKT."""
    geometries = wkb_columns(rows.graph)
    if not is_of_lines(rows.graph):
        ends = rows.end_names(map(rows.name_in_table, rows.table_fields))
        columns = rows.schema(ends, rows.table_fields, partial(_choose_type, shapes_as_text=True))
        plain = pa.schema(columns.fields(), rows.metadata(columns.metadata()).as_keys())
        with suppress(UnsupportedError):  # without the extra, it stays a plain table
            return Plan(
                columns, _with_geo(plain, geometries) if geometries else plain, list(geometries)
            )
        return Plan(columns, plain, [])
    features = Features(rows)
    columns = rows.schema((), features.fields, _choose_type, taken=RESERVED)
    others = {columns.names[name]: crs for name, crs in geometries.items() if name in columns.names}
    geometries = {GEOMETRY: stated_crs(rows.graph.about.attributes)} | others
    keys = features.metadata(columns.metadata()).as_keys()
    schema = pa.schema([*columns.fields(), (GEOMETRY, pa.binary())], keys)
    return Plan(columns, _with_geo(schema, geometries), list(geometries))


def write_planned(rows: KeptRows, planned: Plan, file: Path) -> None:
    """Write these rows straight to a file."""
    columns, schema, geometries = planned
    # Looking for repeats among ids and lengths takes longer than all the rest, and finds few.
    repeating = [x.name for x in schema if x.name not in columns.ids and python_type(x.type) is str]
    plain = ((rows.batch(some, columns.names), None) for some in rows.table_rows())
    with pq.ParquetWriter(file, schema, use_dictionary=repeating, write_batch_size=2**14) as writer:
        for batch, shapes in plain if columns.ids else Features(rows):
            values = columns.columns(batch, to_json if columns.ids else as_text)
            arrays = {
                x.name: column.to_arrow(x.type) for x, column in zip(schema, values, strict=False)
            }
            arrays |= {} if shapes is None else {GEOMETRY: as_wkb(shapes)}
            arrays |= {name: _without_m(arrays[name]) for name in geometries}
            writer.write_batch(pa.record_batch(list(arrays.values()), schema=schema))


def _choose_type(
    stated: pa.DataType | None, batches: Iterable[Column], shapes_as_text: bool = False
) -> pa.DataType | None:
    return common_type(batches, shapes_as_text=shapes_as_text) if stated is None else stated


def _with_geo(schema: pa.Schema, geometries: Mapping[str, object]) -> pa.Schema:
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


def _without_m(wkb: pa.Array) -> pa.Array:
    """The shapes without M values, since GeoParquet has none."""
    headers = pc.unique(pc.binary_slice(wkb.cast(pa.large_binary()), 0, 5))
    if not any(map(_has_m, headers.drop_null().to_pylist())):
        return wkb
    warn(NO_M)
    shapes = as_shapes(wkb)
    # `force_3d` would set Z to 0 in a shape that has M.
    flat, high = (shapely.to_wkb(shapes, output_dimension=n, flavor="iso") for n in (2, 3))
    return pa.array(np.where(shapely.has_z(shapes), high, flat), wkb.type)


def _has_m(header: bytes) -> bool:
    """Whether WKB that begins so has M values, in PostGIS's flavour or in ISO's."""
    kind = int.from_bytes(header[1:], "little" if header[:1] == b"\1" else "big")
    return bool(kind & 0x40000000) or kind // 1000 in (2, 3)
