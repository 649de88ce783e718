"""Working out the marks that a database is to store: all of them, or those near an edit."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._build.path import SpannerSink, build
from .._build.workers import check_run
from .._core.ids import Vertex
from .._core.listener import Progress
from .._core.options import check_options
from .._graph.source import Wanted
from .._query.mending import MarkRow, ReadLists, mend, needs_reach
from .._query.queries import oracle_and_rule
from .database import DatabaseOracle, MarkedPage

if TYPE_CHECKING:
    from .whole import WholeMarks


class Marking:
    """One call that marks a spanner. Making it checks the caller's options."""

    def __init__(
        self,
        oracle: DatabaseOracle,
        memory: int | str | None,
        workers: int | None,
        scheduler: Any,
        progress: Progress | None,
        **options: Any,
    ) -> None:
        self._oracle = oracle
        _, self._rule = oracle_and_rule(oracle, check_options(**options))
        self._run = check_run(memory, workers, scheduler, progress)
        self.progress, self.keep = self._run.progress, self._rule.options.keep
        #: What to record with the marks.
        self.record = self._rule.record()
        #: Whether mending takes a reach at each vertex. If not, it needs no old marks either.
        self.needs_reach = needs_reach(self._rule)

    def decide_all(
        self, export: Callable[[Wanted], Iterable[MarkedPage]], *, with_reach: bool
    ) -> WholeMarks:
        """Read the whole graph with its old marks, and decide every edge."""
        from .whole import WholeMarks, with_old_marks

        marked = copy(self._oracle)
        marked._export = lambda wanted: map(with_old_marks, export(wanted))
        # Progress counts the vertices that are marked, and not those that are only decided.
        silent = replace(self._run, progress=lambda done: None)
        sink = SpannerSink(Wanted(vertex_attributes=False, edge_attributes=[]))
        spanner = build(marked, self._rule, sink, silent)
        return WholeMarks(spanner, self._rule.options, self._run.memory, with_reach)

    def decide_near(
        self,
        changed: Collection[Vertex],
        unchecked: Collection[Vertex],
        read: ReadLists,
        *,
        vertices: int,
        edges: int,
    ) -> list[MarkRow]:
        """The rows that mend the marks of a graph of this size, after an edit at `changed`.

        Those of the vertices that are in `unchecked` are refused if they look like mistakes.
        Without `needs_reach`, a row holds for the edges that enter its vertex too. It raises
        `NeedsFullRun` if `decide_all` is the cheaper way, or the only one.
        """
        return mend(self._oracle, self._rule, read, vertices + edges, changed, unchecked)
