"""Cells, columns and ids that are easily changed on their way through a table."""

import csv
import io
import random
import struct
import uuid
import warnings
from decimal import Decimal
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from file_helpers import CASES, command, edges, in_a_folder, saved  # noqa: F401 (a fixture)
from graphs import asked, data_file, pairs_of
from thresholds import compiled_queries

import nx_localspanner as nls
from nx_localspanner._io.cells import guarded
from nx_localspanner._io.formats import delimited
from nx_localspanner._io.read import open_source
from nx_localspanner._io.reading import Reading

ODD = 2**53 + 1


def written(G, name):
    with warnings.catch_warnings(action="error"):
        nls.write_spanner(G, name)
    return name


def parquet(name="g.parquet", **columns):
    pq.write_table(pa.table(columns), name)
    return name


def test_a_tntp_header_s_own_names():
    usual = ["capacity", "length", "free_flow_time", "b", "power", "speed"]
    [(*_, data), _] = nls.read_graph(CASES / "own-columns_net.tntp").edges(data=True)
    assert (list(data), data["critical_speed"]) == ([*usual, "critical_speed", "lanes"], 35)
    text = (CASES / "empty-cell_net.tntp").read_text()
    for ours, theirs in [
        *(("init_node", "Init node"), ("capacity", "Capacity (veh/h)"), ("speed", "Speed limit")),
        *(("free_flow_time", "Free Flow Time (min)"), ("link_type", "Type")),
    ]:
        text = text.replace(ours, theirs)
    assert list(nls.read_graph(saved(text, "g_net.tntp"))[1][2]) == [*usual, "toll", "link_type"]


def test_an_empty_cell_of_tntp_is_a_missing_value():
    assert edges("empty-cell_net.tntp", "free_flow_time") == [(1, 2, 2), (2, 3, None)]
    *head, full, gap = (CASES / "empty-cell_net.tntp").read_text().splitlines(keepends=True)
    saved("".join([*head, gap, full.replace("\t900", "\t\t900")]), "g_net.tntp")
    assert edges("g_net.tntp", "b") == [(1, 2, 0.15), (2, 3, 0.15)]


@pytest.mark.parametrize("directed", [None, False])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"stretch": 3},
        {"stretch": 3, "weight": None},
        {"rule": "stretch", "stretch": 3},
        {"rule": "backbone"},
    ],
)
def test_links_at_a_zone_stay_and_serve_in_no_detour(options, directed):
    roads = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6), 4).to_directed()
    at_zones = nx.DiGraph(nx.Graph((v % 3 + 1, v) for v in roads))
    links = [f"{u} {v} 9 {5 * (min(u, v) > 3)};" for u, v in (*roads.edges, *at_zones.edges)]
    saved("\n".join([f"<NUMBER OF LINKS> {len(links)}", "<FIRST THRU NODE> 4", *links]), "g.tntp")
    G = nls.read_graph("g.tntp", directed=directed)
    nls.write_store("g.tntp", "g.nls", directed=directed)
    H = nls.local_spanner(G, engine="array", **options)
    assert all(H.has_edge(*link) for link in at_zones.edges)
    report = nls.check_spanner(G.subgraph(roads), H.subgraph(roads))
    assert (report.components, report.worst_stretch <= options.get("stretch", 99)) == (1, True)
    for source in G, nls.StoreOracle("g.nls"):
        assert pairs_of(nls.local_spanner(source, engine="local", **options)) == pairs_of(H)
        with compiled_queries():
            assert asked(S := nls.LocalSpanner(source, **options), G) == pairs_of(H)
        assert S.view()[1][6]["length"] == 0
    if not options:
        assert pairs_of(nls.message_passing(G).edges) == pairs_of(H)


def test_arcs_from_zero():
    assert edges("arcs-from-zero.gr") == [(0, 1, 7), (1, 0, 7), (1, 2, 4)]
    with pytest.raises(nls.FileFormatError, match="from 1 to 2"):
        edges(saved("p sp 2 1\na 0 1 7\n", "g.gr"))


