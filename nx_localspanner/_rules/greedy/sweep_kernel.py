"""Quick tests that settle nearly all of a road network's pairs under the greedy rule.

The classic pass sorts all pairs and then jumps about the graph, waiting for memory. But a pair is
kept if it has no detour even over the earlier pairs that are still unknown, and dropped if it has
one over earlier kept pairs. Both tests are sound in any order. So threads sweep the graph one
small region of memory at a time, and only the few pairs that stay unknown need to take turns.

The search here is a twin of the one in `search_kernel.py`. It has no heap and hardly a branch to
mispredict, and gives up on more than a few dozen vertices. It stays because a road network takes
over twice as long without the sweep, even on one thread. Its indexes are unsigned, because Numba
tests a signed one for being negative.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import DROPPED, KEPT, UNKNOWN, Flags, Floats, Longs
from ..._core.compiler.jit import ScratchPool, in_threads, inlined, inner, wide
from ..links_kernel import Contest, Incidence, Indexes
from .order_kernel import TurnOrder

HUB = 16  # a search does not open a vertex with more pairs than this
SPARSE = 5  # the most pairs at a vertex that counts as sparse
#: A sweep is worth its while if this share of the pairs' ends is at sparse vertices.
LEAST_SHARE = 0.2
REGION_BITS = 12  # 2 to this power pairs, with all that their searches touch, fit in the cache
#: The links that one search may look at: as a rule, and for the last few pairs.
EFFORTS = 1_500, 50_000
#: What searches that prove nothing may cost, for each pair of the graph. Beyond that, as where a
#: few hops reach everywhere, pairs are left to their turns.
EFFORT_PER_PAIR = 100
CREDIT = 100  # how many searches may fail in a row

NEVER = np.iinfo(np.int64).max  # later than any turn
SURE, HOPEFUL = range(2)  # searches over the kept pairs, and over the unknown ones too
U = np.uint64
ONE, TWO = U(1), U(2)
_PENALTY = np.array([np.inf, 0.0])  # added to a link's length: [False] bars it, [True] admits it


class SweepGraph(NamedTuple):
    """The graph, as the sweep sees it."""

    incidence: Incidence
    is_open: Flags  # read, and no hub
    turns: Longs  # a pair with a smaller one comes earlier; between equal ones it does not tell
    usable: Longs  # [SURE or HOPEFUL, pair]: its turn if such a search may use it, else NEVER


class SweepSpace(NamedTuple):
    """One thread's arrays. A *label* is twice its vertex, and one more on the head's side."""

    distances: Floats  # by label; infinite until reached
    reached: Indexes
    queue: Indexes
    effort: int


def is_worth_sweeping(incidence: Incidence) -> bool:
    degrees = np.diff(incidence.starts)
    return bool(degrees.sum(where=degrees <= SPARSE) > LEAST_SHARE * len(incidence.arcs))


def sweep(
    contest: Contest, incidence: Incidence, order: TurnOrder, rough_turns: Longs,
    is_read: Flags, margin: float,
) -> None:  # fmt: skip
    """Give the verdicts that can be proved. The order of adding can change a sum by the margin."""
    verdicts, degrees = contest.verdicts, np.diff(incidence.starts)
    n, m = len(degrees), len(verdicts)
    is_open, usable = (degrees <= HUB) & is_read, np.empty((2, m), np.int64)
    graph = SweepGraph(incidence, is_open, rough_turns, usable)
    _keep_first_pairs(graph, contest, np.full((n, 2), NEVER))
    spaces = ScratchPool(lambda: _blank_space(n, EFFORTS[0]))

    def some(start: int, stop: int) -> None:
        unknown = np.flatnonzero(verdicts[start:stop] == UNKNOWN) + start
        in_order = _by_regions(unknown, rough_turns)
        with spaces.one() as space:
            _try_pairs(graph, space, contest, in_order, margin, EFFORT_PER_PAIR)

    in_threads(some, m, m)
    for effort in EFFORTS:
        left = np.flatnonzero(verdicts == UNKNOWN)
        if 0 < len(left) * effort <= EFFORT_PER_PAIR * m:
            space, allowance = _blank_space(n, effort), EFFORT_PER_PAIR * m // len(left)
            _try_pairs(graph, space, contest, order.sorted(left), margin, allowance)


def _blank_space(n: int, effort: int) -> SweepSpace:
    room = effort + HUB + 3  # the last vertex's links, the two ends, and one entry to write ahead
    reached, queue = np.empty((2, room), np.uint32)
    return SweepSpace(np.full(2 * n, np.inf), reached, queue, effort)


def _by_regions(pairs: Longs, turns: Longs) -> Longs:
    """Region after region, and within each nearly in the order of their turns.

    Sorting values is several times faster than `argsort`. So each pair becomes one integer of
    three fields: its region, the first bits of its turn, and its place within the region.
    """
    turn_bits, place_mask = 31, (1 << REGION_BITS) - 1
    region, place, turn = pairs >> REGION_BITS, pairs & place_mask, turns[pairs]
    turn -= turn.min(initial=NEVER)
    turn >>= max(int(turn.max(initial=0)).bit_length() - turn_bits, 0)
    keys = (region << turn_bits | turn) << REGION_BITS | place
    keys.sort()
    # The pairs came in ascending order, so sorting has moved none out of its region.
    in_order: Longs = region << REGION_BITS | keys & place_mask
    return in_order


@inner
def _keep_first_pairs(graph: SweepGraph, contest: Contest, earliest: Longs) -> None:
    """Keep each vertex's first pair, which nothing can have replaced, and fill in `usable`.

    `earliest` is room for each vertex's two earliest turns.
    """
    low, high, turns = contest.low, contest.high, graph.turns
    for p in range(len(low)):
        for v in U(low[p]), U(high[p]):
            earliest[v, 1] = min(earliest[v, 1], max(earliest[v, 0], turns[p]))
            earliest[v, 0] = min(earliest[v, 0], turns[p])
    for p in range(len(low)):
        is_first = contest.verdicts[p] == KEPT  # it is forced
        for v in U(low[p]), U(high[p]):
            is_first |= (turns[p] < earliest[v, 1]) & graph.is_open[v]
        contest.verdicts[p] = KEPT if is_first else UNKNOWN
        graph.usable[SURE, p] = turns[p] if is_first else NEVER
        graph.usable[HOPEFUL, p] = turns[p]


@inner
def _try_pairs(
    graph: SweepGraph,
    space: SweepSpace,
    contest: Contest,
    pairs: Longs,
    margin: float,
    allowance: int,
) -> None:
    """Try to prove these pairs kept, or dropped. A path within the margin proves neither.

    Most hopeful searches meet no unknown pair, and so prove either verdict. Each pair adds the
    allowance to a credit, from which the failures are paid. Without credit, pairs are passed over.
    """
    credit = most_credit = CREDIT * space.effort
    for p in pairs:
        credit = min(credit + allowance, most_credit)
        if credit < 0:
            continue
        a, b = U(contest.low[p]), U(contest.high[p])
        verdict, spent = DROPPED, 0
        for back in range(1 + contest.directed):
            limit = contest.stretch * contest.lengths[2 * p + back]
            if verdict == KEPT or np.isnan(limit):
                continue
            ends, is_settled = (b, a) if back else (a, b), False
            for hopeful in True, False:  # a loop, so that the search is inlined only once
                if not is_settled:
                    bound = limit * margin if hopeful else limit / margin
                    length, is_proof, work = _find_path(
                        graph, space, contest.lengths, ends, p, bound, hopeful
                    )
                    spent += work
                    if hopeful and is_proof and length > bound:
                        verdict, is_settled = KEPT, True
                    is_settled |= is_proof and length <= limit / margin
            if not is_settled:
                verdict = UNKNOWN
        contest.verdicts[p] = verdict
        if verdict == KEPT:
            graph.usable[SURE, p] = graph.turns[p]
        elif verdict == DROPPED:
            graph.usable[HOPEFUL, p] = NEVER
        else:
            credit -= spent


@inlined
def _find_path(
    graph: SweepGraph, space: SweepSpace, lengths: Floats, ends: tuple[U, U], p: int,
    bound: float, hopeful: bool,
) -> tuple[float, bool, int]:  # fmt: skip
    """Both sides correct their labels out to half the bound.

    Gives a length, whether it is a proof, and the work. A proof within the bound is a path over
    earlier kept pairs. One beyond it means that the pairs which were searched have no such path.

    A side is *alive* while it has a label in the queue, or one beyond the half: without either it
    has seen all that it can reach.
    """
    if bound == np.inf:
        return 0.0, False, 0
    (starts, neighbors, arcs), is_open, turns, _ = graph
    distances, reached, queue, effort = space
    usable, kept = graph.usable[HOPEFUL if hopeful else SURE], graph.usable[SURE]
    half = bound * 0.500001  # a little more, for rounding
    too_late = turns[p] + 1 if hopeful else turns[p]  # an equal turn may be an earlier one
    for i, label in (0, TWO * ends[0]), (1, TWO * ends[1] + ONE):
        distances[label], reached[i], queue[i] = 0.0, label, label
    done, queued, seen, work = U(0), TWO, TWO, U(0)
    tail_alive = head_alive = 1  # how many labels keep each side alive
    shortest, has_skipped, has_hoped = np.inf, False, False
    while (done < queued) & (shortest > bound) & (tail_alive > 0) & (head_alive > 0):
        label = U(queue[done])
        v, side, so_far, seen_before = label >> ONE, label & ONE, distances[label], seen
        done += ONE
        if not is_open[v] or work > U(effort):
            has_skipped = True
            continue
        first, last = U(starts[v]), U(starts[v + ONE])
        work += last - first
        for j in range(first, last):
            label, arc = TWO * neighbors[j] + side, U(arcs[j]) ^ side
            serves = (usable[arc >> ONE] < too_late) & (arc >> ONE != U(p))
            before, further = distances[label], so_far + lengths[arc] + _PENALTY[U(serves)]
            improves = (further < before) & (further <= bound)
            has_hoped |= (further <= bound) & (kept[arc >> ONE] >= turns[p])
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
        return shortest, not has_hoped, wide(work)
    # What one side has skipped does not matter if the other has seen all that it can reach.
    return shortest, not has_skipped or tail_alive == 0 or head_alive == 0, wide(work)
