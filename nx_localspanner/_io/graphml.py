"""GraphML, through NetworkX's reader, after a pass that refuses what it would misread."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, XMLParser

from .cells import INTEGER
from .source import Batch, Reading, Source
from .text import Text

DEEPEST = 100
DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+][0-9]+)?")
NAMESPACE = "http://graphml.graphdrawing.org/xmlns"


class Census:
    """A parser's target that only counts."""

    def __init__(self, text: Text) -> None:
        self.tags: Counter[str] = Counter()
        self.root = ""
        self.has_edge_ids = False
        self._text, self._depth = text, 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self.root = self.root or tag
        name = tag.rpartition("}")[2]
        self.tags[name] += 1
        self.has_edge_ids |= name == "edge" and "id" in attributes
        for needed in {"node": ["id"], "edge": ["source", "target"]}.get(name, []):
            if needed not in attributes:
                raise self._text.error(f"<{name}> number {self.tags[name]} has no {needed}")
        self._depth += 1
        if self._depth > DEEPEST:
            raise self._text.error(f"elements are nested beyond the limit of {DEEPEST}")

    def end(self, tag: str) -> None:
        self._depth -= 1

    def close(self) -> None:
        if self.root.rpartition("}")[2] != "graphml" or self.tags["graph"] != 1:
            raise self._text.error("expected <graphml> with just one <graph>, and none nested")


class GraphML(Source):
    def __init__(self, text: Text, reading: Reading) -> None:
        census = Census(text)
        document = _checked(text, census)
        if census.root == "graphml":
            document = document.replace("<graphml", f'<graphml xmlns="{NAMESPACE}"', 1)
        try:
            with warnings.catch_warnings(action="ignore"):  # a key without a type is text
                G: Any = nx.parse_graphml(document, force_multigraph=True)
        except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise text.error(f"a value or a key is not valid GraphML ({error})") from None
        if G.number_of_edges() != census.tags["edge"]:
            raise text.error("two edges between the same vertices have the same id")
        self._graph = G
        self.directed, self.keyed = G.is_directed(), census.has_edge_ids
        self._defaults = G.graph.pop("node_default", {}), G.graph.pop("edge_default", {})
        self._typed_text = reading.typed_text
        self._as_id = str if reading.text_ids or not all(map(INTEGER.fullmatch, G)) else int

    @property
    def graph(self) -> dict[str, Any]:
        return dict(self._graph.graph)

    def vertex_batches(self) -> Iterator[Batch]:
        G = self._graph
        columns = self._columns([data for _, data in G.nodes(data=True)], self._defaults[0])
        yield Batch((list(map(self._as_id, G)),), columns)

    def edge_batches(self) -> Iterator[Batch]:
        edges = list(self._graph.edges(keys=True, data=True))
        columns = self._columns([edge[3] for edge in edges], self._defaults[1])
        self.keyed = self.keyed and "key" not in columns
        if self.keyed:
            columns["key"] = [edge[2] for edge in edges]
        yield Batch(tuple([self._as_id(edge[end]) for edge in edges] for end in (0, 1)), columns)

    def _columns(self, rows: list[dict[str, Any]], defaults: dict[str, Any]) -> dict[str, Any]:
        names = dict.fromkeys(name for row in (defaults, *rows) for name in row)
        columns = {name: [row.get(name, defaults.get(name)) for row in rows] for name in names}
        return {name: _typed(x) for name, x in columns.items()} if self._typed_text else columns


def _checked(text: Text, census: Census) -> str:
    """The document, once it is known to be whole and to define no entities."""
    parser = XMLParser(target=census)
    pieces: list[str] = []
    try:
        for _, chunk in text.chunks(end=">"):
            if not pieces:  # the declaration names an encoding that the text no longer has
                chunk = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", chunk)
            parser.feed(chunk)
            pieces.append(chunk)
        parser.close()
    except DefusedXmlException:
        raise text.error("the file defines XML entities, which are refused") from None
    except ParseError as error:
        raise text.error(f"the XML is damaged or cut short ({error})") from None
    return "".join(pieces)


def _typed(column: list[Any]) -> list[Any]:
    texts = [value for value in column if value is not None]
    if all(type(text) is str for text in texts):
        for pattern, convert in (INTEGER, int), (DECIMAL, float):
            if all(map(pattern.fullmatch, texts)):
                return [None if text is None else convert(text) for text in column]
    return column
