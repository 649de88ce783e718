"""Mending: finding the marks that an edit has made wrong, from the edit's surroundings alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from copy import copy
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

from .._core.counts import STARTING_A_SEARCH, OutOfWork, Work, counting, spend
from .._core.errors import OptionError
from .._core.ids import Vertex, twin_of, unknown_vertex
from .._core.resources import collector_paused
from .._graph.oracles.protocol import NO_LIMIT, Adjacency, ListRequest, Lists, Oracle
from .._graph.oracles.reader import Lengths, lighter
from .._rules.backbone.rule import BackboneRule
from .._rules.engine import Agenda, Engine
from .._rules.greedy.rule import GreedyLocal, GreedyRule, Turn
from .._rules.greedy.tuning import BEFORE_ALL
from .._rules.partition.local import cells_near
from .._rules.partition.rule import PartitionedRule, parts_in
from .._rules.rule import Local, Rule
from .._search.plain import ROUNDING, Link, Links, path_within

# Work is counted, and not timed, so that a busy server never makes a mending give up. The unit is
# that of plain Python, about a microsecond, and the costs were measured on roads.
FULL_RUN = 3.5  # for each vertex and each edge, where few marks need writing
REQUEST, ENTRY = 1_500, 3
#: What a mending may always spend: a full run takes as long to load its kernels.
LEAST = 500_000
AHEAD = 500  # lists in a request, at the least: a search that has to wait begins again


class Costs(NamedTuple):
    """What one method of mending takes for each changed vertex."""

    ball: int  # the vertices that its first request brings
    work: int  # as a rule


BY_PARTS, BY_REACH = Costs(ball=500, work=15_000), Costs(ball=60, work=4_000)


class NeedsFullRun(Exception):
    """The mending gives up. Its argument says why."""

    def __init__(self, reason: str = "mending would take longer") -> None:
        super().__init__(reason)


class MarkRow(NamedTuple):
    """What to write at one vertex. The edges to all its other neighbours are kept."""

    vertex: Vertex
    dropped: list[Vertex]
    reach: float | None = None  # None: it stays as it is. 0.0: none is to be stored.


#: Answers a request with lists that have their marks and reaches.
ReadLists: TypeAlias = Callable[[ListRequest], list[Lists]]


def with_marks(oracle: Oracle, read: ReadLists) -> Oracle:
    """The same oracle, which reads in that way and counts each request as work."""

    def read_lists(request: ListRequest) -> list[Lists]:
        reply = read(request)
        spend(REQUEST + ENTRY * sum(len(lists.entries.neighbors) for lists in reply))
        return reply

    marked = copy(oracle)
    marked._read_lists = read_lists  # type: ignore[method-assign]
    return marked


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


SEARCHING, DECIDING = range(2)  # the order of a mending's steps
Touch: TypeAlias = Callable[[Vertex, Vertex], None]


class Mender(ABC):
    """One mending: the reaches, the searches by them, and the marks as they become.

    All edits are worked on together. A step that has to wait may come out of order, so a search
    goes on again from a vertex that it later finds a shorter way to.
    """

    def __init__(self, local: Local) -> None:
        self._local, self._reader, self._agenda = local, local.reader, Agenda(local.reader)
        self._reach_per_length = reach_per_length(local.reader.options.stretch)
        self._reaches: dict[Vertex, float] = {}  # those that were looked at, as they are now
        self._raised: dict[Vertex, float] = {}
        self._kept_at: dict[Vertex, set[Vertex]] = {}
        self._to_write: set[Vertex] = set()

    def mend(self, changed: Collection[Vertex]) -> list[MarkRow]:
        """The rows to write, after an edit at these vertices, all of which exist."""
        for v in changed:  # only edited edges can have broken the conditions on a reach
            self._agenda.add(-math.inf, self._take_reach, v)
        self._agenda.work_off()
        self._search_from(changed, self._touch)
        self._agenda.work_off()
        return [self._row(v) for v in self._to_write.union(changed, self._raised)]

    @abstractmethod
    def _touch(self, v: Vertex, w: Vertex) -> None:
        """Have a pair decided again, since an edit can have moved it."""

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

    def _search_from(self, sources: Iterable[Vertex], touch: Touch) -> None:
        """Have `touch` called with each pair that a change at these vertices can move."""
        distances = dict.fromkeys(sources, 0.0)
        for v in distances:
            self._agenda.add((SEARCHING, 0.0), self._visit, v, 0.0, distances, touch)

    def _visit(
        self, v: Vertex, distance: float, distances: dict[Vertex, float], touch: Touch
    ) -> None:
        if distance > distances[v] or self._is_beyond_reach(v, distance):
            return
        spend(STARTING_A_SEARCH)
        for w, lengths in self._reader.arcs(v).items():
            if distance <= self._half_limit(v, w, lengths):
                touch(v, w)
            further = distance + lighter(lengths)
            if w not in distances or further < distances[w]:
                distances[w] = further
                self._agenda.add((SEARCHING, further), self._visit, w, further, distances, touch)

    def _is_beyond_reach(self, v: Vertex, distance: float) -> bool:
        """Half of the vertices that a search meets are, and the reply shows that at a glance."""
        lists: Any = self._reader.cache.fetched.get(v)
        if lists and v not in self._reaches and isinstance(stored := lists.reaches[v], float):
            with suppress(TypeError, ValueError):  # there are no weights, or they are no numbers
                heaviest = max(lists.entries.weights[lists.spans[v]])
                if distance > stored and distance > self._reach_per_length * heaviest:
                    return True
        return distance > self._reach(v)

    def _take_reach(self, v: Vertex) -> None:
        """Give a changed vertex the reach that its neighbours call for, and pass that on."""
        self._reader.read_all(arcs := self._reader.arcs(v))
        for w, lengths in arcs.items():
            self._raise(v, _beyond(self._reach(w), lighter(lengths)))
        self._pass_reach_on(v, self._reach(v))

    def _pass_reach_on(self, v: Vertex, reach: float) -> None:
        if reach == self._reach(v):  # or else it has been raised again since
            self._reader.read_all(arcs := self._reader.arcs(v))
            for w, lengths in arcs.items():
                self._raise(w, _beyond(reach, lighter(lengths)))

    def _raise(self, v: Vertex, reach: float) -> None:
        """Give v at least this reach."""
        if reach > self._reach(v):
            self._reaches[v] = self._raised[v] = reach
            self._agenda.add(-reach, self._pass_reach_on, v, reach)

    def _reach(self, v: Vertex) -> float:
        if v not in self._reaches:
            own = [self._half_limit(v, w, lengths) for w, lengths in self._reader.arcs(v).items()]
            reach = (self._reader.cache.fetched[v].reaches or {})[v]
            if not isinstance(reach, float):
                raise NeedsFullRun(f"the vertex {v!r} holds other data in place of its reach")
            self._reaches[v] = max([reach, *own])
        return self._reaches[v]

    def _half_limit(self, v: Vertex, w: Vertex, lengths: Lengths) -> float:
        """Negative for a forced pair, which no distance is within."""
        if w in self._reader.forced(v):
            return -1.0
        return self._reach_per_length * max(lengths[0] or 0.0, lengths[1] or 0.0)

    def _entries(self, v: Vertex) -> tuple[Adjacency, list[bool]]:
        """The edges at v, and whether each is marked as kept."""
        self._reader.neighbors(v)  # which fetches them
        lists = self._reader.cache.fetched[v]
        return lists.adjacency(v), [mark is True for mark in (lists.marks or ())[lists.spans[v]]]


class BackboneMender(Mender):
    """An answer rests on the graph alone, so the arcs are decided in any order."""

    def _touch(self, v: Vertex, w: Vertex) -> None:
        for arc in (v, w), (w, v):
            self._agenda.add((DECIDING,), self._decide, *arc)

    def _decide(self, tail: Vertex, head: Vertex) -> None:
        is_arc = self._reader.leads_to(tail, head)
        if is_arc and self._local.keeps_arc(tail, head) != (head in self._kept(tail)):
            self._flip(tail, head)

    def _marked(self, v: Vertex) -> Iterable[Vertex]:
        (neighbors, _, outgoing), is_marked = self._entries(v)
        if outgoing is not None:
            is_marked = list(map(all, zip(is_marked, outgoing, strict=True)))
        return compress(neighbors, is_marked)


class GreedyMender(Mender):
    """Pairs are decided in the order of their turns, and one that flips is an edit for later ones.

    Each is decided from the marks of earlier pairs, and not from their answers worked out afresh.
    So the marks agree with each other even if the mending has read an edit that nobody has reported
    yet, and the mending of that edit finds all that rests on it. For the same reason a pair may be
    decided before an earlier one that waits for a list: if that flips, the pair is decided again.
    """

    _local: GreedyLocal

    def __init__(self, local: Local) -> None:
        super().__init__(local)
        self._undecided: set[Turn] = set()
        self._links: dict[Vertex, list[tuple[float, Link]]] = {}

    def _touch(self, v: Vertex, w: Vertex) -> None:
        if (turn := self._local.turn(v, w)) not in self._undecided:
            self._undecided.add(turn)
            self._agenda.add((DECIDING, turn.when), self._decide, turn)

    def _decide(self, turn: Turn) -> None:
        arcs = (turn.a, turn.b), (turn.b, turn.a)
        marks = [w in self._kept(v) for v, w in arcs]
        is_kept = not self._has_detours(turn)
        self._undecided.remove(turn)

        def touch_later(v: Vertex, w: Vertex) -> None:
            """A pair more can only give a kept pair a detour, and one less only take one away."""
            if (w in self._kept(v)) == is_kept and self._local.turn(v, w).when > turn.when:
                self._touch(v, w)

        for (v, w), mark in zip(arcs, marks, strict=True):
            if mark != is_kept:
                self._flip(v, w)
        if marks != [is_kept, is_kept]:
            self._search_from([turn.a], touch_later)

    def _flip(self, tail: Vertex, head: Vertex) -> None:
        super()._flip(tail, head)
        self._links.pop(tail, None)

    def _kept_links(self, v: Vertex) -> list[tuple[float, Link]]:
        """Each with the weight by which it takes its turn."""
        if (links := self._links.get(v)) is None:
            kept, forced = self._kept(v), self._reader.forced(v)
            links = self._links[v] = [
                (BEFORE_ALL if w in forced else lighter(lengths), (w, lengths))
                for w, lengths in self._reader.arcs(v).items()
                if w in kept
            ]
        return links

    def _has_detours(self, turn: Turn) -> bool:
        """Whether each of the pair's arcs has a detour over the pairs kept before its turn."""
        reader, stretch, own = self._reader, self._reader.options.detour_factor, turn.when[0]

        def kept_earlier(v: Vertex) -> list[Link]:
            return [
                link
                for weight, link in self._kept_links(v)
                if weight < own or (weight == own and self._local.turn(v, link[0]).when < turn.when)
            ]

        links = Links(kept_earlier, lambda v: len(self._links.get(v, ())) or 1)
        return all(
            path_within(links, tail, head, stretch * length) is not None
            for tail, head, length in turn.arcs(reader.oracle.directed)
        )

    def _marked(self, v: Vertex) -> Iterable[Vertex]:
        adjacency, is_marked = self._entries(v)
        return compress(adjacency.neighbors, is_marked)


