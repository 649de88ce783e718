"""Reading a source's arrays in a kernel, with a store's blocks checked as they are first used.

Arrays are given by address and type. So one compiled kernel serves every source, whatever the
types of its arrays and whether they are mapped, writable or still growing.
"""

import numpy as np

from ..._core.compiler.address_kernel import value_at
from ..._core.compiler.jit import inlined, subroutine, wide
from ..._core.crc_kernel import crc32
from .records import (
    AMISS,
    CHECKSUMS,
    FLOAT32,
    FLOAT64,
    HANDLES,
    INT32,
    INT64,
    NO_ARRAY,
    NONE,
    SORTED_IDS,
    STORE,
    UINT8,
    QueryCache,
)


class SetAside(Exception):
    """Ends the work on a question. The cache's state says why, and keeps all that was found."""


@inlined
def set_aside(cache: QueryCache, reason: int) -> None:
    """Leave the question at hand."""
    cache.states[0].reason = reason
    raise SetAside


@inlined
def has(cache: QueryCache, array: int) -> bool:
    """Whether the source has this array."""
    return bool(cache.arrays[array].type != NO_ARRAY)


@inlined
def unchecked_integer(cache: QueryCache, array: int, i: int) -> int:
    """An item of a range that has been through `check`."""
    found = cache.arrays[array]
    address = found.address + i * found.item_size
    if found.type == INT64:
        return wide(value_at(address, np.int64))
    if found.type == INT32:
        return wide(value_at(address, np.int32))
    if found.type == UINT8:
        return wide(value_at(address, np.uint8))
    return wide(value_at(address, np.uint32))


@inlined
def integer(cache: QueryCache, array: int, i: int) -> int:
    """One item of an array of integers."""
    check(cache, array, i, i + 1)
    return unchecked_integer(cache, array, i)


@inlined
def number(cache: QueryCache, array: int, i: int) -> float:
    """One item of any array, as a float."""
    check(cache, array, i, i + 1)
    found = cache.arrays[array]
    if found.type == FLOAT64:
        return float(value_at(found.address + 8 * i, np.float64))
    if found.type == FLOAT32:
        return np.float64(value_at(found.address + 4 * i, np.float32))
    return float(unchecked_integer(cache, array, i))


@inlined
def check(cache: QueryCache, array: int, start: int, stop: int) -> None:
    """Set the question aside unless these items exist, and lie in sound blocks."""
    found = cache.arrays[array]
    if not 0 <= start <= stop <= found.count:
        set_aside(cache, wide(AMISS))
    if found.in_store and start < stop:
        offset, bits = found.address - cache.arrays[STORE].address, cache.states[0].block_bits
        first = (offset + start * found.item_size) >> bits
        last = (offset + stop * found.item_size - 1) >> bits
        if first < last or not cache.is_sound[first]:
            _check_blocks(cache, first, last + 1)


@subroutine
def _check_blocks(cache: QueryCache, first: int, stop: int) -> None:
    """The compiled twin of `Blocks.check`, which shares `is_sound` with it."""
    store, size = cache.arrays[STORE], 1 << cache.states[0].block_bits
    for block in range(first, stop):
        if not cache.is_sound[block]:
            own = cache.arrays[CHECKSUMS].address + 4 * block
            before = wide(value_at(own - 4, np.uint32)) if block else 0
            length = min(size, store.count - block * size)
            if crc32(store.address + block * size, length, before) != value_at(own, np.uint32):
                set_aside(cache, wide(AMISS))
            cache.is_sound[block] = True


@subroutine
def handle_of(cache: QueryCache, wanted: int) -> int:
    """The handle of the vertex with this integer id, or NONE."""
    if not has(cache, wide(SORTED_IDS)):
        return wanted if 0 <= wanted < cache.states[0].vertex_count else NONE
    ids = cache.arrays[SORTED_IDS]
    low, high = 0, ids.count
    while low < high:
        middle = (low + high) >> 1
        is_before = value_at(ids.address + 8 * middle, np.int64) < wanted
        low, high = (middle + 1, high) if is_before else (low, middle)
    # The search ends between two ids that it has compared. If those are sound, so is the search.
    check(cache, wide(SORTED_IDS), max(low - 1, 0), min(low + 1, ids.count))
    if low == ids.count or value_at(ids.address + 8 * low, np.int64) != wanted:
        return NONE
    return integer(cache, wide(HANDLES), low) if has(cache, wide(HANDLES)) else low
