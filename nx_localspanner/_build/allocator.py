"""Letting a job on a Dask worker use the memory that it frees again.

Dask starts its workers with MALLOC_TRIM_THRESHOLD_, which makes glibc hand each freed array back to
the system. Every new array then takes a fault for each of its pages, and a window needs dozens.
"""

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

#: The numbers of two options of glibc's `mallopt`.
TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3
#: The values at which glibc settles by itself, in a process that works with large arrays.
FOR_ARRAYS = {TRIM_THRESHOLD: 2**26, MMAP_THRESHOLD: 2**25}
DEFAULT_MMAP_THRESHOLD = 2**17


@contextmanager
def reusing_freed_memory() -> Iterator[None]:
    """Lift Dask's setting for this block. Afterwards it is back, and free memory is given up."""
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    is_dasks_setting = trim.isdecimal() and "MALLOC_MMAP_THRESHOLD_" not in os.environ
    if not (is_dasks_setting and platform.libc_ver()[0] == "glibc"):
        yield
        return
    glibc = ctypes.CDLL(None)
    for option, value in FOR_ARRAYS.items():
        glibc.mallopt(option, value)
    try:
        yield
    finally:
        glibc.mallopt(TRIM_THRESHOLD, int(trim))
        glibc.mallopt(MMAP_THRESHOLD, DEFAULT_MMAP_THRESHOLD)
        glibc.malloc_trim(0)
