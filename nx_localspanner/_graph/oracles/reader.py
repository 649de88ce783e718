"""One query's access to the oracle: cached, counted, budgeted and cross-checked."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import filterfalse, islice
from threading import Lock
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

from ..._core.attributes import as_weight
from ..._core.counts import READING_A_PROBE, Meter, spend
from ..._core.errors import BudgetError, Hint
from ..._core.ids import Ids, Vertex, shared_key
from ..._core.options import Options
from ..source import contradiction
from .protocol import (
    Adjacency,
    Attributes,
    ListRequest,
    Lists,
    Oracle,
    reads_in_bulk,
)

#: The lengths of a pair's arc from its first end and of the arc back; None where there is none.
Lengths: TypeAlias = tuple[float | None, float | None]


class Candidate(NamedTuple):
    """A pair, smaller end first."""

    a: Vertex
    b: Vertex
    lengths: Lengths

    def as_tree_edge(self) -> "Candidate":
        """The same pair at no length, which gives it its turn before all others.

        A link at a zone stays endless.
        """
        return (
            self if math.inf in self.lengths else self._replace(lengths=of_length(0, self.lengths))
        )


def lighter(lengths: Lengths) -> float:
    """The length of a pair's lighter arc."""
    there, back = lengths
    return cast(float, back if there is None or (back is not None and back < there) else there)


def of_length(length: float, lengths: Lengths) -> Lengths:
    """The same arcs at another length."""
    there, back = (None if own is None else length for own in lengths)
    return there, back


def lightest_arcs(v: Vertex, adjacency: Adjacency, weight: object) -> dict[Vertex, Lengths]:
    """Merge the parallel edges at v, and drop its loops."""
    neighbors, weights, outgoing = adjacency
    arcs: dict[Vertex, Lengths] = {}
    itself = {v}  # a set, because == on a NumPy scalar and a tuple compares elementwise
    for i, w in enumerate(neighbors):
        if w in itself:
            continue
        leaves = outgoing is None or outgoing[i]
        length = 1.0
        if weight is not None:
            value = None if weights is None else weights[i]
            length = as_weight(value, weight, *((v, w) if leaves else (w, v)))
        there, back = arcs.get(w, (None, None))
        if leaves and (there is None or length < there):
            there = length
        if (outgoing is None or not leaves) and (back is None or length < back):
            back = length
        arcs[w] = there, back
    return arcs


Facts = TypeVar("Facts")


class Cache:
    """Facts about the graph and the spanner, each stored only when it is final.

    Threads that compute the same fact store the same value, so only the reader needs the lock, for
    its cross-checks. A full cache is replaced, never emptied: a running query keeps the one that
    it began with, and so loses nothing that it relies on.
    """

    def __init__(self) -> None:
        self.lock = Lock()
        self.size = 0  # lists held, a long one counting for several
        self.fetched: dict[Vertex, Lists] = {}  # the reply of a bulk request that holds it
        self.lists: dict[Vertex, set[Vertex]] = {}
        self.arcs: dict[Vertex, dict[Vertex, Lengths]] = {}
        self.forced: dict[Vertex, Collection[Vertex]] = {}
        self.attributes: dict[Vertex, Attributes] = {}
        self.listed_by: dict[Vertex, int] = {}  # of an unread vertex: how many read lists hold it
        self.owner_of_key: dict[object, Vertex] = {}
        self._facts: dict[object, Any] = {}

    def without(self, changed: Collection[Vertex]) -> "Cache":
        """A cache with the lists of all other vertices, and with nothing worked out from them."""
        cache = Cache()
        with self.lock:
            cache.size = self.size
            cache.owner_of_key = {k: v for k, v in self.owner_of_key.items() if v not in changed}
            for name in "fetched", "lists", "arcs", "forced", "attributes":
                kept = dict(getattr(self, name))
                for v in changed:
                    kept.pop(v, None)
                setattr(cache, name, kept)
            cache.listed_by, was_read = dict(self.listed_by), self.lists.keys() & changed
            for v in was_read:
                neighbors = self.lists[v]
                cache.listed_by[v] = sum(w in cache.lists for w in neighbors)
                for w in neighbors:
                    if w not in self.lists:
                        cache.listed_by[w] -= 1
        return cache

    def add(self, lists: Lists) -> None:
        """Keep the reply to a request. A list that was fetched before stays as it was."""
        with self.lock:
            new = filterfalse(self.fetched.__contains__, lists.spans)
            self.fetched.update(dict.fromkeys(new, lists))
            self.size += size_of(lists)

    def facts(self, kind: Callable[[], Facts]) -> Facts:
        """The one object of this class, in which a partition or a rule keeps what it has found."""
        if kind not in self._facts:
            self._facts.setdefault(kind, kind())
        found: Facts = self._facts[kind]
        return found


