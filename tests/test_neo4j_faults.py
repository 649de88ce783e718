"""Servers and connections that fail."""

import gc
import random
import socket
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest
from graphs import SMALL, THOROUGH, asked, pairs_of, town
from servers import Proxy

import nx_localspanner as nls
from neo4j_oracle import Neo4jOracle, ServerError, mark_spanner
from nx_localspanner._build import plan


def test_a_wrong_password_is_not_shown(server):
    password = "hunter" + "2"
    with pytest.raises(ServerError, match="user name and the password") as caught:
        Neo4jOracle.connect(server.uri, ("nobody", password))
    assert password not in "".join(traceback.format_exception(caught.value))


def test_an_unreachable_server():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # but it does not listen
        with pytest.raises(ServerError, match="cannot reach Neo4j"):
            Neo4jOracle.connect(f"bolt://127.0.0.1:{reserved.getsockname()[1]}")


def test_cut_connections_are_retried(store):
    store.load(G := town())
    with Proxy(store.server) as proxy, store.connect(proxy.uri, fetch="list") as oracle:
        proxy.cut_after = 6000
        S = nls.LocalSpanner(oracle, params=SMALL)
        answers = [S.has_edge(*edge) for edge in G.edges]
    assert proxy.cuts > 3
    assert answers == nls.LocalSpanner(G, params=SMALL).has_edges(G.edges)


@pytest.mark.parametrize("mode", ["stall", "cut"])
def test_a_dead_connection_ends_in_an_error_and_then_recovers(mode, store):
    store.load(G := town())
    with Proxy(store.server) as proxy, store.connect(proxy.uri, timeout=3) as oracle:
        S = nls.LocalSpanner(oracle, params=SMALL)
        proxy.mode = mode
        with pytest.raises(ServerError, match=r"within 3 s|cannot reach"):
            asked(S, G)
        proxy.mode = "pass"
        assert asked(S, G) == pairs_of(nls.local_spanner(G, params=SMALL))


def test_a_server_restarts_in_the_middle_of_a_run(store, monkeypatch):
    if not store.server.home:
        pytest.skip("only a server that scripts/neo4j started can be restarted")
    monkeypatch.setattr(plan, "TILE", 100)
    store.load(G := town(40))
    restart = threading.Thread(target=store.server.restart)

    def begin_restart(done):
        if done and not restart.ident:
            restart.start()
            while not is_down(store.server):
                restart.join(0.02)

    with store.connect(timeout=180) as oracle:
        mark_spanner(oracle, "kept", params=SMALL, progress=begin_restart)
    restart.join()
    store.driver.execute_query("RETURN 1")  # which retries past its stale connections
    assert store.marks() == (pairs_of(nls.local_spanner(G, params=SMALL)), 0)


def is_down(server):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(server.uri.rpartition(":")[2]))) != 0


def test_eight_threads_share_an_oracle(store):
    store.load(G := town(60))
    edges, kept = list(G.edges), pairs_of(nls.local_spanner(G))
    with store.connect() as oracle, ThreadPoolExecutor(8) as pool:
        S = nls.LocalSpanner(oracle, cache_size=600)

        def ask(seed):
            chosen = random.Random(seed).sample(edges, 200 if THOROUGH else 20)
            return all(S.has_edge(*edge) == (frozenset(edge) in kept) for edge in chosen)

        objects = []
        for wave in range(4):
            assert all(pool.map(ask, range(8 * wave, 8 * wave + 8)))
            S.refresh()
            gc.collect()
            objects.append(len(gc.get_objects()))
        assert S.stats.round_trips > 200
        assert objects[-1] - objects[0] < 1000  # a leaked session alone holds several
        connections = [c for own in oracle._runner._driver._pool.connections.values() for c in own]
        assert 0 < len(connections) <= 8
        assert not any(connection.in_use for connection in connections)
