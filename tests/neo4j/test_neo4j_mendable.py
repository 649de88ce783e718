"""Marks of the greedy rule and the backbone that follow edits, and the reaches that they need."""

import json
import random
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import networkx as nx
import pytest
from edits import WITH_SELECTIONS, chain, edit, kept_arcs, marked_arcs, open_roads
from graphs import BACKBONE, GREEDY, STORED, STRETCH, THOROUGH, pairs_of, town
from servers import requests_of, vertices_written

import nx_localspanner as nls
from neo4j_oracle import SchemaError, mark_spanner, unmark_spanner
from nx_localspanner._query import mending

COMMAND = Path(sys.executable).with_name("nx-localspanner")
by_reach = pytest.mark.parametrize("rule", [GREEDY, BACKBONE], ids=["greedy", "backbone"])


def nodes(sandbox):
    return dict(sandbox.run("MATCH (a:L) RETURN a.osmid, properties(a)"))


def all_marks(sandbox):
    rows = sandbox.run("MATCH (a:L)-[r]->(b:L) RETURN elementId(r), a.osmid, b.osmid, r.kept")
    return set(map(tuple, rows))


@pytest.mark.parametrize("lengths", [[1], [0, 1, 2, 3, 40]], ids=["equal", "uneven"])
@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@by_reach
@pytest.mark.sampled
def test_random_edits(rule, kind, lengths, sandbox):
    """Roads come, go, change, close and are forced. New ones may join any two vertices."""
    draw, G = random.Random(f"{rule}{kind}{lengths}"), town(8, kind=kind)
    for *_, data in G.edges(data=True):
        data.update(length=float(draw.choice(lengths)))
        data.update(closed=draw.random() < 0.05, main=draw.random() < 0.05)
    sandbox.load(G)
    oracle = sandbox.oracle(directed=G.is_directed(), without="closed")
    options = rule | {"keep": "main"}
    mark_spanner(oracle, "kept", **options, mendable=True)
    for _ in range(150 if THOROUGH else 8):
        kinds, changes = draw.choices(WITH_SELECTIONS, k=draw.randint(1, 4)), []
        changed = [v for x in kinds for v in edit(G, x, draw, sandbox.run, lengths=lengths)]
        before = all_marks(sandbox)
        summary = mark_spanner(oracle, "kept", **options, changed=changed, on_change=changes.append)
        assert summary.kept is None  # so it was no full run
        assert marked_arcs(sandbox, G) == kept_arcs(open_roads(G), **options)
        assert set(changes) == {row[1:] for row in all_marks(sandbox) - before}
        assert sandbox.run("MATCH (:L)-[r {closed: true, kept: true}]->() RETURN r") == []


def test_one_edit_flips_a_whole_chain(sandbox):
    oracle, changes = sandbox.load(G := chain(40)), []
    mark_spanner(oracle, "kept", **GREEDY, mendable=True)
    G.remove_edge(0, 1)
    sandbox.run("MATCH (:L {osmid: 0})-[r]-({osmid: 1}) DELETE r")
    summary = mark_spanner(oracle, "kept", **GREEDY, changed=[0, 1], on_change=changes.append)
    assert (summary.kept, marked_arcs(sandbox, G)) == (None, kept_arcs(G, **GREEDY))
    assert sorted(changes) == [(i, i + 1, i % 2 == 1) for i in range(1, 40)]


@by_reach
def test_a_long_edge_has_its_detour_far_from_both_ends(rule, sandbox):
    G = nx.path_graph(301)
    nx.set_edge_attributes(G, 1.0, "length")
    G.add_edge(0, 300, length=150.0 if rule is GREEDY else 300.5)
    oracle, changes = sandbox.load(G), []
    mark_spanner(oracle, "kept", **rule, mendable=True)
    sandbox.run("MATCH (:L {osmid: 150})-[r]-({osmid: 151}) SET r.length = 2.0")
    summary = mark_spanner(oracle, "kept", **rule, changed=[150, 151], on_change=changes.append)
    assert (summary.kept, changes) == (None, [(0, 300, True)])


def test_a_run_beyond_memory_stores_the_same(sandbox):
    oracle = sandbox.load(G := town(18, kind=nx.MultiDiGraph))
    mark_spanner(oracle, "kept", **GREEDY, mendable=True, memory="100KB")
    assert marked_arcs(sandbox, G) == kept_arcs(G, **GREEDY)
    _, sent = requests_of(oracle, lambda: mark_spanner(oracle, "kept", **GREEDY))
    assert vertices_written(sent) == 0


@pytest.mark.parametrize("end", ["unmark", "overwrite"])
def test_a_reach_is_all_that_a_node_gains_and_it_goes_with_the_marks(end, sandbox):
    oracle = sandbox.load(town(6))
    before = nodes(sandbox)
    mark_spanner(oracle, "kept", **GREEDY)
    assert nodes(sandbox) == before
    mark_spanner(oracle, "kept", **GREEDY, mendable=True)
    after = nodes(sandbox)
    assert {type(data.pop("kept_reach", None)) for data in after.values()} == {float, type(None)}
    assert after == before
    if end == "unmark":
        unmark_spanner(oracle, "kept")
    else:
        mark_spanner(oracle, "kept", **GREEDY, overwrite=True)
        assert "mendable" not in sandbox.record()
    assert nodes(sandbox) == before


def test_a_full_run_takes_back_the_reaches_of_an_edge_that_has_gone(sandbox):
    oracle = sandbox.load(G := town(6))
    mark_spanner(oracle, "kept", **GREEDY, mendable=True)
    before = nodes(sandbox)
    changed = edit(G, "new vertex", random.Random(0), sandbox.run, lengths=[500])
    mark_spanner(oracle, "kept", **GREEDY, changed=changed)
    sandbox.run("MATCH (a:L {osmid: $v}) DETACH DELETE a", v=changed[1])
    mark_spanner(oracle, "kept", **GREEDY, changed=changed)
    assert nodes(sandbox) != before
    mark_spanner(oracle, "kept", **GREEDY)
    assert nodes(sandbox) == before


