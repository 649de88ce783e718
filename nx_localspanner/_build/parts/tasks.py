"""What a worker does. Each task opens the store anew, so it can run anywhere, and run twice.

Only the caller reports stages and progress, so tasks silence their own.
"""

from __future__ import annotations

import socket
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._core.arrays import Flags, Longs, Verdicts, is_among
from ..._core.errors import ClusterError, FileFormatError
from ..._core.listener import silenced
from ..._core.resources import BESIDE_KERNELS
from ..._core.verdicts import KEPT, UNKNOWN
from ..._graph.compiled.graph import CompiledGraph
from ..._graph.compiled.layout import GraphByPlace
from ..._graph.compiled.workspace import Workspace
from ..._graph.source import Wanted
from ..._graph.store.read import open_store
from ..._rules.rule import Rule
from ..journal import Journal
from ..path import Spanner, arcs_with_verdicts, count_pairs
from ..solver import Solver, for_arrays
from ..windows import Answers, Covering
from ..workers import Pool, Run, no_progress
from .folder import WorkFolder

NAMED = 3  # workers in the error about those that cannot work


class PartWriter(Protocol):
    """A sink that can write any range of a spanner's rows by itself. It is pickled for workers."""

    wanted: Wanted
    folder: Path | None

    def check(self, graph: CompiledGraph) -> None:
        """Raise before the work, if the spanner of this graph could not be written."""

    def plan(self, spanner: Spanner) -> Any:
        """What all parts must agree on, such as the types of their columns."""

    def write_part(self, spanner: Spanner, plan: Any, rows: slice, file: Path) -> None:
        """Write one part."""

    def warn_of_bare_vertices(self, *, have_loops: bool) -> None:
        """Say that some vertices are in no row, unless their loops are written."""


class Counts(NamedTuple):
    """The counts of a range of places, which are all that its worker sends back."""

    pairs: int
    kept: int
    isolated: int  # vertices without an edge
    only_looped: int  # vertices whose edges are all loops
    was_slow: bool  # windows proved too little, so plain Python gave many answers


class AnswersInRange(Answers):
    """The verdicts on a run of edges. Those on others are left to their own ranges."""

    def __init__(self, edges: slice) -> None:
        self._start, self.verdicts = edges.start, np.zeros(edges.stop - edges.start, np.uint8)

    def is_undecided(self, edges: slice | Longs) -> Flags:
        own = self._within(edges) if isinstance(edges, slice) else edges - self._start
        found: Flags = self.verdicts[own] == UNKNOWN
        return found

    def enter(self, owned: slice, others: Longs, verdicts: Verdicts, finished: int) -> None:
        of_owned, of_others = np.split(verdicts, [owned.stop - owned.start])
        if len(of_owned):
            np.copyto(self.verdicts[self._within(owned)], of_owned, where=of_owned != UNKNOWN)
        own = others - self._start
        is_wanted = (own >= 0) & (own < len(self.verdicts)) & (of_others != UNKNOWN)
        self.verdicts[own[is_wanted]] = of_others[is_wanted]

    def _within(self, edges: slice) -> slice:
        return slice(edges.start - self._start, edges.stop - self._start, edges.step)


