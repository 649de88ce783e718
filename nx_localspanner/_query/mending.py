"""Mending: finding the marks that an edit has made wrong, from the edit's surroundings alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import compress, count
from typing import Any, NamedTuple, TypeAlias

from .._core.counts import STARTING_A_SEARCH, OutOfWork, Work, counting, spend
from .._core.errors import OptionError
from .._core.ids import Pair, Vertex, twin_of, unknown_vertex
from .._core.selection import Selection
from .._graph.oracles.protocol import Adjacency, Around, Oracle
from .._graph.oracles.reader import NO_LIMIT, Lengths
from .._rules.backbone.rule import BackboneRule
from .._rules.engine import Engine
from .._rules.greedy.rule import GreedyLocal, GreedyRule, Turn
from .._rules.partition.local import cells_near
from .._rules.partition.rule import PartitionedRule, parts_in
from .._rules.rule import Local, Rule
from .._search.plain import ROUNDING, Link, Links, path_within

# Work is counted, and not timed, so that one edit takes the same course on a busy server
# as on an idle one. The costs are in seconds as measured on roads, and only their ratios matter.
FULL_RUN = 3.5e-6  # for each vertex and each edge, where few marks need writing
REQUEST = 1.5e-3
#: The share of a full run's cost that a mending may waste before it turns into one.
SHARE = 0.25
#: What a mending may always spend: a full run takes as long to load its kernels.
LEAST = 0.5
#: On a dense graph the searches cost far more than the lists. So a mending also ends once they have
#: done this much work, or as much as a full run if that is more.
LEAST_WORK = 10**7


class Costs(NamedTuple):
    """What one method of mending takes."""

    ball: int  # the vertices to fetch around one that is missing
    lists_per_vertex: int  # that it usually fetches for each changed vertex
    entry: float  # fetching one entry of a list, and the work on it


BY_PARTS = Costs(ball=500, lists_per_vertex=600, entry=12e-6)
BY_REACH = Costs(ball=130, lists_per_vertex=100, entry=13e-6)
ENTRIES_PER_LIST = 4  # on roads, with one for the list itself


class NeedsFullRun(Exception):
    """The mending gives up. Its argument says why."""

    def __init__(self, reason: str = "mending would take longer") -> None:
        super().__init__(reason)


class CostLimit:
    """Adds up a mending's costs, and raises `NeedsFullRun` when they pass its share."""

    def __init__(self, vertices: int, edges: int) -> None:
        self._vertices, full_run = vertices, FULL_RUN * (vertices + edges)
        self._left, self.most_work = max(SHARE * full_run, LEAST), max(1e6 * full_run, LEAST_WORK)

    def foresee(self, lists: int, costs: Costs) -> None:
        """Give up at once, if so many lists are more than is allowed."""
        if min(lists, self._vertices) * ENTRIES_PER_LIST * costs.entry > self._left:
            raise NeedsFullRun()

    def spend(self, seconds: float) -> None:
        self._left -= seconds
        if self._left < 0:
            raise NeedsFullRun()


class Lists(NamedTuple):
    """A database's answer to one request for lists. What was not asked for is empty."""

    adjacencies: dict[Vertex, Adjacency]
    selected: dict[Vertex, Collection[Vertex]]  # the neighbours across an edge that `keep` selects
    marks: dict[Vertex, Sequence[object]]  # one for each entry of the adjacency
    reaches: dict[Vertex, object]  # 0.0 where none is stored


class MarkRow(NamedTuple):
    """What to write at one vertex. The edges to all its other neighbours are kept."""

    vertex: Vertex
    dropped: list[Vertex]
    reach: float | None = None  # None: it stays as it is. 0.0: none is to be stored.


#: Reads the lists of some vertices, and those around some others.
ReadLists: TypeAlias = Callable[[Sequence[Vertex], Around], Lists]


