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

from .beyond_memory import RULE, Roads, local_cluster
from .measure import in_new_process, timed
from .page import Table, Targets, duration
from .subject import Setting

MEMORY = "1GB"  # for each process
WORKERS = 1, 2, 8
REPEATS = 3


class Seconds(NamedTuple):
    elapsed: float
    caller: float  # processor time, as are the others
    workers: float
    scheduler: float


def run(setting: Setting) -> Iterator[Table]:
    graph = Roads.generate(setting.scratch, 150_000 if setting.is_quick else 12_100_000)
    nls.write_store(graph.table, graph.store)
    yield from measure(graph, setting.is_quick)
    for path in setting.scratch.glob("scattered-*"):
        path.unlink()


def measure(graph: Roads, is_quick: bool) -> Iterator[Table]:
    caption = f"The greedy rule on a store of {graph.edges:,} edges with shuffled ids, to Parquet:"
    header = ["build", "time", "the caller's processor time", "the workers'", "the scheduler's"]
    table, targets = Table("workers", caption, header), Targets("Workers")
    repeats = 1 if is_quick else REPEATS

    def add(work: str, seconds: Seconds) -> Seconds:
        table.add(work, *(duration(x) if x else "" for x in seconds))
        return seconds

    alone = add("a single file, without workers", _builds(graph, repeats, graph.expected, {}, []))
    add("parts, without workers", _builds(graph, repeats, graph.found, {"parts": True}, []))
    elapsed = {}
    for count in WORKERS[:2] if is_quick else WORKERS:
        with _started(count, graph.store.parent) as (address, processes):
            options = {"parts": True, "scheduler": address}
            seconds = in_new_process(_builds, graph, repeats, graph.found, options, processes)
        workers = f"{count} workers" if count > 1 else "1 worker"
        elapsed[count] = add(f"parts, on {workers}", seconds).elapsed
        share = 100 * seconds.caller / alone.caller
        targets.at_most(f"the caller's processor time with {workers}", share, 5, "%")
        if count > 1:
            ratio = seconds.workers / alone.caller
            targets.at_most(f"the processor time of {workers}, against none", ratio, 1.5)
    targets.at_least("the speed of two workers, against one", elapsed[1] / elapsed[2], 1.6)
    yield table
    yield targets


@contextmanager
def _started(count: int, folder: Path) -> Iterator[tuple[str, list[int]]]:
    """A cluster that has loaded its code: its address, and its scheduler's and workers' pids."""
    from distributed import Client

    with local_cluster(count) as cluster, Client(cluster, set_as_default=False) as client:  # type: ignore[no-untyped-call]
        client.run(_warm_up, folder)
        workers = [worker.pid for worker in cluster.workers.values()]
        yield cluster.scheduler_address, [psutil.Process().pid, *workers]


def _warm_up(folder: Path, **run: Any) -> None:
    """Import the libraries and load the kernels, which no timing here is to include."""
    path = folder / f"warm-{psutil.Process().pid}.parquet"
    grid = nls.GridOracle(60, 60)
    nls.write_spanner(grid, path, rule="greedy", stretch=3, memory="2MB", parts=True, **run)
    shutil.rmtree(path)


def _builds(
    graph: Roads, repeats: int, output: Path, run: dict[str, Any], processes: Sequence[int]
) -> Seconds:
    """The medians of some builds. Parts are checked against the single file."""
    _warm_up(output.parent, scheduler=run.get("scheduler"))
    found, expected = [], pq.read_table(graph.expected) if run.get("parts") else None
    for _ in range(repeats):
        store, others, own = graph.store, _processor_seconds(processes), time.process_time()
        elapsed, _ = timed(nls.write_spanner, store, output, **RULE, **run, memory=MEMORY)
        own = time.process_time() - own
        used = [now - was for now, was in zip(_processor_seconds(processes), others, strict=True)]
        found.append(Seconds(elapsed, own, sum(used[1:]), sum(used[:1])))
        if expected is not None:
            if not pq.read_table(output).equals(expected):
                raise AssertionError(f"with {run}, the parts have other rows than the single file")
            shutil.rmtree(output)
    return Seconds(*map(statistics.median, zip(*found, strict=True)))


def _processor_seconds(processes: Sequence[int]) -> list[float]:
    return [sum(psutil.Process(pid).cpu_times()[:2]) for pid in processes]