@pytest.mark.parametrize("chunk", [3, 2**20])
def test_cells_of_several_lines(chunk, monkeypatch):
    monkeypatch.setattr("nx_localspanner._io.files.CHUNK", chunk)
    assert edges("breaks.csv", True) == [
        (1, 2, {"top\r\nspeed": 50, "note": "closed\r\non Sundays"})
    ]
    saved('u,v,a\r\n1,2,"b\nc\r\n\r\n3,4\rd"\r\n2,3,5" pipe\r\n3,4,"e\n# f"\r\n')
    assert edges("g.csv", "a") == [
        (1, 2, "b\nc\r\n\r\n3,4\rd"),
        (2, 3, '5" pipe'),
        (3, 4, "e\n# f"),
    ]


@pytest.mark.parametrize("text", ["a\r\nb", "a\rb", "a\r\r\nb", "a," * 70_000], ids=range(4))
def test_text_comes_back_from_csv(text):
    G = nx.Graph([(text, "c", {text: text})])
    assert edges(written(G, "h.csv"), text) == [(text, "c", text)]


@pytest.mark.parametrize("v", ["#", "% a", "#a"])
def test_an_id_like_a_comment_comes_back_among_numbers(v):
    G = nx.Graph([("7", "b\nc"), (v, "d\ne")])
    assert edges(written(G, "h.csv")) == sorted(G.edges(data="weight"))


@pytest.mark.parametrize(
    ("text", "cause"), [("a\0b", "zero byte"), ("a" * 99, "more than 90 bytes")]
)
def test_text_that_would_not_come_back_is_refused(text, cause, monkeypatch):
    monkeypatch.setattr("nx_localspanner._io.formats.delimited.LONGEST_LINE", 2**20 + 90)
    with pytest.raises(nls.FileFormatError, match=cause):
        nls.write_spanner(nx.Graph([(1, 2, {"note": text})]), "h.csv")


@pytest.mark.parametrize("name", ["h.csv", "h.parquet", "h.graphml", "h.nls"])
def test_a_long_integer_beside_a_decimal_is_exact(name):
    G = nx.Graph([(1, 2, {"weight": ODD}), (2, 3, {"weight": 0.5})])
    nls.write_store(G, name) if name == "h.nls" else written(G, name)
    assert edges(name) == [(1, 2, ODD), (2, 3, 0.5)]


def test_so_it_is_in_the_formats_that_are_only_read(monkeypatch):
    assert edges(saved(f"# 1\n2 {ODD}\n3 0.5\n", "g.lgl")) == [(1, 2, ODD), (1, 3, 0.5)]
    assert edges(saved(f"p sp 2 1\na 1 2 {ODD}\n", "g.gr")) == [(1, 2, float(ODD))]
    monkeypatch.setattr("nx_localspanner._io.files.CHUNK", 30)  # so that NumPy parses most rows
    for weights in [*range(99), ODD, *range(9), 0.5], [0.5, *range(99), ODD, *range(9)]:
        saved("u,v,weight\n" + "".join(f"{v},{v + 1},{x}\n" for v, x in enumerate(weights)))
        assert [edge[2] for edge in edges("g.csv")] == weights


@pytest.mark.parametrize("name", ["h.csv", "h.parquet", "h.graphml"])
@pytest.mark.parametrize("kind", [np.uint32, np.int16, np.uint64])
def test_ids_that_are_numpy_s_integers(kind, name):
    assert repr(edges(written(nx.Graph([(kind(1), kind(2))]), name))) == "[(1, 2, None)]"
    assert name != "h.parquet" or pq.read_schema(name).types == [pa.int64()] * 2


