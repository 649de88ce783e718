"""Contraction: what it gains in routing, and its speed beside OSMnx's."""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import osmnx as ox

import nx_localspanner as nls

from .measure import side_by_side
from .page import Table, Targets, duration
from .subject import GREEDY, RULES, Setting

TERMINALS = 200
SOURCES = 5  # of those, from which Dijkstra's search is timed


def run(setting: Setting) -> Iterator[Table]:
    targets = Targets("Contraction")
    yield routing(setting, targets)
    yield beside_osmnx(setting, targets)
    yield targets


def routing(setting: Setting, targets: Targets) -> Table:
    G = setting.small.G
    terminals = random.Random(0).sample(list(G), min(TERMINALS, len(G) // 10))
    H = nls.local_spanner(G, **RULES[GREEDY])
    graphs: dict[str, nx.Graph[Any]] = {
        "as it is": G,
        "greedy at stretch 3": H,
        "contracted": nls.contract(G, "weight", terminals),
        "greedy, then contracted": nls.contract(H, "weight", terminals),
    }
    caption = (
        f"Dijkstra's search in NetworkX from one of {len(terminals)} random terminals, on "
        f"{setting.small}. The error is in the distances to the other terminals:"
    )
    header = ["graph", "edges", "a search", "speed", "mean error", "worst error"]
    table, found = Table("contraction", caption, header), {}

    def search(name: str) -> None:
        found[name] = _distances(graphs[name], terminals)

    seconds = side_by_side(3, *(partial(search, name) for name in graphs))
    for (name, graph), own in zip(graphs.items(), seconds, strict=True):
        errors = np.maximum(found[name] / found["as it is"] - 1, 0)
        speed = f"{seconds[0] / own:.1f} ×"
        shown = f"{errors.mean():.1%}", f"{errors.max():.1%}"
        table.add(name, graph.size(), duration(own / SOURCES), speed, *shown)
    targets.at_least("Dijkstra on the contracted spanner", seconds[0] / seconds[-1], 4)
    return table


def _distances(graph: nx.Graph[Any], terminals: list[int]) -> Any:
    found = []
    for source in terminals[:SOURCES]:
        reached = nx.single_source_dijkstra_path_length(graph, source)
        found += [reached[v] for v in terminals if v != source and v in reached]
    return np.array(found)


def beside_osmnx(setting: Setting, targets: Targets) -> Table:
    """On the graph in OSMnx's form: each street in both directions, and vertices with x and y."""
    G: nx.MultiDiGraph[Any] = nx.MultiDiGraph(crs="epsg:4326")
    points = np.random.default_rng(0).random((len(setting.small.G), 2)).tolist()
    G.add_nodes_from((v, {"x": x, "y": y}) for v, (x, y) in enumerate(points))
    for u, v, length in setting.small.G.edges(data="weight"):
        street = {"osmid": u // 50, "highway": "residential", "oneway": False, "length": length}
        G.add_edges_from([(u, v), (v, u)], **street)
    nls.contract(G)  # which loads the kernels
    works = {"`contract`": nls.contract, "OSMnx's `simplify_graph`": ox.simplify_graph}
    sizes = {}

    def simplify(name: str) -> None:
        sizes[name] = len(works[name](G))

    seconds = side_by_side(1, *(partial(simplify, name) for name in works))
    caption = f"The same graph as a `MultiDiGraph` of {G.size():,} arcs, with no terminals:"
    table = Table("contraction beside OSMnx", caption, ["function", "time", "vertices left"])
    for name, own in zip(works, seconds, strict=True):
        table.add(name, duration(own), sizes[name])
    targets.at_least("`contract` against `simplify_graph`", seconds[1] / seconds[0], 5)
    return table
