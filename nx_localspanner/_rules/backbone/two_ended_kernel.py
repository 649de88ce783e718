"""The backbone rule for the arcs that are too heavy for their tail's search, such as closed roads.

A search from both ends stops at the first shorter path that it finds, or when either side has seen
all that it can reach. An arc whose ends no lighter pairs connect, as a bridge, needs no search.
"""

import numpy as np

from ..._core.arrays import Flags, Floats, Longs
from ..._core.compiler import jit
from ..._core.compiler.jit import inner, wide
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from .. import levels_kernel
from ..links_kernel import (
    ALWAYS,
    IF_OPTIMISTIC,
    Candidates,
    Indexes,
    LinkedGraph,
    link,
)
from ..quotient_kernel import NO_OUTSIDE, Quotient, are_connected, quotient
from ..search_kernel import SearchSpace, blank_space, verdict_on_arc


def decide_heavy_arcs(
    candidates: Candidates, degrees: Indexes, is_read: Flags, arcs: Longs
) -> None:
    """Fill in the verdicts of these arcs, none of which has length zero. Verdicts are by arc."""
    merged = quotient(candidates, degrees, is_read, with_clusters=True)
    candidates, verdicts = merged.candidates, candidates.verdicts
    lightest = np.fmin(candidates.lengths[::2], candidates.lengths[1::2])
    is_bridge = _is_bridge(merged, lightest, arcs)
    is_in_one_cluster = candidates.low[arcs >> 1] == candidates.high[arcs >> 1]
    is_at_rim = merged.is_at_rim()
    verdicts[arcs] = np.select(
        [is_bridge, is_at_rim[arcs >> 1], is_in_one_cluster], [KEPT, UNKNOWN, DROPPED], UNKNOWN
    )
    arcs = arcs[(verdicts[arcs] == UNKNOWN) & ~is_at_rim[arcs >> 1]]
    if not len(arcs):
        return

    is_window = merged.outside != NO_OUTSIDE
    since = np.where(is_at_rim, IF_OPTIMISTIC, ALWAYS) if is_window else np.empty(0, np.int64)
    graph = merged.without_links(float(lightest.min()), since)
    _link_all(graph, candidates)
    n, just_shorter = len(merged.degrees), np.nextafter(candidates.lengths[arcs], 0)
    spaces = jit.ScratchPool(lambda: blank_space(n, len(candidates.lengths)))

    def some(start: int, stop: int, most_work: int) -> int:
        with spaces.one() as space:
            state = graph, space, candidates, arcs[start:stop], just_shorter[start:stop]
            return start + _search_each(*state, is_window, most_work)

    if candidates.directed:  # levels are found only once the searches have cost as much
        cost = levels_kernel.COST_PER_PAIR * len(lightest)
        for spent in range(0, cost, jit.WORK_PER_CALL):
            done = some(0, len(arcs), min(cost - spent, jit.WORK_PER_CALL))
            arcs, just_shorter = arcs[done:], just_shorter[done:]
        if len(arcs):
            graph = graph._replace(levels=levels_kernel.topological_levels(candidates, n))
    jit.in_threads(some, len(arcs), len(candidates.lengths), jit.WORK_PER_CALL)


def _is_bridge(graph: Quotient, lightest: Floats, arcs: Longs) -> Flags:
    """For each arc, whether the pairs that are lighter than it leave its ends apart."""
    lengths = graph.candidates.lengths[arcs]
    by_length = np.argsort(lengths)
    is_light = lightest < lengths.min()  # these come before every arc, so need no sorting
    light, heavy = np.flatnonzero(is_light), np.flatnonzero(~is_light)
    heavy = heavy[np.argsort(lightest[heavy])]
    counts = len(light) + lightest[heavy].searchsorted(lengths[by_length])
    asked, in_order = arcs[by_length] >> 1, np.concatenate([light, heavy])
    found = np.empty(len(arcs), np.bool_)
    found[by_length] = ~are_connected(graph.candidates, len(graph.degrees), asked, in_order, counts)
    return found


@inner
def _link_all(graph: LinkedGraph, candidates: Candidates) -> None:
    for p in range(len(candidates.low)):
        link(graph, candidates, wide(candidates.low[p]), wide(candidates.high[p]), p)


@inner
def _search_each(
    graph: LinkedGraph, space: SearchSpace, candidates: Candidates, arcs: Longs, limits: Floats,
    is_window: bool, most_work: int,
) -> int:  # fmt: skip
    """Give these arcs their verdicts, until `most_work` is spent. Gives how many have one."""
    work = 0
    for i in range(len(arcs)):
        if work > most_work:
            return i
        arc = arcs[i]
        a, b = wide(candidates.low[arc >> 1]), wide(candidates.high[arc >> 1])
        tail, head = (b, a) if arc & 1 else (a, b)
        verdict, spent = verdict_on_arc(graph, space, tail, head, limits[i], wide(0), is_window)
        candidates.verdicts[arc] = verdict
        work += spent
    return len(arcs)
