"""Draws the manual's pictures. Usage: figures.py USA-road-d.NY.gr.gz, with its .co.gz beside it."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import networkx as nx
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import nx_localspanner as nls
from nx_localspanner._core.options import check_options
from nx_localspanner._query.door import admit
from nx_localspanner._query.engine import Engine

HERE = Path(__file__).parent
INK = "#30343a"
WEST, EAST, SOUTH, NORTH = -74.025, -73.945, 40.692, 40.742


def before_and_after(new_york: str) -> None:
    G = nls.read_graph(new_york, directed=False)
    places = {v: (data["x"], data["y"]) for v, data in G.nodes(data=True)}
    H = nls.local_spanner(G, rule="greedy", stretch=3, weight="weight")
    figure = Figure(figsize=(9, 4), layout="constrained")
    for i, (graph, title) in enumerate([(G, "The streets"), (H, "Their spanner, at stretch 3")]):
        ax = figure.add_subplot(1, 2, i + 1, xlim=(WEST, EAST), ylim=(SOUTH, NORTH))
        near = [v for v, (x, y) in places.items() if WEST < x < EAST and SOUTH < y < NORTH]
        pairs = nx.Graph(graph.edges(near)).edges
        _lines(ax, pairs, places, colors=INK, linewidths=0.6)
        _finish(ax, f"{title}: {len(pairs):,} edges", 1 / math.cos(math.radians(NORTH)))
    figure.savefig(HERE / "before-after.png", dpi=120, bbox_inches="tight")


def partition(seed: int = 3) -> None:
    G = nx.grid_2d_graph(9, 7)
    places, params = {v: v for v in G}, nls.Parameters(0.06, 14, 4)
    S = nls.LocalSpanner(G, params=params, seed=seed)
    engine = Engine(*admit(G, check_options(seed=seed, params=params)))  # cells are not public
    found = engine.run(lambda local: {v: local.parts.cells.place(v) for v in G})
    trees = [(v, place.parent) for v, place in found.items() if place and place.depth]
    cells = {v: place.center for v, place in found.items() if place}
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
        _lines(ax, G.edges, places, colors="#e4e4e4", linewidths=1)
        _lines(ax, edges, places, colors=INK, linewidths=1.8)
        _lines(ax, [] if marker else between, places, colors="#e0452b", linewidths=1.8)
        xs, ys = zip(*G, strict=True)
        ax.scatter(xs, ys, c=list(tint.values()), s=150, edgecolors=INK, zorder=3)
        if marker:
            (xs, ys), size = zip(*named, strict=True), 90 if marker == "*" else 28
            ax.scatter(xs, ys, c=INK, marker=marker, s=size, lw=0, zorder=4)
        _finish(ax, title, 1)
    figure.savefig(HERE / "partition.png", dpi=100, bbox_inches="tight")


def _lines(ax: Axes, pairs: Iterable[Any], places: Mapping[Any, Any], **style: Any) -> None:
    ax.add_collection(LineCollection([(places[u], places[v]) for u, v in pairs], **style))


def _finish(ax: Axes, title: str, aspect: float) -> None:
    ax.set_title(title, fontsize=10.5)
    ax.set_aspect(aspect)
    ax.set_axis_off()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    before_and_after(sys.argv[1])
    partition()
