"""The greedy rule as it is defined: pairs take their turns, and each searches for its detours.

It also keeps the accounts that say when a vertex is due for a one-to-many search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Flags, Floats, Longs, Numbers
from ..._core.compiler.intrinsics_kernel import prefetch
from ..._core.compiler.jit import inlined, inner, wide
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from ..._search.detour_kernel import OPENING, SearchSpace, verdict_on_arc
from ..._search.heap_kernel import pop, push
from ..._search.links_kernel import (
    ALWAYS,
    FIRST_LINK,
    IF_OPTIMISTIC,
    LINK_COUNT,
    Candidates,
    Incidence,
    Indexes,
    LinkedGraph,
    link,
    prefetch_links,
    serves,
)
from .tuning import FIRST_CREDIT, MOST_CREDIT, NEIGHBORS_AHEAD

# Columns of a vertex's account, all in units of a search's work: what searches may still spend on
# its dropped pairs before it is due, what the latest one cost, and where UNTIL_DUE starts again.
UNTIL_DUE, PRICE, INTERVAL = range(3)


class Pending(NamedTuple):
    """What is still to do."""

    is_waiting: Flags  # by arc: its pair's turn is to come, and no detour is known
    accounts: NDArray[np.float32]  # [vertex, column]
    due: Numbers  # the vertices that are due for a one-to-many search


@inner
def keep_the_obvious(candidates: Candidates, lightest: Floats, least_at: Floats) -> None:
    """Keep each pair for which the lightest pairs at its two ends are too long for a detour.

    `least_at` comes with infinity for each vertex, or with zero if its pairs are not all here.
    """
    low, high = candidates.low, candidates.high
    for p in range(len(low)):
        least_at[low[p]] = min(least_at[low[p]], lightest[p])
        least_at[high[p]] = min(least_at[high[p]], lightest[p])
    for p in range(len(low)):
        if least_at[low[p]] + least_at[high[p]] > candidates.stretch * lightest[p]:
            candidates.verdicts[p] = KEPT


@inner
def link_ahead(
    start: int, stop: int, graph: LinkedGraph, candidates: Candidates, is_shared: Flags,
    needs_turn: Flags,
) -> None:  # fmt: skip
    """Link each kept pair, or flag it if its rough turn is in the hash set `is_shared`."""
    for p in range(start, stop):
        if candidates.verdicts[p] != KEPT:
            continue
        if is_shared[graph.since[p] % len(is_shared)]:
            needs_turn[p] = True
        else:
            link(graph, candidates, wide(candidates.low[p]), wide(candidates.high[p]), p)


@inner
def decide_in_turn(
    graph: LinkedGraph, space: SearchSpace, candidates: Candidates, pending: Pending,
    in_order: Longs, outside: int, round_work: int, most_work: int,
) -> tuple[int, int, int, int, int]:  # fmt: skip
    """Decide these pairs and link them, until `most_work` is spent.

    It stops sooner if some vertex is due, and the searches that found detours have spent
    `round_work`. Gives how many pairs have had their turn, the last one's rough turn, how many
    vertices are due, the work, and the part of it that found detours.
    """
    is_waiting, accounts, due = pending
    due_count = on_detours = spent = now = 0
    for i in range(len(in_order)):
        if spent > most_work or (due_count and on_detours >= round_work):
            return i, now, due_count, spent, on_detours
        spent += OPENING
        _look_ahead(graph, space, candidates, pending, in_order[i:])
        p = in_order[i]
        a, b = wide(candidates.low[p]), wide(candidates.high[p])
        verdict = candidates.verdicts[p]
        now = graph.since[p] if len(graph.since) else 0
        if verdict == UNKNOWN and a != outside and b != outside and a != b:
            verdict = DROPPED
            for arc in range(2 * p, 2 * p + 1 + candidates.directed):
                if verdict == KEPT or not is_waiting[arc]:
                    continue
                tail, head = (b, a) if arc & 1 else (a, b)
                limit = candidates.stretch * candidates.lengths[arc]
                of_arc, work = verdict_on_arc(graph, space, tail, head, limit, now, outside >= 0)
                spent += work
                if of_arc != DROPPED:
                    verdict = of_arc
                    continue
                on_detours += work
                # If undirected, a one-to-many search from either end would have saved this one.
                is_head_nearer = accounts[head, UNTIL_DUE] < accounts[tail, UNTIL_DUE]
                payer = head if is_head_nearer and not candidates.directed else tail
                if _charge(accounts, payer, work):
                    due[due_count] = payer
                    due_count += 1
            candidates.verdicts[p] = verdict
        is_waiting[2 * p] = is_waiting[2 * p + 1] = False
        if verdict != DROPPED:
            link(graph, candidates, a, b, p)
            if len(graph.since):
                graph.since[p] = ALWAYS if verdict == KEPT else IF_OPTIMISTIC
    return len(in_order), now, due_count, spent, on_detours


@inlined
def _charge(accounts: NDArray[np.float32], v: int, work: int) -> bool:
    """Enter a search in the account of v. Gives whether that has made v due."""
    if accounts[v, UNTIL_DUE] <= 0:
        return False
    accounts[v, UNTIL_DUE] -= work
    accounts[v, PRICE] = work
    return bool(accounts[v, UNTIL_DUE] <= 0)


@inlined
def _look_ahead(
    graph: LinkedGraph, space: SearchSpace, candidates: Candidates, pending: Pending, coming: Longs
) -> None:
    """Prefetch what the next turns need, since they jump about the graph.

    Each step uses what the one before has fetched: eight turns ahead the pair, four ahead its ends,
    two ahead their links, and one ahead their neighbours.
    """
    if len(coming) <= 8:
        return
    p = coming[8]
    prefetch(candidates.low, p)
    prefetch(candidates.high, p)
    prefetch(candidates.verdicts, p)
    prefetch(candidates.lengths, 2 * p)
    prefetch(pending.is_waiting, 2 * p)
    for ends in candidates.low, candidates.high:
        v = wide(ends[coming[4]])
        prefetch(graph.vertices, v)
        prefetch(space.distances, v)
        prefetch(pending.accounts, v)
        prefetch_links(graph, wide(ends[coming[2]]))
        v = wide(ends[coming[1]])
        first = wide(graph.vertices[v, FIRST_LINK])
        for j in range(first, first + min(wide(graph.vertices[v, LINK_COUNT]), NEIGHBORS_AHEAD)):
            prefetch(graph.vertices, wide(graph.to[j]))
            prefetch(space.distances, wide(graph.to[j]))


# One search from a vertex, its *root*, that finds detours for many of its later pairs at once.
#
# It uses only kept pairs that come before every pair that is waiting. So a detour that it finds now
# is still there when its pair's turn comes. These searches leave the graph as it is, and so they
# run on threads.
#
# Such a search can also be a waste, and so it has to pay its way. Each detour that it finds earns
# it the *price* of the single search that this saves, and it ends when its credit is used up. After
# one that made a loss, the vertex waits longer for its next.


class OneToManySpace(NamedTuple):
    """One thread's arrays."""

    distances: Floats  # by vertex; NaN until reached
    limits: Floats  # by vertex: that of the waiting arc from the root; NaN if there is none
    reached: Indexes
    heap_keys: Floats
    heap_vertices: Numbers


