"""Small graphs and windows for the kernels, and a way to shrink their constants."""

import math
from contextlib import contextmanager
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from nx_localspanner._graph.compiled.layout import Window

LENGTHS = {
    "distances": lambda draw, distance: distance,
    "rounded distances": lambda draw, distance: round(distance, 1),
    "nearly equal": lambda draw, distance: draw.randint(80, 120),
    "equal": lambda draw, distance: 0.1,
    "tenths": lambda draw, distance: draw.choice([0.1, 0.2, 0.3, 0.6, 0.7]),
    "with zeros": lambda draw, distance: draw.choice([0, 1, 1, 2, 2, 3, 3, 4]),
    "mostly zero": lambda draw, distance: draw.choice([0, 0, 0, 1, 2.5]),
    "extreme": lambda draw, distance: draw.choice([-0.0, 1e-320, 0.5, 1e308, math.inf, math.inf]),
    "huge and whole": lambda draw, distance: draw.choice([1, 1, 2**53, 2**53, 2**53 + 2]),
}


def town_and_country(draw, length, directed):
    """Points in a row. Those in a town are nearly all joined, and the others to the next few."""
    n, town = draw.choice([(14, 14), (24, 24), (45, 16), (45, 0)])
    ids = draw.sample(range(-500, 500), n)
    points = sorted((draw.random() * 3, draw.random()) for _ in range(n))
    G = nx.empty_graph(ids, nx.DiGraph if directed else nx.Graph)
    for i, j in combinations(range(n), 2):
        chance = 0.9 if j < town else 0.6 if j - i <= 3 else 0.005
        for tail, head in [(i, j), (j, i)][: 1 + directed]:
            if draw.random() < chance:
                G.add_edge(ids[tail], ids[head], w=length(draw, math.dist(points[i], points[j])))
    return G


def most_of(G, draw):
    """The vertices that a window has read."""
    start = draw.randrange(len(G) // 4)
    return set(list(G)[start : start + len(G) * 3 // 4])


def window_of(G, read=None):
    """It is numbered in G's order and not by id. Its words are the ids."""
    edges = [e for e in G.edges(data=True) if read is None or e[0] in read or e[1] in read]
    ids, number = np.array(list(G), np.int64), {v: i for i, v in enumerate(G)}
    tails, heads = (np.array([number[e[end]] for e in edges], np.int32) for end in (0, 1))
    return Window(
        ids, tails, heads, np.array([e[2]["w"] for e in edges], np.float64), G.is_directed(),
        is_read=None if read is None else np.array([v in read for v in G]),
        ranks=ids.argsort().argsort().astype(np.int32),
        is_selected=np.array([e[2].get("forced", False) for e in edges], np.bool_),
    )  # fmt: skip


@contextmanager
def patched(constants):
    with pytest.MonkeyPatch.context() as patch:
        for (module, name), value in constants.items():
            patch.setattr(module, name, value)
        yield
