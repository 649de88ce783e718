"""Writing GeoJSON: a line for each edge, and a feature on each line of the file.

Longitude and latitude need no extra. `read.py` reads it back.
"""

import json
import math
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...._core.arrays import Floats
from ...._core.coordinates import Point, coordinates, shape_of
from ...._core.errors import OptionError, UnsupportedError, warn
from ...._graph.column import Column, Record, Value, as_records, column_of
from ...._graph.compiled.graph import CompiledGraph
from ...._graph.source import Hidden
from ... import losses
from ...extras import needing_extras
from ...metadata import LEGEND, RECORD, Metadata
from ...placed import (
    FEATURE_ID,
    can_be_key,
    check_placed,
    is_of_lines,
    kept_values,
    name_for_id,
    stated_crs,
    wkb_columns,
)
from ...rows import KeptRows, plain
from ...table.layout import ENDS
from ...write import text_file

MEASURES = "length", "travel_time", "speed_kph"  # OSMnx's GraphML holds them as text
_WGS_84 = re.compile(r"(?i)|epsg:4326|ogc:crs84")
_PROJECTED = re.compile(
    r"(?i)\+proj=(?!longlat|latlong)|ProjectedCRS|^\s*PROJ(CS|CRS)|^epsg:(?!4[0-9]{3}$)[0-9]"
)

#: The points of a line, or None for an edge that has no coordinates.
Line: TypeAlias = Sequence[Sequence[float]] | None
#: A feature's line and its properties.
Feature: TypeAlias = tuple[Line, Record]
#: Changes an array of points, in its first two columns.
Reprojection: TypeAlias = Callable[[Floats], None]


def check(graph: CompiledGraph) -> None:
    _to_degrees(graph)
    check_placed(graph, "GeoJSON")


def write(rows: KeptRows, path: Path) -> list[str]:
    """Write the file, and give what was lost."""
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), allow_nan=False).encode
    lost: list[str] = []
    metadata = _metadata(rows)
    batches = _edges(rows, metadata) if metadata.ids else _lines(rows, lost)
    head = {"type": "FeatureCollection", RECORD: _json(rows.record)}
    # Without a legend, a reader takes the first two properties for the ids.
    if not metadata.ids or metadata.legend() != Metadata(metadata.ids).legend():
        head[LEGEND] = metadata.legend()
    to_degrees, separator, unplaced = _to_degrees(rows.graph), "\n", 0
    own_id = _feature_id(rows, metadata)
    empty = dict.fromkeys(map(str, rows.graph.edge_data.empty_names))
    with text_file(path) as file:
        file.write(encode(head).removesuffix("}") + ',"features":[')
        for features in batches:
            lines = _in_degrees([line for line, _ in features], to_degrees)
            for line, (_, data) in zip(lines, features, strict=True):
                properties = _json(data)
                geometry = {"type": "LineString", "coordinates": line} if line else None
                feature: Record = {"type": "Feature"}
                if own_id in properties:
                    feature["id"] = properties.pop(own_id)
                feature |= {"geometry": geometry, "properties": properties | empty}
                file.write(separator + encode(feature))
                separator, unplaced = ",\n", unplaced + (not line)
        file.write("\n]}\n")
    if unplaced:
        warn(f"{unplaced:,} edges have no coordinates, and so no geometry")
    return [*lost, *losses.of_vertices(rows)]


def _metadata(rows: KeptRows) -> Metadata:
    names = {field: rows.name_in_table(field) for field in rows.table_fields}
    ends = next((pair for pair in ENDS if set(names.values()).isdisjoint(pair)), ENDS[0])
    metadata = Metadata(() if is_of_lines(rows.graph) else ends, names.get(Hidden.EDGE_KEY))
    return metadata.of(rows, as_arcs=bool(metadata.ids))


