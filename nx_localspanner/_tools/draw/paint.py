"""Putting a scene on Matplotlib axes."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from ..._core.coordinates import Point
from ..._core.ids import Pair, Vertex, is_same
from ..._rules.rule import Rule
from . import PairLayer, Query, Scene
from .locate import Locations

TINTS = "#cfe3f5", "#fbe3b5", "#d3ecd0", "#e3d7f0", "#c9ece9", "#f0eab8", "#e4e4e4", "#ecd9c9"
NAMED = 60  # vertices; more would bury the picture under their names
CROWDED = 5  # dropped pairs for each vertex; more are drawn faintly, so that the kept ones show
KEPT, DROPPED, FAINT, FORCED = "#30343a", "#e0452b", "#f2b3a8", "#0a8f5b"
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

    set_title(ax, "Subset spanner: " * bool(terminals) + _title(rule, query))
    set_legend(ax, key)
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


# All sizes are in points, but for these two, which are in heights of the font.
LINE_SPACING, HANDLE_WIDTH = 1.25, 4.0
TITLE_PAD, SMALLEST_FONT = 6.0, 4.0


def set_title(ax: Axes, title: str) -> None:
    """Wrap the title to the axes' width, and shrink it if its lines would leave the figure."""
    text = ax.set_title(title, parse_math=False, usetex=False)
    font, (width, above) = text.get_fontproperties(), _room(ax)
    lines = _wrapped(title, font, width)
    while len(lines) > 1 and font.get_size() > SMALLEST_FONT:
        if TITLE_PAD + len(lines) * LINE_SPACING * font.get_size() <= above:
            break
        font.set_size(font.get_size() - 1)
        lines = _wrapped(title, font, width)
    text.set_text("\n".join(lines))


def set_legend(ax: Axes, key: dict[str, Line2D]) -> None:
    """Put the legend below the axes, in one row if that fits, and otherwise smaller in two."""
    width, _ = _room(ax)
    font, columns = FontProperties(), len(key)
    if _legend_width(list(key), columns, font) > width:
        columns = (len(key) + 1) // 2
        scale = min(width / _legend_width(list(key), columns, font), 0.9)
        font.set_size(max(scale * font.get_size(), SMALLEST_FONT))
    ax.legend_ = Legend(
        ax, list(key.values()), list(key), prop=font, ncols=columns, columnspacing=1,
        loc="upper center", bbox_to_anchor=(0.5, 0), borderpad=0, frameon=False,
    )  # fmt: skip


def _room(ax: Axes) -> tuple[float, float]:
    """The axes' width, and the height of the figure above them."""
    box, figure = ax.get_position(original=True), ax.figure
    points = 72 / figure.dpi
    return box.width * figure.bbox.width * points, (1 - box.y1) * figure.bbox.height * points


def _legend_width(labels: list[str], columns: int, font: FontProperties) -> float:
    rows = -(-len(labels) // columns)
    widths = [_width(label, font) + HANDLE_WIDTH * font.get_size() for label in labels]
    return sum(max(widths[i : i + rows]) for i in range(0, len(widths), rows))


def _wrapped(text: str, font: FontProperties, width: float) -> list[str]:
    lines, letters = [text], len(text)
    while letters > 1 and (widest := max(_width(line, font) for line in lines)) > width:
        letters = max(int(letters * width / widest), 1)
        lines = textwrap.wrap(text, letters)
    return lines


def _width(text: str, font: FontProperties) -> float:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
