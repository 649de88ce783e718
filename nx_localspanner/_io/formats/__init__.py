"""The table of file formats. A new format is its own module, and one entry here.

A reader is a class or a function that makes a `FileReader` from a `Text` and a `Reading`. A writer
is a module with `write(rows, path)`, which gives what the file cannot hold, and perhaps
`check(graph)`, which raises before the work if the graph could not be written. Both are imported
when they are first needed.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ..extras import needing_extras
from ..matrix_shape import matrix_shape
from ..reading import Reading
from ..text import Text, extension


class Format(NamedTuple):
    reader: str  # as "module:name"
    start: str | None = None  # a pattern that shows a file to be of this format
    extensions: tuple[str, ...] = ()  # which tell where no start does
    options: tuple[str, ...] = ()  # those of `read_graph` that only some formats take
    writer: str | None = None  # a module
    written_as: tuple[str, ...] = ()  # the extensions that pick the writer
    writes_vertices: bool = False  # so the writer needs their attributes
    is_binary: bool = False  # so .gz, .bz2 and .xz cannot follow what is written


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
    "table": Format(
        "delimited.read:open_table",
        options=(*_TABLE, "header", "decimal"),
        writer="delimited.write",
        written_as=(".csv", ".tsv"),
    ),
    "osm": Format(
        "osm.read:Osm",
        rf"{_XML}<osm(Change)?\b|(?s:.{{6}})OSMHeader",
        (".osm", ".pbf"),
        ("network",),
    ),
    "graphml": Format(
        "graphml.read:GraphML",
        r"\s*<(\?xml|!|graphml)",
        (".graphml",),
        ("text_ids",),
        writer="graphml.write",
        written_as=(".graphml",),
        writes_vertices=True,
    ),
    "parquet": Format(
        "parquet.choose:open_parquet",
        r"PAR1\x15",
        (".parquet", ".pq"),
        _TABLE,
        writer="parquet.choose",
        written_as=(".parquet",),
        is_binary=True,
    ),
    "matrix": Format(  # before the Shapefile, which takes every other zip archive
        "matrix:open_matrix",
        r"(?s).NUMPY[\x01-\x03]|PK\x03\x04.{20,26}[\w.]+\.npy",
        (".npy", ".npz"),
        ("header", "decimal", "text_ids"),
    ),
    "shapefile": Format("shapefile:open_shapefile", r"\0\0'\n|PK[\x03\x05]", (".shp",), _LINES),
    "gpkg": Format(
        "geopackage:open_geopackage",
        r"SQLite format 3\0",
        (".gpkg",),
        _LINES,
        writer="geopackage",
        written_as=(".gpkg",),
        writes_vertices=True,
        is_binary=True,
    ),
    "geojson": Format(
        "geojson.read:open_geojson",
        _GEOJSON,
        (".geojson", ".topojson"),
        _LINES,
        writer="geojson.write",
        written_as=(".geojson",),
        writes_vertices=True,
    ),
    "fgb": Format("flatgeobuf:open_flatgeobuf", r"fgb\x03", (".fgb",), _LINES),
    "gdb": Format("geodatabase:open_geodatabase", extensions=(".gdb",), options=_LINES),
    "mtx": Format("mtx:MatrixMarket", r"(?i)\s*%+ *matrixmarket", (".mtx",)),
    "dimacs": Format("dimacs:Dimacs", _DIMACS, (".gr",), ("nodes",)),
    "tntp": Format("tntp:Tntp", r"(?i)(\s*~.*\n)*+\s*<NUMBER OF", (".tntp",), ("nodes",)),
    "metis": Format("metis:Metis", extensions=(".graph", ".metis")),
    "lgl": Format("lgl:Lgl", extensions=(".lgl",), options=("text_ids",)),
}

#: The format that each extension of an output stands for.
WRITERS = {suffix: format for format in FORMATS.values() for suffix in format.written_as}


def format_of(text: Text, reading: Reading) -> str:
    """The name of the format that a file's first bytes show, or else its extension."""
    start, suffix = text.start(), extension(text.path)
    for name, format in FORMATS.items():
        if format.start and re.match(format.start, start):
            return name
    for name, format in FORMATS.items():
        if suffix in format.extensions:
            return name
    shape = None if reading.columns else matrix_shape(text, reading.header)
    return "matrix" if shape and shape.is_evident else "table"


def reader_of(name: str, path: Path) -> Any:
    module, _, reader = FORMATS[name].reader.partition(":")
    with needing_extras(f"reading {path}"):
        return getattr(import_module(f"{__package__}.{module}"), reader)


def writer_of(path: Path) -> Any:
    with needing_extras(f"writing {path}"):
        return import_module(f"{__package__}.{WRITERS[extension(path)].writer}")
