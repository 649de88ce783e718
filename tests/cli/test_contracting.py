"""build --contract, held to the function contract."""

import json
import os
from pathlib import Path

import networkx as nx
import pytest
from graphs import data_file

import nx_localspanner as nls
from nx_localspanner._tools import contract

pytestmark = pytest.mark.filterwarnings("ignore:.*without a kept edge")
GREEDY = "--rule", "greedy", "--stretch", 3, "--weight", "length"
LANES = "source,target,length\n1,2,5\n2,3,5\n3,4,5\n1,4,14\n3,9,1\n"


@pytest.fixture(autouse=True)
def lanes(tmp_path):
    (tmp_path / "g.csv").write_text(LANES)


def lengths_of(C):
    return sorted((u, v, round(float(length), 6)) for u, v, length in C.edges(data="length"))


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize("form", ["csv", "parquet", "graphml", "geojson", "gpkg"])
def test_it_writes_what_the_function_gives(form, is_stored, run):
    import geopandas

    source = data_file("test.osm.pbf")
    H = nls.local_spanner(nls.read_graph(source), rule="greedy", stretch=3, weight="length")
    depots = sorted(max(nx.strongly_connected_components(H), key=len))[::25]
    Path("depots.txt").write_text("\n".join(map(str, depots)))
    if is_stored:
        run("store", source, "-o", source := "g.nls")
    flags = "--contract", "--terminals", "depots.txt", "-o", f"c.{form}", "--json"
    facts = json.loads(run("build", source, *GREEDY, *flags))

    C, back = (
        nls.contract(H, terminals=depots),
        nls.read_graph(f"c.{form}"),
    )
    assert facts["contracted"] == {"vertices": len(C), "edges": C.size()}
    assert back.is_directed()
    assert lengths_of(back) == lengths_of(C)
    if form in ("parquet", "geojson", "gpkg"):
        layer = {"layer": "edges"} if form == "gpkg" else {}
        read = geopandas.read_parquet if form == "parquet" else geopandas.read_file
        frame = read(f"c.{form}", **layer)
        assert frame.crs.equals("EPSG:4326", ignore_axis_order=True)
        lines = [line for line in frame.geometry if line.geom_type == "LineString"]
        assert sorted(x.wkt for x in lines) == sorted(x.wkt for *_, x in C.edges(data="geometry"))


@pytest.mark.parametrize(
    ("text", "column", "total"),
    [
        ("u,v,length\n1,2,5\n2,3,6\n", "length", 11),
        ("u,v,weight\n1,2,5\n2,3,6\n", "weight", 11),
        ("u,v\n1,2\n2,3\n", "weight", 2),
    ],
)
def test_what_is_summed_where_the_rule_has_no_weight(text, column, total, run):
    Path("g.csv").write_text(text)
    run("build", "g.csv", "--contract", "-o", "c.parquet")
    edges = list(nls.read_graph("c.parquet").edges(data=True))
    assert edges == [(1, 3, {column: total, "path": [1, 2, 3]})]


@pytest.mark.parametrize(
    ("terminals", "output", "cause"),
    [
        ("1\n7\n", "c.csv", "no vertex 7"),
        ("1\ndepot\n", "c.csv", "no vertex 'depot'"),
        ("\n", "c.csv", "names no stop"),
        ("1\n4\n", "stops.csv", "stops.csv"),
    ],
)
def test_bad_terminals_are_refused_and_nothing_is_written(terminals, output, cause, run):
    Path("stops.csv").write_text(terminals)
    flags = "--contract", "--terminals", "stops.csv", "-o", output
    assert cause in run("build", "g.csv", *GREEDY, *flags, fails=True)
    assert sorted(os.listdir()) == ["g.csv", "stops.csv"]
    assert Path("stops.csv").read_text() == terminals


def test_kept_edges_that_do_not_fit_are_refused_and_the_advice_works(run, monkeypatch):
    monkeypatch.setattr(contract, "BYTES_AN_EDGE", 10**9)
    Path("c.csv").write_text("an earlier result")
    command = "build", "g.csv", *GREEDY, "--contract", "-o", "c.csv", "--memory"
    error = run(*command, "1GB", fails=True)
    assert "the 4 kept edges" in error
    assert "--memory" in error
    assert sorted(os.listdir()) == ["c.csv", "g.csv"]
    assert Path("c.csv").read_text() == "an earlier result"
    run(*command, error.partition("allow about ")[2].partition(",")[0])
    assert nls.read_graph("c.csv").size() == 3


CASES = Path(__file__).parent.parent / "io" / "cases"


@pytest.mark.parametrize("form", ["csv", "parquet", "graphml"])
@pytest.mark.parametrize(
    "name", ["only-backward.csv", "dir-travel.csv", "oneway-one-row.csv", "pgrouting.csv"]
)
def test_a_table_that_states_direction(name, form, run):
    weight = "length" if "length" in (CASES / name).read_text() else "cost"
    run("build", CASES / name, "-o", f"c.{form}", "--stretch", 2, "--weight", weight, "--contract")
    C = nls.contract(
        nls.local_spanner(nls.read_graph(CASES / name), stretch=2, weight=weight), weight
    )
    back = nls.read_graph(f"c.{form}")
    assert back.is_directed()
    assert sorted(back.edges(data=weight)) == sorted(C.edges(data=weight))


@pytest.mark.parametrize(("flags", "minutes"), [([], [1, 1, 1]), (["--sum", "minutes"], 3)])
def test_numbers_are_listed_unless_they_are_summed(flags, minutes, run):
    run("build", CASES / "equal-minutes.csv", "-o", "c.parquet", "--contract", *flags)
    assert nls.read_graph("c.parquet")[1][4][0]["minutes"] == minutes
    flags = "--contract", "--sum", "toll"
    assert "no attribute 'toll'" in run(
        "build", CASES / "equal-minutes.csv", "-o", "c.csv", *flags, fails=True
    )


def test_a_table_of_ours_is_read_contracted_and_written_again(tmp_path):
    rows = "source,target,edge_direction\n1,2,both\n2,3,forward\n3,4,both\n4,1,forward\n"
    (tmp_path / "g.csv").write_text(rows)
    G = nx.DiGraph(nls.read_graph(tmp_path / "g.csv"))
    G.remove_edges_from([(2, 1), (4, 3)])
    assert G.edges[1, 2] == {"edge_direction": "both"}
    nls.write_spanner(C := nls.contract(G, terminals=[1, 4]), tmp_path / "c.csv", stretch=1)
    assert set(nls.read_graph(tmp_path / "c.csv").edges()) == set(C.edges()) == {(1, 4), (4, 1)}
