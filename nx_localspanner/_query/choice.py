"""Choosing how to answer: in plain Python, by compiled queries, or from a whole build.

The first questions are answered in plain Python, which needs no wait. The kernels take over once
that has cost about as much as loading them, and a whole build once they have cost as much as that.
Whatever the faster ways find amiss goes back to the plain engine, which alone words the errors.
"""

from __future__ import annotations

import math
import random
import statistics
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from .._core.compiler.compiling import (
    LEAST_PER_EDGE,
    LOADING,
    compiling,
    is_loaded,
    note_plain_work,
    plain_allowance,
)
from .._core.counts import OutOfWork, Work, counting
from .._core.errors import InconsistentGraphError, OptionError
from .._core.ids import Pair, Vertex
from .._core.options import finite_number, whole_number
from .._core.verdicts import DROPPED, KEPT
from .._rules.engine import Engine
from .._rules.rule import Local
from . import queries
from .queries import ForPlain, Rows

if TYPE_CHECKING:
    from .._graph.excerpts import Excerpts
    from .compiled import CompiledQueries, Progress
    from .kernel_cache import GivenIds
    from .whole import WholeBuild


Result = TypeVar("Result")
Item = TypeVar("Item")

FEW = 4  # questions, which plain Python answers before the kernels have been set up
SLOW = 20_000  # work, after which even a few are worth that
FORECAST_AFTER = 100_000  # work; the first questions are too dear to judge the others by

_plain_work = Counter[str]()  # of all spanners in this process, by the name of their kernels


