"""What the caller does: it hands out ranges, and notes which are finished."""

from __future__ import annotations

import hashlib
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from math import ceil
from pathlib import Path
from typing import IO, Any

from ..._core.counts import Summary
from ..._core.files import writing_in
from ..._core.listener import stage
from ..._graph.compiled.graph import CompiledGraph, CompiledSource
from ..._graph.oracles.compiled import StoreOracle
from ..._graph.oracles.protocol import Oracle
from ..._graph.store.read import StoredGraph, open_store
from ..._rules.rule import Rule
from .. import windows
from ..journal import PartialFile
from ..path import read_for
from ..solver import for_arrays
from ..workers import Pool, Run, no_progress, open_pool
from .folder import WorkFolder
from .tasks import Counts, PartWriter, Ranges, Tasks, cluster_error

#: In each round, at the least. More would even out slow workers, but each range has its own halo.
TASKS_PER_THREAD = 2
SMALLEST_PART, LARGEST_PART = 2**16, 2**22  # rows of the graph


def build_parts(
    oracle: Oracle, rule: Rule, writer: PartWriter, output: Path, run: Run, journal: PartialFile
) -> Summary:
    """Build a spanner as a folder of parts, which takes the place of `output` once it is whole."""
    work = WorkFolder.begin(output)
    with ExitStack() as stack:
        stack.callback(work.end)
        pool = stack.enter_context(open_pool(run))
        store, graph = _in_a_store(oracle, rule, writer, run, work)
        if callable(rule.options.weight):  # the store holds what it gave, and it may not pickle
            rule = for_arrays(rule)
        on_worker = replace(run, scheduler=None, progress=no_progress)
        tasks = Tasks(store, graph.identity, graph.about.directed, rule, on_worker, work)
        found = pool.on_each(tasks.obstacle)
        if obstacles := {worker: why for worker, why in found.items() if why}:
            raise cluster_error(obstacles)
        rounds = Rounds(tasks, graph, run, pool, journal)
        counts = rounds.prove()
        rounds.write(writer)
        work.publish(output)
    if counts.isolated or counts.only_looped:  # every rule keeps an edge at any other vertex
        writer.warn_of_bare_vertices(have_loops=not counts.isolated)
    return Summary(graph.n, counts.pairs, counts.kept)


class Rounds:
    """The two rounds of tasks, without those that an earlier attempt finished."""

    def __init__(
        self, tasks: Tasks, graph: CompiledGraph, run: Run, pool: Pool, journal: PartialFile
    ) -> None:
        self._tasks, self._graph, self._run = tasks, graph, run
        self._pool, self._journal = pool, journal
        self._finished = journal.resume_tasks(tasks.identity)
        if "ranges" in self._finished:
            self._ranges = Ranges(*self._finished["ranges"])
        else:
            tasks.work.clear()
            self._ranges = divide(graph, run, pool.threads)

    def prove(self) -> Counts:
        """Have all verdicts saved, and give the sums of their counts."""
        tasks, ranges = self._tasks, self._ranges
        found: list[Counts] = []
        with stage("Building", self._graph.n) as show:
            self._run.progress(finished := 0)
            if ranges.proofs > 1 and self._graph.missing_columns(tasks.rule.options):
                self._pool.call(tasks.lay_out_columns)
            prove = partial(tasks.prove, ranges)
            for i, result in self._results("proof", ranges.proofs, tasks.work.verdicts, prove):
                counts = Counts(*result)
                if counts.was_slow and not any(earlier.was_slow for earlier in found):
                    windows.warn_that_it_is_slow(self._run.memory)
                found.append(counts)
                finished += ranges.places[i + 1] - ranges.places[i]
                show(finished)
                self._run.progress(finished)
        return Counts._make(map(sum, zip(*found, strict=True)))

    def write(
        self,
        writer: PartWriter,
    ) -> None:
        """Have all parts written."""
        tasks, ranges, written = self._tasks, self._ranges, 0
        with stage("Writing", ranges.edges) as show:
            plan = self._pool.call(tasks.plan, writer, ranges)
            write = partial(tasks.write, writer, plan, ranges)
            for i, _ in self._results("part", ranges.parts, tasks.work.part, write):
                written += ranges.rows(i).stop - ranges.rows(i).start
                show(written)

    def _results(
        self, kind: str, count: int, file_of: Callable[[int], Path], task: Callable[[int], Any]
    ) -> Iterator[tuple[int, Any]]:
        """Each task's index and result: from the journal if its file is sound, else as it ends."""
        missing = []
        for i in range(count):
            saved = self._finished.get(f"digest of {kind} {i}")
            if saved and file_of(i).exists() and saved == _digest(file_of(i)):
                yield i, self._finished[f"{kind} {i}"]
            else:
                missing.append(i)
        for i, (result, digest) in self._pool.map(partial(_digested, task, file_of), missing):
            # The ranges go with the first result, so that a run that has none leaves no journal.
            ranges = {} if "ranges" in self._finished else {"ranges": self._ranges}
            entries = ranges | {f"{kind} {i}": result, f"digest of {kind} {i}": digest}
            self._journal.save_tasks(entries)
            self._finished |= entries
            yield i, result


