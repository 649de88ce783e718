"""Signs that a layer gives another graph than the one that was meant."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ..._core.hints import Hint
from ..._graph.source import Column, as_list
from ..table.cells import INTEGER, TEXT_IDS
from ..text import Text
from .ground import Ground
from .lines import LeftOut, Lines, as_complex, lines_of

NEAR = 0.5  # metres
NEAR_WITHOUT_CRS = 1 / 200  # of the median line's length
MANY = 0.02  # of the ends
SAMPLE = 4000

_ADVICE = {
    "ends": Hint("join", "points", "crossings", of="read_graph"),
    "points": Hint("join", "crossings", of="read_graph"),
}


class NearMisses:
    """Ends that lie on or very near a line which does not end there.

    A sample of the first batch's ends is held against all lines as they pass, so none are kept.
    """

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._tree: Any = None

    def see(self, lines: Lines) -> None:
        if self._tree is None:
            self._take_sample(lines)
        line, end = self._tree.query(lines.shapes)
        is_apart = as_complex(lines.tails)[line] != self._ends[end]
        is_apart &= as_complex(lines.heads)[line] != self._ends[end]
        line, end = line[is_apart], end[is_apart]
        is_near = shapely.dwithin(lines.shapes[line], self._points[end], self._reach)
        self._is_missed[end[is_near]] = True

    def report(self, text: Text, join: str) -> None:
        if self._tree is None or self._is_missed.mean() < MANY:
            return
        advice = "so routes cannot turn there"
        if join == "crossings":
            advice = "and no join closes a gap: snap them in a GIS"
        text.warn(
            f"{self._is_missed.sum():,} of the {len(self._ends):,} ends that were checked lie on "
            f"or very near another line without being joined to it, {advice}",
            hint=_ADVICE.get(join),
        )

    def _take_sample(self, lines: Lines) -> None:
        ends = np.unique(as_complex(np.concatenate([lines.tails, lines.heads])))
        self._ends = ends[:: len(ends) // SAMPLE + 1]
        self._is_missed = np.zeros(len(self._ends), np.bool_)
        if unit := self._ground.metres_per_unit:
            self._reach = NEAR / unit
        else:
            self._reach = NEAR_WITHOUT_CRS * float(np.median(shapely.length(lines.shapes)))
        x, y, reach = self._ends.real, self._ends.imag, self._reach
        self._points = shapely.points(x, y)
        self._tree = shapely.STRtree(shapely.box(x - reach, y - reach, x + reach, y + reach))


def check_text_ids(text: Text, ids: Sequence[Column]) -> None:
    """A column's type is followed, where CSV would have given integers."""
    for column in ids:
        if len(column) and all(isinstance(v, str) and INTEGER.fullmatch(v) for v in column):
            text.warn(
                "a column of ids holds integers as text, and '2' is another id than 2: store them "
                "as integers, or ask for text ids",
                hint=TEXT_IDS,
            )


def check_ids_meet(text: Text, names: Sequence[str], ids: Sequence[Column], shapes: Any) -> None:
    """Columns called FROM and TO may hold house numbers or cross streets, and no ids at all."""
    lines = lines_of(shapes[:SAMPLE], LeftOut())
    first_row: dict[Any, int] = {}
    pairs = [
        (first_row.setdefault(v, row), row)
        for column in ids
        for row, v in enumerate(as_list(column[:SAMPLE]))
    ]
    one, other = np.array([pair for pair in pairs if pair[0] != pair[1]], int).reshape(-1, 2).T
    if not len(lines.shapes):
        return
    gaps = shapely.distance(shapes[one], shapes[other])
    apart = int((gaps > np.median(shapely.length(lines.shapes)) / 2).sum())
    ends = len(np.unique(as_complex(np.concatenate([lines.tails, lines.heads]))))
    if apart > len(gaps) / 5 or len(first_row) > 1.25 * ends:
        text.warn(
            f"it is read by the ids in {names[0]!r} and {names[1]!r}, but those do not agree with "
            "where the lines meet",
            hint=Hint("join", "ends", of="read_graph"),
        )
