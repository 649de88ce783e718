"""Compiled queries on one source: singly, in batches on threads, and by region.

Questions that lie close together share a cache, so a region costs little more than reading it once.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Flags, Floats, Longs, distinct
from .._core.compiler.jit import WORK_PER_THREAD, in_threads
from .._core.ids import Vertex
from .._core.resources import kernel_threads
from .._core.verdicts import KEPT, UNKNOWN
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.numbered import SparseOracle
from .._graph.oracles.protocol import NO_LIMIT
from .._graph.oracles.reader import OracleReader
from .._graph.query_cache.question_kernel import copy_arcs, find_region, look_up, read_lists
from .._graph.query_cache.structs import FOR_PLAIN, LISTED, NONE, Structs
from .._rules.engine import Engine
from .._rules.partition.rule import PartitionedRule
from .fetched import FetchedLists
from .in_place import InPlaceLists
from .kernel_cache import GivenIds, Kernel, KernelCache, questions_about
from .queries import ForPlain, Rows

#: The cost of a probe, in links that a kernel looks at: read in place, copied from an oracle in
#: this process, and fetched from a database.
READING, COPYING, FETCHED = 19, 250, 625
PER_THREAD = 1_000  # questions; fewer are not worth starting a thread
IN_PLACE = 2**18  # questions that are sorted and asked together
FETCHING = 512  # questions that wait for their lists together, where no request is saved by more
TRIAL = 64  # questions, after which the cost of the others can be foreseen
#: A sorted batch never comes back to a region, so its cache is best kept within the processor's.
SORTED_CACHE = 512  # lists


class PairsAtVertices(NamedTuple):
    """The pairs at some vertices, one vertex after another, each in order of id."""

    tails: Longs  # places, one for each vertex
    degrees: Longs
    heads: Longs
    lengths: Floats  # there and back; NaN where there is no such arc


class Progress:
    """What one call of a user's has cost, and how far it has come."""

    def __init__(self, questions: int, watch: Callable[[Progress], None]) -> None:
        """`watch` is called now and then, and may end the call by raising."""
        self.questions, self.watch = questions, watch
        self.answered = self.probes = 0
        self.cost = 0.0  # of reading and searching, which a whole build would have spared

    @property
    def rest(self) -> float | None:
        """What the other questions will cost at this rate. None until it is known."""
        if self.answered < TRIAL:
            return None
        return self.cost * (self.questions - self.answered) / self.answered