class MarkedOracle(Oracle):
    """The graph for one mending. It keeps the marks and reaches, and charges for each request."""

    def __init__(
        self, oracle: Oracle, read: ReadLists, cost_limit: CostLimit, costs: Costs
    ) -> None:
        self.directed = oracle.directed
        self._oracle, self._read, self._cost_limit, self._costs = oracle, read, cost_limit, costs
        #: The first reading of each vertex, which is the one that the engine uses too.
        self.lists_with: dict[Vertex, Lists] = {}

    def neighbor(self, v: Vertex, i: int) -> Vertex | None:
        self._cost_limit.spend(REQUEST)
        return self._oracle.neighbor(v, i)

    def read_many(
        self,
        vertices: Sequence[Vertex],
        weight: Hashable | None,
        *,
        around: Sequence[Vertex],
        limit: int,
    ) -> Mapping[Vertex, Adjacency]:
        return self._fetch(vertices, around).adjacencies

    def _read_selecting(
        self,
        vertices: Sequence[Vertex],
        weight: Hashable | None,
        selection: Selection,
        *,
        around: Sequence[Vertex],
        limit: int,
    ) -> tuple[Mapping[Vertex, Adjacency], Mapping[Vertex, Collection[Vertex]]]:
        lists = self._fetch(vertices, around)
        return lists.adjacencies, lists.selected

    def _fetch(self, vertices: Sequence[Vertex], around: Sequence[Vertex]) -> Lists:
        lists = self._read(vertices, Around(around, self._costs.ball))
        entries = 0
        for v, adjacency in lists.adjacencies.items():
            self.lists_with.setdefault(v, lists)
            entries += 1 + len(adjacency.neighbors)
        self._cost_limit.spend(REQUEST + entries * self._costs.entry)
        return lists


# Mending the marks of the greedy rule and the backbone, which have no parts to confine an edit.
#
# A pair's answer rests on the paths between its ends that are within its limit: the stretch times
# its weight. Every vertex on such a path is within half the limit of one of the ends. So each
# vertex has a *reach*, which is at least
#
# - half the limit of each of its pairs, and
# - the reach of each neighbour, less the length of the edge between them.
#
# A search from a changed vertex, which goes on through a vertex only while its distance is within
# that vertex's reach, then meets every pair that the edit can touch. Direction is ignored: a pair's
# heavier arc sets its limit, and its lighter arc its length. A forced pair has no limit, as its
# answer rests on nothing. A reach that is too large costs only time, so a mending never lowers one.
#
# The first of the two shows in the vertex's own list. So a reach is stored only where it is larger,
# which spares a full run most of the writing.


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


def needs_reach(rule: Rule) -> bool:
    """Whether mending the rule's marks takes a reach at each vertex."""
    return rule.name in MENDERS


def mend(
    oracle: Oracle,
    rule: Rule,
    read: ReadLists,
    cost_limit: CostLimit,
    changed: Collection[Vertex],
    unchecked: Collection[Vertex],
) -> list[MarkRow]:
    """The rows that make the marks right again. Raises `NeedsFullRun` where that is the way.

    `changed` holds both ends of each edge that was added, deleted or given other values. Those of
    them in `unchecked` are refused if they look like mistakes. With parts, a row holds for the
    edges that enter its vertex too.
    """
    if not needs_reach(rule) and not isinstance(rule, PartitionedRule):
        raise NeedsFullRun(f"the {rule.name} rule cannot confine an edit")
    costs = BY_REACH if needs_reach(rule) else BY_PARTS
    cost_limit.foresee(len(changed) * costs.lists_per_vertex, costs)
    marked = MarkedOracle(oracle, read, cost_limit, costs)
    engine = Engine(marked, rule, NO_LIMIT, NO_LIMIT)
    try:
        with counting(Work(most=cost_limit.most_work)):
            present = engine.run(_present, list(changed))
            for v in set(unchecked).difference(present):
                _check_deleted(v, marked)
            if needs_reach(rule):
                return engine.run(lambda local: MENDERS[rule.name](local, marked).mend(present))
            affected = engine.run(lambda local: list(cells_near(parts_in(local).cells, present)))
            return list(engine.run_all(_row, affected))
    except OutOfWork:
        raise NeedsFullRun() from None


def _present(local: Local, changed: list[Vertex]) -> list[Vertex]:
    """Those of the vertices that exist. One request brings them with their surroundings."""
    if changed:
        local.reader.fetch(changed, changed)
    return [v for v in changed if v in local.reader.cache.fetched]


def _check_deleted(v: Vertex, oracle: Oracle) -> None:
    """Raise if something that the graph lacks is more likely a mistake than a deleted vertex."""
    if twin_of(v, oracle) is not None:
        raise unknown_vertex(v, oracle)
    if isinstance(v, tuple) and any(end in oracle for end in v[:2]):
        raise OptionError(f"changed takes vertices, and {v!r} is an edge: list both ends")


def _row(local: Local, v: Vertex) -> MarkRow:
    return MarkRow(v, [w for w in local.reader.neighbors(v) if not local.keeps(v, w)])
