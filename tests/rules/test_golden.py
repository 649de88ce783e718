"""The same graph, options and seed must give these edges in every release. Never edit a value."""

import hashlib
import os
import subprocess
import sys

import networkx as nx
import pytest
import reference
from graphs import lattice, pairs_of

import nx_localspanner as nls

NAMES = {
    "integers": lambda i: i,
    "negative": lambda i: 7 - 3 * i,
    "huge": lambda i: 2**64 + i,
    "strings": lambda i: f"é{i}",
    "floats": lambda i: i / 4,
    "tuples": lambda i: (i % 5, str(i)),
}
CENTERS = {
    ("integers", None): [6, 7, 14, 15, 17, 19, 23, 36, 38],
    ("integers", 6): [39],
    ("negative", None): [0, 11, 17, 34],
    ("huge", None): [1, 2, 3, 7, 8, 12, 15, 31, 32, 38],
    ("strings", None): [3, 8, 9, 13, 22, 35, 37],
    ("strings", 6): [1, 6, 20, 25, 27, 33, 34, 35, 37],
    ("floats", None): [1, 15, 19, 21, 22, 24, 26, 28, 29, 33],
    ("tuples", None): [0, 4, 18, 21],
}
GRID_DROPS = [
    (5, 6), (6, 7), (12, 13), (14, 19), (15, 16), (16, 21), (23, 24),
]  # fmt: skip
DIGESTS = {
    (0.1, None): "dc4d136542bb5980",
    (0.1, 3): "d1d79762c49f8374",
    (0.5, None): "c44dc64cb6e619d0",
    (0.5, 3): "e6109481a74a5423",
}
GREEDY = {
    ("integers", "w", 0): "c91e4880a2787eda",
    ("negative", None, 7): "61775c95d45929f2",
    ("strings", "w", -1): "754d09874cb23d90",
}


@pytest.mark.parametrize(("kind", "independence"), CENTERS)
def test_centers(kind, independence):
    name, params = NAMES[kind], nls.Parameters(0.2, 5, 5, independence)
    S = nls.LocalSpanner(nx.empty_graph(map(name, range(40))), params=params, seed=7)
    assert [i for i in range(40) if S.is_center(name(i))] == CENTERS[kind, independence]


def test_the_edges_dropped_from_a_small_grid():
    G = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5))
    H = nls.local_spanner(G, params=nls.Parameters(0.2, 5, 2))
    assert sorted(G.edges - H.edges) == GRID_DROPS


def digest(pairs):
    return hashlib.sha256(repr(sorted(map(sorted, pairs))).encode()).hexdigest()[:16]


@pytest.mark.parametrize("engine", ["local", "array"])
@pytest.mark.parametrize(("eps", "stretch"), DIGESTS)
def test_default_parameters(eps, stretch, engine):
    rule = {"rule": stretch and "stretch", "stretch": stretch, "weight": stretch and "w"}
    H = nls.local_spanner(lattice(), eps=eps, engine=engine, **rule)
    expected = reference.spanner(lattice(), nls.Parameters.from_eps(eps), **rule)
    assert digest(pairs_of(H)) == digest(expected) == DIGESTS[eps, stretch]


@pytest.mark.parametrize("engine", ["local", "array"])
@pytest.mark.parametrize(("ids", "weight", "seed"), GREEDY)
def test_the_greedy_rule(ids, weight, seed, engine):
    G = nx.relabel_nodes(lattice(), NAMES[ids])
    H = nls.local_spanner(G, rule="greedy", stretch=3, weight=weight, seed=seed, engine=engine)
    expected = reference.greedy_spanner(G, 3, weight, seed)
    assert digest(pairs_of(H)) == digest(expected) == GREEDY[ids, weight, seed]


def test_pythonhashseed_plays_no_part():
    program = """
import networkx as nx, nx_localspanner as nls
G = nx.relabel_nodes(nx.grid_2d_graph(12, 12), str)
for stretch in None, 3:
    S = nls.LocalSpanner(G, eps=0.5, rule=stretch and "stretch", stretch=stretch)
    print([(e.kept, e.parts, e.detour) for e in (S.explain(*edge) for edge in G.edges)])
"""
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed in ("1", "2")
    }
    [output] = outputs
    assert "False" in output
