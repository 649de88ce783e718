"""A verdict on every edge of a compiled graph: in one piece if it fits, or else by windows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from hashlib import blake2b

import numpy as np

from .._core.arrays import Flags, Longs, Numbers, Verdicts, writable
from .._core.compiler.compiling import plainly_if_sooner
from .._core.listener import stage
from .._core.verdicts import UNKNOWN
from .._graph.compiled.census import fingerprints
from .._graph.compiled.graph import CompiledGraph
from .._graph.compiled.layout import GraphByPlace, GraphLayout, Window, is_worth_ordering, lay_out
from .._rules.rule import Rule
from . import windows
from .journal import Journal
from .plain import PlainEngine
from .windows import solve_window
from .workers import Pool, Run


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
        self._options, self._rule = rule.options, for_arrays(rule)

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
        engine = PlainEngine(graph, self._in_layout(layout), self._rule, self._run.memory)
        verdicts = np.empty(graph.m, np.uint8)
        verdicts[layout.row_at(edges)] = engine.verdicts(edges)
        return verdicts

    def _whole_window(self) -> Window:
        """The graph as one window: edges by row, and vertices by place if that is faster."""
        graph = self._graph
        words = writable(graph.words[:], np.int64)
        tails, heads = writable(graph.tails[:], np.int32), writable(graph.heads[:], np.int32)
        directed = bool(graph.about.directed) if graph.matrix is None else None
        weights = graph.weights(self._options.weight)
        is_selected = graph.selected(self._options.keep)
        window = Window(words, tails, heads, weights, directed, is_selected=is_selected)
        if not (self._rule.takes_any_numbering and is_worth_ordering(graph.n, tails, heads)):
            return window
        return window.renumbered(self._places(tails, heads))

    def _places(self, tails: Numbers, heads: Numbers) -> Numbers:
        from .._graph.compiled.places_kernel import find_places

        graph = self._graph
        if graph.is_stored and graph.layout.is_by_place:
            return graph.layout.place_of(slice(None))
        if graph.matrix is not None:  # half of the arcs say nearly all, in half the time
            upper = np.flatnonzero(tails < heads)
            tails, heads = tails.take(upper), heads.take(upper)
        return find_places(graph.n, tails, heads, graph.space)

    def by_place(self) -> GraphByPlace:
        """The graph in a layout by place, which is made now unless a store has one."""
        graph = self._graph
        if graph.is_stored and graph.layout.is_by_place:
            return self._in_layout(graph.layout)
        return self._in_layout(
            lay_out(graph.words, graph.tails, graph.heads, {}, graph.space, graph.scratch)
        )

    def _in_layout(self, layout: GraphLayout) -> GraphByPlace:
        found, matrix = self._graph.by_place(self._options, layout), self._graph.matrix
        if matrix is None:
            return found
        from .._graph.compiled.matrix import is_symmetric

        return found._replace(
            directed=not is_symmetric(matrix, in_values=found.weights is not None)
        )

    def _fingerprint(self) -> str:
        """A digest of all that the verdicts rest on."""
        graph, weight = self._graph, self._options.weight
        if (of_graph := graph.fingerprints.get(graph.weight_column(weight))) is None:
            weights = {} if weight is None else {weight: graph.weights(weight)}
            of_graph = fingerprints(graph.words, graph.tails, graph.heads, weights)[weight]
        if (is_selected := graph.selected(self._options.keep)) is None:
            return of_graph
        return f"{of_graph} {blake2b(is_selected.data, digest_size=16).hexdigest()}"
