"""Putting a scene on Matplotlib axes."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import networkx as nx
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from ..._core.coordinates import Point
from ..._core.ids import Pair, Vertex, is_same
from ..._rules.rule import Rule
from . import PairLayer, Query, Scene
from .locate import Locations

TINTS = "#cfe3f5", "#fbe3b5", "#d3ecd0", "#e3d7f0", "#c9ece9", "#f0eab8", "#e4e4e4", "#ecd9c9"
NAMED = 60  # vertices; more would bury the picture under their names
CROWDED = 5  # dropped pairs for each vertex; more are drawn faintly, so that the kept ones show
KEPT, DROPPED, FAINT, FORCED = "#30343a", "#e0452b", "#f2b3a8", "#0a8f5b"
LETTERS, SMALLEST_FONT = 60, 4  # of a line of the title; in points
READ, QUERY = "#1259c3", "#c2188f"


def paint(ax: Axes, scene: Scene, locations: Locations, rule: Rule) -> None:
    (region, parts, query, terminals), points = scene, locations.points
    unit = min(max(55 / math.sqrt(len(points) or 1), 0.4), 2.0)  # a line's width

    def lines(pairs: Iterable[Pair], **style: Any) -> None:
        shapes = [locations.curves.get(pair) or [points[v] for v in pair] for pair in pairs]
        ax.add_collection(LineCollection(shapes, capstyle="round", joinstyle="round", **style))

    def dots(vertices: Iterable[Vertex], width: float, **style: Any) -> None:
        own: list[Point] = [points[v] for v in vertices]
        ax.scatter([x for x, _ in own], [y for _, y in own], width**2, linewidths=0, **style)

    key: dict[str, Line2D] = {}
    if any(part is not None for part in parts.values()):
        tint, wide = _tints(scene), 9 * unit
        inner = [(u, v) for u, v in region.pairs if is_same(parts[u], parts[v])]
        lines(inner, colors=[tint[u] for u, _ in inner], linewidths=wide, zorder=1, label="_parts")
        dots(points, wide, c=[tint[v] for v in points], zorder=1)
        key["part"] = Line2D([], [], color=TINTS[0], linewidth=8)
    elif len(points) <= NAMED:
        dots(points, 2.5 * unit, c=KEPT)
    dashes, thin = (0, (1.2, 1.8)), 0.8 * unit
    is_crowded = region.dropped.total > CROWDED * len(points)
    color, width = (FAINT, 0.1 * unit) if is_crowded else (DROPPED, thin)
    lines(
        region.dropped.shown, colors=color, linewidths=width, linestyles=[dashes], label="dropped"
    )
    lines(region.kept.shown, colors=KEPT, linewidths=thin, label="kept")
    key[_counted("kept", region.kept)] = Line2D([], [], color=KEPT)
    if rule.options.keep is not None:
        lines(region.forced.shown, colors=FORCED, linewidths=2 * unit, label="forced")
        key[_counted("of these, forced", region.forced)] = Line2D([], [], color=FORCED, linewidth=3)
    key[_counted("dropped", region.dropped)] = Line2D([], [], color=color, linestyle=dashes)
    if query:
        dots(query.read, 3.4 * unit, c=READ, zorder=3, label="read")
        lines([query.edge], colors=QUERY, linewidths=2 + 2 * unit, zorder=4, label="query")
        key["the query"] = Line2D([], [], color=QUERY, linewidth=4)
        key[f"read by it ({len(query.read):,})"] = Line2D([], [], color=READ, marker=".", ls="")
    if terminals:
        dots(terminals, 4 + 2 * unit, c=READ, zorder=4, label="terminals")
        key[f"terminals ({len(terminals):,})"] = Line2D([], [], color=READ, marker="o", ls="")
    for v, point in points.items() if len(points) <= NAMED else ():
        ax.annotate(
            str(v), point, (4, 4), textcoords="offset points", fontsize="small", zorder=5,
            parse_math=False, usetex=False,
        )  # fmt: skip

    _caption(ax, "Subset spanner: " * bool(terminals) + _title(rule, query), key)
    ax.set_aspect(locations.aspect)
    ax.margins(0.08 if len(points) <= NAMED else 0.02)
    ax.autoscale_view()
    ax.set_axis_off()


def _counted(name: str, layer: PairLayer) -> str:
    sample = f", of which {len(layer.shown):,} shown" if len(layer.shown) < layer.total else ""
    return f"{name} ({layer.total:,}{sample})"


def _title(rule: Rule, query: Query | None) -> str:
    title, weight, keep = rule.title, rule.options.weight, rule.options.keep
    if weight is not None:
        title += f" by {weight}"
    if keep is not None:
        title += f", keeping {keep}"
    if query:
        title += f": {query.edge!r} is {'kept' if query.is_kept else 'dropped'}"
    return title


def _tints(scene: Scene) -> dict[Vertex, str]:
    """A tint for each vertex, which differs between adjacent parts."""
    parts = scene.parts
    touching: nx.Graph[Any] = nx.empty_graph(dict.fromkeys(parts.values()))
    touching.add_edges_from((parts[u], parts[v]) for u, v in scene.region.pairs)
    touching.remove_edges_from(list(nx.selfloop_edges(touching)))
    number = nx.greedy_color(touching)
    return {v: TINTS[number[part] % len(TINTS)] for v, part in parts.items()}


def _caption(ax: Axes, title: str, key: dict[str, Line2D]) -> None:
    """Put the title above the axes and the legend below, each as large as fits."""
    text = ax.set_title(textwrap.fill(title, LETTERS), parse_math=False, usetex=False)
    figure = ax.figure.bbox
    width = ax.get_position(original=True).width * figure.width

    def fits(caption: Artist) -> bool:
        box = caption.get_window_extent()
        return box.width <= width and figure.y0 <= box.y0 and box.y1 <= figure.y1

    for size in range(int(text.get_fontsize()), SMALLEST_FONT - 1, -1):
        text.set_fontsize(size)
        if fits(text):
            break
    for size in range(int(FontProperties().get_size()), SMALLEST_FONT - 1, -1):
        ax.legend_ = Legend(
            ax, list(key.values()), list(key), fontsize=size, ncols=3, columnspacing=1,
            loc="upper center", bbox_to_anchor=(0.5, 0), borderpad=0, frameon=False,
        )  # fmt: skip
        if fits(ax.legend_):
            break
