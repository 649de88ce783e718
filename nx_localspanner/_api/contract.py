"""Contracting a graph's chains of edges."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx

from .._core.errors import IdError, OptionError
from .._core.ids import Vertex, unknown_vertex
from .._core.memory import collector_paused
from .._graph.source import Wanted


def contract(
    H: nx.Graph[Any],
    weight: Hashable | None = ...,
    terminals: Iterable[Vertex] | None = None,
    *,
    sums: Iterable[Hashable] = (),
) -> nx.MultiGraph[Any]:
    """Merge each chain of edges into one edge, so that routing has fewer vertices to visit.

    A vertex goes if it only passes traffic on between its two neighbours. One where a one-way
    street begins or ends stays. The distances between the vertices that remain are those of H, and
    the result does not depend on the order in which H holds its edges.

    Parameters
    ----------
    H : NetworkX graph
        A graph of any class, such as a spanner. It is not changed.
    weight : hashable or None, optional
        The edge attribute that holds lengths. By default it is "length" or "weight". With None, or
        without such an attribute, every edge has length 1, and the sums are named "weight".
    terminals : iterable of vertices, optional
        Vertices that must stay. With them, dead ends and loops that lead to no terminal go too,
        over and over, until no more can go.
    sums : iterable of hashable, optional
        Further attributes to add up along each chain, such as a toll.

    Returns
    -------
    networkx.MultiGraph or networkx.MultiDiGraph
        It is directed if H is. Vertices keep their attributes. Each edge has the summed weight,
        ``path`` (a list of H's vertices, its ends included), a merged ``geometry`` if H has
        geometry or coordinates, and its pieces' attributes. ``length`` and ``travel_time`` are
        always summed. Any other number becomes a list of each piece's, and labels that differ a
        list of the different ones. An undirected edge's path starts at its smaller end.

    Raises
    ------
    UnknownVertexError
        If H lacks a terminal.
    WeightError
        If a weight is missing, negative or not a number.
    OptionError
        If H is no NetworkX graph, `weight` is no name, `terminals` is no collection, or no edge
        has one of `sums`.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> H = nx.Graph([("a", "b"), ("b", "c"), ("c", "d"), ("c", "shed")])
    >>> nx.set_edge_attributes(H, 10, "length")
    >>> list(nls.contract(H))
    ['a', 'c', 'd', 'shed']
    >>> list(nls.contract(H, terminals=["a", "d"]).edges(data=True))
    [('a', 'd', {'length': 30.0, 'path': ['a', 'b', 'c', 'd']})]
    """
    import numpy as np

    from .._build.graph_sink import as_graph
    from .._contract.graph import contracted
    from .._graph.compiled.from_networkx import compile_graph, ordinals

    if not isinstance(H, nx.Graph):
        raise OptionError(
            f"contract takes a NetworkX graph, not {type(H).__name__}: read_graph and "
            "local_spanner give one"
        )
    if callable(weight) or not isinstance(weight, Hashable):
        raise OptionError(
            f"weight must be the name of an edge attribute, to hold the sums, not {weight!r}"
        )
    wanted = None if terminals is None else _checked_terminals(H, terminals)
    with collector_paused():
        try:
            graph, key = compile_graph(H, Wanted()), None
        except IdError:  # ids without an order of their own take H's
            key = {v: i for i, v in enumerate(H)}.__getitem__
            graph = compile_graph(H, Wanted(key=key))
        numbers = None
        if wanted is not None:
            numbers = np.flatnonzero([v in wanted for v in graph.ids_of(np.arange(graph.n))])
        added = [sums] if isinstance(sums, str) else list(sums)
        result = contracted(graph, np.arange(graph.m), weight, numbers, added, key=key)
        kind: Any = nx.MultiDiGraph if H.is_directed() else nx.MultiGraph
        C: Any = as_graph(result, np.arange(result.m), kind)
        # The lightest of parallel edges comes last, since nx.Graph(C) takes the last one's weight.
        tails, heads = result.tails.astype(np.int64), result.heads.astype(np.int64)
        for row in np.flatnonzero(ordinals(tails, heads) == 1).tolist():
            parallel = C._adj[result.id_of(tails[row])][result.id_of(heads[row])]
            parallel[0] = parallel.pop(0)
    assert isinstance(C, nx.MultiGraph)
    return C


def _checked_terminals(H: nx.Graph[Any], terminals: Iterable[Vertex]) -> set[Vertex]:
    if isinstance(terminals, str | bytes) or not isinstance(terminals, Iterable):
        raise OptionError(f"terminals must be a collection of vertices, such as [{terminals!r}]")
    listed = list(terminals.tolist() if hasattr(terminals, "tolist") else terminals)
    for v in listed:
        if v not in H:
            raise unknown_vertex(v, H)
    return set(listed)
