"""The command `subset`, files of stops as people save them, `--bbox`, and points as vertices."""

import csv
import io
import zipfile
from pathlib import Path

import geopandas as gpd
import networkx as nx
import pytest

import nx_localspanner as nls

#: The stops are at the vertices 0, 2 and 4 of a road near Buenos Aires, and 12 m north of it.
LON, LAT = [-58.51, -58.49, -58.47], [-34.4999] * 3
NAMES, TABLE = ["Café", "=1+1", "Depot, South"], [[0, 20, 40], [20, 0, 20], [40, 20, 0]]
NAMED = '{0}\nCafé,{1}\n=1+1,{2}\n"Depot, South",{3}\n'.format
FILES = {
    "plain": NAMED("name,lat,lon", "-34.4999,-58.51", "-34.4999,-58.49", "-34.4999,-58.47"),
    "x and y": NAMED("Name,X,Y", "-58.51,-34.4999", "-58.49,-34.4999", "-58.47,-34.4999"),
    "GTFS": NAMED(
        "stop_name,stop_id,stop_lat,stop_lon", "7,-34.5,-58.51", "8,-34.5,-58.49", "9,-34.5,-58.47"
    ),
    "units": NAMED(
        "Place,Longitude (deg),Latitude (deg)",
        " -58.51, -34.5",
        "-58.49 ,-34.5",
        "\u221258.47,-34.5",
    ),
    "hemispheres": NAMED("name,lat,lng", "34.5 S,58.51 W", "S34.5,W58.49", "34.5°S,58.47°w"),
    "minutes": NAMED(
        "name,lat,long", "34°30'S,58°30'36\u2033W", "-34 30,-58 29.4", "S 34° 30\u2032,-58:28:12"
    ),
    "WKT": NAMED(
        "name,WKT", "POINT (-58.51 -34.5)", "POINT (-58.49 -34.5)", "POINT (-58.47 -34.5)"
    ),
    "ids": NAMED("name,id,osmid", "1,0", "2,2", "3,4"),
    "decimal commas": "name;Lat;Lon\r\nCafé;-34,5;-58,51\r\n=1+1;-34,5;-58,49\r\n"
    "Depot, South;-34,5;-58,47\r\n;;\r\n",
}


@pytest.fixture(autouse=True)
def road(run):
    G = nx.path_graph(5, nx.DiGraph).to_undirected().to_directed()
    G.add_edges_from([(2, 5), (5, 2), (4, 6)])
    nx.set_edge_attributes(G, 10, "length")
    for v in G:
        G.nodes[v].update(x=-58.51 + v / 100, y=-34.5 if v < 5 else -34.6)
    G.graph["crs"] = "epsg:4326"
    nx.write_graphml(G, "road.graphml")


def table_in(text, delimiter=","):
    header, *rows = csv.reader(io.StringIO(text), delimiter=delimiter)
    assert header[1:] == [row[0] for row in rows]
    return header[1:], [list(map(float, row[1:])) for row in rows]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_tables_of_stops(run, text, encoding):
    Path("stops.csv").write_bytes(text.encode(encoding))
    found = table_in(run("subset", "road.graphml", "stops.csv"))
    assert found == (["Café", "'=1+1", "Depot, South"], TABLE)


@pytest.mark.parametrize(
    "text", ["0\n2\n4\n", "id\n0\n\n2\n4", "0\n(-58.49, -34.5)\n-58.47,-34.5\n"]
)
def test_a_stop_on_each_line(run, text):
    Path("stops.txt").write_text(text)
    assert table_in(run("subset", "road.graphml", "stops.txt"))[1] == TABLE


@pytest.mark.parametrize("name", ["s.geojson", "s.gpkg", "s.shp", "s.zip", "s.fgb", "s.parquet"])
def test_gis_files_of_points(run, name):
    points = gpd.points_from_xy(LON, LAT)
    stops = gpd.GeoDataFrame(
        {"x": [1, 2, 3], "y": 0, "name": NAMES}, geometry=points, crs=4326
    ).to_crs(3857)
    if name == "s.parquet":
        stops.to_parquet(name)
    else:
        stops.to_file(
            name.replace("zip", "shp"), **({"spatial_index": False} if "fgb" in name else {})
        )
    if name == "s.zip":
        with zipfile.ZipFile(name, "w") as archive:
            for part in "shp", "shx", "dbf", "prj", "cpg":
                archive.write(f"s.{part}")
    assert table_in(run("subset", "road.graphml", name)) == (
        ["Café", "'=1+1", "Depot, South"],
        TABLE,
    )
    assert "lies farthest from its vertex: 11 m from" in run.notes[0]


