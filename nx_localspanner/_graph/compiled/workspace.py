"""Work on arrays that may not fit in memory: holding them in nameless files, and sorting them."""

import io
import math
import os
import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Longs, Scalars
from ..._core.files import writing_in
from ..._core.resources import BESIDE_KERNELS, UNLIMITED, room


class Workspace(NamedTuple):
    """Gives arrays and files for work. A nameless file goes when it is closed, even by a kill."""

    largest: int = UNLIMITED  # the bytes of the largest array that may be held in memory
    folder: Path | None = None  # by default the system's folder for temporary files

    @staticmethod
    def beside_kernels(memory: int, folder: Path | None) -> "Workspace":
        """The workspace of a whole build, in which the kernels take most of the memory."""
        return Workspace(room(memory, BESIDE_KERNELS), folder)

    def zeros(self, count: int, dtype: DTypeLike) -> Scalars:
        size = count * np.dtype(dtype).itemsize
        if size <= self.largest:
            return np.zeros(count, dtype)
        with writing_in(self.where()), self.file(size) as file:
            reserve_disk(file, 0, size)
            return np.asarray(np.memmap(file, dtype, "r+", shape=count))

    def file(self, size: int) -> IO[bytes]:
        """A file for about so many bytes, which is in memory if they are few."""
        return io.BytesIO() if size <= self.largest else tempfile.TemporaryFile(dir=self.where())

    def where(self) -> Path:
        return self.folder or Path(tempfile.gettempdir())


class Spool:
    """Objects that wait in a nameless file, and are read back in any order."""

    def __init__(self, space: Workspace) -> None:
        self._space, self._offsets = space, list[int]()
        self._file = space.file(UNLIMITED)
        weakref.finalize(self, self._file.close)

    def append(self, item: object) -> int:
        """Add an item, and give its index."""
        with writing_in(self._space.where()):
            self._offsets.append(self._file.seek(0, os.SEEK_END))
            pickle.dump(item, self._file)
            self._file.flush()
        return len(self._offsets) - 1

    def __getitem__(self, index: int) -> Any:
        self._file.seek(self._offsets[index])
        return pickle.load(self._file)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self._offsets)))


class Tally:
    """Values that come in batches, such as the points of lines, as one sorted array."""

    def __init__(self, batches: Iterable[Scalars], dtype: DTypeLike, space: Workspace) -> None:
        spool, done = Spool(space), 0
        for some in batches:
            spool.append(some)
        self._ascending = space.zeros(sum(map(len, spool)), dtype)
        for some in spool:
            self._ascending[done : (done := done + len(some))] = some
        self._ascending.sort()
        self._was_given = space.zeros(done, np.bool_)

    def counts(self, values: Scalars) -> Longs:
        """How often each of these has come."""
        first, last = (self._ascending.searchsorted(values, side) for side in ("left", "right"))
        return last - first

    def new(self, values: Scalars) -> Longs:
        """The indexes, in order, of these values where no call has been given them before."""
        different, firsts = np.unique(values, return_index=True)
        found = self._ascending.searchsorted(different)
        is_new, self._was_given[found] = ~self._was_given[found], True
        return np.sort(firsts[is_new])


def reserve_disk(file: IO[bytes], offset: int, size: int) -> None:
    """Reserve disk for bytes that will be mapped, or else a full disk would kill the process."""
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(file.fileno(), offset, size)
    else:
        file.truncate(offset + size)


# An external bucket sort, for records whose keys are dense integers.
#
# Each chunk of records goes to a file in the order of a few thousand buckets. Each run of buckets
# is then read back from all chunks, and sorted in memory.

Rows: TypeAlias = list[Scalars]  # columns, of which the first is the key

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
        self._waiting: list[Rows] = []
        self._dtypes: list[DTypeLike] = []
        self._chunks: list[tuple[int, Longs]] = []  # each one's offset, and its buckets' bounds

    def close(self) -> None:
        self._file.close()

    def add(self, records: Rows) -> None:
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

    def runs(self, *, second_breaks_ties: bool = False) -> Iterator[Rows]:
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

    def _read_buckets(self, first: int, stop: int, count: int) -> Rows:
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


def _order_of(records: Rows, second_breaks_ties: bool) -> Longs:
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