#: By the name of the rule.
MENDERS: dict[str, type[Mender]] = {
    GreedyRule.name: GreedyMender,
    BackboneRule.name: BackboneMender,
}


def _beyond(reach: float, length: float) -> float:
    """What is left of a reach past an edge. An infinite limit allows infinite edges too."""
    return reach if reach == math.inf else reach - length


def needs_reach(rule: Rule) -> bool:
    """Whether mending the rule's marks takes a reach at each vertex."""
    return rule.name in MENDERS


@collector_paused()
def mend(
    oracle: Oracle,
    rule: Rule,
    read: ReadLists,
    size: int,
    changed: Collection[Vertex],
    unchecked: Collection[Vertex],
) -> list[MarkRow]:
    """The rows that make the marks right again. Raises `NeedsFullRun` where that is the way.

    `size` counts the vertices and the edges. `changed` holds both ends of each edge that was added,
    deleted or given other values. Those of them in `unchecked` are refused if they look like
    mistakes. With parts, a row holds for the edges that enter its vertex too.
    """
    if not needs_reach(rule) and not isinstance(rule, PartitionedRule):
        raise NeedsFullRun(f"the {rule.name} rule cannot confine an edit")
    costs = BY_REACH if needs_reach(rule) else BY_PARTS
    work = Work(most=max(FULL_RUN * size, LEAST))
    balls = min(len(changed), size / costs.ball)  # in a small graph they overlap
    if balls * costs.work > work.most:
        raise NeedsFullRun()
    engine = Engine(with_marks(oracle, read), rule, NO_LIMIT, NO_LIMIT)
    try:
        with counting(work):
            present = engine.run(_present, list(changed), costs.ball)
            for v in set(unchecked).difference(present):
                spend(REQUEST)
                _check_deleted(v, oracle)
            if needs_reach(rule):
                return engine.run(
                    lambda local: MENDERS[rule.name](local).mend(present), ahead=AHEAD
                )
            cells = engine.run_all(lambda local, v: cells_near(parts_in(local).cells, [v]), present)
            return list(engine.run_all(_row, set().union(*cells)))
    except OutOfWork:
        raise NeedsFullRun() from None


def _present(local: Local, changed: list[Vertex], ball: int) -> list[Vertex]:
    """Those of the vertices that exist. One request brings them with their surroundings."""
    if changed:
        local.reader.fetch(changed, changed, ball)
    return [v for v in changed if v in local.reader.cache.fetched]


def _check_deleted(v: Vertex, oracle: Oracle) -> None:
    """Raise if something that the graph lacks is more likely a mistake than a deleted vertex."""
    if twin_of(v, oracle) is not None:
        raise unknown_vertex(v, oracle)
    if isinstance(v, tuple) and any(end in oracle for end in v[:2]):
        raise OptionError(f"changed takes vertices, and {v!r} is an edge: list both ends")


def _row(local: Local, v: Vertex) -> MarkRow:
    return MarkRow(v, [w for w in local.reader.neighbors(v) if not local.keeps(v, w)])