def _feature_id(rows: KeptRows, metadata: Metadata) -> str | None:
    """The attribute that is written as each feature's own id, and read back under its name."""
    name = name_for_id(rows.edge_fields.keys() - {str(rows.graph.about.attributes.get(FEATURE_ID))})
    if name not in rows.edge_fields:
        return None
    batches = kept_values(rows, name, as_arcs=bool(metadata.ids))
    values = (column_of([x for x in column if x is not None]) for column in batches)
    # GDAL would renumber the pieces of one feature, if their ids were integers.
    return name if rows.edge_fields[name] is not int or can_be_key(values) else None


def _edges(rows: KeptRows, metadata: Metadata) -> Iterator[list[Feature]]:
    """The kept edges with their ids. One without a line of its own is straight."""
    graph, fields = rows.graph, rows.edge_fields
    measures = [x for x in (*MEASURES, rows.record["weight"]) if fields.get(x) in (str, object)]
    main = next(iter(wkb_columns(graph)), None)
    for kept in rows.kept():
        numbers, where = np.unique([graph.tails[kept], graph.heads[kept]], return_inverse=True)
        points = list(map(coordinates, graph.vertex_data.dicts(graph.positions_of(numbers))))
        (tails, heads), columns = rows.edges(kept, rows.table_fields)
        named = {rows.name_in_table(name): x.tolist() for name, x in columns.items()}
        features = []
        tail_ids, head_ids = tails.tolist(), heads.tolist()
        for i, (a, b) in enumerate(where.reshape(2, -1).T.tolist()):
            data = {name: x[i] for name, x in named.items() if x[i] is not None}
            for name in data.keys() & measures:
                with suppress(ValueError, TypeError):
                    data[name] = float(data[name])
            line = _line(data, main, points[a], points[b])
            features.append(
                (line, {metadata.ids[0]: tail_ids[i], metadata.ids[1]: head_ids[i]} | data)
            )
        yield features


def _line(data: Record, main: str | None, tail: Point | None, head: Point | None) -> Line:
    """An edge's line. Its own is taken out of its data: `main`, or one with a usual name."""
    if main in data and (shape := shape_of({"geometry": data[main]})):
        del data[main]
        return shape[1]
    if shape := shape_of(data):
        del data[shape[0]]
        return shape[1]
    return [tail, head] if tail and head else None


def _lines(rows: KeptRows, lost: list[str]) -> Iterator[list[Feature]]:
    """The edges of a graph that was read from lines, with their heights."""
    with needing_extras("writing lines"):
        from ...gis.features import LineFeatures, as_point_lists

    lines = LineFeatures(rows)
    for batch, shapes in lines:
        named: dict[Hashable, Column] = {
            rows.name_in_table(field): batch.columns[field] for field in lines.fields
        }
        yield list(zip(as_point_lists(shapes, lost), as_records(named, len(shapes)), strict=True))
    lost += lines.losses()


def _to_degrees(graph: CompiledGraph) -> Reprojection | None:
    """The reprojection that the graph's points need, if any."""
    crs = str(stated_crs(graph) or "")
    if _WGS_84.fullmatch(crs):
        return None
    try:
        with needing_extras("reprojecting it"):
            from ...gis.features import to_wgs_84
        return to_wgs_84(graph)
    except (UnsupportedError, OptionError) as error:
        if _PROJECTED.search(crs):
            raise OptionError(
                f"GeoJSON holds longitude and latitude (WGS 84), but the graph's CRS is "
                f"{crs[:40]!r}, and {error}"
            ) from None
    return None  # its points may be degrees all the same, which is checked


def _in_degrees(lines: list[Line], to_degrees: Reprojection | None) -> list[Line]:
    """The lines in longitude and latitude. Raises if a point can be no such pair."""
    points = np.array([point[:2] for line in lines for point in line or ()], float).reshape(-1, 2)
    if to_degrees:
        to_degrees(points)
        moved = iter(points.tolist())
        lines = [line and [[*next(moved), *point[2:]] for point in line] for line in lines]
    for x, y in points[~(np.abs(points) <= (180, 90)).all(1)][:1]:
        raise OptionError(
            f"GeoJSON holds longitude and latitude (WGS 84), but a point lies at ({x:g}, {y:g}): "
            "give the graph its true crs, so that it is reprojected, or write .graphml or .gpkg"
        )
    return lines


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