@pytest.mark.parametrize("value", [2.5, "far"])
def test_the_user_s_own_reach_is_safe(value, sandbox):
    oracle = sandbox.load(G := town(6))
    sandbox.run("MATCH (a:L) WITH a LIMIT 1 SET a.kept_reach = $value", value=value)
    before = nodes(sandbox)
    for overwrite in False, True:
        with pytest.raises(SchemaError, match=r"'kept_reach'.*other data"):
            mark_spanner(oracle, "kept", **GREEDY, mendable=True, overwrite=overwrite)
    assert (sandbox.marks(), sandbox.records()) == ((set(), G.size()), [])
    mark_spanner(oracle, "kept", **GREEDY)
    unmark_spanner(oracle, "kept")
    assert nodes(sandbox) == before


@by_reach
def test_without_reaches_a_mending_is_a_full_run(rule, sandbox):
    oracle, draw = sandbox.load(G := town(6)), random.Random(0)
    mark_spanner(oracle, "kept", **rule)

    def mend(**options):
        changed = edit(G, "delete", draw, sandbox.run)
        summary = mark_spanner(oracle, "kept", **rule, changed=changed, **options)
        assert marked_arcs(sandbox, G) == kept_arcs(G, **rule)
        return summary

    with pytest.warns(nls.LocalSpannerWarning, match="not marked as mendable"):
        assert mend().kept is not None
    assert mend(mendable=True).kept is not None
    assert mend().kept is None


@pytest.mark.parametrize("when", ["at once", "midway"])
@pytest.mark.parametrize("rule", [GREEDY, BACKBONE, STRETCH, {}])
def test_a_mending_that_grows_dear_turns_into_a_full_run(rule, when, sandbox, monkeypatch):
    oracle, draw = sandbox.load(G := town(8)), random.Random(0)
    mark_spanner(oracle, "kept", **rule, mendable=True)
    changed = [v for _ in range(5) for v in edit(G, "add", draw, sandbox.run)]
    monkeypatch.setattr("neo4j_oracle._database.LARGE", 10**9)
    if when == "at once":
        monkeypatch.setattr(mending, "LEAST", 0)
    else:
        monkeypatch.setattr("nx_localspanner._query.mending.REQUEST", 1e9)
    summary, sent = requests_of(
        oracle, lambda: mark_spanner(oracle, "kept", **rule, changed=changed)
    )
    assert sum("around" in request.parameters for request in sent) == (when == "midway")
    assert sandbox.marks() == (pairs_of(nls.local_spanner(G, **rule)), 0)
    assert summary.kept == sandbox.record()["kept"] == len(sandbox.marks()[0])
    assert "changed" not in sandbox.record()


def test_the_record_says_when_the_marks_were_made_right(sandbox):
    oracle = sandbox.load(G := town(6))
    mark_spanner(oracle, "kept", **GREEDY, mendable=True)
    changed = edit(G, "delete", random.Random(0), sandbox.run)
    began = datetime.now(UTC)
    assert sandbox.record()["completed_at"].to_native() < began
    mark_spanner(oracle, "kept", **GREEDY, changed=changed)
    assert began < sandbox.record()["completed_at"].to_native() < datetime.now(UTC)


def test_stored_marks_of_format_4_are_mended(sandbox):
    sample = json.loads((STORED / "marks-format-4.json").read_text("utf-8"))
    G = nx.MultiDiGraph()
    G.add_nodes_from(sample["nodes"])
    G.add_edges_from(sample["relationships"])
    sandbox.load(G)
    record = sample["record"] | {"label": sandbox.label, "token": sandbox.label}
    sandbox.run(
        "CREATE (run:LocalSpannerRun) SET run = $record, run.completed_at = datetime($time)",
        record=record,
        time=record["completed_at"],
    )
    oracle = sandbox.oracle(directed=True, without="closed")
    options = GREEDY | {"keep": {"name": ["road 1", "road 3"]}}
    _, sent = requests_of(oracle, lambda: mark_spanner(oracle, "kept", **options))
    assert vertices_written(sent) == 0
    changed = edit(G, "close", random.Random(0), sandbox.run)
    assert mark_spanner(oracle, "kept", **options, changed=changed).kept is None
    assert marked_arcs(sandbox, G) == kept_arcs(open_roads(G), **options)


def test_the_command_closes_a_road_and_mends(sandbox):
    G = nx.cycle_graph(4)
    nx.set_edge_attributes(G, 1.0, "length")
    G.add_edge(0, 2, length=1.5)
    G.add_edge(1, 3, length=9.0, kind="bridge", closed=False)
    sandbox.load(G)

    def build(*flags, stdin=""):
        command = [COMMAND, "build", sandbox.server.uri, "--json"]
        command += ["--label", sandbox.label, "--property", "kept", "--rule", "backbone"]
        command += ["--weight", "length", "--keep", "kind=bridge", "--without", "closed", *flags]
        environment = sandbox.server.environment()
        return json.loads(subprocess.check_output(command, input=stdin, text=True, env=environment))

    assert build("--mendable")["kept"] == 6
    sandbox.run("MATCH (:L {osmid: 1})-[r]-({osmid: 3}) SET r.closed = true")
    said = build("--changed", "-", stdin="1\n3\n")
    assert (said["kept"], said["changes"]) == (None, [{"u": 1, "v": 3, "kept": False}])
