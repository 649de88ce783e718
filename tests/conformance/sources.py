"""Each source makes a graph in its own form, and says in NetworkX's terms what that holds."""

import csv
import pickle
import shutil
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import nx_localspanner as nls

from . import generate, one_way
from .sinks import FORMATS


class Given(NamedTuple):
    source: Any  # what the functions take, or the path of a file
    truth: nx.Graph
    weight: str = "length"
    ignored: frozenset = frozenset()  # attributes that the truth does not give
    has_places: bool = False
    has_keys: bool = True  # or else parallel edges are counted, in an order that is not stated
    reading: Mapping = {}  # the options with which the file must be read


def networkx(draw, folder):
    G = generate.graph(draw)
    return Given(G, G, has_places=True)


def view(draw, folder):
    G = generate.graph(draw)
    hidden = draw.sample(list(G.edges), G.size() // 3)
    views = [
        nx.restricted_view(G, [], hidden),
        G.subgraph(draw.sample(list(G), max(len(G) - 1, 1))),
        G.edge_subgraph(draw.sample(list(G.edges), G.size() // 2 + 1)),
        G.reverse(copy=False) if G.is_directed() else G.to_directed(as_view=True),
    ]
    chosen = draw.choice(views)
    return Given(chosen, chosen.copy(), has_places=True)


def array(draw, folder):
    G = _numbered(draw, draw.choice([nx.Graph, nx.DiGraph]), first=0)
    A = nx.to_scipy_sparse_array(G, range(len(G)), draw.choice(["i4", "f4", "f8"]))
    columns = {"columns": A.tocsc()} if G.is_directed() else {}
    return Given(nls.SparseOracle(A, **columns), G, "weight")


def store(draw, folder):
    G = generate.graph(draw)
    nls.write_store(G, folder / "g.nls")
    return Given(pickle.loads(pickle.dumps(nls.StoreOracle(folder / "g.nls"))), G, has_places=True)


def neo4j(draw, folder, sandbox):
    G = generate.graph(draw, draw.choice([nx.Graph, nx.MultiDiGraph]), tame=True)
    sandbox.empty()
    return Given(sandbox.load(G), G, "length", frozenset({"parallel_index"}), True, has_keys=False)


def table(draw, folder, name):
    G = generate.graph(draw, nx.MultiGraph, tame=True)
    G.remove_nodes_from(list(nx.isolates(G)))
    rows = [{"u": u, "v": v} | data for u, v, data in G.edges(data=True)]
    return Given(_saved(rows, folder / name), G)


def one_way_table(draw, folder, name):
    has_costs = draw.random() < 0.25
    rows, G = (
        one_way.with_costs(draw)
        if has_costs
        else one_way.with_codes(draw, *draw.choice(one_way.CODES))
    )
    weight = "cost" if has_costs else "length"
    return Given(_saved(rows, folder / name), G, weight, frozenset(one_way.STATING), has_keys=False)


def named_one_way_table(draw, folder, name):
    column, codes = chosen = draw.choice(one_way.NAMED + one_way.OWN_CODES)
    rows, G = one_way.with_codes(draw, column, codes)
    reading = {"oneway": column}
    if chosen in one_way.OWN_CODES:
        reading["oneway_codes"] = {way: [code] for way, code in codes.items()}
    path, ignored = _saved(rows, folder / name), frozenset(one_way.STATING)
    return Given(path, G, ignored=ignored, has_keys=False, reading=reading)


def matrix(draw, folder):
    """In each of its forms. One that happens to be symmetric is an undirected graph."""
    import pandas as pd
    from scipy import sparse

    form = draw.choice(["labelled", "labelled", "bare", "triangle", "npy", "npz"])
    G = _numbered(draw, nx.Graph if form == "triangle" else draw.choice([nx.Graph, nx.DiGraph]), 0)
    G.add_edge(0, 1, weight=generate.length(draw))
    G.add_node(2)
    G.remove_edges_from(list(nx.selfloop_edges(G)))
    A = nx.to_numpy_array(G, range(len(G)), int)
    G = G.to_undirected() if (A == A.T).all() else G
    path, reading = folder / "g.csv", {} if form == "labelled" else {"format": "matrix"}
    labels = draw.choice(
        [["Bern", "Den Haag", "Zürich", "Sion", "Chur", "Biel"], range(10, 70, 10)]
    )
    labels = list(labels)[: len(G)]
    if form == "npy":
        np.save(path := folder / "g.npy", A)
    elif form == "npz":
        sparse.save_npz(path := folder / "g.npz", sparse.csr_array(A))
    elif form == "bare":
        np.savetxt(path, A, "%d", ",")
    elif form == "triangle":
        labels = [f"v{v}" for v in labels]
        rows = (",".join(map(str, [v, *A[i, : i + 1]])) for i, v in enumerate(labels))
        path.write_text("\n".join([*rows, ""]), "utf-8")
    else:
        pd.DataFrame(A, labels, labels).to_csv(path, index_label=draw.choice(["", "from/to"]))
    if form in ("labelled", "triangle"):
        G = nx.relabel_nodes(G, dict(enumerate(labels)))
    return Given(path, G, "weight", reading={} if path.suffix != ".csv" else reading)


def graphml(draw, folder):
    G = generate.graph(draw, tame=True)
    nx.write_graphml(G, folder / "g.graphml")
    return Given(folder / "g.graphml", G, has_places=True)


def lines(draw, folder, name, kind, header, line):
    """A format whose vertices are 1 to n, and that has a line for each edge."""
    G = _numbered(draw, kind, first=1)
    if name.endswith((".tntp", ".txt")):  # these do not list vertices
        G.remove_nodes_from(list(nx.isolates(G)))
    rows = [line.format(*edge) for edge in G.edges(data="weight")]
    (folder / name).write_text("\n".join([header.format(n=len(G), m=G.size()), *rows, ""]))
    return Given(folder / name, G, "weight")


def metis(draw, folder):
    G = _numbered(draw, nx.Graph, first=1)
    G.remove_edges_from(list(nx.selfloop_edges(G)))
    rows = [" ".join(f"{w} {data['weight']}" for w, data in G[v].items()) for v in G]
    (folder / "g.graph").write_text("\n".join([f"{len(G)} {G.size()} 1", *rows, ""]))
    return Given(folder / "g.graph", G, "weight")


def lgl(draw, folder):
    G = _numbered(draw, nx.MultiGraph, first=1)
    rows = [f"# {u}\n{v} {weight}" for u, v, weight in G.edges(data="weight")]
    (folder / "g.lgl").write_text("\n".join([*(f"# {v}" for v in G), *rows, ""]))
    return Given(folder / "g.lgl", G, "weight")


def layer(draw, folder, name):
    """Lines, whose ends are the vertices."""
    import pyogrio.raw
    import shapely

    G = nx.MultiGraph()
    for u, v in generate.pairs(draw, [(i / 8, i * i / 64) for i in range(1, draw.randint(3, 7))]):
        G.add_edge(u, v, length=generate.length(draw), row=G.size())
    tails, heads, data = zip(*G.edges(data=True), strict=True)
    shapes = shapely.linestrings([[u, (9, 9), v] for u, v in zip(tails, heads, strict=True)])
    columns = {name: np.array([each[name] for each in data], np.int32) for name in data[0]}
    ignored = frozenset({"geometry", "measured_length", "OBJECTID"})  # a geodatabase's own key
    if name.endswith(".csv"):
        rows = [each | {"WKT": f"SRID=4326;{x.wkt}"} for each, x in zip(data, shapes, strict=True)]
        return Given(_saved(rows, folder / name), G, ignored=ignored, has_places=True)
    shutil.rmtree(folder / name, ignore_errors=True)
    pyogrio.raw.write(
        folder / name,
        shapely.to_wkb(shapes),
        list(columns.values()),
        list(columns),
        geometry_type="LineString",
        driver="OpenFileGDB" if name.endswith(".gdb") else None,
        crs="EPSG:4326",
        **({"SPATIAL_INDEX": "NO"} if name.endswith(".fgb") else {}),  # which would sort the rows
    )
    return Given(folder / name, G, ignored=ignored, has_places=True)


def osm(draw, folder):
    G, ways = nx.MultiDiGraph(), []
    pairs = [(1, 2), *((u, v) for u, v in generate.pairs(draw, range(1, 6)) if u != v)]
    for i, (u, v) in enumerate(pairs, 1):
        code = draw.choice(["yes", "no", "-1"])
        G.add_edges_from({"yes": [(u, v)], "no": [(u, v), (v, u)], "-1": [(v, u)]}[code], osmid=i)
        tags = f'<tag k="highway" v="residential"/><tag k="oneway" v="{code}"/>'
        ways.append(f'<way id="{i}"><nd ref="{u}"/><nd ref="{v}"/>{tags}</way>')
    nodes = [f'<node id="{v}" lon="{v / 8}" lat="{v * v / 8}"/>' for v in sorted(G)]
    (folder / "g.osm").write_text("\n".join(['<osm version="0.6">', *nodes, *ways, "</osm>\n"]))
    others = frozenset({"highway", "oneway", "reversed", "length", "geometry"})
    return Given(folder / "g.osm", G, "osmid", others, has_places=True, has_keys=False)


def our_own(draw, folder, name):
    """A spanner that we wrote, as the source of another. The sinks check that it reads rightly."""
    given = draw.choice([networkx, partial(one_way_table, name="rows.parquet")])(draw, folder)
    if FORMATS[name].needs_places and not given.has_places:
        given = networkx(draw, folder)
    options = generate.options(draw, given.weight)
    try:
        FORMATS[name](given, options, folder)
        with warnings.catch_warnings(action="error"):
            G = nls.read_graph(folder / name)
    except (nls.FileFormatError, UserWarning):  # it needs options, or cannot be read at all
        return our_own(draw, folder, name)
    ignored = given.ignored | FORMATS[name].adds
    return Given(
        folder / name, G, given.weight, ignored, FORMATS[name].needs_places, given.has_keys
    )


TNTP = "<NUMBER OF LINKS> {m}\n<END OF METADATA>\n~\tinit_node\tterm_node\tweight\t;"
MTX = "%%MatrixMarket matrix coordinate integer general\n{n} {n} {m}"
SOURCES = {
    "networkx": networkx,
    "view": view,
    "array": array,
    "store": store,
    "csv": partial(table, name="g.csv"),
    "parquet": partial(table, name="g.parquet"),
    "one-way csv": partial(one_way_table, name="g.csv"),
    "one-way parquet": partial(one_way_table, name="g.parquet"),
    "named one-way csv": partial(named_one_way_table, name="g.csv"),
    "named one-way parquet": partial(named_one_way_table, name="g.parquet"),
    "matrix": matrix,
    "graphml": graphml,
    "dimacs": partial(
        lines, name="g.gr", kind=nx.MultiDiGraph, header="p sp {n} {m}", line="a {} {} {}"
    ),
    "mtx": partial(lines, name="g.mtx", kind=nx.MultiDiGraph, header=MTX, line="{} {} {}"),
    "tntp": partial(
        lines, name="g_net.tntp", kind=nx.MultiDiGraph, header=TNTP, line="\t{}\t{}\t{}\t;"
    ),
    "edge list": partial(lines, name="g.txt", kind=nx.MultiGraph, header="# ", line="{} {} {}"),
    "metis": metis,
    "lgl": lgl,
    "osm": osm,
    "shapefile": partial(layer, name="g.shp"),
    "fgb": partial(layer, name="g.fgb"),
    "gdb": partial(layer, name="g.gdb"),
    "wkt": partial(layer, name="g.csv"),
    **{f"our {name}": partial(our_own, name=name) for name in FORMATS},
}


def _numbered(draw, kind, first):
    G = kind()
    G.add_nodes_from(range(first, first + draw.randint(2, 6)))
    for u, v in generate.pairs(draw, list(G)):
        G.add_edge(u, v, weight=generate.length(draw))
    return G


def _saved(rows, path):
    names = list(dict.fromkeys(name for row in rows for name in row))
    if path.suffix == ".parquet":
        pq.write_table(pa.table({name: [row.get(name) for row in rows] for name in names}), path, 4)
        return path
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, names)
        writer.writeheader()
        writer.writerows(rows)
    return path
