"""Closing a store, passing one to another process, and being interrupted while making one."""

import pickle
import signal
import sys
import threading
from pathlib import Path

import networkx as nx
import pytest
from graphs import GREEDY, town

import nx_localspanner as nls
from nx_localspanner._graph.store import numbering


@pytest.fixture
def path(tmp_path):
    nls.write_store(town(), tmp_path / "g.nls")
    return tmp_path / "g.nls"


@pytest.mark.parametrize("change", [{"length": 1e6}, {"name": "B"}])
def test_a_pickle_never_answers_from_another_store(change, path):
    G = town()
    edge = next(iter(G.edges))
    G.edges[edge]["name"] = "A"
    nls.write_store(G, path)
    S = nls.LocalSpanner(nls.StoreOracle(path), **GREEDY)
    sent = pickle.dumps(S)
    nls.write_store(G, path)
    assert pickle.loads(sent).has_edges(G.edges) == S.has_edges(G.edges)

    G.edges[edge].update(change)
    nls.write_store(G, path)
    for copy in pickle.loads(sent), pickle.loads(pickle.dumps(S)):
        with pytest.raises(nls.InconsistentGraphError, match=r"g\.nls .* was replaced"):
            copy.has_edge(*edge)


def test_a_closed_store_says_so(path):
    with nls.StoreOracle(path) as store:
        v = next(store.vertices())
        assert store.neighbors(v)
    store.close()
    for use in store.vertex_count, lambda: store.neighbors(v), lambda: nls.local_spanner(store):
        with pytest.raises(nls.OptionError, match=r"g\.nls'\) is closed"):
            use()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the process's mappings")
def test_closing_lets_go_of_the_file(path):
    with nls.StoreOracle(path) as store:
        store.attributes([next(store.vertices())])
        assert str(path) in Path("/proc/self/maps").read_text()
    assert str(path) not in Path("/proc/self/maps").read_text()


def test_a_signal_while_duckdb_calls_python_stays_a_signal(path, monkeypatch):
    """DuckDB runs Python's code when it is given a table, and wraps whatever that raises."""
    interrupted = threading.Event()

    class Table:
        def __init__(self, columns):
            self._table = make_table(columns)

        def __arrow_c_stream__(self, requested_schema=None):
            if not interrupted.is_set():
                interrupted.set()
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            return self._table.__arrow_c_stream__(requested_schema)

    make_table, before = numbering.pa.table, path.read_bytes()
    monkeypatch.setattr(numbering.pa, "table", Table)
    with pytest.raises(KeyboardInterrupt):
        nls.write_store(nx.path_graph(3), path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])
