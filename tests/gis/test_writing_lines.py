"""Writing GeoPackage, GeoParquet and GeoJSON, and reading them back."""

import datetime
import json
import sqlite3
from contextlib import closing
from decimal import Decimal

import geopandas
import networkx as nx
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely
from graphs import data_file
from streets import GREEDY, UTM, command, contents, frame, load, pairs, save

import nx_localspanner as nls
from nx_localspanner._build import path as sink
from nx_localspanner._core import coordinates
from nx_localspanner._io import table as tables
from nx_localspanner._io.formats.geopackage import INDEX_MEMORY
from nx_localspanner._io.gis import features

OPTIONS = {"rule": "greedy", "stretch": 3, "weight": "length"}
ONE, TWO = "LINESTRING (0 0, 100 0)", "LINESTRING (100 0, 100 50)"
OUTPUTS = ".gpkg", ".parquet", ".geojson"


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(sink, "BATCH", 100)
    monkeypatch.setattr(tables, "BATCH", 70)


@pytest.mark.filterwarnings("ignore:.*'length' is written as the column 'length_2'")
@pytest.mark.parametrize("suffix", [".gpkg", ".parquet"])
def test_an_output_has_the_input_s_crs_lines_and_attributes(suffix, tmp_path):
    source, output = data_file("streets.shp"), tmp_path / f"sparse{suffix}"
    assert command("build", source, "-o", output, *GREEDY) == 0
    before, after = load(source).set_index("ID"), load(output).set_index("ID")
    H = nls.local_spanner(nls.read_graph(source), **OPTIONS)
    assert (after.crs, len(after)) == (before.crs, H.size())
    assert len(after) < len(before)
    assert after[["Length", "geometry"]].to_wkb().equals(before.loc[after.index].to_wkb())
    back = nls.read_graph(output)
    assert contents(back) == contents(H)
    assert json.loads(back.graph["localspanner"])["rule"] == "greedy"
    assert [path.name for path in tmp_path.iterdir()] == [output.name]


def test_the_spatial_index_keeps_within_the_limit_and_is_whole(tmp_path, monkeypatch):
    limits, real = [], pyogrio.write_arrow

    def write_arrow(*arguments, **more):
        limits.append(pyogrio.get_gdal_config_option(INDEX_MEMORY))
        real(*arguments, **more)

    lines = [f"LINESTRING ({x} 0, {x + 1} 0)" for x in range(500)]
    source, output = save(frame(*lines), tmp_path / "a.gpkg"), tmp_path / "b.gpkg"
    monkeypatch.setattr(pyogrio, "write_arrow", write_arrow)
    assert command("build", source, "-o", output, *GREEDY, "--memory=24KB") == 0
    assert limits == [2000]
    assert pyogrio.get_gdal_config_option(INDEX_MEMORY) is None
    with closing(sqlite3.connect(output)) as database:
        assert database.execute("SELECT count(*) FROM rtree_edges_geometry").fetchone() == (500,)


def test_geojson_is_reprojected(tmp_path):
    source, output = data_file("streets.shp"), tmp_path / "sparse.geojson"
    assert command("build", source, "-o", output, *GREEDY) == 0
    before, after = load(source).set_index("ID").to_crs(4326), load(output).set_index("ID")
    assert after.geom_equals_exact(before.loc[after.index], 1e-9).all()
    H, back = nls.local_spanner(nls.read_graph(source), **OPTIONS), nls.read_graph(output)
    assert (len(back), back.size("length")) == (len(H), pytest.approx(H.size("length")))
    G = nx.path_graph(2)
    G.graph["crs"] = UTM
    nx.set_node_attributes(G, {0: {"x": 500_000, "y": 0}, 1: {"x": 500_000, "y": 1}})
    nls.write_spanner(G, output)
    assert load(output).geometry[0].coords[0] == pytest.approx((9, 0))


