"""The backbone rule for a whole graph or a window: one bounded search from each vertex.

A search decides all the arcs that leave its vertex. It need only reach as far as the heaviest of
them that no path has beaten yet, and on a dense graph that radius shrinks quickly. Each vertex's
arcs are sorted by length, so the search stops reading a list at the first arc past the radius.

A search that costs far more than its arcs are worth gives up, and leaves the heavy ones to
searches from both ends. Where a trial shows that many would, hubs first thin the graph.

The greedy rule's kernel cannot serve here. It proves each kept pair by a search of its own, and a
backbone may keep them all.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Flags, Floats, Longs, Numbers, Verdicts, distinct
from ..._core.compiler import jit
from ..._core.compiler.jit import inlined, inner, wide
from ..._core.sort_kernel import counting_sort, lightest_first
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from ..._graph.compiled.layout import Window
from ..._graph.compiled.pairs_kernel import Pairs, arc_lengths
from ..._search import pruning_kernel
from ..._search.detour_kernel import OPENING, SearchSpace, blank_space, verdict_on_arc
from ..._search.heap_kernel import pop, push
from ..._search.hubs_kernel import cost_of_a_hub, try_hub
from ..._search.links_kernel import ALWAYS, IF_OPTIMISTIC, Candidates, Indexes, LinkedGraph, link
from ..._search.pruning_kernel import NO_OUTSIDE, Quotient, are_connected, quotient

#: A search may spend this much work for each arc of its vertex, and WORK_PER_DEGREE more for each
#: link of a typical list. That is about what searches from both ends would cost.
WORK_PER_ARC = 100
WORK_PER_DEGREE = 4
#: Setting up those searches costs about this much for each link of the graph. The searches that
#: gave up share as much among them, for a second try.
SETUP_PER_LINK = 4
TRIAL_STEP = 100  # one vertex in so many shows whether the searches give up
SAVED_PER_ARC = 300  # the work that they are spared by an arc that a hub has dropped
TOO_HEAVY = 8  # instead of a verdict: the search gave up


class Outgoing(NamedTuple):
    """The arcs that leave v are the entries from starts[v] to starts[v + 1], the lightest first."""

    starts: Numbers
    heads: Indexes
    lengths: Floats
    arcs: Indexes  # twice the pair's index, and one more from its larger end


class Ball(NamedTuple):
    """One thread's search."""

    distances: Floats  # infinite until reached
    reached: Indexes
    heap_keys: Floats
    heap_vertices: Numbers


class WorkAllowance(NamedTuple):
    """What the work of one search is limited by."""

    per_arc: int
    per_degree: int
    mean_degree: int
    extra: int


