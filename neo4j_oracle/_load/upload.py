"""A whole graph as the rows that the server is sent."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from nx_localspanner import OptionError
from nx_localspanner._for_databases import Hint

from .._values import ORDINAL, is_unicode, require_node_key

if TYPE_CHECKING:
    from nx_localspanner._for_databases import WholeGraph

BATCH = 20_000


class Upload:
    """Making one raises if Neo4j cannot hold the graph as it is."""

    def __init__(self, graph: WholeGraph, key_property: str) -> None:
        self._graph, self._key_property = graph, key_property
        self.vertex_count, self.edge_count = graph.vertex_count, graph.edge_count
        self.directed, self.attributes = graph.directed, graph.attributes
        _check_attributes(graph)
        if not graph.has_integer_ids or key_property in graph.vertex_names:
            for _ in self.vertices():  # which checks each id
                pass
        graph.give_ordinals(ORDINAL, BATCH)

    def vertices(self) -> Iterator[list[list[Any]]]:
        """Batches of [key, properties]."""
        for ids, attributes in self._graph.vertices(BATCH):
            batch = []
            for v, properties in zip(ids, attributes, strict=True):
                key = require_node_key(v)
                given = properties.pop(self._key_property, key)
                if given != key and given != str(v):
                    raise OptionError(
                        f"the vertex {v!r} has {self._key_property!r} = {given!r}, which its id "
                        "would overwrite: choose another name for the key property",
                        hint=Hint("key", of="load"),
                    )
                batch.append([key, properties])
            yield batch

    def edges(self) -> Iterator[list[list[Any]]]:
        """Batches of [tail's key, head's key, ordinal, properties]."""
        for tails, heads, ordinals, edges in self._graph.edges(BATCH):
            for i, properties in enumerate(edges):
                if ORDINAL in properties:
                    ordinals[i] = properties[ORDINAL]
                elif ordinals[i] != 0:  # the first edge of an arc needs none
                    properties[ORDINAL] = ordinals[i]
            ends = self._node_keys(tails), self._node_keys(heads)
            yield list(map(list, zip(*ends, ordinals, edges, strict=True)))

    def _node_keys(self, ids: list[Any]) -> list[Any]:
        return ids if self._graph.has_integer_ids else list(map(require_node_key, ids))


def _check_attributes(graph: WholeGraph) -> None:
    for names in graph.vertex_names, graph.edge_names:
        for text, uses in Counter(map(str, names)).items():
            if not text or uses > 1:
                raise OptionError(
                    f"Neo4j needs a name of its own for each attribute, and {text!r} is none"
                )
    for name, texts in graph.texts(BATCH):
        if not is_unicode("".join(texts)):
            raise OptionError(f"the attribute {name!r} has text that is not Unicode")