class Tasks(NamedTuple):
    """All that a worker is told of a build. The methods are its tasks."""

    store: Path
    identity: str  # of that store
    directed: bool | None  # as the caller reads it
    rule: Rule
    run: Run
    work: WorkFolder

    def obstacle(self) -> str | None:
        """What keeps this worker from its tasks, if anything does."""
        found = self._opened()
        return found if isinstance(found, str) else None

    def lay_out_columns(self) -> None:
        """Save by place what the rule reads of the edges, and the store has only by row."""
        graph = self._graph()
        by_place = graph.by_place(self.rule.options)
        for name in graph.missing_columns(self.rule.options):
            with self.work.writing(self.work.attempt / name) as path, path.open("wb") as file:
                np.save(file, getattr(by_place, name), allow_pickle=False)

    def prove(self, ranges: Ranges, index: int) -> Counts:
        """Save the verdicts on the edges that a range of places owns."""
        graph = self._graph()
        slow: list[int] = []  # it gets an item if windows prove too little
        places, layout = slice(*ranges.places[index : index + 2]), graph.layout
        if ranges.proofs == 1:  # the whole graph, which needs no layout by place
            edges = slice(0, graph.m)
            solver = Solver(graph, self.rule, self.run, Journal(), slow.append)
            with silenced():
                verdicts = solver.solve(Pool())
            rows, tails, heads = np.arange(graph.m), graph.tails[:], graph.heads[:]
        else:
            answers = AnswersInRange(edges := layout.edges_owned_by(places))
            # Scratch arrays are as long as the graph, but a range touches few of their pages.
            in_memory, rule = replace(graph, space=Workspace()), for_arrays(self.rule)
            covering = Covering(
                in_memory, self._by_place(graph), rule, self.run, Pool(), slow.append
            )
            covering.solve(places, answers, no_progress)
            verdicts = answers.verdicts
            rows, tails, heads = layout.row_at(edges), layout.tails[edges], layout.heads[edges]
        if graph.about.directed:
            verdicts = _with_lone_arcs_marked(tails, heads, verdicts)
        with self.work.writing(self.work.verdicts(index)) as path:
            save_verdicts(path, rows, verdicts)
        return Counts(*count_pairs(verdicts), *_count_bare(graph, places, edges), bool(slow))

    def plan(self, writer: PartWriter, ranges: Ranges) -> Any:
        """Work out what all parts must agree on."""
        with silenced():
            return writer.plan(self._spanner(ranges))

    def write(self, writer: PartWriter, plan: Any, ranges: Ranges, index: int) -> None:
        """Write the part for a range of rows."""
        with self.work.writing(self.work.part(index)) as path, silenced():
            writer.write_part(self._spanner(ranges), plan, ranges.rows(index), path)

    def _spanner(self, ranges: Ranges) -> Spanner:
        verdicts: Any = SavedVerdicts(self.work, ranges)
        return SavedSpanner(self._graph(), verdicts)

    def _by_place(self, graph: CompiledGraph) -> GraphByPlace:
        saved = {
            name: np.asarray(np.load(self.work.attempt / name, "r"))
            for name in graph.missing_columns(self.rule.options)
        }
        laid_out = graph.layout.weights.get(graph.weight_column(self.rule.options.weight))
        weights = saved.get("weights", laid_out)
        directed = bool(graph.about.directed)
        return GraphByPlace(graph.layout, weights, saved.get("is_selected"), directed)

    def _graph(self) -> CompiledGraph:
        """The store's graph. Each task checks it, since a worker may have joined late."""
        found = self._opened()
        if isinstance(found, str):
            raise cluster_error({f"on {socket.gethostname()}": found})
        return found

    def _opened(self) -> CompiledGraph | str:
        """The graph, or else why this worker cannot work on it."""
        try:
            with self.store.open("rb") as file:
                graph = open_store(file, str(self.store))
        except (OSError, FileFormatError) as error:
            return f"cannot open the store {self.store} ({getattr(error, 'strerror', error)})"
        if graph.identity != self.identity:
            return f"finds another store at {self.store}, or it was replaced meanwhile"
        try:
            with self.work.writing(self.work.attempt / "probe") as path:
                path.touch()
        except OSError as error:
            return f"cannot write in {self.work.attempt.parent} ({error.strerror or error})"
        about = graph.about._replace(directed=self.directed)
        return replace(graph, about=about, space=Workspace(self.run.room(BESIDE_KERNELS)))


def cluster_error(obstacles: dict[str, str]) -> ClusterError:
    """The error for workers that cannot do their tasks. It names the first few."""
    named = [f"the worker {worker} {why}" for worker, why in sorted(obstacles.items())[:NAMED]]
    if len(obstacles) > NAMED:
        named.append(f"and {len(obstacles) - NAMED} more cannot work either")
    return ClusterError(
        f"{'; '.join(named)}. For parts, all workers must see the store and the output's folder at "
        "the same paths as their caller: use a shared file system, or write a single file"
    )