@pytest.mark.filterwarnings("ignore:.*without a kept edge")
@pytest.mark.parametrize("through_a_store", [False, True])
def test_the_bytes_are_those_of_python_s_csv(through_a_store):
    draw = random.Random(0)
    floats = [0.0, -0.0, 1e-4, 9.999e-5, 1e10, 1e10 - 1, 1e15, 1e16, float("inf"), float("nan")]
    floats += [struct.unpack("d", draw.randbytes(8))[0] for _ in range(300)]
    floats += [round(draw.uniform(-9, 9), draw.randrange(17)) * 10.0**k for k in range(-9, 18)] * 3
    spaces = [chr(code) for code in range(0x3100) if chr(code).isspace()]
    texts = [*spaces, *(f"a{x}'" for x in spaces), "'=a", "-1", "-a", "# a", 'a"b', "a,b", "é", ""]
    rows = [
        {"u": f"v{i}", "v": f"v{i + 1}", "x": x, "t": texts[i % len(texts)], "b": i % 2 == 0}
        | {"gaps": x if i % 3 else None, "n": -i}
        for i, x in enumerate(floats)
    ]
    pq.write_table(pa.Table.from_pylist(rows), source := "g.parquet")
    if through_a_store:
        command("store", "g.parquet", "-o", source := "g.nls")
    command("build", source, "-o", "h.csv")
    csv.writer(expected := io.StringIO()).writerows(
        [
            ["source", "target", "x", "t", "b", "gaps", "n"],
            *(
                (row | {"t": guarded(row["t"]), "b": str(row["b"]).lower()}).values()
                for row in rows
            ),
        ]
    )
    assert Path("h.csv").read_bytes() == expected.getvalue().encode()


@pytest.mark.parametrize("tails", [[1, 2], ["1", "2"]])
def test_parquet_with_integers_as_text(tails):
    assert edges(parquet(u=tails, v=["2", "3"])) == [("1", "2", None), ("2", "3", None)]


def test_so_is_a_folder_that_is_split_by_an_id():
    pd.DataFrame({"u": ["1", "2"], "v": ["2", "3"]}).to_parquet("g", partition_cols=["u"])
    assert edges("g") == [("1", "2", None), ("2", "3", None)]


def test_floats_too_large_to_be_exact_are_no_ids():
    with pytest.raises(nls.FileFormatError, match="too large to be exact"):
        nls.read_graph(parquet(u=[2**60 + 1], v=[float(2**60 + 1)]))


def part(name, **columns):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), name)


def test_a_folder_gives_all_its_rows():
    for v, name in enumerate(["a.parquet", "000001_0", "plain/a.parquet", "cls=N/A/a.parquet"]):
        part(f"g/{name}", u=[v], v=[v + 1], weight=[7])
    part("g/turned.parquet", weight=[7], v=[5], u=[4])
    part("g/_temporary/a.parquet", u=[8], v=[9], weight=[7])
    saved("These are roads.", "g/README")
    assert edges("g", directed=True) == [(v, v + 1, 7) for v in range(5)]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("_delta_log/0.json", "Delta Lake"), ("metadata/v1.metadata.json", "Iceberg")],
)
def test_a_folder_that_holds_deleted_rows_too_is_refused(name, kind):
    part("g/data/a.parquet", u=[1], v=[2])
    Path("g", name).parent.mkdir()
    saved("{}", f"g/{name}")
    with pytest.raises(nls.FileFormatError, match=kind):
        nls.read_graph("g")


def test_ids_in_a_range_index():
    index = pd.RangeIndex(5, 9, 2, name="osmid")
    pd.DataFrame({"name": ["a", "b"]}, index).to_parquet("g_nodes.parquet")
    pd.DataFrame({"v": [7, 5]}, index.rename("u")).to_parquet("g_edges.parquet")
    G = nls.read_graph("g_edges.parquet")
    assert (dict(G.nodes(data="name")), G.size()) == ({5: "a", 7: "b"}, 2)
    pd.DataFrame({"x": [1.5, 2.5]}, index.rename(None)).to_parquet("g_nodes.parquet")
    with pytest.warns(UserWarning, match="taken from pandas' index"):
        assert dict(nls.read_graph("g_edges.parquet").nodes(data="x")) == {5: 1.5, 7: 2.5}


