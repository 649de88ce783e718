"""`nearest` and `within`, from every source that has coordinates."""

import json
import random
import subprocess
import sys
from contextlib import nullcontext
from itertools import pairwise, product
from unittest.mock import patch

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from graphs import BACKBONE, GREEDY, SMALL, STORED, STRETCH, town
from neo4j.spatial import WGS84Point
from pyproj import Geod, Transformer
from servers import requests_of
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._graph.compiled import locations
from nx_localspanner._tools import nearest as finding

RULES = {"size": {"params": SMALL}, "stretch": STRETCH, "greedy": GREEDY, "backbone": BACKBONE}
WEST, SOUTH = 18.9, 69.6  # far north, where a degree of longitude is a third of one of latitude
TO_UTM = Transformer.from_crs(4326, 32634, always_xy=True)


def placed(G, form="x, y", west=WEST):
    """The graph with its vertices scattered over a tenth of a degree, and their degrees."""
    draw, G = random.Random(0), G.copy()
    degrees = {
        v: ((west + draw.random() / 10 + 180) % 360 - 180, SOUTH + draw.random() / 10) for v in G
    }
    for v, (x, y) in degrees.items():
        G.nodes[v].clear()
        G.nodes[v].update(
            {
                "x, y": {"x": x, "y": y},
                "text": {"X": str(x), "Y": str(y)},
                "lon, lat": {"Lat": y, "Lon": x},
                "pos": {"pos": [x, y]},
                "point": {"location": WGS84Point((x, y))},
                "shape": {"geometry": shapely.Point(x, y).wkt},
                "projected": dict(zip("xy", TO_UTM.transform(x, y), strict=True))
                | {"lon": x, "lat": y},
            }[form]
        )
    G.graph = {"crs": "EPSG:32634"} if form in ("projected", "lon, lat") else {}
    return G, degrees


def on_the_ground(degrees, points):
    geod, vertices = Geod(ellps="WGS84"), list(degrees)
    lon, lat = np.array(list(degrees.values())).T
    return [vertices[geod.inv(lon, lat, lon * 0 + x, lat * 0 + y)[2].argmin()] for x, y in points]


class Plain(nls.NetworkXOracle):
    def neighbors(self, v):
        return super().neighbors(v)


@pytest.fixture(
    params=["graph", "oracle", "store", "laid out", pytest.param("neo4j", marks=pytest.mark.neo4j)]
)
def as_source(request, tmp_path, monkeypatch):
    monkeypatch.setattr(finding, "BATCH", 7)
    monkeypatch.setattr(locations, "BATCH", 11)

    def convert(G):
        if request.param in ("graph", "oracle"):
            return G if request.param == "graph" else Plain(G)
        if request.param == "neo4j":
            return request.getfixturevalue("sandbox").load(G)
        with small_thresholds() if request.param == "laid out" else nullcontext():
            nls.write_store(G, tmp_path / "g.nls")
        return nls.StoreOracle(tmp_path / "g.nls")

    return convert


@pytest.mark.parametrize("form", ["x, y", "text", "lon, lat", "pos", "point", "shape", "projected"])
def test_nearest_measures_on_the_ground(as_source, form):
    G, degrees = placed(nx.cycle_graph(300), form)
    draw = random.Random(1)
    points = [(WEST + draw.uniform(-0.1, 0.2), SOUTH + draw.uniform(-0.1, 0.2)) for _ in range(40)]
    points.append((WEST + 9, SOUTH - 8))
    source, expected = as_source(G), on_the_ground(degrees, points)
    own = [TO_UTM.transform(*point) for point in points] if form == "projected" else points
    assert nls.nearest(source, own) == expected
    assert nls.nearest(source, [{"lat": y, "lon": x} for x, y in points]) == expected


def test_points_in_any_form():
    G, degrees = placed(nx.cycle_graph(50), "projected")
    x, y = np.array(list(degrees.values())).T
    frame = gpd.GeoDataFrame({"name": list(G)}, geometry=gpd.points_from_xy(x, y), crs=4326)
    in_crs = frame.to_crs(32634).geometry
    for points in (
        frame,
        frame.to_crs(3857).geometry,
        pd.DataFrame({"name": list(map(str, G)), "latitude": y, "longitude": x}),
        list(in_crs),
        shapely.get_coordinates(in_crs),
        map(WGS84Point, degrees.values()),
    ):
        assert nls.nearest(G, points) == list(G)
    assert nls.nearest(G, []) == []


def test_across_the_date_line(as_source):
    G, degrees = placed(nx.cycle_graph(60), west=179.95)
    points = [(x, SOUTH + i / 200) for x in (179.9999, -179.9999) for i in range(20)]
    assert nls.nearest(as_source(G), points) == on_the_ground(degrees, points)


