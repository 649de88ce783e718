"""Writing a spanner. The file appears whole or not at all."""

import csv
import io
import json
import math
import os
import re
import secrets
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO
from xml.sax.saxutils import escape

from .._core.coordinates import coordinates, line_of
from .._core.errors import FileFormatError, OptionError
from .._core.options import Options
from .cells import guarded
from .layout import ENDS, squeezed
from .rows import Fields, Rows, plain, widen
from .text import COMPRESSION, extension

FORMAT = 1
RECORD = "localspanner"  # the name under which GraphML and GeoJSON hold the options

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_XML_TYPES: Mapping[type, str] = {bool: "boolean", int: "long", float: "double"}


def check_output(path: Path) -> None:
    """Raise now what would otherwise be raised after all the work."""
    if extension(path) not in _WRITERS:
        raise OptionError(
            f"cannot tell a format from the name {path.name!r}: end it with {', '.join(_WRITERS)}"
        )
    check_writable(path)


def check_writable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise OptionError(f"cannot write {path}: it is not a plain file")
    if not path.parent.is_dir():
        raise OptionError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK):
        raise OptionError(f"cannot write {path}: its folder is read-only")


def check_coordinates(path: Path, some_vertex: Mapping[str, Any]) -> None:
    if extension(path) == ".geojson" and coordinates(some_vertex) is None:
        raise OptionError(
            "GeoJSON needs coordinates (x and y, or lon and lat), and the vertices have none: "
            "write .csv or .graphml"
        )


def write_rows(rows: Rows, path: Path, options: Options) -> None:
    record = {"format": FORMAT, "directed": rows.directed} | options.record()
    with whole_or_nothing(path) as temporary, temporary.open("wb") as raw:
        packing = COMPRESSION.get(path.suffix.lower())
        packed = packing.open(raw, "wb") if packing else nullcontext(raw)
        with packed as binary, io.TextIOWrapper(binary, "utf-8", newline="") as file:
            _WRITERS[extension(path)](rows, file, record)


@contextmanager
def whole_or_nothing(path: Path) -> Iterator[Path]:
    """A name to write to, which takes the place of `path` if the block ends well."""
    path = path.resolve()  # write through a link, and do not replace it
    temporary = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file)
        if path.exists():
            temporary.chmod(path.stat().st_mode)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _as_text(value: Any) -> str:
    return str(value).lower() if type(value) is bool else str(value)


def _write_table(rows: Rows, file: TextIO, delimiter: str) -> None:
    fields = rows.edge_fields
    taken = set(map(squeezed, fields))
    ends = next((pair for pair in ENDS if taken.isdisjoint(pair)), ("source id", "target id"))
    writer = csv.writer(file, delimiter=delimiter)
    writer.writerow([*ends, *map(guarded, fields)])
    if rows.integer_ids and set(fields.values()) <= {int, float}:
        writer.writerows(rows.edge_rows())
        return
    as_they_are = {int, float, type(None)}
    writer.writerows(
        [x if type(x) in as_they_are else guarded(_as_text(x)) for x in row]
        for row in rows.edge_rows()
    )


def _xml(value: Any) -> str:
    if type(value) is int or type(value) is float:
        return str(value)
    text = _as_text(value)
    if _NOT_XML.search(text):
        raise FileFormatError(f"XML cannot hold the control character in {text!r}: write .csv")
    return escape(text, _ESCAPES)


def _write_graphml(rows: Rows, file: TextIO, record: dict[str, Any]) -> None:
    """NetworkX's writers need the graph in memory, and this must not."""
    about = {str(name): x for name, x in rows.graph.items()}
    about[RECORD] = json.dumps(record, default=str)
    file.write('<?xml version="1.0" encoding="utf-8"?>\n')
    file.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')

    def declare(scope: str, fields: Fields, hidden: str | None = None) -> Callable[[Any], str]:
        keys = [None if name == hidden else f"{scope[0]}{i}" for i, name in enumerate(fields)]
        for key, (name, kind) in zip(keys, fields.items(), strict=True):
            if key:
                described = f'attr.name="{_xml(name)}" attr.type="{_XML_TYPES.get(kind, "string")}"'
                file.write(f'<key id="{key}" for="{scope}" {described}/>\n')
        return lambda values: "".join(
            f'<data key="{key}">{_xml(x)}</data>'
            for key, x in zip(keys, values, strict=True)
            if key and x is not None
        )

    graph_data = declare("graph", widen((name, type(x)) for name, x in about.items()))
    vertex_data = declare("node", rows.vertex_fields)
    edge_data = declare("edge", rows.edge_fields, "key" if rows.keyed else None)
    key_at = list(rows.edge_fields).index("key") if rows.keyed else None
    file.write(f'<graph edgedefault="{"directed" if rows.directed else "undirected"}">\n')
    file.write(graph_data(about.values()) + "\n")
    for v, *values in rows.vertex_rows():
        file.write(f'<node id="{_xml(v)}">{vertex_data(values)}</node>\n')
    for u, v, *values in rows.edge_rows():
        key = "" if key_at is None else f' id="{_xml(values[key_at])}"'
        file.write(f'<edge source="{_xml(u)}" target="{_xml(v)}"{key}>{edge_data(values)}</edge>\n')
    file.write("</graph>\n</graphml>\n")


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they become text."""
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return str(value) if type(value) is float and not math.isfinite(value) else value


def _write_geojson(rows: Rows, file: TextIO, record: dict[str, Any]) -> None:
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=plain).encode
    place = lru_cache(10_000)(lambda v: coordinates(rows.vertex_attributes(v)))
    fields = rows.edge_fields
    ends = next((pair for pair in ENDS if fields.keys().isdisjoint(pair)), ENDS[0])
    file.write(f'{{"type":"FeatureCollection","{RECORD}":{encode(record)},"features":[')
    separator, unplaced, projected = "\n", 0, False
    for u, v, *values in rows.edge_rows():
        data = {name: _finite(x) for name, x in zip(fields, values, strict=True) if x is not None}
        if line := line_of(data.get("geometry")):
            del data["geometry"]
        elif (tail := place(u)) and (head := place(v)):
            line = [tail, head]
        unplaced += not line
        projected |= line is not None and (abs(line[0][0]) > 180 or abs(line[0][1]) > 90)
        feature = {
            "type": "Feature",
            "geometry": line and {"type": "LineString", "coordinates": line},
            "properties": {ends[0]: _finite(u), ends[1]: _finite(v)} | data,
        }
        file.write(separator + encode(feature))
        separator = ",\n"
    file.write("\n]}\n")
    if unplaced:
        warnings.warn(f"{unplaced:,} edges have no coordinates, and so no geometry", stacklevel=2)
    if projected:
        warnings.warn("GeoJSON expects longitude and latitude, but these are not", stacklevel=2)


_WRITERS: dict[str, Callable[[Rows, TextIO, dict[str, Any]], None]] = {
    ".csv": lambda rows, file, _: _write_table(rows, file, ","),
    ".tsv": lambda rows, file, _: _write_table(rows, file, "\t"),
    ".graphml": _write_graphml,
    ".geojson": _write_geojson,
}
