"""A verdict on every edge of a compiled graph: in one piece if it fits, or else by windows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from hashlib import blake2b
from typing import Any

import numpy as np

from .._core.arrays import Flags, Floats, Longs, Numbers, Verdicts, slices, writable
from .._core.compiler.compiling import plainly_if_sooner
from .._core.listener import stage
from .._core.verdicts import UNKNOWN
from .._graph.compiled.census import fingerprints, pair_codes
from .._graph.compiled.graph import CompiledGraph
from .._graph.compiled.layout import GraphByPlace, GraphLayout, Window, is_worth_ordering, lay_out
from .._rules.rule import Rule
from . import windows
from .journal import Journal
from .plain import PlainEngine
from .windows import solve_window
from .workers import Pool, Run

BATCH = 2**18


class AnswersByRow(windows.Answers):
    """The verdicts on a whole graph, which are saved in a journal as they come."""

    def __init__(self, layout: GraphLayout, verdicts: Verdicts, journal: Journal) -> None:
        self._row_at, self._vertices = layout.row_at, len(layout.words)
        self._verdicts, self._journal = verdicts, journal

    def is_undecided(self, edges: slice | Longs) -> Flags:
        found: Flags = self._verdicts[self._row_at(edges)] == UNKNOWN
        return found

    def enter(self, owned: slice, others: Longs, verdicts: Verdicts, finished: int) -> None:
        is_known = verdicts != UNKNOWN
        rows = np.concatenate([self._row_at(owned), self._row_at(others)])[is_known]
        self._verdicts[rows] = verdicts = verdicts[is_known]
        # A run that finds all vertices finished solves nothing, so only the last entry may say so.
        self._journal.save(rows, verdicts, min(finished, self._vertices - 1))


def for_arrays(rule: Rule) -> Rule:
    """The rule without the caller's `key` and `weight`, which may be functions that do not pickle.

    A window holds what they gave: its words and its weights.
    """
    weight = None if rule.options.weight is None else "weight"
    return replace(rule, options=replace(rule.options, key=None, weight=weight))


class Solver:
    """Finds the verdicts on a whole graph, but for those that its journal has already."""

    def __init__(
        self,
        graph: CompiledGraph,
        rule: Rule,
        run: Run,
        journal: Journal,
        on_slow: Callable[[int], object] = windows.warn_that_it_is_slow,
    ) -> None:
        self._graph, self._run, self._journal, self._on_slow = graph, run, journal, on_slow
        self._weight = rule.options.weight
        self._column = graph.weight_column(self._weight)
        self._laid_out = graph.laid_out_weights(self._column)
        if self._laid_out is None:  # a layout's weights were checked when it was made
            _ = self._weights  # so that a bad one raises before the work
        keep = rule.options.keep
        self._is_selected = None if keep is None else graph.selected(keep, "keep")  # by row
        self._rule = for_arrays(rule)

    def solve(self, pool: Pool) -> Verdicts:
        graph, run = self._graph, self._run
        verdicts: Verdicts = graph.scratch(graph.m, np.uint8)
        resumed = self._journal.resume(self._fingerprint, verdicts)
        is_shared = pool.threads > 1 and windows.size_in_ends(graph) > windows.SMALLEST_SHARED
        with stage("Building", graph.n) as show:

            def progress(finished: int) -> None:
                show(max(finished, resumed))
                run.progress(max(finished, resumed))

            progress(0)
            if resumed < graph.n:
                if windows.fits_in_one_piece(graph, run) and not is_shared:
                    verdicts = self._in_one_piece(pool)
                    self._journal.save(None, verdicts, graph.n)
                else:
                    by_place = self.by_place()
                    answers = AnswersByRow(by_place.layout, verdicts, self._journal)
                    covering = windows.Covering(
                        graph, by_place, self._rule, run, pool, self._on_slow
                    )
                    covering.solve(slice(0, graph.n), answers, progress)
                    self._journal.save(np.arange(0), verdicts[:0], graph.n)
                progress(graph.n)
        return verdicts

    def _in_one_piece(self, pool: Pool) -> Verdicts:
        rule, engine = self._rule, self._run.engine
        found = self._plainly() if engine == "local" else None
        if engine == "auto" and pool.is_here:
            found = plainly_if_sooner(rule.name, self._graph.m, self._plainly)
        if found is None:
            found = writable(pool.call(solve_window, rule, self._whole_window()), np.uint8)
        return found

    def _plainly(self) -> Verdicts:
        graph, layout, edges = self._graph, self._graph.layout, np.arange(self._graph.m)
        engine = PlainEngine(graph, self._in_own_layout(), self._rule, self._run.memory)
        verdicts = np.empty(graph.m, np.uint8)
        verdicts[layout.row_at(edges)] = engine.verdicts(edges)
        return verdicts

    def _whole_window(self) -> Window:
        """The graph as one window: edges by row, and vertices by place if that is faster."""
        graph = self._graph
        words = writable(graph.words[:], np.int64)
        tails, heads = writable(graph.tails[:], np.int32), writable(graph.heads[:], np.int32)
        directed = None if graph.may_be_symmetric else bool(graph.about.directed)
        window = Window(words, tails, heads, self._weights, directed, is_selected=self._is_selected)
        if not (self._rule.takes_any_numbering and is_worth_ordering(graph.n, tails, heads)):
            return window
        places = self._places(tails, heads)
        numbers = np.empty(graph.n, np.int32)
        numbers[places] = np.arange(graph.n, dtype=np.int32)
        tails, heads = places.take(tails), places.take(heads)
        return window._replace(words=words.take(numbers), tails=tails, heads=heads, ranks=numbers)

    def _places(self, tails: Numbers, heads: Numbers) -> Numbers:
        from .._graph.compiled.places_kernel import find_places

        graph = self._graph
        if graph.is_stored and graph.layout.is_by_place:
            return graph.layout.place_of(slice(None))
        if graph.may_be_symmetric:  # half of the arcs say nearly all, in half the time
            upper = np.flatnonzero(tails < heads)
            tails, heads = tails.take(upper), heads.take(upper)
        return find_places(graph.n, tails, heads, graph.space)

    def by_place(self) -> GraphByPlace:
        """The graph in a layout by place, which is made now unless a store has one."""
        graph = self._graph
        if graph.is_stored and graph.layout.is_by_place:
            return self._in_own_layout()
        weights: Any = {} if self._weights is None else {"weight": self._weights}
        layout = lay_out(graph.words, graph.tails, graph.heads, weights, graph.space, graph.scratch)
        return self._in_layout(layout, layout.weights.get("weight"))

    def _in_own_layout(self) -> GraphByPlace:
        layout, weights = self._graph.layout, self._laid_out
        if weights is None:
            weights = self._reordered(self._weights, layout)
        return self._in_layout(layout, weights)

    def _in_layout(self, layout: GraphLayout, weights: Any) -> GraphByPlace:
        directed = bool(self._graph.about.directed)
        if self._graph.may_be_symmetric:
            directed = not _is_symmetric(layout, weights)
        return GraphByPlace(layout, weights, self._reordered(self._is_selected, layout), directed)

    def _reordered(self, by_row: Any, layout: GraphLayout) -> Any:
        """The edges' values in the layout's order. None stays None."""
        if by_row is None or not layout.is_by_place:
            return by_row
        values = self._graph.scratch(self._graph.m, by_row.dtype)
        for span in slices(self._graph.m, BATCH):
            values[span] = by_row[layout.row_at(span)]
        return values

    @cached_property
    def _weights(self) -> Floats | None:
        """By row."""
        return self._graph.weights(self._weight)

    def _fingerprint(self) -> str:
        """A digest of all that the verdicts rest on."""
        graph, column = self._graph, self._column
        if (of_graph := graph.fingerprint(column)) is None:
            weights = {} if column is None else {column: self._weights}
            of_graph = fingerprints(graph.words, graph.tails, graph.heads, weights)[column]
        if self._is_selected is None:
            return of_graph
        return f"{of_graph} {blake2b(self._is_selected.data, digest_size=16).hexdigest()}"


def _is_symmetric(layout: GraphLayout, weights: Any) -> bool:
    """Whether each arc has an equal one back, which makes an array undirected."""
    halves = []
    for edges in map(np.flatnonzero, (layout.tails < layout.heads, layout.tails > layout.heads)):
        codes = pair_codes(layout.tails[edges], layout.heads[edges])
        order = np.argsort(codes)
        halves.append((codes[order], () if weights is None else weights[edges[order]]))
    return all(map(np.array_equal, *halves))
