"""A folder of parts has the rows of the single file, whatever happens to its build."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from graphs import BACKBONE, GREEDY, SMALL, STORED, STRETCH, THOROUGH, cases, town
from hypothesis import given, settings
from hypothesis import strategies as st
from test_cluster import IN_THREADS, PRIVATE
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._build import plain, windows, workers
from nx_localspanner._build.parts import caller, tasks
from nx_localspanner._build.parts.folder import WorkFolder
from nx_localspanner._build.parts.tasks import Ranges, SavedVerdicts, save_verdicts
from nx_localspanner._cli import main
from nx_localspanner._graph.store import write as store_write
from nx_localspanner._rules.greedy.rule import GreedyRule

pytestmark = pytest.mark.filterwarnings("ignore:.*without a kept edge")
MEMORY = "400KB"  # so that the town has several ranges of places


@pytest.fixture(autouse=True)
def small_ranges(monkeypatch):
    monkeypatch.setattr(store_write, "SMALL", 0)
    monkeypatch.setattr(windows, "SMALLEST_SHARED", 300)
    monkeypatch.setattr(caller, "SMALLEST_PART", 16)
    monkeypatch.setattr(caller, "LARGEST_PART", 256)


@pytest.fixture(scope="module")
def town_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "town.nls"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store_write, "SMALL", 0)
        nls.write_store(town(24, kind=nx.MultiDiGraph), path)
    return path


@pytest.fixture
def store(town_store, tmp_path):
    return Path(shutil.copy(town_store, tmp_path))


@pytest.fixture
def output(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out" / "h.parquet"


@pytest.fixture
def client():
    """A new one for each test: its threads draw random numbers, which would disturb Hypothesis."""
    with LocalCluster(n_workers=2, **IN_THREADS) as own, Client(own, set_as_default=False) as made:
        yield made


@pytest.fixture
def ran(monkeypatch):
    """The tasks that have run in this process, each as its kind and index."""
    found, real = [], {"prove": tasks.Tasks.prove, "write": tasks.Tasks.write}

    def prove(self, *arguments):
        found.append(("prove", arguments[-1]))
        return real["prove"](self, *arguments)

    def write(self, *arguments):
        found.append(("write", arguments[-1]))
        return real["write"](self, *arguments)

    monkeypatch.setattr(tasks.Tasks, "prove", prove)
    monkeypatch.setattr(tasks.Tasks, "write", write)
    return found


def written(source, path, **options):
    """The summary and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        summary = nls.write_spanner(source, path, **options)
    said = (str(each.message).removeprefix(f"in {path.name}") for each in caught)
    return summary, sorted(loss for text in said for loss in text.split(": ", 1)[-1].split("; "))


def assert_as_one_file(output, source, **options):
    """Each part has the single file's schema and metadata, and together they have its rows."""
    single = output.parent.parent / "single.parquet"
    found = written(source, single, **options)
    expected, parts = pq.read_table(single), sorted(output.iterdir())
    assert all(pq.read_schema(part).equals(expected.schema, check_metadata=True) for part in parts)
    assert pa.concat_tables(map(pq.read_table, parts)).equals(expected)
    assert os.listdir(output.parent) == [output.name]
    return found


def build_and_compare(source, output, run=None, **options):
    found = written(source, output, parts=True, **options, **run or {"memory": MEMORY})
    assert found == assert_as_one_file(output, source, **options)


