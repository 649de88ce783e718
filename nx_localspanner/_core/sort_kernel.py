"""Grouping items by a small key, and sorting each group. Both sorts are stable."""

import numpy as np

from .arrays import Floats, Numbers
from .compiler import jit
from .compiler.jit import kernel

SHORT = 100  # a group up to this size is sorted by insertion


@kernel
def counting_sort(keys: Numbers, count: int) -> tuple[Numbers, Numbers]:
    """The stable order of keys from range(count), and where each key's run starts in it."""
    # While the order is filled in, starts[key + 1] moves from the start of that key's run to its
    # end, which is the start of the next.
    starts = np.zeros(count + 2, np.int32)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    order = np.empty_like(keys)
    for i, key in enumerate(keys):
        order[starts[key + 1]] = i
        starts[key + 1] += 1
    return order, starts[:-1]


def lightest_first(items: Numbers, starts: Numbers, weights: Floats) -> None:
    """Sort each group, from starts[i] to starts[i + 1], by the weights that its items index."""
    jit.in_threads(
        _sort_groups, len(starts) - 1, len(items), items, starts, weights, jit.WORK_PER_CALL
    )


@kernel
def _sort_groups(
    start: int, stop: int, items: Numbers, starts: Numbers, weights: Floats, most_work: int
) -> int:
    """Gives the group that it has reached."""
    for group in range(start, stop):
        first, last = starts[group], starts[group + 1]
        if first - starts[start] > most_work:
            return group
        if last - first > SHORT:
            own = items[first:last]
            own[:] = own[np.argsort(weights[own], kind="mergesort")]
            continue
        for i in range(first + 1, last):
            item, weight, j = items[i], weights[items[i]], i
            while j > first and weights[items[j - 1]] > weight:
                items[j] = items[j - 1]
                j -= 1
            items[j] = item
    return stop
