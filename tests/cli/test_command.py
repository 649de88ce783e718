"""The command line."""

import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import termios
import time
from pathlib import Path

import networkx as nx
import pytest
from graphs import PUBLIC, STORED, data_file, lattice, pairs_of, town

import nx_localspanner as nls
from nx_localspanner._cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*read it back as directed")

COMMAND = str(Path(sys.executable).with_name("nx-localspanner"))
STRETCH = "--stretch", 2, "--weight", "length", "--seed", 3, "--eps", 0.5
OPTIONS = {"stretch": 2, "weight": "length", "seed": 3, "eps": 0.5}


@pytest.fixture
def G(tmp_path):
    G = town(kind=nx.MultiDiGraph)
    rows = [f"{u},{v},{data['length']},{data['name']}\n" for u, v, data in G.edges(data=True)]
    (tmp_path / "g.csv").write_text("from,to,length,name\n" + "".join(rows))
    nx.write_graphml(G, tmp_path / "g.graphml")
    return G


def test_edge(G, run):
    S = nls.LocalSpanner(G, **OPTIONS)
    edges = list(G.edges())
    words = ["kept" if kept else "dropped" for kept in S.has_edges(edges)]
    u, v = edges[words.index("dropped", 9)]
    assert run("edge", "g.graphml", u, v, *STRETCH) == "dropped\n"
    assert "detour:" in run("edge", "g.graphml", u, v, *STRETCH, "--explain")
    answer = json.loads(run("edge", "g.graphml", u, v, *STRETCH, "--explain", "--json"))
    assert answer["detour"] == list(S.explain(u, v).detour)
    listed = "".join(f"{u} {v}\n" for u, v in edges)
    table = "".join(f"{u}\t{v}\t{word}\n" for (u, v), word in zip(edges, words, strict=True))
    assert run("edge", "g.csv", "--directed", *STRETCH, stdin=listed) == table
    assert run("edge", "g.graphml", *STRETCH, "--pairs", "g.csv") == table
    assert "1 of 2 pairs are missing" in run("edge", "g.csv", stdin=f"{u} {v}\n1 2\n", fails=True)


def test_the_budget_stops_an_edge(run):
    Path("g.csv").write_text("u,v\n1,2\n2,3\n1,3\n")
    assert run("edge", "g.csv", 2, 3, "--budget", 9) == "dropped\n"
    assert "budget of 8 probes" in run("edge", "g.csv", 2, 3, "--budget", 8, fails=True)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_scratch_file(number, tmp_path):
    """The signal arrives when the output is written, and not yet renamed."""
    (tmp_path / "g.csv").write_text("u,v\n1,2\n")
    program = (
        "import os, signal; from nx_localspanner._cli.main import main;"
        f"signal.signal({number}, signal.SIG_DFL);"
        f"os.fsync = lambda file: signal.raise_signal({number}); main()"
    )
    arguments = [sys.executable, "-c", program, "build", "g.csv", "-o", "h.csv"]
    assert subprocess.run(arguments, cwd=tmp_path).returncode == 128 + number
    assert os.listdir(tmp_path) == ["g.csv"]


def test_ids_as_typed(run):
    Path("g.csv").write_text("u,v\nDen Haag,007\n007,7\n")
    assert run("edge", "g.csv", "007", "7") == "kept\n"
    assert run("edge", "g.csv", stdin="Den Haag,007\n") == "Den Haag\t007\tkept\n"


@pytest.mark.parametrize("output", ["h.csv", "h.graphml.gz"])
@pytest.mark.parametrize("source", [["g.csv", "--directed"], ["g.graphml"]])
def test_build(source, output, G, run):
    summary = json.loads(run("build", *source, *STRETCH, "-o", output, "--json"))
    H, expected = nls.read_graph(output, directed=True), nls.local_spanner(G, **OPTIONS)
    assert sorted(H.edges(data="name")) == sorted(expected.edges(data="name"))
    assert (summary["edges"], summary["kept"]) == (len(pairs_of(G)), len(pairs_of(H)))
    assert summary["options"].items() >= {"stretch": 2, "seed": 3, "directed": True}.items()


def test_every_command_takes_a_store_and_the_greedy_rule(G, run):
    assert f"{G.size()} edges" in run("store", "g.graphml", "-o", "g.nls", "--memory", "1GB")
    rule, options = (*STRETCH, "--rule", "greedy"), OPTIONS | {"rule": "greedy"}
    H = nls.local_spanner(G, **options)
    u, v = next(edge for edge in G.edges() if not H.has_edge(*edge) and edge[0] != edge[1])
    assert "detour:" in run("edge", "g.nls", u, v, *rule, "--explain")
    assert json.loads(run("build", "g.nls", *rule, "-o", "h.graphml", "--json"))["options"]["rule"]
    assert sorted(nls.read_graph("h.graphml").edges) == sorted(H.edges)
    assert f"{len(pairs_of(H)) / len(G):.3f}" in run("estimate", "g.nls", *rule)
    assert "map.png" in run("draw", "g.nls", *rule, "-o", "map.png")


