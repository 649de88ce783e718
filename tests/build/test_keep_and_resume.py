"""What whole builds carry beside the rule: forced edges, hidden edges, a path, and saved work."""

import json
import os
import shutil

import networkx as nx
import pytest
import reference
from distributed import LocalCluster
from graphs import BACKBONE, GREEDY, SMALL, STORED, STRETCH, pairs_of, town
from test_cluster import IN_THREADS
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._build import plain, windows
from nx_localspanner._core.selection import check_selection
from nx_localspanner._rules.greedy.rule import GreedyRule

KEEP = {"name": [f"road {i}" for i in range(0, 14, 2)]}
pytestmark = pytest.mark.filterwarnings("ignore:.*without a kept edge")


def stopped_at(call, monkeypatch, *arguments, **options):
    """Run `write_spanner`, and interrupt it at this window. Gives the subgraphs that it solved."""
    solved, real = [], windows.solve_subgraph

    def solve(rule, subgraph):
        if len(solved) == call:
            raise KeyboardInterrupt
        solved.append(subgraph)
        return real(rule, subgraph)

    with monkeypatch.context() as patch:
        patch.setattr(windows, "solve_subgraph", solve)
        try:
            nls.write_spanner(*arguments, **options)
        except KeyboardInterrupt:
            assert len(solved) == call
    return solved


@pytest.mark.parametrize("rule", [{"params": SMALL}, STRETCH, GREEDY, BACKBONE])
def test_forced_edges_in_one_piece_in_windows_and_in_plain_python(rule, tmp_path, monkeypatch):
    G, in_python, real = town(14, kind=nx.MultiDiGraph), [], plain.PlainEngine.verdicts
    monkeypatch.setattr(
        plain.PlainEngine, "verdicts", lambda e, x: in_python.extend(x) or real(e, x)
    )
    expected = reference.spanner(G, **rule, keep=KEEP)
    assert expected != reference.spanner(G, **rule)
    with small_thresholds():
        nls.write_store(G, store := tmp_path / "town.nls")
        for source, memory in (G, None), (G, "100KB"), (store, "100KB"), (store, 1):
            in_python.clear()
            assert (
                pairs_of(nls.stream_spanner(source, **rule, keep=KEEP, memory=memory)) == expected
            )
    assert len(in_python) > G.size() / 4


def test_forced_edges_on_workers():
    G = town(20)
    with LocalCluster(n_workers=1, **IN_THREADS) as own:
        edges = list(nls.stream_spanner(G, **GREEDY, keep=KEEP, memory="200KB", scheduler=own))
    assert pairs_of(edges) == reference.spanner(G, **GREEDY, keep=KEEP)


def test_saved_work_is_dropped_if_other_edges_are_now_selected(tmp_path, monkeypatch):
    G, path, options = town(20), tmp_path / "h.csv", GREEDY | {"keep": "bridge", "memory": "200KB"}
    nx.set_edge_attributes(G, False, "bridge")
    stopped_at(3, monkeypatch, G, path, **options)
    nx.set_edge_attributes(G, True, "bridge")
    with pytest.warns(UserWarning, match="has changed since"):
        summary = nls.write_spanner(G, path, **options)
    assert summary.kept == summary.edges


def test_a_stored_unfinished_run_with_forced_edges_resumes(tmp_path):
    store, path, steps = STORED / "store-2-by-place.nls", tmp_path / "h.csv", []
    options = GREEDY | {"keep": {"lanes": [4, 14, 19, 29]}, "all_edges": True}
    nls.write_spanner(store, at_once := tmp_path / "at_once.csv", **options)
    shutil.copy(STORED / "format-4.csv.partial", f"{path}.partial")
    with pytest.warns(UserWarning, match="resuming from .* vertices are finished"):
        nls.write_spanner(store, path, **options, memory="10KB", progress=steps.append)
    assert (path.read_bytes(), 0 < steps[0] < 24) == (at_once.read_bytes(), True)


def test_a_run_that_stops_before_its_last_retry_resumes_with_that(tmp_path, monkeypatch):
    """All cores have had their window by then, and yet the work is not finished."""
    monkeypatch.setattr(GreedyRule, "halo", 1)
    monkeypatch.setattr(windows, "fits_in_one_piece", lambda *_: False)
    G, path = town(20), tmp_path / "h.csv"
    monkeypatch.setattr(windows, "LARGEST_CORE", (len(G) + 2 * G.size()) // 2 + 10)  # two cores

    def last_core_proves_nothing(rule, subgraph, real=windows.solve_subgraph):
        return real(rule, subgraph) * (subgraph.core.stop < len(G))

    monkeypatch.setattr(windows, "solve_subgraph", last_core_proves_nothing)
    solved = stopped_at(None, monkeypatch, G, path, **GREEDY)
    cores = [subgraph.core for subgraph in solved if subgraph.core != windows.NO_CORE]
    assert (cores[-1].stop, solved[-1].core) == (len(G), windows.NO_CORE)
    expected = path.read_text()
    stopped_at(len(solved) - 1, monkeypatch, G, path, **GREEDY)
    with pytest.warns(UserWarning, match="resuming"):
        summary = nls.write_spanner(G, path, **GREEDY)
    assert (path.read_text(), summary.edges) == (expected, len(pairs_of(G)))


def test_selections_are_recorded(tmp_path):
    oracle, path = nls.NetworkXOracle(town()), tmp_path / "h.graphml"

    def record(**options):
        nls.write_spanner(oracle, path, **GREEDY, **options)
        return json.loads(nls.read_graph(path).graph["localspanner"])

    plain, forced = record(), record(keep=KEEP)
    oracle._without = check_selection("without", "closed")
    values = {"name": sorted(KEEP["name"])}
    assert forced == plain | {"keep": {"flags": [], "values": values}}
    assert record() == plain | {"without": {"flags": ["closed"], "values": {}}}


def test_the_graph_may_be_a_path(tmp_path):
    source, store, path = tmp_path / "roads.csv", tmp_path / "roads.nls", tmp_path / "h.csv"
    source.write_text("from,to,length,oneway\n1,2,5,no\n2,3,5,no\n1,3,9,yes\n")
    nls.write_store(source, store)
    for given in source, str(source), store:
        assert nls.write_spanner(given, path, **GREEDY) == nls.Summary(3, 3, 2)
        assert path.read_text() == (
            "source,target,length,oneway,edge_direction\n1,2,5,no,both\n2,3,5,no,both\n"
        )
        arcs = {edge[:2] for edge in nls.stream_spanner(given, **GREEDY)}
        assert arcs == {(1, 2), (2, 1), (2, 3), (3, 2)}


@pytest.mark.parametrize(
    ("name", "message"),
    [("a_edges.csv", "would replace the input"), ("a_nodes.csv", "read as the vertices")],
)
def test_the_output_may_not_disturb_that_path(name, message, tmp_path):
    (source := tmp_path / "a_edges.csv").write_text("source,target\n1,2\n")
    with pytest.raises(nls.OptionError, match=message):
        nls.write_spanner(source, tmp_path / name)
    assert (os.listdir(tmp_path), source.read_text()) == ([source.name], "source,target\n1,2\n")
