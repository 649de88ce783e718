"""The flags that select edges and say how to read a file, and what the command says of itself."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from graphs import pairs_of

import nx_localspanner as nls
from nx_localspanner._cli import main

GREEDY = "--rule", "greedy", "--stretch", 9, "--weight", "length"
#: Only the first three are needed.
ROADS = """u,v,length,lanes,ref,highway,bridge
0,1,1,1,A1,street,
1,2,1,1,A1,street,no
2,3,1,1,A1,street,no
0,2,2,2,7,motorway,no
0,3,3,3,2,trunk,no
1,3,2,1,007,street,yes
"""
NEEDED = {(0, 1), (1, 2), (2, 3)}


def edges_in(path):
    return {tuple(sorted(edge)) for edge in nls.read_graph(path).edges()}


@pytest.fixture(autouse=True)
def roads(tmp_path):
    (tmp_path / "g.csv").write_text(ROADS)


@pytest.mark.parametrize(
    ("typed", "forced"),
    [
        (["bridge"], {(1, 3)}),
        (["highway=motorway, trunk"], {(0, 2), (0, 3)}),
        (["highway=motorway", "bridge", "highway=trunk"], {(0, 2), (0, 3), (1, 3)}),
        (["lanes=2"], {(0, 2)}),
        (["lanes=3.0"], {(0, 3)}),
        (["ref=2"], {(0, 3)}),
        (["ref=007", "lanes=002"], {(1, 3)}),
    ],
)
def test_keep(typed, forced, run):
    flags = [f"--keep={text}" for text in typed]
    run("build", "g.csv", *flags, "-o", "size.csv")
    run("build", "g.csv", "-o", "plain.csv")
    assert edges_in("size.csv") == edges_in("plain.csv") | forced
    run("build", "g.csv", "--rule=backbone", "--weight=lanes", *flags, "-o", "h.csv")
    assert edges_in("h.csv") >= NEEDED | forced


def test_every_command_that_takes_a_rule_takes_keep(run):
    rule = *GREEDY, "--keep", "bridge"
    assert run("edge", "g.csv", 1, 3, *GREEDY) == "dropped\n"
    assert run("edge", "g.csv", 1, 3, *rule) == "kept\n"
    found = json.loads(run("estimate", "g.csv", "--stretch", 9, "--keep", "length", "--json"))
    assert found["edges_per_vertex"] == 6 / 4
    assert "map.png" in run("draw", "g.csv", *rule, "-o", "map.png")
    assert "keep=bridge," in run("build", "g.csv", *rule, "-o", "h.csv")
    options = {"rule": "greedy", "stretch": 9, "weight": "length", "keep": "bridge"}
    H = nls.local_spanner(nls.read_graph("g.csv"), **options)
    assert pairs_of(nls.read_graph("h.csv")) == pairs_of(H)
    assert H.has_edge(1, 3)


@pytest.mark.parametrize("source", ["g.csv", "g.nls"])
def test_without(source, run):
    run("store", "g.csv", "-o", "g.nls")
    closed = "--without", "ref=A1", "--without", "bridge"
    found = json.loads(run("build", source, *GREEDY, *closed, "-o", "h.graphml", "--json"))
    assert edges_in("h.graphml") == {(0, 2), (0, 3)}
    assert found["vertices"] == 4
    assert found["options"]["without"] == {"flags": ["bridge"], "values": {"ref": ["A1"]}}
    assert run("edge", source, 0, 3, *GREEDY, *closed) == "kept\n"
    assert "not an edge" in run("edge", source, 0, 1, *closed, fails=True)
    assert "4 vertices and 2 edges" in run("store", source, *closed, "-o", "open.nls")
    assert "attribute of no edge" in run("estimate", source, "--without", "shut", fails=True)


@pytest.mark.parametrize("output", [["h.csv"], ["h.parquet", "--parts"]])
def test_all_edges(output, run):
    assert "Kept 3 of 6 pairs" in run("build", "g.csv", *GREEDY, "--all-edges", "-o", *output)
    G = nls.read_graph(output[0])
    assert G.size() == 6
    assert {tuple(sorted(ends)) for *ends, kept in G.edges(data="kept") if kept} == NEEDED
    assert "'kept'" in run("build", output[0], "--all-edges", "-o", "again.csv", fails=True)
    assert sorted(os.listdir()) == ["g.csv", output[0]]


def test_parts(run):
    build = "build", "g.csv", *GREEDY, "-o", "h.parquet"
    assert json.loads(run(*build, "--parts", "--json"))["kept"] == 3
    assert Path("h.parquet").is_dir()
    assert edges_in("h.parquet") == NEEDED
    assert "cannot write h.parquet" in run(*build, fails=True)
    run(*build, "--parts", "--without", "ref=A1", "--workers", 1)
    assert edges_in("h.parquet") == {(0, 2), (0, 3), (1, 3)}
    assert "4 vertices and 3 edges" in run("store", "h.parquet", "-o", "h.nls")
    assert "replace the input" in run(
        "build", "h.parquet", "-o", "h.parquet", "--parts", fails=True
    )


def test_a_one_way_column_and_its_codes(run):
    Path("g.csv").write_text("u,v,way\n1,2,up\n3,2,down\n3,4,\n4,1,shut\n")
    codes = "forward=up", "backward=down", "both=open,", "closed=shut"
    run("store", "g.csv", "--oneway", "way", *(f"--oneway-codes={x}" for x in codes), "-o", "g.nls")
    assert sorted(nls.read_graph("g.nls").edges()) == [(1, 2), (2, 3), (3, 4), (4, 3)]
    assert "--oneway-codes" in run("estimate", "g.csv", "--oneway", "way", fails=True)


def test_snap(run):
    lines = "0 0, 100 0", "100.2 0, 200 0"
    Path("g.csv").write_text("wkt\n" + "".join(f'"SRID=32631;LINESTRING ({x})"\n' for x in lines))
    assert "3 vertices and 2 edges" in run("store", "g.csv", "--snap", 0.5, "-o", "g.nls")


@pytest.mark.parametrize("memory", ["1GB", "1KB"])
def test_a_matrix(memory, run):
    Path("m.csv").write_text("Ash,0,,,\nBirch,3,0,,\nCedar,4,5,0,\nElm,9,7,2,0\n")
    rule = "--rule=greedy", "--stretch=1.5", "--weight=weight"
    run("build", "m.csv", "--format=matrix", *rule, "-o", "h.csv", "--memory", memory)
    assert edges_in("h.csv") == {("Ash", "Birch"), ("Ash", "Cedar"), ("Cedar", "Elm")}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--keep highway=", "as in highway=motorway,trunk"),
        ("--keep =trunk", "as in highway=motorway,trunk"),
        ("--keep highway=trunk,,street", "as in highway=motorway,trunk"),
        ("--keep highway=trunk,bridge=yes", "repeat the flag"),
        ("--keep tunnel", "'tunnel', an attribute of no edge"),
        ("--without tunnel=yes", "'tunnel', an attribute of no edge"),
        ("--without bridge=", "as in highway=motorway,trunk"),
        ("--terminals g.csv", "--terminals goes with --contract"),
        ("--contract --all-edges", "leave out --all-edges"),
        ("--contract --parts", "leave out --parts"),
        ("--parts", ".parquet"),
        ("--oneway ref --oneway-codes F,T", "as in forward=F,FT"),
    ],
)
def test_a_flag_that_is_malformed(flags, cause, run):
    assert cause in run("build", "g.csv", "-o", "h.csv", *flags.split(), fails=True)
    assert os.listdir() == ["g.csv"]


@pytest.mark.parametrize(
    ("flags", "rule", "weight"),
    [
        ("", "size", None),
        ("--stretch 2", "greedy", "length"),
        ("--stretch inf", "greedy", "length"),
        ("--stretch 2 --unweighted", "greedy", None),
        ("--stretch 2 --rule stretch", "stretch", "length"),
        ("--rule backbone", "backbone", "length"),
    ],
)
def test_what_a_build_chooses_unasked(flags, rule, weight, run):
    summary = json.loads(run("build", "g.csv", "-o", "h.graphml", "--json", *flags.split()))
    assert (summary["options"]["rule"], summary["options"]["weight"], run.notes) == (
        rule,
        weight,
        [],
    )


def test_help(run):
    assert "..." not in run("--help").partition("Commands:")[2]
    for name, command in main.command.commands.items():
        text = run(name, "--help")
        assert all(option.opts[-1] in text for option in command.params if option.opts[0][0] == "-")
    headings = re.findall(r"(?m)^(\S.*):$", run("build", "--help"))
    assert {"The output file", "Marks in Neo4j", "The rule", "Reading a file"} <= {*headings}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_inside_duckdb(number, tmp_path):
    """DuckDB calls back into Python, which is when the signal arrives."""
    program = f"""
import signal, duckdb
from nx_localspanner._cli.main import main
from nx_localspanner._graph.store.numbering import Sorter

def run(*_):
    database = duckdb.connect()
    database.create_function("stop", lambda: signal.raise_signal({number}), [], "INTEGER")
    database.execute("SELECT stop()")

Sorter.run = run
signal.signal({number}, signal.SIG_DFL)
main()
"""
    Path(tmp_path / "g.csv").write_text("u,v\na,b\n")
    arguments = [sys.executable, "-c", program, "store", "g.csv", "-o", "g.nls"]
    ended = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.strip()) == (128 + number, "error: interrupted")
    assert os.listdir(tmp_path) == ["g.csv"]
