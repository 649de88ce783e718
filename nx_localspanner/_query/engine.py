"""Runs queries: owns the cache and the counts, and batches requests across queries."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from threading import Lock
from typing import Any, TypeVar

from .._core.deadline import check_time
from .._core.errors import BudgetError, NotAnEdgeError, UnknownVertexError
from .._core.ids import Ids, Vertex
from .._core.stats import Meter, Stats, active_meter
from .._graph.oracles.cache import Cache
from .._graph.oracles.protocol import Oracle, reads_in_bulk
from .._graph.oracles.reader import DEFAULT_BUDGET, OracleReader, Postponed, Setting
from .._rules.rule import Local, Rule

Item = TypeVar("Item")
Answer = TypeVar("Answer")

DEFAULT_CACHE_SIZE = 100_000
BATCH = 64  # queries whose misses travel in one request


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
        self._setting = Setting(oracle, rule.options, ids, budget, rule.balls, rule.cheaper)
        self.cache = Cache()
        self.stats = Stats()
        self._lock = Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.oracle, self.rule, self._setting.budget, self.cache_size)

    def refresh(self) -> None:
        self.cache = Cache()

    def run(self, query: Callable[..., Answer], *arguments: Any) -> Answer:
        """Answer ``query(local, *arguments)``."""
        check_time()
        with self.metered() as (cache, meter):
            return query(self._local(cache, meter), *arguments)

    def run_all(
        self, query: Callable[[Local, Item], Answer], items: Iterable[Item]
    ) -> Iterator[Answer]:
        """Answer ``query(local, item)`` for each item, in order."""
        if not reads_in_bulk(self.oracle):
            yield from (self.run(query, item) for item in items)
            return
        remaining = iter(items)
        while batch := list(islice(remaining, BATCH)):
            yield from self._run_together(query, batch)

    def _run_together(
        self, query: Callable[[Local, Item], Answer], items: list[Item]
    ) -> list[Answer]:
        """Run each query until it misses, fetch all the misses at once, and run those again.

        The cache holds what a query had worked out, so little is repeated.
        """
        answers: dict[int, Answer] = {}
        with self.metered() as (cache, meter):
            waiting = {i: self._local(cache, meter) for i in range(len(items))}
            absent: set[Vertex] = set()
            while waiting:
                missing: list[Vertex] = []
                around: list[Vertex] = []
                for i, local in list(waiting.items()):
                    local.reader.postponing_all_but = absent
                    try:
                        answers[i] = query(local, items[i])
                        del waiting[i]
                    except Postponed as postponed:
                        missing += postponed.missing
                        around.append(local.reader.first(postponed.missing))
                if missing:
                    local.reader.fetch(list(dict.fromkeys(missing)), list(dict.fromkeys(around)))
                    absent.update(v for v in missing if v not in cache.fetched)
        return [answers[i] for i in range(len(items))]

    @contextmanager
    def metered(self) -> Iterator[tuple[Cache, Meter]]:
        """Charge the work in this block to `stats`, and keep the cache within its bound."""
        cache, meter = self.cache, Meter()
        token = active_meter.set(meter)
        sound = False
        try:
            yield cache, meter
            sound = True
        except (UnknownVertexError, NotAnEdgeError, BudgetError):
            sound = True
            raise
        finally:
            active_meter.reset(token)
            with self._lock:
                self.stats = meter.added_to(self.stats)
                # Any other error may have left a list half stored, or shown the cache to be stale.
                if self.cache is cache and (cache.size > self.cache_size or not sound):
                    self.cache = Cache()

    def _local(self, cache: Cache, meter: Meter) -> Local:
        return self.rule.local(OracleReader(self._setting, cache, meter))
