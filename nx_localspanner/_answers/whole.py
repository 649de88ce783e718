"""Answering from a whole build: what that would cost, and making it."""

from __future__ import annotations

import math
from contextlib import suppress

from .._build.cluster import Pool
from .._build.partial import Journal
from .._build.run import check_run
from .._build.solver import Solver
from .._core.compiler.compiling import seconds_to_start
from .._core.errors import LocalSpannerError
from .._core.memory import Shares, as_bytes, collector_paused
from .._graph.oracles.networkx import NetworkXOracle
from .._graph.oracles.protocol import counts_quickly, exports_whole, reads_in_bulk
from .._graph.oracles.reader import DEFAULT_BUDGET
from .._graph.oracles.whole import compiled_from
from .._graph.source import Wanted
from .._query.engine import Engine
from .in_place import GraphLists, InPlaceLists

# The seconds of a whole build for each probe of the graph, reading included.
IN_PLACE, NETWORKX, DATABASE, LIST_BY_LIST = 0.2e-6, 0.8e-6, 4e-6, 8e-6
# The seconds that queries must have cost before the graph is even counted.
WORTH_COUNTING, WORTH_A_REQUEST = 0.002, 0.1
#: Where lists are copied, later questions cost this share of the first, which fetched the hubs.
LATER = 0.3
OVERRUN = 2  # times a whole build, after which a call is no longer believed to be near its end
ROAD_LIST = 4  # probes, which a list is taken to cost until some have been counted
BYTES_PER_PROBE = 100  # of a whole build, and of the lists that are made of it
PROBES_PER_LIST = 64  # of a whole build's result, in the memory of one list of the plain cache


class WholeIsCheaper(Exception):
    """The call under way would cost more than a whole build, and is to be made again on one."""


class WholeBuild:
    """Makes a whole build once queries have cost, or will cost, as much.

    As in ski rental, no series of questions then takes much over twice the better way's time.
    """

    def __init__(self, engine: Engine, lists: InPlaceLists | None) -> None:
        self._engine, self._lists, oracle = engine, lists, engine.oracle
        self.is_possible = oracle._reads_ahead and counts_quickly(oracle)
        self._is_size_checked = False
        self._vertices: int | None = None
        self._compiling: float | None = None
        in_bulk = reads_in_bulk(oracle)
        self._worth_counting = WORTH_A_REQUEST if in_bulk else WORTH_COUNTING
        #: The seconds that all calls together may cost before `is_cheaper` has to be asked.
        self.due_after = self._worth_counting if self.is_possible else math.inf
        self._each = LIST_BY_LIST
        if lists is not None:
            self._each = IN_PLACE
        elif isinstance(oracle, NetworkXOracle):
            self._each = NETWORKX
        elif in_bulk and exports_whole(oracle):
            self._each = DATABASE

    def is_cheaper(self, spent: float, spent_in_all: float, rest: float | None) -> bool:
        """Whether to make it now, given the seconds of this call, of all calls, and of its rest.

        Earlier calls count if the result can be kept.
        """
        foreseen = (rest or 0.0) * (1 if self._lists else LATER)
        this_call, all_calls = spent + foreseen, spent_in_all + foreseen
        if not self.is_possible or (
            this_call < self._worth_counting and all_calls < self.due_after
        ):
            return False
        probes, self.due_after = self._probes(), math.inf
        if not self._is_size_checked:
            self.is_possible, self._is_size_checked = self._is_within_limits(probes), True
        if not self.is_possible:
            return False
        seconds = self._seconds(probes)
        if self.can_be_kept(probes):
            self.due_after = seconds
        if rest is not None and rest < seconds and spent < OVERRUN * seconds:
            return False  # finishing is quicker
        return this_call > seconds or all_calls > self.due_after

    def can_be_kept(self, probes: float) -> bool:
        """Whether its result stays within `cache_size`."""
        return probes <= PROBES_PER_LIST * self._engine.cache_size

    def make(self) -> GraphLists | None:
        """None if the graph cannot be built. The fault may lie where no query will ever read."""
        engine, options = self._engine, self._engine.rule.options
        run = check_run(None, engine="array")
        wanted = Wanted(options.weight, options.key, False, (), options.keep)
        with suppress(LocalSpannerError), engine.metered() as (_, meter), collector_paused():
            graph = compiled_from(engine.oracle, wanted, run.memory)
            meter.lists, meter.probes = graph.n, graph.n + 2 * graph.m
            verdicts = Solver(graph, engine.rule, run, Journal(), lambda memory: None).solve(Pool())
            return GraphLists(graph, options, graph.n, verdicts)
        self.is_possible, self.due_after = False, math.inf
        return None

    def _seconds(self, probes: float) -> float:
        """About how long it takes."""
        if self._compiling is None:
            rule = self._engine.rule
            self._compiling = seconds_to_start(rule.name, rule.compile_seconds)
        return probes * self._each + self._compiling

    def _probes(self) -> float:
        """About how many it takes to read the whole graph."""
        if self._lists is not None:
            return self._lists.probes
        engine = self._engine
        if self._vertices is None:
            with engine.metered():
                self._vertices = engine.oracle.vertex_count()
        stats = engine.stats
        each = stats.probes / stats.lists if stats.lists else ROAD_LIST
        return min(self._vertices, 2**62) * each

    def _is_within_limits(self, probes: float) -> bool:
        """Whether a graph of so many probes fits in memory, and in the budget."""
        fits = probes * BYTES_PER_PROBE <= Shares(as_bytes(None)).window
        # Under a lowered budget, a query that would pass it must still be seen to.
        return fits and self._engine.budget >= min(probes, DEFAULT_BUDGET)
