"""Sorting records by place, beyond memory.

Places are dense integers, so one distribution does it: each chunk of records goes to a file in the
order of a few thousand buckets, and each run of buckets is then read back and sorted in memory.
"""

import math
from collections.abc import Iterator
from typing import IO, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Longs, Scalars
from .workspace import Workspace

Records: TypeAlias = list[Scalars]  # columns, of which the first is the place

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
        self._dtypes: list[DTypeLike] = []
        self._chunks: list[tuple[int, Longs]] = []  # each one's offset, and its buckets' bounds

    def close(self) -> None:
        self._file.close()

    def add(self, records: Records) -> None:
        self._waiting.append(records)
        if sum(len(some[0]) for some in self._waiting) >= self._chunk:
            self._spill()

    def fill(self, arrays: list[Scalars]) -> None:
        """Fill these arrays with the sorted columns, all but the first."""
        filled = 0
        for places, *columns in self.runs():
            for array, column in zip(arrays, columns, strict=True):
                array[filled : filled + len(places)] = column
            filled += len(places)

    def runs(self, *, second_breaks_ties: bool = False) -> Iterator[Records]:
        """The sorted records, some whole places at a time. By default ties stay as they came."""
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
                else:
                    order = _stable_argsort(places)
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


def _stable_argsort(keys: Longs) -> Longs:
    """The order of small keys that are not negative, with ties in the order in which they stand.

    Each key gets its index in its low bits, so that a plain sort does it, several times as fast.
    """
    index_bits = len(keys).bit_length()
    with_indexes = (keys << index_bits) | np.arange(len(keys))
    order: Longs = np.sort(with_indexes) & (2**index_bits - 1)
    return order
