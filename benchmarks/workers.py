"""Builds in parts: how much work is left to the caller, and how much the workers add."""

import shutil
import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import pyarrow.parquet as pq

import nx_localspanner as nls
from nx_localspanner._build.workers import local_cluster

from .beyond_memory import RULE, Roads
from .measure import in_new_process, timed
from .page import Table, Targets, duration, number
from .page_cache import drop_unmapped
from .subject import Setting

MEMORY = "1GB"  # for each process
ROUNDS = 7


class Build(NamedTuple):
    name: str
    workers: int = 0
    parts: bool = True
    has_one_core: bool = False  # else a lone worker's kernels use all cores
    is_cold: bool = False
    is_profiled: bool = False  # as by default in Dask, but not with `workers=`


SINGLE_FILE = Build("a single file, without workers", parts=False)
ONE = Build("parts, on 1 worker", 1)
ONE_CORE = Build("parts, on 1 worker that keeps to one core", 1, has_one_core=True)
TWO = Build("parts, on 2 workers", 2)
EIGHT = Build("parts, on 8 workers", 8)
EIGHT_PROFILED = Build("parts, on 8 workers, with Dask's profiler", 8, is_profiled=True)
#: Those that are compared follow each other closely, since a shared machine's speed drifts.
BUILDS = (
    ONE_CORE,
    ONE,
    TWO,
    SINGLE_FILE,
    EIGHT,
    EIGHT_PROFILED,
    Build("parts, without workers"),
    Build("parts, on 2 workers, from a cold page cache", 2, is_cold=True),
)


class Seconds(NamedTuple):
    elapsed: float
    caller: float  # processor time, as are the others
    workers: float
    scheduler: float


def run(setting: Setting) -> Iterator[Table]:
    graph = Roads.generate(setting.scratch, 150_000 if setting.is_quick else 12_100_000)
    nls.write_store(graph.table, graph.store)
    yield from measure(graph, 1 if setting.is_quick else ROUNDS)
    for path in setting.scratch.glob("scattered-*"):
        path.unlink()


def measure(graph: Roads, count: int) -> Iterator[Table]:
    """Make each build once in each of so many rounds."""
    _measured(graph, SINGLE_FILE)  # by which the parts are checked
    rounds = [{build: _measured(graph, build) for build in BUILDS} for _ in range(count)]

    caption = f"The greedy rule on a store of {graph.edges:,} edges with shuffled ids, to Parquet:"
    header = ["build", "time", "the caller's processor time", "the workers'", "the scheduler's"]
    table = Table("workers", caption, header)
    for build in sorted(BUILDS, key=lambda build: (build.workers, build.name)):
        medians = map(statistics.median, zip(*(each[build] for each in rounds), strict=True))
        table.add(build.name, *(duration(x) if x else "" for x in medians))
    yield table
    yield from _ratios(rounds)


def _ratios(rounds: list[dict[Build, Seconds]]) -> Iterator[Table]:
    caption = "Ratios within a round. Processor time is against the single file's:"
    table = Table("workers-ratios", caption, ["ratio", "median", "lowest", "highest"])
    targets = Targets("Workers")

    def add(name: str, ratios: list[float], unit: str = " ×") -> float:
        median = statistics.median(ratios)
        table.add(name, *(number(x) + unit for x in (median, min(ratios), max(ratios))))
        return median

    def against_single_file(build: Build) -> list[float]:
        return [each[build].workers / each[SINGLE_FILE].caller for each in rounds]

    for build in TWO, EIGHT:
        name = f"the caller's processor time with {build.workers} workers"
        shares = [100 * each[build].caller / each[SINGLE_FILE].caller for each in rounds]
        targets.at_most(name, add(name, shares, "%"), 5, "%")
    for build in TWO, EIGHT:
        name = f"the processor time of {build.workers} workers together"
        targets.at_most(name, add(name, against_single_file(build)), 1.5)
    name = "the processor time of 8 workers together, with Dask's profiler"
    add(name, against_single_file(EIGHT_PROFILED))
    name = "the speed of 2 workers, against 1"
    targets.at_least(name, add(name, [x[ONE].elapsed / x[TWO].elapsed for x in rounds]), 1.6)
    add(f"{name} that keeps to one core", [x[ONE_CORE].elapsed / x[TWO].elapsed for x in rounds])
    yield table
    yield targets


def _measured(graph: Roads, build: Build) -> Seconds:
    """A build with workers is the first of a new cluster, so no idle one takes from its cores."""
    if not build.workers:
        return _timed_build(graph, build, None, [])
    with _started(build, graph.store.parent) as (address, processes):
        return in_new_process(_timed_build, graph, build, address, processes)


@contextmanager
def _started(build: Build, folder: Path) -> Iterator[tuple[str, list[int]]]:
    """A cluster that has loaded its code: its address, and its scheduler's and workers' pids."""
    from distributed import Client

    variables = {"NUMBA_NUM_THREADS": "1"} if build.has_one_core else {}
    with (
        local_cluster(build.workers, build.is_profiled, env=variables) as cluster,
        Client(cluster, set_as_default=False) as client,  # type: ignore[no-untyped-call]
    ):
        client.run(_warm_up, folder)
        workers = [worker.pid for worker in cluster.workers.values()]
        yield cluster.scheduler_address, [psutil.Process().pid, *workers]


def _warm_up(folder: Path, **run: Any) -> None:
    """Import the libraries and load the kernels, which no timing here is to include."""
    path = folder / f"warm-{psutil.Process().pid}.parquet"
    grid = nls.GridOracle(60, 60)
    nls.write_spanner(grid, path, rule="greedy", stretch=3, memory="2MB", parts=True, **run)
    shutil.rmtree(path)


def _timed_build(
    graph: Roads, build: Build, scheduler: str | None, processes: Sequence[int]
) -> Seconds:
    """Make one build. Parts are checked against the single file."""
    _warm_up(graph.store.parent, scheduler=scheduler)
    if build.is_cold:
        drop_unmapped(graph.store)
    output = graph.found if build.parts else graph.expected
    run = {"parts": build.parts, "scheduler": scheduler, "memory": MEMORY}
    others, own = _processor_seconds(processes), time.process_time()
    elapsed, _ = timed(nls.write_spanner, graph.store, output, **RULE, **run)
    own = time.process_time() - own
    used = [now - was for now, was in zip(_processor_seconds(processes), others, strict=True)]
    if build.parts:
        if not pq.read_table(output).equals(pq.read_table(graph.expected)):
            raise AssertionError(f"{build.name}: the rows are not those of the single file")
        shutil.rmtree(output)
    return Seconds(elapsed, own, sum(used[1:]), sum(used[:1]))


def _processor_seconds(processes: Sequence[int]) -> list[float]:
    return [sum(psutil.Process(pid).cpu_times()[:2]) for pid in processes]
