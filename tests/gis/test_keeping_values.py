"""Ids, codes, types and CRSs that must come out of a GIS file as they went in."""

import datetime
import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from decimal import Decimal

import geopandas
import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely
from graphs import data_file
from streets import GREEDY, UTM, command, contents, frame, load, pairs, save

import nx_localspanner as nls
from nx_localspanner._build import path as sink
from nx_localspanner._io import files
from nx_localspanner._io import table as tables

OPTIONS = {"rule": "greedy", "stretch": 3, "weight": "length"}
ONE, TWO = "LINESTRING (0 0, 100 0)", "LINESTRING (100 0, 100 50)"
DIAGONAL = "LINESTRING (0 0, 100 50)"  # which the greedy rule drops
BOTH = [((0, 0), (100, 0)), ((100, 0), (100, 50))]
ROUTES = "command", "store", "graph"


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(sink, "BATCH", 2)
    monkeypatch.setattr(tables, "BATCH", 2)


def thin(source, suffix, route="command"):
    """The spanner's file, made straight from the source, through a store or through a graph."""
    output = source.with_name(f"thin{suffix}")
    if route == "graph":
        nls.write_spanner(nls.read_graph(source), output, **OPTIONS)
        return output
    if route == "store":
        nls.write_store(source, source := source.with_name("g.nls"))
    assert command("build", source, "-o", output, *GREEDY) == 0
    return output


def sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def values(G, name):
    return [x for *_, x in G.edges(data=name)]


def geojson(path, *features, **members):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | members))
    return path


def feature(points, properties=None, **members):
    geometry = {"type": "LineString", "coordinates": points}
    return {"type": "Feature", "properties": properties, "geometry": geometry} | members


def geo(path):
    return json.loads(pq.read_schema(path).metadata[b"geo"])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("key", ["fid", "road_id"])
def test_a_primary_key_stays_the_key(key, route, tmp_path):
    lines = frame(DIAGONAL, ONE, TWO, name=list("abc"), **{key: [5, 17, 40]})
    source = save(lines, tmp_path / "g.gpkg", layer_options={"FID": key})
    output = thin(source, ".gpkg", route)
    assert pyogrio.read_info(output)["fid_column"] == key
    assert geopandas.read_file(output, fid_as_index=True)["name"].to_dict() == {17: "b", 40: "c"}
    assert sorted(values(nls.read_graph(output), key)) == [17, 40]
    for suffix in ".parquet", ".geojson":
        assert sorted(load(thin(source, suffix, route))[key]) == [17, 40]


def test_the_pieces_of_a_feature_have_its_key_in_a_column(tmp_path):
    lines = frame(f"MULTILINESTRING ({ONE[10:]}, {TWO[10:]})", fid=[7])
    output = thin(save(lines, tmp_path / "g.gpkg"), ".gpkg")
    assert (load(output)["fid"].tolist(), values(nls.read_graph(output), "fid")) == ([7, 7], [7, 7])


def test_a_key_that_we_made_up_is_no_attribute(tmp_path):
    G = nls.read_graph(thin(save(frame(ONE), tmp_path / "g.shp"), ".gpkg"))
    assert (values(G, "fid"), "feature_id" in G.graph) == ([None], False)


def test_keys_serve_as_ids(tmp_path):
    path = save(frame(ONE, TWO, u=[4, 8], v=[8, 9], fid=[1, 2]), tmp_path / "g.gpkg", layer="edges")
    nodes = frame("POINT (0 0)", "POINT (100 0)", "POINT (100 50)", id=[4, 8, 9], name=list("abc"))
    save(nodes, path, layer="nodes", layer_options={"FID": "id"})
    assert dict(nls.read_graph(path).nodes(data="name")) == {4: "a", 8: "b", 9: "c"}
    save(frame(ONE, TWO, u=["a", "b"], v=["b", "c"]), path, layer="edges")
    assert dict(nls.read_graph(path).nodes(data="id")) == {"a": 4, "b": 8, "c": 9}
    path = save(frame(ONE, TWO, fid=[3, 5], downstream=[5, 6]), tmp_path / "river.gpkg")
    assert list(nls.read_graph(path, columns=("fid", "downstream")).edges) == [(3, 5), (5, 6)]


