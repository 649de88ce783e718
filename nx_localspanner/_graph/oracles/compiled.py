"""The compiled form as an oracle. Importing this imports no NumPy."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._core.errors import OptionError
from ..._core.ids import Vertex
from ..source import Source, Wanted, as_list
from .protocol import Adjacency, Attributes, Oracle

if TYPE_CHECKING:
    from ..compiled.graph import CompiledGraph

REMEMBERED = 100_000  # numbers of vertices that lists have named


class CompiledOracle(Oracle):
    def __init__(self, graph: CompiledGraph, inputs: tuple[Path, ...] = ()) -> None:
        self._graph, self.directed, self._inputs = graph, bool(graph.about.directed), inputs
        self._numbers: dict[Vertex, int] = {}

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        return next(iter(self.neighbors(v)[i:]), None)

    def neighbors(self, v: Vertex) -> list[Vertex]:
        return self._edges(self._number(v))[0]

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        neighbors, ends = self._edges(self._number(v))
        weights = (
            None if weight is None else as_list(self._graph.edge_data.column(weight, ends >> 1))
        )
        return Adjacency(neighbors, weights, (ends & 1 == 0).tolist() if self.directed else None)

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        import numpy as np

        graph, found = self._graph, {}
        for v in vertices:
            neighbors, ends = self._edges(number := self._number(v))
            [own] = graph.vertex_data.dicts(graph.places_of(np.array([number])))
            edges = zip(neighbors, graph.edge_data.dicts(ends >> 1), ends.tolist(), strict=True)
            owned = [(w, data) for w, data, end in edges if not (self.directed and end & 1)]
            found[v] = Attributes(own, owned)
        return found

    def vertices(self) -> Iterator[Vertex]:
        from ..compiled.attributes import spans

        for places in spans(self._graph.n):
            yield from as_list(self._graph.ids.take(places))

    def vertex_count(self) -> int:
        return self._graph.n

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        import numpy as np

        return as_list(self._graph.ids.take(np.array(positions, np.int64)))

    def _compiled(self, wanted: Wanted, memory: int, folder: Path | None) -> CompiledGraph | None:
        return self._graph if wanted.key is None else None

    def _source(self, wanted: Wanted) -> Source:
        from ..compiled.graph import CompiledSource

        return CompiledSource(self._graph, self._inputs)

    def _identity(self) -> str:
        return f"a file of {self._graph.n} vertices"

    def _graph_attributes(self) -> Mapping[Any, Any]:
        return self._graph.about.attributes

    def _looks_one_way(self) -> bool:
        return self._graph.looks_one_way

    def _number(self, v: Vertex) -> int:
        known = self._numbers.get(v) if isinstance(v, Hashable) else None
        return self._graph.number_of(v) if known is None else known

    def _edges(self, number: int) -> tuple[list[Vertex], Any]:
        starts, neighbors, ends = self._graph.lists
        span = slice(starts[number], starts[number + 1])
        ids = as_list(self._graph.ids_of(neighbors[span]))
        if len(self._numbers) > REMEMBERED:
            self._numbers = {}
        self._numbers.update(zip(ids, neighbors[span].tolist(), strict=True))
        return ids, ends[span]


class StoreOracle(CompiledOracle):
    """Reads a store that `write_store` made. The file is mapped, so opening it reads almost none.

    Threads may share one, and a pickle of one holds just the path.

    Raises
    ------
    FileFormatError
        If the file is no store, is cut short, or has a format that this release does not know.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        from ..store.read import open_store

        self._path = Path(path).absolute()
        with self._path.open("rb") as file:
            graph, self._verify = open_store(file, str(path))
        super().__init__(graph, (self._path,))

    def _compiled(self, wanted: Wanted, memory: int, folder: Path | None) -> CompiledGraph | None:
        import tempfile
        from dataclasses import replace

        self._verify()  # kernels do not check their indexes
        graph = super()._compiled(wanted, memory, folder)
        if graph is None:
            return None
        is_large = 16 * graph.m > memory // 8
        return replace(graph, folder=folder or Path(tempfile.gettempdir())) if is_large else graph

    def _source(self, wanted: Wanted) -> Source:
        self._verify()
        return super()._source(wanted)

    def _read_as(self, directed: bool) -> None:
        about = self._graph.about
        if directed and about.directed is False:
            raise OptionError(
                f"{self._path} holds an undirected graph: for an arc each way, make the store from "
                "its source with that direction"
            )
        self._graph.about, self.directed = about._replace(directed=directed), directed

    def __reduce__(self) -> tuple[Any, ...]:
        return StoreOracle, (self._path,)

    def __repr__(self) -> str:
        return f"StoreOracle({str(self._path)!r})"
