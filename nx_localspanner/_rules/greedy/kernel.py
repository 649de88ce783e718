"""The greedy rule for a whole graph or a window.

Each method here gives only verdicts that it can prove, and leaves the others to the next. So the
choice among them affects nothing but speed.

1. Where the graph is sparse, threads *sweep* it in the order of memory (`sweep_kernel.py`).
2. A pair is kept if the lightest pairs at its two ends are already too long for a detour.
3. The other pairs take their turns, each with a search of its own (`turns_kernel.py`).
4. A vertex at which those searches keep finding detours gets a *fan*: one search that finds them
   for its later pairs as well (`fan_kernel.py`). That settles nearly all of a dense graph.
"""

import math

import numpy as np

from ..._core.arrays import DROPPED, KEPT, UNKNOWN, Flags, Floats, Longs, Numbers, Verdicts
from ..._core.compiler.jit import ScratchPool, in_threads
from ..._core.options import Options
from ..._graph.compiled.pairs_kernel import Pairs, arc_lengths
from ..._graph.compiled.window import Window
from ..links_kernel import FIRST_LINK, Contest, Incidence, blank_graph, incidence_of
from ..search import ROUNDING
from ..search_kernel import blank_space
from .fan_kernel import blank_fan_space, fan_out
from .order_kernel import TurnOrder
from .sweep_kernel import is_worth_sweeping, sweep
from .turns_kernel import (
    PATIENCE,
    PRICE,
    UNTIL_DUE,
    Agenda,
    decide_in_turn,
    keep_the_obvious,
    link_ahead,
)

#: Pairs are sorted a band at a time, so that those which fans drop need no sorting.
FIRST_BAND = 4  # pairs for each vertex
BAND_GROWTH = 4
#: The work that searches spend on dropped pairs before the fans that are due go out together.
ROUND = 100_000
#: After a round of fans that made a loss, only one due vertex in this many gets its fan.
SCOUTS = 8
FEWEST_FOR_FAN = 12  # pairs at a vertex; with fewer it is never due


def take_turns(window: Window, pairs: Pairs, options: Options) -> Verdicts:
    assert options.stretch is not None
    lengths, lightest, directed = arc_lengths(pairs, window)
    verdicts = np.full(len(lightest), UNKNOWN, np.uint8)
    forced = pairs.forced(window)
    verdicts[forced] = KEPT
    contest = Contest(pairs.low, pairs.high, lengths, verdicts, options.stretch, directed)
    order, incidence = TurnOrder(window, pairs, lightest, forced, options.seed), incidence_of(pairs)
    is_read = np.ones(len(window.words), np.bool_) if window.is_read is None else window.is_read
    is_exact = _adds_up_exactly(lengths if directed else lightest, options.stretch)
    margin = 1.0 if is_exact else ROUNDING  # by which the order of adding can change a sum

    rough_turns = None
    if is_worth_sweeping(incidence):
        rough_turns = order.rough_turns()
        sweep(contest, incidence, order, rough_turns, is_read, margin)
    if (verdicts == UNKNOWN).any():
        keep_the_obvious(contest, lightest, np.where(is_read, np.inf, 0.0))
    if (verdicts == UNKNOWN).any():
        _Turns(contest, incidence, order, rough_turns, is_read, margin).take_all()
    return verdicts


def _adds_up_exactly(lengths: Floats, stretch: float) -> bool:
    """Whole numbers do, in any order, as long as float64 holds all up to the largest limit."""
    largest_limit = stretch * float(np.fmax.reduce(lengths, initial=0.0))
    return largest_limit <= 2**52 and not (np.floor(lengths) < lengths).any()


