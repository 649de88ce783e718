"""What is done with a finished spanner: measuring it, listing its detours, contracting it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, repeat
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx

from .._core.docstrings import documented
from .._core.errors import IdError, OptionError
from .._core.ids import Pair, Vertex, unknown_vertex
from .._core.resources import collector_paused
from .._graph.column import items_at
from .._graph.source import Wanted
from .terminals import listed_terminals

if TYPE_CHECKING:
    from .._tools.compare import Comparison


@dataclass(frozen=True)
class Report:
    """How a subgraph compares with its graph. ``print`` gives it in words.

    Attributes
    ----------
    vertices
        The graph's. One that the subgraph lacks counts as isolated there.
    edges, graph_edges
        Pairs: parallel and opposite edges count once, and loops not at all.
    components, graph_components
        Connected components, weak ones if directed. Equal counts mean equal components.
    length, graph_length
        The sum over pairs of the lightest weight.
    worst_stretch, mean_stretch
        Over the graph's arcs, of (distance in the subgraph) / (weight), and never below 1. The
        worst also bounds the growth of every distance. Infinite if some arc has no detour.
    worst_edge
        An arc with the worst stretch; None if nothing is stretched.

    Examples
    --------
    >>> import networkx as nx
    >>> print(check_spanner(nx.cycle_graph(4), nx.path_graph(4)))
    vertices:   4
    edges:      3 of 4
    components: 1 (the graph has 1)
    length:     3 of 4
    stretch:    3 at worst, 1.5 on average
    """

    vertices: int
    edges: int
    graph_edges: int
    components: int
    graph_components: int
    length: float
    graph_length: float
    worst_stretch: float
    mean_stretch: float
    worst_edge: Pair | None

    def __str__(self) -> str:
        return (
            f"vertices:   {self.vertices:,}\n"
            f"edges:      {self.edges:,} of {self.graph_edges:,}\n"
            f"components: {self.components:,} (the graph has {self.graph_components:,})\n"
            f"length:     {self.length:,.6g} of {self.graph_length:,.6g}\n"
            f"stretch:    {self.worst_stretch:.4g} at worst, {self.mean_stretch:.4g} on average"
        )


@documented
def check_spanner(
    G: Any, H: Any, *, weight: Hashable | None = ..., directed: bool | None = None
) -> Report:
    """Measure the subgraph H against G: its size, its components and its stretch.

    The stretch comes from the searches of `detours`, which no rule uses.

    Parameters
    ----------
    $compared
    directed : bool, optional
        For arrays: whether their entries are one-way. By default they are unless G is symmetric.
        Pass what `local_spanner_array` was given.

    Returns
    -------
    Report
        The figures of both graphs. ``print`` gives them in words.

    Raises
    ------
    $not_compared

    Examples
    --------
    >>> import networkx as nx
    >>> check_spanner(nx.cycle_graph(5), nx.path_graph(5)).worst_stretch
    4.0
    """
    from .._tools.compare import compare, size_of, stretch_of

    comparison = compare(G, H, weight, directed)
    kept, whole = size_of(comparison, comparison.kept), size_of(comparison, comparison.whole)
    worst, mean, worst_edge = stretch_of(comparison)
    return Report(
        vertices=len(comparison.vertices),
        edges=kept.pairs,
        graph_edges=whole.pairs,
        components=kept.components,
        graph_components=whole.components,
        length=kept.length,
        graph_length=whole.length,
        worst_stretch=worst,
        mean_stretch=mean,
        worst_edge=worst_edge,
    )


class Detour(NamedTuple):
    """An arc that a subgraph lacks, and the shortest path that the subgraph has in its place.

    It is a named tuple, and `detours` gives one for each such arc.

    Attributes
    ----------
    edge
        The arc, as (tail, head). The tail of an undirected edge is its smaller end.
    length
        Its weight.
    path
        The vertices from the tail to the head, or None if the subgraph has no such path.
    detour_length
        The length of that path, or infinity.

    Examples
    --------
    >>> import networkx as nx
    >>> [detour] = detours(nx.cycle_graph(4), nx.path_graph(4))
    >>> detour.path, detour.detour_length / detour.length
    ((0, 1, 2, 3), 3.0)
    """

    edge: Pair
    length: float
    path: tuple[Vertex, ...] | None
    detour_length: float


@documented
def detours(
    G: Any, H: Any, *, weight: Hashable | None = ..., directed: bool | None = None
) -> Iterator[Detour]:
    """For each arc of G that its subgraph H lacks, the shortest path in H.

    Parallel edges are one arc, as light as the lightest of them, and loops are left out. It takes
    one search for each tail, which is compiled where that pays.

    Parameters
    ----------
    $compared
    directed : bool, optional
        For arrays: whether their entries are one-way. By default they are unless G is symmetric.
        Pass what `local_spanner_array` was given.

    Returns
    -------
    iterator of Detour
        Named tuples of ``edge``, ``length``, ``path`` and ``detour_length``, grouped by tail.

    Raises
    ------
    $not_compared

    Examples
    --------
    >>> import networkx as nx
    >>> list(detours(nx.cycle_graph(4), nx.path_graph(4)))
    [Detour(edge=(0, 3), length=1.0, path=(0, 1, 2, 3), detour_length=3.0)]
    """
    from .._tools.compare import compare

    return _detours(compare(G, H, weight, directed))


def _detours(comparison: Comparison) -> Iterator[Detour]:
    import numpy as np

    from .._tools.compare import find_routes

    def named(positions: Any) -> Any:
        vertices = comparison.vertices
        return items_at(vertices, positions) if isinstance(vertices, list) else positions.tolist()

    lacking = comparison.from_smaller_ends(comparison.whole.take(np.isnan(comparison.kept_lengths)))
    for indices, routes in find_routes(comparison, lacking, wants_paths=True):
        tails, heads, lengths = lacking.take(indices)
        with collector_paused():
            vertices = iter(named(routes.vertices))
            paths = [tuple(islice(vertices, size)) or None for size in routes.sizes.tolist()]
            edges = zip(named(tails), named(heads), strict=True)
            rows = zip(edges, lengths.tolist(), paths, routes.lengths.tolist(), strict=True)
            batch = list(map(tuple.__new__, repeat(Detour), rows))  # twice as fast as `Detour`
        yield from batch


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

    from .._build.results import as_graph
    from .._graph.compiled.from_networkx import compile_graph, ordinals
    from .._tools.contract import contracted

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
            numbers = np.flatnonzero([v in wanted for v in graph.ids_by_number])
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
    listed = listed_terminals(terminals)
    for v in listed:
        if v not in H:
            raise unknown_vertex(v, H)
    return set(listed)