def test_a_coded_domain_gives_its_codes(tmp_path):
    lines = frame(ONE, TWO, DIAGONAL, speed=[30, 99, None], oneway=[1, 0, 1])
    path = save(lines.astype({"speed": "Int32", "oneway": "int16"}), tmp_path / "g.gpkg")
    sql(path, """
        CREATE TABLE gpkg_data_columns (
            table_name, column_name, name, title, description, mime_type, constraint_name);
        CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value,
            min, min_is_inclusive, max, max_is_inclusive, description);
        INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)
            VALUES ('g', 'speed', 'limits'), ('g', 'oneway', 'ways');
        INSERT INTO gpkg_data_column_constraints
            (constraint_name, constraint_type, value, description)
            VALUES ('limits', 'enum', '30', '30 km/h'), ('limits', 'enum', '50', '50 km/h'),
                   ('ways', 'enum', '0', 'both ways'), ('ways', 'enum', '1', 'one way');
    """)  # fmt: skip
    G = nls.read_graph(path)
    found = sorted((data["fid"], data.get("speed")) for data in G.edges.values())
    assert (G.is_directed(), found) == (True, [(1, 30), (2, 99), (2, 99), (3, None)])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("ids", [("road/7", "road/9"), (9, 7)])
def test_geojson_comes_out_as_it_went_in(ids, route, tmp_path):
    properties = [
        {"name": "High Street", "limit": 30, "tags": {"lit": True}},
        {"name": ["Mill Lane", "B 12"], "limit": "none", "tags": {"a": [1]}},
    ]
    lines = [[8, 50], [8.001, 50]], [[8.001, 50], [8.001, 50.001]]
    given = [feature(*each[:2], id=each[2]) for each in zip(lines, properties, ids, strict=True)]
    source = geojson(tmp_path / "g.geojson", *given)
    assert values(nls.read_graph(source), "id") == list(ids)
    output = thin(source, ".geojson", route)
    written = json.loads(output.read_text())["features"]
    assert all(x["properties"].pop("length") > 70 for x in written)
    assert written == given
    assert contents(nls.read_graph(output)) == contents(nls.read_graph(source))


def test_some_features_may_lack_an_id(tmp_path):
    given = feature([[8, 50], [9, 50]], id=4), feature([[9, 50], [9, 51]])
    output = thin(geojson(tmp_path / "g.geojson", *given), ".geojson")
    assert [x.get("id") for x in json.loads(output.read_text())["features"]] == [4, None]


def test_a_feature_may_have_an_id_and_a_property_id(tmp_path):
    source = geojson(tmp_path / "g.geojson", feature([[8, 50], [9, 50]], {"id": "a"}, id=4))
    G = nls.read_graph(source)
    assert (values(G, "id"), values(G, "feature_id")) == (["a"], [4])
    [written] = json.loads(thin(source, ".geojson").read_text())["features"]
    assert (written["id"], written["properties"].keys()) == (4, {"id", "length"})


@pytest.mark.filterwarnings("ignore:.*(only lines are edges|without being joined)")
@pytest.mark.parametrize("indent", [None, 2])
def test_geojson_is_parsed_across_pieces_as_gdal_parses_it(indent, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "CHUNK", 50)
    lines = frame(
        ONE, f"MULTILINESTRING ({TWO[10:]}, (5 5, 6 9))", None, "LINESTRING Z (0 0 1, -9 0 2)",
        name=['a}"}', "b", "c", "Straße }"], width=[1, 2.5, 3, None],
    )  # fmt: skip
    whole = json.loads(save(lines, tmp_path / "g.geojson").read_text())
    whole["features"][0]["properties"]["width"] = 1
    whole["crs"] = whole.pop("crs")  # so it follows the features
    (path := tmp_path / "g.geojson").write_text(json.dumps(whole, indent=indent))
    G, expected = nls.read_graph(path), nls.read_graph(save(load(path), tmp_path / "g.parquet"))
    assert (contents(G), G.graph, G.size()) == (contents(expected), expected.graph, 4)


