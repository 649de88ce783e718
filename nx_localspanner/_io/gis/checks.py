"""Signs that a layer gives another graph than the one that was meant."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import shapely

from ..._core.arrays import Floats
from ..._core.errors import FileFormatError
from ..._core.hints import Hint
from ..._graph.column import Column
from ..table.cells import INTEGER, TEXT_IDS
from ..text import Input
from .ground import Ground
from .lines import LeftOut, Lines, Shapes, as_complex, lines_of

NEAR = 0.5  # metres
NEAR_WITHOUT_CRS = 1 / 200  # of the median line's length
MANY = 0.02  # of the ends
SAMPLE = 4000
TOUCHING = 1e-6  # of the distance that counts as near; an end so close lies on the line
#: A stated length is far from the ground's if it differs by this factor, and by so many metres.
FAR_FACTOR, FAR_METRES = 1.25, 2

_SNAP = Hint("snap", NEAR, of="read_graph")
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
        self._tree: shapely.STRtree | None = None

    def see(self, lines: Lines) -> None:
        if self._tree is None:
            self._tree = self._take_sample(lines)
        line, end = self._tree.query(lines.shapes)
        is_apart = as_complex(lines.tails)[line] != self._ends[end]
        is_apart &= as_complex(lines.heads)[line] != self._ends[end]
        line, end = line[is_apart], end[is_apart]
        np.minimum.at(self._gaps, end, shapely.distance(lines.shapes[line], self._points[end]))

    def report(self, text: Input, join: str) -> None:
        if self._tree is None or (is_missed := self._gaps <= self._reach).mean() < MANY:
            return
        # No join closes a gap, and `snap` also joins the ends that lie on a line.
        has_gaps = (self._gaps[is_missed] > TOUCHING * self._reach).mean() >= 0.5
        hint = _SNAP if self._ground.metres_per_unit else Hint("snap", of="read_graph")
        text.warn(
            f"{is_missed.sum():,} of the {len(self._ends):,} ends that were checked lie on "
            "or very near another line without being joined to it, "
            + ("and no join closes a gap" if has_gaps else "so routes cannot turn there"),
            hint=hint if has_gaps else _ADVICE.get(join, hint),
        )

    def _take_sample(self, lines: Lines) -> shapely.STRtree:
        ends = np.unique(as_complex(np.concatenate([lines.tails, lines.heads])))
        self._ends = ends[:: len(ends) // SAMPLE + 1]
        self._gaps = np.full(len(self._ends), np.inf)  # from each to the nearest such line
        if unit := self._ground.metres_per_unit:
            self._reach = NEAR / unit
        else:
            self._reach = NEAR_WITHOUT_CRS * float(np.median(shapely.length(lines.shapes)))
        x, y, reach = self._ends.real, self._ends.imag, self._reach
        self._points = shapely.points(x, y)
        return shapely.STRtree(shapely.box(x - reach, y - reach, x + reach, y + reach))


class StatedLengths:
    """Holds a layer's own `length` against the ground. It goes stale when lines are edited."""

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._count = self._empty = self._far = 0
        self._example = ""

    def see(self, column: Column, lines: Lines) -> None:
        """Takes in a batch: its stated lengths, and its features' lines."""
        rows = np.unique(lines.rows)
        stated = _as_numbers(column)[rows]
        self._count += len(rows)
        self._empty += int(np.isnan(stated).sum())
        if self._ground.metres_per_unit is None or not len(rows):
            return
        with suppress(FileFormatError):  # the CRS is wrong, which does the stated lengths no harm
            measured = np.bincount(lines.rows, self._ground.lengths(lines))[rows]
            shorter, longer = np.minimum(stated, measured), np.maximum(stated, measured)
            far = np.flatnonzero(longer > np.maximum(FAR_FACTOR * shorter, shorter + FAR_METRES))
            if len(far) and not self._far:
                self._example = f"{stated[far[0]]:.4g} for {measured[far[0]]:,.1f} m"
            self._far += len(far)

    def report(self, text: Input) -> None:
        faults = []
        if self._far:
            faults.append(
                f"{self._far:,} of the {self._count:,} lines have one that is far from their "
                f"metres on the ground, such as {self._example}"
            )
        if self._empty:
            faults.append(f"{self._empty:,} of the {self._count:,} lines have no number there")
        if faults:
            text.warn(
                f"its column 'length' is used as it is, but {', and '.join(faults)}: remove or "
                "rename the column, and the lines are measured"
            )


def _as_numbers(column: Column) -> Floats:
    """The values as floats, with NaN for what is no number."""
    if (stated := column.numbers()) is not None:
        return stated.astype(np.float64)
    values = column.tolist()
    with suppress(TypeError, ValueError, OverflowError):
        return np.fromiter(values, np.float64, len(values))
    numbers = np.full(len(values), np.nan)
    for i, value in enumerate(values):
        with suppress(TypeError, ValueError, OverflowError):
            numbers[i] = float(value)
    return numbers


def check_text_ids(text: Input, ids: Sequence[Column]) -> None:
    """Warns of ids that are integers held as text, which CSV would have given as integers."""
    for column in ids:
        if len(column) and all(isinstance(v, str) and INTEGER.fullmatch(v) for v in column):
            text.warn(
                "a column of ids holds integers as text, and '2' is another id than 2: store them "
                "as integers, or ask for text ids",
                hint=TEXT_IDS,
            )


def check_ids_meet(
    text: Input, names: Sequence[str], ids: Sequence[Column], shapes: Shapes
) -> None:
    """Warns if the ids do not fit the lines: FROM and TO may hold house numbers, for example."""
    lines = lines_of(shapes[:SAMPLE], LeftOut())
    first_row: dict[object, int] = {}
    pairs = [
        (first_row.setdefault(v, row), row)
        for column in ids
        for row, v in enumerate(column.tolist()[:SAMPLE])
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
