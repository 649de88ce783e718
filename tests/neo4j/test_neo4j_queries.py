"""Batches and views on a real server: their answers, and their round trips."""

from contextlib import nullcontext
from unittest.mock import patch

import networkx as nx
import pytest
import reference
from graphs import SMALL, asked, pairs_of, town
from thresholds import compiled_queries

import nx_localspanner as nls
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
