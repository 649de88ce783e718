"""Which of a long run of points are the same, in bounded memory."""

import math
import tempfile
import weakref
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from ..._core.arrays import Flags, Floats, Longs, Scalars
from ..._core.files import writing_in
from ..._core.memory import Shares
from .lines import as_complex

CHUNK = 2**16  # points at a time
SORTING = 120  # the bytes that it takes to sort one
FIRST, SHARED, IS_END, AT_AN_END = 1, 2, 4, 8
_SCATTER = np.uint64(0x9E3779B97F4A7C15)  # Knuth's multiplier, for a hash


def numbered(points: Floats) -> tuple[Floats, Longs]:
    """The different points in the order in which they come, and each point's index among them."""
    hashes = _hashes(points + 0.0)
    order = np.argsort(hashes)  # which is five times as fast as sorting by x and y
    keys = as_complex(points)[order]
    is_new = np.append(True, keys[1:] != keys[:-1])[: len(keys)]
    if np.any(is_new[1:] & (hashes[order[1:]] == hashes[order[:-1]])):  # two share a hash
        order = np.argsort(as_complex(points))
        keys = as_complex(points)[order]
        is_new[1:] = keys[1:] != keys[:-1]
    firsts = np.minimum.reduceat(order, np.flatnonzero(is_new))
    is_first = np.zeros(len(points), np.bool_)
    is_first[firsts] = True
    numbers = np.empty(len(points), np.int64)
    numbers[order] = (np.cumsum(is_first) - 1)[firsts][np.cumsum(is_new) - 1]
    return points[is_first], numbers


def _hashes(points: Floats) -> Scalars:
    x, y = points.view(np.uint64).T
    mixed = (x ^ x >> 32) * _SCATTER
    hashes: Scalars = ((mixed ^ mixed >> 32) + (y ^ y >> 32)) * _SCATTER
    return hashes


class PointCensus:
    """Finds equal points. They wait in a nameless file, and are sorted a share at a time."""

    def __init__(self, memory: int, folder: Path | None) -> None:
        self._folder, self._count = folder or Path(tempfile.gettempdir()), 0
        self._most = max(Shares(memory).line_ends // SORTING, CHUNK)
        self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._are_ends = [np.zeros(0, np.bool_)]

    def add(self, points: Floats, are_ends: Flags | bool = True) -> None:
        self._are_ends.append(np.broadcast_to(are_ends, len(points)))
        with writing_in(self._folder):
            self._file.write((points + 0.0).tobytes())  # which makes -0.0 the same bytes as 0.0
            self._file.flush()
        self._count += len(points)

    def different(self) -> Iterator[Floats]:
        """Each point once, in the order in which they came."""
        marks = self._marks
        for first, points in self._chunks():
            yield points[marks[first : first + len(points)] & FIRST > 0]

    def shared(self) -> Callable[[int], Flags]:
        """A function that says, of so many further points, which came more than once."""
        marks, done = self._marks, 0

        def of_next(count: int) -> Flags:
            nonlocal done
            done += count
            return marks[done - count : done] & SHARED > 0

        return of_next

    def has_end_within_a_line(self) -> bool:
        """Whether some line ends at a point that a line passes through."""
        return bool(np.any(self._marks & (IS_END | AT_AN_END) == AT_AN_END))

    @cached_property
    def _marks(self) -> Scalars:
        marks = np.concatenate(self._are_ends) * np.uint8(IS_END)
        shares = math.ceil(self._count / self._most)
        for share in range(shares):
            indexes, points = self._share(share, shares)
            _, numbers = numbered(points)
            is_first = np.diff(np.maximum.accumulate(numbers), prepend=-1) > 0
            counts, ends = (np.bincount(numbers, x)[numbers] for x in (None, marks[indexes]))
            marks[indexes] = marks[indexes] + (
                FIRST * is_first + SHARED * (counts > 1) + AT_AN_END * (ends > 0)
            )
        return marks

    def _share(self, share: int, shares: int) -> tuple[Longs, Floats]:
        indexes, found = [], []
        for first, points in self._chunks():
            chosen = np.flatnonzero((_hashes(points) >> 32) % shares == share)
            indexes.append(first + chosen)
            found.append(points[chosen])
        return np.concatenate(indexes), np.concatenate(found)

    def _chunks(self) -> Iterator[tuple[int, Floats]]:
        for first in range(0, self._count, CHUNK):
            self._file.seek(16 * first)
            yield first, np.frombuffer(self._file.read(16 * CHUNK)).reshape(-1, 2)
