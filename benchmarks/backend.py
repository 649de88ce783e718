"""The NetworkX back end, against ``nx.spanner``."""

import random
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx
from scipy.sparse.csgraph import breadth_first_order

from .measure import side_by_side, timed
from .page import Table, Targets, duration
from .subject import GREEDY, STRETCH, Setting, Subject


def run(setting: Setting) -> Iterator[Table]:
    small, large = setting.small, setting.large
    header = ["graph", "vertices", "`nx.spanner`", 'with `rule="stretch"`', "the back end"]
    caption = "Parts of road networks as NetworkX graphs, at stretch 3, conversion included:"
    table, targets = Table("backend", caption, header), Targets("Speed against `nx.spanner`")
    parts = [
        (small, 50_000, False), (small, 250_000, False), (small, 150_000, True),
        (large, 100_000, False), (large, 400_000, False),
    ]  # fmt: skip
    for subject, vertices, is_shuffled in parts:
        G = _part(subject, setting.scaled(vertices), is_shuffled)
        name = f"`{subject.path.name}`" + ", shuffled" * is_shuffled
        ours = partial(nx.spanner, G, 3, "weight", seed=1, backend="localspanner")
        works = partial(ours, rule="stretch"), ours
        for work in works:
            if not nx.is_connected(H := work()) or H.size() >= G.size():
                raise AssertionError("the back end's result is no spanner")
        del H
        peer, times = timed(nx.spanner, G, 3, "weight", seed=0)[0], side_by_side(5, *works)
        table.add(name, len(G), *map(duration, (peer, *times)))
        for rule, seconds in zip((STRETCH, GREEDY), times, strict=True):
            targets.at_least(f"{rule}, {len(G):,} vertices of {name}", peer / seconds, 15)
    yield table
    yield targets


def _part(subject: Subject, vertices: int, is_shuffled: bool) -> Any:
    """The vertices nearest to the middle one. Shuffling scatters their ids and the edges' order."""
    nearest = breadth_first_order(subject.A, len(subject.G) // 2, return_predecessors=False)
    chosen = sorted(nearest[:vertices].tolist())
    ids = random.Random(0).sample(range(10**10), len(chosen)) if is_shuffled else chosen
    name = dict(zip(chosen, ids, strict=True))
    G: Any = subject.G
    edges = [
        (name[u], name[v], weight) for u, v, weight in G.edges(chosen, data="weight") if v in name
    ]
    if is_shuffled:
        random.Random(0).shuffle(edges)
    part: nx.Graph[Any] = nx.Graph()
    part.add_weighted_edges_from(edges)
    return part
