"""Graphs that need a store, and graphs whose ids say nothing of where their vertices are."""

import filecmp
import gc
import mmap
import statistics
import time
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import psutil

import nx_localspanner as nls
from nx_localspanner._build.workers import local_cluster
from nx_localspanner._graph.compiled import layout

from . import roads
from .command import call, flags, watch
from .measure import in_new_process, side_by_side, timed
from .page import Table, Targets, duration, megabytes
from .page_cache import MappedFile, bytes_read
from .subject import GREEDY, RULES, Setting, for_array

VERTICES_PER_EDGE = 0.7209  # in a generated network
RULE = RULES[GREEDY]
QUERIES = 20


class Roads(NamedTuple):
    """A generated network with shuffled ids and rows, and its files."""

    vertices: int
    edges: int
    table: Path
    store: Path
    expected: Path  # the spanner that was worked out in one piece
    found: Path

    @staticmethod
    def generate(folder: Path, edges: int) -> "Roads":
        vertices, name = int(edges * VERTICES_PER_EDGE), f"scattered-{edges}"
        ends = ".parquet", ".nls", "-expected.parquet", "-found.parquet"
        table, *others = (folder / f"{name}{end}" for end in ends)
        return Roads(vertices, roads.write_scattered(vertices, table), table, *others)

    def check(self) -> None:
        if not filecmp.cmp(self.expected, self.found, shallow=False):
            raise AssertionError(f"{self.store.name} gave other edges than it does in one piece")
        self.found.unlink()

    def build(self, **run: Any) -> tuple[float, float]:
        """Its seconds, and its caller's processor seconds, which leave out a given scheduler's."""
        if "scheduler" in run:
            seconds = in_new_process(_timed_build, self, run)
        else:
            seconds = _timed_build(self, run)
        self.check()
        return seconds


