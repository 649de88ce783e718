"""GeoJSON and TopoJSON.

A collection's features go through Python's `json`, since GDAL would make one type of a property's
values, round long integers and drop the features' ids. GDAL gets all else.
"""

import itertools
import json
import math
import re
from collections import defaultdict
from collections.abc import Container, Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from types import NoneType
from typing import Any, TypeAlias

import numpy as np
import shapely

from ..._core.coordinates import WGS_84
from ..._core.errors import OptionError, warn
from ..._graph.column import Column, Value, as_columns, as_records, column_of
from ..._graph.compiled.graph import CompiledGraph
from ..._graph.source import Hidden
from .. import files
from .. import table as tables
from ..edges import graph_of
from ..files import LONGEST_LINE, File, needing_extras, text_file
from ..gis.features import Features, as_crs, can_be_key, check_placed, stated_crs, transformed
from ..gis.lines import NO_M, Shapes
from ..metadata import FEATURE_ID, LEGEND, RECORD, Metadata, read_metadata
from ..reading import Reading
from ..rows import KeptRows, plain
from ..table import DRAWN, Cells, FileGraph, Held, Table

#: What `json` gives, before its form has been checked.
Json: TypeAlias = Any

FEATURES = re.compile(r'"features"\s*:\s*\[')
BETWEEN = re.compile(r"[\s,]*")
LINKED_CRS = re.compile(r'(?i)"crs"\s*:\s*\{[^]]{0,2000}?"type"\s*:\s*"(link|url)"')
OWN_ID = ("id",)  # stands for the feature's own id among its properties, none of which is so named
HELD = 20_000  # bytes of the limit on memory for each feature, if all are to be held between passes
MEASURES = "length", "travel_time", "speed_kph"  # OSMnx's GraphML holds them as text
MALFORMED = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    RecursionError,
    shapely.GEOSException,
)


def read(file: File, reading: Reading) -> FileGraph:
    if not file.start.lstrip().startswith("{"):
        raise file.error(
            "this is not GeoJSON, which begins with {" if file.start else "the file is empty"
        )
    with needing_extras(f"reading {file.name}"):
        from ..gis.gdal import Dataset, check_layer
    if not FEATURES.search(file.start):
        dataset = Dataset(file, reading)
        with dataset.scratch() as folder:
            dataset.path = _in_utf_8(file, folder / "lines.json")
        return dataset.graph(reading.layer)
    members: dict[str, Json] = {}
    parsed = Held(partial(_batches, file, members), lambda x: HELD * len(x[DRAWN]), reading.memory)
    kinds, count, has_heights = defaultdict[Hashable, set[type]](set), 0, False
    for columns in parsed:
        count += len(columns[DRAWN])
        has_heights = has_heights or shapely.has_z(columns[DRAWN].tolist()).any()
        for key, column in columns.items():
            kinds[key] |= column.types() - {NoneType}
    if reading.layer is not None:
        check_layer(file, reading.layer, [file.path.stem, *filter(None, [members.get("name")])])
    keys = {str(key): key for key in kinds if key not in (OWN_ID, DRAWN)}
    feature_id = _name_for_id(keys) if OWN_ID in kinds else None
    if feature_id:  # text first, as in GDAL's order, since `columns` may give positions
        own = {feature_id: OWN_ID}
        keys = own | keys if str in kinds[OWN_ID] and RECORD not in members else keys | own
    stated = {name: json.dumps(members[name]) for name in (RECORD, LEGEND) if name in members}
    ours = read_metadata(file, stated, list(keys))

    def batches() -> Iterator[Cells]:
        for columns in parsed:
            blank = column_of([None] * len(columns[DRAWN]))
            cells = {name: columns.get(key, blank) for name, key in keys.items()}
            for name in (x for x in cells if kinds[keys[x]] == {int, float} and not ours):
                cells[name] = column_of([None if x is None else float(x) for x in cells[name]])
            yield cells | {DRAWN: columns[DRAWN]}

    crs = _crs(file, members) or ("EPSG:4979" if has_heights and not ours else "EPSG:4326")
    table = Table(file, list(keys), batches, count, (), ours, None, {DRAWN: crs}, feature_id)
    if not ours and any(kinds[keys[name]] == {int, str} for name in table.ends(reading)):
        reading = replace(reading, text_ids=True)
    return graph_of(table, reading)


