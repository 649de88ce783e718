"""Graphs and small helpers that many tests share."""

import math
import os
import random
from functools import cache
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import strategies as st

import nx_localspanner as nls

SMALL = nls.Parameters(0.05, 20, 3)  # on a town, remote vertices and cuts both occur
STRETCH = {"rule": "stretch", "stretch": 2, "weight": "length", "params": SMALL}
GREEDY = {"rule": "greedy", "stretch": 2, "weight": "length"}
BACKBONE = {"rule": "backbone", "weight": "length"}
each_rule = pytest.mark.parametrize(
    "rule", [{"params": SMALL}, STRETCH, GREEDY], ids=["size", "stretch", "greedy"]
)
THOROUGH = bool(os.environ.get("NLS_THOROUGH"))
STORED = Path(__file__).parent / "stored"
NEW_YORK = "USA-road-d.NY.gr.gz"
#: Each public graph's counts of vertices, pairs and components, and the name of its lengths.
PUBLIC = {
    NEW_YORK: (264_346, 365_050, 1, "weight"),
    "rome99.gr": (3_353, 4_831, 1, "weight"),
    "piedmont.graphml": (353, 490, 1, "length"),
    "lowermanhattan.graphml": (2_196, 3_840, 1, "length"),
    "delaunay_n15.graph": (32_768, 98_274, 1, None),
    "power.graph": (4_941, 6_594, 1, None),
    "road-minnesota.mtx": (2_642, 3_303, 2, None),
    "road-euroroad.edges": (1_174, 1_417, 26, None),
    "transport-relationships.csv": (12, 15, 1, "cost"),
    "roads.csv": (894, 1_197, 6, "distance"),
    "ug_road_drive_edges.csv": (1_558, 1_648, 1, "distanceMeters"),
}


def data_file(name):
    if not os.environ.get("NLS_DATA"):
        pytest.skip("NLS_DATA does not name a folder of the public graphs")
    if not (path := Path(os.environ["NLS_DATA"], name)).is_file():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"NLS_DATA lacks {name}")
    return path


@cache
def public_graph(name, directed=None):
    ends = ("origin_reference_place", "destination_reference_place")
    columns = ends if name == "roads.csv" else None
    return nx.freeze(nls.read_graph(data_file(name), columns=columns, directed=directed))


def pairs_of(edges):
    edges = edges.edges if isinstance(edges, nx.Graph) else edges
    return {frozenset(edge[:2]) for edge in edges if edge[0] != edge[1]}


def asked(S, G):
    """The kept pairs, by asking about every edge."""
    edges = list(G.edges())
    return pairs_of(edge for edge, kept in zip(edges, S.has_edges(edges), strict=True) if kept)


def town(side=14, seed=0, kind=nx.Graph):
    """A grid with gaps, lengths, scattered ids and, where the class allows, all kinds of edges."""
    draw = random.Random(seed)
    ids = draw.sample(range(10**9), side * side)
    G = kind()
    G.add_nodes_from((v, {"x": i % side / 100, "y": i // side / 100}) for i, v in enumerate(ids))
    for (a, b), (c, d) in nx.grid_2d_graph(side, side).edges:
        u, v = draw.sample([ids[a * side + b], ids[c * side + d]], 2)
        for tail, head, chance in (u, v, 0.8), (v, u, 0.5 * G.is_directed()), (u, v, 0.05):
            if draw.random() < chance:
                G.add_edge(tail, head, length=float(draw.randint(0, 9)), name=f"road {a}")
    G.add_edge(ids[0], ids[0], length=1.0, name="loop")
    return G


def lattice(side=40):
    """Golden values and stored files rest on this graph."""
    G = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    nx.set_edge_attributes(G, {(u, v): 1 + (u * v) % 7 for u, v in G.edges}, "w")
    return G


IDS = st.one_of(
    st.integers(-40, 40),
    st.integers(2**63 - 2, 2**70),
    st.text("abé\U0001f697", max_size=2),
    st.floats(allow_nan=False, width=16),
    st.tuples(st.integers(0, 3), st.sampled_from(["a", 1, 0.5])),
)
PARAMETERS = st.builds(
    nls.Parameters,
    st.sampled_from([0.01, 0.05, 0.15, 0.4]),
    st.sampled_from([1, 2, 3, 6, 12, 40]),
    st.integers(1, 5),
    st.sampled_from([None, None, None, 3]),
)
LENGTHS = [[1], [0, 1, 2], [0.1, 0.2, 0.3, 0.7], range(50), [-0.0, 1e-320, 0.5, math.inf]]
PARTITIONED = "size", "stretch"


@st.composite
def cases(draw, rules=("size", "stretch", "greedy")):
    """A graph of any class, from a near-tree to far from planar, and options for it."""
    ids = draw(st.lists(IDS, unique=True, max_size=12))
    ids += list(range(100, 100 + draw(st.sampled_from([0, 5, 20, 45]))))
    ids = list(dict.fromkeys(ids))
    rng = random.Random(draw(st.integers(0, 2**32)))
    rng.shuffle(ids)
    G = draw(st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]))()
    G.add_nodes_from(ids)
    reach = draw(st.sampled_from([2, 4, 50]))
    lengths = draw(st.sampled_from(LENGTHS))
    for _ in range(int(len(ids) * draw(st.sampled_from([0.7, 1.5, 2.5, 5])))):
        i = rng.randrange(len(ids))
        j = (i + rng.randint(-reach, reach)) % len(ids)
        G.add_edge(ids[i], ids[j], w=rng.choice(lengths))
    options = {"params": draw(PARAMETERS), "seed": draw(st.integers(-2, 20))}
    if (rule := draw(st.sampled_from(rules))) != "size":
        options |= {"rule": rule} if rule == "stretch" else {}
        options |= {"stretch": draw(st.sampled_from([1, 1.5, 3, 9, math.inf]))}
        options |= {"weight": draw(st.sampled_from(["w", "w", None]))}
    return G, options
