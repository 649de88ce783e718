"""Measuring any subgraph against its graph. This shares no logic with the engines."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from typing import Any

import networkx as nx

from .._core.errors import NotAnEdgeError, OptionError
from .._core.ids import Ids, Pair, unknown_vertex
from .._core.weights import as_weight
from .._graph.oracles.weight_function import WeightFunction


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


def check_spanner(G: nx.Graph[Any], H: nx.Graph[Any], *, weight: Hashable | None = None) -> Report:
    """Measure the subgraph H against G, at one shortest-path search for each arc that H lacks.

    H may come from anywhere. An edge of H that carries no weight takes G's. `weight` is
    an attribute's name, or a function ``(u, v, attributes)``.

    Examples
    --------
    >>> check_spanner(nx.cycle_graph(5), nx.path_graph(5)).worst_stretch
    4.0
    """
    if not isinstance(G, nx.Graph) or not isinstance(H, nx.Graph):
        raise OptionError("check_spanner compares two NetworkX graphs")
    if G.is_directed() != H.is_directed():
        raise OptionError("the graph and the subgraph must both be directed, or neither")
    for v in H:
        if v not in G:
            raise unknown_vertex(v, G)
    whole = _lightest(G, weight, None)
    kept = _lightest(H, weight, whole)
    distances = Distances(kept)

    worst, worst_edge, stretches = 1.0, None, []
    for u, v, length in whole.edges(data="weight"):
        stretch = _stretch(kept, distances, u, v, length)
        stretches.append(stretch)
        if stretch > worst:
            worst, worst_edge = stretch, (u, v)
    pairs, all_pairs = _undirected(kept), _undirected(whole)
    return Report(
        len(G),
        pairs.number_of_edges(),
        all_pairs.number_of_edges(),
        nx.number_connected_components(pairs),
        nx.number_connected_components(all_pairs),
        math.fsum(length for _, _, length in pairs.edges(data="weight")),
        math.fsum(length for _, _, length in all_pairs.edges(data="weight")),
        worst,
        math.fsum(stretches) / len(stretches) if stretches else 1.0,
        worst_edge,
    )


def _lightest(G: Any, weight: Hashable | None, whole: Any) -> Any:
    """G without loops, and with one edge for each arc. It must lie within `whole`, if given."""
    simple: Any = nx.DiGraph() if G.is_directed() else nx.Graph()
    simple.add_nodes_from(G if whole is None else whole)
    function: Any = callable(weight) and WeightFunction(
        weight, G, Ids({v: i for i, v in enumerate(simple)}.__getitem__)
    )
    for u, v, data in G.edges(data=True):
        if u in {v}:
            continue
        if whole is not None and not whole.has_edge(u, v):
            raise NotAnEdgeError(f"the subgraph has the edge ({u!r}, {v!r}), and the graph has not")
        if weight is None:
            length = 1.0
        elif callable(weight):
            length = as_weight(function(u, v, data), function, u, v)
        elif whole is not None and weight not in data:
            length = whole[u][v]["weight"]
        else:
            length = as_weight(data.get(weight), weight, u, v)
        _add_if_lighter(simple, u, v, length)
    return simple


def _undirected(simple: Any) -> Any:
    if not simple.is_directed():
        return simple
    pairs: Any = nx.empty_graph(simple.nodes)
    for u, v, length in simple.edges(data="weight"):
        _add_if_lighter(pairs, u, v, length)
    return pairs


def _add_if_lighter(simple: Any, u: Any, v: Any, length: float) -> None:
    if not simple.has_edge(u, v) or length < simple[u][v]["weight"]:
        simple.add_edge(u, v, weight=length)


def _stretch(kept: Any, distances: Distances, u: Any, v: Any, length: float) -> float:
    if kept.has_edge(u, v) and kept[u][v]["weight"] <= length:
        return 1.0
    distance = distances.between(u, v)
    if distance <= length:
        return 1.0
    return distance / length if length else math.inf


class Distances:
    """Dijkstra's search from both ends. Unlike NetworkX's, it does not open a hub for each edge.

    It goes on from the end that has done less, and passes over dead ends, which no path crosses.
    """

    def __init__(self, graph: Any) -> None:
        self._sides = (graph.adj, graph.pred if graph.is_directed() else graph.adj)
        dead_ends = {v for v in graph if len({*self._sides[0][v], *self._sides[1][v]}) == 1}
        self._through = [
            {
                v: [(w, x["weight"]) for w, x in row.items() if w not in dead_ends]
                for v, row in side.items()
            }
            for side in self._sides
        ]

    def between(self, u: Any, v: Any) -> float:
        best = float(self._sides[0][u].get(v, {"weight": math.inf})["weight"])
        found, tie, work = ({u: 0.0}, {v: 0.0}), count(), [0, 0]
        heaps = [(0.0, next(tie), u)], [(0.0, next(tie), v)]
        # Only the other side can see a dead end, so one that is an end here must take its step.
        due = [side for side, end in enumerate((u, v)) if len(self._through[side][end]) == 1]
        while due or (heaps[0] and heaps[1] and heaps[0][0][0] + heaps[1][0][0] < best):
            if due:
                side = due.pop()
            else:
                costs = [work[i] + len(self._through[i][heaps[i][0][2]]) for i in (0, 1)]
                side = int(costs[1] < costs[0])
                work[side] = costs[side]
            so_far, _, x = heappop(heaps[side])
            for y, length in self._through[side][x] if so_far <= found[side][x] else ():
                if y not in found[side] or so_far + length < found[side][y]:
                    found[side][y] = so_far + length
                    heappush(heaps[side], (so_far + length, next(tie), y))
                    best = min(best, so_far + length + found[1 - side].get(y, math.inf))
        return best
