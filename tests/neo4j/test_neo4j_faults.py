"""Servers and connections that fail."""

import gc
import random
import socket
import threading
import time
import traceback
from ast import literal_eval
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from graphs import SMALL, THOROUGH, asked, pairs_of, town
from servers import Proxy

import nx_localspanner as nls
from neo4j_oracle import Neo4jOracle, ServerError, _export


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


def test_cut_connections_are_retried(sandbox):
    sandbox.load(G := town())
    with Proxy(sandbox.server) as proxy, sandbox.connect(proxy.uri, fetch="list") as oracle:
        proxy.cut_after = 6000
        S = nls.LocalSpanner(oracle, params=SMALL)
        answers = [S.has_edge(*edge) for edge in G.edges]
    assert proxy.cuts > 3
    assert answers == nls.LocalSpanner(G, params=SMALL).has_edges(G.edges)


@pytest.mark.parametrize("mode", ["stall", "cut"])
def test_a_dead_connection_ends_in_an_error_and_then_recovers(mode, sandbox):
    sandbox.load(G := town())
    with Proxy(sandbox.server) as proxy, sandbox.connect(proxy.uri) as oracle:
        S = nls.LocalSpanner(oracle, params=SMALL)
        oracle._runner.timeout, proxy.mode = 0.5, mode
        with pytest.raises(ServerError, match=r"within 0.5 s|cannot reach"):
            asked(S, G)
        oracle._runner.timeout, proxy.mode = 30, "pass"
        assert asked(S, G) == pairs_of(nls.local_spanner(G, params=SMALL))


def test_eight_threads_share_an_oracle(sandbox):
    sandbox.load(G := town(60 if THOROUGH else 30))
    edges, kept = list(G.edges), pairs_of(nls.local_spanner(G))
    with sandbox.connect() as oracle, ThreadPoolExecutor(8) as pool:
        S = nls.LocalSpanner(oracle, cache_size=600 if THOROUGH else 150)

        def ask(seed):
            chosen = random.Random(seed).sample(edges, 200 if THOROUGH else 8)
            return all(S.has_edge(*edge) == (frozenset(edge) in kept) for edge in chosen)

        objects = []
        for wave in range(4):
            assert all(pool.map(ask, range(8 * wave, 8 * wave + 8)))
            S.refresh()
            gc.collect()
            objects.append(len(gc.get_objects()))
        assert S.stats.round_trips > 100
        assert objects[-1] - objects[0] < 1000  # a leaked session alone holds several
        connections = [c for own in oracle._runner._driver._pool.connections.values() for c in own]
        assert 0 < len(connections) <= 8
        assert not any(connection.in_use for connection in connections)


@pytest.mark.parametrize(
    "shape", ["{}", "neo4j:{}", b"{}", ("{}",), ["a", "{}", "b", "c"], {"p": "{}"}]
)
def test_a_malformed_login_is_not_shown(shape):
    password = "hunter" + "2"
    auth = literal_eval(repr(shape).replace("{}", password))
    with pytest.raises(nls.OptionError, match=r"auth must be \(user, password\)") as caught:
        Neo4jOracle.connect("bolt://127.0.0.1:1", auth)
    assert password not in "".join(traceback.format_exception(caught.value))


def test_a_login_may_be_a_list(sandbox):
    sandbox.load(nx.path_graph(2))
    with Neo4jOracle.connect(
        sandbox.server.uri, list(sandbox.server.auth), label=sandbox.label
    ) as oracle:
        assert oracle.vertex_count() == 2


def test_a_timeout_names_the_last_fault(sandbox):
    sandbox.load(nx.path_graph(2))
    with Proxy(sandbox.server) as proxy, sandbox.connect(proxy.uri, timeout=2) as oracle:
        proxy.mode = "cut"
        threading.Timer(0.4, setattr, (proxy, "mode", "stall")).start()
        with pytest.raises(ServerError, match=r"within 2 s.*last fault was: .*(connect|read)"):
            oracle.vertex_count()


def test_a_terminated_request_is_not_repeated(sandbox, monkeypatch):
    runner, sent = sandbox.load(nx.path_graph(2))._runner, []
    monkeypatch.setattr("neo4j_oracle._runner.count_round_trip", lambda: sent.append(1))
    endless = (
        f"UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS {sandbox.label} RETURN sum(a)"
    )
    with ThreadPoolExecutor(1) as pool:
        request = pool.submit(runner.read, endless)
        listing = "SHOW TRANSACTIONS YIELD transactionId, currentQuery WHERE currentQuery = $text"
        while not (found := sandbox.run(f"{listing} RETURN transactionId", text=endless)):
            assert not request.done(), request.exception()
            time.sleep(0.02)
        sandbox.run("TERMINATE TRANSACTIONS $id", id=found[0][0])
        with pytest.raises(ServerError, match="an administrator terminated"):
            request.result()
    assert sent == [1]


def test_a_server_that_is_too_old_is_named(sandbox):
    agent = sandbox.driver.get_server_info().agent.encode()
    with Proxy(sandbox.server) as proxy:
        proxy.edit = lambda data: data.replace(agent, b"Neo4j/5.12.".ljust(len(agent), b"0"))
        with pytest.raises(ServerError, match=r"Neo4j 5\.12.*too old.*5\.26 or later"):
            sandbox.connect(proxy.uri)


@pytest.mark.parametrize("edit", ["DELETE r", "CREATE (b)-[:ROAD_SEGMENT]->(a)"])
def test_a_write_between_two_pages_is_caught(edit, sandbox, monkeypatch):
    sandbox.load(nx.cycle_graph(9))
    oracle, real = sandbox.oracle(), _export.pages

    def pages(*arguments, **parameters):
        remaining = real(*arguments, **parameters)
        yield next(remaining)
        sandbox.run(f"MATCH (a:L {{osmid: 0}})-[r]->(b:L {{osmid: 8}}) {edit}")
        yield from remaining

    monkeypatch.setattr(_export, "PAGE", 4)
    monkeypatch.setattr(_export, "pages", pages)
    with pytest.raises(nls.InconsistentGraphError, match="graph changed"):
        nls.local_spanner(oracle)


def test_a_reply_that_never_arrives_is_asked_for_in_halves(sandbox, monkeypatch):
    """To its client, a server whose heap cannot hold a reply looks like this proxy."""
    monkeypatch.setattr("neo4j_oracle._export.PAGE", 200)
    G = nx.path_graph(200)
    nx.set_edge_attributes(G, "x" * 1000, "name")
    sandbox.load(G)
    with Proxy(sandbox.server) as proxy, sandbox.connect(proxy.uri) as oracle:
        proxy.cut_after = 150_000
        assert pairs_of(nls.stream_spanner(oracle)) == pairs_of(G)
        assert proxy.cuts >= 2


def test_the_version_is_asked_of_the_named_database(sandbox, caplog):
    """The user's home database may be another, and need not exist."""
    sandbox.load(nx.path_graph(2))
    [[name]] = sandbox.run("CALL db.info() YIELD name RETURN name")
    [[address]] = sandbox.run("SHOW SETTINGS 'server.bolt.advertised_address' YIELD value")
    if not sandbox.server.uri.endswith(f"//{address}"):
        pytest.skip("routing would lead to another address than the test server's")
    with caplog.at_level("DEBUG", "neo4j"):
        sandbox.connect(f"neo4j://{address}", database=name).close()
    asked_for = [line for line in caplog.messages if "C: ROUTE" in line]
    assert asked_for
    assert all(f"'db': '{name}'" in line for line in asked_for)