@pytest.mark.parametrize("suffix", OUTPUTS)
def test_one_way_lines_come_back(suffix, tmp_path):
    lines = frame(ONE, TWO, oneway=["-1", "no"], u=[1, 1], v=[1, 1]).to_crs(4326)
    source, output = save(lines, tmp_path / "g.parquet"), tmp_path / f"h{suffix}"
    G = nls.read_graph(source, join="ends")
    assert command("build", source, "-o", output, "--join", "ends", *GREEDY) == 0
    assert load(output).drop(columns="length").to_wkb().to_dict() == lines.to_wkb().to_dict()
    assert contents(nls.read_graph(output)) == contents(G)
    nls.write_spanner(G, output, **OPTIONS)  # which has arcs, and no rows
    assert (len(load(output)), pairs(nls.read_graph(output))) == (3, pairs(G))


@pytest.mark.parametrize("suffix", OUTPUTS)
def test_heights_stay_and_an_added_edge_is_straight(suffix, tmp_path):
    wkt = "LINESTRING Z (0 0 5, 1 1 6)"
    G = nls.read_graph(save(frame(wkt, crs="EPSG:4326"), tmp_path / "g.gpkg"))
    G.add_edge((1.0, 1.0), (2.0, 1.0))
    nls.write_spanner(G, output := tmp_path / f"h{suffix}")
    first, second = load(output).geometry
    assert (first.wkt, second.wkt) == (wkt, "LINESTRING (1 1, 2 1)")
    G[1, 1][2, 1][0]["geometry"] = shapely.LineString([(1, 1), (3, 3)])
    with pytest.warns(UserWarning, match="1 lines do not end at their vertices"):
        nls.write_spanner(G, output)


@pytest.mark.parametrize("suffix", [".gpkg", ".parquet"])
def test_awkward_values_and_names_come_back(suffix, tmp_path):
    G = nls.read_graph(save(frame(ONE, TWO), tmp_path / "g.gpkg"))
    noon = datetime.datetime(2020, 1, 2, 12)
    values = {
        "mixed": ["road", ["road", "path"]], "like JSON": ["12", 12], "big": [2**53 + 1, 0.5],
        "huge": [2**70, 1], "zero": ["a\0b", ""], "flag": [True, None], "fid": ["x", "x"],
        "day": [noon.date(), None], "naive": [noon, noon],
        "fine": [noon.replace(microsecond=1), None],
        "utc": [noon.replace(tzinfo=datetime.UTC), None], "bytes": [b"\0", b""],
        "decimal": [Decimal("0.1"), None], "infinite": [float("inf"), 1.5], 'a"b': [1, 2],
    }  # fmt: skip
    for i, data in enumerate(G.edges.values()):
        data.update({name: pair[i] for name, pair in values.items() if pair[i] is not None})
    nls.write_spanner(G, output := tmp_path / f"h{suffix}")
    assert list(nls.read_graph(output).edges(data=True)) == list(G.edges(data=True))
    assert load(output)["mixed"][0] == "road"


def test_names_that_differ_in_case(tmp_path):
    G = nls.read_graph(save(frame(ONE, Length=[7]), tmp_path / "g.shp"))
    nls.write_spanner(G, tmp_path / "h.gpkg")
    assert nls.read_graph(tmp_path / "h.gpkg").size("length") == G.size("length")
    assert load(tmp_path / "h.gpkg")["Length"][0] == 7


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_an_extract_s_spanner_comes_back_by_its_ids(suffix, tmp_path):
    source, output = data_file("test.osm.pbf"), tmp_path / f"h{suffix}"
    assert command("build", source, "-o", output, *GREEDY) == 0
    H, back = nls.local_spanner(nls.read_graph(source), **OPTIONS), nls.read_graph(output)
    assert (type(back), contents(back)[1]) == (nx.MultiDiGraph, contents(H)[1])
    if suffix == ".gpkg":
        assert contents(back) == contents(H)
        nodes = geopandas.read_file(output, layer="nodes").set_index("osmid")
        assert (nodes.crs, nodes.geometry.x.to_dict()) == ("EPSG:4326", dict(H.nodes(data="x")))


def test_osmnx_reads_the_geopackage_of_its_own_graph(tmp_path):
    import osmnx as ox

    G = ox.load_graphml(data_file("piedmont.graphml"))
    G.graph["crs"] = "epsg:4326"
    G = ox.project_graph(G)
    nls.write_spanner(G, output := tmp_path / "h.gpkg", **OPTIONS)
    nodes = geopandas.read_file(output, layer="nodes").set_index("osmid")
    edges = geopandas.read_file(output, layer="edges").set_index(["u", "v", "key"])
    H = nls.local_spanner(G, **OPTIONS)
    assert (set(ox.graph_from_gdfs(nodes, edges).edges), edges.crs) == (
        set(H.edges),
        G.graph["crs"],
    )
    assert set(nls.read_graph(output).edges(keys=True, data="length")) == set(
        H.edges(keys=True, data="length")
    )