class _Turns:
    """Steps 3 and 4.

    In a window, all vertices that were not read become one, as if the rest of the graph joined
    them for nothing. A path through that *outside* is only a hope, so its pairs count as unknown.
    """

    def __init__(
        self, contest: Contest, incidence: Incidence, order: TurnOrder,
        rough_turns: Longs | None, is_read: Flags, margin: float,
    ) -> None:  # fmt: skip
        degrees = np.diff(incidence.starts)
        self._outside, self._kept_at_rim = -1, np.empty(0, np.int64)
        if not is_read.all():
            self._outside = outside = len(degrees)
            ends = contest.low, contest.high
            low, high = (np.where(is_read[end], end, np.int32(outside)) for end in ends)
            contest = contest._replace(low=low, high=high)
            degrees = np.append(degrees * is_read, degrees[~is_read].sum(dtype=np.uint32))
            is_at_rim = (low == outside) | (high == outside)
            self._kept_at_rim = np.flatnonzero(is_at_rim & (contest.verdicts == KEPT))
            contest.verdicts[self._kept_at_rim] = UNKNOWN  # until all have had their turn
        self._contest, self._incidence = contest, incidence
        self._order, self._margin = order, margin
        self._was_swept = rough_turns is not None
        self._have_fans_paid = True

        n, m = len(degrees), len(contest.low)
        since = rough_turns
        if since is None:  # then no pair is linked before its turn
            since = np.zeros(m if self._outside >= 0 else 0, np.int64)
        least = float(np.fmin.reduce(contest.lengths))
        self._graph = blank_graph(n, 2 * m, contest.directed, least)._replace(since=since)
        np.cumsum(degrees[:-1], out=self._graph.vertices[1:, FIRST_LINK])
        self._space = blank_space(n, 2 * m)
        self._fan_spaces = ScratchPool(lambda: blank_fan_space(n, 2 * m))

        accounts = np.empty((n, 3), np.float32)
        accounts[:, PATIENCE] = degrees  # a fan starts by looking at all its root's pairs
        accounts[:, UNTIL_DUE] = np.where(degrees >= FEWEST_FOR_FAN, degrees, np.inf)
        is_waiting = ~np.isnan(contest.lengths)
        is_waiting.view(np.uint16)[contest.verdicts != UNKNOWN] = 0  # both of a pair's arcs
        self._agenda = Agenda(is_waiting, accounts, np.empty(n, np.int32))

    def take_all(self) -> None:
        verdicts, order = self._contest.verdicts, self._order
        later = self._link_ahead() if self._was_swept else np.flatnonzero(verdicts != DROPPED)
        count = math.ceil(FIRST_BAND * len(self._graph.vertices))
        while len(later):
            band, later = order.split(later, count)
            self._take(order.sorted(band))
            later = self._without_dropped(later)
            count *= BAND_GROWTH
        verdicts[self._kept_at_rim] = KEPT

    def _link_ahead(self) -> Longs:
        """Link the pairs that a sweep has kept, with no sorting. Gives those that need a turn.

        A search tells by their rough turns whether they may serve. So one that shares its rough
        turn with an unknown pair is held back. A table by remainders finds those, and a few more.
        """
        needs_turn, turns = self._contest.verdicts == UNKNOWN, self._graph.since
        of_unknown = turns[needs_turn]
        is_taken = np.zeros(min(100 * len(of_unknown), 2 * len(turns)) + 1, np.bool_)
        is_taken[of_unknown % len(is_taken)] = True
        link_ahead(self._graph, self._contest, is_taken, needs_turn)
        return np.flatnonzero(needs_turn)

    def _take(self, in_order: Longs) -> None:
        state = self._graph, self._space, self._contest, self._agenda
        while len(in_order):
            done, now, due_count = decide_in_turn(*state, in_order, self._outside, ROUND)
            in_order = in_order[done:]
            if due_count:
                self._round_of_fans(np.sort(self._agenda.due[:due_count]), now)

    def _round_of_fans(self, due: Numbers, now: int) -> None:
        accounts = self._agenda.accounts
        roots = due if self._have_fans_paid else due[::SCOUTS].copy()
        gains: list[int] = []

        def some(start: int, stop: int) -> None:
            with self._fan_spaces.one() as space:
                state = self._graph, space, self._contest, self._agenda, self._incidence
                gains.append(fan_out(*state, roots[start:stop], now, self._margin))

        in_threads(some, len(roots), int(accounts[roots, PRICE].sum()))
        self._have_fans_paid = sum(gains) >= 0
        accounts[due, UNTIL_DUE] = accounts[due, PATIENCE]

    def _without_dropped(self, pairs: Longs) -> Longs:
        """Drop those for whose arcs fans have found detours. Gives the others."""
        verdicts = self._contest.verdicts
        both_arcs = self._agenda.is_waiting.view(np.uint16)
        is_dropped = (both_arcs[pairs] == 0) & (verdicts[pairs] == UNKNOWN)
        verdicts[pairs[is_dropped]] = DROPPED
        others: Longs = pairs[~is_dropped]
        return others
