"""Files as road tools write them. Each in cases/ stands for a kind."""

import io
import json
import random
import tarfile
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from file_helpers import CASES, command, edges, in_a_folder, saved  # noqa: F401 (a fixture)
from graphs import data_file, pairs_of, public_graph
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._cli import main

SIX = [(1, 2, 10), (1, 3, 12), (1, 4, 6), (2, 3, 10), (3, 1, 12), (3, 4, 5)]
BY_ROW = {
    "oneway-both-rows.csv": ("length", SIX),
    "oneway-one-row.csv": ("length", [*SIX, (4, 5, 7), (5, 4, 7)]),
    "gmns-link.csv": ("length", SIX),
    "gephi-mixed.csv": ("Weight", SIX),
    "pgrouting.csv": ("cost", [*SIX[:4], (3, 1, 13), SIX[5]]),
}


@pytest.mark.parametrize("name", BY_ROW)
def test_direction_by_row(name):
    weight, arcs = BY_ROW[name]
    assert edges(name, weight) == edges(name, weight, directed=True) == arcs
    rows = pd.read_csv(CASES / name)
    as_released = nls.read_graph(CASES / name, directed=False)
    assert (as_released.is_directed(), as_released.size()) == (False, len(rows))
    rows.to_parquet("g.parquet")
    assert edges("g.parquet", weight) == arcs


@pytest.mark.parametrize("name", BY_ROW)
def test_a_table_s_output_has_its_kept_rows(name):
    weight, arcs = BY_ROW[name]
    command("store", CASES / name, "-o", "g.nls")
    given = pd.read_csv(CASES / name).iloc[:5] if "pg" in name else pd.read_csv(CASES / name)
    for source, output in (CASES / name, "h.csv"), ("g.nls", "h.csv"), ("g.nls", "h.parquet"):
        with warnings.catch_warnings(action="error"):
            warnings.filterwarnings("ignore", ".*without a kept edge")
            command("build", source, "-o", output, "--stretch", 3, "--weight", weight)
        assert edges(output, weight) == arcs
    written = pd.read_csv("h.csv")
    for column in set(given) & set(written):
        assert written[column].equals(given[column]), column
    nls.write_spanner(G := nls.read_graph(CASES / name), "h.csv")
    assert edges("h.csv", weight) == sorted(nls.local_spanner(G).edges(data=weight))


@pytest.mark.parametrize(
    ("ahead", "both", "back"),
    [
        ("T", "F", None),
        ("1", "0", "-1"),
        ("true", "false", None),
        ("F", "B", "T"),
        ("FT", "", "TF"),
    ],
)
def test_codes(ahead, both, back):
    last = f"4,3,{back}" if back else f"3,4,{ahead}"
    found = edges(saved(f"u,v,ONEWAY\n1,2,{ahead}\n2,3,{both}\n{last}\n"))
    assert [edge[:2] for edge in found] == [(1, 2), (2, 3), (3, 2), (3, 4)]


def test_codes_that_differ_among_tools_are_refused():
    for name in CASES / "f-t-blank.csv", saved("u,v,oneway\n1,2,0\n2,3,1\n3,4,2\n"):
        with pytest.raises(nls.FileFormatError, match=r"no convention settles.*oneway='oneway'"):
            nls.read_graph(name)
        with pytest.raises(nls.FileFormatError, match="oneway_codes"):
            nls.read_graph(name, oneway="oneway")
    assert edges(saved("u,v,type,dir_flag\n1,2,lane,-1\n"), "type") == [(1, 2, "lane")]


def test_a_row_back_stands_for_an_arc_only_if_it_is_the_same_road():
    rows = "u,v,oneway,length\n1,2,no,5\n2,1,no,5\n3,4,no,5\n4,3,yes,50\n5,6,no,1\n"
    assert edges(saved(rows), "length") == [
        *((1, 2, 5), (2, 1, 5), (3, 4, 5), (4, 3, 5), (4, 3, 50), (5, 6, 1), (6, 5, 1))
    ]


def test_modes():
    with pytest.raises(nls.FileFormatError, match=r"depends on the mode.*pick a network"):
        nls.read_graph(CASES / "modes.csv")
    assert edges("modes.csv", "id", network="drive") == [(1, 2, 7), (2, 3, 8), (3, 2, 8)]
    assert len(edges("modes.csv", "id", network="walk")) == 6
    with pytest.raises(nls.OptionError, match="which of its roads are for 'bike'"):
        edges("modes.csv", network="bike")


