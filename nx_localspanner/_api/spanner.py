"""Queries on one spanner."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any

import networkx as nx

from .._core.counts import OutOfWork, Stats, Work, counting
from .._core.docstrings import documented
from .._core.ids import KeyFunction, Pair, Vertex
from .._core.options import Parameters, check_options, whole_number
from .._core.resources import collector_paused
from .._core.selection import SelectionArgument
from .._graph.oracles.reader import DEFAULT_BUDGET
from .._query import queries
from .._query.choice import SLOW, Answerer, Estimate, estimate
from .._query.queries import Explanation, oracle_and_rule
from .._query.view import Pages, lazy_view
from .._rules.engine import DEFAULT_CACHE_SIZE, Engine
from .._rules.partition.rule import with_parts


@documented
class LocalSpanner:
    """One sparse spanning subgraph of G, worked out only where it is asked about.

    Every answer depends on the graph, the options and the seed alone, so separate objects,
    threads and machines all describe the same subgraph. One object may be shared by threads.

    $guarantees

    Parameters
    ----------
    G : NetworkX graph, SciPy array or Oracle
        A graph of any class, a symmetric CSR array, or an oracle. Nothing is read yet.
    $rule $eps $stretch $weight $seed $params $key $budget
    cache_size : int, default 100,000
        The most neighbour lists to remember between calls. It never affects an answer.
    $keep

    Raises
    ------
    $OptionError
    UnsupportedError
        If G is none of those kinds.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> S = nls.LocalSpanner(nx.complete_graph(4))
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
        weight: Hashable | None = ...,
        seed: int = 0,
        params: Parameters | None = None,
        key: KeyFunction | None = None,
        budget: int = DEFAULT_BUDGET,
        cache_size: int = DEFAULT_CACHE_SIZE,
        keep: SelectionArgument | None = None,
    ) -> None:
        options = check_options(
            rule=rule,
            eps=eps,
            stretch=stretch,
            weight=weight,
            seed=seed,
            params=params,
            key=key,
            keep=keep,
        )
        self._engine = Engine(
            *oracle_and_rule(G, options),
            whole_number("budget", budget, 1),
            whole_number("cache_size", cache_size, 0),
        )
        self._answers = Answerer(self._engine)
        self._pages = Pages(self._answers)

    @property
    def params(self) -> Parameters:
        """The gamma, k and s in use. A rule that has no parts raises `OptionError`."""
        return with_parts(self._engine.rule, "params").options.params

    @property
    def stats(self) -> Stats:
        """A snapshot of the work done since this object was made."""
        return self._engine.stats

    @documented
    def has_edge(self, u: Vertex, v: Vertex) -> bool:
        """Whether the spanner has an edge from u to v.

        Parameters
        ----------
        u, v : vertices
            The tail and the head.

        Returns
        -------
        bool
            False also where the graph has no such edge or vertex, as in NetworkX.

        Raises
        ------
        $BudgetError $IdError $WeightError $InconsistentGraphError

        Examples
        --------
        >>> import networkx as nx, nx_localspanner as nls
        >>> S = nls.LocalSpanner(nx.complete_graph(4))
        >>> S.has_edge(0, 1), S.has_edge(1, 2), S.has_edge(0, 99)
        (True, False, False)
        """
        return self._answers.up_to_date().has_edge(u, v)

    @documented
    def has_edges(self, pairs: Iterable[Pair]) -> list[bool]:
        """Whether the spanner has each of these edges.

        A large batch runs compiled, and on threads. On a database its queries share their requests.
        If it asks about much of the graph, the whole spanner is built instead.

        Parameters
        ----------
        pairs : iterable of (u, v), or array with a row for each
            The tails and the heads. Further items, as ``G.edges`` can give them, are ignored.

        Returns
        -------
        list of bool
            In the order of the pairs. False also where the graph has no such edge or vertex.

        Raises
        ------
        OptionError
            If an item is no pair.
        $BudgetError $IdError $WeightError $InconsistentGraphError

        Examples
        --------
        >>> import networkx as nx, nx_localspanner as nls
        >>> S = nls.LocalSpanner(nx.complete_graph(4))
        >>> S.has_edges([(0, 1), (1, 2)])
        [True, False]
        """
        return self._answers.up_to_date().has_edges(pairs)

    @documented
    def neighbors(self, v: Vertex) -> list[Vertex]:
        """The neighbours of v in the spanner, or its successors if the graph is directed.

        Parameters
        ----------
        v : vertex
            A vertex of the graph.

        Returns
        -------
        list of vertices
            In order of id.

        Raises
        ------
        $UnknownVertexError $BudgetError $IdError $WeightError $InconsistentGraphError

        Examples
        --------
        >>> import networkx as nx, nx_localspanner as nls
        >>> S = nls.LocalSpanner(nx.complete_graph(4))
        >>> S.neighbors(0), S.neighbors(1)
        ([1, 2, 3], [0])
        """
        return self._answers.up_to_date().rows(v).neighbors

    @documented
    def is_center(self, v: Vertex) -> bool:
        """Whether the seed makes v a center of the partition.

        Parameters
        ----------
        v : vertex
            A vertex of the graph.

        Returns
        -------
        bool
            False for the vertex that stands in for a center in a small component.

        Raises
        ------
        OptionError
            Under the greedy rule and the backbone rule, which have no parts.
        $UnknownVertexError

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> S = nls.LocalSpanner(nls.GridOracle(10, 10), params=nls.Parameters(1, 5, 5))
        >>> S.is_center(42)
        True
        """
        with_parts(self._engine.rule, "a center")
        return self._answers.up_to_date().engine.run(queries.is_center, v)

    @documented
    def part(self, v: Vertex) -> Vertex:
        """The part of the partition that v belongs to.

        Parameters
        ----------
        v : vertex
            A vertex of the graph.

        Returns
        -------
        vertex
            The part's sub-center, which names it.

        Raises
        ------
        OptionError
            Under the greedy rule and the backbone rule, which have no parts.
        $UnknownVertexError $BudgetError

        Examples
        --------
        >>> import networkx as nx, nx_localspanner as nls
        >>> S = nls.LocalSpanner(nx.complete_graph(4))
        >>> S.part(3)
        0
        """
        with_parts(self._engine.rule, "a part")
        return self._answers.up_to_date().engine.run(queries.sub_center, v)

    @documented
    def explain(self, u: Vertex, v: Vertex) -> Explanation:
        """Why an edge is kept or dropped, and what replaces it.

        Parameters
        ----------
        u, v : vertices
            The edge's tail and head.

        Returns
        -------
        Explanation
            The answer, its reason, its cost and any detour. ``print`` gives them in words.

        Raises
        ------
        UnknownVertexError, NotAnEdgeError
            If the graph has no such edge.
        $BudgetError $IdError $WeightError $InconsistentGraphError

        Examples
        --------
        >>> import networkx as nx, nx_localspanner as nls
        >>> S = nls.LocalSpanner(nx.complete_graph(4))
        >>> S.explain(1, 2).detour
        (1, 0, 2)
        """
        return self._answers.up_to_date().engine.run(queries.explanation, (u, v))

    @documented
    def estimate(self, samples: int = 400, *, confidence: float = 0.95, seed: int = 0) -> Estimate:
        """Estimate the kept pairs per vertex, from a uniform sample of vertices.

        Parameters
        ----------
        samples : int, default 400
            How many vertices to draw. If the graph has no more than that, the result is exact.
        confidence : float, default 0.95
            The level of the interval.
        seed : int, default 0
            Picks the sample, and not the spanner.

        Returns
        -------
        Estimate
            The estimate, with its interval.

        Raises
        ------
        UnsupportedError
            If the oracle cannot list its vertices.
        $OptionError $BudgetError $IdError $WeightError $InconsistentGraphError

        Examples
        --------
        >>> import networkx as nx, nx_localspanner as nls
        >>> S = nls.LocalSpanner(nx.complete_graph(4))
        >>> S.estimate().edges_per_vertex
        0.75
        """
        return estimate(self._answers.up_to_date(), samples, confidence, seed)

    def view(self) -> nx.Graph[Any]:
        """The spanner as a NetworkX graph that is worked out as it is read.

        ``nx.shortest_path(view, s, t)`` and ``nx.astar_path`` read only around what they touch.
        Whatever takes the view's length or iterates over it lists all vertices.

        Returns
        -------
        networkx.Graph or networkx.DiGraph
            It is read-only, and has the graph's attributes. Parallel edges appear as one: the
            lightest by `weight`, or without a weight one that has the least of each number.

        Examples
        --------
        >>> import networkx as nx, nx_localspanner as nls
        >>> S = nls.LocalSpanner(nx.complete_graph(4))
        >>> nx.shortest_path(S.view(), 1, 2)
        [1, 0, 2]
        """
        return lazy_view(self._pages)

    @documented
    def within(self, box: tuple[float, float, float, float]) -> nx.Graph[Any]:
        """The kept edges that have an end in a box on the map.

        Boxes that are made apart, on any machines, fit together into exactly the whole spanner. On
        a store or an indexed database, a box costs only what lies in and around it.

        Parameters
        ----------
        box : (west, south, east, north)
            In the graph's own coordinates. Its border belongs to it.

        Returns
        -------
        NetworkX graph
            A new graph, with the vertices in the box, the kept edges at them and their other ends,
            and with keys and attributes.

        Raises
        ------
        OptionError
            If the graph has no coordinates, or the box's corners are swapped.
        $BudgetError $IdError $WeightError $InconsistentGraphError

        Examples
        --------
        >>> import nx_localspanner as nls
        >>> S = nls.LocalSpanner(nls.GridOracle(10**6, 10**6), stretch=3)
        >>> print(S.within((500, 500, 509, 509)))
        Graph with 129 nodes and 158 edges
        """
        from .._build.results import GraphSink
        from .._query.within import class_for_boxes, within

        with collector_paused():
            spanner, _ = within(self._answers.up_to_date(), box)
            return GraphSink(class_for_boxes(self._engine)).take(spanner)

    def refresh(self, changed: Iterable[Vertex] | None = None) -> None:
        """Forget what was read. Call this after the graph has changed.

        An edge or a vertex that is added to a NetworkX graph, or removed, is noticed without it.

        Parameters
        ----------
        changed : iterable of vertices, optional
            Both ends of every edge that was added, deleted or altered, and every vertex that was.
            Only their lists are read again. By default all are.

        Raises
        ------
        OptionError
            If `changed` is no collection of vertices.

        Examples
        --------
        >>> import networkx as nx, nx_localspanner as nls
        >>> G = nx.cycle_graph(3)
        >>> S = nls.LocalSpanner(G)
        >>> S.has_edge(1, 2)
        False
        >>> G.remove_edge(0, 1)
        >>> S.refresh([0, 1])
        >>> S.has_edge(1, 2)
        True
        """
        self._answers.refresh(None if changed is None else queries.as_vertices(changed))

    def __repr__(self) -> str:
        options = self._engine.rule.record()
        shown = ", ".join(f"{name}={x!r}" for name, x in options.items() if x is not None)
        return f"<LocalSpanner {shown}>"


