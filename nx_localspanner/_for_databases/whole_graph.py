"""A graph that has been read whole, as batches of Python's values for a database to store."""

from collections.abc import Callable, Hashable, Iterator
from itertools import count
from types import NoneType
from typing import NamedTuple

import numpy as np

from .._core.arrays import Longs, Numbers
from .._core.errors import OptionError
from .._core.ids import Vertex
from .._graph.column import Value
from .._graph.compiled.attributes import AttributeTable, spans
from .._graph.compiled.graph import CompiledGraph
from .._graph.source import Hidden
from .whole_marks import rows_leaving

WITHOUT_TEXT = {int, float, bool, NoneType}


class EdgeBatch(NamedTuple):
    tails: list[Vertex]
    heads: list[Vertex]
    ordinals: list[int]  # which tell apart the edges with one tail and head
    attributes: list[dict[str, Value]]


class WholeGraph:
    """The names of attributes become text, and their values pass through `convert`."""

    def __init__(self, graph: CompiledGraph, convert: Callable[[Value], Value]) -> None:
        self._graph, self._convert = graph, convert
        self.vertex_count, self.edge_count = graph.n, graph.m
        self.directed, self.attributes = graph.about.directed, graph.about.attributes
        self.has_integer_ids = graph.has_integer_ids
        self.vertex_names, self.edge_names = _names(graph.vertex_data), _names(graph.edge_data)
        self._ordinals: Numbers = graph.scratch(graph.m, np.int32)

    def vertices(self, size: int) -> Iterator[tuple[list[Vertex], list[dict[str, Value]]]]:
        """Batches of ids and attributes, in the source's order."""
        graph = self._graph
        for positions in spans(graph.n, size):
            yield graph.ids.take(positions).tolist(), self._records(graph.vertex_data, positions)

    def edges(self, size: int) -> Iterator[EdgeBatch]:
        """Batches in the source's order. A multigraph's keys are the attribute "key"."""
        graph = self._graph
        for rows in spans(graph.m, size):
            records = self._records(graph.edge_data, rows)
            if not graph.about.has_plain_keys and graph.edge_data.has(Hidden.EDGE_KEY):
                keys = graph.edge_data.column(Hidden.EDGE_KEY, rows)
                for record, key in zip(records, keys, strict=True):
                    if key is not None:
                        record.setdefault("key", self._convert(key))
            tails, heads = (graph.end_ids.column(end, rows).tolist() for end in ("tail", "head"))
            yield EdgeBatch(tails, heads, self._ordinals[rows].tolist(), records)

    def texts(self, size: int) -> Iterator[tuple[Hashable, list[str]]]:
        """In batches, the values that are text, with the name of their attribute."""
        graph = self._graph
        for table, length in (graph.vertex_data, graph.n), (graph.edge_data, graph.m):
            for name in _names(table):
                if not table.types(name) <= WITHOUT_TEXT:
                    for rows in spans(length, size):
                        yield name, [x for x in table.column(name, rows) if type(x) is str]

    def give_ordinals(self, name: str, size: int) -> None:
        """Count the edges of each arc from 0, passing over the values of their attribute `name`."""
        graph = self._graph
        for rows in self._parallel_edges(size):
            own = list(map(self._convert, graph.edge_data.column(name, rows)))
            taken = [x for x in own if x is not None]
            if any(taken.count(x) > 1 for x in taken):
                u, v = graph.id_of(graph.tails[rows[0]]), graph.id_of(graph.heads[rows[0]])
                raise OptionError(
                    f"two edges from {u!r} to {v!r} have the same {name!r}, which must tell them "
                    "apart in the database: rename that attribute"
                )
            free = (i for i in count() if i not in taken)
            self._ordinals[rows] = [next(free) if x is None else 0 for x in own]

    def _parallel_edges(self, size: int) -> Iterator[Longs]:
        """The rows, in order, of each set of several edges with the same tail and head."""
        graph = self._graph
        for vertices in spans(graph.n, size):
            rows = rows_leaving(graph, vertices)
            arcs = graph.tails[rows].astype(np.int64) * graph.n + graph.heads[rows]
            rows_by_arc = rows[np.argsort(arcs, kind="stable")]
            _, sizes = np.unique(arcs, return_counts=True)
            stops = np.cumsum(sizes)
            for arc in np.flatnonzero(sizes > 1).tolist():
                yield rows_by_arc[stops[arc] - sizes[arc] : stops[arc]]

    def _records(self, table: AttributeTable, rows: Longs) -> list[dict[str, Value]]:
        records: list[dict[str, Value]] = [{} for _ in range(len(rows))]
        for name in _names(table):
            column, text = table.column(name, rows), str(name)
            values = map(self._convert, column) if column.numbers() is None else column.tolist()
            for record, value in zip(records, values, strict=True):
                if value is not None:
                    record[text] = value
        return records


def _names(table: AttributeTable) -> list[Hashable]:
    return [name for name in table.names if not isinstance(name, Hidden)]
