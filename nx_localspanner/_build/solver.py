"""A verdict on every edge of a compiled graph: in one piece if it fits, or else by windows."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core.arrays import Floats, Numbers, Verdicts, slices, writable
from .._core.compiler.compiling import plainly_if_sooner
from .._core.listener import stage
from .._graph.compiled.census import fingerprints
from .._graph.compiled.graph import CompiledGraph
from .._graph.compiled.layout import GraphLayout, is_worth_ordering, lay_out
from .._graph.compiled.window import Window
from .._rules.rule import Rule
from . import windows
from .cluster import Pool
from .excerpt import solve_window
from .partial import Journal
from .plain import PlainEngine
from .run import Run

BATCH = 2**18


class Solver:
    def __init__(self, graph: CompiledGraph, rule: Rule, run: Run, journal: Journal) -> None:
        self._graph, self._run, self._journal = graph, run, journal
        self._weight = rule.options.weight
        self._column = graph.weight_column(self._weight)
        self._laid_out = graph.stored.layout.weights.get(self._column) if graph.stored else None
        if self._laid_out is None:
            _ = self._weights  # which raises now for a bad one; those of a layout are all good
        # The words and the weights stand for these two, which might not pass to a worker.
        weight = None if self._weight is None else "weight"
        self._rule = replace(rule, options=replace(rule.options, key=None, weight=weight))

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
                    covering = windows.Covering(graph, *self._by_place(), self._rule, run, pool)
                    covering.solve(verdicts, self._journal, progress)
                progress(graph.n)
        return verdicts

    def _in_one_piece(self, pool: Pool) -> Verdicts:
        rule, engine = self._rule, self._run.engine
        found = self._plainly() if engine == "local" else None
        if engine == "auto" and pool.is_here:
            found = plainly_if_sooner(rule.name, rule.compile_seconds, self._graph.m, self._plainly)
        if found is None:
            pool.submit(None, solve_window, rule, self._whole_window())
            found = pool.next_result()[1]
        return found

    def _plainly(self) -> Verdicts:
        graph, layout, edges = self._graph, self._graph.layout, np.arange(self._graph.m)
        engine = PlainEngine(graph, layout, self._weights_in(layout), self._rule, self._run.memory)
        verdicts = np.empty(graph.m, np.uint8)
        verdicts[layout.rows[edges]] = engine.verdicts(edges)
        return verdicts

    def _whole_window(self) -> Window:
        """Its edges are by row. Its vertices are by place, where that makes the kernel faster."""
        graph = self._graph
        words = writable(graph.words[:], np.int64)
        tails, heads = writable(graph.tails[:], np.int32), writable(graph.heads[:], np.int32)
        directed = None if graph.may_be_symmetric else bool(graph.about.directed)
        if not (self._rule.takes_any_numbering and is_worth_ordering(graph.n, tails, heads)):
            return Window(words, tails, heads, self._weights, directed)
        places = self._places(tails, heads)
        numbers = np.empty(graph.n, np.int32)
        numbers[places] = np.arange(graph.n, dtype=np.int32)
        ends = places.take(tails), places.take(heads)
        return Window(words.take(numbers), *ends, self._weights, directed, ranks=numbers)

    def _places(self, tails: Numbers, heads: Numbers) -> Numbers:
        from .._graph.compiled.places_kernel import find_places

        graph = self._graph
        if graph.stored and graph.layout.is_by_place:
            return graph.layout.places[:]
        if graph.may_be_symmetric:  # half of the arcs say nearly all, in half the time
            upper = np.flatnonzero(tails < heads)
            tails, heads = tails.take(upper), heads.take(upper)
        return find_places(graph.n, tails, heads, graph.space)

    def _by_place(self) -> tuple[GraphLayout, Any]:
        """A layout, and the weights in it. It is made now unless a store has one."""
        graph = self._graph
        if graph.stored and graph.layout.is_by_place:
            return graph.layout, self._weights_in(graph.layout)
        weights: Any = {} if self._weights is None else {"weight": self._weights}
        layout = lay_out(graph.words, graph.tails, graph.heads, weights, graph.space, graph.scratch)
        return layout, layout.weights.get("weight")

    def _weights_in(self, layout: GraphLayout) -> Any:
        """By place in the graph's own layout."""
        if self._laid_out is not None:
            return self._laid_out
        if self._weights is None or not layout.is_by_place:
            return self._weights
        weights = self._graph.scratch(self._graph.m, np.float64)
        for span in slices(self._graph.m, BATCH):
            weights[span] = self._weights[layout.rows[span]]
        return weights

    @cached_property
    def _weights(self) -> Floats | None:
        """By row."""
        return self._graph.weights(self._weight)

    def _fingerprint(self) -> str:
        graph, column = self._graph, self._column
        if graph.stored and column in graph.stored.fingerprints:
            return graph.stored.fingerprints[column]
        weights = {} if column is None else {column: self._weights}
        return fingerprints(graph.words, graph.tails, graph.heads, weights)[column]