def test_geojson_that_strays_from_the_standard_is_still_read(tmp_path):
    line = feature([[500_000, 0], [500_010, 0]], {"name": "a"})
    path = geojson(
        tmp_path / "g.geojson", line, crs={"type": "EPSG", "properties": {"code": 32632}}
    )
    assert nls.read_graph(path).graph["crs"] == UTM
    path.write_text(json.dumps(feature([[8, 50], [9, 50]], {"name": "a"})))
    assert values(nls.read_graph(path), "name") == ["a"]


@pytest.mark.parametrize("route", ROUTES)
def test_times_keep_their_zones_in_a_geopackage(route, tmp_path):
    zone = datetime.timezone(datetime.timedelta(hours=2))
    noon = datetime.datetime(2020, 7, 1, 12, tzinfo=zone)
    source = save(frame(ONE, TWO, seen=[noon, None]), tmp_path / "g.parquet")
    output = thin(source, ".gpkg", route)
    info = pyogrio.read_info(output)
    assert dict(zip(info["fields"], info["ogr_types"], strict=True))["seen"] == "OFTDateTime"
    assert [x and x.isoformat() for x in values(nls.read_graph(output), "seen")] == [
        "2020-07-01T12:00:00+02:00",
        None,
    ]


def test_times_in_several_zones_are_times_too(tmp_path):
    G = nls.read_graph(save(frame(ONE, TWO), tmp_path / "g.shp"))
    times = ["2020-01-02T12:00:00-05:30", "2020-07-01T12:00:00.250000+00:00"]
    for data, time in zip(G.edges.values(), times, strict=True):
        data["seen"] = datetime.datetime.fromisoformat(time)
    nls.write_spanner(G, output := tmp_path / "h.gpkg")
    assert "OFTDateTime" in pyogrio.read_info(output)["ogr_types"]
    assert [x.isoformat() for x in values(nls.read_graph(output), "seen")] == times


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("suffix", [".gpkg", ".parquet", ".geojson"])
def test_a_column_without_values_stays(suffix, route, tmp_path):
    source = save(frame(ONE, TWO, note=[None, None]), tmp_path / "g.gpkg")
    assert load(thin(source, suffix, route))["note"].isna().tolist() == [True, True]


@pytest.mark.parametrize("route", ["command", "store"])
@pytest.mark.parametrize("ids", [{}, {"u": [1, 2, 3], "v": [2, 3, 4]}], ids=["lines", "ids"])
def test_geoparquet_keeps_every_type(ids, route, tmp_path):
    source = save(frame(ONE, TWO, "LINESTRING (100 50, 0 50)", **ids), tmp_path / "g.parquet")
    rules = pa.list_(pa.struct([("mode", pa.string()), ("most", pa.int16())]))
    columns = {
        "rules": pa.array([[{"mode": "car"}], [], [{"mode": "bus", "most": 3}]], rules),
        "lanes": pa.array([1, None, 3], pa.int8()),
        "width": pa.array([1.5, 2, 3], pa.float32()),
        "kind": pa.array(["a", "b", "a"]).dictionary_encode(),
        "toll": pa.array([Decimal("1.50"), None, None], pa.decimal128(9, 2)),
        "seen": pa.array([1, 2, 3], pa.timestamp("ns", "Europe/Berlin")),
        "none": pa.nulls(3, pa.uint16()),
    }
    table = pq.read_table(source)
    for name, column in columns.items():
        table = table.append_column(name, column)
    pq.write_table(table, source)
    before, after = (
        pq.read_table(x, columns=[*columns]) for x in (source, thin(source, ".parquet", route))
    )
    assert (after.schema, after.to_pylist()) == (before.schema, before.to_pylist())