DEFAULT_BUDGET = 10_000_000
ENTRIES_PER_LIST = 8  # the cache counts a list once more for each so many entries
MANY_WAITING = 30
HELD = 8  # the latest lists that a view names as not needed, for each that it asks for


def size_of(lists: Lists) -> int:
    """What they count for in a cache."""
    return max(len(lists.spans), 1 + len(lists.entries.neighbors) // ENTRIES_PER_LIST)


class Postponed(Exception):
    """The query needs lists that its caller will fetch, together with those of other queries."""

    def __init__(self, missing: Sequence[Vertex]) -> None:
        self.missing = missing


class Setting(NamedTuple):
    """What all the queries on one spanner share."""

    oracle: Oracle
    options: Options
    ids: Ids
    budget: int
    ball: int  # the rule's
    cheaper: str  # the advice for a query that passes its budget


class OracleReader:
    def __init__(self, setting: Setting, cache: Cache, meter: Meter) -> None:
        self.oracle, self.options, self.ids, self._budget, self._ball, self._cheaper = setting
        self.cache, self.meter = cache, meter
        # Set by a caller that batches requests, to the vertices that it has found not to exist.
        self.postponing_all_but: set[Vertex] | None = None
        self._probes_left = self._budget
        self._in_bulk = reads_in_bulk(self.oracle)

    def exists(self, v: Vertex) -> bool:
        """Whether v is a vertex. If it is, its list has been read."""
        if v in self.cache.lists:
            return True
        self._fetch([v])
        return self._read(v)

    def neighbors(self, v: Vertex) -> set[Vertex]:
        if v not in self.cache.lists:
            self.read_all((v,))
        return self.cache.lists[v]

    def read_all(self, vertices: Iterable[Vertex]) -> None:
        """Put the lists of these vertices, which other lists have named, into the cache."""
        lists = self.cache.lists
        unread = [v for v in vertices if v not in lists]
        self._fetch(unread)
        for v in unread:
            if not self._read(v):
                raise contradiction(f"{v!r} is listed as a neighbour, but is not a vertex")

    def arcs(self, v: Vertex) -> dict[Vertex, Lengths]:
        """`own_arcs` as a rule sees them: a link at a zone is too long for any detour."""
        arcs = self.own_arcs(v)
        if not self.options.first_thru_node:
            return arcs
        return arcs | {w: of_length(math.inf, arcs[w]) for w in self._links_at_zones(v)}

    def _links_at_zones(self, v: Vertex) -> set[Vertex]:
        is_zone, word = self.options.is_zone, self.ids.word
        return {w for w in self.neighbors(v) if is_zone(word(v)) or is_zone(word(w))}

    def own_arcs(self, v: Vertex) -> dict[Vertex, Lengths]:
        """For each neighbour w, the lengths of the arcs from v to w and from w to v."""
        cache = self.cache
        if v in cache.arcs:
            return cache.arcs[v]
        neighbors = self.neighbors(v)
        weight = self.options.weight
        if self._in_bulk:
            arcs = lightest_arcs(v, cache.fetched[v].adjacency(v), weight)
        elif weight is None and not self.oracle.directed:
            arcs = dict.fromkeys(neighbors, (1.0, 1.0))
        else:
            try:
                arcs = lightest_arcs(v, self.oracle.adjacency(v, weight), weight)
            except KeyError:
                raise contradiction(f"the vertex {v!r} has gone") from None
        if arcs.keys() != neighbors:
            raise contradiction(f"two readings of the neighbours of {v!r} differ")
        with cache.lock:
            for w, (there, back) in arcs.items():
                if w in cache.arcs and cache.arcs[w].get(v) != (back, there):
                    raise contradiction(f"{v!r} and {w!r} disagree on the edges between them")
            return cache.arcs.setdefault(v, arcs)

    def forced(self, v: Vertex) -> Collection[Vertex]:
        """The neighbours of v whose pairs with it must stay: for `keep`, or for a zone."""
        if self.options.first_thru_node:
            return self._links_at_zones(v).union(self._selected(v))
        return self._selected(v)

    def _selected(self, v: Vertex) -> Collection[Vertex]:
        if (keep := self.options.keep) is None:
            return ()
        known = self.cache.forced
        self.neighbors(v)  # which on a database brings these too
        if v not in known:
            lists = (
                self.cache.fetched.get(v)
                or self.oracle._read_lists(ListRequest([v], None, keep))[0]
            )
            known[v] = lists.selected(v)
        return known[v]

    def leads_to(self, v: Vertex, w: Vertex) -> bool:
        """Whether an edge runs from v to its neighbour w."""
        return not self.oracle.directed or self.arcs(v)[w][0] is not None

    def has_loop(self, v: Vertex) -> bool:
        return v in set(self._entries(v))

    def fetch(
        self,
        vertices: Sequence[Vertex],
        around: Sequence[Vertex],
        ball: int = 0,
        behind: Collection[Vertex] = (),
    ) -> None:
        """Make one bulk request. Nothing in the answer is counted or checked until it is used.

        Half of a ball would be lists that have come before. So a view names the latest of those,
        and the small balls of many questions do not pass the vertices `behind` the missing ones.
        """
        options, cache, ball = self.options, self.cache, ball or self._ball_for(len(around))
        request = ListRequest(vertices, options.weight, options.keep, around, ball, self._budget)
        if behind and len(around) >= MANY_WAITING:
            each = math.ceil(ball * len(around) / len(vertices))
            request = request._replace(around=vertices, ball=each, behind=list(behind))
        with cache.lock:
            held = list(islice(reversed(cache.fetched), HELD * self.meter.ahead))
        self.meter.misses += 1
        for lists in self.oracle._read_lists(request._replace(held=held)):
            cache.add(lists)

    def _ball_for(self, waiting: int) -> int:
        """The vertices to fetch around each of so many misses.

        Together they take about as long as the round trip that they may save. So many questions get
        small balls and several requests, and the last few get large ones.
        """
        meter = self.meter
        ball = max(self.oracle._round_trip, self._ball, meter.ahead) // waiting
        if not meter.misses and not meter.ahead:
            ball = min(ball, self._ball)
        return max(ball, math.isqrt(self._ball))

    def first(self, missing: Sequence[Vertex]) -> Vertex:
        """The one to fetch around. A lone one may be a caller's mistake, and have no order."""
        return missing[0] if len(missing) == 1 else min(missing, key=self.ids.order)

    def _fetch(self, vertices: Collection[Vertex]) -> None:
        if self._in_bulk and (missing := [v for v in vertices if v not in self.cache.fetched]):
            if self.postponing_all_but is None:
                self.fetch(missing, [self.first(missing)])
            elif not self.postponing_all_but.issuperset(missing):
                raise Postponed(missing)

    def _entries(self, v: Vertex) -> Iterable[Vertex]:
        return self.cache.fetched[v].neighbors(v) if self._in_bulk else self.oracle.neighbors(v)

    def _read(self, v: Vertex) -> bool:
        cache = self.cache
        try:
            entries = list(islice(self._entries(v), self._probes_left))
        except KeyError:
            return False
        probes = len(entries) + 1
        if probes > self._probes_left:
            self.meter.probes += self._probes_left
            raise BudgetError(
                f"the query passed its budget of {self._budget:,} probes at vertex {v!r}: "
                f"{self._cheaper}, or raise the budget",
                hint=Hint("budget", of="LocalSpanner"),
            )
        neighbors = set(entries)
        if self._in_bulk:  # an entry is an edge there, and parallel ones share a probe
            probes = len(neighbors) + 1
        spend(READING_A_PROBE * probes)
        self._probes_left -= probes
        self.meter.probes += probes
        self.meter.lists += 1
        neighbors.discard(v)
        with cache.lock:
            if v not in cache.lists:
                self._store_if_consistent(v, neighbors)
                if not self._in_bulk:
                    cache.size += 1 + probes // ENTRIES_PER_LIST
        return True

    def _store_if_consistent(self, v: Vertex, neighbors: set[Vertex]) -> None:
        """Store a list, if it agrees with all the others."""
        cache = self.cache
        lists, listed_by = cache.lists, cache.listed_by
        unanswered = listed_by.pop(v, 0)
        if not unanswered:
            self._meet(v)
        for w in neighbors:
            if w in lists:
                if v not in lists[w]:
                    raise contradiction(f"{v!r} lists {w!r} as a neighbour, but not the reverse")
                unanswered -= 1
            elif w in listed_by:
                listed_by[w] += 1
            else:
                self._meet(w)
                listed_by[w] = 1
        if unanswered:
            raise contradiction(f"{v!r} does not list a vertex that lists it as a neighbour")
        lists[v] = neighbors

    def _meet(self, v: Vertex) -> None:
        """Refuse an id that has no order, or that another vertex has."""
        if self.ids.key is None:
            if type(v) is not int:
                self.ids.order(v)
        else:
            owner = self.cache.owner_of_key.setdefault(self.ids.order(v), v)
            if owner is not v and owner != v:
                raise shared_key(owner, v)
