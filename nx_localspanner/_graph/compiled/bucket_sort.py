"""An external bucket sort, for records whose keys are dense integers.

Each chunk of records goes to a file in the order of a few thousand buckets. Each run of buckets is
then read back from all chunks, and sorted in memory.
"""

import math
from collections.abc import Iterator
from typing import IO, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Longs, Scalars
from .workspace import Workspace

Records: TypeAlias = list[Scalars]  # columns, of which the first is the key

BUCKETS = 4096
CHUNK = 2**14  # records; shorter reads and writes are not worth their calls


class BucketSorter:
    """Sorts `total` records of `record_size` bytes, whose keys are below `key_limit`."""

    def __init__(self, key_limit: int, total: int, record_size: int, space: Workspace) -> None:
        self._shift = (key_limit // BUCKETS).bit_length()  # from a key to its bucket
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
            self._write_chunk()

    def fill(self, arrays: list[Scalars]) -> None:
        """Fill these arrays with the sorted columns, all but the keys."""
        filled = 0
        for keys, *columns in self.runs():
            for array, column in zip(arrays, columns, strict=True):
                array[filled : filled + len(keys)] = column
            filled += len(keys)

    def runs(self, *, second_breaks_ties: bool = False) -> Iterator[Records]:
        """The sorted records, in runs that split no key. By default ties stay as they came."""
        if self._waiting:
            self._write_chunk()
        # For each bucket, how many records lie in the buckets before it.
        before = sum((bounds for _, bounds in self._chunks), np.zeros(BUCKETS + 1, np.int64))
        first = 0
        while before[first] < before[-1]:
            fitting = int(before.searchsorted(before[first] + self._chunk, "right")) - 1
            stop = max(fitting, first + 1)
            if count := before[stop] - before[first]:
                records = self._read_buckets(first, stop, count)
                order = _order_of(records, second_breaks_ties)
                yield [column.take(order) for column in records]
            first = stop

    def _write_chunk(self) -> None:
        """Write the waiting records to the file, column after column, in order of bucket."""
        records = [np.concatenate(column) for column in zip(*self._waiting, strict=True)]
        self._waiting, self._dtypes = [], [column.dtype for column in records]
        buckets = (records[0] >> self._shift).astype(np.uint16)  # which NumPy sorts by radix
        order = np.argsort(buckets, kind="stable")
        bounds = np.searchsorted(buckets[order], np.arange(BUCKETS + 1, dtype=np.uint16))
        self._chunks.append((self._file.tell(), bounds))
        for column in records:
            self._file.write(column.take(order).data)

    def _read_buckets(self, first: int, stop: int, count: int) -> Records:
        """The `count` records in the buckets from `first` up to `stop`, from every chunk."""
        records, filled = [np.empty(count, dtype) for dtype in self._dtypes], 0
        for offset, bounds in self._chunks:
            if share := int(bounds[stop] - bounds[first]):
                for column in records:
                    self._file.seek(offset + int(bounds[first]) * column.itemsize)
                    self._file.readinto(column[filled : filled + share].data)  # type: ignore[attr-defined]
                    offset += int(bounds[-1]) * column.itemsize
                filled += share
        return records


def _order_of(records: Records, second_breaks_ties: bool) -> Longs:
    """The indexes that sort some records whose keys lie close together."""
    keys = records[0].astype(np.int64) - records[0].min()
    if second_breaks_ties:
        return np.argsort(keys * (int(records[1].max()) + 1) + records[1])
    # Each key gets its record's index in its low bits. A plain sort then keeps ties in order, and
    # is several times as fast as a stable argsort.
    index_bits = len(keys).bit_length()
    with_indexes = (keys << index_bits) | np.arange(len(keys))
    order: Longs = np.sort(with_indexes) & (2**index_bits - 1)
    return order
