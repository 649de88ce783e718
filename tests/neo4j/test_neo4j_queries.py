"""Batches and views on a real server: their answers, and their round trips."""

import random
from contextlib import nullcontext
from unittest.mock import patch

import networkx as nx
import pytest
import reference
from graphs import SMALL, asked, pairs_of, town
from thresholds import compiled_queries

import nx_localspanner as nls
from neo4j_oracle import SchemaError
from neo4j_oracle._database import Neo4jDatabase
from nx_localspanner._cli import main

GREEDY = {"rule": "greedy", "stretch": 3, "weight": "length"}
RULES = [
    {"params": SMALL},
    {"rule": "stretch", "params": SMALL, "stretch": 3, "weight": "length"},
    GREEDY | {"keep": {"name": "road 3"}},
    {"rule": "backbone", "weight": "length"},
]


@pytest.mark.parametrize("ids", [int, str])
@pytest.mark.parametrize("whole_build", [False, True])
@pytest.mark.sampled
def test_compiled_queries_get_the_references_answers(sandbox, whole_build, ids):
    G = nx.relabel_nodes(town(8, kind=nx.MultiDiGraph), ids)
    oracle = sandbox.load(G)
    for options in RULES:
        expected = reference.spanner(G, **options)
        with compiled_queries(whole_build=whole_build):
            S = nls.LocalSpanner(oracle, **options)
            assert asked(S, G) == pairs_of(S.view().edges) == expected
            assert S._answers._compiled.is_whole == whole_build


def test_a_batch_and_a_route_make_few_round_trips(sandbox):
    G = town(50)
    oracle, H = sandbox.load(G), nls.local_spanner(G, **GREEDY)
    start = next(iter(max(nx.connected_components(G), key=len)))
    with compiled_queries(shrunk=False):
        S = nls.LocalSpanner(oracle, **GREEDY)
        assert asked(S, G) == pairs_of(H.edges)
        assert S.stats.round_trips <= 10
    for engine in nullcontext(), compiled_queries(shrunk=False):
        with engine:
            S = nls.LocalSpanner(oracle, **GREEDY)
            found = nx.single_source_dijkstra_path_length(S.view(), start, weight="length")
        assert found == nx.single_source_dijkstra_path_length(H, start, weight="length")
        assert S.stats.round_trips <= 35


@pytest.mark.parametrize("whole_build", [False, True])
def test_stats_count_every_request(sandbox, whole_build):
    oracle = sandbox.load(G := town(8))
    with (
        compiled_queries(whole_build=whole_build),
        patch.object(sandbox.driver, "session", wraps=sandbox.driver.session) as requests,
    ):
        asked(S := nls.LocalSpanner(oracle, **GREEDY), G)
    assert S.stats.round_trips == requests.call_count


def test_by_probe_each_probe_is_still_one_statement(sandbox):
    sandbox.load(G := town(6))
    with compiled_queries(whole_build=True):
        S = nls.LocalSpanner(sandbox.oracle(directed=False, fetch="probe"), params=SMALL)
        assert asked(S, G) == reference.spanner(G, SMALL)
    assert S.stats.round_trips == S.stats.probes


def test_a_folder_of_parts_is_loaded_as_one_table(sandbox, tmp_path, monkeypatch):
    G = town(8)
    nls.write_spanner(G, tmp_path / "kept.parquet", parts=True, **GREEDY)
    monkeypatch.setenv("NEO4J_USERNAME", sandbox.server.auth[0])
    monkeypatch.setenv("NEO4J_PASSWORD", sandbox.server.auth[1])
    folder = str(tmp_path / "kept.parquet")
    assert not main.run(["load", folder, sandbox.server.uri, "--label", sandbox.label])
    loaded = sandbox.run("MATCH (a:L)-->(b:L) RETURN a.osmid, b.osmid")
    assert pairs_of(loaded) == reference.spanner(G, **GREEDY)


def lists_sent(oracle, work):
    """The vertices of each reply."""
    replies, real = [], oracle._graph._read_at_once

    def read(*arguments, **options):
        [lists] = real(*arguments, **options)
        replies.append(list(lists.spans))
        return [lists]

    with patch.object(oracle._graph, "_read_at_once", read):
        work()
    return replies


@pytest.fixture
def round_trip(monkeypatch):
    """Sets the seconds that the database is taken to be away."""
    return lambda seconds: monkeypatch.setattr(Neo4jDatabase, "round_trip", seconds)


@pytest.mark.parametrize("options", [GREEDY, {"eps": 0.5}], ids=["greedy", "size"])
@pytest.mark.parametrize("ids", [int, str])
def test_requests_follow_the_waiting_questions_and_the_round_trip(
    sandbox, round_trip, monkeypatch, options, ids
):
    G = nx.relabel_nodes(town(90), ids)
    oracle, H = sandbox.load(G), nls.local_spanner(G, **options)
    edges, costs = random.Random(0).sample(list(G.edges), 60), []
    monkeypatch.setattr("neo4j_oracle._database.LARGE", 400)
    for seconds in 0.001, 0.05:
        round_trip(seconds)
        S = nls.LocalSpanner(oracle, **options)

        def ask(S=S):
            assert S.has_edges(edges) == [H.has_edge(*edge) for edge in edges]

        with compiled_queries(shrunk=False):
            replies = lists_sent(oracle, ask)
        assert S.stats.round_trips == len(replies)
        costs.append((len(replies), sum(map(len, replies)) / S.stats.lists))
    (near_requests, near_lists), (far_requests, far_lists) = costs
    assert far_requests < near_requests
    assert 1.5 * near_lists < far_lists  # what a ball holds goes by the order of the server's lists


def test_a_view_is_sent_few_lists_twice(sandbox, round_trip):
    oracle = sandbox.load(G := town(70))
    start = min(max(nx.connected_components(G), key=len))
    round_trip(0.001)
    view = nls.LocalSpanner(oracle, **GREEDY).view()
    with compiled_queries(shrunk=False):
        replies = lists_sent(
            oracle, lambda: nx.single_source_dijkstra(view, start, weight="length")
        )
    assert sum(map(len, replies)) < 1.2 * len(G)


@pytest.mark.parametrize("key", ["null", "date()"])
def test_a_bad_key_in_a_list_that_was_sent_ahead_harms_no_answer(sandbox, key):
    oracle = sandbox.load(nx.path_graph(8))
    sandbox.run(f"MATCH (v:L {{osmid: 7}}) SET v.osmid = {key}")
    with compiled_queries():
        S = nls.LocalSpanner(oracle, stretch=2)
        assert S.has_edges([(0, 1), (1, 2)]) == [True, True]
        with pytest.raises((nls.IdError, SchemaError)):
            S.has_edge(6, 5)
