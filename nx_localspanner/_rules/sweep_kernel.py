"""Quick tests that settle nearly all of a road network's pairs under the greedy rule.

The search here has no heap and hardly a branch to mispredict, which makes it several times faster
than Dijkstra's on a few dozen vertices. It gives up on more. Indexes are unsigned, because Numba
tests a signed one for being negative.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import DROPPED, KEPT, UNKNOWN, Flags, Floats, Longs
from .._core.jit import inner, wide
from .passes_kernel import Contest

HUB = 32  # links at a vertex that it will not open
NEVER = np.iinfo(np.int64).max

Indexes: TypeAlias = NDArray[np.uint32]
U = np.uint64
ONE, TWO = U(1), U(2)
_BARRED = np.array([np.inf, 0.0])  # what a link that does not serve, or does, adds to a length


class Roads(NamedTuple):
    starts: Indexes
    neighbors: Indexes
    arcs: Indexes  # beside the neighbours
    is_open: Flags  # read, and no hub
    turns: Longs  # a pair with a smaller one comes earlier; between equal ones it does not tell
    usable: Longs  # [hopeful, pair]: its turn if a search may use it, else NEVER


class Scratch(NamedTuple):
    distances: Floats  # by label; infinite until reached
    reached: Indexes
    queue: Indexes


def blank_scratch(n: int, effort: int) -> Scratch:
    room = effort + HUB + 3
    return Scratch(np.full(2 * n, np.inf), np.empty(room, np.uint32), np.empty(room, np.uint32))


@inner
def prepare(roads: Roads, contest: Contest, filled: Indexes, first: Longs) -> None:
    """Fill in the tables, and keep each vertex's first pair, which nothing can have replaced.

    `first` is where each vertex's earliest turn and the next one go.
    """
    low, high, turns = contest.low, contest.high, roads.turns
    for p in range(len(low)):
        for v, arc in (U(low[p]), 2 * p), (U(high[p]), 2 * p + 1):
            roads.arcs[filled[v]] = arc
            filled[v] += 1
            first[v, 1] = min(first[v, 1], max(first[v, 0], turns[p]))
            first[v, 0] = min(first[v, 0], turns[p])
    for p in range(len(low)):
        is_first = False
        for v in U(low[p]), U(high[p]):
            is_first |= (turns[p] < first[v, 1]) & roads.is_open[v]
        contest.verdicts[p] = KEPT if is_first else UNKNOWN
        roads.usable[0, p], roads.usable[1, p] = turns[p] if is_first else NEVER, turns[p]


@inner
def sweep(roads: Roads, scratch: Scratch, contest: Contest, pairs: Longs, margin: float) -> None:
    """Try to prove these pairs kept, or dropped. A path within the margin proves neither.

    A hopeful search may use the unknown pairs too. Most meet none, and so prove either verdict.
    """
    for p in pairs:
        a, b = U(contest.low[p]), U(contest.high[p])
        verdict = DROPPED
        for back in range(1 + contest.directed):
            limit = contest.stretch * contest.lengths[2 * p + back]
            if verdict == KEPT or np.isnan(limit):
                continue
            ends, is_settled = (b, a) if back else (a, b), False
            for hopeful in True, False:
                if not is_settled:
                    bound = limit * margin if hopeful else limit / margin
                    length, is_sure = _find_path(
                        roads, scratch, contest.lengths, ends, p, bound, hopeful
                    )
                    if hopeful and is_sure and length > bound:
                        verdict, is_settled = KEPT, True
                    is_settled |= is_sure and length <= limit / margin
            if not is_settled:
                verdict = UNKNOWN
        contest.verdicts[p] = verdict
        if verdict == KEPT:
            roads.usable[0, p] = roads.turns[p]
        elif verdict == DROPPED:
            roads.usable[1, p] = NEVER


@inner
def _find_path(
    roads: Roads, scratch: Scratch, lengths: Floats, ends: tuple[U, U], p: int,
    bound: float, hopeful: bool,
) -> tuple[float, bool]:  # fmt: skip
    """Both sides correct their labels out to half the bound.

    Gives a length, and whether it is sure: one within the bound is that of a path over earlier
    kept pairs, and one beyond it means that the pairs which were searched have no such path.

    A label is twice its vertex, and one more on the head's side. A side is *alive* while it has
    a label in the queue, or one beyond the half: without either it has seen all it can reach.
    """
    if bound == np.inf:
        return 0.0, False
    starts, neighbors, arcs, is_open, turns, _ = roads
    (distances, reached, queue), usable = scratch, roads.usable[int(hopeful)]
    kept, effort = roads.usable[0], U(len(queue) - HUB - 3)
    half, turn = bound * 0.500001, turns[p] + hopeful
    for i, label in (0, TWO * ends[0]), (1, TWO * ends[1] + ONE):
        distances[label], reached[i], queue[i] = 0.0, label, label
    done, queued, seen, work = U(0), TWO, TWO, U(0)
    alive, shortest, in_doubt, has_hoped = (1, 1), np.inf, False, False
    while (done < queued) & (shortest > bound) & (alive[0] > 0) & (alive[1] > 0):
        label = U(queue[done])
        v, side, so_far, seen_before = label >> ONE, label & ONE, distances[label], seen
        done += ONE
        if not is_open[v] or work > effort:
            in_doubt = True
            continue
        first, last = U(starts[v]), U(starts[v + ONE])
        work += last - first
        for j in range(first, last):
            label, arc = TWO * neighbors[j] + side, U(arcs[j]) ^ side
            serves = (usable[arc >> ONE] < turn) & (arc >> ONE != U(p))
            before, further = distances[label], so_far + lengths[arc] + _BARRED[U(serves)]
            improves = (further < before) & (further <= bound)
            has_hoped |= (further <= bound) & (kept[arc >> ONE] >= turns[p])
            shortest = min(shortest, further + distances[label ^ ONE])
            distances[label] = further if improves else before
            reached[seen] = queue[queued] = label
            seen += U(improves)
            queued += U(improves & (further <= half))
        change = wide(seen - seen_before) - 1
        alive = alive[0] + change * (1 - wide(side)), alive[1] + change * wide(side)
    for j in range(seen):
        distances[reached[j]] = np.inf
    return shortest, not (has_hoped if shortest <= bound else in_doubt and min(alive) > 0)
