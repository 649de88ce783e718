"""GraphML. Both ways stream, which NetworkX's reader and writers do not.

NetworkX decodes each element's data, yEd's included.
"""

import json
import re
from array import array
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError
from xml.sax.saxutils import escape

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from networkx.readwrite.graphml import GraphMLReader

from ..._core.arrays import repeated
from ..._core.direction import Origin
from ..._core.errors import FileFormatError
from ..._core.ids import INTEGER, Vertex
from ..._graph.column import AttributeDict, as_columns, column_of
from ..._graph.inference import field_type
from ..._graph.source import About, Batch, Hidden
from .. import table as tables
from ..cells import exact
from ..files import File, shown, text_file
from ..metadata import RECORD
from ..reading import Reading
from ..rows import Fields, KeptRows, plain, plain_column
from ..table import FileGraph

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
#: On a key that had to be declared as a string: the type that its values really have.
REAL_TYPE = "localspanner.type"
DEEPEST = 100
DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+][0-9]+)?")
TRUTH = {"true": True, "1": True, "false": False, "0": False}
OURS = f"{{{NAMESPACE}}}"
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_TYPES: Mapping[type, str] = {bool: "boolean", int: "long", float: "double"}


def _float(text: str) -> float:
    """A float, which graph-tool writes in hexadecimal."""
    return float.fromhex(text) if "x" in text.lower() else exact(text)


TYPES: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(["int", "long", "integer", "short", "byte"], int),
    **dict.fromkeys(["float", "double", "long double"], _float),
    **dict.fromkeys(["boolean", "bool"], lambda text: TRUTH[text.strip().lower()]),
}


class Keys(dict[str, dict[str, object]]):
    def __missing__(self, key: str) -> dict[str, object]:
        """A key of text, for those that APOC uses and does not declare."""
        return {"name": key, "type": str}


def read(file: File, reading: Reading) -> FileGraph:
    graph = GraphML(file, reading)
    return FileGraph(graph.batches, About(graph.directed, graph.attributes), graph.counts["edge"])


