"""The files through which verdicts pass from ranges of places to ranges of rows.

A file is a NumPy array with the verdicts of one range of places. An entry is a row, with its
verdict in the four lowest bits. The entries ascend, so each part reads one run of them.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Flags, Longs, Verdicts
from ..sink import Spanner
from .folder import WorkFolder

VERDICT_BITS = 4
#: Added to the verdict of an arc if no opposite arc has the same.
LACKS_OPPOSITE = 8


class Ranges(NamedTuple):
    """How a build is divided. A run that resumes keeps them, whatever workers it has."""

    places: list[int]  # where each range of places begins, and where the last one ends
    part_size: int  # rows
    edges: int

    @property
    def proofs(self) -> int:
        return len(self.places) - 1

    @property
    def parts(self) -> int:
        """A graph without edges has one too, which holds the columns and the options."""
        return max(-(-self.edges // self.part_size), 1)

    def rows(self, part: int) -> slice:
        return slice(part * self.part_size, min((part + 1) * self.part_size, self.edges))


def save_verdicts(path: Path, rows: Any, verdicts: Verdicts) -> None:
    with path.open("wb") as file:
        np.save(file, np.sort(rows.astype(np.int64) << VERDICT_BITS | verdicts))


class SavedVerdicts:
    """The verdicts by row. It holds those of one part at a time."""

    def __init__(self, work: WorkFolder, ranges: Ranges) -> None:
        self._work, self._ranges = work, ranges
        self._part, self._verdicts = -1, np.zeros(0, np.uint8)

    def __getitem__(self, rows: slice | Longs) -> Verdicts:
        size = self._ranges.part_size
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(self._ranges.edges)
            if start < stop and start // size == (stop - 1) // size:
                return self._of_part(start // size)[start % size :][: stop - start]
            rows = np.arange(start, stop)
        parts, within = np.divmod(rows, size)
        found = np.empty(len(rows), np.uint8)
        for part in np.flatnonzero(np.bincount(parts)).tolist():
            is_in_part = parts == part
            found[is_in_part] = self._of_part(part)[within[is_in_part]]
        return found

    def _of_part(self, part: int) -> Verdicts:
        if part != self._part:
            self._part, self._verdicts = part, self._read(part)
        return self._verdicts

    def _read(self, part: int) -> Verdicts:
        rows = self._ranges.rows(part)
        verdicts = np.zeros(rows.stop - rows.start, np.uint8)
        for path in map(self._work.verdicts, range(self._ranges.proofs)):
            entries = np.load(path, "r")
            start, stop = entries.searchsorted(
                [rows.start << VERDICT_BITS, rows.stop << VERDICT_BITS]
            )
            own, found = np.divmod(entries[start:stop], 1 << VERDICT_BITS)
            verdicts[own - rows.start] = found
        return verdicts


class SavedSpanner(Spanner):
    """A spanner that knows from its proofs what would otherwise take a pass over all its rows."""

    def lacks_opposite(self, rows: Longs) -> Flags:
        return (self.verdicts[rows] & LACKS_OPPOSITE).astype(np.bool_)
