"""Measuring any subgraph against its graph."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from .._core.docstrings import documented
from .._core.ids import Pair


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

    The stretch comes from the searches of `detours`, which share no code with the rules.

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
    from .._compare.arcs import compare
    from .._compare.figures import size_of, stretch_of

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
