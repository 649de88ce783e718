"""The store on disk."""

import datetime
import pickle
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
import pytz
import reference
from graphs import GREEDY, IDS, STORED, asked, cases, town
from hypothesis import given, settings
from hypothesis import strategies as st
from neo4j.spatial import WGS84Point
from neo4j.time import DateTime, Duration
from shapely import LineString

import nx_localspanner as nls
from nx_localspanner._graph.store.id_bytes import id_as_bytes, id_from_bytes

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
    """What tests/stored/store-1.nls holds."""
    G = nx.MultiDiGraph(crs="epsg:4326")
    G.add_node("isolated", x=0.5)
    G.add_edges_from(
        [(1, (2, "b"), "way", VALUES), ((2, "b"), 2.5, 0, {"large": 1}), (1, 1, 3, {})]
    )
    return G


@pytest.fixture
def path(tmp_path):
    return tmp_path / "g.nls"


@settings(max_examples=40)
@given(cases())
def test_any_graph_comes_back_and_has_its_spanner(tmp_path_factory, case):
    (G, options), path = case, tmp_path_factory.mktemp("store") / "g.nls"
    nls.write_store(G, path)
    back = nls.read_graph(path)
    assert nx.utils.graphs_equal(back, G) or not G.size()
    assert (list(back), back.is_directed()) == (list(G), G.is_directed())
    store = nls.StoreOracle(path)
    assert asked(nls.LocalSpanner(store, **options), G) == reference.spanner(G, **options)
    assert [v in store for v in (99, "99", 0.3, (9,), 2**64 + 0.5, None, [])] == [
        v in G for v in (99, "99", 0.3, (9,), 2**64 + 0.5)
    ] + [False] * 2


@given(
    st.lists(
        st.recursive(
            IDS | st.text() | st.integers() | st.floats(allow_nan=False),
            lambda x: st.lists(x, max_size=3).map(tuple),
        ),
        unique=True,
    )
)
def test_keys_sort_as_their_ids(ids):
    assert [id_from_bytes(key) for key in sorted(map(id_as_bytes, ids))] == sorted(
        ids, key=reference.order
    )


def test_values_of_every_kind(path):
    nls.write_store(sample(), path)
    for back in nls.read_graph(path), nls.read_graph(STORED / "store-1.nls"):
        assert nx.utils.graphs_equal(back, sample())
        found = back[1][2, "b"]["way"]
        assert list(map(type, found.values())) == list(map(type, VALUES.values()))
        assert found["zoned"].tzinfo.zone == "Europe/Oslo"
    with pytest.warns(UserWarning, match="type range as text"):
        nls.write_store(nx.Graph([(1, 2, {"a": range(2), "b": np.float32(0.5)})]), path)
    assert nls.read_graph(path)[1][2] == {"a": "range(0, 2)", "b": 0.5}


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


def test_the_oracle(path):
    G = town(kind=nx.DiGraph)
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
        (whole[:12] + b"\3" + whole[13:], "format 3.*upgrade"),
        (whole[:-40] + b"?" + whole[-39:], "damaged"),
        (whole[:6000] + bytes([whole[6000] ^ 1]) + whole[6001:], "damaged"),
    ]:
        path.write_bytes(content)
        with pytest.raises(nls.FileFormatError, match=f"g.nls: .*{cause}"):
            nls.local_spanner(nls.StoreOracle(path))


def test_a_failure_leaves_the_old_store(path, tmp_path):
    path.write_text("old")
    (cut := tmp_path / "g.gr").write_text("p sp 3 2\na 1 2 5\n")
    with pytest.raises(nls.FileFormatError, match="cut short"):
        nls.write_store(cut, path)
    assert (path.read_text(), sorted(tmp_path.iterdir())) == ("old", [cut, path])
