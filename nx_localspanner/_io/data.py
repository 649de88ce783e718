"""A file's graph in memory, as columns: a fraction of a NetworkX graph's size and reading time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import Any

import networkx as nx
import numpy as np

from .._build.collect import graph_class
from .._build.edge_list import EdgeList
from .._core.errors import FileFormatError
from .._core.ids import Vertex
from .source import Batch, Column, Source, as_list


def edge_batches(source: Source, directed: bool | None) -> Iterator[Batch]:
    """The source's edges. Those of a file that says it is undirected lead both ways if asked."""
    for batch in source.edge_batches():
        yield batch
        if directed and source.directed is False:
            tails, heads = batch.ids
            back = np.flatnonzero([u != v for u, v in zip(tails, heads, strict=True)])
            columns = {name: take(column, back) for name, column in batch.columns.items()}
            yield Batch((take(heads, back), take(tails, back)), columns)


def take(column: Column, positions: Any) -> Column:
    if isinstance(column, np.ndarray):
        return column[positions]
    return list(map(column.__getitem__, positions.tolist()))


def records(columns: dict[str, Column]) -> Iterator[dict[str, Any]]:
    """A dictionary for each row, without its missing values. Endless if there is no column."""
    rows = zip(*map(as_list, columns.values()), strict=True) if columns else repeat(())
    for row in rows:
        yield {name: x for name, x in zip(columns, row, strict=True) if x is not None}


class GraphData:
    def __init__(self, source: Source, directed: bool | None) -> None:
        # Edges come first: they prove a header's sizes before anything is allocated by those.
        (tails, heads), self.edge_columns = _joined(edge_batches(source, directed), 2)
        (listed,), columns = _joined(source.vertex_batches(), 1)
        self.directed = bool(source.directed if directed is None else directed)
        self.graph, self.keyed, self.companion = source.graph, source.keyed, source.companion
        vertices: Any
        if source.numbered is not None:
            vertices = np.arange(1, source.numbered + 1)
            tails, heads = (np.asarray(ends, np.int32) - 1 for ends in (tails, heads))
            order = np.argsort(listed) if columns else None
            self.vertex_columns = {name: column[order] for name, column in columns.items()}
        else:
            number: dict[Vertex, int] = {}
            for v in listed:
                if v in number:
                    raise FileFormatError(f"{self.companion}: the vertex {v!r} has two rows")
                number[v] = len(number)
            both = chain.from_iterable(zip(tails, heads, strict=True))
            ends = np.fromiter((number.setdefault(v, len(number)) for v in both), np.int32)
            vertices, tails, heads = list(number), ends[::2], ends[1::2]
            padding = [None] * (len(vertices) - len(listed))
            self.vertex_columns = {name: column + padding for name, column in columns.items()}
        self.edges = EdgeList(vertices, tails, heads, self.directed)

    def pair_count(self, chosen: Any = slice(None)) -> int:
        """The number of pairs among the chosen edges."""
        tails, heads = self.edges.tails[chosen], self.edges.heads[chosen]
        codes = np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads)
        codes = np.sort(codes[tails != heads])
        return int(np.count_nonzero(codes[1:] != codes[:-1])) + bool(len(codes))

    def to_networkx(self) -> nx.Graph[Any]:
        vertices, tails, heads, _ = self.edges
        ids = as_list(vertices)
        ends = [take(ids, tails), take(ids, heads)]
        if not self.directed:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        codes = np.sort(tails.astype(np.int64) << 32 | heads)
        G = graph_class(self.directed, self.keyed or bool(np.any(codes[1:] == codes[:-1])))()
        G.graph.update(self.graph)
        G.add_nodes_from(zip(ids, records(self.vertex_columns), strict=False))
        columns = dict(self.edge_columns)
        if self.keyed and ids:
            ends.append(columns.pop("key"))
        G.add_edges_from(zip(*ends, records(columns), strict=False))
        return G


def _joined(batches: Iterable[Batch], width: int) -> Batch:
    found = list(batches)
    names = dict.fromkeys(name for batch in found for name in batch.columns)
    return Batch(
        tuple(_concatenated([batch.ids[i] for batch in found]) for i in range(width)),
        {
            name: _concatenated(
                [b.columns[name] if name in b.columns else [None] * len(b.ids[0]) for b in found]
            )
            for name in names
        },
    )


def _concatenated(pieces: list[Column]) -> Column:
    if pieces and isinstance(pieces[0], np.ndarray):
        return np.concatenate(pieces)
    return list(chain.from_iterable(pieces))