def test_geojson_of_an_earlier_release_or_laid_out_anew(tmp_path):
    path = tmp_path / "g.geojson"
    path.write_text(
        '{"type":"FeatureCollection","localspanner":{"format":2,"directed":true},"features":[\n'
        '{"type":"Feature","geometry":{"type":"LineString","coordinates":[[0,0],[1,1]]},'
        '"properties":{"source":1,"target":2,"oneway":false}}\n]}\n'
    )
    for _ in range(2):
        G = nls.read_graph(path)
        assert (G.is_directed(), list(G.edges)) == (True, [(1, 2)])
        path.write_text(json.dumps(json.loads(path.read_text()), indent=1))


@pytest.mark.filterwarnings("ignore:some edges have an opposite")
@pytest.mark.parametrize("suffix", [".gpkg", ".parquet"])
def test_geoparquet_with_ids_keeps_its_crs_and_lines(suffix, tmp_path):
    source, output = data_file("apalachicola_original.parquet"), tmp_path / f"h{suffix}"
    assert command("build", source, "-o", output, *GREEDY) == 0
    before = load(source)
    after = load(output) if suffix == ".parquet" else geopandas.read_file(output, layer="edges")
    assert after.crs == before.crs
    assert set() < {*after.geometry.to_wkb()} < {*before.geometry.to_wkb()}
    assert nls.read_graph(output).size() == len(after)


def test_other_parquet_stays_a_plain_table(tmp_path):
    G = nx.Graph([((0.0, 0.0), (1.0, 1.0), {"geometry": shapely.from_wkt(ONE)})], crs=UTM)
    nls.write_spanner(G, tmp_path / "h.parquet")
    table = pq.read_table(tmp_path / "h.parquet")
    assert (b"geo" in table.schema.metadata, table["geometry"].to_pylist()) == (False, [ONE])


@pytest.mark.parametrize("suffix", OUTPUTS)
def test_an_output_appears_whole_or_not_at_all(suffix, tmp_path, monkeypatch):
    G, output = nls.read_graph(data_file("streets.shp")), tmp_path / f"h{suffix}"
    output.write_text("before")
    usual, calls = features.as_shapes, []

    def interrupted(column):
        calls.append(column)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return usual(column)

    monkeypatch.setattr(features, "as_shapes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        nls.write_spanner(G, output)
    left = [path for path in tmp_path.iterdir() if path.suffix != ".partial"]
    assert (left, output.read_text()) == ([output], "before")


def test_a_geopackage_needs_coordinates_but_no_edges(tmp_path):
    with pytest.raises(nls.OptionError, match="needs coordinates"):
        nls.write_spanner(nx.path_graph(3), tmp_path / "h.gpkg")
    G = nx.Graph()
    G.add_node("a", x=1.0, y=2.0)
    nls.write_spanner(G, tmp_path / "h.gpkg")
    assert pyogrio.list_layers(tmp_path / "h.gpkg")[:, 0].tolist() == ["edges", "nodes"]
    assert contents(nls.read_graph(tmp_path / "h.gpkg")) == contents(G)


def test_wkt_and_wkb_are_read():
    line = shapely.set_srid(shapely.from_wkt(ONE), 4326)
    ewkb = shapely.to_wkb(line, hex=True, include_srid=True)
    for value in line, line.wkb, ewkb, f"SRID=4326;{ONE}", "MULTILINESTRING Z ((0 0 1, 100 0 1))":
        assert coordinates.shape_of({"geom": value}) == ("geom", [(0, 0), (100, 0)])
    for value in "round", "MULTILINESTRING ((0 0, 1 1), (2 2, 3 3))", b"\1", 5, "POINT (1 2)":
        assert coordinates.shape_of({"shape": value}) is None
    assert coordinates.coordinates({"wkt": shapely.Point(1, 2).wkb}) == (1, 2)