def keep_shortest(window: Window, pairs: Pairs) -> Verdicts:
    """The verdict on each pair, or in a directed graph on each of its two arcs."""
    lengths, _, directed = arc_lengths(pairs, window)
    n, links = len(window.words), len(lengths)
    is_read = np.ones(n, np.bool_) if window.is_read is None else window.is_read
    verdicts = np.full(links, DROPPED, np.uint8)  # also of an arc that does not exist
    candidates = Candidates(pairs.low, pairs.high, lengths, verdicts, 1.0, bool(directed))

    def blank_ball() -> Ball:
        heap = np.empty(links + 1), np.empty(links + 1, np.int32)
        return Ball(np.full(n, np.inf), np.empty(n, np.uint32), *heap)

    balls, lists = jit.ScratchPool(blank_ball), _outgoing(candidates, n)

    def search_from(tails: Longs, extra_work: int = 0) -> Longs:
        """Search from these vertices. Gives the arcs that were too heavy."""
        listed = len(lists.arcs)
        allowance = WorkAllowance(WORK_PER_ARC, WORK_PER_DEGREE, listed // max(n, 1), extra_work)

        def some(start: int, stop: int) -> int:
            with balls.one() as ball:
                state = lists, ball, is_read, bool(directed), verdicts
                return start + _decide(*state, tails[start:stop], allowance, jit.WORK_PER_CALL)

        jit.in_threads(some, len(tails), listed)
        return np.flatnonzero(verdicts == TOO_HEAVY)

    heavy = search_from(np.arange(0, n, TRIAL_STEP))
    if len(heavy) * TRIAL_STEP * WORK_PER_ARC > cost_of_a_hub(n, len(pairs.low)):
        _remove_by_hubs(candidates, n)
        verdicts[:], lists = DROPPED, _outgoing(candidates, n)
    heavy = search_from(np.arange(n))
    if len(heavy):
        tails = distinct(candidates.tails(heavy))
        if (extra_work := SETUP_PER_LINK * links // len(tails)) > WORK_PER_ARC:
            heavy = search_from(tails.astype(np.int64), extra_work)
    if len(heavy):
        decide_heavy_arcs(candidates, np.diff(pairs.starts).view(np.uint32), is_read, heavy)
    return verdicts.reshape(-1, 2) if directed else verdicts[::2].copy()


def _remove_by_hubs(candidates: Candidates, n: int) -> None:
    """Take the length from each arc that has a shorter way through a hub, while hubs pay.

    That way must be shorter by more than rounding can add to any path that is no longer than an
    arc. Then no such path gets longer for the loss of the arc.
    """
    lengths, cost = candidates.lengths, cost_of_a_hub(n, len(candidates.low))
    slack = 4 * n * math.ulp(np.fmax.reduce(lengths))
    is_left = ~np.isnan(lengths)
    for rank in range(n):
        dropped = try_hub(candidates, n, np.flatnonzero(is_left), rank, is_left, slack)
        if dropped * SAVED_PER_ARC < cost:
            break
    lengths[~is_left] = np.nan


def _outgoing(candidates: Candidates, n: int) -> Outgoing:
    arcs = candidates.existing_arcs().astype(np.int32)
    by_tail, starts = counting_sort(candidates.tails(arcs), n)
    lightest_first(arcs := arcs.take(by_tail), starts, candidates.lengths)
    heads = candidates.tails(arcs ^ 1).view(np.uint32)
    return Outgoing(starts, heads, candidates.lengths.take(arcs), arcs.view(np.uint32))


@inner
def _decide(
    lists: Outgoing, ball: Ball, is_read: Flags, directed: bool, verdicts: Verdicts,
    tails: Longs, allowance: WorkAllowance, most_work: int,
) -> int:  # fmt: skip
    """Decide the arcs that leave these vertices, until `most_work` is spent. Gives how many."""
    starts, heads, lengths, arcs = lists
    distances, reached, keys, queued = ball
    work = 0
    for done in range(len(tails)):
        if work > most_work:
            return done
        tail = tails[done]
        # `heaviest` is the last of the tail's arcs that is still to be decided.
        first, heaviest = wide(starts[tail]), wide(starts[tail + 1]) - 1
        allowed = work + _allowed_work(allowance, heaviest + 1 - first)
        distances[tail], reached[0], seen = 0.0, tail, 1
        heap_size = push(keys, queued, wide(0), 0.0, tail)
        rim = np.inf  # the distance to the nearest vertex whose edges are not all in the window
        given_up_at = np.inf  # the distance at which the allowance ran out
        while heap_size:
            while heaviest >= first and (
                distances[heads[heaviest]] < lengths[heaviest]
                or not _is_decided_here(arcs[heaviest], directed)
            ):
                heaviest -= 1
            so_far, v = keys[0], queued[0]
            if heaviest < first or so_far >= lengths[heaviest]:
                break
            radius, heap_size = lengths[heaviest], pop(keys, queued, heap_size)
            if so_far > distances[v]:  # a shorter way to v came after this entry
                continue
            if not is_read[v]:
                rim = min(rim, so_far)
            i = wide(starts[v])
            last = min(wide(starts[v + 1]), i + allowed - work)  # so not all of a hub's list
            while i < last and so_far + lengths[i] < radius:
                w, further = heads[i], so_far + lengths[i]
                i += 1
                if further < distances[w]:
                    if distances[w] == np.inf:
                        reached[seen] = w
                        seen += 1
                    distances[w] = further
                    heap_size = push(keys, queued, heap_size, further, wide(w))
            work += i - starts[v] + OPENING
            if work >= allowed:
                given_up_at = so_far
                break
        for i in range(first, starts[tail + 1]):
            if distances[heads[i]] < lengths[i] or not _is_decided_here(arcs[i], directed):
                verdicts[arcs[i]] = DROPPED
            elif lengths[i] > given_up_at:
                verdicts[arcs[i]] = TOO_HEAVY
            else:
                verdicts[arcs[i]] = KEPT if lengths[i] <= rim else UNKNOWN
        for i in range(seen):
            distances[reached[i]] = np.inf
    return len(tails)


@inlined
def _is_decided_here(arc: int, directed: bool) -> bool:
    """Whether its tail's search decides it. An undirected pair is decided from its smaller end."""
    return directed or arc & 1 == 0


@inlined
def _allowed_work(allowance: WorkAllowance, degree: int) -> int:
    per_arc = allowance.per_arc + allowance.per_degree * max(degree, allowance.mean_degree)
    return degree * per_arc + allowance.extra


# The backbone rule for the arcs that are too heavy for their tail's search, such as closed roads.
#
# A search from both ends stops at the first shorter path that it finds, or when either side has
# seen all that it can reach. An arc whose ends no lighter pairs connect, as a bridge, needs no
# search.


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
    graph = merged.without_links(float(np.fmin.reduce(lightest)), since)
    _link_all(graph, candidates)
    n, just_shorter = len(merged.degrees), np.nextafter(candidates.lengths[arcs], 0)
    spaces = jit.ScratchPool(lambda: blank_space(n, len(candidates.lengths)))

    def some(start: int, stop: int, most_work: int) -> int:
        with spaces.one() as space:
            state = graph, space, candidates, arcs[start:stop], just_shorter[start:stop]
            return start + _search_each(*state, is_window, most_work)

    if candidates.directed:  # levels are found only once the searches have cost as much
        cost = pruning_kernel.COST_PER_PAIR * len(lightest)
        for spent in range(0, cost, jit.WORK_PER_CALL):
            done = some(0, len(arcs), min(cost - spent, jit.WORK_PER_CALL))
            arcs, just_shorter = arcs[done:], just_shorter[done:]
        if len(arcs):
            graph = graph._replace(levels=pruning_kernel.topological_levels(candidates, n))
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
        if not (np.isnan(candidates.lengths[2 * p]) and np.isnan(candidates.lengths[2 * p + 1])):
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
