"""Small graphs with parallel edges, loops, every kind of id and awkward values."""

import datetime

import networkx as nx
import numpy as np

from nx_localspanner._rules import RULES

WORDS = [
    *("source", "target", "u", "#", "# a", "%", "% b", " c", "d\t", "7", "007", "1.5", "1.0", "-3"),
    *("true", "", "a,b", "a;b", "'", "=1", '"', 'e "f"', "g\nh", "i\r\nj", "k\rl", "é", "東京"),
    *("NULL", "nan", "1,000", "<&>", "{}", "(1, 2)", "\ufeffm", "n\u2028o", "p\n", "1e3", "sep=;"),
]
RARE_WORDS = ["q\0r", "s\x01", "t\udc80", "\x1a"]
INTEGERS = [0, 1, 2, -1, 1234, 2**31, 2**53 + 1, 2**63 - 1]
FLOATS = [0.5, -0.0, 1.0, 1.234, 1e-7, 1e15, 1e300, 0.1 + 0.2, float("inf"), float("nan")]


def word(draw):
    return draw.choice(RARE_WORDS if draw.random() < 0.01 else WORDS)


def small(draw):
    return draw.randrange(20)


def place(draw):
    return draw.choice(["Bern", "Den Haag", "Zürich", "Sion", "Chur", "Genf", "Thun", "Biel"])


#: Those that any file can hold.
TAME_IDS = [small, small, lambda draw: draw.randrange(-(2**62), 2**62), place]
IDS = [
    *TAME_IDS,
    word,
    word,
    lambda draw: str(small(draw)),
    lambda draw: draw.choice([np.uint32, np.int64, np.int16, np.uint64])(small(draw)),
    lambda draw: np.str_(place(draw)),
    lambda draw: np.float64(small(draw) / 4),
    lambda draw: 2**64 + small(draw),
    lambda draw: (np.int32(draw.randrange(3)), draw.randrange(3)),
    lambda draw: draw.choice([small(draw), str(small(draw)), small(draw) + 0.5, (word(draw), 1)]),
]
TAME_VALUES = [small, place, lambda draw: small(draw) + 0.25]
VALUES = [
    *TAME_VALUES,
    word,
    word,
    lambda draw: draw.choice(INTEGERS),
    lambda draw: draw.choice([*INTEGERS, -(2**70)]),
    lambda draw: draw.choice(FLOATS),
    lambda draw: draw.choice([0.5, 3, 2**53 + 1]),
    lambda draw: draw.random() < 0.5,
    lambda draw: draw.choice([np.int8(3), np.uint64(2**63), np.int64(-1)]),
    lambda draw: draw.choice([np.float32(0.1), np.float64(2.5)]),
    lambda draw: np.bool_(small(draw) % 2),
    lambda draw: [small(draw) for _ in range(draw.randrange(3))],
    lambda draw: draw.choice([1, "a", True, 0.5, (1, 2), {"k": 1}, b"\xff"]),
    lambda draw: datetime.date(2020, 1, 1 + small(draw)),
]
NAMES = ["name", "lanes", "source", "key", "Max speed", "a,b", "=x", "two\r\nlines", "type", "é"]
KEYS = [lambda draw: None, lambda draw: None, small, place, lambda draw: str(small(draw))]


def ids(draw, kinds):
    kind = draw.choice(kinds)
    return list(dict.fromkeys(kind(draw) for _ in range(draw.randint(2, 6))))


def pairs(draw, vertices):
    """Among so few vertices, many are parallel or opposite, and some are loops."""
    found = [(draw.choice(vertices), draw.choice(vertices)) for _ in range(draw.randint(1, 12))]
    return [(u, v) for u, v in found if u != v or draw.random() < 0.3] or found


def length(draw):
    return draw.choice([1, 2, 3, 5, 10, 30])


def graph(draw, kind=None, *, tame=False):
    """Each edge has a `length`, and each vertex a place."""
    G = (kind or draw.choice([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]))()
    vertices = ids(draw, TAME_IDS if tame else IDS)
    G.add_nodes_from((v, {"x": i / 8, "y": i * i / 8}) for i, v in enumerate(vertices))
    names = draw.sample(NAMES[:2] if tame else NAMES, draw.randrange(3))
    values = {name: draw.choice(TAME_VALUES if tame else VALUES) for name in names}
    if not tame and draw.random() < 0.15:  # which a table's reader will take for a direction
        values["oneway"] = lambda draw: draw.choice(["yes", "no", "no", "-1"])
    key = KEYS[0] if tame else draw.choice(KEYS)
    for u, v in pairs(draw, vertices):
        data = {name: value(draw) for name, value in values.items() if draw.random() < 0.8}
        keys = [key(draw)] if G.is_multigraph() else []
        G.add_edges_from([(u, v, *keys, data | {"length": length(draw)})])
    return G


def options(draw, weight="length"):
    """For any one of the rules."""
    rule = draw.choice(list(RULES))
    needs = {
        "size": {},
        "backbone": {"weight": weight},
    }.get(rule, {"weight": weight, "stretch": draw.choice([1.5, 3])})
    return {"rule": rule, "seed": draw.randrange(3), **needs}
