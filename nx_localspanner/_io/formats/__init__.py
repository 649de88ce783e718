"""The table of file formats. A new format is its own module, and one entry here.

A reader is a function that makes a `FileGraph` from a `File` and a `Reading`. A writer is a module
with `write(rows, path)`, which gives true if the file lists the vertices too, and perhaps
`check(graph)`, which raises before the work. Both are imported when they are first needed.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ..files import File, extension, needing_extras
from ..reading import Reading


class Format(NamedTuple):
    reader: str  # as "module:function"
    start: str | bytes = ""  # a pattern that its first characters or bytes match
    extensions: tuple[str, ...] = ()  # which tell where no start does
    options: tuple[str, ...] = ()  # those of `read_graph` that only some formats take


class Writer(NamedTuple):
    module: str
    is_text: bool = True  # so it may be compressed
    wants_vertices: bool = False  # for their attributes


_XML = r"\s*(<\?[^>]*>\s*|<!--(?s:.*?)-->\s*)*+"
_DIMACS = (
    r"(\s*c\b.*\n)*+\s*(p +[a-z]+ +[0-9]+ +[0-9]+\s*\n"  # comments, and then the sizes
    r"|(a( +[0-9]+){2} +[-0-9.e]+\s*\n(c\b.*\n)*+){2,}+(?!.*\n))"  # or nothing but arcs
)
_GEOJSON = r'(?s)\s*\{.*("type"\s*:\s*"(Feature(Collection)?|Topology)"|"features"\s*:\s*\[)'
_DIRECTION = "network", "oneway", "oneway_codes"
_LINES = "layer", "join", "snap", "columns", "text_ids", *_DIRECTION
_TABLE = "columns", "nodes", "text_ids", "join", "snap", *_DIRECTION

#: The first whose start fits is taken, then the first whose extension does, and then "table".
FORMATS = {
    "table": Format("delimited:read", options=(*_TABLE, "header", "decimal")),
    "osm": Format(
        "osm:read", rf"{_XML}<osm(Change)?\b|(?s:.{{0,6}})OSMHeader", (".osm", ".pbf"), ("network",)
    ),
    "graphml": Format("graphml:read", r"\s*<(\?xml|!|graphml)", (".graphml",), ("text_ids",)),
    "parquet": Format("parquet:read", b"PAR1\x15", (".parquet", ".pq"), _TABLE),
    "matrix": Format(  # before the Shapefile, which takes every other zip archive
        "matrix:read",
        rb"(?s).NUMPY[\x01-\x03]|PK\x03\x04.{20,26}[\w.]+\.npy",
        (".npy", ".npz"),
        ("header", "decimal", "text_ids"),
    ),
    "shapefile": Format("other_gis:read_shapefile", rb"\0\0'\n|PK[\x03\x05]", (".shp",), _LINES),
    "gpkg": Format("geopackage:read", rb"SQLite format 3\0", (".gpkg",), _LINES),
    "geojson": Format("geojson:read", _GEOJSON, (".geojson", ".topojson"), _LINES),
    "fgb": Format("other_gis:read_flatgeobuf", b"fgb\3", (".fgb",), _LINES),
    "gdb": Format("other_gis:read_geodatabase", extensions=(".gdb",), options=_LINES),
    "mtx": Format("numbered:read_matrix_market", r"(?i)\s*%+ *matrixmarket", (".mtx",)),
    "dimacs": Format("numbered:read_dimacs", _DIMACS, (".gr",), ("nodes",)),
    "tntp": Format("tntp:read", r"(?i)(\s*~.*\n)*+\s*<NUMBER OF", (".tntp",), ("nodes",)),
    "metis": Format("numbered:read_metis", extensions=(".graph", ".metis")),
    "lgl": Format("lgl:read", extensions=(".lgl",), options=("text_ids",)),
}
#: By the extension of an output.
WRITERS = {
    ".csv": Writer("delimited"),
    ".tsv": Writer("delimited"),
    ".graphml": Writer("graphml", wants_vertices=True),
    ".parquet": Writer("parquet", is_text=False),
    ".gpkg": Writer("geopackage", is_text=False, wants_vertices=True),
    ".geojson": Writer("geojson", wants_vertices=True),
}


def format_of(file: File, reading: Reading) -> str:
    """The name of the format that a file's first bytes show, or else its extension."""
    pass

    from ..layout import matrix_shape

    start: Any
    for name, (_, pattern, *_) in FORMATS.items():
        start = file.start if isinstance(pattern, str) else file.first_bytes
        if pattern and re.match(pattern, start):
            return name
    for name, format in FORMATS.items():
        if extension(file.path) in format.extensions:
            return name
    if file.path.is_dir():
        return "parquet"
    shape = None if reading.columns else matrix_shape(file, reading.header)
    return "matrix" if shape and shape.is_evident else "table"


def reader_of(name: str, path: Path) -> Any:
    module, _, reader = FORMATS[name].reader.partition(":")
    with needing_extras(f"reading {path}"):
        return getattr(import_module(f"{__package__}.{module}"), reader)


def writer_of(path: Path) -> Any:
    with needing_extras(f"writing {path}"):
        return import_module(f"{__package__}.{WRITERS[extension(path)].module}")