class Answerer:
    """Gives a spanner's answers. Threads that share one at worst set up the same thing twice."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._name = f"{engine.rule.name} query"
        self._work, self._asked = Work(), 0  # in plain Python
        self._has_kernel = True
        self._compiled: CompiledQueries | None = None
        self._whole: WholeBuild | None = None
        self._version = engine.oracle._version()
        #: What its boxes share, so that a graph is scanned once.
        self.excerpts: Excerpts | None = None
        #: Called when all answers are forgotten.
        self.on_refresh: Callable[[], None] = lambda: None

    def __reduce__(self) -> tuple[Any, ...]:
        return Answerer, (self.engine,)

    def refresh(self, changed: Collection[Vertex] | None = None) -> None:
        """Forget all answers, and the lists of these vertices; by default of all."""
        compiled, self._compiled = self._compiled, None
        self._version, self.excerpts = self.engine.oracle._version(), None
        self.engine.refresh(changed)
        if changed is not None and compiled and not compiled.reads_in_place:
            # Reading the graph whole again would defeat a repair that reads only the edit.
            self._compiled, self._whole = compiled.after_edit(changed), None
        self.on_refresh()

    def up_to_date(self) -> Answerer:
        """Itself, once it has forgotten all that it read before an edit of the graph."""
        if self._version is not self.engine.oracle._version():
            self.refresh()
        return self

    def has_edge(self, u: Vertex, v: Vertex) -> bool:
        compiled = self._compiled
        if compiled and compiled.takes_integers and type(u) is int and type(v) is int:
            whole = self._whole
            if not whole or compiled.cost < whole.due_after:
                answer = compiled.ask_by_id(u, v)
                if answer in (DROPPED, KEPT):
                    return answer == KEPT
        return self.has_edges([(u, v)])[0]

    def has_edges(self, pairs: Iterable[Pair]) -> list[bool]:
        return self.ask(queries.has_edge, pairs, no_arc_is_false=True)

    def ask(
        self,
        query: Callable[[Local, Pair], Result],
        pairs: Iterable[Pair],
        no_arc_is_false: bool = False,
    ) -> list[Result | bool]:
        """Answer a query that gives whether an arc is kept, for each pair in order.

        A pair that is no arc of the graph is left to the query itself, unless `no_arc_is_false`.
        """
        tails, heads = _ends_of(pairs)
        done: list[Result | bool] = []
        done += self._plainly(query, len(tails), lambda span: _pairs(tails[span], heads[span]))
        if len(done) == len(tails):
            return done
        from .._graph.query_cache.structs import FOR_PLAIN, NO_ARC

        tails, heads = tails[len(done) :], heads[len(done) :]
        found = self._quickly(
            len(tails), lambda fast, progress: fast.answers(tails, heads, progress)
        )
        rest: list[Result | bool] = (found == KEPT).tolist()
        left = (found >= (FOR_PLAIN if no_arc_is_false else NO_ARC)).nonzero()[0].tolist()
        unanswered = (_pairs(tails[i : i + 1], heads[i : i + 1])[0] for i in left)
        for i, answer in zip(left, self._run_all(query, unanswered) if left else (), strict=True):
            rest[i] = answer
        return done + rest

    def rows(
        self, v: Vertex, entering: bool = False, size: int = 1, generation: int = 0, ahead: int = 0
    ) -> Rows:
        """The kept arcs that leave or enter v, and perhaps `size` vertices around it.

        Vertices that an earlier call of the same generation has given may be left out.
        """

        def compiled(fast: CompiledQueries, progress: Progress) -> Rows:
            rows = fast.rows(v, size, entering, generation, ahead, progress)
            if size == 1 and progress.probes > self.engine.budget:
                raise ForPlain  # since the budget is for all of one vertex's arcs together
            return rows

        while not self._is_compiled(1):
            with suppress(OutOfWork), self._counted(1):
                return self.engine.run(_row, v, entering, ahead=ahead)
        try:
            return self._quickly(1, compiled)
        except ForPlain:
            return self.engine.run(_row, v, entering, ahead=ahead)

    def shares(self, vertices: list[Vertex]) -> list[float]:
        """What `Local.share` gives for each."""
        done = self._plainly(_share, len(vertices), vertices.__getitem__)
        if rest := vertices[len(done) :]:
            try:
                return done + self._quickly(
                    len(rest), lambda fast, progress: fast.shares(rest, progress)
                )
            except ForPlain:
                return done + self._run_all(_share, rest)
        return done

    def _plainly(
        self,
        query: Callable[[Local, Item], Result],
        count: int,
        items: Callable[[slice], Sequence[Item]],
    ) -> list[Result]:
        """The answers for the first items: all of them, or as many as come before the kernels."""
        done: list[Result] = []
        while len(done) < count and not self._is_compiled(count - len(done)):
            # Questions go together only where they share requests, since one may be slow.
            some = items(slice(len(done), len(done) + self.engine.together))
            with suppress(OutOfWork), self._counted(len(some)):
                done += self._run_all(query, some)
        return done

    def _run_all(
        self, query: Callable[[Local, Item], Result], items: Iterable[Item]
    ) -> list[Result]:
        try:
            return list(self.engine.run_all(query, items))
        except InconsistentGraphError:
            self.refresh()  # so that asking again reads the graph anew
            raise

    @contextmanager
    def _counted(self, questions: int) -> Iterator[None]:
        """Count plain Python's work on these questions, and end it once the allowance is spent."""
        self._asked += questions
        self._work.most = max(SLOW, self._allowance()) if self._has_kernel else math.inf
        before = self._work.spent
        with counting(self._work):
            yield
        _plain_work[self._name] += self._work.spent - before
        if before <= LOADING < self._work.spent:
            note_plain_work(self._name, self._work)

    def _allowance(self) -> int:
        return 0 if is_loaded(self._name) else self._first_allowance

    @cached_property
    def _first_allowance(self) -> int:
        return plain_allowance(self._name) - _plain_work[self._name]

    def _is_compiled(self, coming: int) -> bool:
        """Whether the kernels answer, with so many questions to come. It sets them up if due."""
        if self._compiled:
            return True
        asked, spent = self._asked, self._work.spent
        if not self._has_kernel or (asked + coming <= FEW and spent < SLOW):
            return False
        each = spent / asked if spent >= FORECAST_AFTER else LEAST_PER_EDGE
        if spent + coming * each <= self._allowance():
            return False
        self._set_up()
        return self._has_kernel

    def _set_up(self) -> None:
        from .._core.compiler.jit import IS_COMPILING

        engine = self.engine
        has_zones = engine.rule.options.first_thru_node  # which only small networks have
        if not IS_COMPILING or has_zones:
            self._has_kernel = False
            return
        from .compiled import CompiledQueries
        from .in_place import in_place
        from .whole import WholeBuild

        lists = in_place(engine.oracle, engine.rule.options, engine.cache_size)
        compiled = CompiledQueries(engine, lists)
        with compiling(self._name):
            compiled.load()
        self._whole, self._compiled = WholeBuild(engine, lists), compiled

    def _quickly(
        self, questions: int, work: Callable[[CompiledQueries, Progress], Result]
    ) -> Result:
        """Do some work by compiled queries, or on a whole build if that turns out cheaper."""
        from .compiled import CompiledQueries, Progress
        from .whole import WholeIsCheaper

        while not (compiled := self._compiled):  # another thread has just called `refresh`
            self._set_up()
        whole = self._whole

        def watch(progress: Progress) -> None:
            if whole and whole.is_cheaper(progress.cost, compiled.cost, progress.rest):
                raise WholeIsCheaper

        try:
            try:
                watch(progress := Progress(questions, watch))
                return work(compiled, progress)
            except WholeIsCheaper:
                assert whole
            answering = compiled
            if lists := whole.make():
                answering = CompiledQueries(self.engine, lists, is_whole=True)
                if whole.can_be_kept(lists.probes) and self._compiled is compiled:
                    self._whole, self._compiled = None, answering
            return work(answering, Progress(questions, lambda progress: None))
        except InconsistentGraphError:
            self.refresh()
            raise


