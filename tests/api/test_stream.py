"""The stream of a graph that is too large for the disk."""

import threading
from types import SimpleNamespace

import pytest
from graphs import pairs_of

import nx_localspanner as nls
from nx_localspanner._graph.oracles import convert
from nx_localspanner._query import stream

GREEDY = {"rule": "greedy", "stretch": 3}


@pytest.fixture
def client(monkeypatch):
    """A cluster of threads, a full disk, and small batches."""
    from distributed import Client, LocalCluster

    monkeypatch.setattr(
        stream, "shutil", SimpleNamespace(disk_usage=lambda _: SimpleNamespace(free=0))
    )
    monkeypatch.setattr(convert, "REQUEST", 30)
    private = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        LocalCluster(
            n_workers=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=private,
        ) as cluster,
        Client(cluster, set_as_default=False) as opened,
    ):
        yield opened


@pytest.mark.parametrize("on_workers", [False, True])
def test_it_uses_the_workers_and_reports_progress(on_workers, client, monkeypatch):
    grid, steps, threads, real = nls.GridOracle(10, 10), [], set(), stream.queries.has_edge
    monkeypatch.setattr(
        stream.queries, "has_edge", lambda *x: threads.add(threading.get_ident()) or real(*x)
    )
    scheduler = client if on_workers else None
    edges = nls.stream_spanner(grid, memory=1, progress=steps.append, scheduler=scheduler, **GREEDY)
    assert pairs_of(edges) == pairs_of(nls.local_spanner(grid, **GREEDY))
    assert (len(steps), steps[-1]) == (4, 100)
    assert (threads == {threading.get_ident()}) != on_workers


def test_an_oracle_that_cannot_be_sent_is_asked_here(client):
    grid = nls.GridOracle(5, 5)
    grid.lock = threading.Lock()
    with pytest.warns(UserWarning, match="workers stay idle"):
        edges = list(nls.stream_spanner(grid, memory=1, scheduler=client, **GREEDY))
    assert pairs_of(edges) == pairs_of(nls.local_spanner(grid, **GREEDY))
