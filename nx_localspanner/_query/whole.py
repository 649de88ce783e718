"""Answering from a whole build: what that would cost, and making it.

Costs are counted in the links that a query kernel looks at, of which one takes about 8 ns.
"""

import math
from contextlib import suppress
from functools import cached_property

from .._build.journal import Journal
from .._build.solver import Solver
from .._build.workers import Pool, check_run
from .._core.compiler.compiling import plain_allowance
from .._core.errors import LocalSpannerError
from .._core.resources import as_bytes, collector_paused, room
from .._graph.oracles.convert import compiled_from
from .._graph.oracles.networkx import NetworkXOracle
from .._graph.oracles.protocol import counts_quickly, exports_whole
from .._graph.oracles.reader import DEFAULT_BUDGET
from .._graph.source import Wanted
from .._rules.engine import Engine
from .in_place import GraphLists, InPlaceLists

# A whole build's cost for each probe of the graph, reading included.
IN_PLACE, NETWORKX, DATABASE, LIST_BY_LIST = 25, 40, 500, 1_000
NETWORKX_VERTEX = 230  # for each vertex besides, which on roads is most of it
PLAIN_WORK = 125  # a unit of plain Python's
# What queries must have cost before the graph is even counted.
WORTH_COUNTING, WORTH_A_REQUEST = 250_000, 12_000_000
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
        self._worth_counting: float = WORTH_A_REQUEST if engine.in_bulk else WORTH_COUNTING
        if not (oracle._reads_ahead and counts_quickly(oracle)):
            self._worth_counting = math.inf
        #: What all calls together may cost before `is_cheaper` has to be asked.
        self.due_after = self._worth_counting
        self._each = (
            IN_PLACE if lists else NETWORKX if isinstance(oracle, NetworkXOracle) else LIST_BY_LIST
        )
        if not lists and engine.in_bulk and exports_whole(oracle):
            self._each = DATABASE

    def is_cheaper(self, spent: float, spent_in_all: float, rest: float | None) -> bool:
        """Whether to make it now, given the cost of this call, of all calls, and of its rest.

        Earlier calls count if the result can be kept.
        """
        foreseen = (rest or 0.0) * (1 if self._lists else LATER)
        if spent + foreseen < self._worth_counting and spent_in_all + foreseen < self.due_after:
            return False
        probes = self._probes()
        cost = self._cost(probes)
        self.due_after = cost if self.can_be_kept(probes) else math.inf
        if rest is not None and rest < cost and spent < OVERRUN * cost:
            return False  # finishing is quicker
        return spent + foreseen > cost or spent_in_all + foreseen > self.due_after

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
        self._worth_counting = self.due_after = math.inf
        return None

    def _cost(self, probes: float) -> float:
        """Infinite for a graph that fits neither in memory nor in the budget."""
        # Under a lowered budget, a query that would pass it must still be seen to.
        is_allowed = (
            self._engine.budget >= min(probes, DEFAULT_BUDGET) and probes <= self._most_probes
        )
        return probes * self._each + self._start if is_allowed else math.inf

    def _probes(self) -> float:
        """About how many it takes to read the whole graph."""
        if self._lists is not None:
            return self._lists.probes
        stats = self._engine.stats
        return self._vertices * (stats.probes / stats.lists if stats.lists else ROAD_LIST)

    @cached_property
    def _vertices(self) -> int:
        with self._engine.metered():
            return min(self._engine.oracle.vertex_count(), 2**62)

    @cached_property
    def _most_probes(self) -> int:
        return room(as_bytes(None)) // BYTES_PER_PROBE

    @cached_property
    def _start(self) -> int:
        """Its cost beside that of the probes: the wait for its kernels, and any vertices."""
        vertices = self._vertices if self._each == NETWORKX else 0
        return PLAIN_WORK * plain_allowance(self._engine.rule.name) + NETWORKX_VERTEX * vertices
