"""Whole builds on Dask."""

import os
import pickle
import signal
import sys
import threading
import time

import networkx as nx
import pytest
from distributed import Client, LocalCluster
from graphs import GREEDY, STRETCH, each_rule, pairs_of, town

import nx_localspanner as nls
from nx_localspanner._build import plain, windows, workers
from nx_localspanner._rules.greedy.rule import GreedyRule

PRIVATE = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
}
#: Workers in this process have loaded the kernels already, and are still reached over TCP.
IN_THREADS = PRIVATE | {"processes": False, "protocol": "tcp"}


@pytest.fixture(scope="module")
def address():
    with LocalCluster(n_workers=2, **IN_THREADS) as opened:
        yield opened.scheduler_address


@each_rule
@pytest.mark.parametrize("memory", [None, "300KB"])
def test_the_same_edges_in_the_same_order(rule, memory, address):
    G = town(20, kind=nx.MultiDiGraph)
    edges = list(nls.stream_spanner(G, **rule, memory=memory, scheduler=address))
    assert edges == list(nls.local_spanner(G, **rule).edges(data=True))


def test_workers_cut_the_windows_and_settle_undecided_edges(address, monkeypatch):
    G, cuts, cut = town(50), [], windows._cut_window
    expected = pairs_of(nls.local_spanner(G, **GREEDY, engine="array"))

    def noted(sent, *more):
        cuts.append((sent.core == windows.NO_CORE, threading.current_thread()))
        return cut(sent, *more)

    monkeypatch.setattr(windows, "_cut_window", noted)
    monkeypatch.setattr(windows, "SMALLEST_SHARED", 2_000)
    monkeypatch.setattr(GreedyRule, "halo", 1)
    monkeypatch.delattr(plain.PlainEngine, "verdicts")
    assert pairs_of(nls.stream_spanner(G, **GREEDY, scheduler=address)) == expected
    assert {is_a_retry for is_a_retry, _ in cuts} == {True, False}
    assert threading.current_thread() not in {thread for _, thread in cuts}


def test_what_is_under_way_to_many_threads_stays_within_the_memory(monkeypatch):
    G, sizes, peaks, submit = nls.GridOracle(100, 100), {}, [], Client.submit

    def noted(client, work, call, **options):
        future = submit(client, work, call, **options)
        sizes[future] = len(pickle.dumps(options["buffers"], 5))
        return future

    def next_result(pool, real=workers.DaskPool.next_result):
        peaks.append((pool.running, sum(sizes[future] for future in pool._jobs)))
        return real(pool)

    monkeypatch.setattr(Client, "submit", noted)
    monkeypatch.setattr(workers.DaskPool, "next_result", next_result)
    monkeypatch.setattr(windows, "SMALLEST_SHARED", 2_000)
    with LocalCluster(n_workers=1, **IN_THREADS | {"threads_per_worker": 64}) as own:
        run = {"memory": 1_200_000, "scheduler": own.scheduler_address}
        edges = list(nls.stream_spanner(G, rule="greedy", stretch=3, **run))
    assert len(edges) == nls.local_spanner(G, rule="greedy", stretch=3).size()
    assert max(running for running, _ in peaks) > 3
    assert max(size for _, size in peaks) < 1_200_000 / 4 / 2  # the room, and Dask's copy


def test_a_cluster_without_workers_is_given_work_so_that_it_scales(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE", 0)
    monkeypatch.setattr(workers, "POLL", 0.05)
    with LocalCluster(n_workers=0, **IN_THREADS) as own:

        def scale_when_asked():
            deadline = time.monotonic() + 30
            while not own.scheduler.tasks and time.monotonic() < deadline:
                time.sleep(0.02)
            was_asked.append(bool(own.scheduler.tasks))
            own.scale(1)

        was_asked, scaler = [], threading.Thread(target=scale_when_asked)
        scaler.start()
        with pytest.warns(UserWarning, match="has had no worker.*waits"):
            edges = list(nls.stream_spanner(nx.path_graph(2), scheduler=own.scheduler_address))
        scaler.join()
    assert (was_asked, edges) == ([True], [(0, 1, {})])


@pytest.mark.slow
def test_a_worker_is_killed():
    G = town(40)
    expected = pairs_of(nls.local_spanner(G, **STRETCH, engine="array"))
    with LocalCluster(n_workers=2, **PRIVATE) as own:
        victims = [worker.pid for worker in own.workers.values()]

        def kill(done):
            if done and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        run = {"scheduler": own.scheduler_address, "progress": kill, "memory": "500KB"}
        edges = list(nls.stream_spanner(G, **STRETCH, **run))
    assert not victims
    assert pairs_of(edges) == expected


@pytest.mark.slow
def test_only_the_workers_need_this_package(monkeypatch):
    def hide():
        sys.modules.update({name: None for name in list(sys.modules) if "nx_local" in name})

    with LocalCluster(n_workers=1, **PRIVATE) as own, Client(own, set_as_default=False) as client:
        sent, submit = [], Client.submit
        monkeypatch.setattr(
            Client, "submit", lambda c, *x, **k: sent.append(x) or submit(c, *x, **k)
        )
        assert list(nls.stream_spanner(nx.path_graph(2), scheduler=client)) == [(0, 1, {})]
        assert [(work.__module__, type(data)) for work, data in sent] == [("_pickle", bytes)]
        client.run(hide)
        with pytest.raises(nls.ClusterError, match="Each worker's machine needs this release"):
            list(nls.stream_spanner(nx.path_graph(2), scheduler=client))


@pytest.mark.slow
def test_only_workers_that_a_build_starts_run_without_dasks_profiler(monkeypatch):
    def is_profiled(dask_worker):
        return "profile" in dask_worker.periodic_callbacks

    def noted(pool, client, real=workers.DaskPool.__init__):
        found.extend(client.run(is_profiled).values())
        real(pool, client)

    found = []
    monkeypatch.setattr(workers.DaskPool, "__init__", noted)
    list(nls.stream_spanner(nx.path_graph(2), workers=1))
    with LocalCluster(n_workers=1, **IN_THREADS) as own:
        list(nls.stream_spanner(nx.path_graph(2), scheduler=own))
    assert found == [False, True]