def _features(file: File, members: dict[str, Json]) -> Iterator[Json]:
    """A collection's features, one at a time. All else goes into `members` at the end."""
    decode = json.JSONDecoder(strict=False).raw_decode  # which lets text hold a tab or a line end
    with file.text() as text:
        head, buffer = FEATURES.split(text.read(2**16), 1)
        at = 0
        while not buffer.startswith("]", at := BETWEEN.match(buffer, at).end()):  # type: ignore[union-attr]
            try:
                feature, at = decode(buffer, at)
            except json.JSONDecodeError:
                if len(buffer) > 4 * LONGEST_LINE or not (more := text.read(files.CHUNK)):
                    raise
                buffer, at = buffer[at:] + more, 0
            else:
                yield feature
        members |= json.loads(f'{head}"features":[{buffer[at:]}{text.read()}', strict=False)
    if members.get("features") != []:
        raise ValueError("its first list of features is not the collection's own")


def _batches(file: File, members: dict[str, Json]) -> Iterator[dict[Hashable, Column]]:
    features = (x for x in _features(file, members) if isinstance(x, dict))
    with file.if_damaged(*MALFORMED):
        while batch := list(islice(features, tables.BATCH)):
            rows = [
                (x.get("properties") or {}) | ({} if x.get("id") is None else {OWN_ID: x["id"]})
                for x in batch
            ]
            # Some tools list bare geometries.
            shapes = [_shape(x if "coordinates" in x else x.get("geometry")) for x in batch]
            yield as_columns(rows) | {DRAWN: column_of(shapes)}


def _shape(geometry: Json) -> shapely.Geometry | None:
    try:
        kind = geometry["type"].lower()
        if kind == "linestring":
            return _line(geometry["coordinates"])
        if kind == "multilinestring":
            return shapely.multilinestrings(list(map(_line, geometry["coordinates"])))
        if kind == "geometrycollection":
            return shapely.GeometryCollection(list(map(_shape, geometry["geometries"])))
        return shapely.from_geojson(json.dumps(geometry), on_invalid="ignore")
    except MALFORMED:
        return None


def _line(points: list[list[float]]) -> shapely.Geometry:
    """The line through the points. A fourth number is M, and one that a point lacks is 0."""
    if (widths := set(map(len, points))) in ({2}, {3}):
        return shapely.linestrings(points)
    width = min(max(widths, default=2), 4)
    filled = (
        " ".join(map(repr, map(float, [x, y, *more, 0, 0][:width]))) for x, y, *more in points
    )
    return shapely.from_wkt(f"LINESTRING {'ZM'[: width - 2]} ({','.join(filled)})")


def _crs(file: File, members: dict[str, Json]) -> str | None:
    """The CRS that a collection names, as GeoJSON before RFC 7946 could."""
    if (member := members.get("crs") or members.get("coordRefSys")) is None:
        return None
    try:
        crs = as_crs(member["properties"].get("name") or member["properties"]["code"])
    except MALFORMED:
        problem = 'its "crs" is a link, which is not followed, or has no known name'
        raise file.error(f"{problem}: name the CRS there, or convert it with ogr2ogr") from None
    code = crs.to_authority(min_confidence=100)
    return "EPSG:4326" if code == ("OGC", "CRS84") else ":".join(code) if code else crs.to_wkt()


def _in_utf_8(file: File, copy: Path) -> Path:
    """A copy for GDAL, which knows no other encoding."""
    with file.text() as text:
        if LINKED_CRS.search(content := text.read()):  # GDAL would download it
            raise file.error('its "crs" is a link, which is not followed: name the CRS there')
    copy.write_text(content, "utf-8")
    return copy


