"""A file with all edges reads back as the whole graph, and its column `kept` is the spanner."""

import json
import os
import warnings
from collections import Counter

import networkx as nx
import pytest
from graphs import BACKBONE, GREEDY, town
from thresholds import small_thresholds

import nx_localspanner as nls

FORMATS = ".csv", ".tsv.gz", ".parquet", ".graphml", ".geojson", ".gpkg"
pytestmark = pytest.mark.filterwarnings("ignore:.*without a kept edge")


def counted(G, is_kept=lambda data: True):
    """Its edges with their lengths, whichever end of an undirected one comes first."""
    ends = tuple if G.is_directed() else frozenset
    edges = G.edges(data=True)
    return Counter((ends((u, v)), data["length"]) for u, v, data in edges if is_kept(data))


def assert_whole(path, G, rule, **reading):
    found = nls.read_graph(path, **reading)
    assert (found.is_directed(), counted(found)) == (G.is_directed(), counted(G))
    assert {type(kept) for *_, kept in found.edges(data="kept")} == {bool}
    assert counted(found, lambda data: data["kept"]) == counted(nls.local_spanner(G, **rule))


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(("kind", "rule"), [(nx.Graph, GREEDY), (nx.MultiDiGraph, BACKBONE)])
def test_every_format(suffix, kind, rule, tmp_path):
    G, path = town(8, kind=kind), tmp_path / f"all{suffix}"
    with small_thresholds():
        summary = nls.write_spanner(G, path, **rule, all_edges=True)
    assert summary == nls.write_spanner(G, tmp_path / "kept.parquet", **rule)
    assert_whole(path, G, rule, directed=G.is_directed())


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".graphml"])
@pytest.mark.parametrize(
    ("columns", "cells"),
    [("oneway", ["no", "yes", "-1", "no"]), ("DIR_TRAVEL", ["B", "F", "T", "B"])],
)
def test_a_two_way_row_whose_arcs_differ_becomes_two(suffix, columns, cells, tmp_path):
    source, path = tmp_path / "streets.csv", tmp_path / f"all{suffix}"
    edges = [edge for edge in town(10).edges(data="length") if edge[0] != edge[1]]
    rows = [f"{u},{v},{length},{cells[i % 4]}\n" for i, (u, v, length) in enumerate(edges)]
    source.write_text(f"source,target,length,{columns}\n" + "".join(rows))
    G = nls.read_graph(source, oneway=columns)
    H = nls.local_spanner(G, **BACKBONE)
    assert any(G.has_edge(v, u) and not H.has_edge(v, u) for u, v in H.edges())
    nls.write_store(source, store := tmp_path / "streets.nls", oneway=columns)
    nls.write_spanner(store, path, **BACKBONE, all_edges=True)
    assert_whole(path, G, BACKBONE, **{"oneway": columns} if suffix == ".csv" else {})


def test_a_one_way_table_keeps_its_rows(tmp_path):
    source, path = tmp_path / "streets.csv", tmp_path / "all.csv"
    source.write_text("source,target,length,oneway\n1,2,5,no\n2,3,5,no\n3,1,9,-1\n3,4,1,yes\n")
    with warnings.catch_warnings(action="error"):
        nls.write_spanner(source, path, **GREEDY, all_edges=True)
    assert path.read_text().lower().splitlines() == [
        "source,target,length,oneway,kept,edge_direction",
        "1,2,5,no,true,both",
        "2,3,5,no,true,both",
        "3,1,9,-1,false,backward",
        "3,4,1,yes,true,forward",
    ]


@pytest.mark.parametrize("suffix", [".parquet", ".geojson", ".gpkg"])
def test_lines(suffix, tmp_path):
    import geopandas
    import shapely

    pairs = nx.grid_2d_graph(5, 5).edges
    lines = [shapely.LineString([(x / 1000, y / 1000) for x, y in pair]) for pair in pairs]
    geopandas.GeoDataFrame(geometry=lines, crs=4326).to_parquet(source := tmp_path / "in.parquet")
    path, rule = tmp_path / f"all{suffix}", GREEDY | {"stretch": 4}
    summary = nls.write_spanner(source, path, **rule, all_edges=True)
    frame = (geopandas.read_parquet if suffix == ".parquet" else geopandas.read_file)(path)
    assert (len(frame), frame["kept"].dtype, frame["kept"].sum()) == (40, bool, summary.kept)
    assert summary.kept < 40
    assert_whole(path, nls.read_graph(source), rule)


def test_the_record_says_that_it_is_no_spanner(tmp_path):
    nls.write_spanner(town(), path := tmp_path / "all.parquet", all_edges=True)
    record = json.loads(nls.read_graph(path).graph["localspanner"])
    assert (record["format"], record["all_edges"]) == (5, True)


@pytest.mark.parametrize("parts", [False, True])
@pytest.mark.parametrize("name", ["kept", "KEPT"])
def test_a_column_of_that_name_is_not_replaced(name, parts, tmp_path):
    G, path = nx.Graph([(1, 2, {name: "since 1990"})]), tmp_path / "all.parquet"
    with pytest.raises(nls.OptionError, match=f"attribute '{name}' already.*rename or remove"):
        nls.write_spanner(G, path, all_edges=True, parts=parts)
    assert os.listdir(tmp_path) == []
