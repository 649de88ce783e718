"""From a file's graph to its spanner's file, without a NetworkX graph in between."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._build.edge_list import kept_edges
from .._core.ids import Vertex
from .._core.options import Options
from .._core.summary import Summary
from .data import GraphData, take
from .rows import Fields, Rows, widen
from .source import Column, as_list
from .write import check_coordinates, write_rows

BATCH = 50_000


def build(
    data: GraphData, path: Path, options: Options, progress: Callable[[int], object]
) -> Summary:
    if len(data.edges.vertices):
        check_coordinates(path, {name: column[0] for name, column in data.vertex_columns.items()})
    weights = None
    if options.weight is not None:
        weights = data.edges.weights(data.edge_columns.get(str(options.weight), []), options.weight)
    kept = np.flatnonzero(kept_edges(data.edges, weights, options))
    write_rows(KeptRows(data, kept, progress), path, options)
    return Summary(len(data.edges.vertices), data.pair_count(), data.pair_count(kept))


class KeptRows(Rows):
    def __init__(self, data: GraphData, kept: Any, progress: Callable[[int], object]) -> None:
        self._data, self._kept, self._progress = data, kept, progress
        self.directed, self.graph, self.keyed = data.directed, data.graph, data.keyed
        self.integer_ids = _fields({"": data.edges.vertices})[""] is int

    @cached_property
    def vertex_fields(self) -> Fields:
        return _fields(self._data.vertex_columns)

    @cached_property
    def edge_fields(self) -> Fields:
        return _fields(self._data.edge_columns)

    def vertex_rows(self) -> Iterator[tuple[Any, ...]]:
        columns = self._data.edges.vertices, *self._data.vertex_columns.values()
        return zip(*map(as_list, columns), strict=True)

    def edge_rows(self) -> Iterator[tuple[Any, ...]]:
        vertices, tails, heads, _ = self._data.edges
        for start in range(0, len(self._kept), BATCH):
            chosen = self._kept[start : start + BATCH]
            columns = [take(vertices, tails[chosen]), take(vertices, heads[chosen])]
            columns += [take(column, chosen) for column in self._data.edge_columns.values()]
            yield from zip(*map(as_list, columns), strict=True)
            self._progress(int(chosen[-1]) + 1)

    def vertex_attributes(self, v: Vertex) -> Mapping[str, Any]:
        return dict(zip(self.vertex_fields, self._by_id[v], strict=True))

    @cached_property
    def _by_id(self) -> dict[Vertex, tuple[Any, ...]]:
        return {row[0]: row[1:] for row in self.vertex_rows()}


def _fields(columns: Mapping[str, Column]) -> Fields:
    return widen(
        (name, kind)
        for name, column in columns.items()
        for kind in {
            type(None),
            *map(type, column if type(column) is list else column[:1].tolist()),
        }
    )
