"""Contraction: what it gains in routing, and its speed beside OSMnx's."""

from __future__ import annotations

import gc
import random
import statistics
from collections.abc import Callable, Iterator
from typing import Any

import networkx as nx
import numpy as np
import osmnx as ox

import nx_localspanner as nls

from .measure import timed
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


def routing(setting: Setting, targets: Targets) -> Table:
    G = setting.small.G
    terminals = random.Random(0).sample(list(G), min(TERMINALS, len(G) // 10))
    H = nls.local_spanner(G, **RULES[GREEDY])
    C = nls.contract(H, "weight", terminals)
    graphs: dict[str, nx.Graph[Any]] = {
        WHOLE: G,
        "greedy at stretch 3": H,
        "contracted": nx.Graph(nls.contract(G, "weight", terminals)),
        BOTH: nx.Graph(C),
        "the same, left as a `MultiGraph`": C,
    }
    caption = (
        f"Dijkstra's search in NetworkX from one of {len(terminals)} random terminals, on "
        f"{setting.small}. Each graph but the last is an `nx.Graph`. The error is in the distances "
        "to the other terminals:"
    )
    header = ["graph", "edges", "a search", "speed", "mean error", "worst error"]
    table = Table("contraction", caption, header)
    times: dict[str, list[float]] = {name: [] for name in graphs}
    found: dict[str, list[float]] = {name: [] for name in graphs}
    for source in terminals[:SOURCES]:
        for name, graph in graphs.items():  # they take turns, so that a slow spell hits all alike
            own, reached = timed(nx.single_source_dijkstra_path_length, graph, source)
            times[name].append(own)
            found[name] += [reached[v] for v in terminals if v != source and v in reached]
    seconds = {name: statistics.median(own) for name, own in times.items()}
    for name, graph in graphs.items():
        errors = np.maximum(np.divide(found[name], found[WHOLE]) - 1, 0)
        speed = f"{seconds[WHOLE] / seconds[name]:.1f} ×"
        shown = f"{errors.mean():.1%}", f"{errors.max():.1%}"
        table.add(name, graph.size(), duration(seconds[name]), speed, *shown)
    targets.at_least("Dijkstra on the contracted spanner", seconds[WHOLE] / seconds[BOTH], 4)
    return table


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
        nls.contract(streets)  # which loads the kernels
        (ours, left), (theirs, their_left) = (
            _seconds_and_vertices(work, streets) for work in (nls.contract, ox.simplify_graph)
        )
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
    for u, v, length in graph.edges(data="weight"):
        street = {"osmid": u // 50, "highway": "residential", "oneway": False, "length": length}
        G.add_edge(u, v, **street)
        G.add_edge(v, u, **street)
    return G
