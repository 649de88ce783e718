"""Where the work on a graph keeps its large arrays: in memory, or in nameless files."""

import io
import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..._core.arrays import Scalars
from ..._core.files import writing_in
from ..._core.memory import BESIDE_KERNELS, UNLIMITED, room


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

    def ascending(self, dtype: DTypeLike) -> Scalars:
        """The values of all items, which are arrays, in one sorted array."""
        values, done = self._space.zeros(sum(map(len, self)), dtype), 0
        for some in self:
            values[done : (done := done + len(some))] = some
        values.sort()
        return values


def reserve_disk(file: IO[bytes], offset: int, size: int) -> None:
    """Reserve disk for bytes that will be mapped, or else a full disk would kill the process."""
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(file.fileno(), offset, size)
    else:
        file.truncate(offset + size)