def test_tntp():
    assert edges("village_net.tntp", "length") == [(1, 2, 4), (2, 1, 4), (2, 3, 7), (3, 1, 9)]
    text = (
        (CASES / "village_net.tntp").read_text().replace("<END", "<ORIGINAL HEADER>~ a b ;\n<END")
    )
    saved("Node\tX\tY\t;\n1\t0.5\t2\t;\n", "v_node.tntp")
    G = nls.read_graph(saved(text.replace("\t2\t3", "~ a bridge\n\t2\t3"), "v_net.tntp"))
    assert G[3][1] == {"capacity": 600, "length": 9, "free_flow_time": 1.1}
    assert G.nodes[1] == {"x": 0.5, "y": 2}
    with pytest.raises(nls.FileFormatError, match="announces 4 links, but there are 3"):
        nls.read_graph(saved(text.rpartition("\t3\t1")[0], "cut.tntp"))


@pytest.mark.parametrize(
    ("back", "directed"),
    [
        ([], False),
        ([(1, 0, 7)], False),  # 1 of 40 pairs
        ([(1, 0, 7), (2, 1, 7)], True),
        ([(v + 1, v, 7) for v in range(40)], False),
        ([(v + 1, v, 7 + (v == 39)) for v in range(40)], True),
    ],
)
def test_the_rows_decide_if_nothing_else_does(back, directed):
    table = pd.DataFrame([(v, v + 1, 7) for v in range(40)] + back, columns=["u", "v", "toll"])
    table.to_csv("g.csv", index=False)
    table.astype({"toll": str}).to_parquet("g.parquet")
    with small_thresholds():
        command("store", "g.csv", "-o", "g.nls")
        for source in "g.csv", "g.parquet", "g.nls":
            assert nls.read_graph(source).is_directed() == directed
            assert nls.read_graph(source, directed=not directed).is_directed() != directed
            nls.write_spanner(source, "h.csv")
            assert nls.read_graph("h.csv").is_directed() == directed


def test_an_undirected_spanner_whose_rows_would_seem_one_way_says_so():
    star = "".join(f"{u},{v}\n" for u in range(10) for v in range(u + 1, 10))
    nls.write_spanner(saved(f"u,v\n{star}1,0\n"), "h.csv")
    assert (nls.read_graph("h.csv").is_directed(), len(pd.read_csv("h.csv"))) == (False, 10)


def manhattan_as(layout):
    """Each two-way street is one row, except in OSMnx's layout."""
    arcs = public_graph("lowermanhattan.graphml").edges(data=True)
    rows, draw = [], random.Random(0)
    for u, v, data in arcs:
        length, is_one_way = float(data["length"]), data["oneway"] == "True"
        if layout == "osmnx":
            rows.append({"u": u, "v": v, "oneway": is_one_way, "cost": length})
        elif is_one_way or u < v:
            row = {"source": u, "target": v, "cost": length}
            turned = {"source": v, "target": u}
            if layout == "pgrouting":
                row["reverse_cost"] = -1 if is_one_way else length
                row |= (
                    (turned | {"cost": -1, "reverse_cost": length})
                    if is_one_way and draw.random() < 0.3
                    else {}
                )
            elif layout == "pyrosm":
                row["oneway"] = "yes" if is_one_way else None
                row |= (turned | {"oneway": "-1"}) if is_one_way and draw.random() < 0.3 else {}
            elif layout == "gmns":
                row["directed"] = int(is_one_way)
            else:
                row["Type"] = "Directed" if is_one_way else "Undirected"
            rows.append(row)
    pd.DataFrame(rows).to_csv("g.csv", index=False)


@pytest.mark.parametrize("rule", ["stretch", "greedy"])
@pytest.mark.parametrize("layout", ["osmnx", "pyrosm", "gmns", "gephi", "pgrouting"])
@pytest.mark.sampled
def test_manhattan_keeps_its_routes(layout, rule):
    manhattan_as(layout)
    command("build", "g.csv", "-o", "h.csv", "--stretch", 3, "--weight", "cost", "--rule", rule)
    G, H = public_graph("lowermanhattan.graphml"), nls.read_graph("h.csv")
    assert len(pairs_of(H)) < len(pairs_of(G))
    report = nls.check_spanner(G, H, weight=lambda u, v, d: float(d.get("cost", d.get("length"))))
    assert report.worst_stretch <= 3 + 1e-9
    strong = [set(map(frozenset, nx.strongly_connected_components(X))) for X in (G, H)]
    assert strong[0] == strong[1]


