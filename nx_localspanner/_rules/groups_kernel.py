"""The size rule and the stretch rule for a whole graph: its pairs, grouped by their parts."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import DROPPED, UNKNOWN, Flags, Floats, Numbers, Verdicts
from .._core.jit import in_threads, kernel
from .._graph.compiled.pairs_kernel import Pairs, arc_lengths
from .._graph.compiled.window import Window
from .._partition.kernel import Partition
from .passes_kernel import Contest, Groups, blank_graph, blank_search, keep_by_parts

SHORT = 200  # a group up to this size is sorted by insertion


class Split(NamedTuple):
    """The pairs within parts, and those between parts side by side. All are in order of rank."""

    inner: Numbers
    crossing: Numbers  # by their larger part, then by their smaller
    crossing_starts: Numbers
    smaller: Numbers


def smallest_ranks(pairs: Pairs, parts: Partition) -> Verdicts:
    sizes = np.bincount(parts.part, minlength=parts.part_count).astype(np.int32)
    kept = _size_rule(pairs.low, pairs.high, parts.parent, *_split(pairs, parts, sizes))
    return kept.view(np.uint8) + np.uint8(DROPPED)


def greedy_by_parts(window: Window, pairs: Pairs, parts: Partition, stretch: float) -> Verdicts:
    low, high, part, count = pairs.low, pairs.high, parts.part, parts.part_count
    position, first_link, sizes, link_counts = _measure_parts(part, count, pairs.starts)
    inner, crossing, crossing_starts, smaller = _split(pairs, parts, sizes)
    by_part, inner_starts = _group(part[low[inner]], count)
    inner = inner[by_part]
    del by_part
    lengths, lightest, directed = arc_lengths(pairs, window)
    in_threads(_lightest_first, count, len(low), inner, inner_starts, inner[:0], lightest)
    _lightest_first(0, count, crossing, crossing_starts, smaller, lightest)
    groups = Groups(
        part, position, first_link, sizes, link_counts,
        inner, inner_starts, crossing, crossing_starts, smaller,
    )  # fmt: skip
    # The vertices and the links of any two parts
    room = 2 * int(sizes.max(initial=0)), min(2 * int(link_counts.max(initial=0)), 2 * len(low))
    del lightest
    verdicts, no_ties = np.full(len(low), UNKNOWN, np.uint8), np.empty(0, np.uint64)
    no_ranks = np.empty(0, np.int64)
    contest = Contest(
        low, high, lengths, lengths[:0], no_ties, no_ranks, verdicts, stretch, directed
    )

    def step(start: int, stop: int, between: bool) -> None:
        graph, search = blank_graph(*room), blank_search(*room)
        linked = np.empty(room[1], np.int32)
        keep_by_parts(start, stop, graph, search, linked, contest, groups, between)

    for between in False, True:
        in_threads(step, count, len(low), between)
    return verdicts


def _split(pairs: Pairs, parts: Partition, sizes: Numbers) -> Split:
    crossing, inner = _split_pairs(pairs.low, pairs.high, parts.part)
    larger, smaller = _parts_of(crossing, pairs.low, pairs.high, parts.part, sizes)
    by_smaller, _ = _group(smaller, parts.part_count)  # both passes are stable
    by_larger, crossing_starts = _group(larger[by_smaller], parts.part_count)
    order = by_smaller[by_larger]
    return Split(inner, crossing[order], crossing_starts, smaller[order])


@kernel
def _measure_parts(
    part: Numbers, count: int, starts: Numbers
) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """Where each vertex and its links lie within its part, and how many of both each part has."""
    position, first_link = np.empty_like(part), np.empty_like(part)
    sizes, link_counts = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for v, own in enumerate(part):
        position[v], first_link[v] = sizes[own], link_counts[own]
        sizes[own] += 1
        link_counts[own] += starts[v + 1] - starts[v]
    return position, first_link, sizes, link_counts


@kernel
def _lightest_first(
    start: int, stop: int, pairs: Numbers, starts: Numbers, smaller: Numbers, lightest: Floats
) -> None:
    """Sort each part's pairs stably, in runs of the same smaller part if those are given."""
    for part in range(start, stop):
        first = starts[part]
        while first < starts[part + 1]:
            after = first + 1
            while after < starts[part + 1] and not (
                len(smaller) and smaller[after] != smaller[first]
            ):
                after += 1
            run = pairs[first:after]
            keys = lightest[run]
            if len(run) > SHORT:
                run[:] = run[np.argsort(keys, kind="mergesort")]
            for i in range(1, len(run) * (len(run) <= SHORT)):
                p, key, j = run[i], keys[i], i
                while j and keys[j - 1] > key:
                    run[j], keys[j] = run[j - 1], keys[j - 1]
                    j -= 1
                run[j], keys[j] = p, key
            first = after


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