def test_decimal_and_uuid_ids():
    parquet(u=[Decimal(10**30 + 1)], v=[Decimal("2.00")])
    assert repr(edges("g.parquet")) == repr([(10**30 + 1, 2, None)])
    u, v = uuid.UUID(int=1), uuid.UUID(int=2)
    parquet(u=pa.array([u.bytes], pa.uuid()), v=pa.array([v.bytes], pa.uuid()))
    assert edges("g.parquet") == [(str(u), str(v), None)]


def test_a_folder_of_parts():
    Path("g").mkdir()
    for part in 10, 2:
        parquet(f"g/part.{part}.parquet", u=[part], v=[0], __null_dask_index__=[0])
    Path("g/_SUCCESS").touch()
    command("build", "g", "-o", "h.csv")
    assert Path("h.csv").read_text() == "source,target\n2,0\n10,0\n"
    parquet("g/part.11.parquet", v=[1], u=[0])
    with pytest.raises(nls.FileFormatError, match=r"part\.11\.parquet has other columns"):
        edges("g")
    table = pa.table({"u": [1, 2], "v": [2, 3], "state": ["a b", "c"], "year": [1, 2]})
    pq.write_to_dataset(table, "split.parquet", ["state", "year"])
    assert [data for *_, data in edges("split.parquet", True)] == table.drop(["u", "v"]).to_pylist()


@pytest.mark.parametrize("name", ["g.parquet", "g.csv"])
def test_a_batch_of_wide_rows_is_counted_in_bytes(name, monkeypatch):
    for size in "formats.parquet.BATCH_BYTES", "files.CHUNK", "rows.BATCH_BYTES":
        monkeypatch.setattr(f"nx_localspanner._io.{size}", 30_000)
    frame = pd.DataFrame({"u": range(100), "v": range(1, 101), "note": "x" * 3000})
    frame.to_parquet(name) if name == "g.parquet" else frame.to_csv(name, index=False)
    sizes = [len(batch.ids[0]) for batch in open_source(Path(name), Reading()).batches()]
    assert (sum(sizes), max(sizes) <= 11) == (100, True)
    command("build", name, "-o", "h.parquet")
    assert pq.read_metadata("h.parquet").num_row_groups >= 10


@pytest.mark.parametrize("header", ["x,y", "lat,lon", "Longitude,Latitude"])
def test_points_are_no_edges(header):
    saved((CASES / "points.csv").read_text().replace("x,y", header))
    with pytest.raises(nls.FileFormatError, match=r"coordinates of points.*columns"):
        nls.read_graph("g.csv")
    assert len(edges("g.csv", columns=(1, 2))) == 4
    with pytest.raises(nls.FileFormatError, match="coordinates of points"):
        nls.read_graph(saved(f"name,{header}\nAsh,0.5,1\nElm,2,3.5\n"))


@pytest.mark.parametrize(
    "odd", ["", ",,", "u,v,name", "# a note,and,more", "c,d", " c , d ,\t", 'c,d,"x,y"', "c,,x"]
)
def test_plain_rows_are_cut_as_the_parser_cuts_them(odd, monkeypatch):
    def read():
        try:
            return edges("g.csv", "name")
        except (nls.FileFormatError, UserWarning) as error:
            return str(error)

    monkeypatch.setattr("nx_localspanner._io.files.CHUNK", 20)
    saved("u,v,name\n" + "1,b,Elm Row\n" * 3 + f"{odd}\n" + "b,c,\n" * 3)
    quickly = read()
    monkeypatch.setattr(delimited, "_plain_columns", lambda *_: None)
    assert quickly == read()


def test_lines_in_a_table_can_be_joined_again():
    command("store", data_file("streets.shp"), "-o", "g.nls")
    command("build", "g.nls", "-o", "h.csv")
    assert all(type(v) is tuple for v in nls.read_graph("h.csv", join="ends"))
