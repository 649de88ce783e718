"""Runs queries: owns the cache and the counts, and batches requests across queries."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from heapq import heapify, heappop, heappush
from itertools import count, islice
from threading import Lock
from typing import Any, TypeVar

from .._core.counts import Meter, OutOfWork, Stats, active_meter
from .._core.errors import BudgetError, NotAnEdgeError, UnknownVertexError
from .._core.ids import Ids, Vertex
from .._graph.oracles.protocol import Oracle, reads_in_bulk
from .._graph.oracles.reader import (
    DEFAULT_BUDGET,
    Cache,
    OracleReader,
    Postponed,
    Setting,
)
from .rule import Local, Rule

Item = TypeVar("Item")
Answer = TypeVar("Answer")

DEFAULT_CACHE_SIZE = 100_000
#: The `ball` of a rule, times the questions that share their requests. On roads they read a tenth.
TOGETHER = 600_000


class Agenda:
    """Steps of work that share their requests.

    A step that lacks a list is set aside, and the others go on. Once all wait, one request brings
    what they lack. They then begin again, so a step must change nothing before its last read.
    """

    def __init__(self, reader: OracleReader) -> None:
        self._reader, self._tie = reader, count()
        self._steps: list[tuple[Any, int, Callable[..., None], tuple[Any, ...]]] = []
        #: The vertices that were asked for in vain.
        self.absent: set[Vertex] = set()
        reader.postponing_all_but = self.absent

    def add(self, priority: Any, step: Callable[..., None], *arguments: Any) -> None:
        """Steps that do not have to wait are taken in order of priority, the least first."""
        heappush(self._steps, (priority, next(self._tie), step, arguments))

    def work_off(self) -> None:
        reader, steps = self._reader, self._steps
        while steps:
            waiting, missing, around = [], list[Vertex](), []
            while steps:
                *_, step, arguments = entry = heappop(steps)
                try:
                    step(*arguments)
                except Postponed as postponed:
                    waiting.append(entry)
                    missing += postponed.missing
                    around.append(reader.first(postponed.missing))
            if waiting:
                reader.fetch(list(dict.fromkeys(missing)), list(dict.fromkeys(around)))
                self.absent.update(v for v in missing if v not in reader.cache.fetched)
                steps += waiting
                heapify(steps)


class Engine:
    def __init__(
        self,
        oracle: Oracle,
        rule: Rule,
        budget: int = DEFAULT_BUDGET,
        cache_size: int = DEFAULT_CACHE_SIZE,
        ids: Ids | None = None,
    ) -> None:
        self.oracle, self.rule, self.cache_size = oracle, rule, cache_size
        ids = ids or Ids(rule.options.key)
        self.ids, self.budget = ids, budget
        self._setting = Setting(oracle, rule.options, ids, budget, rule.ball, rule.cheaper)
        self.in_bulk = reads_in_bulk(oracle)
        #: How many questions share their requests.
        self.together = TOGETHER // rule.ball if self.in_bulk else 1
        self.cache = Cache()
        self._spent = Meter()
        self._lock = Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.oracle, self.rule, self.budget, self.cache_size)

    @property
    def stats(self) -> Stats:
        with self._lock:
            return self._spent.added_to(Stats())

    def charge(self, probes: int, lists: int, round_trips: int = 0) -> None:
        """Add to `stats`."""
        with self._lock:
            spent = self._spent
            spent.probes += probes
            spent.lists += lists
            spent.round_trips += round_trips

    def refresh(self, changed: Collection[Vertex] | None = None) -> None:
        """Forget all answers, and the lists of these vertices; by default of all."""
        self.cache = Cache() if changed is None else self.cache.without(changed)

    def run(self, query: Callable[..., Answer], *arguments: Any, ahead: int = 0) -> Answer:
        """Answer ``query(local, *arguments)``. `ahead` is as in a `Meter`."""
        with self.metered(ahead) as (cache, meter):
            return query(self._local(cache, meter), *arguments)

    def run_all(
        self, query: Callable[[Local, Item], Answer], items: Iterable[Item]
    ) -> Iterator[Answer]:
        """Answer ``query(local, item)`` for each item, in order."""
        if not self.in_bulk:
            yield from (self.run(query, item) for item in items)
            return
        remaining = iter(items)
        while batch := list(islice(remaining, self.together)):
            yield from self._run_together(query, batch)

    def _run_together(
        self, query: Callable[[Local, Item], Answer], items: list[Item]
    ) -> list[Answer]:
        """The cache holds what a query had worked out before it had to wait, so little repeats."""
        answers: dict[int, Answer] = {}

        def answer(local: Local, i: int) -> None:
            answers[i] = query(local, items[i])

        with self.metered() as (cache, meter):
            agenda = Agenda(self.reader(cache, meter))
            for i in range(len(items)):
                local = self._local(cache, meter)  # since each has a budget of its own
                local.reader.postponing_all_but = agenda.absent
                agenda.add(i, answer, local, i)
            agenda.work_off()
        return [answers[i] for i in range(len(items))]

    @contextmanager
    def metered(self, ahead: int = 0) -> Iterator[tuple[Cache, Meter]]:
        """Charge the work in this block to `stats`, and keep the cache within its bound."""
        cache, meter = self.cache, Meter(ahead=ahead)
        token = active_meter.set(meter)
        sound = False
        try:
            yield cache, meter
            sound = True
        except (UnknownVertexError, NotAnEdgeError, BudgetError, OutOfWork):
            sound = True
            raise
        finally:
            active_meter.reset(token)
            self.charge(meter.probes, meter.lists, meter.round_trips)
            with self._lock:
                # Any other error may have left a list half stored, or shown the cache to be stale.
                if self.cache is cache and (cache.size > self.cache_size or not sound):
                    self.cache = Cache()

    def reader(self, cache: Cache, meter: Meter) -> OracleReader:
        return OracleReader(self._setting, cache, meter)

    def _local(self, cache: Cache, meter: Meter) -> Local:
        return self.rule.local(self.reader(cache, meter))