def _ends_of(pairs: Any) -> tuple[GivenIds, GivenIds]:
    """The tails and the heads. An array of integers stays one."""
    if getattr(pairs, "ndim", 0) == 2 and hasattr(pairs, "tolist") and pairs.shape[1] >= 2:
        if pairs.dtype.kind == "i" or (pairs.dtype.kind == "u" and pairs.dtype.itemsize < 8):
            return pairs[:, 0], pairs[:, 1]
        pairs = pairs.tolist()
    pairs = pairs if type(pairs) is list else list(pairs)
    if set(map(type, pairs)) != {tuple} or min(map(len, pairs)) < 2:
        pairs = list(map(queries.as_pair, pairs))
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _pairs(tails: Any, heads: Any) -> list[Pair]:
    if not isinstance(tails, list):
        tails, heads = tails.tolist(), heads.tolist()
    return list(zip(tails, heads, strict=True))


def _share(local: Local, v: Vertex) -> float:
    return local.share(v)


def _row(local: Local, v: Vertex, entering: bool) -> Rows:
    neighbors = queries.predecessors(local, v) if entering else queries.successors(local, v)
    if local.reader.options.weight is None:
        return Rows([v], [len(neighbors)], neighbors, [1.0] * len(neighbors))
    lengths: list[Any] = [local.reader.own_arcs(v)[w][entering] for w in neighbors]
    return Rows([v], [len(neighbors)], neighbors, lengths)


@dataclass(frozen=True)
class Estimate:
    """Kept pairs per vertex. Parallel and opposite edges count once.

    Attributes
    ----------
    edges_per_vertex
        The unbiased estimate.
    low, high, confidence
        Student's interval around it. If every vertex was sampled, both ends are the exact value.
        It is too narrow where the sample misses rare, unusual vertices, such as a few isolated
        ones in a thousand: then draw more.
    samples, vertices
        How many vertices were drawn, and from how many.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> S = nls.LocalSpanner(nx.complete_graph(4))
    >>> print(S.estimate())
    0.750 pairs per vertex (exact: all 4 vertices were read)
    """

    edges_per_vertex: float
    low: float
    high: float
    confidence: float
    samples: int
    vertices: int

    def __str__(self) -> str:
        found = f"{self.edges_per_vertex:.3f} pairs per vertex"
        if self.samples == self.vertices:
            return f"{found} (exact: all {self.vertices:,} vertices were read)"
        return (
            f"{found} ({100 * self.confidence:g}% interval {self.low:.3f} to {self.high:.3f}, "
            f"from {self.samples:,} of {self.vertices:,} vertices)"
        )


def estimate(answers: Answerer, samples: int, confidence: float, seed: int) -> Estimate:
    samples = whole_number("samples", samples, 2)
    if not 0 < finite_number("confidence", confidence) < 1:
        raise OptionError(f"confidence must lie between 0 and 1, not {confidence!r}")
    draw = random.Random(whole_number("seed", seed, 0))
    engine = answers.engine
    with engine.metered():
        n = engine.oracle.vertex_count()
        positions = range(n) if n <= samples else [draw.randrange(n) for _ in range(samples)]
        drawn = engine.oracle.vertices_at(positions)
    shares = answers.shares(drawn)
    mean = statistics.fmean(shares) if shares else 0.0
    margin = 0.0
    if n > samples:
        from scipy.special import stdtrit

        quantile = float(stdtrit(samples - 1, (1 + confidence) / 2))
        margin = quantile * statistics.stdev(shares) / math.sqrt(samples)
    return Estimate(mean, max(mean - margin, 0.0), mean + margin, confidence, len(drawn), n)