def blank_one_to_many_space(n: int, links: int) -> OneToManySpace:
    return OneToManySpace(
        np.full(n, np.nan),
        np.full(n, np.nan),
        np.empty(n + 1, np.uint32),
        np.empty(links + 1),
        np.empty(links + 1, np.int32),
    )


@inner
def search_one_to_many(
    graph: LinkedGraph, space: OneToManySpace, candidates: Candidates, pending: Pending,
    incidence: Incidence, roots: Numbers, now: int, margin: float, most_work: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Search from each root until `most_work` is spent. An arc with a detour waits no longer.

    Gives how many roots it has searched from, what those searches have gained, and their work.
    """
    (starts, neighbors, arcs), (is_waiting, accounts, _) = incidence, pending
    distances, limits = space.distances, space.limits
    gain = spent = 0
    for done in range(len(roots)):
        if spent > most_work:
            return done, gain, spent
        root = roots[done]
        targets, radius = wide(0), 0.0
        for i in range(starts[root], starts[root + 1]):
            if is_waiting[arcs[i]]:
                limit = candidates.stretch * candidates.lengths[arcs[i]]
                # An undirected pair's detour is summed from its low end, so from the high end
                # only a clear result counts.
                if not candidates.directed and arcs[i] & 1:
                    limit /= margin
                limits[neighbors[i]] = limit
                targets, radius = targets + 1, max(radius, limit)
        price = wide(accounts[root, PRICE])
        reached_count, work, found = _search_from(
            graph, space, wide(root), targets, radius, price, now
        )
        for i in range(starts[root], starts[root + 1]):
            if distances[neighbors[i]] <= limits[neighbors[i]]:
                is_waiting[arcs[i]] = False
                if not candidates.directed:
                    is_waiting[arcs[i] ^ 1] = False
            limits[neighbors[i]] = np.nan
        for i in range(reached_count):
            distances[space.reached[i]] = np.nan
        if found * price < work:
            accounts[root, INTERVAL] = 2 * max(accounts[root, INTERVAL], work)
        gain += found * price - work
        spent += work + wide(starts[root + 1] - starts[root])
    return len(roots), gain, spent


@inlined
def _search_from(
    graph: LinkedGraph, space: OneToManySpace, root: int, targets: int, radius: float,
    price: int, now: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Dijkstra's search. Gives how many vertices it reached, its work, and the detours it found."""
    vertices, to, lengths = graph.vertices, graph.to, graph.lengths
    distances, limits, reached, keys, queued = space
    distances[root], reached[0], keys[0], queued[0] = 0.0, root, 0.0, root
    heap_size = reached_count = 1
    work = found = missed = 0
    allowed = FIRST_CREDIT * price
    while heap_size and found + missed < targets and work <= allowed:
        so_far, v = keys[0], queued[0]
        heap_size = pop(keys, queued, heap_size)
        if so_far > distances[v]:
            continue
        missed += so_far > limits[v]
        first, count = wide(vertices[v, FIRST_LINK]), wide(vertices[v, LINK_COUNT])
        if work + count > allowed:  # a hub, say. Paths that avoid it are detours all the same
            count = 0
        work += count + OPENING
        found_before = found
        for i in range(first, first + count):
            w, further = wide(to[i]), so_far + lengths[0, i]
            # A comparison with NaN is false: with an arc that is missing, or a vertex not reached.
            before = distances[w]
            if before <= further or not further <= radius or not serves(graph, i, now, False):
                continue
            found += (further <= limits[w]) & (not before <= limits[w])
            reached[reached_count] = w
            reached_count += np.isnan(before)  # it counts only the first time
            distances[w] = further
            heap_size = push(keys, queued, heap_size, further, w)
            prefetch_links(graph, w)
        allowed = min(allowed + (found - found_before) * price, work + MOST_CREDIT * price)
    return reached_count, work, found
