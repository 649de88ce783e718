"""Writing GraphML."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from xml.sax.saxutils import escape

from ...._core.errors import FileFormatError
from ...._graph.inference import field_type
from ...._graph.source import Batch, Hidden
from ... import losses
from ...metadata import RECORD
from ...rows import Fields, KeptRows, plain, plain_column
from ...write import text_file
from . import NAMESPACE, REAL_TYPE

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
#: The attributes of edges in which OSMnx keeps lists, or shapes.
OSMNX_READS = (
    *("osmid", "highway", "name", "ref", "oneway", "reversed", "lanes", "maxspeed", "width"),
    *("est_width", "access", "service", "bridge", "tunnel", "junction", "area", "landuse"),
    "geometry",
)
_TYPES: Mapping[type, str] = {bool: "boolean", int: "long", float: "double"}


def write(rows: KeptRows, path: Path) -> list[str]:
    """Write the file, and give what it cannot hold."""
    losses.check_ids_as_text(rows)
    attributes = rows.graph.about.attributes
    about = {str(name): x for name, x in attributes.items() if not _is_networkx_s(name, x)}
    about[RECORD] = json.dumps(rows.record, default=str)
    # OSMnx fails on any value of a vertex or an edge that is not declared as a string.
    is_for_osmnx = rows.directed and "crs" in about
    with text_file(path) as file:
        file.write(f'<?xml version="1.0" encoding="utf-8"?>\n<graphml xmlns="{NAMESPACE}">\n')

        def declare(scope: str, fields: Fields, as_text: bool) -> Callable[[Iterable[object]], str]:
            for i, (name, kind) in enumerate(fields.items()):
                real = _TYPES.get(kind, "string")
                typed = (
                    f'"string" {REAL_TYPE}="{real}"' if as_text and kind in _TYPES else f'"{real}"'
                )
                described = f'attr.name="{_xml(str(name))}" attr.type={typed}'
                file.write(f'<key id="{scope[0]}{i}" for="{scope}" {described}/>\n')
            lower = [kind is bool and not as_text for kind in fields.values()]
            return lambda values: "".join(
                f'<data key="{scope[0]}{i}">{_xml(x).lower() if lower[i] else _xml(x)}</data>'
                for i, x in enumerate(values)
                if x is not None
            )

        graph_data = declare("graph", {k: field_type({type(x)}) for k, x in about.items()}, False)
        vertex_data = declare("node", rows.vertex_fields, is_for_osmnx)
        edge_data = declare("edge", rows.edge_fields, is_for_osmnx)
        file.write(f'<graph edgedefault="{"directed" if rows.directed else "undirected"}">\n')
        file.write(graph_data(map(plain, about.values())) + "\n")
        for batch in rows.vertices():
            for v, *values in _rows(batch):
                file.write(f'<node id="{_xml(v)}">{vertex_data(values)}</node>\n')
        for kept in rows.kept():
            keys = [None] * len(kept)
            if rows.has_keys:
                keys = rows.graph.edge_data.column(Hidden.EDGE_KEY, kept).tolist()
            edges = _rows(rows.edges(kept, rows.edge_fields))
            for key, (u, v, *values) in zip(keys, edges, strict=True):
                named = "" if key is None else f' id="{_xml(key)}"'
                ends = f'source="{_xml(u)}" target="{_xml(v)}"'
                file.write(f"<edge {ends}{named}>{edge_data(values)}</edge>\n")
        file.write("</graph>\n</graphml>\n")
    return []


def _is_networkx_s(name: object, value: object) -> bool:
    """Whether it is one of the two attributes that NetworkX's reader adds to every graph."""
    return name in ("node_default", "edge_default") and isinstance(value, dict)


def _rows(batch: Batch) -> Iterable[tuple[object, ...]]:
    return zip(*batch.ids, *map(plain_column, batch.columns.values()), strict=True)


def _xml(value: object) -> str:
    if type(value) is int or type(value) is float:
        return str(value)
    if _NOT_XML.search(text := str(value)):
        raise FileFormatError(f"XML cannot hold the control character in {text!r}: write .parquet")
    return escape(text, _ESCAPES)
