"""Loading loses nothing and doubles nothing."""

import datetime
import time
from concurrent.futures import ThreadPoolExecutor
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import pytz
from dateutil import tz
from graphs import town
from neo4j.exceptions import Neo4jError
from neo4j.spatial import WGS84Point
from neo4j.time import DateTime, Duration

import nx_localspanner as nls
from neo4j_oracle import SchemaError, _lease, _load, load


def contents(sandbox):
    found = sandbox.run("MATCH (a:L) RETURN a {.*}, [(a)-[r]->(b) | [b.osmid, r {.*}]]")
    return sorted((repr(sorted(a.items())), sorted(map(repr, edges))) for a, edges in found)


@pytest.mark.parametrize("memory", [None, 10])
def test_values_keep_their_types(memory, sandbox):
    values = {
        "point": WGS84Point((13.4, 52.5)),
        "points": [WGS84Point((1, 2))],
        "duration": Duration(months=1, seconds=2),
        "bytes": b"\0\xff",
        "date": datetime.date(2020, 2, 29),
    }
    load(sandbox.driver, [(1, 2, values)], nodes=[(1, values)], label=sandbox.label, memory=memory)
    [types] = sandbox.run("MATCH (:L)-[r]->() RETURN valueType(r.point), valueType(r.duration)")
    assert types == ["POINT NOT NULL", "DURATION NOT NULL"]
    H = nls.local_spanner(sandbox.oracle(), memory=memory)
    assert H[1][2] == H.nodes[1] == values


def test_a_parallel_index_of_one_s_own_is_kept(sandbox):
    edges = [(1, 2, {"parallel_index": 7}), (1, 2, {}), (1, 2, {}), (2, 3, {"parallel_index": "b"})]
    for _ in range(2):
        load(sandbox.driver, edges, label=sandbox.label)
    found = sandbox.run("MATCH (:L)-[r]->() RETURN r.parallel_index")
    assert sorted(map(repr, found)) == ["['b']", "[1]", "[7]", "[None]"]


@pytest.mark.parametrize(
    ("last", "error", "cause"),
    [
        ((1, 2, {"parallel_index": 7}), nls.OptionError, "same 'parallel_index'"),
        ((2, 2**80 + 1), nls.IdError, "cannot hold the id"),
        ((2, "é" * 4083), nls.IdError, r"'ééé.*takes 8,166 bytes, and the limit is 8,164"),
        ((2, 3, {1: "a", "1": "b"}), nls.OptionError, "a name of its own"),
        ((2, 3, {"name": "\ud800"}), nls.OptionError, "not Unicode"),
        ("23", nls.OptionError, r"an edge is \(u, v\)"),
    ],
)
def test_a_fault_at_the_end_of_a_stream_writes_nothing(last, error, cause, sandbox, monkeypatch):
    monkeypatch.setattr(_load, "BATCH", 1)
    with pytest.raises(error, match=cause):
        load(sandbox.driver, iter([(1, 2, {"parallel_index": 7}), last]), label=sandbox.label)
    assert contents(sandbox) == []


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ([(1, 2, {"km": 9}), (3, 4)], "1 of its vertices and edges would lose their values"),
        ([(1, 2, {"km": 9}), (2, 3), (3, 4)], "would lose their values"),
        ([(2, 1, {"km": 5})], "doubled, the other way round"),
        ([("1", "x")], "its vertex 1 would be confused with '1'"),
    ],
)
def test_another_graph_under_the_same_label(other, cause, sandbox):
    load(sandbox.driver, [(1, 2, {"km": 5}), (2, 3)], label=sandbox.label)
    before = contents(sandbox)
    with pytest.raises(SchemaError, match=f"{cause}.*overwrite=True"):
        load(sandbox.driver, other, label=sandbox.label)
    assert contents(sandbox) == before
    load(sandbox.driver, other, label=sandbox.label, overwrite=True)
    assert contents(sandbox) != before


