"""The stretch rule for a whole graph: a greedy pass over each part, then over each two."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Longs, Numbers, Verdicts
from ..._core.compiler import jit
from ..._core.compiler.jit import inlined, inner, kernel, wide
from ..._core.sort_kernel import counting_sort, lightest_first
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from ..._graph.compiled.layout import Window
from ..._graph.compiled.pairs_kernel import Pairs, arc_lengths
from ..._search.detour_kernel import SearchSpace, blank_space, has_detour
from ..._search.links_kernel import FIRST_LINK, Candidates, LinkedGraph, blank_graph, link, unlink
from ..partition.build_kernel import Crossing, Partition, crossing_pairs


class Groups(NamedTuple):
    """The vertices and the pairs, grouped by part. Each group is in the order of its turns."""

    part: Numbers
    offset: Numbers  # of each vertex within its part
    first_link: Numbers  # and of its links among the part's
    sizes: Numbers
    link_counts: Numbers
    within: Numbers
    within_starts: Numbers
    crossing: Crossing
    first_runs: Longs  # by part: where the runs begin in which it is the larger


class PartSpace(NamedTuple):
    """Where one thread lays out one or two parts at a time."""

    graph: LinkedGraph
    space: SearchSpace
    linked: Numbers  # [i, end]: a stack of the pairs that are in the graph
    work_left: Longs  # its one entry is what this call's searches may still spend


def greedy_by_parts(
    window: Window, pairs: Pairs, parts: Partition, stretch: float, trees_first: bool = False
) -> Verdicts:
    """Each pair's verdict. With `trees_first`, a part starts from its tree and not empty."""
    low, high, part, count = pairs.low, pairs.high, parts.part, parts.part_count
    offset, first_link, sizes, link_counts = _measure_parts(part, count, pairs.starts)
    crossing, groups_of_pairs = crossing_pairs(pairs, parts), part.take(low)
    groups_of_pairs[crossing.pairs] = count  # a last group, which is left out
    within, within_starts = counting_sort(groups_of_pairs, count + 1)
    del groups_of_pairs
    lengths, lightest, directed = arc_lengths(pairs, window)
    least, verdicts = float(lightest.min(initial=np.inf)), np.full(len(low), UNKNOWN, np.uint8)
    if trees_first:
        in_trees = parts.are_tree_edges(pairs)
        verdicts[in_trees], lightest[in_trees] = KEPT, 0
    lightest_first(within, within_starts[:-1], lightest)
    lightest_first(crossing.pairs, crossing.starts, lightest)
    del lightest
    first_runs = crossing.larger.searchsorted(np.arange(count + 1))
    groups = Groups(
        part, offset, first_link, sizes, link_counts, within, within_starts, crossing, first_runs
    )
    candidates = Candidates(low, high, lengths, verdicts, stretch, directed)
    # Room for the vertices and the links of any two parts
    n, links = 2 * int(sizes.max(initial=0)), 2 * min(int(link_counts.max(initial=0)), len(low))

    def step(start: int, stop: int, between: bool) -> int:
        graph, space = blank_graph(n, links, directed, least), blank_space(n, links)
        linked, work_left = np.empty((links // 2, 2), np.int32), np.array([jit.WORK_PER_CALL])
        scratch = PartSpace(graph, space, linked, work_left)
        return _keep_by_parts(start, stop, scratch, candidates, groups, between)

    for between in False, True:
        jit.in_threads(step, count, len(low), between)
    return verdicts


@kernel
def _measure_parts(
    part: Numbers, count: int, starts: Numbers
) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """Where each vertex and its links lie within its part, and how many of both each part has."""
    offset, first_link = np.empty_like(part), np.empty_like(part)
    sizes, link_counts = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for v, own in enumerate(part):
        offset[v], first_link[v] = sizes[own], link_counts[own]
        sizes[own] += 1
        link_counts[own] += starts[v + 1] - starts[v]
    return offset, first_link, sizes, link_counts


@inner
def _keep_by_parts(
    start: int, stop: int, scratch: PartSpace, candidates: Candidates, groups: Groups, between: bool
) -> int:
    """Take the rule's first step, within the parts, or else its second, between them.

    Each part is laid out once, and its smaller neighbours are laid over it in turn. Gives the part
    at which the work ran out. The next call lays that out again, with the verdicts found so far.
    """
    within, starts, crossing = groups.within, groups.within_starts, groups.crossing
    for part in range(start, stop):
        run, last = groups.first_runs[part], groups.first_runs[part + 1]
        if between and run == last:
            continue
        own_pairs = within[starts[part] : starts[part + 1]]
        own = _link_kept(scratch, candidates, groups, wide(0), part, own_pairs)
        while between and run < last and scratch.work_left[0] >= 0:
            other, height = crossing.smaller[run], own
            joining = crossing.pairs[crossing.starts[run] : crossing.starts[run + 1]]
            for pairs in within[starts[other] : starts[other + 1]], joining:
                height = _link_kept(scratch, candidates, groups, height, part, pairs)
            _unlink_down_to(scratch, height, own)
            run += 1
        _unlink_down_to(scratch, own, wide(0))
        if scratch.work_left[0] < 0:
            return part
    return stop


@inlined
def _link_kept(
    scratch: PartSpace,
    candidates: Candidates,
    groups: Groups,
    height: int,
    part: int,
    pairs: Numbers,
) -> int:
    """Link the kept ones of these pairs, first deciding the others. Gives the stack's height."""
    graph, _, linked, work_left = scratch
    for i in range(len(pairs)):
        p = wide(pairs[i])
        if candidates.verdicts[p] == DROPPED:
            continue
        a = _vertex_in_graph(graph, groups, part, candidates.low[p])
        b = _vertex_in_graph(graph, groups, part, candidates.high[p])
        if candidates.verdicts[p] == UNKNOWN:
            if work_left[0] < 0:
                break
            candidates.verdicts[p] = DROPPED if _has_detours(scratch, candidates, a, b, p) else KEPT
        if candidates.verdicts[p] == KEPT:
            link(graph, candidates, a, b, p)
            linked[height, 0], linked[height, 1] = a, b
            height += 1
    return height


@inlined
def _has_detours(scratch: PartSpace, candidates: Candidates, a: int, b: int, p: int) -> bool:
    for back in range(1 + candidates.directed):
        tail, head = (b, a) if back else (a, b)
        limit = candidates.stretch * candidates.lengths[2 * p + back]
        if np.isnan(limit):
            continue
        is_found, work = has_detour(scratch.graph, scratch.space, tail, head, limit, 0, False)
        scratch.work_left[0] -= work
        if not is_found:
            return False
    return True


@inlined
def _vertex_in_graph(graph: LinkedGraph, groups: Groups, part: int, v: int) -> int:
    """Where v is in the graph, in which another part's vertices come after this one's."""
    here, first_link = wide(groups.offset[v]), wide(groups.first_link[v])
    if groups.part[v] != part:
        here += groups.sizes[part]
        first_link += groups.link_counts[part]
    graph.vertices[here, FIRST_LINK] = first_link
    return here


@inlined
def _unlink_down_to(scratch: PartSpace, height: int, remaining: int) -> None:
    """Take the latest pairs out of the graph, until so many remain on the stack."""
    for i in range(height - 1, remaining - 1, -1):
        unlink(scratch.graph, wide(scratch.linked[i, 0]), wide(scratch.linked[i, 1]))