@pytest.mark.parametrize("size", [20, 300])
def test_nearest_passes_over_what_is_cut_off(as_source, size):
    G = nx.DiGraph(nx.cycle_graph(size))
    G.add_edges_from([(0, "in"), ("out", 0), *nx.complete_graph("abcde", nx.DiGraph).edges])
    G.add_nodes_from(["alone", "nowhere"])
    G, degrees = placed(G)
    G.nodes["nowhere"].clear()
    points = [degrees[v] for v in ("in", "out", "a", "e", "alone", "nowhere")]
    assert nls.nearest(as_source(G), points) == on_the_ground(
        {v: degrees[v] for v in range(size)}, points
    )


def test_of_two_that_are_equally_near_it_takes_the_smaller_id(as_source):
    G = nx.cycle_graph([9, 4, 2, 7, 8])
    nx.set_node_attributes(G, {v: {"x": 0 if v < 9 else 50, "y": 0} for v in G})
    assert nls.nearest(as_source(G), [(1, 1)]) == [2]


def test_ids_that_are_points():
    G = nx.grid_2d_graph(12, 12)
    assert nls.nearest(G, [(3.2, 4.9)]) == nls.nearest(Plain(G), [(3.2, 4.9)]) == [(3, 5)]


@pytest.mark.parametrize(
    ("form", "points", "said"),
    [
        ("x, y", [(SOUTH, WEST)], "are swapped"),
        ("projected", [{"lat": WEST, "lon": SOUTH}], "are swapped"),
        ("projected", [(WEST, SOUTH)], "it is in degrees"),
        ("x, y", [(500, 200)], "nowhere"),
        ("x, y", (WEST, SOUTH), "point 1, 18.9, is no"),
        ("x, y", [(WEST, SOUTH), (WEST, None)], "point 2"),
        ("x, y", [shapely.LineString([(0, 0), (1, 1)])], "point 1"),
    ],
)
def test_bad_points(as_source, form, points, said):
    with pytest.raises(nls.OptionError, match=said):
        nls.nearest(as_source(placed(nx.cycle_graph(99), form)[0]), points)


def test_degrees_need_a_crs():
    G = placed(nx.cycle_graph(5), "projected")[0]
    del G.graph["crs"]
    with pytest.raises(nls.OptionError, match="states none"):
        nls.nearest(G, [{"lon": WEST, "lat": SOUTH}])


def test_a_graph_without_coordinates(as_source):
    source = as_source(nx.path_graph(5))
    with pytest.raises(nls.OptionError, match="no coordinates"):
        nls.nearest(source, [(0, 0)])
    with pytest.raises(nls.OptionError, match="no coordinates"):
        nls.LocalSpanner(source).within((0, 0, 1, 1))


@pytest.mark.parametrize("box", [(1, 0, 0, 1), (0, 1, 1, 0), (0, 0, 1), "city", (0, 0, np.nan, 1)])
def test_bad_boxes(box):
    with pytest.raises(nls.OptionError, match="west, south, east, north"):
        nls.LocalSpanner(town()).within(box)


def tiles(G, count=3):
    xs, ys = (
        np.linspace(min(own), max(own), count + 1)
        for own in zip(*points_of(G).values(), strict=True)
    )
    return [
        (w, s, e, n) for (w, e), (s, n) in product(pairwise(xs.tolist()), pairwise(ys.tolist()))
    ]


def points_of(G):
    return {v: (data["x"], data["y"]) for v, data in G.nodes(data=True)}


def edges_of(H):
    """With their attributes. Neo4j has its own keys."""
    ends = tuple if H.is_directed() else sorted
    return sorted((*ends((u, v)), x["length"], x.get("name", "")) for u, v, x in H.edges(data=True))


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_a_box_has_the_kept_edges_with_an_end_in_it(as_source, rule, kind):
    G = town(kind=kind)
    source, whole = as_source(G), nls.local_spanner(G, **rule)
    for west, south, east, north in [*tiles(G, 2), (500, 80, 501, 81)]:
        inside = {
            v for v, (x, y) in points_of(G).items() if west <= x <= east and south <= y <= north
        }
        expected = whole.edge_subgraph(e for e in whole.edges if inside & {*e[:2]})
        H = nls.LocalSpanner(source, **rule).within((west, south, east, north))
        assert edges_of(H) == edges_of(expected)
        assert dict(H.nodes(data=True)) == {v: G.nodes[v] for v in {*inside, *expected}}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.sampled