@pytest.mark.parametrize(
    ("name", "data", "options", "expected"),
    [
        ("edge-id-first.txt", "weight", {"columns": ("2", "3")},
         [(0, 1, 0.25), (0, 2, 0.5), (1, 2, 0.75), (2, 3, 0.125)]),
        ("count-line.txt", "weight", {}, [(0, 1, None), (1, 2, None), (2, 3, None)]),
        ("pandas-default-header.csv", "2", {"header": True},
         [(10, 11, 2.5), (10, 12, 3.5), (11, 12, 1.5)]),
        ("letters-header.csv", "weight", {}, [(1, 2, None), (1, 3, None), (2, 3, None)]),
        ("arcs-only.txt", "weight", {}, [(1, 2, 7), (2, 1, 7), (2, 3, 4)]),
        ("two-id-pairs.csv", "length", {"columns": (3, 4)}, [(1, 2, 10), (2, 3, 12), (3, 4, 9)]),
        ("admin-import.csv", "length", {}, [(1, 2, 10.5), (2, 3, 4)]),
        ("trees.lgl", "weight", {}, [("elm", "ash", 3), ("oak", "ash", 1.5), ("oak", "elm", 2.5)]),
        ("tuples.edgelist", "weight", {}, [((0, 0), (0, 1), None), ((0, 1), (1, 1), None)]),
        ("ids-like-comments.csv", "w", {},
         [("a", "b", None), ("b", "# 1", None), ("#", "c", None), ("c", "% d", None)]),
        ("quoted-spaces.csv", "w", {}, [(" a", "b", None), ("b", "a", None)]),
        ("zero-ncon.graph", "w", {}, [(1, 2, None), (2, 3, None)]),
        ("graph-tool.graphml", "length", {}, [("a", "b", 10), ("b", "c", 3)]),
        ("mixed.graphml", "length", {},
         [("a", "b", 1), ("a", "c", 3), ("b", "c", 2), ("c", "a", 3), ("c", "b", 2)]),
        ("undeclared-key.graphml", "label", {}, [("a", "b", "ROAD"), ("b", "c", "ROAD")]),
        ("repeated-edge-id.graphml", "length", {}, [("a", "b", 1), ("a", "b", 9), ("b", "c", 2)]),
        ("default-for-all.graphml", "length", {}, [("a", "b", 5), ("b", "c", 2)]),
    ],
)  # fmt: skip
def test_what_is_read(name, data, options, expected):
    assert edges(name, data, **options) == sorted(expected)


@pytest.mark.parametrize(
    ("name", "doubt", "options", "size"),
    [
        ("edge-id-first.txt", r"an edge's id.*columns=\(2, 3\)", {"columns": (2, 3)}, 4),
        ("pandas-default-header.csv", "0,1,2 may be an edge or a header", {"header": True}, 3),
        ("two-id-pairs.csv", "'from' and 'to', or in 'u' and 'v'", {"columns": ("u", "v")}, 3),
        ("9 2\n0 1\n1 2\n", "may count the vertices and the edges", {"header": False}, 3),
        ("0 1 1\n1 0 0\n1 0 0\n", "format='matrix'", {"format": "matrix"}, 2),
        ("matrix-bare.csv", "format='matrix'", {"format": "matrix"}, 6),
        ("matrix-with-diagonal.csv", "format='matrix'", {"format": "matrix"}, 6),
        ("matrix-triangle.csv", "format='matrix'", {"format": "matrix"}, 6),
        ("u,v,km\nid,id,km\n1,2,3\n2,3,4\n", "line 2: .* units or totals", {"text_ids": True}, 3),
        ("u,v,km\n1,2,3\n2,3,4\nTotal,5,7\n", "line 4: .* units or totals", {"text_ids": True}, 3),
        ("u,v\nBern,a\nBERN,a\n", "look alike", {"text_ids": True}, 2),
        ("u;v;w\n1;2;1.234\n", "decimals or grouped thousands", {"decimal": ","}, 1),
    ],
)
def test_what_is_in_doubt_is_refused_until_an_option_settles_it(name, doubt, options, size):
    path = saved(name, "g.txt") if "\n" in name else CASES / name
    with pytest.raises(nls.FileFormatError, match=doubt):
        nls.read_graph(path)
    assert nls.read_graph(path, **options).size() == size


