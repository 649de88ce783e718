"""Draws the manual's pictures. Usage: figures.py FOLDER

The folder holds USA-road-d.NY.gr.gz with its .co.gz, migrations.json and
mobility_network_Buffalo.csv.
"""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.interpolate import BPoly
from scipy.spatial.distance import pdist, squareform

import nx_localspanner as nls
from nx_localspanner._core.options import check_options
from nx_localspanner._query.queries import oracle_and_rule
from nx_localspanner._rules.engine import Engine
from nx_localspanner._rules.partition.rule import parts_in

HERE = Path(__file__).parent
INK = "#30343a"
WEST, EAST, SOUTH, NORTH = -74.025, -73.945, 40.692, 40.742


def before_and_after(new_york: Path) -> None:
    G = nls.read_graph(new_york, directed=False)
    points = {v: (data["x"], data["y"]) for v, data in G.nodes(data=True)}
    H = nls.local_spanner(G, rule="greedy", stretch=3, weight="weight")
    figure = Figure(figsize=(9, 4), layout="constrained")
    for i, (graph, title) in enumerate([(G, "The streets"), (H, "Their spanner, at stretch 3")]):
        ax = figure.add_subplot(1, 2, i + 1, xlim=(WEST, EAST), ylim=(SOUTH, NORTH))
        near = [v for v, (x, y) in points.items() if WEST < x < EAST and SOUTH < y < NORTH]
        pairs = nx.Graph(graph.edges(near)).edges
        _lines(ax, pairs, points, colors=INK, linewidths=0.6)
        _finish(ax, f"{title}: {len(pairs):,} edges", 1 / math.cos(math.radians(NORTH)))
    figure.savefig(HERE / "before-after.png", dpi=120, bbox_inches="tight")


def partition(seed: int = 3) -> None:
    G = nx.grid_2d_graph(9, 7)
    points, params = {v: v for v in G}, nls.Parameters(0.06, 14, 4)
    S = nls.LocalSpanner(G, params=params, seed=seed)
    options = check_options(seed=seed, params=params)
    engine = Engine(*oracle_and_rule(G, options))  # cells are not public
    found = engine.run(lambda local: {v: parts_in(local).cells.tree_node(v) for v in G})
    trees = [(v, node.parent) for v, node in found.items() if node and node.depth]
    cells = {v: node.center for v, node in found.items() if node}
    parts = {v: S.part(v) for v in cells}
    within = [(u, v) for u, v in trees if parts[u] == parts[v]]
    between = [(u, v) for u, v in G.edges if S.has_edge(u, v) and S.part(u) != S.part(v)]

    figure = Figure(figsize=(10.5, 3.1), layout="constrained")
    panels = [
        ("Centers (stars), cells and their trees", cells, trees, "*"),
        ("Parts, and sub-centers (squares)", parts, within, "s"),
        ("Kept: the trees, and pairs between parts (red)", parts, within, ""),
    ]
    for i, (title, roots, edges, marker) in enumerate(panels):
        ax, named = (
            figure.add_subplot(1, 3, i + 1),
            sorted(set(roots.values()), key=lambda v: (cells[v] != v, v)),
        )
        tint = {
            v: colormaps["Set3"](named.index(roots[v]) % 12) if v in roots else "white" for v in G
        }
        _lines(ax, G.edges, points, colors="#e4e4e4", linewidths=1)
        _lines(ax, edges, points, colors=INK, linewidths=1.8)
        _lines(ax, [] if marker else between, points, colors="#e0452b", linewidths=1.8)
        xs, ys = zip(*G, strict=True)
        ax.scatter(xs, ys, c=list(tint.values()), s=150, edgecolors=INK, zorder=3)
        if marker:
            (xs, ys), size = zip(*named, strict=True), 90 if marker == "*" else 28
            ax.scatter(xs, ys, c=INK, marker=marker, s=size, lw=0, zorder=4)
        _finish(ax, title, 1)
    figure.savefig(HERE / "partition.png", dpi=100, bbox_inches="tight")


def thinned_matrix() -> None:
    xy = np.random.default_rng(0).random((200, 2))
    D, points = squareform(pdist(xy)), dict(enumerate(xy))
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for i, stretch in enumerate([1.1, 1.5, 3]):
        H = nls.local_spanner_array(D, rule="greedy", stretch=stretch, weighted=True)
        ax = figure.add_subplot(1, 3, i + 1, xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        _lines(ax, nx.from_scipy_sparse_array(H).edges, points, colors=INK, linewidths=0.5)
        _finish(ax, f"Stretch {stretch}: {H.nnz // 2:,} of {len(D) * (len(D) - 1) // 2:,} pairs", 1)
    figure.savefig(HERE / "thinned.png", dpi=90, bbox_inches="tight")


def backbone(commuters: Path) -> None:
    G = nls.read_graph(commuters, directed=True)
    for _, _, data in G.edges(data=True):
        data["distance"] = 1 / data["proximity"]
    H = nls.local_spanner(G, rule="backbone", weight="distance")
    points = nx.kamada_kawai_layout(H.to_undirected(), weight=None)
    figure = Figure(figsize=(8, 4), layout="constrained")
    for i, (graph, title, width) in enumerate(
        [(G, "All commutes", 0.08), (H, "The backbone", 0.6)]
    ):
        ax = figure.add_subplot(1, 2, i + 1)
        _lines(ax, graph.edges, points, colors=INK, linewidths=width)
        xs, ys = zip(*points.values(), strict=True)
        ax.scatter(xs, ys, s=12, c="#1259c3", zorder=3)
        _finish(ax, f"{title}: {graph.size():,} arcs", 1)
    figure.savefig(HERE / "backbone.png", dpi=90, bbox_inches="tight")


def bundled(migrations: Path) -> None:
    data = json.loads(migrations.read_text())
    G = nx.node_link_graph(data, edges="links")
    points = {v: (data["x"], data["y"]) for v, data in G.nodes(data=True)}
    nx.set_edge_attributes(
        G, {e: math.dist(*map(points.__getitem__, e)) for e in G.edges}, "length"
    )
    H = nls.local_spanner(G, rule="greedy", stretch=2, weight="length")
    straight = [[points[u], points[v]] for u, v in H.edges]
    curves = [
        BPoly(np.array([[points[v]] for v in detour.path or ()]), [0, 1])(np.linspace(0, 1, 30))
        for detour in nls.detours(G, H, weight="length")
    ]
    panels: dict[str, Any] = {
        "Straight": [[points[u], points[v]] for u, v in G.edges],
        "Bundled along detours": [*straight, *curves],
    }
    figure = Figure(figsize=(11, 3), layout="constrained")
    for i, (title, lines) in enumerate(panels.items()):
        ax = figure.add_subplot(1, 2, i + 1)
        ax.add_collection(LineCollection(lines, colors=INK, linewidths=0.25, alpha=0.3))
        ax.autoscale_view()
        _finish(ax, title, 1)
    figure.savefig(HERE / "bundled.png", dpi=110, bbox_inches="tight")


def _lines(ax: Axes, pairs: Iterable[Any], points: Mapping[Any, Any], **style: Any) -> None:
    ax.add_collection(LineCollection([(points[u], points[v]) for u, v in pairs], **style))


def _finish(ax: Axes, title: str, aspect: float) -> None:
    ax.set_title(title, fontsize=10.5)
    ax.set_aspect(aspect)
    ax.set_axis_off()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    before_and_after(folder / "USA-road-d.NY.gr.gz")
    thinned_matrix()
    backbone(folder / "mobility_network_Buffalo.csv")
    bundled(folder / "migrations.json")
    partition()
