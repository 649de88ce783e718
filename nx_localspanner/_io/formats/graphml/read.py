"""Reading GraphML, an element at a time. NetworkX decodes each one's data, yEd's included."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeAlias
from xml.etree.ElementTree import Element, TreeBuilder

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, XMLParser
from networkx.readwrite.graphml import GraphMLReader

from ...._core.direction import Origin
from ...._graph.column import Record, as_columns, column_of
from ...._graph.source import Batch, Hidden
from ...reading import BATCH, FileReader, Reading
from ...table.cells import INTEGER, exact
from ...text import Text, shown
from . import NAMESPACE, REAL_TYPE, as_key

DEEPEST = 100
DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+][0-9]+)?")
TRUTH = {"true": True, "1": True, "false": False, "0": False}
OURS = f"{{{NAMESPACE}}}"
#: The ids of a vertex or an edge, and its attributes.
Row: TypeAlias = tuple[tuple[object, ...], Record]


def _float(text: str) -> float:
    """A float, which graph-tool writes in hexadecimal."""
    return float.fromhex(text) if "x" in text.lower() else exact(text)


TYPES: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(["int", "long", "integer", "short", "byte"], int),
    **dict.fromkeys(["float", "double", "long double"], _float),
    **dict.fromkeys(["boolean", "bool"], lambda text: TRUTH[text.strip().lower()]),
}


class Elements:
    """A parser's target. It hands over each key, vertex, edge and datum of the graph as it ends."""

    def __init__(self, text: Text) -> None:
        self.ready: list[Element] = []
        self._text, self._builder = text, TreeBuilder()
        self._open: list[Element] = []
        self._counts: Counter[str] = Counter()
        self.data = self._builder.data

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        is_ours = tag in (name, OURS + name) or name == "graphml"
        self._counts[name] += is_ours
        if is_ours and not self._is_in_data():
            self._check(name, attributes)
        elif not self._open:
            raise self._not_one_graph()
        self._open.append(self._builder.start(OURS + name if is_ours else tag, attributes))
        if len(self._open) > DEEPEST:
            raise self._text.error(f"elements are nested beyond the limit of {DEEPEST}")

    def end(self, tag: str) -> None:
        element = self._open.pop()
        self._builder.end(element.tag)
        if self._open and self._open[-1].tag in (OURS + "graphml", OURS + "graph"):
            self._open[-1].remove(element)
            if len(self._open) == 2 or element.tag != OURS + "data":
                self.ready.append(element)

    def close(self) -> None:
        if not self._counts["graph"]:
            raise self._not_one_graph()

    def _is_in_data(self) -> bool:
        return len(self._open) > 2 and any(x.tag == OURS + "data" for x in self._open)

    def _check(self, name: str, attributes: Mapping[str, str]) -> None:
        if (name == "graphml") == bool(self._open) or self._counts["graph"] > 1:
            raise self._not_one_graph()
        if name == "hyperedge":
            raise self._text.error("the graph has hyperedges, and a spanner needs plain edges")
        if name in ("node", "edge") and self._open[-1].tag != OURS + "graph":
            raise self._text.error(f"<{name}> number {self._counts[name]} is outside the <graph>")
        for needed in {"node": ["id"], "edge": ["source", "target"]}.get(name, []):
            if needed not in attributes:
                raise self._text.error(f"<{name}> number {self._counts[name]} has no {needed}")

    def _not_one_graph(self) -> Exception:
        return self._text.error("expected <graphml> with just one <graph>, and none nested")


class Keys(dict[str, dict[str, object]]):
    def __missing__(self, key: str) -> dict[str, object]:
        """A key of text, for those that APOC uses and does not declare."""
        return {"name": key, "type": str}


