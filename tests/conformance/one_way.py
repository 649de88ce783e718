"""Tables that state each row's direction, and the arcs that docs/files.md says they stand for."""

import networkx as nx

from . import generate

AHEAD, BACK, BOTH, CLOSED = "forward", "backward", "both", "closed"
#: A column, and its codes. The last two are only told apart by a row that is two-way.
CODES = [
    ("oneway", {AHEAD: "yes", BOTH: "no", BACK: "-1"}),
    ("oneway", {AHEAD: "yes", BOTH: None, BACK: "-1"}),
    ("oneway", {AHEAD: True, BOTH: False}),
    ("oneway", {AHEAD: 1, BOTH: 0, BACK: -1}),
    ("directed", {AHEAD: 1, BOTH: 0}),
    ("Type", {AHEAD: "Directed", BOTH: "Undirected"}),
    ("ONEWAY", {AHEAD: "FT", BOTH: "B", BACK: "TF"}),
    ("oneway", {AHEAD: "F", BOTH: "B", BACK: "T"}),
]
#: Columns that must be named, and then those whose codes must be given too.
NAMED = [
    ("DIR_TRAVEL", {AHEAD: "F", BOTH: "B", BACK: "T", CLOSED: "N"}),
    ("TrafDir", {AHEAD: "W", BOTH: "T", BACK: "A"}),
    ("Direction", {AHEAD: 1, BOTH: 0, BACK: -1}),
    ("oneway", {AHEAD: "FT", BOTH: "NULL", BACK: "TF"}),
]
OWN_CODES = [
    ("flow", {AHEAD: 0, BOTH: 2, BACK: 1, CLOSED: 9}),
    ("oneway", {AHEAD: "Hin", BOTH: "beide", BACK: "Rück"}),
    ("twoway", {AHEAD: False, BOTH: True}),
]
#: The columns whose cells say a direction, and so may differ between a row and its arc.
STATING = {*(name for name, _ in CODES + NAMED + OWN_CODES), "reverse_cost", "from", "to"}


def with_codes(draw, name, codes):
    """The rows, and their graph."""
    roads = _roads(draw, list(codes))
    has_from_and_to = draw.random() < 0.2
    rows = []
    for i, (u, v, way, length) in enumerate(roads):
        ends = {"u": u, "v": v}
        if has_from_and_to:
            ends = dict(zip("uv", draw.sample([u, v], 2), strict=True)) | {"from": u, "to": v}
        rows.append(ends | {"row": i, name: codes[way], "length": length})
    two_way = [(u, v, length) for u, v, way, length in roads if way == BOTH]
    if has_from_and_to:  # a two-way row's own arc is the one from u to v
        two_way = [(r["u"], r["v"], r["length"]) for r in rows if r[name] == codes[BOTH]]
    lists_arcs = {(u, v) for u, v, _ in two_way} == {(v, u) for u, v, _ in two_way}
    G = nx.MultiDiGraph()
    for row, (u, v, way, length) in zip(rows, roads, strict=True):
        if way == CLOSED:
            continue
        data = {"row": row["row"], "length": length}
        u, v = {AHEAD: (u, v), BACK: (v, u), BOTH: (row["u"], row["v"])}[way]
        G.add_edge(u, v, **data)
        if way == BOTH and not lists_arcs and (v, u, length) not in two_way:
            G.add_edge(v, u, **data)
    return rows, G


def with_costs(draw):
    """pgRouting's rows, and their graph."""
    rows = []
    for i, (u, v, way, cost) in enumerate(_roads(draw, [AHEAD, BACK, BOTH])):
        back = {AHEAD: -1, BACK: cost, BOTH: draw.choice([cost, generate.length(draw)])}[way]
        costs = {"cost": -1 if way == BACK else cost, "reverse_cost": back}
        rows.append({"u": u, "v": v, "row": i} | costs)
    two_way = [(r["u"], r["v"], r["cost"]) for r in rows if min(r["cost"], r["reverse_cost"]) > 0]
    G = nx.MultiDiGraph()
    for u, v, i, there, back in map(dict.values, rows):
        if there > 0:
            G.add_edge(u, v, row=i, cost=there)
        if back > 0 and (there < 0 or (u != v and (v, u, back) not in two_way)):
            G.add_edge(v, u, row=i, cost=back)
    return rows, G


def _roads(draw, ways):
    """One at least is one-way, and one two-way. Some tables list both arcs of two-way roads."""
    vertices = generate.ids(draw, generate.TAME_IDS)
    pairs = generate.pairs(draw, vertices) + generate.pairs(draw, vertices)[:1]
    chosen = [AHEAD, BOTH, *draw.choices([*ways, BOTH], k=len(pairs))]
    roads = [(u, v, way, generate.length(draw)) for (u, v), way in zip(pairs, chosen, strict=False)]
    share = draw.choice([0, 0, 0.5, 1])
    roads += [
        (v, u, BOTH, draw.choice([length, length, length + 1]))
        for u, v, way, length in roads
        if way == BOTH and draw.random() < share
    ]
    draw.shuffle(roads)
    return roads
