"""The store on disk."""

import datetime
import pickle
import subprocess
import sys
from contextlib import nullcontext
from decimal import Decimal
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pytest
import pytz
import reference
from graphs import GREEDY, IDS, STORED, THOROUGH, asked, cases, town
from hypothesis import given, settings
from hypothesis import strategies as st
from neo4j.spatial import WGS84Point
from neo4j.time import DateTime, Duration
from shapely import LinearRing, LineString, Point
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._graph.compiled import attributes
from nx_localspanner._graph.source import Wanted
from nx_localspanner._graph.store.values import id_as_bytes, id_from_bytes

OSLO = ZoneInfo("Europe/Oslo")
VALUES = {
    "text": 'é\0"\ud800',
    "large": 2**70,
    "tuple": (1, ("a", None)),
    "list": [1.5, {"nested": {1, 2}, 3: b"\xff"}],
    "date": datetime.date(2020, 2, 29),
    "time": datetime.datetime(2020, 2, 29, 1, 2, 3, 4, datetime.UTC),
    "span": datetime.timedelta(days=-1, microseconds=5),
    "decimal": Decimal("0.10"),
    "geometry": LineString([(0.1, 0.2), (1, 2)]),
    "point": WGS84Point((13.4, 52.5)),
    "duration": Duration(months=1, nanoseconds=7),
    "zoned": DateTime(2020, 7, 1, 12, tzinfo=pytz.utc).as_timezone(pytz.timezone("Europe/Oslo")),
    7: True,
}


def sample():
    """What tests/stored/store-1.nls and store-2.nls hold."""
    G = nx.MultiDiGraph(crs="epsg:4326")
    G.add_node("isolated", x=0.5)
    G.add_edges_from(
        [(1, (2, "b"), "way", VALUES), ((2, "b"), 2.5, 0, {"large": 1}), (1, 1, 3, {})]
    )
    return G


def ladder():
    """What tests/stored/store-2-by-place.nls holds: a column of each kind that format 2 has."""
    G = nx.Graph(name="ladder")
    for i, (u, v) in enumerate(sorted(nx.ladder_graph(12).edges)):
        some = {"name": f"é{i}", "raw": bytes([i, 0]), "lanes": i, "shape": Point(i / 3, 1, 2)}
        G.add_edge(7 * u % 24, 7 * v % 24, length=i % 5 + 0.5, **(some if i % 3 else {}))
    return G


@pytest.fixture
def path(tmp_path):
    return tmp_path / "g.nls"


@settings(max_examples=1000 if THOROUGH else 30)
@given(cases(), st.sampled_from([small_thresholds, nullcontext]))
def test_any_graph_comes_back_and_has_its_spanner(tmp_path_factory, case, thresholds):
    (G, options), path = case, tmp_path_factory.mktemp("store") / "g.nls"
    with thresholds():
        nls.write_store(G, path)
    back = nls.read_graph(path)
    assert nx.utils.graphs_equal(back, G) or not G.size()
    assert (list(back), back.is_directed()) == (list(G), G.is_directed())
    store = nls.StoreOracle(path)
    assert asked(nls.LocalSpanner(store, **options), G) == reference.spanner(G, **options)
    assert [v in store for v in (99, "99", 0.3, (9,), 2**64 + 0.5, None, [])] == [
        v in G for v in (99, "99", 0.3, (9,), 2**64 + 0.5)
    ] + [False] * 2


@settings(max_examples=3000 if THOROUGH else 60)
@given(
    st.lists(
        st.recursive(
            IDS
            | st.tuples(*[st.floats(allow_nan=False)] * 2)
            | st.text()
            | st.integers()
            | st.floats(allow_nan=False),
            lambda x: st.lists(x, max_size=3).map(tuple),
        ),
        unique=True,
    )
)
def test_ids_as_bytes_sort_as_the_ids(ids):
    assert [id_from_bytes(key) for key in sorted(map(id_as_bytes, ids))] == sorted(
        ids, key=reference.order
    )


def test_equal_ids_have_the_same_bytes():
    assert id_as_bytes((np.float64(0.5), np.float32(-1.25))) == id_as_bytes((0.5, -1.25))
    assert id_as_bytes((2.0, 0.5)) == id_as_bytes((2, 0.5))
    assert id_as_bytes(np.str_("P")) == id_as_bytes("P")


def test_values_of_every_kind(path):
    nls.write_store(sample(), path)
    for back in map(nls.read_graph, (path, STORED / "store-1.nls", STORED / "store-2.nls")):
        assert nx.utils.graphs_equal(back, sample())
        found = back[1][2, "b"]["way"]
        assert list(map(type, found.values())) == list(map(type, VALUES.values()))
        assert found["zoned"].tzinfo.zone == "Europe/Oslo"
    with pytest.warns(UserWarning, match="type range as text"):
        nls.write_store(nx.Graph([(1, 2, {"a": range(2), "b": np.float32(0.5)})]), path)
    assert nls.read_graph(path)[1][2] == {"a": "range(0, 2)", "b": 0.5}


