"""Reading GIS files."""

import gzip
import http.server
import json
import math
import re
import shutil
import sys
import threading
import zipfile

import networkx as nx
import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely
from graphs import data_file
from streets import EAST, GREEDY, NORTH, SUFFIXES, UTM, command, contents, frame, load, pairs, save

import nx_localspanner as nls
from nx_localspanner._io import table as tables

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")

ONE, TWO = "LINESTRING (0 0, 100 0)", "LINESTRING (100 0, 100 50)"
BOTH = [((0, 0), (100, 0)), ((100, 0), (100, 50))]
#: A street, a side street that shares its middle point, a bridge over it, and one that touches it.
TOWN = (
    "LINESTRING (0 0, 40 0, 40 0, 100 0)",
    "LINESTRING (40 0, 40 30)",
    "LINESTRING (60 -10, 60 30)",
    "LINESTRING (80 20, 80 0)",
)


@pytest.fixture
def read(tmp_path):
    def save_and_read(lines, suffix=".gpkg", **options):
        return nls.read_graph(save(lines, tmp_path / f"g{suffix}"), **options)

    return save_and_read


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(tables, "BATCH", 100)


def counts(G):
    return len(G), G.size(), nx.number_connected_components(G)


@pytest.mark.parametrize("join", [None, "points", "crossings"])
def test_the_streets_of_arizona(join):
    G = nls.read_graph(data_file("streets.shp"), join=join)
    assert (type(G), counts(G)) == (nx.MultiGraph, (220, 293, 1))
    assert G.size("length") == pytest.approx(31_829, abs=1)
    assert G.size("Length") == pytest.approx(31_829 / 0.3048, rel=0.001)
    assert all(data == {"x": x, "y": y} for (x, y), data in G.nodes(data=True))


def test_the_streets_of_apalachicola(small_batches):
    path = data_file("apalachicola_original.parquet")
    by_ids, by_ends = nls.read_graph(path), nls.read_graph(path, join="ends")
    assert 97424540 in by_ids
    for G in by_ids, by_ends:
        assert (len(G), G.size(), G.graph["crs"]) == (612, 1782, "EPSG:3857")
        assert nx.number_weakly_connected_components(G) == 2
        assert G.size("length") == pytest.approx(126_915, abs=1)
    G = nls.read_graph(path, join="crossings")
    assert counts(G) == (1166, 1454, 2)
    noded = shapely.node(shapely.multilinestrings(load(path).geometry.values))
    found = [shape for _, _, shape in G.edges(data="geometry")]
    assert {*shapely.normalize(found)} == {*shapely.normalize(noded.geoms)}


@pytest.mark.filterwarnings("ignore:.*(without being joined|not fully connected)")
@pytest.mark.parametrize("name", ["streets.shp", "apalachicola_original.parquet"])
def test_the_graph_is_momepy_s(name):
    import momepy

    def edges(G):
        return sorted((sorted((u, v)), x.wkb) for u, v, x in G.edges(data="geometry"))

    ours = nls.read_graph(data_file(name), join="ends")
    theirs = momepy.gdf_to_nx(load(data_file(name)))
    assert (set(ours), edges(ours)) == (set(theirs), edges(theirs))


@pytest.mark.filterwarnings("ignore:.*(without being joined|lie exactly on)")
@pytest.mark.parametrize("join", ["ends", "points", "crossings"])
def test_every_format_and_order_gives_one_graph(join, read, small_batches):
    lines = load(data_file("apalachicola_original.parquet"))[:250].reset_index()
    lines = lines[["u", "highway", "geometry"]].set_geometry(lines.set_precision(1 / 64))
    expected = read(lines, ".fgb", join=join)
    for seed, suffix in enumerate(SUFFIXES):
        G = read(lines.sample(frac=1, random_state=seed, ignore_index=True), suffix, join=join)
        if suffix == ".gpkg":  # which alone has a key
            key = G.graph.pop("feature_id")
            assert {data.pop(key) for data in G.edges.values()} <= set(range(1, 251))
        assert (contents(G), G.graph) == (contents(expected), expected.graph), suffix


