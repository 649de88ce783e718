"""A pair's verdict from those of earlier pairs, for the greedy rule and the stretch rule.

This is `GreedyLocal` compiled. Each pair holds how far its own work has come, so a chain of any
depth needs no stack, and a question that was set aside goes on where it stopped.
"""

import numpy as np

from .._core.compiler.jit import inlined, subroutine, wide
from .._core.verdicts import DROPPED, KEPT, UNKNOWN
from .._graph.query_cache.cache_kernel import note_kept, sort_arcs
from .._graph.query_cache.records import NONE, PAUSED, QueryCache
from .._graph.query_cache.source_kernel import set_aside
from .search_query_kernel import KEPT_AT_HUBS, NO_PATH, copy_undecided, path_within


@subroutine
def take_turn(cache: QueryCache, asked: int) -> int:
    """The verdict on a pair."""
    p = asked
    while cache.pairs[asked].verdicts[0] == UNKNOWN:
        if cache.pairs[p].verdicts[0] != UNKNOWN:
            p = wide(cache.pairs[p].asked_by)
            continue
        earlier = _advance(cache, p)
        if earlier != NONE:
            cache.pairs[earlier].asked_by = p
            p = earlier
    return wide(cache.pairs[asked].verdicts[0])


@inlined
def _advance(cache: QueryCache, p: int) -> int:
    """Take one step towards a pair's verdict. Gives an earlier pair that it has to wait for."""
    state, pair = cache.states[0], cache.pairs[p]
    if pair.path == NONE:
        _seek_detour(cache, p)
        if state.work > state.allowance:
            set_aside(cache, wide(PAUSED))
    elif pair.path == pair.path_end:  # all of the path is kept, so this arc has its detour
        pair.path = NONE
        pair.side += 1
    else:  # the latest pair is the likeliest to have been dropped
        latest = wide(cache.pool[pair.path_end - 1]) >> 1
        if cache.pairs[latest].verdicts[0] == UNKNOWN:
            return latest
        if cache.pairs[latest].verdicts[0] == KEPT:
            pair.path_end -= 1
        else:
            pair.path = NONE
    return NONE


@inlined
def _seek_detour(cache: QueryCache, p: int) -> None:
    """Find a path for the pair's next arc that may yet be a detour, or else decide the pair."""
    state, pair = cache.states[0], cache.pairs[p]
    if pair.side == (2 if state.directed else 1):
        pair.verdicts[0] = pair.verdicts[1] = DROPPED
    elif np.isnan(pair.lengths[pair.side]):
        pair.side += 1
    else:
        arc, start = 2 * p + wide(pair.side), state.pool
        limit = state.stretch * pair.lengths[pair.side]
        meeting = path_within(cache, arc, limit, wide(KEPT_AT_HUBS))
        if meeting == NO_PATH:
            note_kept(cache, p)
        else:
            copy_undecided(cache, meeting)
            sort_arcs(cache, cache.pool, start, state.pool, np.bool_(False))
            pair.path, pair.path_end = start, state.pool
