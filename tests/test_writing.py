"""Tiles, and the files that they end in."""

import csv
import json

import networkx as nx
import pytest
import reference
from graphs import SMALL, cases, pairs_of, town
from hypothesis import given
from hypothesis import strategies as st

import nx_localspanner as nls
from nx_localspanner._build import edge_list as _edge_list
from nx_localspanner._build import plan
from nx_localspanner._build.certify import certain_answers
from nx_localspanner._build.grow import Tile
from nx_localspanner._io.cells import guarded, unguarded

RULE = {"stretch": 2, "weight": "length", "params": SMALL}


class Stop(Exception):
    pass


def stop_midway(done):
    if done:
        raise Stop


@given(cases(), st.integers(1, 30), st.sampled_from([0, 10**6]))
def test_tiles_of_any_size_give_each_edge_once(case, size, tiny):
    G, options = case
    expected = reference.spanner(G, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "TILE", size)
        patch.setattr(_edge_list, "TINY", tiny)
        edges = list(nls.stream_spanner(G, **options))
    assert pairs_of(edges) == expected
    assert len(edges) == sum(frozenset(edge) in expected for edge in G.edges())


@given(cases(), st.randoms(use_true_random=False), st.sampled_from([0.7, 0.9, 0.97]))
def test_what_is_certified_is_true_whatever_was_read(case, draw, share):
    G, options = case
    tile = Tile(nls.NetworkXOracle(G), nls.LocalSpanner(G, **options)._engine.options)
    tile.core = dict.fromkeys(v for v in G if draw.random() < share)
    tile.read(tile.core)
    degrees, dropped = certain_answers(tile)
    gone = pairs_of(G) - reference.spanner(G, **options)
    for v in degrees:
        assert {frozenset((v, w)) for w in dropped.get(v, ())} == {p for p in gone if v in p}


def test_the_array_engine_answers_for_nearly_all_of_a_tile():
    grid = nls.GridOracle(10**6, 10**6)
    tile = Tile(grid, nls.LocalSpanner(grid)._engine.options)
    tile.grow([5 * 10**11 + 5000], (), 20_000)
    assert len(certain_answers(tile)[0]) > 0.99 * len(tile.core) >= 19_800


@pytest.mark.parametrize("name", ["h.csv", "h.tsv.gz", "h.graphml", "h.graphml.xz", "h.CSV.bz2"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_a_written_spanner_reads_back(kind, name, tmp_path):
    G = town(kind=kind)
    H = nls.local_spanner(G, **RULE)
    summary = nls.write_spanner(G, tmp_path / name, **RULE)
    assert summary == nls.Summary(len(G), len(pairs_of(G)), len(pairs_of(H)))
    assert [path.name for path in tmp_path.iterdir()] == [name]
    back = nls.read_graph(tmp_path / name, directed=G.is_directed())

    def rows(X):
        return sorted((u, v, sorted(d.items())) for u, v, d in X.to_directed().edges(data=True))

    assert rows(back) == rows(H)
    if "graphml" in name:
        assert dict(back.nodes(data=True)) == dict(G.nodes(data=True))
        assert json.loads(back.graph["localspanner"])["stretch"] == 2


def test_geojson(tmp_path):
    G = nx.Graph([(1, 2, {"w": float("inf")}), (2, 3, {"geometry": "LINESTRING (1 0, 5 5, 2 0)"})])
    with pytest.raises(nls.OptionError, match="needs coordinates"):
        nls.write_spanner(G, tmp_path / "h.geojson")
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


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "h.graphml").write_text("old")
    with pytest.raises(nls.FileFormatError, match="control character"):
        nls.write_spanner(nx.Graph([("a", "b\x01")]), path)
    assert path.read_text() == "old"
    assert not list(tmp_path.glob(".*"))


def test_an_interrupted_file_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "TILE", 50)
    G, path = town(30), tmp_path / "h.csv"
    with pytest.raises(Stop):
        nls.write_spanner(G, path, **RULE, progress=stop_midway)
    assert not path.exists()
    for other, seed in (G, 1), (town(30, seed=1), 0):
        with pytest.raises(nls.OptionError, match="another graph, or with other options"):
            nls.write_spanner(other, path, **RULE, seed=seed)
    steps = []
    with pytest.warns(UserWarning, match="resuming"):
        nls.write_spanner(G, path, **RULE, progress=steps.append)
    assert 0 < steps[0] < steps[-1] == len(G)
    nls.write_spanner(G, tmp_path / "at_once.csv", **RULE)
    assert path.read_bytes() == (tmp_path / "at_once.csv").read_bytes()


def test_overwrite_discards_only_our_own_unfinished_run(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "TILE", 20)
    with pytest.raises(Stop):
        nls.write_spanner(town(), tmp_path / "h.csv", params=SMALL, progress=stop_midway)
    assert nls.write_spanner(nx.path_graph(3), tmp_path / "h.csv", overwrite=True).kept == 2
    (tmp_path / "h.csv.partial").write_text("someone's notes, which are long enough to be read")
    with pytest.raises(nls.FileFormatError, match="in the way"):
        nls.write_spanner(town(), tmp_path / "h.csv", overwrite=True)
    assert (tmp_path / "h.csv.partial").read_text().startswith("someone's")
