"""Queries, against a real server."""

import multiprocessing
import pickle
import random
import statistics

import networkx as nx
import pytest
import reference
from graphs import GREEDY, NEW_YORK, SMALL, asked, pairs_of, public_graph, town

import nx_localspanner as nls
from neo4j_oracle import Neo4jOracle, SchemaError, load

STRETCH = {"rule": "stretch", "stretch": 2, "weight": "length"}


def test_the_server_reaches_for_no_network(driver):
    settings = dict(driver.execute_query("SHOW SETTINGS YIELD name, value").records)
    assert settings["dbms.usage_report.enabled"] == "false"
    assert settings.get("db.query.default_language", "CYPHER_25") == "CYPHER_25"
    for name in "dbms.fleet_manager.enabled", "server.fleet_discovery.enabled":
        assert settings.get(name, "false") == "false"


@pytest.mark.parametrize("fetch", ["ball", "list", "probe"])
@pytest.mark.parametrize("rule", [{}, STRETCH, GREEDY])
@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.sampled
def test_the_same_answers_in_every_mode(kind, rule, fetch, sandbox):
    G = town(10, kind=kind)
    sandbox.load(G)
    S = nls.LocalSpanner(
        sandbox.oracle(directed=G.is_directed(), fetch=fetch), params=SMALL, **rule
    )
    assert asked(S, G) == reference.spanner(G, SMALL, **rule)
    assert S.has_edges([(-1, -2), ("a", None), (2**80, 1), (object(), 1)]) == [False] * 4
    assert (S.stats.round_trips >= S.stats.probes) == (fetch == "probe")


ID_MAKERS = {
    "strings": str,
    "floats": lambda v: v / 2,
    "tuples": lambda v: (v % 7, v),
    "points": lambda v: (v % 7 / 2 - 1, v / 2),  # some of whose coordinates are whole
    "mixed": lambda v: f"'`{v}é" if v % 2 else v,
}


@pytest.mark.parametrize("kind", ID_MAKERS)
def test_any_key(kind, sandbox, monkeypatch):
    monkeypatch.setattr("neo4j_oracle._oracle.PAGE", 60)
    monkeypatch.setattr("neo4j_oracle._export.PAGE", 60)
    G = nx.relabel_nodes(town(), ID_MAKERS[kind])
    check_all_reads(sandbox.load(G), G)


def test_any_names(unindexed):
    G = town()
    check_all_reads(unindexed.load(G, key="i`d", relationship="E`) DETACH DELETE v //{x}"), G)


def check_all_reads(oracle, G):
    expected = reference.spanner(G, SMALL)
    assert asked(nls.LocalSpanner(oracle, params=SMALL), G) == expected
    assert pairs_of(nls.stream_spanner(oracle, params=SMALL)) == expected
    listed = list(oracle.vertices())
    assert (set(listed), len(listed)) == (set(G), len(G))
    assert oracle.vertices_at([150, 3, 150]) == [listed[150], listed[3], listed[150]]


def test_a_type_that_the_label_lacks(sandbox):
    sandbox.load(nx.path_graph(3), relationship="LANE")
    other = f"{sandbox.label}Shop"
    sandbox.run(
        f"MATCH (a:L {{osmid: 0}}) CREATE (a)-[:NEAR]->(:{other} {{owner: 1}})-[:OWNS]->(:{other})"
    )
    try:
        with pytest.raises(
            SchemaError, match=r"no relationship of the type 'OWNS': there is 'LANE'$"
        ):
            sandbox.oracle(relationship="OWNS")
        with pytest.raises(SchemaError, match=f"only to other nodes, such as '{other}'"):
            sandbox.oracle(relationship="NEAR")
        with pytest.raises(SchemaError, match="has no property 'owner': there is 'osmid'"):
            sandbox.oracle(key="owner")
    finally:
        sandbox.run(f"MATCH (s:{other}) DETACH DELETE s")


def test_a_backslash_in_a_name_is_refused(driver):
    with pytest.raises(nls.OptionError, match="backslash"):
        Neo4jOracle(driver, label=r"a\u0060b")


