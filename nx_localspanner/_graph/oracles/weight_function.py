"""A weight that is a function, as in NetworkX."""

from collections.abc import Callable, Mapping
from typing import Any

from ..._core.ids import Ids, Vertex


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