@pytest.mark.parametrize("batch", [1, 100])
def test_where_lines_are_joined(batch, read, monkeypatch):
    monkeypatch.setattr(tables, "BATCH", batch)
    town = frame(*TOWN[::-1], name=list("dcba"), length=[1, 2, 3, 50])

    def street(G):
        found = [data for _, _, data in G.edges(data=True) if data["name"] == "a"]
        return sorted((x["geometry"].coords[0][0] - EAST, x["length"]) for x in found)

    with pytest.raises(nls.FileFormatError, match=r"1 of the \d ends .*'points'.*join='crossings'"):
        read(town)
    assert street(read(town, join="ends")) == [(0, 50)]
    G = read(town, join="points")
    assert (G.size(), street(G)) == (5, [(0, pytest.approx(20)), (40, pytest.approx(30))])
    G = read(town, join="crossings")
    assert np.allclose(street(G), [(0, 20), (40, 10), (60, 10), (80, 10)])
    assert (G.size(), G.degree[EAST + 60, NORTH], G.size("length")) == (8, 4, pytest.approx(56))


def test_crossings_are_shapely_s_on_random_lines(read):
    shapes = shapely.linestrings(np.random.default_rng(0).uniform(0, 1e4, (30, 3, 2)))
    lines = frame(*shapely.to_wkt(shapes))
    G = read(lines, join="crossings")
    noded = shapely.node(shapely.multilinestrings(lines.geometry.values)).geoms
    found = [shape for _, _, shape in G.edges(data="geometry")]
    assert len(found) > 500
    assert sorted(shapely.to_wkb(found)) == sorted(shapely.to_wkb(noded))


def test_a_gap_is_noticed_in_any_unit(read):
    lines = frame(ONE, "LINESTRING (50 0.2, 50 50)")
    for crs in UTM, "EPSG:4326":
        with pytest.raises(nls.FileFormatError, match="1 of the 4 ends"):
            read(lines.to_crs(crs))
    assert read(lines, join="ends").size() == 2
    assert read(frame(ONE, "LINESTRING (50 2, 50 50)").to_crs("EPSG:4326")).size() == 2


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "EPSG:31467", "EPSG:4807"])
@pytest.mark.parametrize("suffix", [".gpkg", ".parquet"])
def test_length_is_in_metres_on_the_ground(crs, suffix, read):
    """The last two have their axes north first, and the very last counts in grads."""
    G = read(frame(ONE, TWO).to_crs(crs), suffix)
    assert (G.graph["crs"], G.size("length")) == (crs, pytest.approx(150 / 0.9996, rel=1e-4))


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".fgb", ".parquet"])
def test_without_a_crs_length_is_in_the_file_s_units(suffix, read):
    with pytest.warns(UserWarning, match="no CRS.*own units"):
        G = read(frame(ONE, TWO, crs=None), suffix)
    assert (G.size("length"), "crs" in G.graph) == (150, False)