def test_the_same_edges_are_overwritten_and_others_added_with_a_word(sandbox):
    load(sandbox.driver, [(1, 2, {"km": 5})], label=sandbox.label)
    load(sandbox.driver, [(1, 2, {"km": 6})], label=sandbox.label, overwrite=True)
    with pytest.warns(UserWarning, match="added to the 1 other edges"):
        load(sandbox.driver, [(2, 3, {"km": 7})], label=sandbox.label)
    assert sandbox.run("MATCH (:L)-[r]->() RETURN r.km ORDER BY r.km") == [[6], [7]]


def test_loads_at_once_take_turns(sandbox, monkeypatch):
    monkeypatch.setattr(_load, "BATCH", 100)
    G = town(12, kind=nx.MultiDiGraph)
    with ThreadPoolExecutor(3) as pool:
        assert (
            list(pool.map(lambda _: load(sandbox.driver, G, label=sandbox.label), "abc"))
            == [G.size()] * 3
        )
    assert sandbox.run("MATCH (:L)-[r]->() RETURN count(r)") == [[G.size()]]
    assert (
        sandbox.run("MATCH (x:LocalSpannerLoad {label: $label}) RETURN x", label=sandbox.label)
        == []
    )


def test_a_load_that_was_killed_is_taken_over(sandbox, monkeypatch):
    monkeypatch.setattr(_load, "BATCH", 100)
    monkeypatch.setattr(_lease, "GRACE", 0)
    G = town(kind=nx.MultiDiGraph)

    def fall_silent(_):
        shorten = "MATCH (lease:LocalSpannerLoad {label: $label}) SET lease.timeout = 0.2"
        sandbox.run(shorten, label=sandbox.label)
        sandbox.load(G)

    with pytest.raises(nls.LocalSpannerError, match="has taken over"):
        load(sandbox.driver, G, label=sandbox.label, progress=fall_silent)
    assert sandbox.run("MATCH (:L)-[r]->() RETURN count(r)") == [[G.size()]]


def test_a_load_outlives_a_request_that_is_slower_than_the_grace(sandbox, monkeypatch):
    monkeypatch.setattr(_lease, "GRACE", 0)
    G, real, second = town(5), _lease.Runner.write, []

    def write(runner, statement, **parameters):
        if "rows" in parameters and not second:
            second.append(pool.submit(load, sandbox.driver, G, label=sandbox.label))
            time.sleep(1.2)
        return real(runner, statement, **parameters)

    monkeypatch.setattr(_lease.Runner, "write", write)
    with ThreadPoolExecutor(1) as pool:
        assert load(sandbox.driver, G, label=sandbox.label) == second[0].result() == G.size()
    assert sandbox.run("MATCH (:L)-[r]->() RETURN count(r)") == [[G.size()]]


def test_a_lease_that_made_a_step_at_the_last_moment_is_not_evicted(sandbox):
    runner = _lease.Runner(sandbox.driver, None, 60)
    with _lease.Lease(runner, sandbox.label) as held:
        [[token, step, _]] = _lease.Lease(runner, sandbox.label)._others()
        held.renew()
        runner.write(_lease._EVICT, token=token, step=step)
        held.renew()
        runner.write(_lease._EVICT, token=token, step=step + 2)
        with pytest.raises(nls.LocalSpannerError, match="has taken over"):
            held.renew()


def test_a_batch_whose_answer_was_lost_is_not_written_twice(sandbox, monkeypatch):
    real = _lease.Runner.write
    monkeypatch.setattr(_lease.Runner, "write", lambda *x, **k: [real(*x, **k), real(*x, **k)][1])
    sandbox.load(G := town())
    assert sandbox.run("MATCH (:L)-[r]->() RETURN count(r)") == [[G.size()]]


def test_the_longest_keys_that_the_index_takes(unindexed):
    """The server confirms the limit: it refuses each of these with one more item."""
    longest = ["x" * 8164, (1,) * 1020, ("ab",) * 2041]
    oracle = unindexed.load(nx.path_graph(longest))
    assert set(oracle.vertices()) == set(longest)
    for v in longest:
        with pytest.raises(nls.IdError, match="too long for Neo4j's index"):
            unindexed.load(nx.empty_graph([v + v[:1]]))
        with pytest.raises(Neo4jError, match="too large to index"):
            unindexed.run("CREATE (:L {osmid: $key})", key=v + v[:1])


