"""The greedy rule as it is defined: pairs take their turns, and each searches for its detours.

It also keeps the accounts that say when a vertex is due for a one-to-many search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import Flags, Floats, Longs, Numbers
from ..._core.compiler.jit import inlined, inner, wide
from ..._core.compiler.prefetch_kernel import prefetch
from ..._core.verdicts import DROPPED, KEPT, UNKNOWN
from ..links_kernel import (
    ALWAYS,
    FIRST_LINK,
    IF_OPTIMISTIC,
    LINK_COUNT,
    Candidates,
    LinkedGraph,
    link,
    prefetch_links,
)
from ..search_kernel import OPENING, SearchSpace, verdict_on_arc
from .tuning import NEIGHBORS_AHEAD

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
) -> tuple[int, int, int, int]:  # fmt: skip
    """Decide these pairs and link them, until `most_work` is spent.

    It stops sooner if some vertex is due, and the searches that found detours have spent
    `round_work`. Gives how many pairs have had their turn, the last one's rough turn, how many
    vertices are due, and the work.
    """
    is_waiting, accounts, due = pending
    due_count = on_detours = spent = now = 0
    for i in range(len(in_order)):
        if spent > most_work or (due_count and on_detours >= round_work):
            return i, now, due_count, spent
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
    return len(in_order), now, due_count, spent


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
