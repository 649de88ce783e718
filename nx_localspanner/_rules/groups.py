"""Both rules for a whole graph."""

import numpy as np

from .._core.jit import Flags, Floats, Numbers, in_threads, kernel
from .._graph.pairs import Pairs, arc_lengths
from .._partition.kernel import Partition
from .stretch_kernel import Groups, keep_between_parts, keep_within_parts


def choose_pairs(
    pairs: Pairs,
    parts: Partition,
    tails: Numbers,
    heads: Numbers,
    weights: Floats | None,
    directed: bool | None,
    stretch: float | None,
) -> Flags:
    """For each pair, whether it is kept."""
    low, high, part, count = pairs.low, pairs.high, parts.part, parts.part_count
    sizes, position = _measure_parts(part, count)
    crossing, inner = _split_pairs(low, high, part)
    larger, smaller = _parts_of(crossing, low, high, part, sizes)
    # Two stable passes put the pairs between any two parts side by side, still in order of rank.
    by_smaller, _ = _group(smaller, count)
    by_larger, crossing_starts = _group(larger[by_smaller], count)
    order = by_smaller[by_larger]
    crossing, smaller = crossing[order], smaller[order]
    if stretch is None:
        return _size_rule(low, high, parts.parent, inner, crossing, crossing_starts, smaller)

    by_part, inner_starts = _group(part[low[inner]], count)
    inner = inner[by_part]
    del by_part, by_smaller, by_larger, order, larger
    there, back, is_directed = arc_lengths(pairs, tails, heads, weights, directed)
    most_pairs = 2 * np.diff(inner_starts).max(initial=0) + np.diff(crossing_starts).max(initial=0)
    groups = Groups(
        low, high, there, back, part, position, sizes,
        inner, inner_starts, crossing, crossing_starts, smaller,
        2 * int(sizes.max(initial=0)), int(most_pairs),
    )  # fmt: skip
    kept = np.zeros(len(low), np.bool_)
    for step in keep_within_parts, keep_between_parts:
        in_threads(step, count, len(low), groups, stretch, is_directed, kept)
    return kept


@kernel
def _measure_parts(part: Numbers, count: int) -> tuple[Numbers, Numbers]:
    """The size of each part, and the position of each vertex within its own."""
    sizes, position = np.zeros(count, np.int32), np.empty(len(part), np.int32)
    for v in range(len(part)):
        position[v] = sizes[part[v]]
        sizes[part[v]] += 1
    return sizes, position


@kernel
def _split_pairs(low: Numbers, high: Numbers, part: Numbers) -> tuple[Numbers, Numbers]:
    """The pairs between parts and the pairs within parts, each in order of rank."""
    crossing, inner = np.empty(len(low), np.int32), np.empty(len(low), np.int32)
    crossed = 0
    for p in range(len(low)):
        crossing[crossed] = inner[p - crossed] = p
        crossed += part[low[p]] != part[high[p]]
    return crossing[:crossed], inner[: len(low) - crossed]


@kernel
def _parts_of(
    crossing: Numbers, low: Numbers, high: Numbers, part: Numbers, sizes: Numbers
) -> tuple[Numbers, Numbers]:
    larger, smaller = np.empty_like(crossing), np.empty_like(crossing)
    for i, p in enumerate(crossing):
        a, b = part[low[p]], part[high[p]]
        larger[i], smaller[i] = (a, b) if (sizes[a], a) > (sizes[b], b) else (b, a)
    return larger, smaller


@kernel
def _group(keys: Numbers, count: int) -> tuple[Numbers, Numbers]:
    """A stable counting sort: the order, and where each key's run starts in it."""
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


@kernel
def _size_rule(
    low: Numbers, high: Numbers, parent: Numbers, inner: Numbers,
    crossing: Numbers, crossing_starts: Numbers, smaller: Numbers,
) -> Flags:  # fmt: skip
    kept = np.zeros(len(low), np.bool_)
    for p in inner:
        kept[p] = (parent[low[p]] == high[p]) | (parent[high[p]] == low[p])
    for larger in range(len(crossing_starts) - 1):
        first = crossing_starts[larger]
        for i in range(first, crossing_starts[larger + 1]):
            kept[crossing[i]] = i == first or smaller[i] != smaller[i - 1]
    return kept