def test_swapped_axes_and_a_wrong_crs(read):
    with pytest.raises(nls.FileFormatError, match="order latitude, longitude"):
        read(frame("LINESTRING (37.8 -122.3, 37.9 -122.3)", crs="EPSG:4326"))
    with pytest.raises(nls.FileFormatError, match="order north, east"):
        read(frame("LINESTRING (52.5 13.4, 52.6 13.4)", crs="EPSG:4258"))
    with pytest.raises(nls.FileFormatError, match="CRS is wrong"):
        read(frame(ONE).set_crs(None, allow_override=True), ".geojson")


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".parquet"])
def test_what_is_no_line_is_counted(suffix, read):
    others = "POINT (1 1)", "POLYGON ((0 0, 1 0, 1 1, 0 0))", None, "LINESTRING EMPTY"
    collection = f"GEOMETRYCOLLECTION (POINT (5 5), MULTILINESTRING ({TWO[10:]}))"
    with pytest.warns(UserWarning, match=r"geometry \(2\), points \(2\), polygons \(1\)"):
        G = read(frame(*others, ONE, collection, n=range(6)), suffix)
    assert (pairs(G), sorted(n for _, _, n in G.edges(data="n"))) == (BOTH, [4, 5])
    with pytest.raises(nls.FileFormatError, match=r"no (layer of )?lines"):
        read(frame("POINT (1 1)"), suffix)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_parts_loops_parallels_and_lines_of_no_length(suffix, read):
    parts = f"MULTILINESTRING ({ONE[10:]}, {TWO[10:]})"
    loop, dot = "LINESTRING (0 0, -9 0, -9 9, 0 0)", "LINESTRING (100 50, 100 50)"
    G = read(frame(parts, ONE, loop, dot, length=[30, 1, 2, 3]), suffix)
    assert pairs(G) == [((0, 0), (0, 0)), BOTH[0], *BOTH, ((100, 50), (100, 50))]
    assert sorted(x for _, _, x in G.edges(data="length")) == pytest.approx([1, 2, 3, 10, 20])


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".fgb"])
def test_z_and_m_stay_and_play_no_part(suffix, tmp_path):
    wkt = "LINESTRING ZM (0 0 1 5, 10 0 2 6)", "LINESTRING ZM (10 0 7 8, 5 5 7 9, 5 -5 9 9)"
    shapes, path = shapely.from_wkt(wkt), tmp_path / f"g{suffix}"
    table = pa.table({"n": [1, 2], "geometry": shapely.to_wkb(shapes, flavor="iso")})
    kind = "Measured 3D LineString"
    pyogrio.write_arrow(table, path, geometry_name="geometry", geometry_type=kind, crs=UTM)
    G = nls.read_graph(path)
    assert (len(G), {x.wkt for _, _, x in G.edges(data="geometry")}) == (3, set(wkt))
    G = nls.read_graph(path, join="crossings")
    assert G[0, 0][5, 0][0]["geometry"].wkt == "LINESTRING ZM (0 0 1 5, 5 0 1.5 5.5)"


def test_arcs_become_segments(tmp_path):
    arc = b"\1\x08\0\0\0\3\0\0\0" + np.array([EAST, 0, EAST + 9, 9, EAST + 18, 0], "<f8").tobytes()
    path, table = tmp_path / "g.gpkg", pa.table({"n": [1], "geometry": [arc]})
    pyogrio.write_arrow(table, path, geometry_name="geometry", geometry_type="Unknown", crs=UTM)
    with pytest.warns(UserWarning, match="circular arcs"):
        assert nls.read_graph(path).size("length") == pytest.approx(9 * math.pi, rel=0.002)


def test_geoarrow_s_own_encoding(tmp_path):
    for shapes in (ONE, TWO), (f"MULTILINESTRING ({ONE[10:]}, {TWO[10:]})",):
        path = save(
            frame(*shapes), tmp_path / "g.pq.parquet", geometry_encoding="geoarrow",
            write_covering_bbox=True,
        )  # fmt: skip
        G = nls.read_graph(path)
        assert (pairs(G), {*next(iter(G.edges.values()))}) == (BOTH, {"length", "geometry"})


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_column_states_direction(suffix, read):
    lines = frame(ONE, TWO, ONEWAY=["-1", "no"])
    assert pairs(read(lines, suffix)) == [((100, 0), (0, 0)), BOTH[1], BOTH[1][::-1]]
    assert pairs(read(lines, suffix, directed=False)) == BOTH
    G = read(frame(ONE, TWO), suffix, directed=True)
    assert (G.is_directed(), pairs(G)) == (True, BOTH)


def test_crossings_keep_both_directions_of_a_street(read):
    lines = frame(ONE, "LINESTRING (100 0, 0 0)", oneway=["yes", "yes"])
    assert pairs(read(lines, join="crossings")) == [BOTH[0], BOTH[0][::-1]]


