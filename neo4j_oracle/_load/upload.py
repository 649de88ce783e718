"""A compiled graph as the rows that the server is sent."""

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import count
from typing import Any

import numpy as np

from nx_localspanner import OptionError
from nx_localspanner._for_databases import (
    AttributeTable,
    CompiledGraph,
    Hidden,
    Hint,
    Longs,
    as_list,
    spans,
)

from .._batches import rows_leaving
from .._values import ORDINAL, is_unicode, property_value, require_node_key

BATCH = 20_000
WITHOUT_TEXT = {int, float, bool, type(None)}


class Upload:
    """Making one raises if Neo4j cannot hold the graph as it is."""

    def __init__(self, graph: CompiledGraph, key_property: str) -> None:
        self._graph, self._key_property = graph, key_property
        self.vertex_count, self.edge_count = graph.n, graph.m
        self.is_directed = bool(graph.about.directed)
        crs = graph.about.attributes.get("crs")
        self.crs = None if crs is None else str(crs)
        _check_attributes(graph.vertex_data, graph.n)
        _check_attributes(graph.edge_data, graph.m)
        if not graph.has_integer_ids or graph.vertex_data.has(key_property):
            for _ in self.vertices():  # which checks each id
                pass
        self._ordinals = graph.scratch(graph.m, np.int32)
        for rows in self._parallel_edges():
            self._give_ordinals(rows)

    def vertices(self) -> Iterator[list[list[Any]]]:
        """Batches of [key, properties]."""
        graph = self._graph
        for positions in spans(graph.n, BATCH):
            batch = []
            ids = as_list(graph.ids.take(positions))
            for v, properties in zip(ids, _properties(graph.vertex_data, positions), strict=True):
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
        graph = self._graph
        for rows in spans(graph.m, BATCH):
            edges, ordinals = _properties(graph.edge_data, rows), self._ordinals[rows].tolist()
            self._add_edge_keys(edges, rows)
            for i, properties in enumerate(edges):
                if ORDINAL in properties:
                    ordinals[i] = properties[ORDINAL]
                elif ordinals[i] != 0:  # the first edge of an arc needs none
                    properties[ORDINAL] = ordinals[i]
            tails, heads = self._node_keys("tail", rows), self._node_keys("head", rows)
            yield list(map(list, zip(tails, heads, ordinals, edges, strict=True)))

    def _add_edge_keys(self, edges: list[dict[str, Any]], rows: Longs) -> None:
        """A multigraph's edge keys become the property "key", unless they only count the edges."""
        graph = self._graph
        if graph.about.has_plain_keys or not graph.edge_data.has(Hidden.EDGE_KEY):
            return
        edge_keys = as_list(graph.edge_data.column(Hidden.EDGE_KEY, rows))
        for properties, edge_key in zip(edges, edge_keys, strict=True):
            if edge_key is not None:
                properties.setdefault("key", property_value(edge_key))

    def _node_keys(self, end: str, rows: Longs) -> list[Any]:
        ids = as_list(self._graph.end_ids.column(end, rows))
        return ids if self._graph.has_integer_ids else list(map(require_node_key, ids))

    def _parallel_edges(self) -> Iterator[Longs]:
        """The rows, in order, of each set of several edges with the same tail and head."""
        graph = self._graph
        for vertices in spans(graph.n, BATCH):
            rows = rows_leaving(graph, vertices)
            arcs = graph.tails[rows].astype(np.int64) * graph.n + graph.heads[rows]
            rows_by_arc = rows[np.argsort(arcs, kind="stable")]
            _, sizes = np.unique(arcs, return_counts=True)
            stops = np.cumsum(sizes)
            for arc in np.flatnonzero(sizes > 1).tolist():
                yield rows_by_arc[stops[arc] - sizes[arc] : stops[arc]]

    def _give_ordinals(self, rows: Longs) -> None:
        """Edges that have their own ordinal keep it, and the others take the free ones."""
        graph = self._graph
        own = list(map(property_value, as_list(graph.edge_data.column(ORDINAL, rows))))
        taken = [x for x in own if x is not None]
        if any(taken.count(x) > 1 for x in taken):
            u, v = graph.id_of(graph.tails[rows[0]]), graph.id_of(graph.heads[rows[0]])
            raise OptionError(
                f"two edges from {u!r} to {v!r} have the same {ORDINAL!r}, which must tell them "
                "apart in Neo4j: rename that attribute"
            )
        free = (i for i in count() if i not in taken)
        self._ordinals[rows] = [next(free) if x is None else 0 for x in own]


def _attribute_names(table: AttributeTable) -> list[Hashable]:
    return [name for name in table.names if not isinstance(name, Hidden)]


def _properties(table: AttributeTable, rows: Longs) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = [{} for _ in range(len(rows))]
    for name in _attribute_names(table):
        column, text = table.column(name, rows), str(name)
        values = map(property_value, column) if isinstance(column, list) else column.tolist()
        for properties, value in zip(found, values, strict=True):
            if value is not None:
                properties[text] = value
    return found


def _check_attributes(table: AttributeTable, size: int) -> None:
    names = _attribute_names(table)
    for text, uses in Counter(map(str, names)).items():
        if not text or uses > 1:
            raise OptionError(
                f"Neo4j needs a name of its own for each attribute, and {text!r} is none"
            )
    for name in names:
        if table.types(name) <= WITHOUT_TEXT:
            continue
        for rows in spans(size, BATCH):
            texts = (x for x in as_list(table.column(name, rows)) if type(x) is str)
            if not is_unicode("".join(texts)):
                raise OptionError(f"the attribute {name!r} has text that is not Unicode")
