"""Quick tests that settle nearly all of a road network's pairs under the greedy rule.

The classic pass sorts all pairs and then jumps about the graph, waiting for memory. But a pair is
kept if it has no detour even over the earlier pairs that are still undecided, and dropped if it has
one over earlier kept pairs. Both tests are sound in any order. So threads sweep the graph one
small region of memory at a time, and only the few pairs that stay undecided need to take turns.

The search here is a twin of the one in `detour_kernel.py`. It has no heap and hardly a branch to
mispredict, and gives up on more than a few dozen vertices. It stays because a road network takes
1.7 times as long without the sweep. Its indexes are unsigned, because Numba
tests a signed one for being negative.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Flags, Floats, Longs, slices
from ..._core.compiler import jit
from ..._core.compiler.jit import inlined, inner, wide
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from ..._search.links_kernel import Candidates, Incidence, Indexes
from . import tuning
from .order_kernel import TurnOrder

NEVER = np.iinfo(np.int64).max  # later than any turn
SURE, OPTIMISTIC = range(2)  # searches over the kept pairs, and over the undecided ones too
U = np.uint64
ONE, TWO = U(1), U(2)
_NOTHING_IF_TRUE = np.array([np.inf, 0.0])


class SweepGraph(NamedTuple):
    """The graph, as the sweep sees it."""

    incidence: Incidence
    is_open: Flags  # read, and no hub
    turns: Longs  # a pair with a smaller one comes earlier; between equal ones it does not tell
    usable: Longs  # [SURE or OPTIMISTIC, pair]: its turn if such a search may use it, else NEVER


class SweepSpace(NamedTuple):
    """One thread's arrays. A *label* is twice its vertex, and one more on the head's side."""

    distances: Floats  # by label; infinite until reached
    reached: Indexes
    queue: Indexes
    most_work: int  # of one search


def is_worth_sweeping(incidence: Incidence) -> bool:
    degrees = np.diff(incidence.starts)
    sparse_ends = degrees.sum(where=degrees <= tuning.SPARSE)
    return bool(sparse_ends > tuning.LEAST_SPARSE_SHARE * len(incidence.arcs))


def sweep(
    candidates: Candidates, incidence: Incidence, order: TurnOrder, rough_turns: Longs,
    is_read: Flags, margin: float,
) -> None:  # fmt: skip
    """Give the verdicts that can be proved. The order of adding can change a sum by the margin."""
    verdicts, degrees = candidates.verdicts, np.diff(incidence.starts)
    n, m = len(degrees), len(verdicts)
    is_open, usable = (degrees <= tuning.MOST_PAIRS_OPENED) & is_read, np.empty((2, m), np.int64)
    graph = SweepGraph(incidence, is_open, rough_turns, usable)
    _keep_first_pairs(graph, candidates, np.full((n, 2), NEVER))
    first_limit, waste = tuning.SEARCH_LIMITS[0], tuning.WASTE_PER_PAIR
    spaces = jit.ScratchPool(lambda: _blank_space(n, first_limit))

    def try_pairs(space: SweepSpace, pairs: Longs, allowance: int) -> None:
        most_credit = tuning.FAILURES_IN_A_ROW * space.most_work
        _try_pairs(graph, space, candidates, pairs, margin, allowance, most_credit)

    def some(start: int, stop: int) -> int:
        stop = min(stop, start + jit.WORK_PER_CALL // waste + 1)
        undecided = np.flatnonzero(verdicts[start:stop] == UNKNOWN) + start
        with spaces.one() as space:
            try_pairs(space, _by_regions(undecided, rough_turns), waste)
        return stop

    jit.in_threads(some, m, m)
    for limit in tuning.SEARCH_LIMITS:
        left = np.flatnonzero(verdicts == UNKNOWN)
        if 0 < len(left) * limit <= waste * m:
            space, in_order = _blank_space(n, limit), order.sorted(left)
            for span in slices(len(left), jit.WORK_PER_CALL // limit + 1):
                try_pairs(space, in_order[span], waste * m // len(left))


def _blank_space(n: int, most_work: int) -> SweepSpace:
    # A search may pass its limit by one vertex's links. The two ends need an entry each, and one
    # more is written ahead.
    size = most_work + tuning.MOST_PAIRS_OPENED + 3
    reached, queue = np.empty((2, size), np.uint32)
    return SweepSpace(np.full(2 * n, np.inf), reached, queue, most_work)


def _by_regions(pairs: Longs, turns: Longs) -> Longs:
    """The pairs region after region, and within each nearly in the order of their turns.

    Sorting values is several times faster than `argsort`. So each pair becomes one integer of
    three fields: its region, the first bits of its turn, and its offset within the region.
    """
    turn_bits, region_bits = 31, tuning.REGION_BITS
    offset_mask = (1 << region_bits) - 1
    region, offset, turn = pairs >> region_bits, pairs & offset_mask, turns[pairs]
    turn -= turn.min(initial=NEVER)
    turn >>= max(int(turn.max(initial=0)).bit_length() - turn_bits, 0)
    keys = (region << turn_bits | turn) << region_bits | offset
    keys.sort()
    # The pairs came in ascending order, so sorting has moved none out of its region.
    in_order: Longs = region << region_bits | keys & offset_mask
    return in_order


@inner
def _keep_first_pairs(graph: SweepGraph, candidates: Candidates, earliest: Longs) -> None:
    """Keep each vertex's first pair, which nothing can have replaced, and fill in `usable`.

    `earliest` gets each vertex's two earliest turns.
    """
    low, high, turns = candidates.low, candidates.high, graph.turns
    for p in range(len(low)):
        for v in U(low[p]), U(high[p]):
            earliest[v, 1] = min(earliest[v, 1], max(earliest[v, 0], turns[p]))
            earliest[v, 0] = min(earliest[v, 0], turns[p])
    for p in range(len(low)):
        is_kept = candidates.verdicts[p] == KEPT  # as a forced pair is
        for v in U(low[p]), U(high[p]):
            is_kept |= (turns[p] < earliest[v, 1]) & graph.is_open[v]
        candidates.verdicts[p] = KEPT if is_kept else UNKNOWN
        graph.usable[SURE, p] = turns[p] if is_kept else NEVER
        graph.usable[OPTIMISTIC, p] = turns[p]


@inner
def _try_pairs(
    graph: SweepGraph,
    space: SweepSpace,
    candidates: Candidates,
    pairs: Longs,
    margin: float,
    allowance: int,
    most_credit: int,
) -> None:
    """Try to prove these pairs kept, or dropped. A path within the margin proves neither.

    Most optimistic searches meet no undecided pair, and so prove either verdict. Each pair adds the
    allowance to a credit, from which the failures are paid. Without credit, pairs are passed over.
    """
    credit = most_credit
    for p in pairs:
        credit = min(credit + allowance, most_credit)
        if credit < 0:
            continue
        a, b = U(candidates.low[p]), U(candidates.high[p])
        verdict, spent = DROPPED, 0
        for back in range(1 + candidates.directed):
            limit = candidates.stretch * candidates.lengths[2 * p + back]
            if verdict == KEPT or np.isnan(limit):
                continue
            ends, is_settled = (b, a) if back else (a, b), False
            for optimistic in True, False:  # a loop, so that the search is inlined only once
                if not is_settled:
                    bound = limit * margin if optimistic else limit / margin
                    length, is_proof, work = _find_path(
                        graph, space, candidates.lengths, ends, p, bound, optimistic
                    )
                    spent += work
                    if optimistic and is_proof and length > bound:
                        verdict, is_settled = KEPT, True
                    is_settled |= is_proof and length <= limit / margin
            if not is_settled:
                verdict = UNKNOWN
        candidates.verdicts[p] = verdict
        if verdict == KEPT:
            graph.usable[SURE, p] = graph.turns[p]
        elif verdict == DROPPED:
            graph.usable[OPTIMISTIC, p] = NEVER
        else:
            credit -= spent


@inlined
def _length_if(serves: bool, length: float) -> float:
    """The length, or infinity if the link does not serve. A branch would be mispredicted."""
    return float(length + _NOTHING_IF_TRUE[U(serves)])


@inlined
def _find_path(
    graph: SweepGraph, space: SweepSpace, lengths: Floats, ends: tuple[U, U], p: int,
    bound: float, optimistic: bool,
) -> tuple[float, bool, int]:  # fmt: skip
    """Search from both ends out to half the bound, with a queue and no heap.

    Gives a length, whether it is a proof, and the work. A proof within the bound is a path over
    earlier kept pairs. One beyond it means that the pairs which were searched have no such path.

    A side is *alive* while it has a label in the queue, or one beyond the half: without either it
    has seen all that it can reach.
    """
    if bound == np.inf:
        return 0.0, False, 0
    (starts, neighbors, arcs), is_open, turns, _ = graph
    distances, reached, queue, most_work = space
    usable, kept = graph.usable[OPTIMISTIC if optimistic else SURE], graph.usable[SURE]
    half = bound * 0.500001  # a little more, for rounding
    too_late = turns[p] + 1 if optimistic else turns[p]  # an equal turn may be an earlier one
    for i, label in (0, TWO * ends[0]), (1, TWO * ends[1] + ONE):
        distances[label], reached[i], queue[i] = 0.0, label, label
    done, queued, seen, work = U(0), TWO, TWO, U(0)
    tail_alive = head_alive = 1  # how many labels keep each side alive
    shortest, has_skipped, used_undecided = np.inf, False, False
    while (done < queued) & (shortest > bound) & (tail_alive > 0) & (head_alive > 0):
        label = U(queue[done])
        v, side, so_far, seen_before = label >> ONE, label & ONE, distances[label], seen
        done += ONE
        if not is_open[v] or work > U(most_work):
            has_skipped = True
            continue
        first, last = U(starts[v]), U(starts[v + ONE])
        work += last - first
        for j in range(first, last):
            label, arc = TWO * neighbors[j] + side, U(arcs[j]) ^ side
            serves = (usable[arc >> ONE] < too_late) & (arc >> ONE != U(p))
            before, further = distances[label], so_far + _length_if(serves, lengths[arc])
            improves = (further < before) & (further <= bound)
            used_undecided |= (further <= bound) & (kept[arc >> ONE] >= turns[p])
            shortest = min(shortest, further + distances[label ^ ONE])
            distances[label] = further if improves else before
            # The label is always written, and the counts decide whether it stays.
            reached[seen] = queue[queued] = label
            seen += U(improves)
            queued += U(improves & (further <= half))
        gained = wide(seen - seen_before) - 1
        tail_alive += gained * (1 - wide(side))
        head_alive += gained * wide(side)
    for j in range(seen):
        distances[reached[j]] = np.inf
    if shortest <= bound:
        return shortest, not used_undecided, wide(work)
    # What one side has skipped does not matter if the other has seen all that it can reach.
    return shortest, not has_skipped or tail_alive == 0 or head_alive == 0, wide(work)
