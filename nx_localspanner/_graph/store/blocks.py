"""A mapped file that checks each of its blocks when it is first used.

The checksums are running ones: that of a block is the CRC-32 of the file up to the block's end.
So one block is checked by going on from the checksum before it, and so is a long run in one call.
"""

import mmap
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray
from zlib_ng.zlib_ng import crc32

from ..._core.arrays import Scalars, distinct, ranges
from ..._core.errors import FileFormatError

#: Where an array lies in a store: its type, its offset and its length.
Extent: TypeAlias = tuple[str, int, int]

BLOCK = 4096  # bytes: a page, so that a check reads nothing that its use would not
READ_AHEAD = 2**17  # bytes in one request, which a system may cut short if it is longer
FEW = 16  # indexes; up to here a loop is quicker than NumPy
MANY = 256  # indexes; more are the work of a whole build, and not of a query


def damaged(name: str) -> FileFormatError:
    return FileFormatError(f"{name}: the store is damaged; make it again")


def running_checksums(data: memoryview, block: int) -> NDArray[np.uint32]:
    checksums, checksum = np.empty(-(-len(data) // block), np.uint32), 0
    for i in range(len(checksums)):
        checksums[i] = checksum = crc32(data[i * block : (i + 1) * block], checksum)
    return checksums


class Blocks:
    """A store's bytes, and which blocks are sound. Two threads at worst check one block twice."""

    def __init__(
        self, data: mmap.mmap, name: str, size: int, block: int, checksums: Scalars | None
    ) -> None:
        """The checksums cover the first `size` bytes. With None, all is taken on trust."""
        self.data, self.block = memoryview(data)[:size], block
        self._name = name
        self.checksums = np.zeros(0, np.uint32) if checksums is None else checksums
        self._mapping = data
        # Around each page of a query or a halo, the system would read up to megabytes for nothing.
        self._reads_ahead = checksums is not None and hasattr(mmap, "MADV_RANDOM")
        if self._reads_ahead:
            data.madvise(mmap.MADV_RANDOM)
        self.is_sound = bytearray([checksums is None]) * -(-size // block)

    def check(self, first: int, stop: int) -> None:
        """Check the blocks from `first` up to `stop`, which are about to be used."""
        if stop - first > 2:
            self._read_ahead(first, stop)
        while (first := self.is_sound.find(False, first, stop)) >= 0:
            end = self.is_sound.find(True, first, stop)
            end = stop if end < 0 else end
            before = int(self.checksums[first - 1]) if first else 0
            run = self.data[first * self.block : end * self.block]
            if crc32(run, before) != self.checksums[end - 1]:
                raise damaged(self._name)
            self.is_sound[first:end] = b"\1" * (end - first)

    def check_each(self, blocks: Scalars) -> None:
        """Check these blocks. If many lie close together, their groups are read ahead."""
        is_sound = np.frombuffer(self.is_sound, np.bool_)
        unchecked = blocks[~is_sound.take(blocks)]
        if not len(unchecked):
            return
        unchecked = distinct(unchecked[np.diff(unchecked, prepend=-1) != 0])  # which sorts fewer
        if len(blocks) >= MANY and 4 * len(groups := distinct(unchecked // FEW)) < len(unchecked):
            for first in (groups * FEW).tolist():
                self._read_ahead(first, first + FEW)
        starts = unchecked.astype(np.int64) * self.block
        spans = map(slice, starts.tolist(), (starts + self.block).tolist())
        before = np.where(unchecked, self.checksums[unchecked - 1], 0).tolist()
        after = map(crc32, map(self.data.__getitem__, spans), before)
        if list(after) != self.checksums[unchecked].tolist():
            raise damaged(self._name)
        is_sound[unchecked] = True

    def _read_ahead(self, first: int, stop: int) -> None:
        if self._reads_ahead:
            start, end = first * self.block, min(stop * self.block, len(self.data))
            for offset in range(start - start % mmap.PAGESIZE, end, READ_AHEAD):
                self._mapping.madvise(mmap.MADV_WILLNEED, offset, min(READ_AHEAD, end - offset))


class CheckedArray:
    """An array in a store. It takes slices, integers and arrays of them, none of them negative."""

    def __init__(self, blocks: Blocks, dtype: str, offset: int, count: int) -> None:
        self.blocks, self._offset = blocks, offset
        self.unchecked = np.frombuffer(blocks.data, dtype, count, offset)
        self.dtype, self._size = self.unchecked.dtype, self.unchecked.itemsize

    def __len__(self) -> int:
        return len(self.unchecked)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Scalars:
        return np.array(self[:], dtype, copy=copy)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            start, stop, _ = index.indices(len(self.unchecked))
            self._check(start, stop)
        elif not isinstance(index, np.ndarray):
            self._check(int(index), int(index) + 1)
        elif index.size <= FEW:
            is_sound, block = self.blocks.is_sound, self.blocks.block
            for i in index.ravel().tolist():
                if not is_sound[(self._offset + i * self._size) // block]:
                    self._check(i, i + 1)
        else:
            self.blocks.check_each(self._block_of(index.astype(np.int64).ravel()))
        return (
            self.unchecked.take(index) if isinstance(index, np.ndarray) else self.unchecked[index]
        )

    def tolist(self) -> Any:
        return self[:].tolist()

    def searchsorted(self, value: int) -> int:
        """Where the value belongs. That is sure if the values on either side are sound."""
        i = int(self.unchecked.searchsorted(value))
        self._check(max(i - 1, 0), min(i + 1, len(self)))
        return i

    def with_ranges(self, starts: Scalars, stops: Scalars) -> Scalars:
        """The whole array, of which only these ranges may be used."""
        if len(starts) <= FEW:
            for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
                self._check(start, stop)
        else:
            self.blocks.check_each(ranges(self._block_of(starts), self._block_of(stops - 1) + 1))
        return self.unchecked

    def _check(self, start: int, stop: int) -> None:
        if start < stop:  # every list of a query comes through here, so `_block_of` is spelt out
            blocks = self.blocks
            first = (self._offset + start * self._size) // blocks.block
            last = (self._offset + stop * self._size - 1) // blocks.block
            if first < last or not blocks.is_sound[first]:
                blocks.check(first, last + 1)

    def _block_of(self, index: Scalars) -> Scalars:
        blocks: Scalars = (self._offset + index * self._size) // self.blocks.block
        return blocks
