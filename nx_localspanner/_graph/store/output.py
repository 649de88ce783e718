"""A store's file while it is being written."""

import json
import mmap
import zlib
from collections.abc import Mapping
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Scalars
from ..compiled.workspace import reserve_disk
from . import ALIGNMENT, FORMAT, HEADER, MAGIC, TRAILER, blocks
from .blocks import Extent


class Output:
    """Writes arrays one after another, and gives each one's `Extent`."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size = file, file.write(HEADER.pack(MAGIC, FORMAT))
        self._allocated: dict[int, Extent] = {}  # by the array's identity

    def put(self, values: Scalars) -> Extent:
        dtype, offset, _ = where = self._next(len(values), values.dtype)
        self._file.seek(offset)
        self._file.write(np.ascontiguousarray(values, dtype).data)
        return where

    def allocate(self, count: int, dtype: DTypeLike) -> Scalars:
        """An array that is mapped from the file, to be filled."""
        dtype, offset, _ = where = self._next(count, dtype)
        array = np.zeros(0, dtype)
        if count:
            self._file.flush()
            reserve_disk(self._file, offset, self.size - offset)
            array = np.asarray(np.memmap(self._file, dtype, "r+", offset, count))
        self._allocated[id(array)] = where
        return array

    def where(self, array: object) -> Extent:
        """The extent of an array that was allocated."""
        return self._allocated[id(array)]

    def read_back(self) -> blocks.Blocks:
        """All that has been written so far."""
        self._next(0, np.uint8)
        self._file.flush()
        self._file.truncate(self.size)
        data = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        return blocks.Blocks(data, "the new store", self.size, blocks.BLOCK, None)

    def finish(self, contents: Mapping[str, object]) -> None:
        """Write the checksums, the contents and the trailer."""
        checksums = self.put(blocks.running_checksums(self.read_back().data, blocks.BLOCK))
        contents = {**contents} | {"format": FORMAT, "block": blocks.BLOCK, "checksums": checksums}
        text = json.dumps(contents, separators=(",", ":")).encode()
        self._file.write(text + TRAILER.pack(self.size, zlib.crc32(text), MAGIC))
        self._file.flush()

    def _next(self, count: int, dtype: DTypeLike) -> Extent:
        stored = np.dtype(dtype).newbyteorder("<")
        offset = self.size + -self.size % ALIGNMENT
        self.size = offset + count * stored.itemsize
        return stored.str, offset, count
