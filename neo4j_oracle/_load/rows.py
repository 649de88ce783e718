"""A compiled graph as the rows that the server is sent."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from nx_localspanner import OptionError
from nx_localspanner._for_databases import Hidden, as_list

from .._values import ORDINAL, require_key, stored_value

BATCH = 20_000
PLAIN = {int, float, bool, type(None)}


class Rows:
    """Making one raises if the graph cannot be stored as it is."""

    def __init__(self, graph: Any, key: str) -> None:
        self._graph, self._key = graph, key
        self.edge_count, self.is_directed = graph.m, bool(graph.about.directed)
        self._ordinals = graph.scratch(graph.m, np.int32)
        for table, size in (graph.vertex_data, graph.n), (graph.edge_data, graph.m):
            _check_text(table, size)
        if not graph.has_integer_ids or graph.vertex_data.has(key):
            for _ in self.vertices():
                pass
        for rows in self._parallel_edges():
            self._number(rows)

    def vertices(self) -> Iterator[list[list[Any]]]:
        graph = self._graph
        for places in _spans(graph.n):
            batch = []
            own = _properties(graph.vertex_data, places)
            for v, properties in zip(as_list(graph.ids.take(places)), own, strict=True):
                key = require_key(v)
                if (given := properties.pop(self._key, key)) not in (key, str(v)):
                    raise OptionError(
                        f"the vertex {v!r} has {self._key!r} = {given!r}, which its id would "
                        "overwrite: choose another name for the key"
                    )
                batch.append([key, properties])
            yield batch

    def edges(self) -> Iterator[list[list[Any]]]:
        graph = self._graph
        has_keys = graph.edge_data.has(Hidden.EDGE_KEY) and not graph.about.has_plain_keys
        for rows in _spans(graph.m):
            own, ordinals = _properties(graph.edge_data, rows), self._ordinals[rows].tolist()
            for i, key in enumerate(
                as_list(graph.edge_data.column(Hidden.EDGE_KEY, rows)) if has_keys else ()
            ):
                if key is not None:
                    own[i].setdefault("key", stored_value(key))
            for i, properties in enumerate(own):
                if ordinals[i] or ORDINAL in properties:
                    ordinals[i] = properties.setdefault(ORDINAL, ordinals[i])
            tails, heads = (self._keys(ends[rows]) for ends in (graph.tails, graph.heads))
            yield list(map(list, zip(tails, heads, ordinals, own, strict=True)))

    def _keys(self, numbers: Any) -> list[Any]:
        ids = as_list(self._graph.ids_of(numbers))
        return ids if self._graph.has_integer_ids else list(map(require_key, ids))

    def _parallel_edges(self) -> Iterator[Any]:
        """The rows of each set of edges with the same tail and head, in order."""
        graph = self._graph
        starts, _, ends = graph.lists
        for vertices in _spans(graph.n):
            entries = ends[starts[vertices[0]] : starts[vertices[-1] + 1]]
            rows = entries[entries & 1 == 0] >> 1
            arcs = graph.tails[rows].astype(np.int64) << 31 | graph.heads[rows]
            order = np.argsort(arcs, kind="stable")
            bounds = np.flatnonzero(np.diff(arcs[order], prepend=-1, append=-1))
            for i in np.flatnonzero(np.diff(bounds) > 1).tolist():
                yield rows[order[bounds[i] : bounds[i + 1]]]

    def _number(self, rows: Any) -> None:
        """Edges that have their own ordinal keep it, and the others take the free ones."""
        graph = self._graph
        own = [stored_value(x) for x in as_list(graph.edge_data.column(ORDINAL, rows))]
        taken = [x for x in own if x is not None]
        if any(taken.count(x) > 1 for x in taken):
            u, v = graph.id_of(graph.tails[rows[0]]), graph.id_of(graph.heads[rows[0]])
            raise OptionError(
                f"two edges from {u!r} to {v!r} have the same {ORDINAL!r}, which must tell them "
                "apart in Neo4j: rename that attribute"
            )
        free = (i for i in count() if i not in taken)
        self._ordinals[rows] = [next(free) if x is None else 0 for x in own]


def _spans(size: int) -> Iterator[Any]:
    return (np.arange(start, min(start + BATCH, size)) for start in range(0, size, BATCH))


def _properties(table: Any, rows: Any) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = [{} for _ in range(len(rows))]
    for name in (name for name in table.names if not isinstance(name, Hidden)):
        column, text = table.column(name, rows), str(name)
        values = map(stored_value, column) if isinstance(column, list) else column.tolist()
        for properties, value in zip(found, values, strict=True):
            if value is not None:
                properties[text] = value
    return found


def _check_text(table: Any, size: int) -> None:
    names = [name for name in table.names if not isinstance(name, Hidden)]
    for text in map(str, names):
        if not text or [*map(str, names)].count(text) > 1:
            raise OptionError(
                f"Neo4j needs a name of its own for each attribute, and {text!r} is none"
            )
    for name in (name for name in names if table.types(name) - PLAIN):
        for rows in _spans(size):
            try:
                "".join(x for x in as_list(table.column(name, rows)) if type(x) is str).encode()
            except UnicodeEncodeError:
                raise OptionError(f"the attribute {name!r} has text that is not Unicode") from None
