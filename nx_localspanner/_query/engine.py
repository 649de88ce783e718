"""Runs queries: owns the cache and the counts, and batches requests across queries."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from threading import Lock
from typing import Any, TypeAlias, TypeVar

from .._core.errors import BudgetError, NotAnEdgeError, UnknownVertexError
from .._core.ids import Vertex
from .._core.options import Options
from .._core.stats import Meter, Stats, active_meter
from .._graph.cache import Cache
from .._graph.protocol import Oracle, reads_in_bulk
from .._graph.reader import DEFAULT_BUDGET, Postponed, Reader
from .._rules.size import SizeRule
from .._rules.stretch import StretchRule

Rule: TypeAlias = SizeRule | StretchRule
Item = TypeVar("Item")
Answer = TypeVar("Answer")

DEFAULT_CACHE_SIZE = 100_000
BATCH = 64  # queries whose misses travel in one request


class Engine:
    def __init__(
        self,
        oracle: Oracle,
        options: Options,
        budget: int = DEFAULT_BUDGET,
        cache_size: int = DEFAULT_CACHE_SIZE,
    ) -> None:
        self.oracle, self.options = oracle, options
        self.budget, self.cache_size = budget, cache_size
        self.cache = Cache()
        self.stats = Stats()
        self._lock = Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.oracle, self.options, self.budget, self.cache_size)

    def refresh(self) -> None:
        self.cache = Cache()

    def run(self, query: Callable[..., Answer], *arguments: Any) -> Answer:
        """Answer ``query(rule, *arguments)``."""
        with self.metered() as (cache, meter):
            return query(self._rule(cache, meter), *arguments)

    def run_all(
        self, query: Callable[[Rule, Item], Answer], items: Iterable[Item]
    ) -> Iterator[Answer]:
        """Answer ``query(rule, item)`` for each item, in order."""
        if not reads_in_bulk(self.oracle):
            yield from (self.run(query, item) for item in items)
            return
        remaining = iter(items)
        while batch := list(islice(remaining, BATCH)):
            yield from self._run_together(query, batch)

    def _run_together(
        self, query: Callable[[Rule, Item], Answer], items: list[Item]
    ) -> list[Answer]:
        """Run each query until it misses, fetch all the misses at once, and run those again.

        The cache holds what a query had worked out, so little is repeated.
        """
        answers: dict[int, Answer] = {}
        with self.metered() as (cache, meter):
            waiting = {i: self._rule(cache, meter) for i in range(len(items))}
            absent: set[Vertex] = set()
            while waiting:
                missing: list[Vertex] = []
                around: list[Vertex] = []
                for i, rule in list(waiting.items()):
                    rule.reader.postponing_all_but = absent
                    try:
                        answers[i] = query(rule, items[i])
                        del waiting[i]
                    except Postponed as postponed:
                        missing += postponed.missing
                        around.append(rule.reader.first(postponed.missing))
                if missing:
                    rule.reader.fetch(list(dict.fromkeys(missing)), list(dict.fromkeys(around)))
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

    def _rule(self, cache: Cache, meter: Meter) -> Rule:
        reader = Reader(self.oracle, self.options, cache, meter, self.budget)
        stretch = self.options.stretch
        return SizeRule(reader) if stretch is None else StretchRule(reader, stretch)