def test_other_labels_and_types_are_invisible(sandbox):
    G = town()
    sandbox.load(G)
    sandbox.run("MATCH (a:L)-[r]->(b) WHERE r.length < 3 CREATE (a)-[:FERRY]->(b) DELETE r")
    sandbox.run("MATCH (a:L), (b:L) WHERE a.osmid % 9 = b.osmid % 31 CREATE (a)-[:NEAR]->(b)")
    other = f"{sandbox.label}Shop"
    sandbox.run(f"CREATE (s:{other} {{osmid: 1}}) WITH s MATCH (a:L) CREATE (a)-[:FERRY]->(s)")
    try:
        oracle = sandbox.oracle(relationship=["ROAD_SEGMENT", "FERRY"])
        assert asked(nls.LocalSpanner(oracle, params=SMALL), G) == reference.spanner(G, SMALL)
    finally:
        sandbox.run(f"MATCH (s:{other}) DETACH DELETE s")


def test_wrong_names_say_what_to_do(sandbox):
    sandbox.load(nx.path_graph(3))
    with pytest.raises(SchemaError, match=f"no label.*did you mean '{sandbox.label}'"):
        Neo4jOracle(sandbox.driver, label=sandbox.label + "x")
    with pytest.raises(SchemaError, match="did you mean 'osmid'"):
        sandbox.oracle(key="osm_id_")
    with pytest.raises(SchemaError, match="did you mean 'ROAD_SEGMENT'"):
        sandbox.oracle(relationship="ROAD_SEGMENTS")
    with pytest.raises(SchemaError, match="no database 'elsewhere'"):
        sandbox.oracle(database="elsewhere")
    with pytest.raises(nls.WeightError, match=r"\(\d, \d\) has no weight 'lenght'"):
        nls.local_spanner_edge(sandbox.oracle(), (0, 1), stretch=3, weight="lenght")
    with pytest.raises(nls.UnknownVertexError, match="has the integer 1"):
        nls.local_spanner_edge(sandbox.oracle(), ("1", 2))


def test_a_missing_index_gives_the_statement_to_run(unindexed):
    unindexed.run("CREATE (:L {osmid: 1})-[:ROAD_SEGMENT]->(:L {osmid: 2})")
    with pytest.raises(SchemaError, match="Run: CREATE CONSTRAINT") as caught:
        unindexed.oracle()
    unindexed.run(str(caught.value).partition("Run: ")[2])
    assert nls.local_spanner_edge(unindexed.oracle(), (1, 2))


@pytest.mark.parametrize(("key", "cause"), [("null", "is missing"), ("2", "must be unique")])
def test_missing_and_repeated_keys(key, cause, unindexed):
    unindexed.run("CREATE INDEX FOR (n:L) ON n.osmid")
    unindexed.run("CALL db.awaitIndexes()")
    unindexed.run(
        "CREATE (a:L {osmid: 1})-[:ROAD_SEGMENT]->(b:L {osmid: 2})-[:ROAD_SEGMENT]->"
        f"(:L {{osmid: 3}})-[:ROAD_SEGMENT]->(:L {{osmid: {key}}})-[:ROAD_SEGMENT]->(a)"
    )
    for fetch in "ball", "list", "probe":
        with pytest.raises(SchemaError, match=cause):
            nls.local_spanner_edge(unindexed.oracle(fetch=fetch), (1, 2))
    with pytest.raises(SchemaError, match="each needs its own"):
        list(unindexed.oracle().vertices())


def test_loading_again_adds_nothing(sandbox):
    G = town(kind=nx.MultiDiGraph)
    G.add_node(-1, name="isolated")
    for _ in range(2):
        oracle = sandbox.load(G)
    assert load(sandbox.driver, iter(G.edges(data=True)), label=sandbox.label) == G.size()
    assert sandbox.run("MATCH (:L)-[r]->() RETURN count(r)") == [[G.size()]]
    H, expected = (nls.local_spanner(source, **STRETCH) for source in (oracle, G))
    assert dict(H.nodes(data=True)) == dict(G.nodes(data=True))
    assert sorted(H.edges(data="length")) == sorted(expected.edges(data="length"))


