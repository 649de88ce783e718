"""Signs that a layer gives another graph than the one that was meant."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from ..._core.hints import Hint
from ..._graph.column import Column
from ..._graph.inference import as_floats
from ..files import Input
from ..table import Cells
from .ground import Ground
from .lines import Lines, Shapes, as_complex, lines_of

NEAR = 0.5  # metres
NEAR_WITHOUT_CRS = 1 / 200  # of the median line's length
MANY = 0.02  # of the ends
SAMPLE = 4000
TOUCHING = 1e-6  # of the distance that counts as near; an end so close lies on the line
#: A stated length may be off by this factor, and for rounding by this share of a usual one.
FAR, SLACK = 1.15, 0.05

_SNAP = Hint("snap", NEAR, of="read_graph")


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

    def check(self, file: Input, join: str) -> None:
        """Raise if many of them lie so. `join` is the one that leaves them apart."""
        if self._tree is None or (is_missed := self._gaps <= self._reach).mean() < MANY:
            return
        # No join closes a gap, and `snap` also joins the ends that lie on a line.
        has_gaps = (self._gaps[is_missed] > TOUCHING * self._reach).mean() >= 0.5
        hint = _SNAP if self._ground.metres_per_unit else Hint("snap", of="read_graph")
        raise file.error(
            f"{is_missed.sum():,} of the {len(self._ends):,} ends that were checked lie on or very "
            f"near another line, but share no point with it: name the join {join!r} to leave them "
            "apart, or else join them",
            hint=hint if has_gaps else Hint("join", "crossings", of="read_graph"),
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


def lengths_fit(batches: Iterable[tuple[Lines, Cells]], ground: Ground) -> bool:
    """Whether a layer's own `length` is that of its lines, in some unit. Edits leave it stale."""
    least, most = 0.0, np.inf  # the sizes of that unit which fit all lines so far
    for lines, columns in batches:
        rows = np.unique(lines.rows)
        stated = as_floats(columns["length"])[rows]
        measured = np.bincount(lines.rows, ground.lengths(lines, is_relative=True))[rows]
        if not np.all(stated >= 0):  # as where one is blank
            return False
        slack, stated = SLACK * np.median(measured), np.maximum(stated, 1e-99)
        least = max(least, np.max((measured - slack) / FAR / stated))
        most = min(most, np.min((measured + slack) * FAR / stated))
    return least <= most


def check_ids_meet(
    file: Input, names: Sequence[str], ids: Sequence[Column], shapes: Shapes
) -> None:
    """Raise if the ids do not fit the lines: FROM and TO may hold house numbers, for example."""
    lines = lines_of(shapes[:SAMPLE])
    first_row: dict[object, int] = {}
    pairs = [
        (first_row.setdefault(str(v).removesuffix(".0"), row), row)
        for column in ids
        for row, v in enumerate(column.tolist()[:SAMPLE])
    ]
    one, other = np.array([pair for pair in pairs if pair[0] != pair[1]], int).reshape(-1, 2).T
    if not len(lines.shapes) or first_row.keys() & {"None", "nan"}:  # which has an error of its own
        return
    gaps = shapely.distance(shapes[one], shapes[other])
    apart = int((gaps > np.median(shapely.length(lines.shapes)) / 2).sum())
    ends = len(np.unique(as_complex(np.concatenate([lines.tails, lines.heads]))))
    if apart > len(gaps) / 5 or len(first_row) > 1.25 * ends:
        raise file.error(
            f"the ids in {names[0]!r} and {names[1]!r} do not agree with where the lines meet: "
            "name those columns to use them all the same, or else join the lines",
            hint=Hint("join", "ends", of="read_graph"),
        )