@documented
def local_spanner_edge(
    G: Any,
    edge: Pair,
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = ...,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
    budget: int = DEFAULT_BUDGET,
    keep: SelectionArgument | None = None,
) -> bool:
    """Whether one edge is in the spanner, from its neighbourhood alone and keeping no state.

    The cost depends on the rule and on the edges nearby, not on the size of the graph. For many
    queries, a `LocalSpanner` is faster. Where the neighbourhood is most of the graph, as in a small
    world, it costs a few whole builds at most.

    $guarantees

    Parameters
    ----------
    G : NetworkX graph, SciPy array or Oracle
        A graph of any class, a symmetric CSR array, or an oracle.
    edge : (u, v)
        The edge's tail and head.
    $rule $eps $stretch $weight $seed $params $key $budget $keep

    Returns
    -------
    bool
        Whether the edge is kept.

    Raises
    ------
    UnknownVertexError, NotAnEdgeError
        If G has no such edge, since a silent False would hide a mistyped id.
    $OptionError $BudgetError $IdError $WeightError $InconsistentGraphError

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> [nls.local_spanner_edge(nx.cycle_graph(3), edge) for edge in [(0, 1), (0, 2), (1, 2)]]
    [True, True, False]
    """
    options = check_options(
        rule=rule,
        eps=eps,
        stretch=stretch,
        weight=weight,
        seed=seed,
        params=params,
        key=key,
        keep=keep,
    )
    checked = oracle_and_rule(G, options)
    engine = Engine(*checked, whole_number("budget", budget, 1))
    pair = queries.as_pair(edge)
    with suppress(OutOfWork), counting(Work(most=SLOW)):  # most end before a choice is worth making
        return engine.run(queries.keeps_edge, pair)
    return Answerer(engine).ask(queries.keeps_edge, [pair])[0]