@pytest.mark.parametrize(
    "values",
    [
        ["", None, "é\0"],
        ["\ud800", "a", None],
        [b"", b"\xff", None],
        [None, -(2**63), 0],
        [None, 2**63, 0],
        [0.0, None, 1e308],
        [False, None, True],
        [Point(0.1 + 0.2, 1 / 3, 5), None, LineString([(0, 1e-300), (1, 1)])],
        [LinearRing([(0, 0), (0, 1), (1, 1)]), Point(0.1 + 0.2, 1 / 3), "mixed"],
        [datetime.datetime(2020, 10, 25, 2, 30, fold=i, tzinfo=OSLO) for i in (0, 1)],
        [(0.1, -1e-300), (float("inf"), 2.0)],
        [np.datetime64("2020-01-01T00:00:00.000000001"), np.timedelta64(5, "ns")],
    ],
)  # fmt: skip
def test_a_column_comes_back_exactly(values, path):
    nls.write_store(nx.Graph((i, i + 1, {"a": x}) for i, x in enumerate(values)), path)
    found = [x for *_, x in nls.read_graph(path).edges(data="a")]
    assert (found, list(map(repr, found))) == (values, list(map(repr, values)))


def test_a_time_of_the_neo4j_driver_in_a_zone_of_python_s(path):
    nls.write_store(nx.Graph([(1, 2, {"a": DateTime(2020, 7, 1, 12, 0, 0, 5, OSLO)})]), path)
    found = nls.read_graph(path)[1][2]["a"]
    assert found.iso_format() == "2020-07-01T12:00:00.000000005+02:00"
    assert found.tzinfo.zone == "Europe/Oslo"


def test_the_times_and_missing_values_of_pandas(path):
    pd = pytest.importorskip("pandas")
    moment = pd.Timestamp("2020-01-01 00:00:00.000000001", tz="Europe/Oslo")
    nls.write_store(nx.Graph([(1, 2, {"a": pd.NA, "b": pd.NaT, "c": moment})]), path)
    assert nls.read_graph(path)[1][2] == {"c": moment}


def test_columns_in_arrow(path):
    with small_thresholds():
        nls.write_store(nx.relabel_nodes(ladder(), str), path)
    graph, rows = nls.StoreOracle(path)._graph, np.arange(1, 34, 2)
    attributes = [graph.edge_data.column(x, rows) for x in ("length", "name", "raw", "lanes")]
    for column in *attributes, *graph.ends_of(rows):
        column.to_arrow().validate(full=True)
        assert column.to_arrow().to_pylist() == list(column)
    assert list(graph.ends_of(rows)[1]) == list(graph.ids_of(graph.heads[rows]))
    assert graph.edge_data.arrow_type("shape") is None


def test_wide_rows_are_read_out_in_short_batches(monkeypatch):
    monkeypatch.setattr(attributes, "BATCH_BYTES", 10_000)
    G = nx.Graph((v, v + 1, {"text": "x" * 1000}) for v in range(50))
    batches = nls.NetworkXOracle(G)._source(Wanted()).batches()
    assert [len(ids[0]) for ids, _ in batches if len(ids) == 2] == [10] * 5


def test_a_store_by_place_of_format_2_opens():
    store = nls.StoreOracle(STORED / "store-2-by-place.nls")
    assert store._graph.layout.is_by_place
    assert nx.utils.graphs_equal(nls.read_graph(STORED / "store-2-by-place.nls"), ladder())
    expected = nls.local_spanner(ladder(), **GREEDY)
    assert nx.utils.graphs_equal(nls.local_spanner(store, **GREEDY, memory="10KB"), expected)
    assert nx.utils.graphs_equal(nls.LocalSpanner(store, **GREEDY).view().copy(), expected)


def test_format_1_is_built_from_and_upgraded(path):
    old = nls.StoreOracle(STORED / "store-1.nls")
    for memory in None, 100:
        assert nx.utils.graphs_equal(
            nls.local_spanner(old, memory=memory), nls.local_spanner(sample())
        )
    nls.write_store(STORED / "store-1.nls", path)
    assert nx.utils.graphs_equal(nls.read_graph(path), sample())
    # A release that knows only format 1 reads this far, and then names the format that it found.
    assert path.read_bytes()[:16] == (STORED / "store-1.nls").read_bytes()[:12] + b"\4\0\0\0"
    content = bytearray((STORED / "store-1.nls").read_bytes())
    content[20] ^= 1
    (flipped := path.with_name("flipped.nls")).write_bytes(content)
    with pytest.raises(nls.FileFormatError, match="damaged"):
        nls.write_store(flipped, path)


