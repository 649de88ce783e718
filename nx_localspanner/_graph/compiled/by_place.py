"""Sorting records by place, beyond memory.

Places are dense integers, so one distribution does it: each chunk of records goes to a file in the
order of a few thousand buckets, and each run of buckets is then read back and sorted in memory.
"""

import math
from collections.abc import Iterator
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Longs
from .workspace import Workspace

Records: TypeAlias = list[NDArray[Any]]  # columns, of which the first is the place

BUCKETS = 4096
CHUNK = 2**14  # records; shorter reads and writes are not worth their calls


class PlaceSorter:
    """Takes `total` records, and gives them back in order of place, which is below `places`."""

    def __init__(self, places: int, total: int, record_size: int, space: Workspace) -> None:
        self._shift = (places // BUCKETS).bit_length()
        # Small chunks are sorted in the cache, but their number squared is the number of reads.
        fitting = space.largest // (3 * record_size)
        self._chunk = max(min(math.isqrt(total * CHUNK), fitting), CHUNK)
        self._file: IO[bytes] = space.file(total * record_size)
        self._waiting: list[Records] = []
        self._dtypes: list[Any] = []
        self._chunks: list[tuple[int, Longs]] = []  # each one's offset, and its buckets' bounds

    def close(self) -> None:
        self._file.close()

    def add(self, records: Records) -> None:
        self._waiting.append(records)
        if sum(len(some[0]) for some in self._waiting) >= self._chunk:
            self._spill()

    def fill(self, arrays: list[Any]) -> None:
        """With all columns but the first."""
        filled = 0
        for places, *columns in self.runs():
            for array, column in zip(arrays, columns, strict=True):
                array[filled : filled + len(places)] = column
            filled += len(places)

    def runs(self, *, second_breaks_ties: bool = False) -> Iterator[Records]:
        """All records of one place are in one run, by default in the order in which they came."""
        if self._waiting:
            self._spill()
        before = sum((bounds for _, bounds in self._chunks), np.zeros(BUCKETS + 1, np.int64))
        first = 0
        while before[first] < before[-1]:
            fitting = int(before.searchsorted(before[first] + self._chunk, "right")) - 1
            stop = max(fitting, first + 1)
            if before[stop] > before[first]:
                records = self._read(first, stop, before[stop] - before[first])
                places = records[0].astype(np.int64) - records[0].min()
                if second_breaks_ties:
                    order = np.argsort(places * (int(records[1].max()) + 1) + records[1])
                else:  # a stable argsort, at the several times greater speed of a plain sort
                    bits = len(places).bit_length()
                    order = np.sort(places << bits | np.arange(len(places))) & (1 << bits) - 1
                yield [column.take(order) for column in records]
            first = stop

    def _spill(self) -> None:
        records = [np.concatenate(column) for column in zip(*self._waiting, strict=True)]
        self._waiting, self._dtypes = [], [column.dtype for column in records]
        buckets = (records[0] >> self._shift).astype(np.uint16)  # which NumPy sorts by radix
        order = np.argsort(buckets, kind="stable")
        bounds = np.searchsorted(buckets[order], np.arange(BUCKETS + 1, dtype=np.uint16))
        self._chunks.append((self._file.tell(), bounds))
        for column in records:
            self._file.write(column.take(order).data)

    def _read(self, first: int, stop: int, count: int) -> Records:
        records, filled = [np.empty(count, dtype) for dtype in self._dtypes], 0
        for offset, bounds in self._chunks:
            if share := int(bounds[stop] - bounds[first]):
                for column in records:
                    self._file.seek(offset + int(bounds[first]) * column.itemsize)
                    self._file.readinto(column[filled : filled + share].data)  # type: ignore[attr-defined]
                    offset += int(bounds[-1]) * column.itemsize
                filled += share
        return records
