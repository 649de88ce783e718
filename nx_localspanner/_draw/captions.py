"""A title and a legend that fit in the figure."""

from __future__ import annotations

import textwrap

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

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