def _digested(task: Callable[[int], Any], file_of: Callable[[int], Path], i: int) -> Any:
    """A task's result, and the digest of the file that it wrote."""
    return task(i), _digest(file_of(i))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def divide(graph: CompiledGraph, run: Run, threads: int) -> Ranges:
    """Divide the places and the rows into ranges of equal work."""
    parts = count_tasks(graph.m, SMALLEST_PART, LARGEST_PART, threads)
    part_size = max(ceil(graph.m / parts), 1)
    if not graph.layout.is_by_place or (threads == 1 and windows.fits_in_one_piece(graph, run)):
        return Ranges([0, graph.n], part_size, graph.m)

    def ends_before(place: int) -> int:
        return place + int(graph.layout.starts[place])

    ends = windows.size_in_ends(graph)
    # A range is to be a single core, since each further core has a halo of its own.
    largest = min(windows.LARGEST_CORE, windows.largest_window(graph, run) // 3)
    count = count_tasks(ends, windows.SMALLEST_SHARED, largest, threads)
    starts = (bisect_left(range(graph.n), i * ends // count, key=ends_before) for i in range(count))
    return Ranges(sorted({*starts, graph.n}), part_size, graph.m)


def count_tasks(work: int, smallest: int, largest: int, threads: int) -> int:
    """The number of tasks for this work: as many for each thread, unless they get too small."""
    fewest = TASKS_PER_THREAD if threads > 1 else 1
    each = max(ceil(work / (threads * max(largest, 1))), fewest)
    return max(min(each * threads, ceil(work / smallest)), 1)


def _in_a_store(
    oracle: Oracle, rule: Rule, writer: PartWriter, run: Run, work: WorkFolder
) -> tuple[Path, StoredGraph]:
    """A store that workers can open, and its graph. Any other source gets one for this attempt."""
    graph = read_for(oracle, rule, writer.wanted, run, writer.folder)
    writer.check(graph)
    path = work.attempt / "graph.nls"
    with writing_in(work.attempt.parent):
        if not (isinstance(graph, StoredGraph) and _needs_no_layout(graph)):
            with path.open("w+b") as file:
                _write_store(graph, file, run.memory, work.attempt)
        elif isinstance(oracle, StoreOracle):
            return oracle._path, graph
        else:  # it is in a temporary store, which has no name
            with path.open("wb") as file:
                graph.copy_to(file)
    with path.open("rb") as file:
        return path, open_store(file, str(path))


def _needs_no_layout(graph: StoredGraph) -> bool:
    """Whether it is laid out by place, or else so small that one task proves all of it."""
    if graph.layout.is_by_place:
        return True
    from ..._graph.store.write import SMALL

    return graph.m <= SMALL


def _write_store(graph: CompiledGraph, file: IO[bytes], memory: int, folder: Path) -> None:
    from ..._graph.gather import read
    from ..._graph.store.write import write

    source = CompiledSource(graph)
    write(source, read(source), file, memory, folder)
