"""The greedy rule for a whole graph or a window.

Each method here gives only verdicts that it can prove, and leaves the others to the next. So the
choice among them affects nothing but speed.

1. Where the graph is sparse, threads *sweep* it in the order of memory (`sweep_kernel.py`).
2. A pair is kept if the lightest pairs at its two ends are already too long for a detour.
3. Pairs of length zero are decided by what they connect.
4. The other pairs take their turns, each with a search of its own (`turns_kernel.py`).
5. A vertex at which those searches keep finding detours gets one search that finds them for its
   later pairs as well. That settles nearly all of a dense graph.
6. Whenever the searches that found detours have cost as much as trying a hub does, one is tried
   (`hubs_kernel.py`). That settles most of a small world.
"""

import math

import numpy as np

from ..._core.arrays import Flags, Floats, Longs, Numbers, Verdicts, slices
from ..._core.compiler import jit
from ..._core.options import Options
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from ..._graph.compiled.layout import Window
from ..._graph.compiled.pairs_kernel import Pairs, arc_lengths
from ..._search import pruning_kernel
from ..._search.detour_kernel import blank_space
from ..._search.hubs_kernel import cost_of_a_hub, try_hub
from ..._search.links_kernel import Candidates, Incidence, Indexes, incidence_of
from ..._search.plain import ROUNDING
from ..._search.pruning_kernel import NO_OUTSIDE, Quotient, are_connected, is_in_a_cluster, quotient
from . import tuning
from .order_kernel import TurnOrder
from .sweep_kernel import is_worth_sweeping, sweep
from .turns_kernel import (
    INTERVAL,
    PRICE,
    UNTIL_DUE,
    Pending,
    blank_one_to_many_space,
    decide_in_turn,
    keep_the_obvious,
    link_ahead,
    search_one_to_many,
)


def take_turns(window: Window, pairs: Pairs, options: Options) -> Verdicts:
    """The verdict on each pair."""
    lengths, lightest, directed = arc_lengths(pairs, window)
    verdicts, forced = np.full(len(lightest), UNKNOWN, np.uint8), pairs.forced(window)
    verdicts[forced] = KEPT
    candidates = Candidates(
        pairs.low, pairs.high, lengths, verdicts, options.detour_factor, directed
    )
    order, incidence = TurnOrder(window, pairs, lightest, forced, options.seed), incidence_of(pairs)
    is_read = np.ones(len(window.words), np.bool_) if window.is_read is None else window.is_read
    is_exact = _adds_up_exactly(lengths if directed else lightest, options.detour_factor)
    margin = 1.0 if is_exact else ROUNDING  # by which the order of adding can change a sum

    rough_turns = None
    if is_worth_sweeping(incidence):
        rough_turns = order.rough_turns()
        sweep(candidates, incidence, order, rough_turns, is_read, margin)
    if (verdicts == UNKNOWN).any():
        keep_the_obvious(candidates, lightest, np.where(is_read, np.inf, 0.0))
    degrees, with_clusters = np.diff(incidence.starts), False
    if (verdicts == UNKNOWN).any():
        zeros = np.flatnonzero(lightest == 0)
        if len(zeros) >= pruning_kernel.LARGE_CLUSTER:
            with_clusters = decide_zero_pairs(candidates, degrees, is_read, order.sorted(zeros))
    if (verdicts == UNKNOWN).any():
        graph = quotient(candidates, degrees, is_read, with_clusters)
        if with_clusters:
            is_in_one_cluster = graph.candidates.low == graph.candidates.high
            verdicts[is_in_one_cluster & (lightest > 0) & (verdicts == UNKNOWN)] = DROPPED
        _Turns(graph, incidence, order, rough_turns, float(lightest.min()), margin).take_all()
    return verdicts


def _adds_up_exactly(lengths: Floats, stretch: float) -> bool:
    """Whether sums are the same in any order: those of whole numbers that float64 holds are."""
    largest_limit = stretch * float(np.fmax.reduce(lengths, initial=0.0))
    return largest_limit <= 2**52 and not (np.floor(lengths) < lengths).any()