class GraphML(FileReader):
    """Reads GraphML. A first pass, made here, checks it and finds what holds for all of it."""

    def __init__(self, text: Text, reading: Reading) -> None:
        self._text, self._keys, self._decoder = text, Keys(), GraphMLReader()
        self._defaults: dict[str, Record] = {"node": {}, "edge": {}, "graph": {}}
        self._graph: Record = {}
        #: The type that an attribute's texts spell.
        self._texts: dict[tuple[str, Hashable], type] = {}
        ids_are_integers, stated, has_keys = not reading.text_ids, set(), False
        hashes: dict[str, array[int]] = {"node": array("q"), "edge": array("q")}
        self.edge_count = 0
        for name, element in self._elements():
            if name == "key":
                self._declare(element)
            elif name == "graph":
                self._is_directed_by_default = element.get("edgedefault") == "directed"
            elif name == "data":
                holder = Element("holder")  # NetworkX decodes the data within an element
                holder.append(element)
                self._graph |= self._data(holder, "graph")
            elif name in hashes:
                ids = _ids(element)
                ids_are_integers = ids_are_integers and all(map(INTEGER.fullmatch, ids))
                if "id" in element.attrib:
                    hashes[name].append(_identity(element))
                if name == "edge":
                    stated.add(TRUTH.get(element.get("directed", "").lower()))
                    has_keys = has_keys or "id" in element.attrib
                    self.edge_count += 1
                if reading.typed_text:
                    self._see_texts(name, self._data(element, name))
        self._repeated = {x for own in hashes.values() for x in _repeats(own)}
        self._as_id = int if ids_are_integers else str
        self.directed = self._is_directed_by_default or True in stated
        self._has_keys = has_keys and all(key["name"] != "key" for key in self._keys.values())
        has_two_way_edges = False in stated or (None in stated and not self._is_directed_by_default)
        is_directed = self.directed and reading.directed is not False
        self._splits_two_way_edges = is_directed and has_two_way_edges

    @property
    def graph(self) -> Record:
        return self._graph

    def batches(self) -> Iterator[Batch]:
        rows: dict[str, list[Row]] = {"node": [], "edge": []}
        seen: dict[Hashable, Record] = {}
        for name, element in self._elements():
            if name not in rows:
                continue
            ids, data = tuple(map(self._as_id, _ids(element))), self._data(element, name)
            key = element.get("id") or None
            if key is not None and _identity(element) in self._repeated:
                identity = name, key, ids if self.directed else frozenset(ids)
                if identity in seen and name == "node":
                    if seen[identity] != data:
                        raise self._text.error(f"the vertex {shown(key)} has two sets of values")
                    continue
                while identity in seen:  # each edge of a pair needs a key of its own
                    key = f"{key}'"
                    identity = name, key, identity[2]
                seen[identity] = data
            if name == "edge" and self._has_keys:
                data[Hidden.EDGE_KEY] = key and as_key(key)
            if name == "edge" and self._splits_two_way_edges:
                data[Hidden.ORIGIN] = int(Origin.AS_WRITTEN)
            rows[name].append((ids, data))
            if name == "edge" and self._leads_back(element):
                hidden = {Hidden.EDGE_KEY: None} if self._has_keys else {}
                origin = {Hidden.ORIGIN: int(Origin.WAY_BACK)}
                rows[name].append((ids[::-1], data | hidden | origin))
            if len(rows[name]) >= BATCH:
                yield self._batch(name, rows)
        yield from (self._batch(name, rows) for name in rows if rows[name])

    def _leads_back(self, edge: Element) -> bool:
        is_directed = TRUTH.get(edge.get("directed", "").lower(), self._is_directed_by_default)
        return self._splits_two_way_edges and not is_directed and len({*_ids(edge)}) == 2

    def _batch(self, name: str, waiting: dict[str, list[Row]]) -> Batch:
        rows, waiting[name] = waiting[name], []
        columns = as_columns([data for _, data in rows])
        for field, column in columns.items():
            if (convert := self._texts.get((name, field), str)) is not str:
                columns[field] = column_of([None if x is None else convert(x) for x in column])
        return Batch(tuple(map(list, zip(*(ids for ids, _ in rows), strict=True))), columns)

    def _see_texts(self, name: str, data: Record) -> None:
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

    def _data(self, element: Element, scope: str) -> Record:
        with self._decoding():
            found: Record = self._decoder.decode_data_elements(self._keys, element)  # type: ignore[no-untyped-call]
        return self._defaults[scope] | found if scope != "graph" else found

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, KeyError, OverflowError) as error:
            raise self._text.error(f"a value is not of its key's type ({error})") from None

    def _elements(self) -> Iterator[tuple[str, Element]]:
        target = Elements(self._text)
        parser = XMLParser(target=target)
        try:
            for i, (_, chunk) in enumerate(self._text.chunks(end=">")):
                # The declaration names an encoding that the text no longer has.
                parser.feed(chunk if i else re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", chunk))
                yield from ((x.tag.removeprefix(OURS), x) for x in target.ready)
                target.ready.clear()
            parser.close()
            yield from ((x.tag.removeprefix(OURS), x) for x in target.ready)
        except DefusedXmlException:
            raise self._text.error("the file defines XML entities, which are refused") from None
        except ParseError as error:
            raise self._text.error(f"the XML is damaged or cut short ({error})") from None


def _ids(element: Element) -> list[str]:
    names = ["id"] if element.tag == OURS + "node" else ["source", "target"]
    return [element.attrib[name] for name in names]


def _identity(element: Element) -> int:
    return hash((element.get("id"), *sorted(_ids(element))))


def _repeats(hashes: "array[int]") -> list[int]:
    ascending = np.sort(np.asarray(hashes, np.int64))
    found: list[int] = ascending[1:][ascending[1:] == ascending[:-1]].tolist()
    return found
