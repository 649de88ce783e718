"""A binary heap for kernels, in two arrays. Unlike `heapq`, it allocates nothing.

The caller makes the arrays long enough, and keeps the count of entries. The entry with the
smallest key is ``keys[0], items[0]``.
"""

from .._core.arrays import Floats, Numbers
from .._core.compiler.jit import inlined


@inlined
def push(keys: Floats, items: Numbers, size: int, key: float, item: int) -> int:
    """Add an entry to a heap of this size. Gives the new size."""
    hole = size
    while hole > 0:
        above = (hole - 1) >> 1
        if keys[above] <= key:
            break
        keys[hole], items[hole] = keys[above], items[above]
        hole = above
    keys[hole], items[hole] = key, item
    return size + 1


@inlined
def pop(keys: Floats, items: Numbers, size: int) -> int:
    """Remove the smallest entry, which the caller has read. Gives the new size."""
    size -= 1
    key, item = keys[size], items[size]
    hole, below = 0, 1
    while below < size:
        # The smaller of the two below, without a branch, which would be mispredicted.
        below += below + 1 < size and keys[below + 1] < keys[below]
        if keys[below] >= key:
            break
        keys[hole], items[hole] = keys[below], items[below]
        hole, below = below, 2 * below + 1
    keys[hole], items[hole] = key, item
    return size