def test_layers(tmp_path):
    path = save(frame("POINT (0 0)"), tmp_path / "g.gpkg", layer="stops")
    save(frame(ONE), path, layer="roads")
    assert nls.read_graph(path).size() == 1
    save(frame(ONE, TWO), path, layer="rails", geometry_type="Unknown")
    with zipfile.ZipFile(tmp_path / "g.zip", "w") as archive:
        for name in "stops", "roads", "rails":
            save(pyogrio.read_dataframe(path, name), tmp_path / f"{name}.shp")
            for part in tmp_path.glob(f"{name}.*"):
                archive.write(part, f"../city/{part.name}")
    for file in path, tmp_path / "g.zip":
        with pytest.raises(nls.FileFormatError, match=r"'roads', 'rails' \(pass layer=...\)"):
            nls.read_graph(file)
        assert nls.read_graph(file, layer="rails").size() == 2
        with pytest.raises(nls.OptionError, match="no layer 'paths'"):
            nls.read_graph(file, layer="paths")


def test_the_parts_of_a_shapefile(tmp_path):
    def names(name, written, without=(), **options):
        path = save(frame(ONE, name=[name]), tmp_path / "g.shp", encoding=written)
        for suffix in without:
            path.with_suffix(suffix).unlink()
        return [x for _, _, x in nls.read_graph(path, **options).edges(data="name")]

    assert names("Тверская", "cp1251") == ["Тверская"]
    assert names("Тверская", "cp1251", [".cpg"], encoding="cp1251") == ["Тверская"]
    assert names("Straße", "utf-8", [".cpg"]) == ["Straße"]
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert names("Cœur", "cp1252", [".cpg"]) == ["Cœur"]
    with pytest.raises(nls.FileFormatError, match=r"\.dbf is missing.*directed=False"):
        names("a", "utf-8", [".dbf"])
    assert names("a", "utf-8", [".dbf"], directed=False) == [None]
    with pytest.raises(nls.FileFormatError, match=r"\.shx is missing"):
        names("a", "utf-8", [".shx"])
    with pytest.raises(nls.FileFormatError, match=r"name its \.shp"):
        nls.read_graph(tmp_path / "g.dbf")
    names("Cœur", "cp1252")
    (tmp_path / "g.cpg").write_text("UTF-8")
    with pytest.raises(nls.FileFormatError, match="encoding"):
        nls.read_graph(tmp_path / "g.shp")


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".dbf", ".shx"])
def test_a_file_that_is_cut_short_is_refused(suffix, tmp_path):
    lines = frame(*(f"LINESTRING ({i}0 0, {i + 1}0 0)" for i in range(40)), n=range(40))
    path = save(lines, tmp_path / ("g" + suffix.replace(".dbf", ".shp").replace(".shx", ".shp")))
    whole = (tmp_path / f"g{suffix}").read_bytes()
    for size in len(whole) // 2, len(whole) - 104:
        (tmp_path / f"g{suffix}").write_bytes(whole[:size])
        with pytest.raises(nls.FileFormatError, match=r"cut short|damaged"):
            nls.read_graph(path)


def test_geojson_in_other_encodings_and_compressed(tmp_path):
    text = save(frame(ONE, name=["Straße"]), tmp_path / "g.geojson").read_text("utf-8")
    for content in text.encode("utf-16"), text.encode("utf-8-sig"), gzip.compress(text.encode()):
        (tmp_path / "g.json").write_bytes(content)
        assert [x for *_, x in nls.read_graph(tmp_path / "g.json").edges(data="name")] == ["Straße"]


def test_a_misspelt_feature_is_not_skipped(tmp_path):
    path = save(frame(ONE, TWO), tmp_path / "g.geojson")
    path.write_text(path.read_text().replace('"Feature"', '"Featur"', 1))
    assert nls.read_graph(path).size() == 2


