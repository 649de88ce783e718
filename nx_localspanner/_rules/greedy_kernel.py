"""The greedy rule for a whole graph or a window.

The classic pass sorts all pairs and then jumps about the graph, waiting for memory. But a pair is
kept if it has no detour even over the earlier pairs that are still unknown, and dropped if it has
one over earlier kept pairs. Both tests are sound in any order. So threads sweep the graph one
small region of memory at a time, and only the few pairs that stay unknown take turns as a whole.
"""

from functools import cache
from threading import get_ident

import numpy as np

from .._core.arrays import KEPT, UNKNOWN, Flags, Longs, Numbers, Verdicts
from .._core.jit import in_threads
from .._core.options import Options
from .._graph.compiled.pairs_kernel import Pairs, arc_lengths
from .._graph.compiled.window import Window
from .._partition.centers import seed_word
from .._partition.centers_kernel import mixed
from .passes_kernel import Contest, blank_search, keep_in_turn, room_for
from .search import ROUNDING
from .sweep_kernel import HUB, NEVER, Roads, Scratch, blank_scratch, prepare, sweep

REGION = 12  # 2 to this power pairs, with all that their searches touch, fit in the cache
#: The links that one search may look at: as a rule, and for the last few pairs.
EFFORTS = 1_500, 50_000


def take_turns(window: Window, pairs: Pairs, options: Options) -> Verdicts:
    assert options.stretch is not None
    lengths, lightest, directed = arc_lengths(pairs, window)
    low, high, degrees, words = pairs.low, pairs.high, np.diff(pairs.starts), window.words
    ties = mixed(mixed(np.uint64(seed_word(options.seed)), words)[low], words[high])
    verdicts = np.full(len(low), UNKNOWN, np.uint8)
    ends = (low, high) if window.ranks is None else (window.ranks[low], window.ranks[high])
    ranks = ends[0].astype(np.int64) << 32 | ends[1]
    contest = Contest(
        low, high, lengths, lightest, ties, ranks, verdicts, options.stretch, directed
    )
    is_open = degrees <= HUB if window.is_read is None else (degrees <= HUB) & window.is_read
    in_order = _sweeps(contest, pairs, is_open)
    if len(in_order):
        _settle(contest, in_order, degrees, window.is_read)
    return verdicts


def _sweeps(contest: Contest, pairs: Pairs, is_open: Flags) -> Longs:
    """Gives the pairs that are still unknown, in the order of their turns."""
    starts, neighbors = pairs.starts.view(np.uint32), pairs.neighbors.view(np.uint32)
    usable = np.empty((2, len(pairs.low)), np.int64)
    roads = Roads(starts, neighbors, np.empty_like(neighbors), is_open, _turns(contest), usable)
    prepare(roads, contest, starts[:-1].copy(), np.full((len(is_open), 2), NEVER))
    # Whole numbers add up exactly, in any order.
    lengths = contest.lengths if contest.directed else contest.lightest
    margin = ROUNDING if np.any((np.floor(lengths) < lengths) | (lengths > 2**40)) else 1.0

    @cache
    def scratch_of(thread: int) -> Scratch:
        return blank_scratch(len(is_open), EFFORTS[0])

    def attempt(start: int, stop: int) -> None:
        unknown = np.flatnonzero(contest.verdicts[start:stop] == UNKNOWN) + start
        sweep(roads, scratch_of(get_ident()), contest, _by_regions(unknown, roads.turns), margin)

    in_threads(attempt, len(contest.low), len(contest.low))
    left: Longs = np.flatnonzero(contest.verdicts == UNKNOWN)
    left = left[np.lexsort((contest.ranks[left], contest.ties[left], contest.lightest[left]))]
    for effort in EFFORTS:
        if 0 < len(left) * effort <= 100 * len(contest.low):
            sweep(roads, blank_scratch(len(is_open), effort), contest, left, margin)
            left = left[contest.verdicts[left] == UNKNOWN]
    return left


def _by_regions(pairs: Longs, turns: Longs) -> Longs:
    """Region after region, and within each nearly in the order of their turns."""
    keys, within = turns[pairs], (1 << REGION) - 1
    keys -= keys.min(initial=NEVER)
    keys >>= max(int(keys.max(initial=0)).bit_length() - 31, 0)
    keys = np.sort((pairs & ~within) << 31 | keys << REGION | pairs & within)
    in_order: Longs = keys >> 31 & ~within | keys & within
    return in_order


def _turns(contest: Contest) -> Longs:
    """A float's bits sort as it does. Those at the end that no weight uses take the tie's first."""
    bits = (contest.lightest + 0.0).view(np.uint64)  # which has no -0.0
    used = int(np.bitwise_or.reduce(bits)) | 1 << 52
    if spare := (used & -used).bit_length() - 1:
        bits |= contest.ties >> np.uint64(64 - spare)
    return bits.view(np.int64)


def _settle(contest: Contest, in_order: Longs, degrees: Numbers, is_read: Flags | None) -> None:
    """A window's rim becomes one vertex, as if the outside joined all of it for nothing."""
    verdicts, outside, at_rim = contest.verdicts, -1, in_order[:0]
    kept = np.flatnonzero(verdicts == KEPT)
    if is_read is not None:
        outside = len(degrees)
        low, high = (np.where(is_read[end], end, np.int32(outside)) for end in contest[:2])
        contest = contest._replace(low=low, high=high)
        degrees = np.append(degrees, degrees[~is_read].sum())
        at_rim = kept[(low[kept] == outside) | (high[kept] == outside)]
    verdicts[at_rim] = UNKNOWN  # a path through the outside is only a hope
    search = blank_search(len(degrees), 2 * len(contest.low))
    keep_in_turn(room_for(degrees), search, contest, kept, in_order, outside)
    verdicts[at_rim] = KEPT