class _Turns:
    """Steps 4 to 6."""

    def __init__(
        self, graph: Quotient, incidence: Incidence, order: TurnOrder,
        rough_turns: Longs | None, least: float, margin: float,
    ) -> None:  # fmt: skip
        candidates, degrees, self._outside, _ = graph
        self._kept_at_rim = np.empty(0, np.int64)
        if self._outside != NO_OUTSIDE:
            # Until all have had their turn, so that no proof leads through the outside.
            self._kept_at_rim = np.flatnonzero(graph.is_at_rim() & (candidates.verdicts == KEPT))
            candidates.verdicts[self._kept_at_rim] = UNKNOWN
        self._candidates, self._incidence = candidates, incidence
        self._order, self._margin = order, margin
        self._was_swept = rough_turns is not None
        self._has_round_paid = True
        self._work = 0  # of the turns' searches

        n, m = len(degrees), len(candidates.low)
        since = rough_turns
        if since is None:  # then no pair is linked before its turn
            since = np.zeros(0 if self._outside == NO_OUTSIDE else m, np.int64)
        self._graph = graph.without_links(least, since)
        self._space = blank_space(n, 2 * m)
        self._root_spaces = jit.ScratchPool(lambda: blank_one_to_many_space(n, 2 * m))

        accounts = np.empty((n, 3), np.float32)
        accounts[:, INTERVAL] = degrees  # a one-to-many search looks at all its root's pairs
        accounts[:, UNTIL_DUE] = np.where(degrees >= tuning.FEWEST_TARGETS, degrees, np.inf)
        is_waiting = ~np.isnan(candidates.lengths) & np.repeat(candidates.verdicts == UNKNOWN, 2)
        self._pending = Pending(is_waiting, accounts, np.empty(n, np.int32))
        self._has_had_turn = np.zeros(m, np.bool_)
        self._hubs = _Hubs(candidates, n, is_waiting, margin)

    def take_all(self) -> None:
        verdicts, order = self._candidates.verdicts, self._order
        later = self._link_ahead() if self._was_swept else np.flatnonzero(verdicts != DROPPED)
        count = math.ceil(tuning.FIRST_BAND * len(self._graph.vertices))
        while len(later):
            band, later = order.split(later, count)
            self._take(order.sorted(band))
            later = self._without_dropped(later)
            count *= tuning.BAND_GROWTH
        verdicts[self._kept_at_rim] = KEPT

    def _link_ahead(self) -> Longs:
        """Link the pairs that the sweep has kept, with no sorting. Gives those that need a turn.

        A search uses a linked pair only if its rough turn is earlier than the search's own. Equal
        rough turns do not say which pair is first. So a kept pair that shares its rough turn with
        an undecided one is not linked now, and waits for its exact turn.
        """
        needs_turn, turns = self._candidates.verdicts == UNKNOWN, self._graph.since
        of_undecided = turns[needs_turn]
        # A hash set of those turns. It is mostly empty, since a false hit costs a pair a turn.
        is_shared = np.zeros(min(100 * len(of_undecided), 2 * len(turns)) + 1, np.bool_)
        is_shared[of_undecided % len(is_shared)] = True
        for span in slices(len(turns), jit.WORK_PER_CALL):
            link_ahead(span.start, span.stop, self._graph, self._candidates, is_shared, needs_turn)
        return np.flatnonzero(needs_turn)

    def _take(self, in_order: Longs) -> None:
        while len(in_order):
            done, now, due_count, work, on_detours = decide_in_turn(
                self._graph, self._space, self._candidates, self._pending,
                in_order, self._outside, tuning.ROUND, min(jit.WORK_PER_CALL, self._hubs.cost),
            )  # fmt: skip
            self._has_had_turn[in_order[:done]] = True
            in_order = in_order[done:]
            self._hubs.work += on_detours
            if self._hubs.work >= self._hubs.interval:
                self._hubs.try_next(self._kept_before(now))
            if due_count:
                self._round(np.sort(self._pending.due[:due_count]), now)
            self._work += work
            if len(in_order) and self._are_levels_due():
                levels = pruning_kernel.topological_levels(
                    self._candidates, len(self._graph.vertices)
                )
                self._graph = self._graph._replace(levels=levels)

    def _kept_before(self, now: int) -> Longs:
        """Kept pairs that come before all that are waiting."""
        is_earlier = self._graph.since < now if self._was_swept else self._has_had_turn
        return np.flatnonzero(is_earlier & (self._candidates.verdicts == KEPT))

    def _are_levels_due(self) -> bool:
        """Whether the searches of a one-way graph have cost as much as levels would."""
        cost = pruning_kernel.COST_PER_PAIR * len(self._candidates.low)
        return self._candidates.directed and not len(self._graph.levels) and self._work > cost

    def _round(self, due: Numbers, now: int) -> None:
        """One-to-many searches from the vertices that are due."""
        accounts = self._pending.accounts
        roots = due if self._has_round_paid else due[:: tuning.TRIAL_STEP].copy()
        gains, works = list[int](), list[int]()

        def some(start: int, stop: int) -> int:
            with self._root_spaces.one() as space:
                done, gain, work = search_one_to_many(
                    self._graph, space, self._candidates, self._pending, self._incidence,
                    roots[start:stop], now, self._margin, jit.WORK_PER_CALL,
                )  # fmt: skip
            gains.append(gain)
            works.append(work)
            return start + done

        jit.in_threads(some, len(roots), int(accounts[roots, PRICE].sum()))
        self._has_round_paid = sum(gains) >= 0
        self._hubs.work += sum(works)
        accounts[due, UNTIL_DUE] = accounts[due, INTERVAL]

    def _without_dropped(self, pairs: Longs) -> Longs:
        """Drop those for whose arcs one-to-many searches have found detours. Gives the others."""
        verdicts = self._candidates.verdicts
        # A pair's two flags, read as one number, take one look at memory and not two.
        has_waiting_arc = self._pending.is_waiting.view(np.uint16)[pairs] != 0
        is_dropped = ~has_waiting_arc & (verdicts[pairs] == UNKNOWN)
        verdicts[pairs[is_dropped]] = DROPPED
        others: Longs = pairs[~is_dropped]
        return others