class CompiledQueries:
    """Runs a rule's query kernel on one source. Each thread takes a cache of its own for a call."""

    def __init__(self, engine: Engine, lists: InPlaceLists | None, is_whole: bool = False) -> None:
        """Without `lists` it reads the oracle. `is_whole` says that they hold a whole build."""
        kernel = engine.rule.query_kernel()
        self._engine, self._kernel, self.lists, self.is_whole = engine, kernel, lists, is_whole
        self._idle: list[KernelCache] = []
        self._is_a_copy = not isinstance(engine.oracle, CompiledOracle | SparseOracle)
        self.takes_integers = lists is not None and lists.has_integer_ids
        self.cost = 0.0  # of all calls
        self._per_probe = READING if lists else FETCHED if engine.in_bulk else COPYING

    @property
    def reads_in_place(self) -> bool:
        """Whether the kernel reads the source itself, and holds no copy of a list."""
        return self.lists is not None and not (self.is_whole and self._is_a_copy)

    def after_edit(self, changed: Collection[Vertex]) -> CompiledQueries:
        """Queries on the oracle that read again these lists, and those that no query has copied."""
        queries = CompiledQueries(self._engine, None)
        idle, self._idle = self._idle, []
        for cache in idle:
            if isinstance(cache.lists, FetchedLists):
                vertices = cache.cache.vertices[: cache.state["vertices"]]
                cache.lists.forget(changed, read=vertices["place"][vertices["degree"] != NONE])
                cache.empty()
                queries._idle.append(cache)
        return queries

    def load(self) -> None:
        """Compile the rule's kernel, or load it from Numba's cache."""
        with self._cache() as cache:
            cache.call(self._kernel, questions_about([], []))

    def ask_by_id(self, tail: int, head: int) -> int:
        """The quick way to one answer, if `takes_integers`. UNKNOWN or less if it needs more."""
        try:
            cache = self._idle.pop()
        except IndexError:
            return UNKNOWN
        answer = cache.ask_by_id(self._kernel, tail, head)
        lists, probes, work = cache.take_counts()
        self.cost += work + probes * READING
        if lists:
            if not self.is_whole:
                self._engine.charge(probes, lists)
            self._put_back(cache)
        else:
            self._idle.append(cache)
        return answer

    def answers(self, tails: GivenIds, heads: GivenIds, progress: Progress) -> Longs:
        """For each arc KEPT, DROPPED, NO_ARC or FOR_PLAIN."""
        found, start = np.empty(len(tails), np.int64), 0
        while start < len(tails):
            span = slice(start, start + self._chunk(start))
            with self._reading(progress) as (cache, reader):
                questions = cache.lists.questions(tails[span], heads[span], reader)
                found[span] = self._decide(cache, questions, reader, progress)
            progress.answered = start = min(span.stop, len(tails))
            if start < len(tails):
                progress.watch(progress)
        return found

    def rows(
        self, v: Vertex, size: int, entering: bool, generation: int, ahead: int, progress: Progress
    ) -> Rows:
        """The kept arcs at v, and at up to `size` vertices around it that this generation lacks.

        Only v is worth a request. So of the others, those are given that need none.
        """
        way, may_fetch = int(entering), self.lists is not None or not self._engine.in_bulk
        with self._reading(progress, ahead) as (cache, reader):
            question = cache.lists.questions([v], [v], reader)
            region = size, way, generation, may_fetch
            self._run(cache, find_region, question, reader, progress, *region)
            if question["answer"][0] != LISTED:
                raise ForPlain
            slots = cache.cache.queues[0, : question["head"][0]].copy()
            arcs = self._arcs(cache, slots)
            needed = len(arcs.heads) if may_fetch else arcs.degrees[0]
            answers = self._answers(cache, arcs, way, reader, progress, needed)
            owners = np.repeat(np.arange(len(slots)), arcs.degrees)
            is_done = np.bincount(owners, answers == UNKNOWN, len(slots)) == 0
            cache.cache.vertices["paged_in"][slots[is_done], way] = generation
            is_kept = (answers == KEPT) & is_done[owners]
            stops = np.cumsum(np.bincount(owners[is_kept], minlength=len(slots)))[is_done]
            vertices, heads = map(cache.lists.ids, (arcs.tails[is_done], arcs.heads[is_kept]))
            return Rows(vertices, stops.tolist(), heads, arcs.lengths[is_kept, way].tolist())

    def shares(self, vertices: list[Vertex], progress: Progress) -> list[float]:
        """What `Local.share` gives for each."""
        has_parts = isinstance(self._engine.rule, PartitionedRule)
        shares: list[float] = []
        for start in range(0, len(vertices), FETCHING):
            some = vertices[start : start + FETCHING]
            with self._reading(progress) as (cache, reader):
                questions = cache.lists.questions(some, some, reader)
                work_out = self._shares_by_part if has_parts else self._shares_by_degree
                shares += work_out(cache, questions, reader, progress)
        return shares

    def _shares_by_degree(
        self, cache: KernelCache, questions: Structs, reader: OracleReader, progress: Progress
    ) -> list[float]:
        arcs = self._arcs(cache, self._slots(cache, read_lists, questions, reader, progress))
        is_kept = self._are_pairs_kept(cache, arcs, reader, progress)
        neighbors = questions_about(arcs.heads[is_kept], 0)
        slots = self._slots(cache, read_lists, neighbors, reader, progress)
        degrees = np.zeros(len(is_kept), np.int64)
        degrees[is_kept] = cache.cache.vertices["degree"][slots]
        lists = np.split(degrees, np.cumsum(arcs.degrees)[:-1])
        return [sum(d / (d + len(row)) for d in sorted(row.tolist()) if d) for row in lists]

    def _shares_by_part(
        self, cache: KernelCache, questions: Structs, reader: OracleReader, progress: Progress
    ) -> list[float]:
        from .._rules.partition.query_kernel import find_parts

        roots = self._slots(cache, find_parts, questions, reader, progress)
        parts, different = cache.cache.vertices["part"][: cache.state["vertices"]], distinct(roots)
        members = np.flatnonzero(np.isin(parts, different)).astype(np.int32)
        part = different.searchsorted(parts[members])
        arcs = self._arcs(cache, members)
        is_kept = self._are_pairs_kept(cache, arcs, reader, progress)
        ends = np.bincount(np.repeat(part, arcs.degrees), is_kept, len(different))
        shares: list[float] = (ends / (2 * np.bincount(part)))[
            different.searchsorted(roots)
        ].tolist()
        return shares

    def _slots(
        self,
        cache: KernelCache,
        kernel: Kernel,
        asked: Structs,
        reader: OracleReader,
        progress: Progress,
    ) -> Any:
        """The slots that a kernel gives in place of the heads."""
        self._run(cache, kernel, asked, reader, progress)
        if (asked["answer"] != LISTED).any():
            raise ForPlain
        return asked["head"].astype(np.int32)

    def _arcs(self, cache: KernelCache, slots: Any) -> PairsAtVertices:
        vertices = cache.cache.vertices
        degrees = vertices["degree"][slots].astype(np.int64)
        heads, lengths = np.empty(degrees.sum(), np.int64), np.empty((degrees.sum(), 2))
        cache.call_plainly(copy_arcs, slots, heads, lengths)
        return PairsAtVertices(vertices["place"][slots], degrees, heads, lengths)

    def _answers(
        self,
        cache: KernelCache,
        arcs: PairsAtVertices,
        way: int,
        reader: OracleReader,
        progress: Progress,
        needed: int,
    ) -> Any:
        """For the arcs from the tails, or with `way` 1 back. All but the first may stay UNKNOWN."""
        ends = np.repeat(arcs.tails, arcs.degrees), arcs.heads
        questions = questions_about(ends[way], ends[1 - way])
        self._run(cache, self._kernel, questions[:needed], reader, progress)
        if needed < len(questions):
            self._run(cache, self._kernel, questions[needed:], None, progress)
        if (questions["answer"] == FOR_PLAIN).any():
            raise ForPlain
        return questions["answer"]

    def _are_pairs_kept(
        self, cache: KernelCache, arcs: PairsAtVertices, reader: OracleReader, progress: Progress
    ) -> Flags:
        is_kept = np.zeros(len(arcs.heads), np.bool_)
        for way in range(2 if cache.lists.directed else 1):
            is_kept |= self._answers(cache, arcs, way, reader, progress, len(is_kept)) == KEPT
        return is_kept

    def _chunk(self, answered: int) -> int:
        """How many questions to take up together."""
        if self.lists is not None:
            return IN_PLACE
        if self._engine.in_bulk:
            return self._engine.together
        return FETCHING if answered else TRIAL

    def _decide(
        self, cache: KernelCache, questions: Structs, reader: OracleReader, progress: Progress
    ) -> Any:
        if self.lists is None or len(questions) < TRIAL:
            self._run(cache, self._kernel, questions, reader, progress, is_batch=True)
            return questions["answer"]
        order = np.arange(len(questions))
        threads = min(kernel_threads(), max(len(questions) // PER_THREAD, 1))
        with ExitStack() as stack:
            caches = [cache, *(stack.enter_context(self._cache()) for _ in range(threads - 1))]
            # Ids in order are found in the same blocks, and places in order share their lists.
            for kernel in look_up, self._kernel:
                by_tail = np.argsort(questions["tail"])
                order, questions = order[by_tail], _taken(questions, by_tail)
                self._run_on_threads(caches, kernel, questions, progress)
        found = np.empty(len(order), np.int64)
        found[order] = questions["answer"]
        return found

    def _run_on_threads(
        self, caches: list[KernelCache], kernel: Kernel, questions: Structs, progress: Progress
    ) -> None:
        """Give each cache a run of the questions. `watch` has a look between two calls."""

        def work(start: int, stop: int) -> None:
            for i in range(start, stop):
                cache, (first, last) = caches[i], runs[i]
                is_finished, _ = cache.call(kernel, questions[first:last])
                is_open = questions["answer"][first:last] <= UNKNOWN
                runs[i] = last if is_finished else first + int(is_open.argmax()), last

        count, before = len(caches), progress.answered
        runs = list(pairwise(len(questions) * i // count for i in range(count + 1)))
        for cache in caches:
            cache.limit_to(self._engine.cache_size // count, SORTED_CACHE)
        try:
            while True:
                in_threads(work, count, count * WORK_PER_THREAD)
                for cache in caches:
                    self._count(cache, progress, threads=count)
                if not (left := sum(last - first for first, last in runs)):
                    return
                if kernel is self._kernel:
                    progress.answered = before + len(questions) - left
                    progress.watch(progress)
        finally:
            for cache in caches:
                cache.limit_to(NO_LIMIT, NO_LIMIT)

    def _run(
        self,
        cache: KernelCache,
        kernel: Kernel,
        questions: Structs,
        reader: OracleReader | None,
        progress: Progress,
        *arguments: int,
        is_batch: bool = False,
    ) -> None:
        """Call a kernel, and fetch what it lacks, until every question has its answer.

        `is_batch` says that the questions are the user's own, and so count as progress. Without a
        reader nothing is fetched, and the questions that need more stay open.
        """
        before = progress.answered
        while True:
            is_finished, missing = cache.call(kernel, questions, *arguments)
            self._count(cache, progress)
            if (still_open := np.count_nonzero(questions["answer"] <= UNKNOWN)) == 0:
                return
            if is_batch:
                progress.answered = before + len(questions) - int(still_open)
            progress.watch(progress)
            stuck = questions if is_finished else None
            if not (reader and cache.lists.supply(missing, stuck, reader)) and is_finished:
                return

    def _count(self, cache: KernelCache, progress: Progress, threads: int = 1) -> None:
        lists, probes, work = cache.take_counts()
        cost = (work + probes * self._per_probe) / threads
        progress.cost, self.cost = progress.cost + cost, self.cost + cost
        if lists and not self.is_whole:
            self._engine.charge(probes, lists)
            progress.probes += probes

    @contextmanager
    def _reading(
        self, progress: Progress, ahead: int = 0
    ) -> Iterator[tuple[KernelCache, OracleReader]]:
        with self._engine.metered(ahead) as (plain, meter), self._cache() as cache:
            yield cache, self._engine.reader(plain, meter)
        progress.probes += meter.probes

    @contextmanager
    def _cache(self) -> Iterator[KernelCache]:
        """A cache that an error has passed through may hold half a list, and is not used again."""
        engine = self._engine
        try:
            cache = self._idle.pop()
        except IndexError:
            lists = self.lists or FetchedLists(
                engine.oracle, engine.rule.options, engine.ids, engine.budget
            )
            cache = KernelCache(lists, engine.rule, engine.budget)
        try:
            yield cache
        except ForPlain:
            self._put_back(cache)
            raise
        self._put_back(cache)

    def _put_back(self, cache: KernelCache) -> None:
        """Keep it for the next call, if all that are kept stay within `cache_size`."""
        held = cache.lists.size if isinstance(cache.lists, FetchedLists) else cache.size
        most = self._engine.cache_size // (len(self._idle) + 1)
        if held > most:
            if self.lists is None or held > 2 * most + SORTED_CACHE:
                return
            cache.empty()
        self._idle.append(cache)


def _taken(questions: Structs, order: Longs) -> Structs:
    """The questions in this order. NumPy would move records field by field."""
    rows = questions.view(np.int64).reshape(len(questions), -1)
    return rows.take(order, axis=0).reshape(-1).view(questions.dtype)
