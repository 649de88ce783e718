"""Writing GeoJSON: a line for each edge."""

import json
import math
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._core.coordinates import Point, coordinates, shape_of
from .._core.errors import OptionError
from .._graph.compiled.graph import CompiledGraph
from .._graph.source import as_list
from .rows import Rows, plain
from .table.layout import ENDS
from .write import RECORD, text_file

MEASURES = "length", "travel_time", "speed_kph"  # OSMnx's GraphML holds them as text
_PROJECTED = re.compile(
    r"(?i)\+proj=(?!longlat|latlong)|^\s*PROJ(CS|CRS)|^epsg:(?!4[0-9]{3}$)[0-9]"
)


def check(graph: CompiledGraph) -> None:
    if _PROJECTED.search(crs := str(graph.about.attributes.get("crs", ""))):
        raise _not_degrees(f"the graph's CRS is {crs[:40]!r}")
    vertices, edges = np.arange(min(graph.n, 100)), np.arange(min(graph.m, 100))
    is_placed = any(map(coordinates, graph.vertex_data.dicts(vertices)))
    if graph.n and not is_placed and not any(map(shape_of, graph.edge_data.dicts(edges))):
        raise OptionError(
            "GeoJSON needs coordinates (x and y, lon and lat, or a geometry), and the graph has "
            "none: write .csv or .graphml"
        )


def write(rows: Rows, path: Path) -> list[str]:
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), allow_nan=False).encode
    graph, fields = rows.graph, rows.edge_fields
    ends = next((pair for pair in ENDS if fields.keys().isdisjoint(pair)), ENDS[0])
    measures = [x for x in (*MEASURES, rows.record["weight"]) if fields.get(x) in (str, object)]
    separator, unplaced = "\n", 0
    with text_file(path) as file:
        file.write(
            f'{{"type":"FeatureCollection","{RECORD}":{encode(_json(rows.record))},"features":['
        )
        for kept in rows.kept():
            numbers, where = np.unique([graph.tails[kept], graph.heads[kept]], return_inverse=True)
            points = list(map(coordinates, graph.vertex_data.dicts(graph.places_of(numbers))))
            (tails, heads), columns = rows.edges(kept, rows.table_fields)
            named = {rows.name_in_table(name): as_list(x) for name, x in columns.items()}
            for i, (a, b) in enumerate(where.reshape(2, -1).T.tolist()):
                data = {name: x[i] for name, x in named.items() if x[i] is not None}
                for name in data.keys() & measures:
                    with suppress(ValueError, TypeError):
                        data[name] = float(data[name])
                line = _line(data, points[a], points[b])
                unplaced += not line
                feature = {
                    "type": "Feature",
                    "geometry": line and {"type": "LineString", "coordinates": line},
                    "properties": _json({ends[0]: tails[i], ends[1]: heads[i]} | data),
                }
                file.write(separator + encode(feature))
                separator = ",\n"
        file.write("\n]}\n")
    if unplaced:
        warnings.warn(f"{unplaced:,} edges have no coordinates, and so no geometry", stacklevel=2)
    return []


def _line(data: dict[str, Any], tail: Point | None, head: Point | None) -> list[Point] | None:
    """An edge's own shape is taken out of its data."""
    if shape := shape_of(data):
        del data[shape[0]]
    line = shape[1] if shape else [tail, head] if tail and head else None
    for x, y in line or ():
        if abs(x) > 180 or abs(y) > 90:
            raise _not_degrees(f"a point lies at ({x:g}, {y:g})")
    return line


def _not_degrees(why: str) -> OptionError:
    return OptionError(
        f"GeoJSON holds longitude and latitude (WGS 84), but {why}: reproject the graph, as with "
        "osmnx.project_graph(G, to_latlong=True), or write .graphml"
    )


def _json(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they become text."""
    if type(value) is not dict:
        value = plain(value)
    if type(value) is dict:
        return {str(name): _json(x) for name, x in value.items()}
    if type(value) is list:
        return list(map(_json, value))
    return str(value) if type(value) is float and not math.isfinite(value) else value
