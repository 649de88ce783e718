"""The one path of a whole build, whatever its source, rule, sink or number of workers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Self, TypeVar

from .._core.counts import Summary
from .._core.direction import Opposites
from .._core.verdicts import FIRST, KEPT
from .._graph.column import column_of
from .._graph.oracles.convert import compiled_from
from .._graph.oracles.protocol import Oracle
from .._graph.source import Wanted
from .._rules.rule import Rule
from .journal import Journal
from .workers import Run, open_pool

if TYPE_CHECKING:
    from .._core.arrays import Flags, Longs, Numbers, Verdicts
    from .._graph.compiled.graph import CompiledGraph


Result = TypeVar("Result")
BATCH = 2**16


@dataclass
class Spanner:
    """A graph, and the verdict on each of its edges."""

    graph: CompiledGraph
    verdicts: Verdicts
    all_edges: bool = False  # whether the dropped edges are written too

    def is_kept(self, rows: slice | Longs = slice(None)) -> Flags:
        return (self.verdicts[rows] & KEPT).astype(bool)

    def with_all_edges(self, name: str) -> Self:
        """The same with its dropped edges to write too, and a last column that tells them apart."""
        import numpy as np

        from .._graph.chunks import Lookup

        is_kept = column_of(np.arange(256) & KEPT > 0)  # by verdict
        table = copy(self.graph.edge_data)
        table.whole = {**table.whole, name: Lookup(is_kept, self.verdicts)}
        return replace(self, graph=replace(self.graph, edge_data=table), all_edges=True)

    def batches(self, span: slice | None = None) -> Iterator[Longs]:
        """The rows to write, in order: the kept ones, or all. A span limits them to its own."""
        import numpy as np

        first, last, _ = (span or slice(None)).indices(self.graph.m)
        for start in range(first, last, BATCH):
            stop = min(start + BATCH, last)
            if self.all_edges:
                yield np.arange(start, stop)
            elif len(rows := self.is_kept(slice(start, stop)).nonzero()[0]):
                yield rows + start

    def lacks_opposite(self, rows: Longs) -> Flags:
        """For each row to write, whether no opposite arc has the same verdict."""
        from .._core.arrays import is_among

        graph = self.graph
        opposite = arcs_with_verdicts(graph.heads[rows], graph.tails[rows], self.is_kept(rows))
        return ~is_among(opposite, self._written_arcs)

    def opposites(self) -> Opposites:
        """What the rows to write show of direction. Parallel ones may count as several pairs."""
        from .._graph.compiled.census import is_mirrored

        tails, heads, two_way = self.graph.tails, self.graph.heads, 0
        for rows in self.batches():
            two_way += int((~self.lacks_opposite(rows) & (tails[rows] < heads[rows])).sum())
        is_symmetric = is_mirrored(tails, heads, self.graph.edge_data, self.batches())
        return Opposites(count_pairs(self.verdicts)[1], two_way, is_symmetric)

    @cached_property
    def has_bare_vertex(self) -> bool:
        """Whether some vertex is an end of no row to write."""
        graph = self.graph
        is_an_end = graph.scratch(graph.n, bool)
        for rows in self.batches():
            is_an_end[graph.tails[rows]] = is_an_end[graph.heads[rows]] = True
        return not is_an_end.all()

    @cached_property
    def _written_arcs(self) -> Longs:
        """Ascending. They lie in a file if the graph does."""
        graph, count = self.graph, 0
        codes = graph.scratch(graph.m, "int64")
        for rows in self.batches():
            found = arcs_with_verdicts(graph.tails[rows], graph.heads[rows], self.is_kept(rows))
            codes[count : count + len(rows)] = found
            count += len(rows)
        codes[:count].sort()
        return codes[:count]

    def summary(self) -> Summary:
        return Summary(self.graph.n, *count_pairs(self.verdicts))


def count_pairs(verdicts: Verdicts) -> tuple[int, int]:
    """The number of pairs among the edges with these verdicts, and the number that are kept."""
    import numpy as np

    pairs = kept = 0
    for start in range(0, len(verdicts), BATCH):
        some = verdicts[start : start + BATCH] & (FIRST | KEPT)
        pairs += int(np.count_nonzero(some >= FIRST))
        kept += int(np.count_nonzero(some == FIRST | KEPT))
    return pairs, kept


def arcs_with_verdicts(tails: Numbers, heads: Numbers, is_kept: Flags) -> Longs:
    """One integer for each arc, which is the same for those with the same ends and verdict."""
    codes: Longs = (tails.astype("int64") << 31 | heads) << 1 | is_kept
    return codes


class Sink(ABC, Generic[Result]):
    """Turns a whole spanner into a result: a graph, an array, a file or marks."""

    #: The attributes that it will look at.
    wanted = Wanted()
    #: Where temporary files should go. By default the system's folder for them.
    folder: Path | None = None

    def check(self, graph: CompiledGraph) -> None:
        """Raise before the work, if the spanner of this graph could not be taken."""

    @abstractmethod
    def take(self, spanner: Spanner) -> Result: ...


def build(
    oracle: Oracle, rule: Rule, sink: Sink[Result], run: Run, journal: Journal | None = None
) -> Result:
    """Read the graph, find the verdict on each edge, and give the sink's result."""
    from .solver import Solver

    with open_pool(run) as pool:
        graph = read_for(oracle, rule, sink.wanted, run, sink.folder)
        sink.check(graph)
        verdicts = Solver(graph, rule, run, journal or Journal()).solve(pool)
    return sink.take(Spanner(graph, verdicts))


def read_for(
    oracle: Oracle, rule: Rule, wanted: Wanted, run: Run, folder: Path | None
) -> CompiledGraph:
    """The whole graph, with what the rule needs and what is `wanted` besides."""
    options = rule.options
    wanted = wanted._replace(weight=options.weight, key=options.key, keep=options.keep)
    return compiled_from(oracle, wanted, run.memory, folder)


class SpannerSink(Sink[Spanner]):
    """Gives the spanner as it is, with the attributes that are wanted; by default all."""

    def __init__(self, wanted: Wanted = Sink.wanted) -> None:
        self.wanted = wanted

    def take(self, spanner: Spanner) -> Spanner:
        return spanner
