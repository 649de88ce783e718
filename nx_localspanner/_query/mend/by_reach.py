"""Mending the marks of the greedy rule and the backbone, which have no parts to confine an edit.

A pair's answer rests on the paths between its ends that are within its limit: the stretch times
its weight. Every vertex on such a path is within half the limit of one of the ends. So each vertex
has a *reach*, which is at least

- half the limit of each of its pairs, and
- the reach of each neighbour, less the length of the edge between them.

A search from a changed vertex, which goes on through a vertex only while its distance is within
that vertex's reach, then meets every pair that the edit can touch. Direction is ignored: a pair's
heavier arc sets its limit, and its lighter arc its length. A forced pair has no limit, as its
answer rests on nothing. A reach that is too large costs only time, so a mending never lowers one.

The first of the two shows in the vertex's own list. So a reach is stored only where it is larger,
which spares a full run most of the writing.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from heapq import heappop, heappush
from itertools import compress, count
from typing import Any

from ..._core.ids import Pair, Vertex
from ..._core.work import STARTING_A_SEARCH, spend
from ..._graph.oracles.arcs import Lengths
from ..._rules.backbone.rule import BackboneRule
from ..._rules.greedy.rule import GreedyLocal, GreedyRule, Turn
from ..._rules.rule import Local
from ..._rules.search import ROUNDING, Link, Links, path_within
from .cost_limit import NeedsFullRun
from .marked import Lists, MarkedOracle, MarkRow


def reach_per_length(stretch: float | None) -> float:
    """What turns an arc's length into half its limit, with a margin for rounding."""
    return (stretch or 1.0) * ROUNDING / 2


class Mender(ABC):
    """One mending: the reaches, the search by them, and the marks as they become."""

    def __init__(self, local: Local, graph: MarkedOracle) -> None:
        self._local, self._reader, self._graph = local, local.reader, graph
        self._reach_per_length = reach_per_length(local.reader.options.stretch)
        self._reaches: dict[Vertex, float] = {}  # those that were looked at, as they are now
        self._raised: dict[Vertex, float] = {}
        self._distances: dict[Vertex, float] = {}  # from the nearest change
        self._kept_at: dict[Vertex, set[Vertex]] = {}
        self._to_write: set[Vertex] = set()

    def mend(self, changed: Collection[Vertex]) -> list[MarkRow]:
        """The rows to write, after an edit at these vertices, all of which exist."""
        self._raise_reaches(changed)
        self._decide_near(changed)
        return [self._row(v) for v in self._to_write.union(changed, self._raised)]

    @abstractmethod
    def _decide_near(self, changed: Collection[Vertex]) -> None:
        """Decide again all that an edit at these vertices can have moved."""

    @abstractmethod
    def _marked(self, v: Vertex) -> Iterable[Vertex]:
        """The neighbours to which the stored marks keep v's edges."""

    def _kept(self, v: Vertex) -> set[Vertex]:
        """The same with the forced pairs, and with the answers of this mending so far."""
        if v not in self._kept_at:
            self._kept_at[v] = {*self._reader.forced(v), *self._marked(v)}
        return self._kept_at[v]

    def _flip(self, tail: Vertex, head: Vertex) -> None:
        self._kept(tail).symmetric_difference_update([head])
        self._to_write.add(tail)

    def _row(self, v: Vertex) -> MarkRow:
        return MarkRow(v, list(self._reader.neighbors(v) - self._kept(v)), self._raised.get(v))

    def _pairs_near(self, sources: Iterable[Vertex]) -> Iterator[Pair]:
        """The pairs that a change at these vertices can touch, and that no earlier search met."""
        distances, tie = self._distances, count()
        heap = [(0.0, next(tie), v) for v in sources if distances.get(v) != 0]
        distances.update((v, 0.0) for _, _, v in heap)
        while heap:
            distance, _, v = heappop(heap)
            if distance > distances[v]:
                continue
            spend(STARTING_A_SEARCH)
            for w, lengths in self._reader.arcs(v).items():
                if distance <= self._half_limit(v, w, lengths):
                    yield v, w
                further = distance + _lighter(lengths)
                if (w not in distances or further < distances[w]) and further <= self._reach(w):
                    distances[w] = further
                    heappush(heap, (further, next(tie), w))

    def _raise_reaches(self, changed: Collection[Vertex]) -> None:
        """Make the two conditions on a reach hold again. Only edited edges can have broken them."""
        heap: list[tuple[float, int, Vertex]] = []
        tie = count()
        for v in changed:
            for w, lengths in self._reader.arcs(v).items():
                self._raise(v, _beyond(self._reach(w), _lighter(lengths)))
            heappush(heap, (-self._reach(v), next(tie), v))
        while heap:
            negated, _, v = heappop(heap)
            if -negated < self._reach(v):
                continue
            for w, lengths in self._reader.arcs(v).items():
                reach = _beyond(-negated, _lighter(lengths))
                if self._raise(w, reach):
                    heappush(heap, (-reach, next(tie), w))

    def _raise(self, v: Vertex, reach: float) -> bool:
        """Give v at least this reach. Returns whether it had less."""
        had_less = reach > self._reach(v)
        if had_less:
            self._reaches[v] = self._raised[v] = reach
        return had_less

    def _reach(self, v: Vertex) -> float:
        if v not in self._reaches:
            own = [self._half_limit(v, w, lengths) for w, lengths in self._reader.arcs(v).items()]
            self._reaches[v] = max([self._stored_reach(v), *own])
        return self._reaches[v]

    def _stored_reach(self, v: Vertex) -> float:
        reach = self._lists_with(v).reaches[v]
        if not isinstance(reach, float):
            raise NeedsFullRun(f"the vertex {v!r} holds other data in place of its reach")
        return reach

    def _half_limit(self, v: Vertex, w: Vertex, lengths: Lengths) -> float:
        """Negative for a forced pair, which no distance is within."""
        if w in self._reader.forced(v):
            return -1.0
        return self._reach_per_length * max(lengths[0] or 0.0, lengths[1] or 0.0)

    def _entries(self, v: Vertex) -> tuple[Iterable[Vertex], list[bool]]:
        """The other end of each edge at v, and whether that edge is marked as kept."""
        lists = self._lists_with(v)
        return lists.adjacencies[v].neighbors, [mark is True for mark in lists.marks[v]]

    def _lists_with(self, v: Vertex) -> Lists:
        if v not in self._graph.lists_with:
            self._reader.neighbors(v)  # which fetches it
        return self._graph.lists_with[v]