@pytest.mark.parametrize("keys", [[1, 1], ["x" * 9000]], ids=["shared", "too long"])
def test_nodes_whose_keys_cannot_be_indexed(keys, unindexed):
    unindexed.run("UNWIND $keys AS key CREATE (:L {osmid: key})", keys=keys)
    with pytest.raises(SchemaError, match=r"share a key, or have one that is longer.*8,164"):
        unindexed.load(nx.path_graph(2))


BERLIN = ZoneInfo("Europe/Berlin")
TWICE = datetime.datetime(2023, 10, 29, 2, 30)  # Berlin's clocks showed this time twice
SUMMER, WINTER = "2023-10-29T02:30:00+02:00", "2023-10-29T02:30:00+01:00"
#: Each value, and how the server writes it.
TIMES = [
    (TWICE.replace(tzinfo=BERLIN), f"{SUMMER}[Europe/Berlin]"),
    (TWICE.replace(tzinfo=BERLIN, fold=1), f"{WINTER}[Europe/Berlin]"),
    (pytz.timezone("Europe/Berlin").localize(TWICE, is_dst=True), f"{SUMMER}[Europe/Berlin]"),
    (TWICE.replace(tzinfo=tz.tzstr("CET-1CEST,M3.5.0,M10.5.0/3"), fold=1), WINTER),
    (datetime.datetime.fromisoformat(SUMMER), SUMMER),
    (datetime.datetime(2050, 7, 1, tzinfo=BERLIN), "2050-07-01T00:00:00+02:00[Europe/Berlin]"),
    (pa.scalar(1698543000, pa.timestamp("s", "Europe/Berlin")).as_py(), f"{WINTER}[Europe/Berlin]"),
    (
        pd.Timestamp("2023-10-29T01:30:00.000000001Z").tz_convert(BERLIN),
        "2023-10-29T02:30:00.000000001+01:00[Europe/Berlin]",
    ),
    (
        DateTime(2023, 7, 1, 0, 0, 0, 1, tzinfo=BERLIN),
        "2023-07-01T00:00:00.000000001+02:00[Europe/Berlin]",
    ),
    (datetime.time.fromisoformat("02:30-03:30"), "02:30:00-03:30"),
    (TWICE, "2023-10-29T02:30:00"),
    (np.datetime64("1969-12-31T23:59:59.000000001"), "1969-12-31T23:59:59.000000001"),
    (np.datetime64("2023-10-29T02:30"), "2023-10-29T02:30:00"),
    (np.datetime64("2023-10-29"), "2023-10-29"),
    (np.timedelta64(1_500_000_001, "ns"), "PT1.500000001S"),
    (np.timedelta64(2, "Y"), "P2Y"),
]


@pytest.mark.parametrize("memory", [None, 10])
def test_times_keep_their_instants_and_zones(memory, sandbox):
    edges = [(i, -1, {"one": value, "list": [value]}) for i, (value, _) in enumerate(TIMES)]
    load(sandbox.driver, edges, label=sandbox.label, memory=memory)
    found = sandbox.run(
        "MATCH (v:L)-[r]->() WHERE r.one IS NOT :: STRING "
        "RETURN toString(r.one), toString(r.list[0]) ORDER BY v.osmid"
    )
    assert found == [[text, text] for _, text in TIMES]


@pytest.mark.parametrize("memory", [None, 10])
def test_missing_values_are_left_out(memory, sandbox):
    values = {"a": pd.NA, "b": pd.NaT, "c": np.datetime64("NaT", "ns"), "d": None, "e": 1}
    load(sandbox.driver, [(1, 2, values)], nodes=[(1, values)], label=sandbox.label, memory=memory)
    found = sandbox.run("MATCH (v:L)-[r]->() RETURN properties(v), properties(r)")
    assert found == [[{"osmid": 1, "e": 1}, {"e": 1}]]


