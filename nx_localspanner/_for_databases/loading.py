"""Reading a graph that is to be loaded: an oracle, a NetworkX graph, or a stream of edges."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import chain, islice
from types import NoneType
from typing import TYPE_CHECKING, Any

import networkx as nx

from .._core.errors import OptionError
from .._core.ids import Ids, Vertex
from .._core.options import FIRST_THRU_NODE
from .._core.resources import as_bytes
from .._graph.column import Value, Values, as_columns
from .._graph.oracles.convert import compiled_from
from .._graph.oracles.protocol import Oracle
from .._graph.source import About, Batch, Source, Wanted

if TYPE_CHECKING:
    from .whole import WholeGraph

BATCH = 50_000
ATTRIBUTES = "crs", FIRST_THRU_NODE  # those of a graph that a database keeps
PLAIN = {int, float, bool, str, NoneType}  # the types that no database needs converted


def read_whole(
    source: nx.Graph[Any] | Oracle | Iterable[tuple[Any, ...]],
    nodes: Iterable[tuple[Vertex, Mapping[Any, Value]]],
    memory: int | str | None,
    *,
    check_id: Callable[[Vertex], object],
    convert: Callable[[Value], Value],
) -> WholeGraph:
    """Read a graph and any further vertices, within a limit on memory.

    `check_id` raises for an id that the database cannot hold. An oracle's ids do not pass it.
    `convert` gives an attribute's value as the database takes it, or None if it is missing.
    """
    from .._graph.gather import gather
    from .whole import WholeGraph

    if not isinstance(source, Oracle):
        graph = gather(Stream(source, nodes, check_id, convert), as_bytes(memory))
    elif list(nodes):
        raise OptionError("an oracle lists its own vertices: leave nodes out")
    else:
        graph = compiled_from(source, Wanted(), as_bytes(memory))
    return WholeGraph(graph, convert)


class Stream(Source):
    """A NetworkX graph or a stream of edges, with any further vertices."""

    def __init__(
        self,
        edges: Any,
        nodes: Iterable[tuple[Vertex, Mapping[Any, Value]]],
        check_id: Callable[[Vertex], object],
        convert: Callable[[Value], Value],
    ) -> None:
        self._check_id, self._convert = check_id, convert
        self._edges, self._nodes = edges, iter(nodes)
        self._nodes_in_a_batch = BATCH
        if isinstance(edges, nx.Graph):
            G = edges
            attributes = {x: convert(G.graph[x]) for x in ATTRIBUTES if G.graph.get(x)}
            self.about = About(G.is_directed(), attributes)
            self._nodes = chain(G.nodes(data=True), nodes)
            # `nodes` may add attributes to the graph's own, and only one batch can merge them.
            self._nodes_in_a_batch += 2 * len(G)
            self._edges = G.edges(data=True)
            if not G.is_directed():  # so that the order of insertion does not set the direction
                pair = Ids().pair
                self._edges = ((*pair(u, v), data) for u, v, data in self._edges)

    def batches(self) -> Iterator[Batch]:
        while batch := list(islice(self._nodes, self._nodes_in_a_batch)):
            merged: dict[Vertex, dict[Any, Any]] = {}
            for v, data in batch:
                self._check_id(v)
                merged.setdefault(v, {}).update(data)
            yield Batch((list(merged),), self._converted(list(merged.values())))
        edges = map(self._as_edge, self._edges)
        while rows := list(islice(edges, BATCH)):
            tails, heads, attributes = map(list, zip(*rows, strict=True))
            yield Batch((tails, heads), self._converted(attributes))

    def repeated(self, v: Vertex) -> Exception:
        return OptionError(f"nodes has the vertex {v!r} twice: merge its attributes")

    def check_unlisted(self, v: Vertex) -> None:
        """An edge may name any vertex."""

    def _converted(self, rows: list[Mapping[Any, Value]]) -> dict[Hashable, Values]:
        """Values take the database's form at once, so that a temporary store changes none."""
        return {
            name: column if column.types() <= PLAIN else list(map(self._convert, column))
            for name, column in as_columns(rows).items()
        }

    def _as_edge(self, edge: object) -> tuple[Vertex, Vertex, Mapping[Any, Value]]:
        match edge:
            case (u, v):
                data: Mapping[Any, Value] = {}
            case (u, v, Mapping() as data) | (u, v, _, Mapping() as data):
                pass
            case _:
                raise OptionError(f"an edge is (u, v) or (u, v, attributes), not {edge!r}")
        self._check_id(u)
        self._check_id(v)
        return u, v, data
