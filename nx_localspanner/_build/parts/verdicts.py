"""The files through which verdicts pass from ranges of places to ranges of rows.

A file has the verdicts of one range of places, grouped by part, so each part reads one run of it.
It holds little-endian integers of 32 bits: where each part's run begins, where the last one ends,
and then the runs. An entry is the row within its part, with the verdict in its four lowest bits.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Flags, Longs, Verdicts
from ..._core.errors import FileFormatError
from ..._core.hints import Hint
from ..sink import Spanner
from .folder import WorkFolder

ENTRY = np.dtype("<u4")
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


def save_verdicts(path: Path, ranges: Ranges, rows: Any, verdicts: Verdicts) -> None:
    parts = rows // ranges.part_size
    entries = (rows - parts * ranges.part_size).astype(ENTRY) << VERDICT_BITS | verdicts
    parts = parts.astype(np.min_scalar_type(ranges.parts))  # which NumPy sorts by radix
    order = np.argsort(parts, kind="stable")
    bounds = parts.take(order).searchsorted(np.arange(ranges.parts + 1, dtype=parts.dtype))
    with path.open("wb") as file:
        file.write(bounds.astype(ENTRY).data)
        file.write(entries.take(order).astype(ENTRY, copy=False).data)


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
            try:
                entries = self._run_in(path, part)
                verdicts[entries >> VERDICT_BITS] = entries & (1 << VERDICT_BITS) - 1
            except (ValueError, IndexError):
                raise _damaged(path) from None
        if not verdicts.all():
            raise _damaged(self._work.verdicts(0).parent)
        return verdicts

    def _run_in(self, path: Path, part: int) -> Any:
        with path.open("rb") as file:
            file.seek(part * ENTRY.itemsize)
            start, stop = np.frombuffer(file.read(2 * ENTRY.itemsize), ENTRY).tolist()
            file.seek((self._ranges.parts + 1 + start) * ENTRY.itemsize)
            return np.frombuffer(file.read((stop - start) * ENTRY.itemsize), ENTRY)


def _damaged(path: Path) -> FileFormatError:
    return FileFormatError(
        f"the unfinished work in {path} is damaged: discard it",
        hint=Hint("overwrite", True, of="write_spanner"),
    )


class SavedSpanner(Spanner):
    """A spanner that knows from its proofs what would otherwise take a pass over all its rows."""

    def lacks_opposite(self, rows: Longs) -> Flags:
        return (self.verdicts[rows] & LACKS_OPPOSITE).astype(np.bool_)
