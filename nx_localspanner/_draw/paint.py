"""Putting a scene on Matplotlib axes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from .._core.coordinates import Point
from .._core.ids import Pair, Vertex
from .._rules.rule import Rule
from .place import Positions
from .scene import Scene

TINTS = "#cfe3f5", "#fbe3b5", "#d3ecd0", "#e3d7f0", "#c9ece9", "#f0eab8", "#e4e4e4", "#ecd9c9"
NAMED = 60  # vertices; more would bury the picture under their names
KEPT, DROPPED, READ, QUERY = "#30343a", "#e0452b", "#1259c3", "#c2188f"


def paint(ax: Axes, scene: Scene, positions: Positions, rule: Rule) -> None:
    points = positions.points
    unit = min(max(55 / math.sqrt(len(points) or 1), 0.4), 2.0)  # a line's width

    def lines(pairs: Iterable[Pair], **style: Any) -> None:
        shapes = [positions.curves.get(pair) or [points[v] for v in pair] for pair in pairs]
        ax.add_collection(LineCollection(shapes, capstyle="round", joinstyle="round", **style))

    def dots(vertices: Iterable[Vertex], width: float, **style: Any) -> None:
        placed: list[Point] = [points[v] for v in vertices]
        ax.scatter([x for x, _ in placed], [y for _, y in placed], width**2, linewidths=0, **style)

    key: dict[str, Line2D] = {}
    if any(part is not None for part in scene.parts.values()):
        tint, wide = _tints(scene), 9 * unit
        inner = [(u, v) for u, v in scene.pairs if scene.parts[u] in {scene.parts[v]}]
        lines(inner, colors=[tint[u] for u, _ in inner], linewidths=wide, zorder=1, label="_parts")
        dots(points, wide, c=[tint[v] for v in points], zorder=1)
        key["part"] = Line2D([], [], color=TINTS[0], linewidth=8)
    elif len(points) <= NAMED:
        dots(points, 2.5 * unit, c=KEPT)
    dropped = [pair for pair, is_kept in scene.pairs.items() if not is_kept]
    kept = [pair for pair, is_kept in scene.pairs.items() if is_kept]
    dashes = (0, (1.2, 1.8))
    lines(dropped, colors=DROPPED, linewidths=0.8 * unit, linestyles=[dashes], label="dropped")
    lines(kept, colors=KEPT, linewidths=0.8 * unit, label="kept")
    key |= {
        f"kept ({len(kept):,})": Line2D([], [], color=KEPT),
        f"dropped ({len(dropped):,})": Line2D([], [], color=DROPPED, linestyle=dashes),
    }
    title = rule.title + ("" if rule.options.weight is None else f" by {rule.options.weight}")
    if scene.query:
        dots(scene.read, 3.4 * unit, c=READ, zorder=3, label="read")
        lines([scene.query], colors=QUERY, linewidths=2 + 2 * unit, zorder=4, label="query")
        key["the query"] = Line2D([], [], color=QUERY, linewidth=4)
        key[f"read by it ({len(scene.read):,})"] = Line2D([], [], color=READ, marker=".", ls="")
        title += f": {scene.query!r} is {'kept' if scene.query_is_kept else 'dropped'}"
    for v, point in points.items() if len(points) <= NAMED else ():
        ax.annotate(
            str(v), point, (4, 4), textcoords="offset points", fontsize="small", zorder=5,
            parse_math=False, usetex=False,
        )  # fmt: skip

    ax.set_title(title, parse_math=False, usetex=False)
    ax.legend_ = Legend(
        ax, list(key.values()), list(key),
        loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(key), frameon=False,
    )  # fmt: skip
    ax.set_aspect(positions.aspect)
    ax.margins(0.08 if len(points) <= NAMED else 0.02)
    ax.autoscale_view()
    ax.set_axis_off()


def _tints(scene: Scene) -> dict[Vertex, str]:
    """A tint for each vertex, which differs between adjacent parts."""
    parts = scene.parts
    touching: nx.Graph[Any] = nx.empty_graph(dict.fromkeys(parts.values()))
    touching.add_edges_from((parts[u], parts[v]) for u, v in scene.pairs)
    touching.remove_edges_from(list(nx.selfloop_edges(touching)))
    number = nx.greedy_color(touching)
    return {v: TINTS[number[part] % len(TINTS)] for v, part in parts.items()}
