"""Asking by stops and by place: a table of distances, a subset spanner, a box, nearest vertices."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import igraph
import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

import nx_localspanner as nls
from nx_localspanner._build.results import as_graph
from nx_localspanner._query.within import within

from . import roads
from .measure import side_by_side
from .page import Table, Targets, duration
from .subject import GREEDY, RULES, Setting

STOPS, STRETCH = 200, 1.1
LARGE = 8_700_000  # vertices, which have 12 million edges
TOWN = 120 * roads.BLOCK / roads.DEGREE  # the side of a box with 20,000 edges, in degrees


def run(setting: Setting) -> Iterator[Table]:
    targets = Targets("Stops and places")
    yield tables(setting, targets)
    yield growth(setting, targets)
    yield targets


def tables(setting: Setting, targets: Targets) -> Table:
    """The peers have their graph in memory already, where we open a store each time."""
    G = nls.read_graph(setting.small.path)
    weight = "length" if "length" in next(iter(G.edges(data=True)))[2] else "weight"
    nls.write_store(setting.small.path, store := setting.scratch / "stops.nls")
    rows = random.Random(0).sample(range(len(G)), setting.scaled(STOPS))
    stops, simple = list(map(list(G).__getitem__, rows)), nx.empty_graph(G, nx.DiGraph)
    arcs: Any = G.to_directed(as_view=True).edges(data=weight)
    simple.add_weighted_edges_from(sorted(arcs, key=lambda arc: -arc[2]))  # the lightest stays
    A = nx.to_scipy_sparse_array(simple, dtype=np.dtype(float)).tocoo()
    peer, rows_of = igraph.Graph(len(G), np.stack(A.coords, 1), directed=True), A.tocsr()

    def network() -> nx.Graph[Any]:
        return nls.contract(nls.subset_spanner(store, stops, STRETCH), terminals=stops)

    works: dict[str, Callable[[], Any]] = {
        "`distance_matrix` of a store": partial(nls.distance_matrix, store, stops),
        "of a SciPy array": partial(nls.distance_matrix, rows_of, rows),
        "of a NetworkX graph": partial(nls.distance_matrix, G, stops),
        "SciPy's `dijkstra`": lambda: dijkstra(rows_of, indices=rows)[:, rows],
        "igraph's `distances`": partial(peer.distances, rows, rows, A.data.tolist()),
    }
    first, *others = (work() for work in works.values())
    if not all(np.allclose(first, other) for other in others):
        raise AssertionError("the tables differ")
    C = network()
    works[f"`subset_spanner` at {STRETCH} and `contract`: {len(C):,} vertices"] = network
    seconds = side_by_side(3, *works.values())
    table = Table("stops", f"{len(stops)} random stops on {setting.small}:", ["work", "time"])
    for name, own in zip(works, seconds, strict=True):
        table.add(name, duration(own))
    targets.at_least("the table's speed against SciPy's", seconds[3] / seconds[0], 4)
    targets.at_least("the graph's vertices against the network's", len(G) / len(C), 70)
    targets.at_most("the network's time against the table's", seconds[-1] / seconds[0], 1.5)
    return table


def growth(setting: Setting, targets: Targets) -> Table:
    """Each run opens its store anew."""
    sizes = [setting.scaled(LARGE // 10), setting.scaled(LARGE)]
    stores = [generated(setting.scratch, vertices) for vertices in sizes]
    works = [local_works(store, size) for store, size in zip(stores, sizes, strict=True)]
    header = ["work", *(f"{nls.StoreOracle(store)._graph.m:,} edges" for store in stores)]
    table, seconds = (
        Table("places", "Generated roads in a store, with shuffled ids and rows:", header),
        [],
    )
    for name in works[0]:
        side_by_side(1, *(own[name] for own in works))  # which loads the kernels
        seconds.append(times := side_by_side(7, *(own[name] for own in works)))
        table.add(name, *map(duration, times))
        if len(seconds) < len(works[0]):
            targets.at_most(f"{name}, at ten times the edges", times[1] / times[0], 2)
    targets.at_most("the box against its yardstick", seconds[-2][1] / seconds[-1][1], 3)
    return table


def generated(folder: Path, vertices: int) -> Path:
    edges, store = folder / "placed_edges.parquet", folder / f"placed-{vertices}.nls"
    if not store.exists():
        roads.write_scattered(vertices, edges, folder / "placed_nodes.parquet")
        nls.write_store(edges, store)
    return store


def local_works(store: Path, vertices: int) -> dict[str, Callable[[], object]]:
    side, draw = math.isqrt(vertices) * roads.BLOCK / roads.DEGREE, np.random.default_rng(0)
    corner, town = side / 3, min(TOWN, side / 2)
    box = corner, corner, corner + town, corner + town
    stops = nls.nearest(store, corner + town * draw.random((50, 2)))

    def spanner() -> nls.LocalSpanner:
        return nls.LocalSpanner(nls.StoreOracle(store), **RULES[GREEDY])

    everything = within(spanner()._answers, box, all_edges=True)[0].graph
    edges = list(as_graph(everything, np.arange(everything.m)).edges(data=True))
    pairs = np.array([edge[:2] for edge in edges])

    def yardstick() -> nx.Graph[Any]:
        return nx.Graph(list(compress(edges, spanner().has_edges(pairs))))

    if not nx.utils.edges_equal(spanner().within(box).edges, yardstick().edges):
        raise AssertionError("the box differs from its edges' answers")
    return {
        "the table of 50 stops in one town": partial(nls.distance_matrix, store, stops),
        "`nearest` for 1,000 points in that town": partial(
            nls.nearest, store, corner + town * draw.random((1000, 2))
        ),
        "for 1,000 all over the map": partial(nls.nearest, store, side * draw.random((1000, 2))),
        "`within` a box of 20,000 edges": lambda: spanner().within(box),
        "`has_edges` on those edges, and their graph": yardstick,
    }
