"""The files that spanners are written to."""

import csv
import json

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from graphs import STRETCH as RULE
from graphs import pairs_of, town
from hypothesis import given
from hypothesis import strategies as st

import nx_localspanner as nls
from nx_localspanner._io.cells import guarded, unguarded

pytestmark = pytest.mark.filterwarnings("ignore:.*without a kept edge")


@pytest.mark.parametrize(
    "name", ["h.csv", "h.tsv.gz", "h.graphml", "h.graphml.xz", "h.CSV.bz2", "h.parquet"]
)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_a_written_spanner_reads_back(kind, name, tmp_path):
    G = town(kind=kind)
    H = nls.local_spanner(G, **RULE)
    summary = nls.write_spanner(G, tmp_path / name, **RULE)
    assert summary == nls.Summary(len(G), len(pairs_of(G)), len(pairs_of(H)))
    assert [path.name for path in tmp_path.iterdir()] == [name]
    back = nls.read_graph(tmp_path / name)
    assert back.is_directed() == G.is_directed()
    for _, _, data in back.edges(data=True):
        data.pop("edge_direction", None)

    def rows(X):
        return sorted((u, v, sorted(d.items())) for u, v, d in X.to_directed().edges(data=True))

    assert rows(back) == rows(H)
    if "graphml" in name:
        assert dict(back.nodes(data=True)) == dict(G.nodes(data=True))
    if "graphml" in name or "parquet" in name:
        record = json.loads(back.graph["localspanner"])
        assert (record["stretch"], record["directed"]) == (2, G.is_directed())


def test_geojson(tmp_path):
    G = nx.Graph([(1, 2, {"w": float("inf")}), (2, 3, {"geometry": "LINESTRING (1 0, 5 5, 2 0)"})])
    with pytest.raises(nls.OptionError, match="needs coordinates"):
        nls.write_spanner(nx.path_graph(2), tmp_path / "h.geojson")
    nx.set_node_attributes(G, {v: {"lon": v - 1, "lat": 0} for v in G})
    nls.write_spanner(G, tmp_path / "h.geojson", seed=4)
    written = json.loads((tmp_path / "h.geojson").read_text())
    assert written["localspanner"]["seed"] == 4
    assert [(f["geometry"]["coordinates"], f["properties"]) for f in written["features"]] == [
        ([[0, 0], [1, 0]], {"source": 1, "target": 2, "w": "inf"}),
        ([[1, 0], [5, 5], [2, 0]], {"source": 2, "target": 3}),
    ]


@pytest.mark.parametrize("name", ["h.csv", "h.tsv", "h.graphml"])
def test_text_stays_text(name, tmp_path):
    ids = ["=1+1", "'=1+1", "@a", "-b", "+c", " d ", "007", 'e,"f"\n<g>&', "'s-Heer", "# h", "#i"]
    G = nx.path_graph(ids)
    nx.set_edge_attributes(G, "=A1", "source")
    nls.write_spanner(G, tmp_path / name)
    back = nls.read_graph(tmp_path / name)
    assert nx.utils.edges_equal(back.edges(data=True), G.edges(data=True))
    if name == "h.csv":
        with (tmp_path / name).open(newline="") as file:
            assert not [c for row in csv.reader(file) for c in row if c[0] in "=+-@"]


@given(st.text("'=-1# a\t", max_size=6))
def test_the_guard_can_be_undone(text):
    assert unguarded(guarded(text).strip()) == text


def test_a_byte_order_mark_within_graphml_is_text(tmp_path, monkeypatch):
    monkeypatch.setattr("nx_localspanner._io.files.CHUNK", 1)
    nls.write_spanner(nx.Graph([(1, 2, {"name": "\ufeffa"})]), tmp_path / "h.graphml")
    assert nls.read_graph(tmp_path / "h.graphml")[1][2] == {"name": "\ufeffa"}


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "h.graphml").write_text("old")
    with pytest.raises(nls.FileFormatError, match="control character"):
        nls.write_spanner(nx.Graph([("a", "b\x01")]), path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_ids_of_text_are_written_as_plain_text_from_any_source(tmp_path):
    (tmp_path / "g.csv").write_text("u,v\na,b\nb,c\n")
    nls.write_store(tmp_path / "g.csv", tmp_path / "g.nls")
    for source in tmp_path / "g.csv", tmp_path / "g.nls", nx.path_graph("abc"):
        nls.write_spanner(source, tmp_path / "h.parquet")
        assert pq.read_schema(tmp_path / "h.parquet").types == [pa.string()] * 2
