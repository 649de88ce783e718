"""What needs a server of its own: one with little memory, which is restarted."""

import os
import socket
import threading

import pytest
from graphs import GREEDY, SMALL, pairs_of, town
from servers import Sandbox, Unavailable, from_maven

import nx_localspanner as nls
from neo4j_oracle import mark_spanner, unmark_spanner
from neo4j_oracle._runner import TooLarge

pytestmark = [pytest.mark.slow, pytest.mark.neo4j, pytest.mark.xdist_group("own_server")]


@pytest.fixture(scope="module")
def small_server(tmp_path_factory):
    try:
        with from_maven(tmp_path_factory.mktemp("small"), "db.memory.transaction.max=2m") as server:
            yield server
    except Unavailable:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("this needs Maven and a JDK")


def test_a_server_that_is_short_of_memory(small_server, monkeypatch):
    G, refused, real = town(130), [], TooLarge.__init__
    monkeypatch.setattr(TooLarge, "__init__", lambda *x: refused.append(1) or real(*x))
    expected = pairs_of(nls.local_spanner(G, **GREEDY))
    with small_server.driver() as driver:
        sandbox = Sandbox(small_server, driver, "Small")
        oracle = sandbox.load(G)
        refused.clear()
        assert pairs_of(nls.stream_spanner(oracle, **GREEDY)) == expected
        assert refused
        mark_spanner(oracle, "kept", **GREEDY)
        assert sandbox.marks() == (expected, 0)
        assert unmark_spanner(oracle, "kept") == G.size()


def test_a_server_restarts_in_the_middle_of_a_run(small_server):
    restart = threading.Thread(target=small_server.restart)

    def begin_restart(done):
        if done and not restart.ident:
            restart.start()
            while not is_down(small_server):
                restart.join(0.02)

    with small_server.driver() as driver:
        sandbox = Sandbox(small_server, driver, "Restarted")
        sandbox.load(G := town(40))
        with sandbox.connect(timeout=180) as oracle:
            mark_spanner(oracle, "kept", params=SMALL, memory=200_000, progress=begin_restart)
        restart.join()
        driver.execute_query("RETURN 1")  # which retries past its stale connections
        assert sandbox.marks() == (pairs_of(nls.local_spanner(G, params=SMALL)), 0)


def is_down(server):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(server.uri.rpartition(":")[2]))) != 0