def test_a_geopackage_keeps_its_narrow_types(tmp_path):
    lines = frame(ONE, TWO, a=[1, 2], b=[3, 4], c=[1.5, 2], d=[True, False])
    source = save(lines.astype({"a": "int16", "b": "int32", "c": "float32"}), tmp_path / "g.gpkg")
    before, after = (pyogrio.read_info(x)["dtypes"][:4] for x in (source, thin(source, ".gpkg")))
    assert after.tolist() == before.tolist() == ["int16", "int32", "float32", "bool"]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", ["geom", "course"])
@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoparquet_with_ids_stays_geoparquet(encoding, name, route, tmp_path):
    lines = frame(ONE, TWO, u=[1, 2], v=[2, 3]).rename_geometry(name)
    source = save(lines, tmp_path / "g.parquet", geometry_encoding=encoding)
    after = load(thin(source, ".parquet", route))
    assert (after.geometry.name, after.crs, list(after.geometry)) == (name, UTM, list(lines[name]))
    assert after["length"].tolist() == pytest.approx([100.04, 50.02], abs=0.01)
    assert list(geopandas.read_file(thin(source, ".gpkg", route), layer="edges").geometry) == list(
        lines[name]
    )


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("ids", [{}, {"u": [1, 2], "v": [2, 3]}], ids=["lines", "ids"])
def test_a_second_geometry_stays_one(ids, encoding, route, tmp_path):
    lines = frame(ONE, TWO, **ids)
    lines["middle"] = lines.centroid.to_crs(4326)
    source = save(lines, tmp_path / "g.parquet", geometry_encoding=encoding)
    after = load(thin(source, ".parquet", route))
    assert (after.geometry.name, after.crs, after["middle"].crs) == ("geometry", UTM, "EPSG:4326")
    assert list(after["middle"]) == list(lines["middle"])


class Wkb(pa.ExtensionType):
    """Arrow writes a column of this type as Parquet's own GEOMETRY."""

    def __init__(self):
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps({"crs": UTM}).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type, serialized):
        return cls()


def test_parquet_s_own_geometry_type(tmp_path):
    shapes = pa.ExtensionArray.from_storage(Wkb(), pa.array(frame(ONE, TWO).geometry.to_wkb()))
    pq.write_table(pa.table({"way": shapes}), path := tmp_path / "g.parquet", store_schema=False)
    assert pq.read_metadata(path).schema.column(0).logical_type.type == "GEOMETRY"
    G = nls.read_graph(path)
    assert (pairs(G), G.graph["crs"], round(G.size("length"))) == (BOTH, UTM, 150)
    pq.write_table(pa.table({"u": [1, 2], "v": [2, 3], "way": shapes}), path, store_schema=False)
    assert load(thin(path, ".parquet")).crs == UTM


@pytest.mark.parametrize("ids", [{}, {"u": [1], "v": [2]}], ids=["lines", "ids"])
def test_geoparquet_has_no_m_values(ids, tmp_path):
    source = save(frame(ONE, **ids), tmp_path / "g.parquet")
    table, line = pq.read_table(source), shapely.from_wkt("LINESTRING ZM (0 0 1 5, 9 0 2 6)")
    table = table.drop_columns("geometry").append_column("geometry", [[line.wkb]])
    pq.write_table(table, source)
    with pytest.warns(UserWarning, match="M values are left out"):
        output = thin(source, ".parquet", "graph")
    [written] = pq.read_table(output)["geometry"].to_pylist()
    assert shapely.from_wkb(written).wkt == "LINESTRING Z (0 0 1, 9 0 2)"


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("ids", [{}, {"u": [1], "v": [2]}], ids=["lines", "ids"])
def test_a_crs_without_a_code_is_unchanged(ids, route, tmp_path):
    lines = frame(ONE, **ids).to_crs("+proj=utm +zone=32 +ellps=GRS80 +units=m")
    source = save(lines, tmp_path / "g.parquet")
    output = thin(source, ".parquet", route)
    assert geo(output)["columns"]["geometry"]["crs"] == geo(source)["columns"]["geometry"]["crs"]
    assert load(output).crs == load(source).crs
    assert load(thin(source, ".geojson", route)).geometry[0].coords[0][0] == pytest.approx(9)


