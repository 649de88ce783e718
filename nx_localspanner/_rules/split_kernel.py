"""A whole graph's pairs, grouped by their parts for the size rule and the stretch rule."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Numbers
from .._core.compiler.jit import kernel
from .._graph.compiled.pairs_kernel import Pairs
from .._partition.kernel import Partition


class Split(NamedTuple):
    """The pairs within parts, and those between parts. Each group is in order of rank."""

    within: Numbers
    crossing: Numbers  # grouped by their larger part, then by their smaller
    crossing_starts: Numbers  # by the larger part
    smaller: Numbers  # beside `crossing`


def split_by_parts(pairs: Pairs, parts: Partition, sizes: Numbers) -> Split:
    crossing, within = _crossing_and_within(pairs.low, pairs.high, parts.part)
    larger, smaller = _parts_of(crossing, pairs.low, pairs.high, parts.part, sizes)
    by_smaller, _ = counting_sort(smaller, parts.part_count)  # both passes are stable
    by_larger, crossing_starts = counting_sort(larger[by_smaller], parts.part_count)
    order = by_smaller[by_larger]
    return Split(within, crossing[order], crossing_starts, smaller[order])


@kernel
def _crossing_and_within(low: Numbers, high: Numbers, part: Numbers) -> tuple[Numbers, Numbers]:
    crossing, within = np.empty(len(low), np.int32), np.empty(len(low), np.int32)
    crossed = 0
    for p in range(len(low)):
        # It is written to both and counted in one, since a branch would be mispredicted.
        crossing[crossed] = within[p - crossed] = p
        crossed += part[low[p]] != part[high[p]]
    return crossing[:crossed], within[: len(low) - crossed]


@kernel
def _parts_of(
    crossing: Numbers, low: Numbers, high: Numbers, part: Numbers, sizes: Numbers
) -> tuple[Numbers, Numbers]:
    """Each pair's larger part, and its smaller one."""
    larger, smaller = np.empty_like(crossing), np.empty_like(crossing)
    for i, p in enumerate(crossing):
        a, b = part[low[p]], part[high[p]]
        larger[i], smaller[i] = (a, b) if (sizes[a], a) > (sizes[b], b) else (b, a)
    return larger, smaller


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
