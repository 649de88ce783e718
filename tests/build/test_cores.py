"""The jobs on one machine divide its cores among their kernels."""

import numba
import pytest
from distributed import Client, LocalCluster
from graphs import GREEDY, town
from test_cluster import IN_THREADS

import nx_localspanner as nls
from nx_localspanner._build.workers import threads_by_machine
from nx_localspanner._core.compiler import jit
from nx_localspanner._core.resources import kernel_threads, sharing_cores


@pytest.fixture(autouse=True)
def twelve_cores(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_DEFAULT_NUM_THREADS", 12)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 12)


@pytest.mark.parametrize(
    ("setting", "jobs", "threads"),
    [(12, 1, 12), (12, 5, 2), (12, 40, 1), (3, 2, 3), (20, 1, 20), (20, 2, 6)],
)
def test_a_share_is_at_least_one_thread_and_at_most_numbas(setting, jobs, threads, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", setting)
    with sharing_cores(jobs):
        assert kernel_threads() == threads
    assert kernel_threads() == setting


def test_workers_with_one_host_are_on_one_machine():
    workers = {"tcp://10.0.0.1:7001": 2, "tcp://10.0.0.2:7001": 1, "tcp://10.0.0.1:7002": 3}
    assert threads_by_machine(workers) == {"10.0.0.1": 5, "10.0.0.2": 1}


@pytest.mark.parametrize("parts", [False, True])
@pytest.mark.parametrize(("workers", "each", "threads"), [(1, 1, 12), (2, 1, 6), (2, 2, 3)])
def test_kernels_on_workers_start_only_their_share(
    workers, each, threads, parts, tmp_path, monkeypatch
):
    started, real = set(), jit.ThreadPoolExecutor
    monkeypatch.setattr(jit, "ThreadPoolExecutor", lambda count: started.add(count) or real(count))
    monkeypatch.setattr(jit, "WORK_PER_THREAD", 1)
    monkeypatch.setattr("nx_localspanner._build.solver.plainly_if_sooner", lambda *_: None)
    with (
        LocalCluster(n_workers=workers, **IN_THREADS | {"threads_per_worker": each}) as own,
        Client(own, set_as_default=False) as client,
    ):
        nls.write_spanner(town(8), tmp_path / "h.parquet", **GREEDY, scheduler=client, parts=parts)
    assert started == {threads}