@pytest.mark.parametrize(
    "text", ["1 2 5\n2 3 1\n3 1 2\n", "0 1\n2 3\n", "source,target,start,end\n1,2,5,9\n2,3,6,7\n"]
)
def test_what_only_resembles_those_is_read(text):
    assert edges(saved(text, "g.txt"))[0][:2] in [(0, 1), (1, 2)]


def test_a_row_that_may_be_a_comment_is_mentioned():
    with pytest.warns(UserWarning, match="skipped as comments"):
        assert nls.read_graph(saved("u,v\n1,2\n# 2,3\n")).size() == 1


def test_a_blank_among_all_pairs_is_no_edge():
    command("store", CASES / "unreachable.csv", "-o", "g.nls")
    for source in CASES / "unreachable.csv", "g.nls":
        H = nls.local_spanner(nls.read_graph(source), stretch=1, weight="travel_time")
        assert (sorted(H), sorted(map("".join, H.edges))) == ([*"pqrs"], ["pq", "qp", "qr", "rq"])
    G = nls.read_graph(saved("u,v,km\n1,2,\n2,3,4\n1,3,\n"))
    with pytest.raises(nls.WeightError, match=r"2 of the 3 edges.* have a blank 'km'"):
        nls.local_spanner(G, stretch=2, weight="km")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("spaces.edgelist", "two ends of .* cannot be told"),
        ("adjacency-list.csv", "adjacency list"),
    ],
)
def test_what_is_refused(name, cause):
    with pytest.raises(nls.FileFormatError, match=cause):
        nls.read_graph(CASES / name)


def test_more_of_those_kinds():
    assert edges("matrix.csv") == edges("matrix.csv", format="matrix") != []
    assert edges(saved("3 2\n0 1 5\n1 2 0.5\n", "g.txt")) == [(0, 1, 5), (1, 2, 0.5)]
    assert edges(saved("# a note\n" * 250 + "u,v,weight\n1,2,3\n")) == [(1, 2, 3)]
    assert edges(saved(",0,1,2\n0,10,11,2.5\n"), "2") == [(10, 11, 2.5)]
    saved("stop:ID(Stop),zip:string,x:IGNORE,:LABEL\n1,10,5,Stop\n", "stops.csv")
    G = nls.read_graph(CASES / "admin-import.csv", nodes="stops.csv")
    assert (G.nodes[1], G[1][2]["type"]) == ({"zip": "10", "label": "Stop"}, "ROAD")


def archive(kind):
    packed = io.BytesIO()
    if kind == "tar":
        with tarfile.open(fileobj=packed, mode="w:gz") as tar:
            tar.add(CASES / "trees.lgl", "trees.lgl")
    else:
        with zipfile.ZipFile(packed, "w") as file:
            file.writestr(kind, "u,v\n1,2\n")
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "name", "advice"),
    [
        (archive("roads.csv"), "g.zip", "zip archive: unzip"),
        (archive("tar"), "g.tar.gz", "tar archive: unpack"),
        (archive("[Content_Types].xml"), "g.csv", "Excel.*as CSV"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "g.xls", "Excel.*as CSV"),
        (
            "version https://git-lfs.github.com/spec/v1\noid sha256:0\n",
            "g.csv",
            "LFS.*git lfs pull",
        ),
        ("\n<!DOCTYPE html>\n<html>", "g.graphml", "HTML page.*raw file"),
    ],
    ids=range(6),
)
def test_a_kind_that_is_not_read_is_named(content, name, advice):
    with pytest.raises(nls.FileFormatError, match=advice):
        nls.read_graph(saved(content, name))


def test_osmnx_opens_the_graphml_of_a_graph_that_it_loaded():
    import osmnx as ox

    G = ox.load_graphml(data_file("piedmont.graphml"))
    H = nls.local_spanner(G, stretch=3, weight="length")
    nls.write_spanner(G, "h.graphml", stretch=3, weight="length")
    back = ox.load_graphml("h.graphml")
    assert back.graph["crs"] == G.graph["crs"]
    assert dict(back.nodes(data=True)) == dict(H.nodes(data=True))
    assert nx.utils.edges_equal(back.edges(keys=True, data=True), H.edges(keys=True, data=True))
    assert sorted(nls.read_graph("h.graphml").edges(data="length")) == sorted(
        H.edges(data="length")
    )
    with pytest.raises(nls.OptionError, match="reproject"):
        nls.write_spanner(nx.MultiDiGraph(ox.project_graph(G), crs=None), "h.geojson")
    assert [path.name for path in Path().iterdir()] == ["h.graphml"]