def test_refresh_sees_a_changed_graph(sandbox):
    G = town()
    S = nls.LocalSpanner(sandbox.load(G), params=SMALL, **STRETCH)
    before = asked(S, G)
    sandbox.run("MATCH (:L)-[r]->() WHERE r.length = 2 DELETE r")
    G.remove_edges_from([(u, v) for u, v, length in G.edges(data="length") if length == 2])
    S.refresh()
    assert asked(S, G) == reference.spanner(G, SMALL, **STRETCH) != before & pairs_of(G)


def test_a_write_between_two_reads_is_caught(sandbox):
    sandbox.load(nx.cycle_graph(60))
    S = nls.LocalSpanner(sandbox.oracle(fetch="list"))
    S.is_center(0)  # reads one list
    sandbox.run("MATCH (:L {osmid: 0})-[r]-(:L {osmid: 1}) DELETE r")
    with pytest.raises(nls.InconsistentGraphError, match="graph changed"):
        S.has_edge(0, 1)
    assert S.has_edges([(0, 1), (0, 59)]) == [False, True]


def test_routes_on_the_view(sandbox):
    G = town(70, kind=nx.DiGraph)
    S, H = nls.LocalSpanner(sandbox.load(G), **STRETCH), nls.local_spanner(G, **STRETCH)
    s = next(v for v in list(G)[2500:] if len(nx.descendants(G, v)) > 100)
    t, best = list(nx.single_source_dijkstra_path_length(H, s, weight="length").items())[40]
    for route in nx.shortest_path, nx.astar_path:
        assert nx.path_weight(H, route(S.view(), s, t, weight="length"), "length") == best
    assert S.stats.lists < len(G) / 3
    assert S.stats.round_trips < 20


def ask_in_child(oracle, edge, results):
    try:
        results.put(nls.local_spanner_edge(oracle, edge))
    except nls.UnsupportedError as error:
        results.put(str(error))


@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_other_processes(sandbox):
    borrowed = sandbox.load(nx.cycle_graph(3))
    with pytest.raises(nls.UnsupportedError, match=r"Neo4jOracle\.connect"):
        pickle.dumps(borrowed)
    fork = multiprocessing.get_context("fork")
    results = fork.Queue()
    with sandbox.connect() as own:
        assert sandbox.server.auth[1] not in repr(own)
        with pickle.loads(pickle.dumps(own)) as copy:
            assert nls.local_spanner_edge(copy, (0, 1))
        for oracle, expected in (own, "True"), (borrowed, "Neo4jOracle.connect"):
            child = fork.Process(target=ask_in_child, args=(oracle, (0, 1), results))
            child.start()
            assert expected in str(results.get(timeout=60))
            child.join()
            assert nls.local_spanner_edge(oracle, (1, 2)) is False


@pytest.mark.slow
def test_new_york(sandbox):
    G = public_graph(NEW_YORK, False)
    load(sandbox.driver, nx.Graph(G).edges(data=True), label=sandbox.label)
    oracle, edges = sandbox.oracle(), random.Random(0).sample(list(G.edges()), 1000)
    expected, trips = nls.LocalSpanner(G).has_edges(edges), []
    for edge, is_kept in zip(edges, expected, strict=True):
        S = nls.LocalSpanner(oracle)
        assert S.has_edge(*edge) == is_kept
        trips.append(S.stats.round_trips)
    assert statistics.fmean(trips) <= 1.5
    S = nls.LocalSpanner(oracle)
    assert S.has_edges(edges) == expected
    assert S.stats.round_trips <= 100
    rule = {"stretch": 3, "weight": "weight"}
    assert pairs_of(nls.stream_spanner(oracle, **rule)) == pairs_of(nls.local_spanner(G, **rule))

    rule["rule"], trips = "greedy", 0
    kept = pairs_of(nls.local_spanner(G, **rule))
    for edge in edges:
        S = nls.LocalSpanner(oracle, **rule)
        assert S.has_edge(*edge) == (frozenset(edge) in kept)
        trips += S.stats.round_trips
    assert trips <= 1100
    assert pairs_of(nls.stream_spanner(oracle, **rule, memory="50MB")) == kept
