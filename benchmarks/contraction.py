"""Contraction: what it gains in routing, and its speed beside OSMnx's."""

from __future__ import annotations

import gc
import random
import statistics
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import osmnx as ox

import nx_localspanner as nls

from .measure import in_new_process, timed
from .page import Table, Targets, duration
from .subject import GREEDY, RULES, Setting

TERMINALS = 200
SOURCES = 11  # of those, from which Dijkstra's search is timed
WHOLE, BOTH = "as it is", "greedy, then contracted"


def run(setting: Setting) -> Iterator[Table]:
    targets = Targets("Contraction")
    yield routing(setting, targets)
    yield beside_osmnx(setting, targets)
    yield targets


class Searches(NamedTuple):
    edges: int
    seconds: float  # the median of one search
    distances: list[float]  # to the other terminals


def routing(setting: Setting, targets: Targets) -> Table:
    G = setting.small.G
    terminals = random.Random(0).sample(list(G), min(TERMINALS, len(G) // 10))
    found = in_new_process(_search_all, len(G), list(G.edges(data="weight")), terminals)
    caption = (
        f"Dijkstra's search in NetworkX from one of {len(terminals)} random terminals, on "
        f"{setting.small}. Each graph but the last is an `nx.Graph`. The error is in the distances "
        "to the other terminals:"
    )
    header = ["graph", "edges", "a search", "speed", "mean error", "worst error"]
    table, whole = Table("contraction", caption, header), found[WHOLE]
    for name, own in found.items():
        errors = np.maximum(np.divide(own.distances, whole.distances) - 1, 0)
        speed = f"{whole.seconds / own.seconds:.1f} ×"
        shown = f"{errors.mean():.1%}", f"{errors.max():.1%}"
        table.add(name, own.edges, duration(own.seconds), speed, *shown)
    targets.at_least("Dijkstra on the contracted spanner", whole.seconds / found[BOTH].seconds, 4)
    return table


def _search_all(
    n: int, edges: list[tuple[int, int, float]], terminals: list[int]
) -> dict[str, Searches]:
    """Make the graphs and time their searches.

    This needs a new process, so that all graphs lie alike in memory. Otherwise the later ones fill
    the gaps that earlier work has left.
    """
    ids = list(range(n))
    G: nx.Graph[Any] = nx.empty_graph(ids)
    G.add_weighted_edges_from((ids[u], ids[v], weight) for u, v, weight in edges)
    H = nls.local_spanner(G, **RULES[GREEDY])
    of_graph, of_spanner = (nls.contract(graph, "weight", terminals) for graph in (G, H))
    graphs: dict[str, nx.Graph[Any]] = {
        WHOLE: G,
        "greedy at stretch 3": H,
        "contracted": nx.Graph(of_graph),
        BOTH: nx.Graph(of_spanner),
        "the same, left as a `MultiGraph`": of_spanner,
    }
    times: dict[str, list[float]] = {name: [] for name in graphs}
    distances: dict[str, list[float]] = {name: [] for name in graphs}
    for source in terminals[:SOURCES]:
        for name, graph in graphs.items():  # they take turns, so that a slow spell hits all alike
            seconds, own = timed(_distances, graph, source, terminals)
            times[name].append(seconds)
            distances[name] += own
    return {
        name: Searches(graph.size(), statistics.median(times[name]), distances[name])
        for name, graph in graphs.items()
    }


def _distances(graph: nx.Graph[Any], source: int, terminals: list[int]) -> list[float]:
    reached = nx.single_source_dijkstra_path_length(graph, source)
    return [reached[v] for v in terminals if v != source and v in reached]


def beside_osmnx(setting: Setting, targets: Targets) -> Table:
    caption = (
        f"`contract` with no terminals beside OSMnx's `simplify_graph`, on {setting.small} as a "
        "`MultiDiGraph`:"
    )
    header = ["graph", "arcs", "vertices left", "`contract`", "`simplify_graph`", "speed"]
    table, G = Table("contraction beside OSMnx", caption, header), setting.small.G
    for name, graph in (
        ("greedy at stretch 3", nls.local_spanner(G, **RULES[GREEDY])),
        ("as it is", G),
    ):
        streets = _as_in_osmnx(graph)
        _, (ours, left), _ = sorted(_seconds_and_vertices(nls.contract, streets) for _ in range(3))
        theirs, their_left = _seconds_and_vertices(ox.simplify_graph, streets)
        speed = f"{theirs / ours:.1f} ×"
        shown = left if left == their_left else f"{left:,}, and {their_left:,} by OSMnx"
        table.add(name, streets.size(), shown, duration(ours), duration(theirs), speed)
        targets.at_least(f"`contract` against `simplify_graph`, {name}", theirs / ours, 5)
    return table


def _seconds_and_vertices(work: Callable[[Any], Any], G: nx.Graph[Any]) -> tuple[float, int]:
    gc.collect()
    seconds, result = timed(work, G)
    return seconds, len(result)


def _as_in_osmnx(graph: nx.Graph[Any]) -> nx.MultiDiGraph[Any]:
    """The graph with each street in both directions, and with an x and a y for each vertex."""
    G: nx.MultiDiGraph[Any] = nx.MultiDiGraph(crs="epsg:4326")
    points = np.random.default_rng(0).random((len(graph), 2)).tolist()
    G.add_nodes_from((v, {"x": x, "y": y}) for v, (x, y) in enumerate(points))
    for u, v, data in graph.edges(data=True):
        length = data["weight"]
        street = {"osmid": u // 50, "highway": "residential", "oneway": False, "length": length}
        G.add_edge(u, v, **street)
        G.add_edge(v, u, **street)
    return G