def _name_for_id(taken: Container[object]) -> str:
    """The attribute for a feature's own id, beside properties with these names."""
    names = chain(["id", FEATURE_ID], (f"{FEATURE_ID}_{i}" for i in itertools.count(2)))
    return next(name for name in names if name not in taken)


def check(graph: CompiledGraph) -> None:
    transformed(np.zeros((0, 2)), stated_crs(graph.about.attributes), WGS_84)  # or it raises
    check_placed(graph, "GeoJSON")


def write(rows: KeptRows, path: Path) -> None:
    """Write a line for each edge, and a feature on each line of the file."""
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), allow_nan=False).encode
    features, crs = Features(rows), stated_crs(rows.graph.about.attributes)
    names = list(map(rows.name_in_table, features.fields))
    ends = rows.end_names(names) if features.has_ids else ()
    key = rows.name_in_table(Hidden.EDGE_KEY) if Hidden.EDGE_KEY in features.fields else None
    legend = features.metadata(Metadata(ends, key)).legend()
    head = {"type": "FeatureCollection", RECORD: _json(rows.record), LEGEND: legend}
    measures = [
        x for x in (*MEASURES, rows.record["weight"]) if rows.edge_fields.get(x) in (str, object)
    ]
    own_id, empty = (
        _feature_id(features.rows),
        dict.fromkeys(map(str, rows.graph.edge_data.empty_names)),
    )
    with text_file(path) as file:
        file.write(encode(head).removesuffix("}") + ',"features":[')
        separator = "\n"
        for batch, shapes in features:
            columns = zip(
                [*ends, *names], [*batch.ids[: len(ends)], *batch.columns.values()], strict=True
            )
            for data, geometry in zip(
                as_records(dict(columns), batch.size), _in_degrees(shapes, crs), strict=True
            ):
                for name in data.keys() & measures if ends else ():
                    with suppress(ValueError, TypeError):
                        data[name] = float(data[name])
                properties = _json(data)
                named = f'"id":{encode(properties.pop(own_id))},' if own_id in properties else ""
                body = f'"geometry":{geometry or "null"},"properties":{encode(properties | empty)}'
                file.write(f'{separator}{{"type":"Feature",{named}{body}}}')
                separator = ",\n"
        file.write("\n]}\n")


def _feature_id(rows: KeptRows) -> str | None:
    """The attribute that is written as each feature's own id, and read back under its name."""
    name = _name_for_id(
        rows.edge_fields.keys() - {str(rows.graph.about.attributes.get(FEATURE_ID))}
    )
    values = (column_of([x for x in column if x is not None]) for column in rows.values(name))
    # GDAL would renumber the pieces of one feature, if their ids were integers.
    return name if rows.edge_fields.get(name) is not int or can_be_key(values) else None


def _in_degrees(shapes: Shapes, crs: object) -> list[str | None]:
    """The shapes as GeoJSON, in longitude and latitude. Raises if a point can be no such pair."""
    points = shapely.get_coordinates(shapes, include_z=True)
    points[:, :2] = transformed(points[:, :2], crs, WGS_84)
    for x, y, _ in points[~(np.abs(points[:, :2]) <= (180, 90)).all(1)][:1]:
        raise OptionError(
            f"GeoJSON holds longitude and latitude (WGS 84), but a point lies at ({x:g}, {y:g}): "
            "give the graph its true crs, so that it is reprojected, or write .graphml or .gpkg"
        )
    if shapely.has_m(shapes).any():
        warn(NO_M)
    return list(shapely.to_geojson(shapely.set_coordinates(shapes.copy(), points)))


def _json(value: Value) -> Value:
    """The value in JSON's types. Infinity and NaN become text, since JSON has neither."""
    if type(value) is not dict:
        value = plain(value)
    if type(value) is dict:
        return {str(name): _json(x) for name, x in value.items()}
    if type(value) is list and set(map(type, value)) == {bool}:  # which GeoPandas could not read
        return json.dumps(value)
    if type(value) is list:
        return list(map(_json, value))
    return str(value) if type(value) is float and not math.isfinite(value) else value
