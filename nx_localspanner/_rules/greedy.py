"""The greedy rule: the exact greedy spanner, answered from a pair's surroundings.

Pairs take turns, lightest first, and one is kept unless each of its arcs already has a kept path
within the stretch. So an answer rests only on earlier pairs along short paths, and those are
worked out as they are needed. No distance grows by more than the stretch. A query's cost is not
bounded by theory: on roads it reads a handful of lists, and at worst the whole graph.

I. Althöfer, G. Das, D. Dobkin, D. Joseph, J. Soares. On sparse spanners of weighted graphs.
Discrete & Computational Geometry 9, 1993.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import islice, pairwise
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NoReturn

from .._core.errors import OptionError
from .._core.ids import Pair, Vertex
from .._graph.oracles.arcs import Lengths
from .._graph.oracles.reader import OracleReader
from .._partition.centers import mixed, seed_word
from .._partition.parts import Parts
from .rule import Detour, Local, Rule
from .search import Link, Links, path_within

if TYPE_CHECKING:
    from .._core.arrays import Verdicts
    from .._graph.compiled.pairs_kernel import Pairs
    from .._graph.compiled.window import Window

HUB = 32  # pairs at a vertex


class GreedyRule(Rule):
    name = "greedy"
    keeps_routes = True
    record_format = 2
    balls = (80, 250, 500)
    cheaper = "choose the stretch rule, whose answers never rest on more than two parts"
    worth_compiling = 190_000
    halo = 40

    def local(self, reader: OracleReader) -> Local:
        return GreedyLocal(reader)

    def kernel(self, window: Window, pairs: Pairs) -> Verdicts:
        from .greedy_kernel import take_turns

        return take_turns(window, pairs, self.options)

    def record(self) -> dict[str, Any]:
        return {"rule": self.name} | self.options.record()

    def require_partition(self, purpose: str) -> NoReturn:
        raise _no_partition(purpose)

    @property
    def title(self) -> str:
        return f"Greedy rule, stretch {self.options.stretch:g}"


@dataclass(slots=True, eq=False)
class Turn:
    """A pair, smaller end first, with its place in the order and its answer once that is known."""

    place: tuple[Any, ...]
    a: Vertex
    b: Vertex
    lengths: Lengths
    kept: bool | None = None


class Found:
    """What the queries on one cache share."""

    def __init__(self) -> None:
        self.turns: dict[Pair, Turn] = {}
        self.at: dict[Vertex, list[Turn]] = {}  # in order
        # Hints for hubs, which no answer rests on: the pairs that are known to be kept, and those
        # of them that lead on to another.
        self.kept_at: dict[Vertex, list[Turn]] = {}
        self.leading_on: dict[Vertex, list[Turn]] = {}


_PLACE = attrgetter("place")


class GreedyLocal(Local):
    def __init__(self, reader: OracleReader) -> None:
        super().__init__(reader)
        assert reader.options.stretch is not None
        self._stretch, self._key = reader.options.stretch, seed_word(reader.options.seed)
        self._found = reader.cache.facts(Found)

    def keeps(self, u: Vertex, v: Vertex) -> bool:
        turn = self._turn(u, v)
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
        there, back = turn.lengths
        arcs = (turn.a, turn.b, there), (turn.b, turn.a, back)
        for tail, head, length in arcs[: 1 + self.reader.oracle.directed]:
            while length is not None:
                path = self._hopeful_path(turn, tail, head, self._stretch * length)
                if path is None:
                    self._keep(turn)
                    return
                # The latest pair is the likeliest to have been dropped.
                for step in sorted(path, key=_PLACE, reverse=True):
                    if step.kept is None:
                        yield step
                    if not step.kept:
                        break
                else:
                    break
        turn.kept = False

    def _hopeful_path(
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
            return turns, bisect_left(turns, turn.place, key=_PLACE)

        def at(v: Vertex) -> Iterator[Link]:
            self._read(v)
            for step in islice(*choices(v)):
                if step.kept is not False and step.place < turn.place:
                    yield _seen_from(v, step)

        links = Links(at, lambda v: choices(v)[1] if v in found.at else 1)
        path = path_within(links, tail, head, limit)
        if path is None and passed_over:
            is_first = False
            path = path_within(links, tail, head, limit)
        return path and [found.turns.get((v, w)) or found.turns[w, v] for v, w in pairwise(path)]

    def _keep(self, turn: Turn) -> None:
        turn.kept = True
        for v in turn.a, turn.b:
            kept = self._found.kept_at.setdefault(v, [])
            kept.append(turn)
            for step in kept if len(kept) == 2 else [turn] * (len(kept) > 2):
                self._found.leading_on.setdefault(_seen_from(v, step)[0], []).append(step)

    def _read(self, v: Vertex) -> list[Turn]:
        at = self._found.at
        if v not in at:
            at[v] = sorted((self._turn(v, w) for w in self.reader.arcs(v)), key=_PLACE)
        return at[v]

    def _turn(self, v: Vertex, w: Vertex) -> Turn:
        turns, ids = self._found.turns, self.reader.ids
        if known := turns.get((v, w)) or turns.get((w, v)):
            return known
        there, back = self.reader.arcs(v)[w]
        first, second = ids.order(v), ids.order(w)
        if second < first:
            v, w, first, second, there, back = w, v, second, first, back, there
        lightest = back if there is None or (back is not None and back < there) else there
        tie = mixed(mixed(self._key, ids.word(v)), ids.word(w))
        return turns.setdefault((v, w), Turn((lightest, tie, first, second), v, w, (there, back)))

    def detour(self, tail: Vertex, head: Vertex) -> Detour:
        """The shortest path over the pairs that were kept before this one's turn."""
        last, order = self._turn(tail, head).place, self.reader.ids.order
        before: dict[Vertex, Vertex] = {}
        heap: list[Any] = [(0.0, order(tail), (), tail, None)]
        while head not in before:
            total, _, _, v, u = heappop(heap)
            if v in before or (u is not None and not self.keeps(u, v)):
                continue
            before[v] = u
            for step in () if head in before else self._read(v):
                w, (length, _) = _seen_from(v, step)
                if step.place < last and length is not None and w not in before:
                    heappush(heap, (total + length, order(w), step.place, w, v))
        path = [head]
        while (u := before[path[-1]]) is not None:
            path.append(u)
        return Detour(total, tuple(reversed(path)))

    def share(self, v: Vertex) -> float:
        """A kept pair counts mostly for its end of smaller degree, so a sample need hit no hub."""
        neighbors = self.reader.neighbors
        kept = [w for w in neighbors(v) if self.keeps(v, w)]
        degrees = sorted(len(neighbors(w)) for w in kept)  # so that all processes round alike
        return sum(degree / (degree + len(neighbors(v))) for degree in degrees)

    @property
    def parts(self) -> Parts:
        raise _no_partition("a center or a part")

    def parts_of(self, u: Vertex, v: Vertex) -> None:
        return None

    def affected(self, changed: Collection[Vertex]) -> NoReturn:
        raise OptionError(
            "the greedy rule's marks cannot be mended locally: one answer rests on earlier ones, "
            "so a change can pass along a chain across the whole graph. Repeat the complete run, "
            "which writes only what differs, or choose the stretch rule"
        )


def _seen_from(v: Vertex, turn: Turn) -> Link:
    return (turn.b, turn.lengths) if v in {turn.a} else (turn.a, turn.lengths[::-1])


def _no_partition(purpose: str) -> OptionError:
    return OptionError(
        f"{purpose} has no meaning under the greedy rule, which makes no partition: choose the "
        "size rule or the stretch rule"
    )
