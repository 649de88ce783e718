"""Watching and limiting the page cache of one mapped file, without privileges. It needs Linux."""

import ctypes
import mmap
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

PAUSE = 0.01  # seconds between two looks at the cache

_libc = ctypes.CDLL(None, use_errno=True)


class MappedFile:
    """A file that this process has mapped, whole and once."""

    def __init__(self, path: Path) -> None:
        self._path, self.size = path, path.stat().st_size
        lines = Path("/proc/self/maps").read_text().splitlines()
        [line] = [line for line in lines if line.endswith(str(path.resolve()))]
        self._range = ctypes.c_void_p(int(line.partition("-")[0], 16)), ctypes.c_size_t(self.size)

    def cached_pages(self) -> int:
        flags = np.zeros(-(-self.size // mmap.PAGESIZE), np.uint8)
        if _libc.mincore(*self._range, ctypes.c_void_p(flags.ctypes.data)):
            raise OSError(ctypes.get_errno(), "mincore failed")
        return int(np.count_nonzero(flags & 1))

    def drop(self) -> None:
        """All its pages, which is harder on a reader than the system's dropping of the oldest."""
        _libc.madvise(*self._range, mmap.MADV_DONTNEED)
        drop_unmapped(self._path)

    def stop_reading_ahead(self) -> None:
        """So that only the pages that are used are counted, whatever the disk's settings."""
        _libc.madvise(*self._range, mmap.MADV_RANDOM)

    @contextmanager
    def cache_of(self, share: float) -> Iterator[None]:
        """Begin cold, and drop the pages whenever more than this share of them is cached."""

        def watch() -> None:
            while not ended.wait(PAUSE):
                if self.cached_pages() * mmap.PAGESIZE > share * self.size:
                    self.drop()

        self.drop()
        ended, watcher = threading.Event(), threading.Thread(target=watch)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()


def drop_unmapped(path: Path) -> None:
    """Drop a file's pages from the cache, but for those that some process has mapped and used."""
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def bytes_read() -> int:
    """From the disk, by this process so far."""
    return int(psutil.Process().io_counters().read_bytes)