def test_the_crs_of_older_osmnx(tmp_path, monkeypatch):
    output = tmp_path / "h.gpkg"
    monkeypatch.undo()
    assert command("build", data_file("lowermanhattan.graphml"), "-o", output) == 0
    assert pyogrio.read_info(output, "edges")["crs"] == "EPSG:4326"
    G = nx.path_graph(2)
    nx.set_node_attributes(G, {0: {"x": 500_000, "y": 0}, 1: {"x": 500_000, "y": 1}})
    parameters = {"datum": "WGS84", "proj": "utm", "zone": 32, "units": "m"}
    for G.graph["crs"] in {"init": UTM.lower()}, f"+init={UTM}", parameters, str(parameters):
        nls.write_spanner(G, output := tmp_path / "h.geojson")
        assert load(output).geometry[0].coords[0] == pytest.approx((9, 0))


@pytest.mark.parametrize("crs", ["EPSG:4258", "EPSG:31467"])
def test_geojson_has_longitude_first_whatever_order_the_crs_declares(crs, tmp_path):
    lines = frame(ONE)
    output = thin(save(lines.to_crs(crs), tmp_path / "g.gpkg"), ".geojson")
    assert load(output).geom_equals_exact(lines.to_crs(4326), 1e-6).all()


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".parquet"])
def test_lengths_that_do_not_fit_their_lines_are_used_only_if_named(suffix, tmp_path):
    def read(*given):
        return nls.read_graph(
            save(frame(ONE, TWO, DIAGONAL, length=given), tmp_path / f"g{suffix}")
        )

    for in_any_unit in (100, 51, 112), (0.1, 0.05, 0.11):
        assert nls.local_spanner(read(*in_any_unit), stretch=2).size() == 2
    for stale in (100, None, 112), (100, 50, 0.001):
        G = read(*stale)
        with pytest.raises(nls.WeightError, match="weight='length' or weight='measured_length'"):
            nls.local_spanner(G, stretch=2)
        assert sorted(map(round, values(G, "measured_length"))) == [50, 100, 112]
    assert sorted(values(G, "length")) == [0.001, 50, 100]


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize("form", ["WKT", "WKB", "EWKT", "EWKB"])
def test_lines_in_a_plain_table(form, suffix, tmp_path):
    shapes, is_text = shapely.set_srid(frame(ONE, TWO).geometry.values, 32632), suffix == ".csv"
    cells = shapely.to_wkb(shapes, hex=is_text, include_srid=form == "EWKB").tolist()
    if form.endswith("T"):
        cells = [("SRID=32632;" if form == "EWKT" else "") + x.wkt for x in shapes]
    table, path = pa.table({"name": ["a", "b"], "course": cells}), tmp_path / f"g{suffix}"
    table.to_pandas().to_csv(path, index=False) if is_text else pq.write_table(table, path)
    if form.startswith("E"):
        G = nls.read_graph(path)
        assert (G.graph["crs"], G.size("length")) == (UTM, pytest.approx(150 / 0.9996))
    else:
        with pytest.warns(UserWarning, match="no CRS"):
            G = nls.read_graph(path)
        assert G.size("length") == 150
    assert (pairs(G), values(G, "name"), values(G, "course")) == (BOTH, ["a", "b"], [None, None])


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_table_with_ids_is_joined_by_its_lines_only_if_asked(suffix, tmp_path):
    wkt = [f"SRID=32632;{x.wkt}" for x in frame(ONE, TWO).geometry]
    table, path = pa.table({"u": [1, 3], "v": [2, 4], "wkt": wkt}), tmp_path / f"g{suffix}"

    def read(table, **options):
        write = table.to_pandas().to_csv if suffix == ".csv" else table.to_pandas().to_parquet
        write(path, index=False)
        return nls.read_graph(path, **options)

    assert list(read(table).edges) == [(1, 2), (3, 4)]
    assert pairs(read(table, join="ends")) == pairs(read(table, snap=1)) == BOTH
    with pytest.raises(nls.FileFormatError, match="no lines to join"):
        read(table.drop_columns("wkt"), join="ends")