@pytest.mark.parametrize("output", ["n.csv", "n.parquet", "n.geojson", "n.gpkg", "n.graphml"])
def test_the_network_and_the_table(run, output):
    Path("stops.csv").write_text(FILES["plain"], "utf-8")
    said = run("subset", "road.graphml", "stops.csv", "-o", output, "--table", "t.tsv")
    assert "with 5 vertices and 8 edges" in said
    assert table_in(Path("t.tsv").read_text("utf-8"), "\t")[1] == TABLE
    assert nls.distance_matrix(output, [0, 2, 4]).tolist() == TABLE
    assert "with 3 vertices and 4 edges" in run(
        "subset", "road.graphml", "stops.csv", "-o", output, "--contract"
    )
    assert nls.distance_matrix(output, [0, 2, 4]).tolist() == TABLE


def test_it_says_which_stops_have_no_route(run):
    Path("stops.txt").write_text("0\n4\n6\n")
    assert table_in(run("subset", "road.graphml", "stops.txt", "--unweighted"))[1][2] == [
        float("inf")
    ] * 2 + [0]
    assert run.notes == ["note: no route leads from '6' to the others"]


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        ("0\n99\n", [], "no vertex 99"),
        ("", [], "names no stop"),
        ("lat,lon\n-58.5,-34.5\n", [], "are swapped"),
        ("-34.5,-58.5\n", [], "unless a table's header says lat and lon"),
        ("lat,lon\n58.5 W,34.5 S\n", [], "lat and lon are swapped"),
        ("name,lat,lon\na,-34.5,-58.5\nb,,-58.5\n", [], "stop 2 has no lon and lat"),
        ("lat,lon\n34 75 S,58 W\n", [], "no coordinate"),
        ("x;y\n583,120;4\n", [], "may group digits"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n", [], "one column for each"),
        ("".join(f"{i}\n" for i in range(9000)), ["--memory", "500MB"], "9,000 terminals needs"),
        ("0\n", ["--stretch", "0.5"], "at least 1"),
        ("0\n", ["--table", "stops.csv"], "replace the input"),
        ("0\n", ["--table", "n.csv"], "a name of its own"),
    ],
)
def test_an_error_names_its_cause_and_nothing_is_written(run, text, flags, said):
    Path("stops.csv").write_text(text)
    arguments = "road.graphml", "stops.csv", "-o", "n.csv", "--table", "t.csv", *flags
    assert said in run("subset", *arguments, fails=True)
    assert sorted(x.name for x in Path().iterdir()) == ["road.graphml", "stops.csv"]


def test_a_point_serves_wherever_a_vertex_does(run):
    near = "(-58.5101, -34.5001)", "(-58.5002, -34.4999)"
    assert run("edge", "road.graphml", *near) == "kept\n"
    assert run("edge", "road.graphml", "(-58.47, -34.5)", "(-58.45, -34.6)") == "kept\n"  # a stub
    assert run("edge", "road.graphml", stdin="\t".join(near)) == "0\t1\tkept\n"
    Path("stops.csv").write_text(FILES["plain"], "utf-8")
    run("draw", "road.graphml", "-o", "a.svg", "--around", near[0])
    run("draw", "road.graphml", "-o", "b.svg", "--stops", "stops.csv")
    assert "terminals (3)" in Path("b.svg").read_text()
    said = run("build", "road.graphml", "-o", "c.csv", "--contract", "--terminals", "stops.csv")
    assert "Contracted it to 3 vertices" in said


@pytest.mark.parametrize("output", ["b.csv", "b.parquet", "b.geojson", "b.gpkg", "b.graphml"])
def test_a_box(run, output):
    said = run("build", "road.graphml", "-o", output, "--bbox", -59, -34.55, -58.495, -34)
    assert "Kept 2 of 2 pairs on 3 vertices" in said
    assert sorted(nls.read_graph(output).edges()) == [(0, 1), (1, 0), (1, 2), (2, 1)]
    assert "Kept 0 of 0 pairs" in run("build", "road.graphml", "-o", output, "--bbox", 0, 0, 1, 1)
    Path(output).unlink()
    assert "swapped" in run("build", "road.graphml", "-o", output, "--bbox", 1, 0, 0, 1, fails=True)
    assert not Path(output).exists()


def test_all_edges_of_a_box(run):
    G = nx.cycle_graph(3)
    nx.set_node_attributes(G, {v: {"x": v, "y": 0} for v in G})
    nls.write_store(G, "g.nls")
    for flags, expected in ([], {(0, 2, None)}), (["--all-edges"], {(0, 2, True), (1, 2, False)}):
        assert "Kept 1 of 2 pairs" in run(
            "build", "g.nls", "-o", "b.csv", "--bbox", 2, 0, 2, 0, *flags
        )
        assert {
            (*sorted((u, v)), x) for u, v, x in nls.read_graph("b.csv").edges(data="kept")
        } == expected