def run(setting: Setting) -> Iterator[Table]:
    targets, folder = Targets("Beyond memory"), setting.scratch
    yield _shuffled_arrays(setting, targets)

    large = Roads.generate(folder, 150_000 if setting.is_quick else 12_100_000)
    small = Roads.generate(folder, large.edges // 10)
    caption = f"The greedy rule on generated roads of {large.edges:,} edges, with shuffled ids:"
    table = Table("store", caption, ["work", "time", "µs an edge", "and"])

    def add(work: str, seconds: float, more: str = "", graph: Roads = large) -> None:
        table.add(work, duration(seconds), 1e6 * seconds / graph.edges, more)

    def limit(megabytes: int) -> str:
        return f"{megabytes // 20 if setting.is_quick else megabytes}MB"

    made = watch("store", large.table, "-o", large.store, f"--memory={limit(1000)}")
    add("`store`, within 1 GB", made.seconds, _sizes(large.store, made.peak))
    targets.at_most("making the store: peak memory", made.peak / 1e6, 1000, " MB")
    nls.write_store(small.table, small.store)
    for graph in large, small:
        call("build", graph.table, "-o", graph.expected, *flags(RULE), "--memory=100GB")

    in_memory = _timed_array(large.vertices)
    add("an array in memory, with ids in order", in_memory)
    seconds, alone = large.build(memory=limit(1000))
    add("store to Parquet, within 1 GB", seconds, f"{duration(alone)} of processor time")
    targets.at_most("store to Parquet, against the ordered array", seconds / in_memory, 3)

    for where, (seconds, own) in _with_workers(large, limit).items():
        add(f"the same {where}", seconds, f"{duration(own)} of the caller's")
        targets.at_most(f"the caller's processor time {where}", 100 * own / alone, 25, "%")

    seconds, share, control = _with_a_small_cache(large, limit(600))
    large.check()
    read = f"reads {share:.2f} × the store; two plain passes read {control:.2f} ×"
    add("within 600 MB, and a cold page cache of a third of the store", seconds, read)
    targets.at_most("bytes read with a small page cache, against the store", share, 3)
    targets.at_least("the same for two plain passes, or the cache was not limited", control, 1.6)

    each = []
    for graph in small, large:
        seconds, _ = graph.build(memory=limit(300))
        add(f"within 300 MB, {graph.edges:,} edges", seconds, graph=graph)
        each.append(seconds / graph.edges)
    targets.at_most("an edge's time at ten times the edges", each[1] / each[0], 1.3)
    yield table

    caption = "Pages of 4 kB that a greedy query reads from a cold store of those roads:"
    pages = Table("store-pages", caption, ["making the `LocalSpanner`", "its first query, median"])
    pages.add(*_cold_pages(large.store))
    yield pages
    yield targets
    for path in folder.glob("scattered-*"):
        path.unlink()


def run_largest(setting: Setting) -> Iterator[Table]:
    """It needs about 25 GB of disk, and 16 GB of memory to check the result in one piece."""
    graph = Roads.generate(setting.scratch, 200_000 if setting.is_quick else 100_000_000)
    memory = "--memory=20MB" if setting.is_quick else "--memory=2GB"
    caption = f"The greedy rule on {graph.edges:,} edges with shuffled ids, with `{memory}`."
    header = ["work", "time", "µs an edge", "peak memory", "file", "at that rate, a billion edges"]
    table, targets = Table("store-largest", caption, header), Targets("The largest graph")
    for work, output, arguments in (
        ("`store`, from Parquet", graph.store, ["store", graph.table]),
        ("`build`, to Parquet", graph.found, ["build", graph.store, *flags(RULE)]),
    ):
        seconds, peak = watch(*arguments, "-o", output, memory)
        size, scale = output.stat().st_size, 1e9 / graph.edges
        billion = f"{seconds * scale / 60:.0f} minutes, {size * scale / 1e9:.0f} GB"
        each = 1e6 * seconds / graph.edges
        table.add(work, duration(seconds), each, megabytes(peak), megabytes(size), billion)
        targets.at_most(f"{work}: peak memory", peak / 1e6, 2000, " MB")
    graph.table.unlink()
    spare = psutil.virtual_memory().available
    call("build", graph.store, "-o", graph.expected, *flags(RULE), f"--memory={spare}B")
    graph.check()
    table.caption += f" It gives the same file with {spare / 1e9:.0f} GB:"
    yield table
    yield targets
    for path in setting.scratch.glob("scattered-*"):
        path.unlink()


def _shuffled_arrays(setting: Setting, targets: Targets) -> Table:
    header = ["graph", "ids in order", "shuffled", "shuffled, and not laid out by place"]
    table = Table("shuffled", "The greedy rule on an array in memory:", header)

    def by_id(A: Any) -> Any:
        with mock.patch.object(layout, "IN_CACHE", A.shape[0]):
            return _solve(A)

    for subject in setting.small, setting.large:
        order = np.random.default_rng(0).permutation(subject.A.shape[0])
        shuffled = subject.A[order][:, order].sorted_indices()
        if (_solve(shuffled) != by_id(shuffled)).nnz:
            raise AssertionError(f"{subject} has other edges by place than by id")
        works = partial(_solve, subject.A), partial(_solve, shuffled), partial(by_id, shuffled)
        times = side_by_side(3, *works)
        table.add(subject, *map(duration, times))
        targets.at_most(
            f"{subject.path.name}: shuffled ids, against in order", times[1] / times[0], 2
        )
    return table


def _solve(A: Any) -> Any:
    return nls.local_spanner_array(A, **for_array(RULE), engine="array")


def _sizes(store: Path, peak: int) -> str:
    return f"a file of {megabytes(store.stat().st_size)}; peak memory {megabytes(peak)}"


def _warm_up(folder: Path, scheduler: Any = None) -> None:
    """Import the libraries and load the kernels, which no timing here is to include."""
    grid, options = nls.GridOracle(60, 60), {"rule": "greedy", "stretch": 3, "memory": "2MB"}
    nls.write_spanner(grid, folder / "scattered-warm.parquet", **options, scheduler=scheduler)  # type: ignore[arg-type]


def _timed_array(vertices: int) -> float:
    _solve(roads.network(1000)[0])
    return timed(_solve, roads.network(vertices)[0])[0]


def _timed_build(graph: Roads, run: dict[str, Any]) -> tuple[float, float]:
    _warm_up(graph.store.parent, run.get("scheduler"))
    before = time.process_time()
    seconds, _ = timed(nls.write_spanner, nls.StoreOracle(graph.store), graph.found, **RULE, **run)
    return seconds, time.process_time() - before


def _with_workers(graph: Roads, limit: Any) -> dict[str, tuple[float, float]]:
    with local_cluster(2) as cluster:
        on_cluster = graph.build(memory=limit(1000), scheduler=cluster.scheduler_address)
    # Three processes share this limit, and the caller also starts them and runs their scheduler.
    own = graph.build(memory=limit(3000), workers=2)
    return {"on a cluster of two workers": on_cluster, "with `workers=2` and 3 GB": own}


def _with_a_small_cache(graph: Roads, memory: str) -> tuple[float, float, float]:
    """The seconds, and how many times the store was read: by the build, and by two passes."""
    gc.collect()  # so that no earlier mapping of the store is left
    with graph.store.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
        mapped, before = MappedFile(graph.store), bytes_read()
        with mapped.cache_of(1 / 3):
            zlib.crc32(data), zlib.crc32(data)
        control = bytes_read() - before
    store, before = nls.StoreOracle(graph.store), bytes_read()
    with MappedFile(graph.store).cache_of(1 / 3):
        seconds, _ = timed(nls.write_spanner, store, graph.found, **RULE, memory=memory)
    return seconds, (bytes_read() - before) / mapped.size, control / mapped.size


def _cold_pages(path: Path) -> tuple[int, int]:
    """For making a `LocalSpanner` of the mapped store, and for its first query."""
    store = nls.StoreOracle(path)
    chosen = np.random.default_rng(0).integers(store.vertex_count(), size=QUERIES).tolist()
    edges = [(v, store.neighbor(v, 0)) for v in store.vertices_at(chosen)]
    opening, querying = [], []
    for edge in edges:
        del store  # and with it the mapping, and all that it has checked
        gc.collect()
        store = nls.StoreOracle(path)
        mapped = MappedFile(path)
        mapped.stop_reading_ahead()
        mapped.drop()
        spanner = nls.LocalSpanner(store, **RULE)
        opening.append(mapped.cached_pages())
        mapped.drop()
        spanner.has_edge(*edge)
        querying.append(mapped.cached_pages())
        del spanner
    return statistics.median_high(opening), statistics.median_high(querying)
