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
from graphs import data_file

import nx_localspanner as nls
from nx_localspanner._io.formats.delimited.rows import TextTable
from nx_localspanner._io.read import open_source
from nx_localspanner._io.reading import Reading
from nx_localspanner._io.table.cells import guarded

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


def test_the_warning_of_zones_has_a_way_out():
    text = (CASES / "village_net.tntp").read_text().replace("NODE> 1", "NODE> 2")
    with pytest.warns(UserWarning, match="zones below 2.*build the spanner of the vertices from 2"):
        nls.read_graph(saved(text, "g_net.tntp"))


def test_arcs_from_zero():
    assert edges("arcs-from-zero.gr") == [(0, 1, 7), (1, 0, 7), (1, 2, 4)]
    with pytest.raises(nls.FileFormatError, match="from 1 to 2"):
        edges(saved("p sp 2 1\na 0 1 7\n", "g.gr"))


@pytest.mark.parametrize("chunk", [3, 2**20])
def test_cells_of_several_lines(chunk, monkeypatch):
    monkeypatch.setattr("nx_localspanner._io.text.CHUNK", chunk)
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


@pytest.mark.parametrize(("text", "cause"), [("a\0b", "zero byte"), ("a" * 99, "too long")])
def test_text_that_will_not_come_back_is_voiced(text, cause, monkeypatch):
    monkeypatch.setattr("nx_localspanner._io.formats.delimited.write.LONGEST_LINE", 90)
    with pytest.warns(UserWarning, match=cause):
        nls.write_spanner(nx.Graph([(1, 2, {"note": text})]), "h.csv")


@pytest.mark.parametrize("name", ["h.csv", "h.parquet", "h.graphml", "h.nls"])
def test_a_long_integer_beside_a_decimal_is_exact(name):
    G = nx.Graph([(1, 2, {"weight": ODD}), (2, 3, {"weight": 0.5})])
    nls.write_store(G, name) if name == "h.nls" else written(G, name)
    assert edges(name) == [(1, 2, ODD), (2, 3, 0.5)]


def test_so_it_is_in_the_formats_that_are_only_read(monkeypatch):
    assert edges(saved(f"# 1\n2 {ODD}\n3 0.5\n", "g.lgl")) == [(1, 2, ODD), (1, 3, 0.5)]
    with pytest.warns(UserWarning, match="may round"):
        nls.read_graph(saved(f"p sp 2 1\na 1 2 {ODD}\n", "g.gr"))
    monkeypatch.setattr("nx_localspanner._io.text.CHUNK", 30)  # so that NumPy parses most rows
    for weights in [*range(99), ODD, *range(9), 0.5], [0.5, *range(99), ODD, *range(9)]:
        saved("u,v,weight\n" + "".join(f"{v},{v + 1},{x}\n" for v, x in enumerate(weights)))
        assert [edge[2] for edge in edges("g.csv")] == weights


@pytest.mark.parametrize("name", ["h.csv", "h.parquet", "h.graphml"])
@pytest.mark.parametrize("kind", [np.uint32, np.int16, np.uint64])
def test_ids_that_are_numpy_s_integers(kind, name):
    assert repr(edges(written(nx.Graph([(kind(1), kind(2))]), name))) == "[(1, 2, None)]"
    assert name != "h.parquet" or pq.read_schema(name).types == [pa.int64()] * 2


@pytest.mark.filterwarnings("ignore:.*cannot hold all")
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


@pytest.mark.parametrize(
    ("tails", "doubt"),
    [([1, 2], "2 and '2' are two vertices"), (["1", "2"], "not that of the same table in CSV")],
)
def test_parquet_with_integers_as_text(tails, doubt):
    with pytest.warns(UserWarning, match=f"{doubt}.*text_ids=True"):
        nls.read_graph(parquet(u=tails, v=["2", "3"]))
    assert edges("g.parquet", text_ids=True) == [("1", "2", None), ("2", "3", None)]
    assert edges(parquet(u=["1"], v=["b"])) == [("1", "b", None)]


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
    for module in "formats.parquet.read", "formats.delimited.rows", "rows":
        monkeypatch.setattr(f"nx_localspanner._io.{module}.BATCH_BYTES", 30_000)
    frame = pd.DataFrame({"u": range(100), "v": range(1, 101), "note": "x" * 3000})
    frame.to_parquet(name) if name == "g.parquet" else frame.to_csv(name, index=False)
    sizes = [len(batch.ids[0]) for batch in open_source(Path(name), Reading()).batches()]
    assert (sum(sizes), max(sizes) <= 11) == (100, True)
    command("build", name, "-o", "h.parquet")
    assert pq.read_metadata("h.parquet").num_row_groups >= 10


@pytest.mark.parametrize("header", ["x,y", "lat,lon", "Longitude,Latitude"])
def test_points_are_no_edges(header):
    saved((CASES / "points.csv").read_text().replace("x,y", header))
    with pytest.warns(UserWarning, match="coordinates of points.*columns"):
        assert nls.read_graph("g.csv").size() == 4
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

    monkeypatch.setattr("nx_localspanner._io.text.CHUNK", 20)
    saved("u,v,name\n" + "1,b,Elm Row\n" * 3 + f"{odd}\n" + "b,c,\n" * 3)
    quickly = read()
    monkeypatch.setattr(TextTable, "_plain_columns", lambda *_: None)
    assert quickly == read()


def test_the_ids_of_lines_are_lost_for_their_true_reason():
    command("store", data_file("streets.shp"), "-o", "g.nls")
    with pytest.warns(UserWarning, match="coordinates of the lines' ends.*join='ends'") as said:
        command("build", "g.nls", "-o", "h.csv")
    assert "1 and '1'" not in str(said[0].message)
    assert all(type(v) is tuple for v in nls.read_graph("h.csv", join="ends"))
