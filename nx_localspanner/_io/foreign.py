"""Files that we do not read: what each is, and the shortest way to one that we do."""

import re

_GIS = (
    "export its lines with the ids of their ends, as in ogr2ogr -f CSV roads.csv FILE "
    "-lco GEOMETRY=AS_WKT; lines without such ids need momepy.gdf_to_nx first"
)
_SHEET = "save the sheet as CSV, or run pandas.read_excel(FILE).to_csv('roads.csv', index=False)"


def _through(function: str) -> str:
    return f"run networkx.write_graphml(networkx.{function}(FILE), 'roads.graphml')"


#: A pattern for the file's first bytes, its kind, and the advice. The first that fits is taken.
KINDS = [
    (rb"(?s)SQLite format 3\0.{52}GP", "a GeoPackage", _GIS),
    (rb"SQLite format 3\0", "an SQLite database or a GeoPackage", _GIS),
    (rb"\0\0\x27\x0a", "a Shapefile", _GIS),
    (rb"fgb\x03", "a FlatGeobuf file", _GIS),
    (rb"(?s)PK\x03\x04.*(\[Content_Types]|xl/|opendocument)", "an Excel or Calc workbook", _SHEET),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", _SHEET),
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive", "unzip it, and name the file within"),
    (
        rb"(?s).{257}ustar(\x0000|  \0)",
        "a tar archive",
        "unpack it with tar -xf, and name the file",
    ),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", "unpack it, and name the file within"),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", "unpack it with unzstd"),
    (rb"\xff\xe0\x04o5", "an o5m extract", "run osmium cat FILE -o roads.osm.pbf"),
    (rb"\x80[\x02-\x05]", "a pickle", "load it yourself if you trust it, and pass the graph"),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, and not the data",
        "run git lfs pull, or download the raw file",
    ),
    (
        rb"(?is)\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body)\b",
        "an HTML page, and not the data",
        "download the raw file",
    ),
    (
        rb'(?s)\s*\{\s*".*"(FeatureCollection|Feature|Topology)"',
        "GeoJSON, which is only written",
        _GIS,
    ),
    (
        rb'(?s)\s*\{.*"elements"\s*:\s*\[(\s*\{\s*"type"\s*:\s*"(node|way|relation)"|\s*])',
        "Overpass's JSON",
        "ask for XML, with [out:xml] in place of [out:json], and end the query with out geom",
    ),
    (rb'\s*(\[\s*)?\{\s*"', "JSON", "load it with networkx.node_link_graph, or save it as CSV"),
    (rb"(?s)\s*(<\?xml[^>]*>\s*)?<gexf", "GEXF", _through("read_gexf")),
    (rb"(?s)\s*(Creator[^\n]*\s+)?graph\s+\[", "GML", _through("read_gml")),
    (rb"(?i)\s*\*(network|vertices)\s", "a Pajek file", _through("read_pajek")),
]
_BY_EXTENSION = {
    **dict.fromkeys([".dbf", ".shx", ".shp"], ("part of a Shapefile", _GIS)),
    **dict.fromkeys([".xlsx", ".xlsm", ".ods"], ("an Excel or Calc workbook", _SHEET)),
}


def foreign_kind(start: bytes, extension: str) -> str | None:
    """What to say of a file that begins so, if it is of a kind that we do not read."""
    start = start[:4096].removeprefix(b"\xef\xbb\xbf")
    found = next((rest for pattern, *rest in KINDS if re.match(pattern, start)), None)
    if extension in _BY_EXTENSION and (found or b"\0" in start):
        found = list(_BY_EXTENSION[extension])
    return f"this is {found[0]}: {found[1]}" if found else None
