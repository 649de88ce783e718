"""A verdict on every edge of a compiled graph.

A graph that fits in memory is one window. A larger one is covered by windows, each a *core* of
vertices that lie close together and a *halo* around it. The rule's kernel says which answers a
window proves, and the local engine gives the rest of the core's. So the shape of the windows
affects only speed, and they may overlap, repeat or run anywhere.
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import cached_property
from hashlib import blake2b
from typing import Any

import numpy as np

from .._core.arrays import DROPPED, KEPT, Flags, Longs, Verdicts
from .._core.compiling import compiling, plainly_if_sooner
from .._core.listener import stage
from .._core.memory import in_words, room
from .._graph.compiled.graph import CompiledGraph
from .._graph.compiled.window import Window
from .._rules.rule import Rule
from .cluster import Pool
from .partial import Journal
from .plain import PlainEngine
from .run import Run

TINY = 5_000  # edges; up to here the local engine ends before Numba has loaded
BYTES_PER_END = 50  # a kernel's memory for each vertex of a window, and each end of an edge
MOST_ENDS = 2**31 - 4  # kernels count in 32 bits
SMALLEST_SHARED = 50_000  # ends; a smaller core is not worth sending to a worker of its own


def solve_window(rule: Rule, window: Window) -> Verdicts:
    from .._graph.compiled.pairs_kernel import merge_edges

    with compiling(rule.name):
        pairs = merge_edges(window)
        return pairs.per_edge(rule.kernel(window, pairs), window)


class Solver:
    def __init__(self, graph: CompiledGraph, rule: Rule, run: Run, journal: Journal) -> None:
        self._graph, self._run, self._journal = graph, run, journal
        self._weights = graph.weights(rule.options.weight)
        # The words and the weights stand for these two, which might not pass to a worker.
        weight = None if self._weights is None else "weight"
        self._rule = replace(rule, options=replace(rule.options, key=None, weight=weight))
        self._verdicts: Verdicts = graph.scratch(graph.m, np.uint8)

    def solve(self, pool: Pool) -> Verdicts:
        graph, run = self._graph, self._run
        resumed = self._journal.resume(self._fingerprint, self._verdicts)
        # Workers on this machine share the memory with their caller.
        most = min(room(run.memory, 1 + (run.workers or 0)) // BYTES_PER_END, MOST_ENDS)
        ends = graph.n + 2 * graph.m
        core = min(most // 2, max(ends // pool.lanes + 1, SMALLEST_SHARED))
        with stage("Building", graph.n) as show:

            def progress(finished: int) -> None:
                show(max(finished, resumed))
                run.progress(max(finished, resumed))

            progress(0)
            if resumed < graph.n:
                if ends <= most and (pool.lanes == 1 or ends <= SMALLEST_SHARED):
                    self._in_one_piece(pool)
                    progress(graph.n)
                else:
                    self._by_windows(pool, max(core, 1), most, progress)
        return self._verdicts

    def _in_one_piece(self, pool: Pool) -> None:
        graph, rule, engine = self._graph, self._rule, self._run.engine

        def plainly() -> Verdicts:
            return self._plain.verdicts(np.arange(graph.m))

        found = plainly() if engine == "local" else None
        if engine == "auto" and pool.is_here:
            found = plainly_if_sooner(rule.name, rule.compile_seconds, graph.m, plainly)
        if found is not None:
            self._verdicts[:] = found
        else:
            # Numba would compile anew for a store's arrays, which are read-only.
            arrays: Any = (
                np.require(x, requirements="W") for x in (graph.words, graph.tails, graph.heads)
            )
            words, tails, heads = arrays
            directed = None if graph.may_be_symmetric else bool(graph.about.directed)
            pool.submit(
                None, solve_window, rule, Window(words, tails, heads, self._weights, directed)
            )
            self._verdicts = pool.next_result()[1]
        self._journal.save(None, self._verdicts, graph.n)

    def _by_windows(self, pool: Pool, core: int, most: int, progress: Any) -> None:
        from .windows_kernel import Cutter

        cutter = Cutter(self._graph, self._weights, self._plain.directed, self._verdicts)
        least, has_warned = core // 8, False
        while True:
            while pool.running < pool.lanes and (cut := cutter.cut(core, most, self._rule.halo)):
                pool.submit(cut, solve_window, self._rule, cut.window)
            if not pool.running:
                break
            cut, found = pool.next_result()
            is_known = (found & (KEPT | DROPPED)).astype(np.bool_)
            in_core: Flags = cut.is_core[cut.window.tails] | cut.is_core[cut.window.heads]
            in_doubt = in_core & ~is_known & (self._verdicts[cut.rows] == 0)
            is_poor = 8 * np.count_nonzero(in_doubt) > np.count_nonzero(in_core)
            if is_poor and core > max(least, 1):  # leave more room for the halo
                core //= 2
                cutter.release(cut)
            else:
                if is_poor and not has_warned and np.count_nonzero(in_doubt) > TINY:
                    has_warned = True
                    self._warn()
                found[in_doubt], is_known[in_doubt] = self._plain.verdicts(cut.rows[in_doubt]), True
                cutter.finish(cut)
            self._enter(cut.rows[is_known], found[is_known], cutter.finished)
            del cut, found, in_core, in_doubt, is_known  # before the next window is cut
            progress(cutter.finished)
        self._journal.save(np.arange(0), self._verdicts[:0], self._graph.n)
        progress(self._graph.n)

    def _enter(self, rows: Longs, verdicts: Verdicts, finished: int) -> None:
        self._verdicts[rows] = verdicts
        self._journal.save(rows, verdicts, finished)

    def _warn(self) -> None:
        warnings.warn(
            f"a piece of this graph that fits in {in_words(self._run.memory)} proves few of its "
            "answers, as on graphs far from planar. Plain Python gives them, slowly: raise memory",
            stacklevel=2,
        )

    @cached_property
    def _plain(self) -> PlainEngine:
        return PlainEngine(self._graph, self._weights, self._rule, room(self._run.memory) // 4)

    def _fingerprint(self) -> str:
        """It differs if anything does that the verdicts rest on, the order of the rows included."""
        graph, digest = self._graph, blake2b(digest_size=16)
        for array in graph.words, graph.tails, graph.heads, self._weights:
            digest.update(b"" if array is None else array.data)
        return digest.hexdigest()
