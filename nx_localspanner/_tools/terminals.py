"""The distances among some terminals, and their subset spanner.

The searches run on a *region*: the vertices that are fewest hops from any terminal. One that needs
a vertex beyond it ends, and the region doubles. So terminals in one town never read the continent.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._build.path import Spanner, SpannerSink, build
from .._build.plain import verdicts_from
from .._build.workers import check_run
from .._core.arrays import Flags, Floats, Longs, distinct, inverse, is_among, words_of
from .._core.compiler import jit
from .._core.compiler.compiling import kernels_for
from .._core.errors import OptionError
from .._core.ids import Ids, Vertex
from .._core.listener import Progress, stage
from .._core.options import Options
from .._core.resources import UNLIMITED, in_words, room
from .._graph.compiled.census import arc_codes, pair_codes
from .._graph.compiled.layout import is_worth_ordering
from .._graph.compiled.matrix import array_oracle
from .._graph.compiled.workspace import Workspace
from .._graph.excerpts import CUT_OFF, Excerpts, GraphExcerpts, OracleExcerpts, subgraph
from .._graph.inference import as_floats
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.convert import compiled_from
from .._graph.oracles.networkx import NetworkXOracle
from .._graph.oracles.protocol import Oracle, counts_quickly
from .._graph.source import Hidden, Wanted
from .._rules.greedy.rule import GreedyRule
from .._search.table_kernel import (
    PLAIN,
    UNREAD,
    ZONE,
    ArcLists,
    TableSpace,
    blank_table_space,
    mark_paths,
    settle,
)

NAME = "table"
WORTH_COMPILING = 100_000  # arcs times searches; Python runs the kernels on fewer in a second
FIRST_REGION = 1_000  # vertices
WHOLE = 8  # the graph is read whole once the region is more than one in so many of its vertices
STEP = 6  # of a search: so many median lengths, divided by the mean degree
#: The bytes for each pair of terminals in the table, and in its spanner; for each arc of a region
#: that is read as arrays, and of one that is read list by list.
IN_TABLE, IN_SPANNER, IN_ARRAYS, IN_LISTS = 20, 150, 120, 600


class SearchRegion:
    """The arcs that leave the vertices which have been read."""

    def __init__(self, excerpts: Excerpts, terminals: Longs) -> None:
        self.excerpts, self.terminals = excerpts, terminals
        self._level = self._seen = distinct(terminals)  # the level is the unread ones
        self._arcs: list[tuple[Longs, Longs, Floats]] = []

    def grow(self, size: int, memory: int) -> None:
        """Read on until so many vertices have been seen, if there are."""
        excerpts, each = self.excerpts, IN_LISTS
        if isinstance(excerpts, GraphExcerpts):
            each = IN_ARRAYS
            if WHOLE * size > excerpts.graph.n and 2 * excerpts.graph.m * each <= room(memory):
                self._level = self._seen = np.arange(excerpts.graph.n)
                self._arcs.clear()
                size = UNLIMITED
        count = sum(len(tails) for tails, _, _ in self._arcs)
        while len(self._level) and len(self._seen) < size:
            owners, heads, lengths = excerpts.arcs(self._level)
            self._arcs.append((self._level[owners], heads, lengths))
            if (count := count + len(heads)) * each > room(memory):
                raise OptionError(
                    f"the routes among these terminals lead through more of the graph than fits in "
                    f"{in_words(memory)}: they lie too far apart, or some have no route"
                )
            if size == UNLIMITED:
                self._level = self._level[:0]
                break
            self._level = distinct(heads[~is_among(heads, self._seen)])
            self._seen = np.sort(np.concatenate([self._seen, self._level]), kind="stable")

    def lists(self) -> tuple[ArcLists, Longs, Any]:
        """The kernels' arrays; the place of each of their vertices; and the terminals there."""
        excerpts, places, n = self.excerpts, self._seen, len(self._seen)
        tails, heads, lengths = map(np.concatenate, zip(*self._arcs, strict=True))
        numbers = np.zeros(places[-1] + 1, np.int32)  # of which only the region's pages are touched
        numbers[places] = np.arange(n)
        if is_worth_ordering(n, *(ends := (numbers[tails], numbers[heads]))):
            from .._graph.compiled.places_kernel import find_places

            numbers[places] = find_places(n, *ends, Workspace())
            places = places[np.argsort(numbers[places])]
        tails, heads = numbers[tails], numbers[heads]
        order = np.argsort(
            tails.astype(np.int64) << 32 | excerpts.ranks(places)[heads], kind="stable"
        )
        starts = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=n))])
        kinds = np.full(n, PLAIN, np.uint8)
        if excerpts.options.first_thru_node:
            kinds[excerpts.options.is_zone(words_of(excerpts.ids(places)))] = ZONE
        kinds[numbers[self._level]] = UNREAD
        sample = lengths[:: len(lengths) // 1000 + 1]
        usual = np.median(np.append(sample[np.isfinite(sample)], 0))
        step = float(usual) * STEP * n / (len(tails) + n)
        indexes = (x.astype(np.uint32) for x in (starts, heads[order]))
        lists = ArcLists(*indexes, lengths[order], kinds, step)  # type: ignore[call-arg, arg-type]
        return lists, places, numbers[self.terminals].astype(np.uint32)


class Terminals:
    """The searches among some vertices of a graph. Making one checks them."""

    def __init__(
        self, oracle: Oracle, options: Options, given: Sequence[Vertex], memory: int
    ) -> None:
        self._oracle, self._options, self._memory = oracle, options, memory
        _check_count(len(given), IN_TABLE, "table", memory)
        self.vertices = sorted(dict.fromkeys(given), key=Ids().order)
        index = {v: i for i, v in enumerate(self.vertices)}
        self._given = np.array([index[v] for v in given], np.int64)
        self._size = FIRST_REGION + CUT_OFF * len(index)
        excerpts = self._whole_if_due() or OracleExcerpts(oracle, options)
        self._region = SearchRegion(excerpts, excerpts.places(self.vertices))

    def table(self) -> Floats:
        """The distances, in the order in which the terminals were given."""
        return self._distances[np.ix_(self._given, self._given)]

    def spanner(self) -> Spanner:
        """The terminals, and one shortest path for each arc of their table's greedy spanner."""
        _check_count(len(self.vertices), IN_SPANNER, "spanner", self._memory)
        tails, heads = self._arcs_of_paths(self._kept_arcs())
        excerpts = self._region.excerpts
        places = distinct(np.concatenate([self._region.terminals, tails, heads]))
        graph = excerpts.induced(places)
        numbers = inverse(np.argsort(excerpts.ranks(places)))
        codes = arc_codes if self._oracle.directed else pair_codes
        used = distinct(codes(*(numbers[places.searchsorted(x)] for x in (tails, heads))))
        rows = np.flatnonzero(is_among(arcs := codes(graph.tails, graph.heads), used))
        if (weight := self._options.weight) is not None:  # of parallel edges, just the lightest
            data = graph.edge_data  # an oracle's hidden weight is its arc's, and not each edge's
            lengths = as_floats(data.column(weight if data.has(weight) else Hidden.WEIGHT, rows))
            lightest, arc = np.full(len(used), np.inf), used.searchsorted(arcs[rows])
            np.fmin.at(lightest, arc, lengths)
            rows = rows[~(lengths > lightest[arc])]
        graph = subgraph(graph, np.arange(graph.n), rows)
        if any(graph.edge_data.column(Hidden.EDGE_KEY, np.arange(graph.m))):
            graph.about = graph.about._replace(has_plain_keys=False)  # they no longer only count
        return Spanner(graph, verdicts_from(np.ones(graph.m, np.bool_), graph.tails, graph.heads))

    @cached_property
    def _distances(self) -> Floats:
        """In order of id. An undirected pair is measured from its smaller end."""
        count, region = len(self.vertices), self._region
        table = np.zeros((count, count))
        is_wanted = np.ones((count, count), np.bool_)
        # A search for a terminal that few vertices lead to would read all the others in vain.
        is_cut_off, found = region.excerpts.closures(region.terminals, True, CUT_OFF)
        for i in np.flatnonzero(is_cut_off).tolist():
            is_wanted[:, i] = is_among(i << 32 | region.terminals, found)

        def note(i: int, space: TableSpace, terminals: Any, prepare: Any) -> None:
            table[i] = space.distances[terminals]

        self._search("Measuring", is_wanted if self._oracle.directed else np.triu(is_wanted), note)
        return table if self._oracle.directed else np.triu(table) + np.triu(table, 1).T

    def _kept_arcs(self) -> Flags:
        """The greedy spanner of the table. An arc at a zone is kept, and serves in no detour."""
        table, directed = self._distances, self._oracle.directed
        is_arc = np.isfinite(table) & ~np.eye(len(table), dtype=np.bool_)
        is_arc = is_arc if directed else np.triu(is_arc)
        is_zone = self._options.is_zone(words_of(self.vertices))
        is_kept: Flags = is_arc & (is_zone | is_zone[:, None])
        ends = np.nonzero(is_arc & ~is_kept)
        oracle = array_oracle(csr_array((table[ends], ends), table.shape), directed, self.vertices)
        rule = GreedyRule(replace(self._options, weight="weight", first_thru_node=0))
        is_kept[ends] = build(oracle, rule, SpannerSink(), check_run(UNLIMITED)).is_kept()
        return is_kept

    def _arcs_of_paths(self, is_kept: Flags) -> tuple[Longs, Longs]:
        """The places of their tails and their heads."""
        lists, places, _ = self._lists
        is_used = np.zeros(len(lists.heads), np.bool_)

        def note(i: int, space: TableSpace, terminals: Any, prepare: Any) -> None:
            prepare(mark_paths)(lists, space, int(terminals[i]), terminals[is_kept[i]], is_used)

        self._search("Routing", is_kept, note)
        arcs = np.flatnonzero(is_used)
        return places[lists.starts.searchsorted(arcs, "right") - 1], places[lists.heads[arcs]]

    def _search(self, doing: str, is_wanted: Flags, note: Callable[..., None]) -> None:
        """Search from each terminal i to those that row i flags, and have the result noted."""
        is_done = np.logical_not(is_wanted.any(1))
        with stage(doing, len(is_done)) as show:
            while not self._search_region(is_wanted, note, is_done, show):
                self._size = 2 * max(self._size, len(self._lists[1]))
                del self._lists
                if isinstance(self._region.excerpts, OracleExcerpts) and (
                    whole := self._whole_if_due()
                ):
                    self._region = SearchRegion(whole, whole.places(self.vertices))

    def _search_region(
        self, is_wanted: Flags, note: Callable[..., None], is_done: Flags, show: Progress
    ) -> bool:
        """False once a search needs a larger region."""
        lists, _, terminals = self._lists
        spaces, failed = jit.ScratchPool(lambda: blank_table_space(lists)), list[int]()

        def search_from(i: int, stop: int, prepare: Any) -> int:
            if i < stop and not failed and not is_done[i]:
                with spaces.one() as space:
                    if prepare(settle)(lists, space, int(terminals[i]), terminals[is_wanted[i]]):
                        note(i, space, terminals, prepare)
                        is_done[i] = True
                        show(int(is_done.sum()))
                    else:
                        failed.append(i)
            return i + 1

        work = len(terminals) * len(lists.heads)
        with kernels_for(NAME, work > WORTH_COMPILING) as prepare:
            jit.in_threads(search_from, len(terminals), work // 20, prepare)
        return not failed

    @cached_property
    def _lists(self) -> tuple[ArcLists, Longs, Any]:
        self._region.grow(self._size, self._memory)
        return self._region.lists()

    def _whole_if_due(self) -> Excerpts | None:
        """The compiled graph, if it is at hand or is quicker to make than the region is to read."""
        oracle, options = self._oracle, self._options
        is_at_hand = isinstance(oracle, CompiledOracle)
        may_be_read = oracle._reads_ahead and counts_quickly(oracle)
        if not is_at_hand and not (may_be_read and WHOLE * self._size > oracle.vertex_count()):
            return None
        graph = compiled_from(oracle, Wanted(options.weight, None, False, ()), self._memory)
        return GraphExcerpts(
            oracle, options, graph, is_at_hand or isinstance(oracle, NetworkXOracle)
        )


def _check_count(count: int, each: int, what: str, memory: int) -> None:
    if not count:
        raise OptionError("there is no terminal: give one at least")
    if count**2 * each > room(memory):
        raise OptionError(
            f"the {what} of {count:,} terminals needs {in_words(count**2 * each)} of memory, and "
            f"{in_words(memory)} is allowed: take up to {math.isqrt(room(memory) // each):,}"
        )