def test_topojson(tmp_path):
    roads = [{"type": "LineString", "arcs": [i], "properties": {"n": i}} for i in range(2)]
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.5], "translate": [1, 2]},
        "objects": {"roads": {"type": "GeometryCollection", "geometries": roads}},
        "arcs": [[[0, 0], [4, 0]], [[4, 0], [0, 6]]],
    }
    (path := tmp_path / "g.json").write_text(json.dumps(topology))
    with pytest.warns(UserWarning, match="no CRS"):
        G = nls.read_graph(path)
    assert list(G.edges(data="n")) == [((1, 2), (3, 2), 0), ((3, 2), (3, 5), 1)]


def test_a_file_geodatabase(tmp_path):
    path = save(frame(ONE, TWO, name=["a", "b"]), tmp_path / "g.gdb", driver="OpenFileGDB")
    G = nls.read_graph(path)
    assert (G.graph["crs"], values(G, "name"), values(G, "OBJECTID")) == (UTM, ["a", "b"], [1, 2])
    assert load(thin(path, ".parquet"))["length"].sum() == pytest.approx(150 / 0.9996)
    with zipfile.ZipFile(tmp_path / "g.zip", "w") as archive:
        for part in path.iterdir():
            archive.write(part, f"g.gdb/{part.name}")
    with pytest.raises(nls.FileFormatError, match="zipped File Geodatabase"):
        nls.read_graph(tmp_path / "g.zip")


@pytest.mark.parametrize(("twins", "directed"), [(1, False), (2, True)])
def test_lines_are_one_way_if_a_twentieth_run_back_too(twins, directed, tmp_path):
    ahead = [f"LINESTRING ({i}0 0, {i + 1}0 0)" for i in range(40)]
    back = [f"LINESTRING ({i + 1}0 0, {i}5 9, {i}0 0)" for i in range(twins)]
    source = save(frame(*ahead, *back), tmp_path / "g.fgb")
    nls.write_store(source, tmp_path / "g.nls")
    assert nls.read_graph(source).is_directed() == directed
    assert nls.StoreOracle(tmp_path / "g.nls").directed == directed


def test_a_geopackage_that_does_not_fit_leaves_the_old_one(tmp_path):
    """The limit on a file's size holds for a whole process, so this has one of its own."""
    program = """if True:
        import pathlib, resource, sys, warnings
        import nx_localspanner as nls

        warnings.filterwarnings("ignore", ".*length_2")
        G, output = nls.read_graph(sys.argv[1]), pathlib.Path(sys.argv[2])
        nls.write_spanner(G, output)
        whole = output.read_bytes()
        for limit in range(4096, len(whole), 8192):
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
            try:
                nls.write_spanner(G, output)
            except OSError as error:
                print(error)
            assert output.read_bytes() == whole, limit
    """
    arguments = [sys.executable, "-c", program, data_file("streets.shp"), tmp_path / "h.gpkg"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(done.stdout.splitlines()) == done.stdout.count("is full") > 10


@pytest.mark.parametrize(
    "name", ["streets.shp", "apalachicola_original.parquet", "test.osm.pbf", "West-Oakland.osm.bz2"]
)
def test_a_clean_file_gives_no_warning(name, monkeypatch):
    monkeypatch.setattr(tables, "BATCH", 500)
    assert nls.read_graph(data_file(name)).size() > 50


def test_an_extract_has_the_tags_by_which_edges_are_kept(tmp_path, monkeypatch):
    G = nls.read_graph(data_file("test.osm.pbf"))
    bridges = {(u, v) for u, v, bridge in G.edges(data="bridge") if bridge == "yes"}
    residential = {(u, v) for u, v, kind in G.edges(data="highway") if kind == "residential"}
    monkeypatch.undo()
    output = tmp_path / "h.geojson"
    keep = "--keep", "bridge", "--keep", "highway=residential"
    assert command("build", data_file("test.osm.pbf"), "-o", output, *GREEDY, *keep) == 0
    assert bridges
    assert bridges | residential <= set(nls.read_graph(output).edges())
    assert not residential <= set(nls.local_spanner(G, **OPTIONS).edges())