def test_ids_are_used_unless_join_is_given(read):
    lines = frame(ONE, TWO, source=[7.0, 8.0], target=[8.0, 9.0])
    G = read(lines, ".shp")
    assert (repr(list(G.edges)), G[7][8]["length"]) == ("[(7, 8), (8, 9)]", pytest.approx(100.04))
    assert list(read(lines, columns=("target", "source"), text_ids=True)) == ["8", "7", "9"]
    assert pairs(read(lines, join="ends")) == BOTH
    with pytest.raises(
        nls.FileFormatError, match=r"do not agree with where the lines meet.*join='ends'"
    ):
        read(frame(ONE, TWO, FROM=[1, 101], TO=[99, 199]))
    assert list(read(frame(ONE, TWO, u=[1, 2], v=["2", "3"]))) == [1, 2, 3]
    with pytest.raises(nls.FileFormatError, match="in 'u', an id is missing"):
        read(frame(ONE, TWO, u=[1, None], v=[2, 3]))


@pytest.mark.parametrize("directed", [True, False])
def test_osmnx_s_geopackage(directed, tmp_path):
    import osmnx as ox

    theirs = ox.load_graphml(data_file("piedmont.graphml"))
    theirs.graph["crs"] = "epsg:4326"
    ox.save_graph_geopackage(theirs, tmp_path / "g.gpkg", directed=directed)
    G = nls.read_graph(tmp_path / "g.gpkg")
    assert set(G.edges()) == set(theirs.edges())
    assert dict(G.nodes(data="x")) == dict(theirs.nodes(data="x"))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_name_is_only_a_path(suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plain").mkdir()
    save(frame(ONE, TWO), tmp_path / "plain" / f"g{suffix}")
    for folder in "a.zip!b", "GPKG:x", "zip:", "why?;#":
        shutil.copytree("plain", folder)
        assert pairs(nls.read_graph(f"{folder}/g{suffix}")) == BOTH
        assert command("build", f"{folder}/g{suffix}", "-o", f"{folder}/h.gpkg") == 0
        assert pairs(nls.read_graph(f"{folder}/h.gpkg")) == BOTH


def test_nothing_is_downloaded(tmp_path):
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    path = save(frame(ONE), tmp_path / "g.geojson")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/g.geojson"
        try:
            for name in url, f"/vsicurl/{url}", f"GeoJSON:{path}", f"file://{path}":
                with pytest.raises(FileNotFoundError):
                    nls.read_graph(name, format="geojson")
            link = {"crs": {"type": "link", "properties": {"href": url}}}
            path.write_text(json.dumps(json.loads(path.read_text()) | link))
            with pytest.raises(nls.FileFormatError, match="link, which is not followed"):
                nls.read_graph(path)
            path.write_text(
                f'<OGRVRTDataSource><OGRVRTLayer name="g"><SrcDataSource>{url}</SrcDataSource>'
                "</OGRVRTLayer></OGRVRTDataSource>"
            )
            for format in "geojson", "gpkg", "fgb", "shapefile":
                with pytest.raises(nls.FileFormatError):
                    nls.read_graph(path, format=format)
        finally:
            server.shutdown()
    assert asked == []


@pytest.mark.filterwarnings("ignore:.*(without being joined|have an opposite)")
@pytest.mark.parametrize("join", ["ends", "points"])
def test_lines_go_through_a_store(join, tmp_path, small_batches, capsys):
    source, store = data_file("apalachicola_original.parquet"), tmp_path / "g.nls"
    source = save(load(source)[:300], tmp_path / "g.parquet")
    nls.write_store(source, store, join=join, memory="10KB")
    assert contents(nls.read_graph(store)) == contents(nls.read_graph(source, join=join))
    for name, arguments in {
        "a": [source, "--join", join],
        "b": [source, "--join", join, "--memory", "10KB"],
        "c": [store],
    }.items():
        assert command("build", *arguments, "-o", tmp_path / f"{name}.parquet", *GREEDY) == 0
        assert load(tmp_path / f"{name}.parquet").equals(load(tmp_path / "a.parquet"))
    assert command("build", source, "-o", tmp_path / "d.csv", "--join=crossings", "--memory=1MB")
    assert "crossings needs all lines in memory" in capsys.readouterr().err


def test_an_edge_is_named_by_its_points(tmp_path, capsys):
    path = save(frame("LINESTRING (-122.5 37.5, -122 37.5)", crs="EPSG:4326"), tmp_path / "g.fgb")
    assert command("edge", path, "(-122.5, 37.5)", "(-122.0, 37.5)", "--layer", "g") == 0
    assert capsys.readouterr().out == "kept\n"
    assert command("draw", path, "--around", "(-122.5, 37.5)", "-o", tmp_path / "g.svg") == 0


def test_lines_are_loaded_into_neo4j(sandbox, monkeypatch, capsys):
    monkeypatch.setenv("NEO4J_USERNAME", sandbox.server.auth[0])
    monkeypatch.setenv("NEO4J_PASSWORD", sandbox.server.auth[1])
    source, database = data_file("streets.shp"), [sandbox.server.uri, "--label", sandbox.label]
    assert command("load", source, *database, "--join", "points") == 0
    assert command("build", *database, "--property", "kept", *GREEDY) == 0
    marked = sandbox.run(f"MATCH (:{sandbox.label})-[r]->() WHERE r.kept RETURN r.ID, r.geometry")
    H = nls.local_spanner(nls.read_graph(source), rule="greedy", stretch=3, weight="length")
    expected = {data["ID"]: data["geometry"].wkt for data in H.edges.values()}
    assert {row[0]: row[1] for row in marked} == expected
    u, v = next(iter(H.edges()))
    capsys.readouterr()
    assert command("edge", *database, u, v, *GREEDY) == 0
    assert capsys.readouterr().out == "kept\n"


def test_without_the_extra(tmp_path, monkeypatch):
    paths = [save(frame(ONE), tmp_path / f"g{suffix}") for suffix in SUFFIXES]
    with_ids = save(frame(ONE, u=[1], v=[2]), tmp_path / "ids.parquet")
    G = nls.read_graph(paths[0])
    needing_it = r"nx_localspanner\._io\.(gis\.|formats\..*(geo|shapefile))"
    for name in [name for name in sys.modules if re.match(needing_it, name)]:
        monkeypatch.delitem(sys.modules, name)
    for name in "pyogrio", "pyproj":
        monkeypatch.setitem(sys.modules, name, None)
    for path in paths:
        with pytest.raises(nls.UnsupportedError, match=r"nx-localspanner\[gis]"):
            nls.read_graph(path)
    for suffix in ".gpkg", ".geojson":
        with pytest.raises(nls.LocalSpannerError, match=r"nx-localspanner\[gis]"):
            nls.write_spanner(G, tmp_path / f"h{suffix}")
    assert list(nls.read_graph(with_ids).edges) == [(1, 2)]


@pytest.mark.parametrize("held", [0, 10**12])
@pytest.mark.parametrize("batch", [1, 100])
def test_lines_that_end_on_inner_points_are_joined_there(batch, held, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "BATCH", batch)
    monkeypatch.setattr("nx_localspanner._io.gis.joining.HELD", held)
    street, over = "LINESTRING (0 0, 40 0, 100 0)", "LINESTRING (40 -9, 40 0, 40 9)"
    for other, join, size in ("LINESTRING (40 30, 40 0)", "points", 3), (over, "ends", 2):
        nls.write_store(path := save(frame(street, other), tmp_path / "g.gpkg"), tmp_path / "g.nls")
        for G in map(nls.read_graph, (path, tmp_path / "g.nls")):
            assert (G.graph["join"], G.size()) == (join, size)


def test_streets_in_degrees_are_measured_on_the_ground_without_a_crs(tmp_path):
    (path := tmp_path / "g.csv").write_text('name,WKT\na,"LINESTRING (10 60, 10.002 60)"\n')
    assert nls.read_graph(path).size("length") == pytest.approx(111.6, abs=0.1)


def test_a_line_that_is_cut_short_is_not_left_out(tmp_path):
    (path := tmp_path / "g.csv").write_text(f'name,WKT\na,"{ONE}"\nb,"{TWO[:-3]}"\n')
    with pytest.raises(nls.FileFormatError, match="cut short or damaged"):
        nls.read_graph(path)