class _Hubs:
    """The account that says when the next hub is due. After one that did not pay, that is later."""

    def __init__(self, candidates: Candidates, n: int, is_waiting: Flags, margin: float) -> None:
        self._candidates = candidates._replace(stretch=candidates.stretch / margin)
        self._n, self._is_waiting = n, is_waiting
        self._tried, self._waiting = 0, np.count_nonzero(is_waiting)
        self.cost = self.interval = cost_of_a_hub(n, len(candidates.low))
        self.work = 0  # of the searches that have found detours since the last hub

    def try_next(self, kept: Longs) -> None:
        """The spanner grows, so the ranks come back: 0, 0, 1, 0, 2, 1, 3, 0, 4, 2 and so on."""
        self._tried += 1
        rank = self._tried // (self._tried & -self._tried) // 2
        waiting, arcs = np.count_nonzero(self._is_waiting), np.append(2 * kept, 2 * kept + 1)
        dropped = try_hub(self._candidates, self._n, arcs, rank, self._is_waiting)
        # What it has cost to settle an arc through this hub, against what it has by searches.
        dearer = (self.cost / (dropped + 1)) / (self.work / (self._waiting - waiting + 1))
        self.interval = int(self.cost * np.clip(dearer, 1, tuning.MOST_DELAY))
        self.work, self._waiting = 0, waiting - dropped


# The pairs of length zero, which need no search.
#
# Such a pair's detour has length zero too, so all that matters is whether earlier ones connect its
# ends. That is Kruskal's algorithm. A search would have no limit to stop at, and would cross all
# that is connected so far.


def decide_zero_pairs(
    candidates: Candidates, degrees: Indexes, is_read: Flags, in_order: Longs
) -> bool:
    """Give the verdicts that connectivity proves. `in_order` has all pairs with an arc of zero.

    Gives whether the turns may merge the clusters. They may not while a one-way arc of zero
    could lead an undecided pair through a cluster that is complete only after its turn.
    """
    verdicts, n = candidates.verdicts, len(degrees) + 1
    is_two_way = is_in_a_cluster(candidates, is_read, in_order)
    two_way = in_order[is_two_way]
    has_detour = are_connected(candidates, n, two_way, two_way, np.arange(len(two_way)))
    verdicts[two_way[has_detour & (verdicts[two_way] == UNKNOWN)]] = DROPPED

    # Even with direction ignored, and with all of a window's outside to help:
    at_best = quotient(candidates, degrees, is_read, with_clusters=False)
    may_have_one = are_connected(
        at_best.candidates, n, in_order, in_order, np.arange(len(in_order))
    )
    verdicts[in_order[~may_have_one]] = KEPT

    has_one_way_arc = not (is_two_way | at_best.is_at_rim()[in_order]).all()
    return not (has_one_way_arc and (verdicts[in_order] == UNKNOWN).any())
