"""How a Parquet file says which of its columns hold geometry. This needs no extra."""

import json
from typing import Any, NamedTuple

import pyarrow.parquet as pq

from ...text import Text

DEFAULT_CRS = "OGC:CRS84"


class Geometry(NamedTuple):
    encoding: str  # "WKB", or the name of one of GeoArrow's types
    crs: str | None
    boxes: frozenset[str] = frozenset()  # the columns that only hold its bounds


def described_geometries(text: Text, file: pq.ParquetFile) -> dict[str, Geometry]:
    """The columns that GeoParquet's metadata or Parquet's types describe, the main one first."""
    keys = file.metadata.metadata or {}
    try:
        if b"geo" not in keys:
            return _by_logical_types(file, keys)
        geo = json.loads(keys[b"geo"])
        names = [
            geo["primary_column"],
            *(x for x in geo["columns"] if x in file.schema_arrow.names),
        ]
        return {name: _by_metadata(geo["columns"][name]) for name in names}
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise text.error(f"not GeoParquet, or cut short or damaged ({error})") from None


def _by_metadata(about: dict[str, Any]) -> Geometry:
    boxes = frozenset(path[0] for path in about.get("covering", {}).get("bbox", {}).values())
    return Geometry(about["encoding"], _crs_text(about.get("crs", DEFAULT_CRS)), boxes)


def _by_logical_types(file: pq.ParquetFile, keys: dict[bytes, bytes]) -> dict[str, Geometry]:
    found = {}
    for column in map(file.schema.column, range(len(file.schema))):
        if column.logical_type.type in ("GEOMETRY", "GEOGRAPHY") and column.path == column.name:
            crs = json.loads(column.logical_type.to_json()).get("crs") or DEFAULT_CRS
            if isinstance(crs, str):
                form, _, name = crs.partition(":")
                if form == "projjson":  # which stands under that key
                    crs = keys[name.encode()].decode()
                crs = json.loads(crs) if crs.startswith("{") else crs.replace("srid:", "EPSG:")
            found[column.name] = Geometry("WKB", None if crs == "EPSG:0" else _crs_text(crs))
    return dict(sorted(found.items(), key=lambda item: item[0] != "geometry"))


def _crs_text(crs: Any) -> str | None:
    """Its code if it has one, and otherwise its PROJJSON, since WKT would lose the axes' order."""
    if not isinstance(crs, dict):
        return None if crs is None else str(crs)
    return f"{crs['id']['authority']}:{crs['id']['code']}" if "id" in crs else json.dumps(crs)