class BackboneMender(Mender):
    """An answer rests on the graph alone, so the arcs are decided in any order."""

    def _decide_near(self, changed: Collection[Vertex]) -> None:
        for v, w in self._pairs_near(changed):
            for tail, head in (v, w), (w, v):
                if not self._reader.leads_to(tail, head):
                    continue
                if self._local.keeps_arc(tail, head) != (head in self._kept(tail)):
                    self._flip(tail, head)

    def _marked(self, v: Vertex) -> Iterable[Vertex]:
        neighbors, is_marked = self._entries(v)
        if (outgoing := self._lists_with(v).adjacencies[v].outgoing) is not None:
            is_marked = list(map(all, zip(is_marked, outgoing, strict=True)))
        return compress(neighbors, is_marked)


class GreedyMender(Mender):
    """Pairs are decided in the order of their turns, and one that flips is an edit for later ones.

    Each is decided from the marks of earlier pairs, and not from their answers worked out afresh.
    So the marks agree with each other even if the mending has read an edit that nobody has reported
    yet, and the mending of that edit finds all that rests on it.
    """

    _local: GreedyLocal

    def _decide_near(self, changed: Collection[Vertex]) -> None:
        waiting: list[tuple[tuple[Any, ...], Turn]] = []
        met: set[Turn] = set()

        def queue_pairs_near(sources: Iterable[Vertex], after: tuple[Any, ...]) -> None:
            for v, w in self._pairs_near(sources):
                turn = self._local.turn(v, w)
                if turn not in met and turn.when > after:
                    met.add(turn)
                    heappush(waiting, (turn.when, turn))

        queue_pairs_near(changed, after=())
        while waiting:
            when, turn = heappop(waiting)
            is_kept = not self._has_detours(turn)
            for v, w in (turn.a, turn.b), (turn.b, turn.a):
                if is_kept != (w in self._kept(v)):
                    self._flip(v, w)
                    queue_pairs_near([v], after=when)

    def _has_detours(self, turn: Turn) -> bool:
        """Whether each of the pair's arcs has a detour over the pairs kept before its turn."""
        reader, stretch = self._reader, self._reader.options.stretch
        assert stretch is not None

        def kept_earlier(v: Vertex) -> Iterator[Link]:
            arcs, kept = reader.arcs(v), self._kept(v)
            for w, lengths in arcs.items():
                if w in kept and self._local.turn(v, w).when < turn.when:
                    yield w, lengths

        links = Links(kept_earlier, lambda v: len(reader.cache.lists.get(v, ())) or 1)
        there, back = turn.lengths
        arcs = [(turn.a, turn.b, there)]
        if reader.oracle.directed:
            arcs.append((turn.b, turn.a, back))
        return all(
            path_within(links, tail, head, stretch * length) is not None
            for tail, head, length in arcs
            if length is not None
        )

    def _marked(self, v: Vertex) -> Iterable[Vertex]:
        return compress(*self._entries(v))


#: By the name of the rule.
MENDERS: dict[str, type[Mender]] = {
    GreedyRule.name: GreedyMender,
    BackboneRule.name: BackboneMender,
}


def _lighter(lengths: Lengths) -> float:
    return min(length for length in lengths if length is not None)


def _beyond(reach: float, length: float) -> float:
    """What is left of a reach past an edge. An infinite limit allows infinite edges too."""
    return reach if reach == math.inf else reach - length