class GraphML:
    """A first pass, made here, checks the file and finds what holds for all of it."""

    def __init__(self, file: File, reading: Reading) -> None:
        self._file, self._keys, self._decoder = file, Keys(), GraphMLReader()
        self._defaults: dict[str, AttributeDict] = {"node": {}, "edge": {}}
        self.attributes: AttributeDict = {}
        self.counts = Counter[str]()
        #: The type that an attribute's texts spell.
        self._texts: dict[tuple[str, Hashable], type] = {}
        self._as_id: type = str if reading.text_ids else int
        hashes, stated, has_keys = array("q"), set(), False
        for name, element in self._elements():
            self.counts[name] += 1
            if name == "key":
                self._declare(element)
            elif name == "graph":
                self._is_directed_by_default = element.get("edgedefault") == "directed"
                self.attributes = self._data(element, name)
            else:
                if not all(map(INTEGER.fullmatch, self._ids(name, element))):
                    self._as_id = str
                if "id" in element.attrib:
                    hashes.append(self._identity(name, element))
                if name == "edge":
                    stated.add(TRUTH.get(element.get("directed", "").lower()))
                    has_keys = has_keys or "id" in element.attrib
                if reading.typed_text:
                    self._see_texts(name, self._data(element, name))
        if self.counts["graph"] != 1:
            raise file.error("expected <graphml> with just one <graph>, and none nested")
        self._repeated = set(repeated(np.asarray(hashes)).tolist())
        self.directed = self._is_directed_by_default or True in stated
        self._has_keys = has_keys and all(key["name"] != "key" for key in self._keys.values())
        has_two_way_edges = False in stated or (None in stated and not self._is_directed_by_default)
        self._splits = self.directed and reading.directed is not False and has_two_way_edges

    def batches(self) -> Iterator[Batch]:
        seen: dict[Hashable, AttributeDict] = {}
        elements = (x for x in self._elements() if x[0] in ("node", "edge"))
        while some := list(islice(elements, tables.BATCH)):
            for kind in "node", "edge":
                rows = [
                    row for name, x in some if name == kind for row in self._rows(name, x, seen)
                ]
                columns = as_columns([data for _, data in rows])
                for field, column in columns.items():
                    if (convert := self._texts.get((kind, field), str)) is not str:
                        columns[field] = column_of(
                            [None if x is None else convert(x) for x in column]
                        )
                if rows:
                    yield Batch(map(list, zip(*(ids for ids, _ in rows), strict=True)), columns)

    def _rows(
        self, name: str, element: Element, seen: dict[Hashable, AttributeDict]
    ) -> Iterator[tuple[tuple[Vertex, ...], AttributeDict]]:
        """The ids and the attributes of a vertex or an edge. Among arcs, a two-way edge is two."""
        ids, data = tuple(map(self._as_id, self._ids(name, element))), self._data(element, name)
        key = element.get("id")
        if key and self._identity(name, element) in self._repeated:
            ends = ids if self.directed else frozenset(ids)
            if name == "node" and (name, key, ends) in seen:
                if seen[name, key, ends] != data:
                    raise self._file.error(f"the vertex {shown(key)} has two sets of values")
                return
            while (name, key, ends) in seen:  # each edge of a pair needs a key of its own
                key = f"{key}'"
            seen[name, key, ends] = data
        if name == "edge" and self._has_keys:
            data[Hidden.EDGE_KEY] = (
                int(key) if key and re.fullmatch(r"-?\d{1,99}", key) else key or None
            )
        if name == "node" or not self._splits:
            yield ids, data
            return
        yield ids, data | {Hidden.ORIGIN: int(Origin.AS_WRITTEN)}
        is_directed = TRUTH.get(element.get("directed", "").lower(), self._is_directed_by_default)
        if not is_directed and ids[0] != ids[1]:
            hidden = {Hidden.EDGE_KEY: None} if self._has_keys else {}
            yield ids[::-1], data | hidden | {Hidden.ORIGIN: int(Origin.WAY_BACK)}

    def _ids(self, name: str, element: Element) -> list[str]:
        try:
            return [element.attrib[x] for x in (["id"] if name == "node" else ["source", "target"])]
        except KeyError as error:
            raise self._file.error(
                f"<{name}> number {self.counts[name]} has no {error.args[0]}"
            ) from None

    def _identity(self, name: str, element: Element) -> int:
        return hash((element.get("id"), *sorted(self._ids(name, element))))

    def _see_texts(self, name: str, data: AttributeDict) -> None:
        for field, value in data.items():
            kind = self._texts.get((name, field), int)
            if kind is int and not (type(value) is str and INTEGER.fullmatch(value)):
                kind = float
            if kind is float and not (type(value) is str and DECIMAL.fullmatch(value)):
                kind = str
            self._texts[name, field] = kind

    def _declare(self, key: Element) -> None:
        name = key.get("yfiles.type") or key.get("attr.name") or key.get("id", "")
        convert = TYPES.get(key.get(REAL_TYPE) or key.get("attr.type", ""), str)
        self._keys[key.get("id", "")] = {"name": name, "type": convert}
        if (default := key.find(OURS + "default")) is not None and default.text is not None:
            for scope in {"node", "edge"} if key.get("for", "all") == "all" else {key.get("for")}:
                with self._decoding():
                    self._defaults.get(str(scope), {})[name] = convert(default.text)

    def _data(self, element: Element, scope: str) -> AttributeDict:
        with self._decoding():
            found: AttributeDict = self._decoder.decode_data_elements(self._keys, element)  # type: ignore[no-untyped-call]
        return self._defaults.get(scope, {}) | found

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, KeyError, OverflowError) as error:
            raise self._file.error(f"a value is not of its key's type ({error})") from None

    def _elements(self) -> Iterator[tuple[str, Element]]:
        """Each key, vertex and edge as it ends, and then the graph. Only one is held at a time."""
        path: list[Element] = []
        try:
            with self._file.text() as text:
                for event, element in iterparse(text, ("start", "end")):
                    if event == "start":
                        element.tag = element.tag if "}" in element.tag else OURS + element.tag
                        path.append(element)
                        if len(path) > DEEPEST:
                            raise self._file.error(
                                f"elements are nested beyond the limit of {DEEPEST}"
                            )
                        continue
                    name, above = path.pop().tag.removeprefix(OURS), [x.tag for x in path[-2:]]
                    if name == "hyperedge":
                        raise self._file.error(
                            "the graph has hyperedges, and a spanner needs plain edges"
                        )
                    if name in ("key", "graph", "node", "edge") and OURS + "data" not in above:
                        if name in ("node", "edge") and above[-1:] != [OURS + "graph"]:
                            raise self._file.error(f"a <{name}> is outside the <graph>")
                        yield name, element
                        if path:
                            path[-1].remove(element)
        except DefusedXmlException:
            raise self._file.error("the file defines XML entities, which are refused") from None
        except ParseError as error:
            raise self._file.error(f"the XML is damaged or cut short ({error})") from None


def write(rows: KeptRows, path: Path) -> bool:
    rows.check_ids_as_text()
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
        for some in (arcs := rows.as_arcs()).table_rows():
            keys, edges = (
                arcs.cells(Hidden.EDGE_KEY, some),
                _rows(arcs.batch(some, rows.edge_fields)),
            )
            for key, (u, v, *values) in zip(keys, edges, strict=True):
                named = "" if key is None else f' id="{_xml(key)}"'
                ends = f'source="{_xml(u)}" target="{_xml(v)}"'
                file.write(f"<edge {ends}{named}>{edge_data(values)}</edge>\n")
        file.write("</graph>\n</graphml>\n")
    return True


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