def _with_lone_arcs_marked(tails: Any, heads: Any, verdicts: Verdicts) -> Verdicts:
    """Add LACKS_OPPOSITE where it is due. Both arcs of a pair have one owner, and so are here."""
    is_kept = (verdicts & KEPT).astype(np.bool_)
    arcs = np.sort(arcs_with_verdicts(tails, heads, is_kept))
    has_opposite = is_among(arcs_with_verdicts(heads, tails, is_kept), arcs)
    return np.where(has_opposite, verdicts, verdicts | LACKS_OPPOSITE)


def _count_bare(graph: CompiledGraph, places: slice, edges: slice) -> tuple[int, int]:
    """The vertices in these places that have no edge, and those that have only loops."""
    degrees = np.diff(graph.layout.starts[places.start : places.stop + 1])
    tails, heads = graph.layout.tails[edges], graph.layout.heads[edges]
    looped, loops = np.unique(tails[tails == heads], return_counts=True)
    only_looped = np.count_nonzero(degrees[looped - places.start] == 2 * loops)
    return int(np.count_nonzero(degrees == 0)), int(only_looped)


# The files through which verdicts pass from ranges of places to ranges of rows.
#
# A file is a NumPy array with the verdicts of one range of places. An entry is a row, with its
# verdict in the four lowest bits. The entries ascend, so each part reads one run of them.

VERDICT_BITS = 4
#: Added to the verdict of an arc if no opposite arc has the same.
LACKS_OPPOSITE = 8


class Ranges(NamedTuple):
    """How a build is divided. A run that resumes keeps them, whatever workers it has."""

    places: list[int]  # where each range of places begins, and where the last one ends
    part_size: int  # rows
    edges: int

    @property
    def proofs(self) -> int:
        return len(self.places) - 1

    @property
    def parts(self) -> int:
        """A graph without edges has one too, which holds the columns and the options."""
        return max(-(-self.edges // self.part_size), 1)

    def rows(self, part: int) -> slice:
        return slice(part * self.part_size, min((part + 1) * self.part_size, self.edges))


def save_verdicts(path: Path, rows: Any, verdicts: Verdicts) -> None:
    with path.open("wb") as file:
        np.save(file, np.sort(rows.astype(np.int64) << VERDICT_BITS | verdicts))


class SavedVerdicts:
    """The verdicts by row. It holds those of one part at a time."""

    def __init__(self, work: WorkFolder, ranges: Ranges) -> None:
        self._work, self._ranges = work, ranges
        self._part, self._verdicts = -1, np.zeros(0, np.uint8)

    def __getitem__(self, rows: slice | Longs) -> Verdicts:
        size = self._ranges.part_size
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(self._ranges.edges)
            if start < stop and start // size == (stop - 1) // size:
                return self._of_part(start // size)[start % size :][: stop - start]
            rows = np.arange(start, stop)
        parts, within = np.divmod(rows, size)
        found = np.empty(len(rows), np.uint8)
        for part in np.flatnonzero(np.bincount(parts)).tolist():
            is_in_part = parts == part
            found[is_in_part] = self._of_part(part)[within[is_in_part]]
        return found

    def _of_part(self, part: int) -> Verdicts:
        if part != self._part:
            self._part, self._verdicts = part, self._read(part)
        return self._verdicts

    def _read(self, part: int) -> Verdicts:
        rows = self._ranges.rows(part)
        verdicts = np.zeros(rows.stop - rows.start, np.uint8)
        for path in map(self._work.verdicts, range(self._ranges.proofs)):
            entries = np.load(path, "r")
            start, stop = entries.searchsorted(
                [rows.start << VERDICT_BITS, rows.stop << VERDICT_BITS]
            )
            own, found = np.divmod(entries[start:stop], 1 << VERDICT_BITS)
            verdicts[own - rows.start] = found
        return verdicts


class SavedSpanner(Spanner):
    """A spanner that knows from its proofs what would otherwise take a pass over all its rows."""

    def lacks_opposite(self, rows: Longs) -> Flags:
        return (self.verdicts[rows] & LACKS_OPPOSITE).astype(np.bool_)