def test_an_array_of_times_and_times_that_neo4j_has_no_type_for(sandbox):
    values = {
        "array": np.array(["2020-01-01T00:00:00.000000001"], "datetime64[ns]"),
        "far": np.datetime64("12020-01-01"),
        "mixed": [TWICE, TWICE.replace(tzinfo=BERLIN)],
        "without a date": datetime.time(2, 30, tzinfo=BERLIN),
    }
    load(sandbox.driver, [(1, 2, values)], label=sandbox.label)
    [[found]] = sandbox.run("MATCH (:L)-[r]->() RETURN properties(r)")
    assert found == {
        "array": [DateTime(2020, 1, 1, 0, 0, 0, 1)],
        "far": "12020-01-01",
        "mixed": str(values["mixed"]),
        "without a date": "02:30:00 Europe/Berlin",
    }


def test_a_point_is_one_key_however_it_is_written(sandbox):
    """Earlier releases wrote whole coordinates as integers."""
    load(sandbox.driver, [((0, 2), (0.5, 2))], label=sandbox.label)
    oracle = sandbox.load(nx.Graph([((-0.0, 2.0), (0.5, 2.0))]))
    assert oracle.vertex_count() == 2
    assert list(oracle.neighbors((-0.0, 2.0))) == [(0.5, 2.0)]


def test_a_label_has_one_coordinate_system(sandbox):
    sandbox.load(nx.Graph([(1, 2)], crs="epsg:4326"))
    oracle = sandbox.load(nx.Graph([(1, 2)]))
    assert nls.local_spanner(oracle).graph["crs"] == "epsg:4326"
    assert nls.LocalSpanner(oracle).view().graph["crs"] == "epsg:4326"
    load(sandbox.driver, nx.Graph([(1, 2)], crs="EPSG:3857"), label=sandbox.label, overwrite=True)
    assert nls.local_spanner(sandbox.oracle()).graph["crs"] == "EPSG:3857"
    sandbox.run("MATCH (v:L) DETACH DELETE v")
    assert "crs" not in nls.local_spanner(sandbox.load(nx.Graph([(1, 2)]))).graph


@pytest.mark.parametrize("through", ["a graph", "a store"])
def test_a_one_way_column_sets_the_directions(through, sandbox, tmp_path):
    (path := tmp_path / "roads.csv").write_text("u,v,way\n1,2,a\n3,2,b\n3,4,c\n4,5,d\n")
    codes = {"forward": ["a"], "backward": ["b"], "both": ["c"], "closed": ["d"]}
    if through == "a graph":
        source = nls.read_graph(path, oneway="way", oneway_codes=codes)
    else:
        nls.write_store(path, tmp_path / "roads.nls", oneway="way", oneway_codes=codes)
        source = nls.StoreOracle(tmp_path / "roads.nls")
    load(sandbox.driver, source, label=sandbox.label)
    arcs = sandbox.run("MATCH (a:L)-->(b:L) RETURN a.osmid, b.osmid")
    assert sorted(arcs) == [[1, 2], [2, 3], [3, 4], [4, 3]]


def test_a_store_s_typed_columns_arrive_as_their_values(sandbox, tmp_path):
    columns = {
        "u": [1, 2],
        "v": [2, 3],
        "lanes": pa.array([2, None], pa.int8()),
        "grade": pa.array([0.5, None], pa.float32()),
        "lit": [True, None],
        "kind": pa.array(["lane", None]).dictionary_encode(),
        "refs": pa.array([[1, 2], None], pa.list_(pa.int16())),
    }
    pq.write_table(pa.table(columns), tmp_path / "roads.parquet")
    nls.write_store(tmp_path / "roads.parquet", tmp_path / "roads.nls")
    load(sandbox.driver, nls.StoreOracle(tmp_path / "roads.nls"), label=sandbox.label)
    [[first], [second]] = sandbox.run("MATCH (a:L)-[r]->() RETURN properties(r) ORDER BY a.osmid")
    assert first == {"lanes": 2, "grade": 0.5, "lit": True, "kind": "lane", "refs": [1, 2]}
    assert (type(first["lanes"]), type(first["lit"]), second) == (int, bool, {})
