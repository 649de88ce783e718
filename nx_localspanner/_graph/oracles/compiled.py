"""The compiled form as an oracle. Importing this imports no NumPy."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..._core.errors import InconsistentGraphError, OptionError
from ..._core.ids import Vertex
from ..column import Value
from ..source import Source, Wanted
from .protocol import Adjacency, Attributes, ListOracle

if TYPE_CHECKING:
    from ..._core.arrays import Scalars
    from ..compiled.graph import CompiledGraph
    from ..compiled.layout import GraphLayout
    from ..store.read import StoredGraph

REMEMBERED = 100_000  # places of vertices that lists have named


class CompiledOracle(ListOracle):
    def __init__(self, graph: CompiledGraph, inputs: tuple[Path, ...] = ()) -> None:
        self._graph, self.directed, self._inputs = graph, bool(graph.about.directed), inputs
        self._without = graph.about.without
        self._places: dict[Vertex, int] = {}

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
        import numpy as np

        graph, layout, found = self._graph, self._layout, {}
        for v in vertices:
            place, ends = self._place(v), layout.ends[self._entries(v)]
            [own] = graph.vertex_data.dicts(graph.positions[layout.number_at(np.array([place]))])
            data = graph.edge_data.dicts(layout.row_at(ends >> 1).astype(int))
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

    def _vertex_sample(self) -> Any:
        from ..compiled.locations import sample_of

        return sample_of(self._graph.vertex_data, self._graph.n)

    def _graph_attributes(self) -> Mapping[Any, Any]:
        return self._graph.about.attributes

    def _edge_attributes(self) -> Iterable[Hashable]:
        return self._graph.edge_data.names

    @cached_property
    def _layout(self) -> GraphLayout:
        return self._graph.layout

    def _entries(self, v: Vertex) -> slice:
        place = self._place(v)
        return slice(*self._layout.starts[place : place + 2].tolist())

    def _place(self, v: Vertex) -> int:
        known = self._places.get(v) if isinstance(v, Hashable) else None
        if known is not None:
            return known
        number, layout = self._graph.number_of(v), self._layout
        return number if layout.places is None else int(layout.places[number])

    def _vertices_in(self, places: Scalars) -> list[Vertex]:
        ids = self._graph.ids_at(places)
        if len(self._places) > REMEMBERED:
            self._places = {}
        self._places.update(zip(ids, places.tolist(), strict=True))
        return ids

    def _weights_of(self, weight: Hashable, edges: Scalars) -> list[Value]:
        layout = self._layout
        if weight in layout.weights:
            return list(layout.weights[weight][edges].tolist())
        return self._graph.edge_data.column(weight, layout.row_at(edges).astype(int)).tolist()


class StoreOracle(CompiledOracle):
    """Reads a store that `write_store` made. The file is mapped, so opening it reads almost none.

    Give it as the graph to `LocalSpanner`, `write_spanner` or any other function of this package.
    Threads may share one. While it is open, replace the file only by renaming another onto it, as
    `write_store` does. `close` it, or use it in a ``with`` block, to let go of the file.

    A pickle holds just the path and a digest. If the file has been replaced by another store when
    the pickle is loaded, using that copy raises `InconsistentGraphError`.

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
    ...     with nls.StoreOracle(f"{folder}/triangle.nls") as store:
    ...         nls.LocalSpanner(store).neighbors(0)
    [1, 2]
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        from ..store.read import open_store

        self._path = Path(path).absolute()
        with self._path.open("rb") as file:
            graph = open_store(file, str(path))
        super().__init__(graph, (self._path,))
        self._was_replaced = False

    def close(self) -> None:
        """Let go of the file. Reading from the oracle then raises `OptionError`.

        The file stays mapped while a stream or a `LocalSpanner` still holds some of it, and such a
        spanner may go on answering.

        Examples
        --------
        >>> import tempfile, networkx as nx, nx_localspanner as nls
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     nls.write_store(nx.cycle_graph(3), f"{folder}/triangle.nls")
        ...     store = nls.StoreOracle(f"{folder}/triangle.nls")
        ...     store.close()
        """
        for name in "_graph", "_layout":
            vars(self).pop(name, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @cached_property
    def _graph(self) -> StoredGraph:  # type: ignore[override]
        """This is reached only once `close` has removed the attribute of the same name."""
        if self._was_replaced:
            raise InconsistentGraphError(
                f"{self._path} is not the store that this oracle was made on: it was replaced "
                "after the oracle was opened. Open it anew, and pass that on"
            )
        raise OptionError(f"{self!r} is closed")

    def _compiled(self, wanted: Wanted, memory: int, folder: Path | None) -> CompiledGraph | None:
        from dataclasses import replace

        from ..compiled.workspace import Workspace

        graph = super()._compiled(wanted, memory, folder)
        return graph and replace(graph, space=Workspace.beside_kernels(memory, folder))

    def _read_as(self, directed: bool) -> None:
        about = self._graph.about
        if directed and about.directed is False:
            raise OptionError(
                f"{self._path} holds an undirected graph: for an arc each way, make the store from "
                "its source with that direction"
            )
        self._graph.about, self.directed = about._replace(directed=directed), directed

    def __reduce__(self) -> tuple[object, ...]:
        return StoreOracle, (self._path,), (self._graph.identity, self._graph.about.directed)

    def __setstate__(self, state: tuple[str, bool | None]) -> None:
        """A pool of processes may hang if loading raises, so the error waits for the first use."""
        identity, directed = state
        self.directed = bool(directed)
        if identity == self._graph.identity:
            self._graph.about = self._graph.about._replace(directed=directed)
        else:
            self._was_replaced = True
            self.close()

    def __repr__(self) -> str:
        return f"StoreOracle({str(self._path)!r})"