def test_geopandas_opens_the_geojson():
    import geopandas

    command("build", data_file("piedmont.graphml"), "-o", "h.geojson")
    found = geopandas.read_file("h.geojson")
    assert (found["length"].dtype, found.crs.to_epsg(), found.geometry.isna().any()) == (
        float,
        4326,
        False,
    )
    G = nx.Graph([(1, 2, {"wkt": "LINESTRING (0 0, 1 1)", "a": {"b": [float("nan")]}})])
    nls.write_spanner(G, "h.geojson")
    [feature] = json.loads(Path("h.geojson").read_text(), parse_constant=pytest.fail)["features"]
    assert feature["properties"] == {"source": 1, "target": 2, "a": {"b": ["nan"]}}


@pytest.mark.parametrize(
    ("x", "y", "is_degrees"),
    [(180, 90, True), (-180, -90, True), (180.1, 0, False), (0, -90.1, False)],
)
def test_the_limits_of_longitude_and_latitude(x, y, is_degrees):
    G = nx.Graph([(1, 2)])
    nx.set_node_attributes(G, {1: {"x": 0, "y": 0}, 2: {"x": x, "y": y}})
    if is_degrees:
        assert nls.write_spanner(G, "h.geojson").kept == 1
    else:
        with pytest.raises(nls.OptionError, match="reproject"):
            nls.write_spanner(G, "h.geojson")


def test_other_places_for_coordinates():
    import shapely
    from matplotlib.figure import Figure
    from neo4j.spatial import WGS84Point

    line, straight = shapely.LineString([(1, 2), (5, 5), (3, 4)]), [[1, 2], [3, 4]]
    saved("node_id,x_coord,y_coord\n1,1,2\n2,3,4\n", "node.csv")
    gmns = nls.read_graph(saved("from_node_id,to_node_id\n1,2\n", "link.csv"))
    from_neo4j = nx.Graph([(1, 2)])
    nx.set_node_attributes(from_neo4j, {1: WGS84Point((1, 2)), 2: WGS84Point((3, 4))}, "where")
    shaped = [nx.Graph([(1, 2, {"WKT": x})]) for x in (line.wkt, line.wkb, line.wkb_hex)]
    for G in gmns, from_neo4j, *shaped:
        expected = [[1, 2], [5, 5], [3, 4]] if G in shaped else straight
        nls.write_spanner(G, "h.geojson")
        [feature] = json.loads(Path("h.geojson").read_text())["features"]
        [kept] = (
            x for x in nls.draw(G, Figure().add_subplot()).collections if x.get_label() == "kept"
        )
        assert feature["geometry"]["coordinates"] == kept.get_segments()[0].tolist() == expected


@pytest.mark.parametrize("more", [["build"], ["build", "--workers", "1"], ["store"]])
@pytest.mark.parametrize("output", ["g_edges.csv", "g_nodes.csv"])
def test_no_output_replaces_an_input(output, more, capsys):
    saved("u,v\n1,2\n", "g_edges.csv")
    saved("id\n1\n", "g_nodes.csv")
    before = Path(output).read_text()
    assert main.run([*more, "g_edges.csv", "-o", output]) == 2
    assert f"would replace the input {output}" in capsys.readouterr().err
    assert Path(output).read_text() == before


@pytest.mark.parametrize("negative", ["(1)", "1-", "-$1"])
def test_a_cost_whose_sign_cannot_be_told_is_refused(negative, tmp_path):
    (path := tmp_path / "ways.csv").write_text(
        f"source,target,cost,reverse_cost\n1,2,5,{negative}\n"
    )
    with pytest.raises(nls.FileFormatError, match=r"'cost' and 'reverse_cost'.*plain numbers"):
        nls.read_graph(path)
    assert list(nls.read_graph(path, directed=False).edges) == [(1, 2)]


def test_a_row_of_totals_is_refused(tmp_path):
    (path := tmp_path / "ways.csv").write_text("id,source,target\n1,1,2\n2,2,3\nTotal,3,5\n")
    with pytest.raises(nls.FileFormatError, match=r"line 4: .*holds totals"):
        nls.read_graph(path)


@pytest.mark.parametrize("name", ["g.lgl", "g_net.tntp", "g.graphml", "g.csv", "g.parquet"])
def test_an_empty_file_is_no_graph(name, tmp_path):
    (tmp_path / name).touch()
    with pytest.raises(nls.FileFormatError):
        nls.read_graph(tmp_path / name)
