"""The compiled form as an oracle. Importing this imports no NumPy."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._core.errors import OptionError
from ..._core.ids import Vertex
from ..source import Source, Wanted
from .protocol import Adjacency, Attributes, Oracle

if TYPE_CHECKING:
    from ..compiled.graph import CompiledGraph
    from ..compiled.layout import GraphLayout

REMEMBERED = 100_000  # places of vertices that lists have named


class CompiledOracle(Oracle):
    def __init__(self, graph: CompiledGraph, inputs: tuple[Path, ...] = ()) -> None:
        self._graph, self.directed, self._inputs = graph, bool(graph.about.directed), inputs
        self._without = graph.about.without
        self._places: dict[Vertex, int] = {}

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        return next(iter(self.neighbors(v)[i:]), None)

    def neighbors(self, v: Vertex) -> list[Vertex]:
        return self._vertices_in(self._layout.neighbors[self._entries(v)])

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        entries = self._entries(v)
        ends = self._layout.ends[entries]
        return Adjacency(
            self._vertices_in(self._layout.neighbors[entries]),
            None if weight is None else self._weights_of(weight, ends >> 1),
            [not end & 1 for end in ends.tolist()] if self.directed else None,
        )

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        graph, layout, found = self._graph, self._layout, {}
        for v in vertices:
            place, ends = self._place(v), layout.ends[self._entries(v)]
            [own] = graph.vertex_data.dicts(graph.positions[layout.numbers[place : place + 1]])
            data = graph.edge_data.dicts(layout.rows[ends >> 1].astype(int))
            edges = zip(self.neighbors(v), data, ends.tolist(), strict=True)
            owned = [(w, data) for w, data, end in edges if not (self.directed and end & 1)]
            found[v] = Attributes(own, owned)
        return found

    def vertices(self) -> Iterator[Vertex]:
        from ..compiled.attributes import spans

        for positions in spans(self._graph.n):
            yield from self._graph.ids.take(positions)

    def vertex_count(self) -> int:
        return self._graph.n

    def vertices_at(self, positions: Sequence[int]) -> list[Vertex]:
        import numpy as np

        return self._graph.ids.take(np.array(positions, np.int64)).tolist()

    def _compiled(self, wanted: Wanted, memory: int, folder: Path | None) -> CompiledGraph | None:
        return self._graph if wanted.key is None else None

    def _source(self, wanted: Wanted) -> Source:
        from ..compiled.graph import CompiledSource

        return CompiledSource(self._graph, self._inputs)

    def _graph_attributes(self) -> Mapping[Any, Any]:
        return self._graph.about.attributes

    def _looks_one_way(self) -> bool:
        return self._graph.looks_one_way

    @cached_property
    def _layout(self) -> GraphLayout:
        return self._graph.layout

    def _entries(self, v: Vertex) -> slice:
        place = self._place(v)
        return slice(*self._layout.starts[place : place + 2].tolist())

    def _place(self, v: Vertex) -> int:
        known = self._places.get(v) if isinstance(v, Hashable) else None
        return int(self._layout.places[self._graph.number_of(v)]) if known is None else known

    def _vertices_in(self, places: Any) -> list[Vertex]:
        graph, layout = self._graph, self._layout
        if graph.has_integer_ids:
            ids: list[Vertex] = layout.words[places].tolist()
        else:
            ids = graph.ids_of(layout.numbers[places]).tolist()
        if len(self._places) > REMEMBERED:
            self._places = {}
        self._places.update(zip(ids, places.tolist(), strict=True))
        return ids

    def _weights_of(self, weight: Hashable, edges: Any) -> list[Any]:
        layout = self._layout
        if weight in layout.weights:
            return list(layout.weights[weight][edges].tolist())
        return self._graph.edge_data.column(weight, layout.rows[edges].astype(int)).tolist()


class StoreOracle(CompiledOracle):
    """Reads a store that `write_store` made. The file is mapped, so opening it reads almost none.

    Give it as the graph to `LocalSpanner`, `write_spanner` or any other function of this package.
    Threads may share one, and a pickle of one holds just the path. While it is open, replace the
    file only by renaming another onto it, as `write_store` does.

    Parameters
    ----------
    path : str or path-like
        The store, made by this release or an earlier one.

    Raises
    ------
    FileFormatError
        If the file is no store, is cut short, or has a format that this release does not know. A
        damaged block raises this when it is first read, in a query or in a whole build.

    Examples
    --------
    >>> import tempfile, networkx as nx, nx_localspanner as nls
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nls.write_store(nx.cycle_graph(3), f"{folder}/triangle.nls")
    ...     nls.LocalSpanner(nls.StoreOracle(f"{folder}/triangle.nls")).neighbors(0)
    [1, 2]
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        from ..store.read import open_store

        self._path = Path(path).absolute()
        with self._path.open("rb") as file:
            graph, self._verify = open_store(file, str(path))
        super().__init__(graph, (self._path,))

    def _compiled(self, wanted: Wanted, memory: int, folder: Path | None) -> CompiledGraph | None:
        from dataclasses import replace

        from ..compiled.workspace import Workspace

        self._verify()  # kernels do not check their indexes
        graph = super()._compiled(wanted, memory, folder)
        return graph and replace(graph, space=Workspace.beside_kernels(memory, folder))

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