def interrupt(store, output, monkeypatch, *, at, after=2, **options):
    """Leave a run unfinished, with so many tasks of one kind done."""
    real, calls = getattr(tasks.Tasks, at), iter(range(after))

    def stopping(self, *arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return real(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(tasks.Tasks, at, stopping)
        with pytest.raises(KeyboardInterrupt):
            nls.write_spanner(store, output, parts=True, memory=MEMORY, **GREEDY | options)


@pytest.mark.parametrize(
    "options",
    [
        {"params": SMALL},
        STRETCH,
        GREEDY,
        BACKBONE,
        BACKBONE | {"all_edges": True},
        GREEDY | {"keep": {"name": ["road 3", "road 17"]}},
    ],
    ids=["size", "stretch", "greedy", "backbone", "all-edges", "keep"],
)
@pytest.mark.parametrize("on_workers", [False, True])
@pytest.mark.sampled
def test_the_rows_of_the_single_file(options, on_workers, store, output, client, ran):
    run = {"scheduler": client} if on_workers else None
    build_and_compare(store, output, run, **options)
    assert {("prove", 3), ("write", 3)} <= set(ran)
    assert len(set(ran)) == len(ran)


@settings(max_examples=300 if THOROUGH else 12)
@given(cases(), st.booleans())
def test_any_graph(tmp_path_factory, case, all_edges):
    (G, options), folder = case, tmp_path_factory.mktemp("any") / "out"
    folder.mkdir()
    with small_thresholds(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(windows, "SMALLEST_SHARED", 30)
        patch.setattr(caller, "LARGEST_PART", 16)
        nls.write_store(G, store := folder.with_name("any.nls"))
        run = {"memory": 20_000}
        build_and_compare(store, folder / "h.parquet", run, **options, all_edges=all_edges)


@pytest.mark.parametrize(
    ("edges", "all_edges", "is_lost"),
    [([(40, 41)], False, False), ([], False, True), ([], True, True)]
    + [([(40, 40), (41, 41)], all_edges, not all_edges) for all_edges in (False, True)],
)
def test_vertices_that_no_row_names(edges, all_edges, is_lost, output, monkeypatch):
    monkeypatch.setattr(windows, "SMALLEST_SHARED", 20)
    G = nx.disjoint_union(nx.cycle_graph(40), nx.empty_graph(2))
    G.add_edges_from(edges)
    _, losses = written(G, output, parts=True, all_edges=all_edges, memory=10_000)
    assert any("left out" in loss for loss in losses) == is_lost


def test_a_graph_without_edges_has_one_part(output):
    build_and_compare(nx.empty_graph(3), output)
    assert os.listdir(output) == ["part-00000.parquet"]


def test_a_range_widens_its_halo_where_it_must(store, output, monkeypatch):
    monkeypatch.setattr(GreedyRule, "halo", 1)
    monkeypatch.setattr(windows, "fits_in_one_piece", lambda *_: False)
    monkeypatch.setattr(windows, "LARGEST_CORE", 500)
    hops, real = set(), windows.Covering._submit
    with monkeypatch.context() as patch:
        patch.setattr(
            windows.Covering, "_submit", lambda c, job: hops.add(job.hops) or real(c, job)
        )
        patch.delattr(plain.PlainEngine, "verdicts")
        nls.write_spanner(store, output, parts=True, **GREEDY)
    assert len(hops) > 1
    assert_as_one_file(output, store, **GREEDY)


def test_the_caller_warns_of_ranges_that_needed_plain_python(output, monkeypatch):
    monkeypatch.setattr(windows, "SLOW", 10)
    G = nx.barabasi_albert_graph(600, 2, seed=0)
    _, said = written(G, output, parts=True, params=SMALL, memory="100KB")
    assert sum("far from planar" in text for text in said) == 1
    assert_as_one_file(output, G, params=SMALL)


def test_weights_that_are_a_function_or_are_not_laid_out(output, client):
    G = town(16)
    for u, v, length in G.edges(data="length"):
        G[u][v]["as_text"] = str(length)
    for weight in "as_text", lambda u, v, data: data["length"] + 1:
        build_and_compare(G, output, {"scheduler": client}, **GREEDY | {"weight": weight})


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (GREEDY | {"weight": "name"}, nls.WeightError, "road"),
        (GREEDY | {"keep": "bridge"}, nls.OptionError, "'bridge', an attribute of no edge"),
    ],
)
def test_a_workers_error_reaches_the_caller(options, error, message, store, output, client):
    with pytest.raises(error, match=message):
        nls.write_spanner(store, output, parts=True, scheduler=client, **options)
    assert os.listdir(output.parent) == []


@pytest.mark.parametrize("name", ["store-1.nls", "store-1-one-way.nls", "store-2-by-place.nls"])
def test_stores_of_earlier_releases(name, output):
    build_and_compare(STORED / name, output)


def test_a_source_that_goes_through_a_temporary_store_is_sorted_once(output, monkeypatch):
    sorted_for, real = [], store_write.write
    monkeypatch.setattr(store_write, "write", lambda *x: sorted_for.append(x) or real(*x))
    nls.write_spanner(nls.GridOracle(30, 30), output, parts=True, memory=MEMORY)
    assert len(sorted_for) == 1
    assert_as_one_file(output, nls.GridOracle(30, 30))


@pytest.mark.parametrize("all_edges", [False, True])
def test_a_table_with_one_way_rows(all_edges, tmp_path, output):
    G, source = town(16, kind=nx.MultiDiGraph), tmp_path / "streets.csv"
    codes = ["no", "yes", "-1", "no"]
    rows = [f"{u},{v},{x},{codes[i % 4]}\n" for i, (u, v, x) in enumerate(G.edges(data="length"))]
    source.write_text("source,target,length,oneway\n" + "".join(rows))
    build_and_compare(source, output, **BACKBONE, all_edges=all_edges)


def test_lines_stay_geoparquet(tmp_path, output):
    import geopandas
    import shapely

    ends = [(u, v) for u, v in nx.grid_2d_graph(14, 14).edges]
    lines = [shapely.LineString([(100 * x, 100 * y) for x, y in pair]) for pair in ends]
    frame = geopandas.GeoDataFrame({"street": range(len(lines))}, geometry=lines, crs=32618)
    frame.to_parquet(source := tmp_path / "lines.parquet")
    build_and_compare(source, output, **GREEDY | {"stretch": 3.5})
    found, single = geopandas.read_parquet(output), tmp_path / "single.parquet"
    assert (found.crs, len(os.listdir(output))) == (frame.crs, 2)
    assert found.equals(geopandas.read_parquet(single))
    assert nx.utils.graphs_equal(nls.read_graph(output), nls.read_graph(single))


def test_other_programs_and_commands_read_the_folder_as_one_table(store, output, tmp_path):
    import dask.dataframe as dd

    build_and_compare(store, output, **GREEDY)
    single = tmp_path / "single.parquet"
    expected = pd.read_parquet(single)
    assert pd.read_parquet(output).equals(expected)
    by_dask = dd.read_parquet(output).compute(scheduler="synchronous")
    assert by_dask.to_numpy().tolist() == expected.to_numpy().tolist()
    rows = [duckdb.read_parquet(str(path)).fetchall() for path in (output / "*.parquet", single)]
    assert rows[0] == rows[1]
    assert main.run(["store", str(output), "-o", str(tmp_path / "again.nls")]) == 0
    for path in output, tmp_path / "again.nls":
        assert nx.utils.graphs_equal(nls.read_graph(path), nls.read_graph(single))


def test_only_ranges_go_out_and_only_counts_come_back(store, output, client, monkeypatch):
    sizes, submit, result = [], Client.submit, workers.DaskPool._next_result

    def sent(self, work, call, **options):
        sizes.append(len(call) + len(pickle.dumps(options["buffers"], 5)))
        return submit(self, work, call, **options)

    def received(pool):
        sizes.append(len(pickle.dumps(found := result(pool))))
        return found

    monkeypatch.setattr(Client, "submit", sent)
    monkeypatch.setattr(workers.DaskPool, "_next_result", received)
    nls.write_store(nls.GridOracle(120, 120), store)
    monkeypatch.setattr(caller, "LARGEST_PART", 2**13)
    nls.write_spanner(store, output, parts=True, scheduler=client, rule="greedy", stretch=3)
    assert len(sizes) > 16
    assert max(sizes) < 4000  # a range has over 3,000 edges


def test_every_task_may_run_twice(store, output, monkeypatch):
    def twice(pool, work, items):
        return [(item, (work(item), work(item))[1]) for item in items]

    monkeypatch.setattr(workers.Pool, "map", twice)
    build_and_compare(store, output, **GREEDY)


def test_a_task_that_outlives_its_caller_changes_nothing(store, output, monkeypatch):
    late, real = [], workers.Pool.map
    monkeypatch.setattr(
        workers.Pool, "map", lambda p, work, x: late.append(work) or real(p, work, x)
    )
    interrupt(store, output, monkeypatch, at="write", stretch=9)
    write = late[-1].args[0]
    of_the_first_run = partial(tasks.Tasks.write, write.func.__self__, *write.args)

    def meddle(done):
        with pytest.raises(nls.ClusterError, match="cannot write in"):
            of_the_first_run(0)

    run = {"memory": MEMORY, "overwrite": True, "progress": meddle}
    build_and_compare(store, output, run, **GREEDY)


@pytest.mark.parametrize("at", ["prove", "write"])
@pytest.mark.parametrize("is_store", [True, False])
@pytest.mark.sampled
def test_a_run_resumes_and_the_earlier_output_stays_until_then(
    at, is_store, store, output, client, ran, monkeypatch
):
    source = store if is_store else town(24, kind=nx.MultiDiGraph)
    nls.write_spanner(store, output, parts=True)
    earlier = {part: part.read_bytes() for part in output.iterdir()}
    ran.clear()
    interrupt(source, output, monkeypatch, at=at)
    assert {part: part.read_bytes() for part in output.iterdir()} == earlier
    with pytest.warns(UserWarning, match="resuming from .*h.parquet.partial"):
        summary = nls.write_spanner(source, output, parts=True, scheduler=client, **GREEDY)
    assert len(set(ran)) == len(ran)
    assert summary == assert_as_one_file(output, source, **GREEDY)[0]


def test_a_stored_unfinished_run_is_finished(output, ran):
    """It was stopped after the first of three parts, and holds no digests to trust."""
    shutil.copy(STORED / "format-4.parquet.partial", f"{output}.partial")
    shutil.copytree(STORED / "format-4.parquet.partial-parts", f"{output}.partial-parts")
    store, single = STORED / "store-2-by-place.nls", output.parent.parent / "single.parquet"
    summary, _ = written(store, output, parts=True, **GREEDY)
    assert (summary, len(ran)) == (written(store, single, **GREEDY)[0], 5 + 3)
    assert nx.utils.graphs_equal(nls.read_graph(output), nls.read_graph(single))


@pytest.mark.parametrize(
    ("work", "threads", "tasks"),
    [(0, 1, 1), (100, 1, 1), (101, 1, 2), (25, 8, 3), (200, 2, 4), (801, 2, 10), (801, 8, 16)],
)
def test_each_thread_gets_as_many_tasks_unless_they_would_be_too_small(work, threads, tasks):
    assert caller.count_tasks(work, smallest=10, largest=100, threads=threads) == tasks


@pytest.mark.parametrize("count", [1, 256])
def test_each_part_reads_its_own_verdicts_however_many_parts_there_are(count, output):
    ranges, work = Ranges([0, 1, 2], part_size=3, edges=3 * count - 1), WorkFolder.begin(output)
    random = np.random.default_rng(0)
    expected = random.integers(1, 16, ranges.edges, np.uint8)
    for i, rows in enumerate(np.array_split(random.permutation(ranges.edges), ranges.proofs)):
        save_verdicts(work.verdicts(i), rows.astype(np.int32), expected[rows])
    for rows in map(ranges.rows, {0, count // 2, count - 1}):
        assert SavedVerdicts(work, ranges)[rows].tolist() == expected[rows].tolist()


def test_a_finished_file_that_has_gone_is_made_again(store, output, monkeypatch):
    interrupt(store, output, monkeypatch, at="write")
    work = output.with_name("h.parquet.partial-parts")
    (work / "parts/part-00000.parquet").unlink(), (work / "verdicts/00001").unlink()
    written(store, output, parts=True, **GREEDY)
    assert_as_one_file(output, store, **GREEDY)


def cut_short(content):
    return content[:40]


def altered(content):
    """The last verdict turns from kept to dropped, or back."""
    return content[:-4] + bytes([content[-4] ^ 3]) + content[-3:]


@pytest.mark.parametrize("damage", [cut_short, altered])
@pytest.mark.parametrize(
    ("name", "task"), [("verdicts/00001", "prove"), ("parts/part-00001.parquet", "write")]
)
def test_finished_work_that_is_damaged_is_done_again(
    name, task, damage, store, output, monkeypatch, ran
):
    interrupt(store, output, monkeypatch, at="write")
    path = output.with_name("h.parquet.partial-parts") / name
    path.write_bytes(damage(path.read_bytes()))
    ran.clear()
    written(store, output, parts=True, **GREEDY)
    assert ((task, 1) in ran, (task, 0) in ran) == (True, False)
    assert_as_one_file(output, store, **GREEDY)


def own_part(path):
    pq.write_table(pa.table({"u": [1], "v": [2]}), path)


def own_folder(path):
    path.mkdir()
    (path / "notes.txt").write_text("mine")


@pytest.mark.parametrize("make", [own_part, own_folder])
def test_others_parts_are_not_replaced(make, store, output):
    output.mkdir()
    make(mine := output / "part-00000.parquet")
    with pytest.raises(nls.OptionError, match="no part of an earlier spanner"):
        written(store, output, parts=True, **GREEDY)
    assert mine.exists()


def test_nor_are_those_that_appear_during_the_work(store, output):
    def meanwhile(done):
        output.mkdir(exist_ok=True)
        own_part(output / "part-00000.parquet")

    with pytest.raises(nls.OptionError, match="no part of an earlier spanner"):
        written(store, output, parts=True, progress=meanwhile, **GREEDY)
    assert pq.read_table(output).to_pydict() == {"u": [1], "v": [2]}


@pytest.mark.parametrize("name", ["part-00000.parquet", "new.parquet", "new.csv"])
def test_no_output_goes_into_the_input_folder(name, output):
    output.mkdir()
    own_part(output / "part-00000.parquet")
    with pytest.raises(nls.OptionError, match="would become a part of the input"):
        nls.write_spanner(output, output / name)
    assert pq.read_table(output).to_pydict() == {"u": [1], "v": [2]}


def test_a_run_starts_afresh_if_even_an_attribute_has_changed(store, output, monkeypatch):
    interrupt(store, output, monkeypatch, at="write")
    G = town(24, kind=nx.MultiDiGraph)
    nx.set_edge_attributes(G, "renamed", "name")
    nls.write_store(G, store)
    with pytest.warns(UserWarning, match="has changed since .* starting afresh"):
        nls.write_spanner(store, output, parts=True, **GREEDY)
    assert_as_one_file(output, store, **GREEDY)


@pytest.mark.parametrize("other", [{"stretch": 5}, {"all_edges": True}, {"parts": False}])
def test_an_unfinished_run_refuses_other_options(other, store, output, monkeypatch):
    interrupt(store, output, monkeypatch, at="write")
    options = GREEDY | {"parts": True} | other
    with pytest.raises(nls.OptionError, match="unfinished run with other options"):
        nls.write_spanner(store, output, **options)
    nls.write_spanner(store, output, **options, overwrite=True)
    assert os.listdir(output.parent) == [output.name]


def test_fewer_parts_replace_more_and_a_single_file(store, output, monkeypatch):
    nls.write_spanner(store, output)
    build_and_compare(store, output, **GREEDY)
    monkeypatch.setattr(caller, "LARGEST_PART", 2**20)
    build_and_compare(store, output)
    assert len(os.listdir(output)) == 1


def test_the_earlier_output_comes_back_if_the_new_cannot_take_its_place(store, output, monkeypatch):
    output.write_text("earlier")

    def rename(path, target, real=Path.rename):
        if path.name == "parts":
            raise PermissionError(13, "refused")
        return real(path, target)

    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(PermissionError):
        nls.write_spanner(store, output, parts=True)
    assert output.read_text() == "earlier"


def test_a_single_file_does_not_replace_parts(store, output):
    nls.write_spanner(store, output, parts=True)
    with pytest.raises(nls.OptionError, match=r"is a folder.*parts=True"):
        nls.write_spanner(store, output)


def test_it_writes_through_a_link(store, output, tmp_path):
    (link := tmp_path / "link.parquet").symlink_to(output)
    nls.write_spanner(store, link, parts=True)
    assert link.is_symlink()
    assert_as_one_file(output, store)


def test_a_folder_with_other_files_is_not_replaced(store, output):
    output.mkdir()
    (output / "notes.txt").write_text("mine")
    with pytest.raises(nls.OptionError, match=r"holds 'notes\.txt', which is no part"):
        nls.write_spanner(store, output, parts=True)
    assert (os.listdir(output.parent), os.listdir(output)) == ([output.name], ["notes.txt"])


def test_the_input_is_not_replaced(store, output):
    nls.write_spanner(store, output, parts=True)
    for source in output, output / "part-00000.parquet":
        with pytest.raises(nls.OptionError, match="would replace the input"):
            nls.write_spanner(source, output, parts=True)


@pytest.mark.parametrize("name", ["h.csv", "h"])
def test_parts_are_parquet(name, store, tmp_path):
    with pytest.raises(nls.OptionError, match="parts are Parquet files"):
        nls.write_spanner(store, tmp_path / name, parts=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (os.unlink, r"cannot open the store .*town.nls \(No such file"),
        (lambda path: nls.write_store(town(), path), "finds another store at .*town.nls"),
    ],
    ids=["missing", "other"],
)
def test_workers_that_see_another_store_are_named(change, message, store, output, client, ran):
    oracle = nls.StoreOracle(store)
    change(store)
    with pytest.raises(nls.ClusterError, match=f"{message}.*shared file system") as caught:
        nls.write_spanner(oracle, output, parts=True, scheduler=client)
    assert all(address in str(caught.value) for address in client.nthreads())
    assert (ran, os.listdir(output.parent)) == ([], [])


def test_just_the_worker_that_cannot_write_is_named(store, output, client, ran, monkeypatch):
    real, calls = tasks.Tasks.obstacle, iter([True, False])

    def obstacle(self):
        unmounted = self.work._replace(attempt=output.parent / "unmounted" / "attempt")
        return real(self._replace(work=unmounted) if next(calls) else self)

    monkeypatch.setattr(tasks.Tasks, "obstacle", obstacle)
    with pytest.raises(nls.ClusterError, match=r"cannot write in .*unmounted") as caught:
        nls.write_spanner(store, output, parts=True, scheduler=client)
    assert sum(address in str(caught.value) for address in client.nthreads()) == 1
    assert ran == []


@pytest.mark.slow
def test_a_worker_is_killed(store, output):
    with LocalCluster(n_workers=2, **PRIVATE) as own:
        victims = [next(iter(own.workers.values())).pid]

        def kill(done):
            if done and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        run = {"scheduler": own.scheduler_address, "progress": kill}
        build_and_compare(store, output, run, **GREEDY)
    assert not victims


KILLED = """
import os, signal, sys
import nx_localspanner as nls
from nx_localspanner._build.parts import caller, folder
caller.SMALLEST_PART = caller.LARGEST_PART = 256
def flush(path):
    if path.with_name("..").joinpath("parts/part-00001.parquet").resolve().exists():
        os.kill(os.getpid(), signal.SIGKILL)
folder.flush = flush
nls.write_spanner(*sys.argv[1:], parts=True, rule="greedy", stretch=2, weight="length")
"""


@pytest.mark.slow
def test_the_caller_is_killed(store, output, ran):
    output.write_text("earlier")
    assert subprocess.call([sys.executable, "-c", KILLED, store, output]) == -signal.SIGKILL
    assert output.read_text() == "earlier"
    written(store, output, parts=True, **GREEDY)
    assert ran[0] == ("write", 2)
    assert_as_one_file(output, store, **GREEDY)


KILLED_AT_THE_END = """
import os, pathlib, signal, sys
import nx_localspanner as nls
store, output, when = sys.argv[1:]
def rename(path, target, real=pathlib.Path.rename):
    if path.name != "parts":
        return real(path, target)
    if when == "after":
        real(path, target)
    os.kill(os.getpid(), signal.SIGKILL)
pathlib.Path.rename = rename
nls.write_spanner(store, output, parts=True)
"""


def kill_at_the_last_rename(store, output, when):
    output.write_text("earlier")
    killed = subprocess.call([sys.executable, "-c", KILLED_AT_THE_END, store, output, when])
    assert killed == -signal.SIGKILL


@pytest.mark.slow
@pytest.mark.parametrize("parts", [True, False])
def test_an_earlier_output_that_had_made_way_outlasts_a_run_that_fails(parts, store, output):
    kill_at_the_last_rename(store, output, "before")
    with pytest.raises(nls.WeightError):
        nls.write_spanner(store, output, parts=parts, overwrite=True, **GREEDY | {"weight": "name"})
    assert output.read_text() == "earlier"


@pytest.mark.slow
@pytest.mark.parametrize("when", ["before", "after"])
def test_a_run_that_was_killed_at_the_last_rename_resumes(when, store, output):
    kill_at_the_last_rename(store, output, when)
    written(store, output, parts=True)
    assert_as_one_file(output, store)


@pytest.mark.slow
def test_an_earlier_output_that_was_replaced_never_comes_back(store, output):
    kill_at_the_last_rename(store, output, "after")
    shutil.rmtree(output)
    WorkFolder.begin(output)
    assert not output.exists()
