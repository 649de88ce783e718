"""The greedy rule as it is defined: pairs take their turns, and each searches for its detours.

It also keeps the accounts that say when a vertex is due for a fan (see `fan_kernel.py`).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.arrays import DROPPED, KEPT, UNKNOWN, Flags, Floats, Longs, Numbers
from ..._core.compiler.jit import inlined, inner, wide
from ..._core.compiler.prefetch_kernel import prefetch
from ..links_kernel import (
    ALWAYS,
    FIRST_LINK,
    IF_HOPEFUL,
    LINK_COUNT,
    Contest,
    LinkedGraph,
    link,
    prefetch_links,
)
from ..search_kernel import SearchSpace, has_detour

# Columns of a vertex's account, all in units of a search's work: what searches may still spend on
# its dropped pairs before it is due, what the latest one cost, and where UNTIL_DUE starts again.
UNTIL_DUE, PRICE, PATIENCE = range(3)
NEIGHBORS_AHEAD = 10  # the most that are fetched for one end of the next pair


class Agenda(NamedTuple):
    """What is still to do."""

    is_waiting: Flags  # by arc: its pair's turn is to come, and no detour is known
    accounts: NDArray[np.float32]  # [vertex, column]
    due: Numbers  # the vertices that are due for a fan


@inner
def keep_the_obvious(contest: Contest, lightest: Floats, least_at: Floats) -> None:
    """A detour has a pair at each end. Keep the pairs for which the lightest two are too long.

    `least_at` comes with infinity for each vertex, or with zero if its pairs are not all here.
    """
    low, high = contest.low, contest.high
    for p in range(len(low)):
        least_at[low[p]] = min(least_at[low[p]], lightest[p])
        least_at[high[p]] = min(least_at[high[p]], lightest[p])
    for p in range(len(low)):
        if least_at[low[p]] + least_at[high[p]] > contest.stretch * lightest[p]:
            contest.verdicts[p] = KEPT


@inner
def link_ahead(graph: LinkedGraph, contest: Contest, is_taken: Flags, needs_turn: Flags) -> None:
    """Link each kept pair, unless the remainder of its rough turn is taken: then mark it."""
    for p in range(len(contest.low)):
        if contest.verdicts[p] != KEPT:
            continue
        if is_taken[graph.since[p] % len(is_taken)]:
            needs_turn[p] = True
        else:
            link(graph, contest, wide(contest.low[p]), wide(contest.high[p]), p)


@inner
def decide_in_turn(
    graph: LinkedGraph, space: SearchSpace, contest: Contest, agenda: Agenda,
    in_order: Longs, outside: int, enough: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Decide these pairs and link them, until some fan is due and searches have spent `enough`.

    Gives how many pairs have had their turn, the last one's rough turn, and how many vertices are
    due. In a window, the vertex `outside` stands for all that were not read; otherwise it is -1.
    """
    is_waiting, accounts, due = agenda
    due_count = spent = now = 0
    for i in range(len(in_order)):
        if due_count and spent >= enough:
            return i, now, due_count
        _look_ahead(graph, space, contest, agenda, in_order[i:])
        p = in_order[i]
        a, b = wide(contest.low[p]), wide(contest.high[p])
        verdict = contest.verdicts[p]
        now = graph.since[p] if len(graph.since) else 0
        if verdict == UNKNOWN and a != outside and b != outside:
            verdict = DROPPED
            for arc in range(2 * p, 2 * p + 1 + contest.directed):
                if verdict == KEPT or not is_waiting[arc]:
                    continue
                tail, head = (b, a) if arc & 1 else (a, b)
                limit = contest.stretch * contest.lengths[arc]
                of_arc, work = _try_arc(graph, space, tail, head, limit, now, outside >= 0)
                if of_arc != DROPPED:
                    verdict = of_arc
                    continue
                spent += work
                # In an undirected graph a fan from either end would have saved this search.
                is_head_nearer = accounts[head, UNTIL_DUE] < accounts[tail, UNTIL_DUE]
                payer = head if is_head_nearer and not contest.directed else tail
                if _charge(accounts, payer, work):
                    due[due_count] = payer
                    due_count += 1
            contest.verdicts[p] = verdict
        is_waiting[2 * p] = is_waiting[2 * p + 1] = False
        if verdict != DROPPED:
            link(graph, contest, a, b, p)
            if len(graph.since):
                graph.since[p] = ALWAYS if verdict == KEPT else IF_HOPEFUL
    return len(in_order), now, due_count


@inlined
def _charge(accounts: NDArray[np.float32], v: int, work: int) -> bool:
    """Gives whether that has made v due."""
    if accounts[v, UNTIL_DUE] <= 0:
        return False
    accounts[v, UNTIL_DUE] -= work
    accounts[v, PRICE] = work
    return bool(accounts[v, UNTIL_DUE] <= 0)


@inlined
def _look_ahead(
    graph: LinkedGraph, space: SearchSpace, contest: Contest, agenda: Agenda, coming: Longs
) -> None:
    """Turns jump about the graph. So fetch what the next ones need.

    Each step uses what the one before has fetched: eight turns ahead the pair, four ahead its ends,
    two ahead their links, and one ahead their neighbours.
    """
    if len(coming) <= 8:
        return
    p = coming[8]
    prefetch(contest.low, p)
    prefetch(contest.high, p)
    prefetch(contest.verdicts, p)
    prefetch(contest.lengths, 2 * p)
    prefetch(agenda.is_waiting, 2 * p)
    for ends in contest.low, contest.high:
        v = wide(ends[coming[4]])
        prefetch(graph.vertices, v)
        prefetch(space.distances, v)
        prefetch(agenda.accounts, v)
        prefetch_links(graph, wide(ends[coming[2]]))
        v = wide(ends[coming[1]])
        first = wide(graph.vertices[v, FIRST_LINK])
        for j in range(first, first + min(wide(graph.vertices[v, LINK_COUNT]), NEIGHBORS_AHEAD)):
            prefetch(graph.vertices, wide(graph.to[j]))
            prefetch(space.distances, wide(graph.to[j]))


@inlined
def _try_arc(
    graph: LinkedGraph, space: SearchSpace, tail: int, head: int, limit: float,
    now: int, is_window: bool,
) -> tuple[int, int]:  # fmt: skip
    """The verdict if this were its pair's only arc, and the work of the search that drops it."""
    for hopeful in False, True:
        is_found, work = has_detour(graph, space, tail, head, limit, now, hopeful)
        if is_found:
            return UNKNOWN if hopeful else DROPPED, work
        if not is_window:
            break
    return KEPT, 0
