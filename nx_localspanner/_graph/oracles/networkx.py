"""A NetworkX graph as an oracle."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx

from ..._core.ids import Ids, Vertex
from ..source import Source, Wanted
from .protocol import LOOK, Adjacency, Attributes, ListOracle

if TYPE_CHECKING:
    from ..compiled.graph import CompiledGraph


class NetworkXOracle(ListOracle):
    """Reads a NetworkX graph in place. Functions that are given a graph make one by themselves.

    Parameters
    ----------
    graph : NetworkX graph
        Of any of the four classes, or a view of one.

    Examples
    --------
    >>> import networkx as nx
    >>> list(NetworkXOracle(nx.path_graph(3)).neighbors(1))
    [0, 2]
    """

    def __init__(self, graph: nx.Graph[Any]) -> None:
        self.graph: Any = graph
        self.directed = graph.is_directed()
        self._edited: Any = graph
        while hasattr(self._edited, "_graph"):  # a view changes with the graph that it shows
            self._edited = self._edited._graph

    def neighbors(self, v: Vertex) -> Iterable[Vertex]:
        graph = self.graph
        try:
            after: Iterable[Vertex] = graph.neighbors(v)
        except nx.NetworkXError:
            raise KeyError(v) from None
        return chain(after, graph.predecessors(v)) if self.directed else after

    def adjacency(self, v: Vertex, weight: Hashable | None) -> Adjacency:
        leaving = self._edges(self.graph.adj[v])
        entering = self._edges(self.graph.pred[v]) if self.directed else []
        edges = leaving + entering
        weights = None
        if callable(weight):
            weights = [weight(v, w, data) for w, data in leaving]
            weights += [weight(w, v, data) for w, data in entering]
        elif weight is not None:
            weights = [data.get(weight) for _, data in edges]
        return Adjacency(
            [w for w, _ in edges],
            weights,
            [True] * len(leaving) + [False] * len(entering) if self.directed else None,
        )

    def attributes(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Attributes]:
        graph = self.graph
        return {v: Attributes(graph.nodes[v], self._edges(graph.adj[v])) for v in vertices}

    def vertices(self) -> Iterator[Vertex]:
        yield from self.graph

    def vertex_count(self) -> int:
        return len(self.graph)

    def __contains__(self, v: Vertex) -> bool:
        return v in self.graph

    def _compiled(self, wanted: Wanted, memory: int, folder: Path | None) -> CompiledGraph | None:
        from ..compiled.from_networkx import compile_graph

        return compile_graph(self.graph, wanted) if self._is_plain() else None

    def _source(self, wanted: Wanted) -> Source | None:
        from ..compiled.graph import CompiledSource

        compiled = self._compiled(wanted, 0, None)
        return None if compiled is None else CompiledSource(compiled)

    def _is_plain(self) -> bool:
        """False for a subclass that shows another graph than the one that it holds."""
        names = "neighbors", "adjacency", "attributes", "vertices"
        return all(getattr(type(self), name) is getattr(NetworkXOracle, name) for name in names)

    def _edge_attributes(self) -> Iterable[Hashable]:
        if not self._is_plain():
            return super()._edge_attributes()
        edges = (edge for _, row in self.graph.adjacency() for edge in self._edges(row))
        return {name for _, data in islice(edges, LOOK) for name in data}

    def _version(self) -> object:
        """NetworkX empties a graph's cache whenever a vertex or an edge is added or removed."""
        cache = self._edited.__networkx_cache__
        return None if cache is None else cache.setdefault("localspanner", object())

    def _graph_attributes(self) -> Mapping[Any, Any]:
        return dict(self.graph.graph)

    def _edges(self, row: Mapping[Vertex, Any]) -> list[tuple[Vertex, Mapping[Any, Any]]]:
        if self.graph.is_multigraph():
            return [(w, data) for w, parallel in row.items() for data in parallel.values()]
        return list(row.items())


class WeightFunction:
    """It asks about an undirected edge from its smaller end, so that both ends hear the same."""

    def __init__(self, function: Callable[..., Any], graph: Any, ids: Ids) -> None:
        self._function, self._graph, self._ids = function, graph, ids

    def __call__(self, u: Vertex, v: Vertex, data: Mapping[Any, Any]) -> Any:
        graph = self._graph
        if u in {v}:
            return 0.0
        u, v = (u, v) if graph.is_directed() else self._ids.pair(u, v)
        return self._function(u, v, Parallel(graph[u][v], data) if graph.is_multigraph() else data)

    def __repr__(self) -> str:
        return f"{getattr(self._function, '__name__', 'function')}(u, v, attributes)"


class Parallel(dict[Any, Any]):
    """NetworkX gives a multigraph's function all the edges from u to v, by key.

    Many functions expect one edge's attributes instead. So this is the first, and looks up any
    other name in the second.
    """

    def __init__(self, edges: Mapping[Any, Any], own: Mapping[Any, Any]) -> None:
        super().__init__(edges)
        self._own = own

    def __missing__(self, name: Any) -> Any:
        return self._own[name]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._own

    def get(self, name: Any, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401 (this is get)
