"""Files that we do not read: what each is, and the shortest way to one that we do."""

import re

_GIS = "convert it with ogr2ogr roads.gpkg FILE"
_SHEET = "save the sheet as CSV, or run pandas.read_excel(FILE).to_csv('roads.csv', index=False)"


def _through(function: str) -> str:
    return f"run networkx.write_graphml(networkx.{function}(FILE), 'roads.graphml')"


#: A pattern for the file's first bytes, its kind, and the advice. The first that fits is taken.
KINDS = [
    (rb"(?s)SQLite format 3\0(?!.{52}GP)", "an SQLite database, and no GeoPackage", _GIS),
    (rb"(?s)PK\x03\x04.*(\[Content_Types]|xl/|opendocument)", "an Excel or Calc workbook", _SHEET),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", _SHEET),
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
    (rb'(?s)\s*\{\s*".*"geometryType"\s*:\s*"esriGeometry', "Esri's JSON", _GIS),
    (rb'\s*\x1e?\{\s*"type"\s*:\s*"Feature".*}\s*\n\x1e?\{', "a sequence of GeoJSON texts", _GIS),
    (rb"(?s)\s*(<\?xml[^>]*>\s*)?<(kml|gpx)\b", "KML or GPX", _GIS),
    (
        rb'(?s)\s*\{.*"elements"\s*:\s*\[(\s*\{\s*"type"\s*:\s*"(node|way|relation)"|\s*])',
        "Overpass's JSON",
        "ask for XML, with [out:xml] in place of [out:json], and end the query with out geom",
    ),
    (
        rb'(?s)(?!\s*\{.*"(Feature(Collection)?|features|Topology)")\s*(\[\s*)?\{\s*"',
        "JSON other than GeoJSON",
        "load it with networkx.node_link_graph, or save it as CSV",
    ),
    (rb"(?s)\s*(<\?xml[^>]*>\s*)?<gexf", "GEXF", _through("read_gexf")),
    (rb"(?s)\s*(Creator[^\n]*\s+)?graph\s+\[", "GML", _through("read_gml")),
    (rb"(?i)\s*\*(network|vertices)\s", "a Pajek file", _through("read_pajek")),
]
_BY_EXTENSION = {
    **dict.fromkeys([".dbf", ".shx"], ("part of a Shapefile", "name its .shp")),
    **dict.fromkeys([".xlsx", ".xlsm", ".ods"], ("an Excel or Calc workbook", _SHEET)),
}


def foreign_kind(start: bytes, extension: str) -> str | None:
    """What to say of a file that begins so, if it is of a kind that we do not read."""
    start = start[:4096].removeprefix(b"\xef\xbb\xbf")
    found = next((rest for pattern, *rest in KINDS if re.match(pattern, start)), None)
    if extension in _BY_EXTENSION and (found or b"\0" in start or start.startswith(b"PK\3\4")):
        found = list(_BY_EXTENSION[extension])
    return f"this is {found[0]}: {found[1]}" if found else None
