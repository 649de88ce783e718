"""Queries on one spanner."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx

from .._core.ids import KeyFunction, Pair, Vertex
from .._core.options import check_options
from .._core.parameters import Parameters, whole_number
from .._core.stats import Stats
from .._graph.oracles.reader import DEFAULT_BUDGET
from .._query import queries
from .._query.door import admit
from .._query.engine import DEFAULT_CACHE_SIZE, Engine
from .._query.estimate import Estimate, estimate
from .._query.explain import Explanation, explain
from .._query.view import lazy_view
from .._rules.partitioned import with_parts


class LocalSpanner:
    """One sparse spanning subgraph of G, worked out only where it is asked about.

    Every answer depends on the graph, the options and the seed alone, so separate objects,
    threads and machines all describe the same subgraph. One object may be shared by threads.

    Without `stretch`, the size rule keeps the components, and on a planar graph at most
    (1 + eps)·n pairs with high probability. **On a directed graph it keeps weak connectivity
    only**, so routes along one-way streets can break. With `stretch`, no distance, weighted and
    directed, grows by more than that factor.

    Parameters
    ----------
    G
        A NetworkX graph of any class, a symmetric CSR array, or an `Oracle`. Nothing is read yet.
    rule
        "greedy" gives the classic greedy spanner, and is the one to route on. "stretch" keeps a
        few more edges, but a change to the graph moves only answers nearby. "size" ignores
        lengths. By default it is "stretch" if a stretch is given, and otherwise "size".
    eps
        Smaller gives fewer edges, from larger parts that cost more to read. The greedy rule has
        no parts, and ignores this and `params`.
    stretch
        The factor, 1 or more, by which a distance may grow.
    weight
        The edge attribute that holds lengths, or for a NetworkX graph a function
        ``(u, v, attributes)``. It needs `stretch`.
    seed
        An integer that picks the centers, or under the greedy rule the order of equal weights.
    params
        Explicit `Parameters`, in place of those that follow from `eps`.
    key
        A function that gives each vertex its own integer, float, string or tuple of these.
        Only vertices of other types need it.
    budget
        The most probes that one query may make before it raises `BudgetError`.
    cache_size
        The most neighbour lists to remember between calls. It never affects an answer.

    Examples
    --------
    >>> S = LocalSpanner(nx.complete_graph(4))
    >>> S.has_edge(0, 1), S.has_edge(1, 2), S.neighbors(0)
    (True, False, [1, 2, 3])
    """

    def __init__(
        self,
        G: Any,
        *,
        rule: str | None = None,
        eps: float = 0.1,
        stretch: float | None = None,
        weight: Hashable | None = None,
        seed: int = 0,
        params: Parameters | None = None,
        key: KeyFunction | None = None,
        budget: int = DEFAULT_BUDGET,
        cache_size: int = DEFAULT_CACHE_SIZE,
    ) -> None:
        options = check_options(
            rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params, key=key
        )
        self._engine = Engine(
            *admit(G, options),
            whole_number("budget", budget, 1),
            whole_number("cache_size", cache_size, 0),
        )

    @property
    def params(self) -> Parameters:
        """The gamma, k and s in use."""
        return with_parts(self._engine.rule, "params").options.params

    @property
    def stats(self) -> Stats:
        """A snapshot of the work done since this object was made."""
        return self._engine.stats

    def has_edge(self, u: Vertex, v: Vertex) -> bool:
        """Whether the spanner has an edge from u to v; False also where the graph has none."""
        return self._engine.run(queries.has_edge, (u, v))

    def has_edges(self, pairs: Iterable[Pair]) -> list[bool]:
        """`has_edge` for each pair, in order. On a database the queries share their requests."""
        return list(self._engine.run_all(queries.has_edge, map(queries.as_pair, pairs)))

    def neighbors(self, v: Vertex) -> list[Vertex]:
        """The neighbours of v in the spanner, in order of id; its successors if it is directed."""
        return self._engine.run(queries.successors, v)

    def is_center(self, v: Vertex) -> bool:
        """Whether the seed makes v a center. A small component's stand-in does not count."""
        with_parts(self._engine.rule, "a center")
        return self._engine.run(queries.is_center, v)

    def part(self, v: Vertex) -> Vertex:
        """The sub-center that names v's part."""
        with_parts(self._engine.rule, "a part")
        return self._engine.run(queries.sub_center, v)

    def explain(self, u: Vertex, v: Vertex) -> Explanation:
        """Why the edge is kept or dropped, and what replaces it. Raises if it is no edge."""
        return explain(self._engine, u, v)

    def estimate(self, samples: int = 400, *, confidence: float = 0.95, seed: int = 0) -> Estimate:
        """Kept pairs per vertex, from a uniform sample of vertices; exact if that takes them all.

        The source must be able to list its vertices. `seed` picks the sample, not the spanner.
        """
        return estimate(self._engine, samples, confidence, seed)

    def view(self) -> nx.Graph[Any]:
        """The spanner as a lazy, read-only ``nx.Graph``, or ``nx.DiGraph`` if G is directed.

        ``nx.shortest_path(view, s, t)`` and ``nx.astar_path`` read only what they touch. Whatever
        takes the view's length or iterates over it lists all vertices. Parallel edges appear as
        one: the lightest by `weight`, or without it one that has the least of each number.
        """
        return lazy_view(self._engine)

    def refresh(self) -> None:
        """Forget all that was read. Call this after the graph has changed."""
        self._engine.refresh()

    def __repr__(self) -> str:
        options = self._engine.rule.record()
        shown = ", ".join(f"{name}={x!r}" for name, x in options.items() if x is not None)
        return f"<LocalSpanner {shown}>"


def local_spanner_edge(
    G: Any,
    edge: Pair,
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
    budget: int = DEFAULT_BUDGET,
) -> bool:
    """Whether one edge is in the spanner, from its neighbourhood alone and keeping no state.

    The cost depends on the rule and on the edges nearby, not on the size of the graph. The options
    and guarantees are those of `LocalSpanner`, which is faster for many queries.

    Raises
    ------
    UnknownVertexError, NotAnEdgeError
        If G has no such edge, since a silent False would hide a mistyped id.

    Examples
    --------
    >>> [local_spanner_edge(nx.cycle_graph(3), edge) for edge in [(0, 1), (0, 2), (1, 2)]]
    [True, True, False]
    """
    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params, key=key
    )
    admitted = admit(G, options)
    engine = Engine(*admitted, whole_number("budget", budget, 1))
    return engine.run(queries.keeps_edge, queries.as_pair(edge))
