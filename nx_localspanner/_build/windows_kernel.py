"""Cutting windows out of a compiled graph, whatever the order of its ids."""

from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Flags, Floats, Longs, Numbers, Verdicts
from .._core.jit import inner, wide
from .._graph.compiled.graph import CompiledGraph, Lists
from .._graph.compiled.window import Window


class Cut(NamedTuple):
    window: Window
    rows: Longs  # of its edges
    members: Numbers  # the numbers of its vertices in the whole graph
    is_core: Flags


class State(NamedTuple):
    verdicts: Verdicts
    is_taken: Flags  # finished, or in a core that is under way
    slots: Numbers  # 0 outside the window that is being cut


class Cutter:
    def __init__(
        self, graph: CompiledGraph, weights: Floats | None, directed: bool, verdicts: Verdicts
    ) -> None:
        self._graph, self._weights, self._directed = graph, weights, directed
        self._state = State(
            verdicts, graph.scratch(graph.n, np.bool_), graph.scratch(graph.n, np.int32)
        )
        self._lists = Lists(*map(_read_only, graph.lists))
        self._scan = self.finished = 0  # all vertices below the scan are taken

    def cut(self, core: int, most: int, halo: int) -> Cut | None:
        """The next window: up to `core` ends of edges in its core, and `most` in all."""
        lists, state, n = self._lists, self._state, self._graph.n
        self._scan, passed = _first_open(lists, state, self._scan)
        self.finished += passed
        if self._scan == n:
            return None
        most = max(most, int(lists.starts[self._scan + 1] - lists.starts[self._scan]) + 1)
        found = np.empty(min(most + 1, n), np.int32)
        in_core, read, count, ends, passed = _grow(
            lists, state, self._scan, core, most, halo, found
        )
        self.finished += passed
        members = np.sort(found[:count])
        state.slots[members] = np.arange(1, count + 1, dtype=np.int32)
        is_read, is_core = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
        is_read[state.slots[found[:read]] - 1] = is_core[state.slots[found[:in_core]] - 1] = True
        tails, heads, rows = (
            np.empty(ends, np.int32),
            np.empty(ends, np.int32),
            np.empty(ends, np.int64),
        )
        m = _edges(lists, state.slots, members, is_read, tails, heads, rows)
        state.slots[members] = 0
        weights = None if self._weights is None else self._weights[rows[:m]]
        window = Window(
            self._graph.words[members], tails[:m], heads[:m], weights, self._directed,
            None if read == count else is_read,
        )  # fmt: skip
        return Cut(window, rows[:m], members, is_core)

    def finish(self, cut: Cut) -> None:
        self.finished += int(np.count_nonzero(cut.is_core))

    def release(self, cut: Cut) -> None:
        """Its core is to be tried again."""
        core = cut.members[cut.is_core]
        self._state.is_taken[core] = False
        self._scan = min(self._scan, int(core[0]))


def _read_only(array: Any) -> Any:
    """As a store's are, so that the kernels are compiled just once."""
    view = array.view()
    view.flags.writeable = False
    return view


@inner
def _is_decided(lists: Lists, state: State, v: int) -> bool:
    for i in range(lists.starts[v], lists.starts[v + 1]):
        if not state.verdicts[lists.ends[i] >> 1]:
            return False
    return True


@inner
def _first_open(lists: Lists, state: State, v: int) -> tuple[int, int]:
    """The first vertex from v on that needs a window, and how many before it were just finished."""
    passed = 0
    while v < len(state.is_taken) and (state.is_taken[v] or _is_decided(lists, state, v)):
        passed += not state.is_taken[v]
        state.is_taken[v] = True
        v += 1
    return v, passed


@inner
def _grow(
    lists: Lists, state: State, seed: int, core: int, most: int, halo: int, found: Numbers
) -> tuple[int, int, int, int, int]:
    """Fill `found` with the core, then the halo, then the rim, breadth-first.

    Gives where each of the three ends, the ends of edges that were read, and the vertices that
    were found to be finished on the way.
    """
    (starts, neighbors, _), (_, is_taken, slots) = lists, state
    done = count = used = passed = 0
    is_full = False
    while not is_full and seed < len(is_taken):
        listed, first, last = neighbors[:0], 0, 1  # stands for the seed alone
        if done < count:
            listed = neighbors[starts[found[done]] : starts[found[done] + 1]]
            last = len(listed)
            done += 1
        for i in range(first, last):
            w = wide(listed[i]) if len(listed) else seed
            if is_taken[w] or _is_decided(lists, state, w):
                continue
            size = starts[w + 1] - starts[w] + 1
            if count and used + size > core:
                is_full = True
                break
            is_taken[w], slots[w], found[count] = True, 1, w
            count, used = count + 1, used + size
        if done == count:
            seed, more = _first_open(lists, state, seed)
            passed += more
    in_core, done, level_end, depth = count, 0, count, 0
    while done < count:
        if done == level_end:
            level_end, depth = count, depth + 1
        v = found[done]
        size = (starts[v + 1] - starts[v] + 1) * (done >= in_core)
        if depth > halo or used + size > most:
            break
        done, used = done + 1, used + size
        for w in neighbors[starts[v] : starts[v + 1]]:
            if not slots[w]:
                slots[w], found[count] = 1, w
                count += 1
    return in_core, done, count, used - done, passed


@inner
def _edges(
    lists: Lists, slots: Numbers, members: Numbers, is_read: Flags,
    tails: Numbers, heads: Numbers, rows: Longs,
) -> int:  # fmt: skip
    """Every edge at a vertex that was read, once."""
    m = 0
    for a, v in enumerate(members):
        for i in range(lists.starts[v], lists.starts[v + 1] if is_read[a] else 0):
            b, enters = slots[lists.neighbors[i]] - 1, lists.ends[i] & 1
            if not (enters and is_read[b]):
                tails[m], heads[m] = (b, a) if enters else (a, b)
                rows[m] = lists.ends[i] >> 1
                m += 1
    return m