@pytest.mark.parametrize("rename", [int, str])
def test_a_flipped_bit_never_changes_an_answer(rename, path):
    def everything():
        S = nls.LocalSpanner(nls.StoreOracle(path), **GREEDY)
        yield lambda: S.has_edges(edges)
        yield lambda: list(nls.stream_spanner(nls.StoreOracle(path), **GREEDY))

    G = nx.relabel_nodes(nx.Graph(list(ladder().edges(data=True))[:14]), rename)
    edges = list(G.edges)
    with small_thresholds():
        nls.write_store(G, path)
        whole, expected, refused = path.read_bytes(), [work() for work in everything()], [0, 0]
        for offset in range(16, whole.index(b'{"integer_ids"'), 1 if THOROUGH else 12):
            path.unlink()
            path.write_bytes(whole[:offset] + bytes([whole[offset] ^ 1]) + whole[offset + 1 :])
            for i, work in enumerate(everything()):
                try:
                    assert work() == expected[i]
                except nls.FileFormatError:
                    refused[i] += 1
    assert min(refused) > 20


def test_opening_checks_no_block_and_a_query_few(path):
    G = town(25)
    with small_thresholds():
        nls.write_store(G, path)
    store = nls.StoreOracle(path)
    is_sound = store._graph.words.blocks.is_sound
    assert sum(is_sound) == 0
    nls.local_spanner_edge(store, list(G.edges)[500], **GREEDY)
    assert 0 < sum(is_sound) < len(is_sound) / 15


def test_a_store_that_is_replaced_stays_whole_for_those_who_have_it_open(path):
    nls.write_store(G := town(), path)
    store = nls.StoreOracle(path)
    nls.write_store(nx.path_graph(2), path)
    assert nx.utils.graphs_equal(nls.local_spanner(store), nls.local_spanner(G))


def test_a_small_store_needs_no_numba(path):
    program = (
        "import sys; sys.modules['numba'] = None; import nx_localspanner as nls\n"
        "nls.write_store(nls.GridOracle(9, 9), sys.argv[1])\n"
        "print(len(nls.local_spanner(nls.StoreOracle(sys.argv[1]), engine='local')))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, path]) == b"81\n"


def test_ids_that_turn_out_not_to_be_integers_and_a_file_s_options(path, tmp_path):
    class Late(nls.NetworkXOracle):
        def vertices(self):
            return iter(self.graph)

    G = nx.path_graph([*range(6000), "end"])
    nls.write_store(Late(G), path)
    assert nx.utils.graphs_equal(nls.read_graph(path), G)
    (table := tmp_path / "g.csv").write_text("a;b;km\n007;7;1,5\n")
    nls.write_store(table, path, columns=("b", "a"), directed=True)
    assert list(nls.read_graph(path).edges(data=True)) == [("7", "007", {"km": 1.5})]
    with pytest.raises(nls.OptionError, match="replace the input"):
        nls.write_store(table, table, columns=("a", "b"))


@pytest.mark.parametrize("thresholds", [small_thresholds, nullcontext])
def test_the_oracle(thresholds, path):
    G = town(kind=nx.DiGraph)
    with thresholds():
        nls.write_store(G, path)
    store = pickle.loads(pickle.dumps(nls.StoreOracle(path)))
    assert len(pickle.dumps(store)) < 500
    S, expected = nls.LocalSpanner(store, **GREEDY), nls.LocalSpanner(G, **GREEDY)
    assert nx.utils.graphs_equal(S.view().copy(), expected.view().copy())
    assert S.estimate(20) == expected.estimate(20)


def test_a_cut_damaged_or_foreign_file_is_refused_by_name(path):
    nls.write_store(town(), path)
    whole = path.read_bytes()
    for content, cause in [
        *((whole[:size], "cut short") for size in (5, 16, 900, len(whole) - 1)),
        (b"", "not a store"),
        (b"u,v\n1,2\n", "not a store"),
        (whole[:12] + b"\5" + whole[13:], "format 5.*upgrade"),
        (whole[:12] + b"\1" + whole[13:], "damaged"),
        (whole[:-40] + b"?" + whole[-39:], "damaged"),
        (whole[:6000] + bytes([whole[6000] ^ 1]) + whole[6001:], "damaged"),
    ]:
        path.write_bytes(content)
        with pytest.raises(nls.FileFormatError, match=f"g.nls: .*{cause}"):
            nls.local_spanner(nls.StoreOracle(path))


@pytest.mark.parametrize("bad", [-1, -0.5, float("nan")])
def test_a_bad_weight_in_a_store_is_refused(bad, path):
    """A build trusts the columns that a store has laid out."""
    G = nx.path_graph(60)
    nx.set_edge_attributes(G, type(bad)(1), "length")
    G.edges[50, 51]["length"] = bad
    with small_thresholds():
        nls.write_store(G, path)
        with pytest.raises(nls.WeightError, match=rf"\(50, 51\) has 'length' = {bad}"):
            nls.local_spanner(nls.StoreOracle(path), **GREEDY, memory="10KB")


def test_a_failure_leaves_the_old_store(path, tmp_path):
    path.write_text("old")
    (cut := tmp_path / "g.gr").write_text("p sp 3 2\na 1 2 5\n")
    with pytest.raises(nls.FileFormatError, match="cut short"):
        nls.write_store(cut, path)
    assert (path.read_text(), sorted(tmp_path.iterdir())) == ("old", [cut, path])