def test_a_file_beyond_memory_goes_through_a_store(G, run, capsys):
    run("build", "g.csv", "--directed", *STRETCH, "-o", "whole.csv")
    small = ["build", "g.csv", "--directed", "-o", "h.csv", "--memory", "20KB"]
    assert main.run([*small, *map(str, STRETCH)]) == 0
    assert re.search(r"goes through a store\n.*needs up to \d+ MB of disk", capsys.readouterr().err)
    assert Path("h.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert sorted(os.listdir()) == ["g.csv", "g.graphml", "h.csv", "whole.csv"]


def test_a_build_that_an_earlier_release_left_unfinished(run):
    Path("g.csv").write_text(
        "u,v,w\n" + "".join(f"{u},{v},{w}\n" for u, v, w in lattice(12).edges(data="w"))
    )
    shutil.copy(STORED / "format-1-file.csv.partial", "h.csv.partial")
    with pytest.warns(UserWarning, match="resuming"):
        run(
            "build",
            "g.csv",
            "-o",
            "h.csv",
            "--rule=stretch",
            "--eps=2",
            "--stretch=3",
            "--weight=w",
            "--workers=1",
        )
    H = nls.local_spanner(lattice(12), rule="stretch", eps=2, stretch=3, weight="w")
    assert pairs_of(nls.read_graph("h.csv")) == pairs_of(H)


def test_build_a_file_on_workers(G, run):
    assert "stretch=2.0" in run("build", "g.graphml", *STRETCH, "-o", "h.geojson", "--workers", 1)
    features = json.loads(Path("h.geojson").read_text())["features"]
    ends = sorted((f["properties"]["source"], f["properties"]["target"]) for f in features)
    assert ends == sorted(nls.local_spanner(G, **OPTIONS).edges())


@pytest.mark.parametrize(
    ("name", "counts"), [("FLA.gr.xz", (1_070_376, 1_343_951)), ("rome99.gr", PUBLIC["rome99.gr"])]
)
def test_build_public_graphs(name, counts, run):
    summary = json.loads(run("build", data_file(name), "-o", "h.csv", "--json"))
    assert (summary["vertices"], summary["edges"]) == counts[:2]
    most = 1.2 if summary["options"]["directed"] else 1.1
    assert summary["vertices"] - 1 <= summary["kept"] <= most * summary["vertices"]


def test_osmnx_loads_what_build_writes(run):
    import osmnx as ox

    run("build", data_file("lowermanhattan.graphml"), *STRETCH, "-o", "h.graphml")
    H = nls.local_spanner(ox.load_graphml(data_file("lowermanhattan.graphml")), **OPTIONS)
    assert nx.utils.edges_equal(ox.load_graphml("h.graphml").edges(data=True), H.edges(data=True))


def test_estimate_and_draw(G, run):
    found = json.loads(run("estimate", "g.graphml", *STRETCH, "--json"))
    assert found == pytest.approx(vars(nls.LocalSpanner(G, **OPTIONS).estimate()))
    run("draw", "g.graphml", "--edge", *list(G.edges())[9], "-o", "map.png")
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("edge nowhere.csv 1 2", "nowhere.csv: No such file"),
        ("edge g.csv 1 2", "no vertex 1"),
        ("edge g.csv 1", "U V"),
        ("edge g.csv 1 2 --weight length", "weight needs stretch"),
        ("edge g.csv 1 2 --stretch 3 --weight km", "'length', 'name'"),
        ("edge g.csv 1 2 --stretch 3 --weight name", "line 2: the weight 'road 0'"),
        ("edge g.csv 1 2 --columns a b", "'from', 'to', 'length', 'name'"),
        ("edge g.csv 1 2 --label Road", "does not apply to a file"),
        ("edge g.csv 1 2 --eps much", "--eps"),
        ("edge g.csv 1 2 --rule greedy", "needs a stretch"),
        ("estimate g.csv --budget 1", "raise the budget (use --budget INTEGER)"),
        ("build g.csv", "-o FILE"),
        ("build g.csv -o h.csv --memory 5", "its unit"),
        ("build g.csv -o h.csv --changed g.csv", "goes with --property"),
        ("build g.csv -o h.csv --mendable", "goes with --property"),
        ("build g.csv -o h.xlsx", ".geojson"),
        ("build g.csv -o h.geojson", "needs coordinates"),
        ("build g.csv -o g.csv", "replace the input"),
        ("build g.csv -o nowhere/h.csv", "no folder"),
        ("draw g.csv -o map.doc", ".png"),
        ("edge bolt://me:hunter2@127.0.0.1:1 1 2", "must not hold"),
        ("estimate g.csv bolt://me:hunter2@127.0.0.1:1", "extra argument"),
    ],
)
def test_errors_are_one_line(arguments, cause, G, capsys, run):
    status = main.run(arguments.split())
    [line] = capsys.readouterr().err.splitlines()
    assert status
    assert cause in line
    assert "hunter2" not in line
    assert sorted(os.listdir()) == ["g.csv", "g.graphml"]