def test_boxes_from_new_processes_fit_together(rule, tmp_path):
    G = nx.relabel_nodes(town(kind=nx.MultiDiGraph), "v{}".format)
    nls.write_store(G, tmp_path / "g.nls")
    options, flags = {"rule": rule}, ["--rule", rule]
    if rule in ("stretch", "greedy"):
        options["stretch"], flags = 2, [*flags, "--stretch", "2"]
    boxes = []
    for i, box in enumerate(tiles(G, 2)):
        command = [
            sys.executable,
            "-c",
            "from nx_localspanner._cli.main import main; main()",
            "build",
        ]
        files = [tmp_path / "g.nls", "-o", tmp_path / f"{i}.graphml"]
        subprocess.run(
            [*command, *files, *flags, "--bbox", *map(repr, box)], check=True, capture_output=True
        )
        boxes.append(nx.MultiDiGraph(nls.read_graph(files[-1])))
    whole = nls.local_spanner(G, **options)
    assert edges_of(together := nx.compose_all(boxes)) == edges_of(whole)
    assert set(together) == set(G)


def test_a_box_of_a_store_reads_few_of_its_blocks(tmp_path):
    nls.write_store(G := town(150), tmp_path / "g.nls")
    store = nls.StoreOracle(tmp_path / "g.nls")
    assert 0 < len(nls.LocalSpanner(store, **GREEDY).within(tiles(G, 30)[450])) < 100
    assert np.mean(store._graph.tails.blocks.is_sound) < 0.4


def test_a_store_without_an_index_is_scanned():
    store = nls.StoreOracle(STORED / "store-3-with-coordinates.nls")
    assert store._graph.grid_file is None
    G = nls.read_graph(STORED / "store-3-with-coordinates.nls")
    box = tiles(G, 2)[0]
    assert (
        set(nls.LocalSpanner(store).within(box).edges)
        == set(nls.LocalSpanner(G).within(box).edges)
        != set()
    )


def test_a_box_follows_an_edit():
    S = nls.LocalSpanner(G := town(4), **GREEDY)
    assert not S.within((99, 9, 99, 9))
    G.add_edge(next(iter(G)), "new", length=1)
    G.nodes["new"].update(x=99, y=9)
    assert S.within((99, 9, 99, 9)).size() == 1


@pytest.mark.parametrize("form", ["x, y", "point"])
def test_load_makes_an_index_that_boxes_use(sandbox, form):
    oracle = sandbox.load(placed(nx.cycle_graph(200), form)[0])
    sandbox.run("CALL db.awaitIndexes()")
    box = WEST, SOUTH, WEST + 0.02, SOUTH + 0.02
    H, sent = requests_of(oracle, lambda: nls.LocalSpanner(oracle).within(box))
    [asked] = [request for request in sent if "boxes" in request.parameters]
    plan = str(
        sandbox.driver.execute_query(f"EXPLAIN {asked.statement}", asked.parameters).summary.plan
    )
    assert ("NodeIndexSeek" in plan, "Scan" in plan, len(H) > 0) == (True, False, True)
    ours = "labelsOrTypes = [$label] AND owningConstraint IS NULL"
    for [name] in sandbox.run(
        f"SHOW INDEXES YIELD * WHERE {ours} RETURN name", label=sandbox.label
    ):
        sandbox.run(f"DROP INDEX {name}")
    assert set(nls.LocalSpanner(oracle).within(box).edges) == set(H.edges)


def test_a_store_takes_vertices_whose_values_python_cannot_hold(tmp_path):
    pq.write_table(pa.table({"u": [1], "v": [2]}), tmp_path / "g_edges.parquet")
    nodes = {
        "id": [1, 2],
        "x": [0, 5],
        "y": [0, 0],
        "seen": pa.array([2**60] * 2, pa.timestamp("ms")),
    }
    pq.write_table(pa.table(nodes), tmp_path / "g_nodes.parquet")
    nls.write_store(tmp_path / "g_edges.parquet", tmp_path / "g.nls")
    assert nls.nearest(tmp_path / "g.nls", [(4, 0)]) == [2]


@pytest.mark.neo4j
def test_nearest_looks_at_the_index_once(sandbox):
    oracle = sandbox.load(placed(nx.cycle_graph(300), "lon, lat")[0])
    with patch.object(oracle._runner, "read", wraps=oracle._runner.read) as read:
        nls.nearest(oracle, [(WEST + 0.2, SOUTH + 0.2)])
    statements = [call.args[0] for call in read.call_args_list]
    assert sum("UNWIND $boxes" in x for x in statements) > 2
    assert sum("SHOW INDEXES" in x for x in statements) == 1


def test_a_projected_graph_that_kept_its_degrees_is_written_by_x_and_y(tmp_path):
    G = nx.path_graph(2)
    G.graph["crs"] = "EPSG:32634"
    for v in G:
        x, y = TO_UTM.transform(WEST + v / 100, SOUTH)
        G.add_node(v, x=x, y=y, lon=WEST + v / 100, lat=SOUTH)
    nls.write_spanner(G, tmp_path / "h.geojson")
    [feature] = json.loads((tmp_path / "h.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"][0] == pytest.approx([WEST, SOUTH])
