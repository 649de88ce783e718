"""The greedy rule: the exact greedy spanner, answered from a pair's surroundings.

Pairs take turns, lightest first, and one is kept unless each of its arcs already has a kept path
within the stretch. So an answer rests only on earlier pairs along short paths, and those are
worked out as they are needed. Forced pairs are kept before the first turn. No distance grows by
more than the stretch. A query's cost is not bounded by theory: on roads it reads a handful of
lists, and at worst the whole graph.

I. Althöfer, G. Das, D. Dobkin, D. Joseph, J. Soares. On sparse spanners of weighted graphs.
Discrete & Computational Geometry 9, 1993.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ..._core.hashes import mixed, seed_word
from ..._core.ids import Pair, Vertex, is_same
from ..._graph.oracles.reader import Lengths, OracleReader, lighter
from ..._search.plain import HUB, Link, Links, Route, Step, path_within, shortest_route
from ..rule import Local, Rule
from .tuning import BEFORE_ALL

if TYPE_CHECKING:
    from ..._core.arrays import Verdicts
    from ..._graph.compiled.layout import Window
    from ..._graph.compiled.pairs_kernel import Pairs


class GreedyRule(Rule):
    name = "greedy"
    takes_any_numbering = True
    has_greedy_order = True
    ball = 64
    cheaper = "choose the stretch rule, whose answers never rest on more than two parts"
    halo = 10

    def local(self, reader: OracleReader) -> Local:
        return GreedyLocal(reader)

    def query_kernel(self) -> Callable[..., None]:
        from .query_kernel import answer

        return answer

    def choose(self, window: Window, pairs: Pairs) -> Verdicts:
        from .build_kernel import take_turns

        return take_turns(window, pairs, self.options)

    @property
    def title(self) -> str:
        return f"Greedy rule, stretch {self.options.stretch:g}"


@dataclass(slots=True, eq=False)
class Turn:
    """A pair, smaller end first, with when its turn comes and its answer once that is known."""

    when: tuple[Any, ...]
    a: Vertex
    b: Vertex
    lengths: Lengths
    kept: bool | None = None

    def arcs(self, directed: bool) -> list[tuple[Vertex, Vertex, float]]:
        """The tail, the head and the length of each arc that needs a detour."""
        arcs = (self.a, self.b, self.lengths[0]), (self.b, self.a, self.lengths[1])
        return [(v, w, length) for v, w, length in arcs[: 1 + directed] if length is not None]


class KnownTurns:
    """What the queries on one cache share."""

    def __init__(self) -> None:
        self.turns: dict[Pair, Turn] = {}
        self.at: dict[Vertex, list[Turn]] = {}  # in order
        # Hints for hubs, which no answer rests on: the pairs that are known to be kept, and those
        # of them that lead on to another.
        self.kept_at: dict[Vertex, list[Turn]] = {}
        self.leading_on: dict[Vertex, list[Turn]] = {}


_WHEN = attrgetter("when")


class GreedyLocal(Local):
    def __init__(self, reader: OracleReader) -> None:
        super().__init__(reader)
        self._stretch, self._key = reader.options.detour_factor, seed_word(reader.options.seed)
        self._found = reader.cache.facts(KnownTurns)

    def _chooses(self, u: Vertex, v: Vertex) -> bool:
        turn = self.turn(u, v)
        # A chain of answers can be thousands deep, too deep for Python's own stack.
        stack = [self._settle(turn)] if turn.kept is None else []
        while stack:
            if earlier := next(stack[-1], None):
                stack.append(self._settle(earlier))
            else:
                stack.pop()
        return bool(turn.kept)

    def _settle(self, turn: Turn) -> Iterator[Turn]:
        """Give the pair its answer. It yields each earlier pair whose answer it needs first."""
        for tail, head, length in turn.arcs(self.reader.oracle.directed):
            has_detour = False
            while not has_detour:
                path = self._optimistic_path(turn, tail, head, self._stretch * length)
                if path is None:
                    self._keep(turn)
                    return
                # The latest pair is the likeliest to have been dropped.
                for step in sorted(path, key=_WHEN, reverse=True):
                    if step.kept is None:
                        yield step
                    has_detour = bool(step.kept)
                    if not has_detour:
                        break
        turn.kept = False

    def _optimistic_path(
        self, turn: Turn, tail: Vertex, head: Vertex, limit: float
    ) -> list[Turn] | None:
        """A path within the limit, over earlier pairs that are not known to be dropped.

        Opening a hub for each of its pairs would take quadratic time. So a first search leaves a
        hub only by pairs that are known to be kept and to lead on.
        """
        found, passed_over, is_first = self._found, False, True

        def choices(v: Vertex) -> tuple[list[Turn], int]:
            nonlocal passed_over
            turns = found.at[v]
            if len(turns) > HUB and is_first:
                passed_over, turns = True, found.leading_on.get(v, [])
                return turns, len(turns)
            return turns, bisect_left(turns, turn.when, key=_WHEN)

        def at(v: Vertex) -> Iterator[Link]:
            self._read(v)
            for step in islice(*choices(v)):
                if step.kept is not False and step.when < turn.when:
                    yield _seen_from(v, step)

        links = Links(at, lambda v: choices(v)[1] if v in found.at else 1)
        path = path_within(links, tail, head, limit)
        if path is None and passed_over:
            is_first = False
            path = path_within(links, tail, head, limit)
        if path is None:
            return None
        return [found.turns.get((v, w)) or found.turns[w, v] for v, w in pairwise(path)]

    def _keep(self, turn: Turn) -> None:
        turn.kept = True
        for v in turn.a, turn.b:
            kept = self._found.kept_at.setdefault(v, [])
            kept.append(turn)
            if len(kept) == 1:
                continue
            # A pair leads on once its far end has another. That now holds for v's first pair too.
            for step in kept if len(kept) == 2 else [turn]:
                self._found.leading_on.setdefault(_seen_from(v, step)[0], []).append(step)

    def _read(self, v: Vertex) -> list[Turn]:
        at = self._found.at
        if v not in at:
            at[v] = sorted((self.turn(v, w) for w in self.reader.arcs(v)), key=_WHEN)
        return at[v]

    def turn(self, v: Vertex, w: Vertex) -> Turn:
        """The turn of the pair of these two neighbours."""
        turns, ids = self._found.turns, self.reader.ids
        if known := turns.get((v, w)) or turns.get((w, v)):
            return known
        there, back = self.reader.arcs(v)[w]
        is_forced = w in self.reader.forced(v)
        first, second = ids.order(v), ids.order(w)
        if second < first:
            v, w, first, second, there, back = w, v, second, first, back, there
        tie = mixed(mixed(self._key, ids.word(v)), ids.word(w))
        when = BEFORE_ALL if is_forced else lighter((there, back)), tie, first, second
        turn = turns.setdefault((v, w), Turn(when, v, w, (there, back), is_forced or None))
        if is_forced:
            self._keep(turn)
        return turn

    def detour(self, tail: Vertex, head: Vertex) -> Route:
        """The shortest path over the pairs that were kept before this one's turn."""
        last = self.turn(tail, head).when

        def steps(v: Vertex) -> Iterator[Step]:
            for earlier in self._read(v):
                w, (length, _) = _seen_from(v, earlier)
                if earlier.when < last and length is not None:
                    yield Step(w, length, earlier.when)

        return shortest_route(tail, head, steps, self.reader.ids.order, self.keeps)


def _seen_from(v: Vertex, turn: Turn) -> Link:
    return (turn.b, turn.lengths) if is_same(v, turn.a) else (turn.a, turn.lengths[::-1])
