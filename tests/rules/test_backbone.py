"""The backbone rule, held to a reference that shares no code with it, wherever a rule works."""

import json
import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import reference
from graphs import BACKBONE, cases, pairs_of, town
from hypothesis import given, settings
from matplotlib.figure import Figure

import nx_localspanner as nls
from nx_localspanner._cli.main import run
from nx_localspanner._core import sort_kernel
from nx_localspanner._core.compiler import jit

each_direction = pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])


def arcs_of(H):
    arcs = set(H.edges())
    return arcs if H.is_directed() else arcs | {(v, u) for u, v in arcs}


@settings(max_examples=150)
@given(cases())
def test_queries_and_both_engines_give_the_reference(case):
    G, options = case[0], {"rule": "backbone", "weight": "w"}
    expected, S = reference.backbone(G, "w"), nls.LocalSpanner(G, **options)
    assert {arc for arc in arcs_of(G) if S.has_edge(*arc)} == expected
    for engine in "local", "array":
        H = nls.local_spanner(G, engine=engine, **options)
        assert arcs_of(H) == expected
        assert all(H.number_of_edges(*arc) == G.number_of_edges(*arc) for arc in expected)


@pytest.mark.parametrize("directed", [False, True])
def test_long_lists_on_threads(directed, monkeypatch):
    monkeypatch.setattr(jit, "WORK_PER_THREAD", 50)
    G = nx.gnp_random_graph(sort_kernel.SHORT + 20, 0.85, seed=1, directed=directed)
    lengths = np.random.default_rng(0).integers(1, 30, G.size()) / 10
    nx.set_edge_attributes(G, dict(zip(G.edges, lengths, strict=True)), "length")
    H = nls.local_spanner(G, engine="array", **BACKBONE)
    assert arcs_of(H) == reference.backbone(G, "length")


@pytest.mark.parametrize("engine", ["local", "array"])
def test_ties_rounding_and_direction(engine):
    def kept(kind, *edges):
        G = kind()
        G.add_weighted_edges_from(edges, "length")
        return set(nls.local_spanner(G, engine=engine, **BACKBONE).edges)

    assert (0, 2) in kept(nx.Graph, (0, 1, 1), (1, 2, 1), (0, 2, 2))
    assert (0, 2) in kept(nx.Graph, (0, 1, 0), (1, 2, 0), (0, 2, 0))
    assert (0, 2) not in kept(nx.Graph, (0, 1, 1), (1, 2, 1), (0, 2, math.nextafter(2, 3)))
    assert (0, 2) not in kept(nx.Graph, (0, 1, 1), (1, 2, 1), (0, 2, math.inf))
    # From 0 the sum is 0.6000000000000001, and from 3 it is 0.6.
    long = 0.1 + 0.2 + 0.3
    assert (0, 3) in kept(nx.Graph, (0, 1, 0.1), (1, 2, 0.2), (2, 3, 0.3), (0, 3, long))
    assert (0, 3) not in kept(nx.Graph, (0, 1, 0.3), (1, 2, 0.2), (2, 3, 0.1), (0, 3, long))
    assert kept(nx.DiGraph, (0, 1, 1), (1, 2, 1), (0, 2, 3), (2, 0, 3)) == {(0, 1), (1, 2), (2, 0)}


@each_direction
def test_explain_shows_the_shortest_path(kind):
    G = town(kind=kind)
    S, expected = nls.LocalSpanner(G, **BACKBONE), reference.backbone(G, "length")
    found = [S.explain(*arc) for arc in arcs_of(G)]
    assert {e.clause for e in found} == {"shortest-path", "has-shorter-path", "loop"}
    for e in found:
        assert (e.kept, e.parts) == (e.edge in expected, None)
        if e.clause == "has-shorter-path":
            assert (e.detour[0], e.detour[-1]) == e.edge
            assert set(pairwise(e.detour)) <= expected
            assert e.detour_length == nx.dijkstra_path_length(G, *e.edge, "length") < e.length
            assert "shorter path" in str(e)


@each_direction
def test_views_estimates_pictures_and_the_back_end(kind):
    G = town(kind=kind)
    S, expected = nls.LocalSpanner(G, **BACKBONE), reference.backbone(G, "length")
    view = S.view()
    assert arcs_of(view) == {(v, w) for v in G for w in S.neighbors(v)} == expected
    assert {(u, v) for v in G for u in getattr(view, "pred", view.adj)[v]} == expected
    assert S.estimate().edges_per_vertex * len(G) == pytest.approx(len(pairs_of(expected)))
    ax = nls.draw(G, Figure().add_subplot(), **BACKBONE)
    assert ax.get_title() == "Backbone by length"
    [lines] = [layer for layer in ax.collections if layer.get_label() == "kept"]
    assert len(lines.get_segments()) == len(pairs_of(expected))
    simple = town()
    H = nx.spanner(simple, 1, "length", backend="localspanner", rule="backbone")
    assert arcs_of(H) == reference.backbone(simple, "length")


@each_direction
@pytest.mark.parametrize("memory", [None, "100kB"])
def test_files_stores_and_windows(kind, memory, tmp_path):
    G = town(30, kind=kind)
    expected = arcs_of(nls.local_spanner(G, engine="local", **BACKBONE))
    nls.write_store(G, tmp_path / "g.nls")
    store, output = nls.StoreOracle(tmp_path / "g.nls"), tmp_path / "h.graphml"
    summary = nls.write_spanner(store, output, memory=memory, seed=7, **BACKBONE)
    H = nls.read_graph(output)
    assert arcs_of(H) == expected
    assert (summary.edges, summary.kept) == (len(pairs_of(G)), len(pairs_of(expected)))
    assert json.loads(H.graph["localspanner"]) == {
        "format": 5, "directed": G.is_directed(), "rule": "backbone",
        "stretch": 1, "weight": "length", "seed": 0,
    }  # fmt: skip


def test_the_command(tmp_path, capsys):
    (path := tmp_path / "g.csv").write_text("u,v,length\n1,2,1\n2,3,1\n1,3,3\n")
    flags = ["--rule", "backbone", "--weight", "length"]
    assert run(["edge", str(path), "3", "1", "--explain", *flags]) == 0
    assert "3 -> 2 -> 1 (length 2 for 3)" in capsys.readouterr().out
    assert run(["build", str(path), "-o", str(tmp_path / "h.csv"), *flags]) == 0
    assert "Kept 2 of 3" in capsys.readouterr().out
    assert run(["edge", str(path), "3", "1", "--rule", "backbone", "--unweighted"]) == 1
    assert capsys.readouterr().err.endswith("(use --weight NAME)\n")


def test_options_that_do_not_suit_it():
    G = town(3)
    with pytest.raises(nls.OptionError, match=r"needs a weight.*\(pass weight=\.\.\.\)"):
        nls.LocalSpanner(nx.path_graph(3), rule="backbone")
    with pytest.raises(nls.OptionError, match=r"needs a weight.*\(pass weighted=True\)"):
        nls.local_spanner_array(np.ones((2, 2)), rule="backbone", weighted=False)
    with pytest.raises(nls.OptionError, match="leave the stretch out"):
        nls.LocalSpanner(G, stretch=2, **BACKBONE)
    with pytest.raises(nls.OptionError, match="backbone rule, which makes no partition"):
        nls.message_passing(G, **BACKBONE)