@pytest.fixture
def where(sandbox, monkeypatch):
    """The arguments that name the sandbox, whose login is in the environment."""
    monkeypatch.setenv("NEO4J_USERNAME", sandbox.server.auth[0])
    monkeypatch.setenv("NEO4J_PASSWORD", sandbox.server.auth[1])
    return sandbox.server.uri, "--label", sandbox.label


@pytest.mark.parametrize("source", [["g.csv", "--directed"], ["g.graphml"]])
@pytest.mark.sampled
def test_a_file_and_its_database_have_one_spanner(source, G, sandbox, where, run):
    for _ in range(2):
        assert f"Loaded {G.size()} edges" in run("load", *source, *where)
    database = *where, "--directed", *STRETCH
    expected = nls.local_spanner(G, **OPTIONS)
    run("build", *database, "-o", "h.graphml")
    assert sorted(nls.read_graph("h.graphml").edges()) == sorted(expected.edges())
    run("build", *database, "--property", "kept", "--mendable")
    assert sandbox.marks() == (pairs_of(expected), 0)
    assert "--overwrite" in run("build", *where, "--property", "kept", "--rule=size", fails=True)
    assert run("edge", *database, *next(iter(expected.edges()))) == "kept\n"
    assert "exact" in run("estimate", *database)
    assert "map.svg" in run("draw", *database, "-o", "map.svg")

    u, v, _ = next(e for e in expected.edges if e[0] != e[1])
    sandbox.run("MATCH (:L {osmid: $u})-[r]-(:L {osmid: $v}) DELETE r", u=u, v=v)
    G.remove_edges_from([e for e in G.edges if {*e[:2]} == {u, v}])
    for listed in f"{u}\n{v}", f"{u} {v}\n", f"why,from,to\nclosed,{u},{v}\n":
        sandbox.run("MATCH (:L {osmid: $u})-[r]-() REMOVE r.kept", u=u)
        assert "Mended" in run(
            "build", *database, "--property", "kept", "--changed", "-", stdin=listed
        )
        assert sandbox.marks() == (pairs_of(nls.local_spanner(G, **OPTIONS)), 0)
    run("store", *where, "--directed", "-o", "g.nls")
    assert sorted(nls.read_graph("g.nls").edges()) == sorted(G.edges())
    assert f"from {G.size()} relationships" in run("unmark", *where, "--property", "kept")

    Path("cut.gr").write_text("p sp 3 2\na 1 2 5\n")
    assert "cut short" in run("load", "cut.gr", *where, fails=True)
    assert sandbox.run("MATCH (v:L {osmid: 1}) RETURN v") == []


@pytest.mark.filterwarnings("error::UserWarning")  # as of a run that is not mendable
def test_closing_a_road_and_mending_the_marks(sandbox, where, run):
    Path("g.csv").write_text(
        "u,v,length,kind,closed\n1,2,1,street,no\n2,3,1,street,no\n1,3,2,street,no\n"
        "3,4,1,street,no\n2,4,3,bridge,no\n1,4,1,ferry,no\n"
    )
    assert "Loaded 5 edges" in run("load", "g.csv", *where, "--without", "kind=ferry")
    rule = "--rule=greedy", "--stretch=3", "--weight=length", "--keep=kind=bridge"
    mark = "build", *where, *rule, "--without=closed", "--property=kept", "--json"
    assert "changes" not in json.loads(run(*mark, "--mendable"))
    assert sandbox.marks() == (pairs_of(nx.Graph([(1, 2), (2, 3), (3, 4), (2, 4)])), 0)

    sandbox.run("MATCH (:L {osmid: 1})-[r]-(:L {osmid: 2}) SET r.closed = 'yes'")
    changes = json.loads(run(*mark, "--changed", "-", stdin="1\n2\n"))["changes"]
    assert sorted(changes, key=lambda change: change["v"]) == [
        {"u": 1, "v": 2, "kept": False},
        {"u": 1, "v": 3, "kept": True},
    ]
    assert sandbox.marks() == (pairs_of(nx.Graph([(1, 3), (2, 3), (3, 4), (2, 4)])), 0)


def test_a_terminal_gets_a_prompt_and_a_progress_bar(sandbox, tmp_path):
    sandbox.load(town())
    environment = {k: x for k, x in sandbox.server.environment().items() if k != "NEO4J_PASSWORD"}
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [COMMAND, "build", sandbox.server.uri, "--label", sandbox.label, "-o", tmp_path / "h.csv"],
        stdin=theirs, stdout=theirs, stderr=theirs,
        env=environment | {"TERM": "xterm"}, start_new_session=True,
    )  # fmt: skip
    os.close(theirs)
    screen = b""
    while b"password:" not in screen:
        screen += os.read(ours, 4096)
    while termios.tcgetattr(ours)[3] & termios.ECHO:
        time.sleep(0.01)
    os.write(ours, sandbox.server.auth[1].encode() + b"\n")
    while b"Wrote" not in screen:
        screen += os.read(ours, 4096)
    assert process.wait() == 0
    os.close(ours)
    assert b"Building" in screen
    assert sandbox.server.auth[1].encode() not in screen
