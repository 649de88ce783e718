"""Pictures: forced edges, dense graphs, and captions that fit."""

from functools import partial

import networkx as nx
import numpy as np
import pytest
from graphs import GREEDY, STRETCH, pairs_of, town
from matplotlib.figure import Figure

import nx_localspanner as nls
from nx_localspanner._graph.excerpts import OracleExcerpts
from nx_localspanner._rules.engine import Engine
from nx_localspanner._rules.rule import Local
from nx_localspanner._tools import draw

KINDS = nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph


def drawn(G, figure=None, **options):
    """The axes, and for each layer of lines its segments."""
    ax = nls.draw(G, (figure or Figure()).add_subplot(), **options)
    layers = [x for x in ax.collections if hasattr(x, "get_segments")]
    return ax, {x.get_label(): sorted(line.tolist() for line in x.get_segments()) for x in layers}


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(params=["lists", "arrays", "whole build"])
def way(request, monkeypatch):
    monkeypatch.setattr(draw, "MANY_PAIRS", 0 if request.param == "whole build" else 10**9)
    if request.param == "lists":
        monkeypatch.setattr(draw, "excerpts_of", OracleExcerpts)


def test_forced_edges_are_shown(way):
    G, keep = town(kind=nx.MultiDiGraph), {"name": ["road 3", "road 4"]}
    ax, layers = drawn(G, **GREEDY, keep=keep)
    at = {(data["x"], data["y"]): v for v, data in G.nodes(data=True)}
    kept, forced = (
        {frozenset(at[tuple(point)] for point in line) for line in layers[name]}
        for name in ("kept", "forced")
    )
    assert forced == pairs_of(e for e in G.edges(data="name") if e[2] in keep["name"])
    assert kept == pairs_of(nls.local_spanner(G, **GREEDY, keep=keep))
    assert forced - pairs_of(nls.local_spanner(G, **GREEDY))
    assert f"of these, forced ({len(forced)})" in legend_of(ax)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", [GREEDY, STRETCH])
@pytest.mark.parametrize("size", [40, 500])
def test_lists_arrays_and_a_whole_build_give_one_picture(kind, rule, size, monkeypatch):
    G = town(kind=kind)
    options = rule | {"max_vertices": size, "edge": next(iter(G.edges(list(G)[90:])))[:2]}
    by_arrays = drawn(G, **options)
    with monkeypatch.context() as patch:
        patch.setattr(draw, "excerpts_of", OracleExcerpts)
        by_lists = drawn(G, **options)
    monkeypatch.setattr(draw, "MANY_PAIRS", 0)
    monkeypatch.setattr(draw, "are_kept", None)
    by_build = drawn(G, **options)
    assert by_build[1] == by_arrays[1] == by_lists[1]
    assert legend_of(by_build[0]) == legend_of(by_arrays[0]) == legend_of(by_lists[0])


def test_a_bad_weight_far_from_the_region_does_no_harm(way):
    G = nx.path_graph(60)
    nx.set_edge_attributes(G, 1, "length")
    G[58][59]["length"] = -1
    assert len(drawn(G, **GREEDY, max_vertices=10)[1]["kept"]) == 9


def test_an_endless_list_in_the_region_passes_the_budget(monkeypatch):
    class Star(nls.Oracle):
        def neighbor(self, v, i):
            assert i < 10**4, "the list is read without a budget"
            return i + 1 if v == 0 else [0, None][i]

    monkeypatch.setattr("nx_localspanner._api.draw.Engine", partial(Engine, budget=1000))
    with pytest.raises(nls.BudgetError):
        drawn(Star(), around=1)


def test_a_dense_graph_is_built_whole_and_shown_by_a_sample(monkeypatch):
    G = nx.complete_graph(200)
    monkeypatch.setattr(Local, "keeps", lambda *_: pytest.fail("a pair was asked about"))
    monkeypatch.setattr(draw, "MOST_PAIRS", 1000)
    monkeypatch.setattr("nx_localspanner._core.compiler.compiling.LEAST_PER_EDGE", 10**9)
    ax, layers = drawn(G, rule="greedy", stretch=3)
    kept = nls.local_spanner(G, rule="greedy", stretch=3).size()
    assert (len(layers["kept"]), len(layers["dropped"])) == (kept, 1000)
    assert legend_of(ax) == [f"kept ({kept})", f"dropped ({19900 - kept:,}, of which 1,000 shown)"]


@pytest.mark.parametrize("inches", [(6.4, 4.8), (4, 4), (9, 9)])
@pytest.mark.parametrize("name", ["Avenue of the Americas at West 42nd Street " * 2, "W" * 90])
def test_the_title_and_the_legend_lie_within_the_figure(inches, name):
    G = nx.cycle_graph([name + "1", name + "2", name + "3"])
    nx.set_edge_attributes(G, True, "bridge")
    figure = Figure(figsize=inches)
    ax, _ = drawn(G, figure, edge=(name + "1", name + "2"), stretch=3, keep="bridge")
    figure.draw_without_rendering()
    for caption in ax.title, ax.get_legend():
        assert all(figure.bbox.contains(*x) for x in caption.get_window_extent().get_points())
    assert f"{name}2') is kept".replace(" ", "") in "".join(ax.get_title().split())


@pytest.mark.parametrize("ids", [list(np.arange(3)), [(x, np.float64(0.5)) for x in np.arange(3)]])
def test_numpy_s_ids_show_as_plain_numbers(ids):
    ax, _ = drawn(nx.path_graph(ids), edge=(ids[1], ids[2]))
    is_point = isinstance(ids[0], tuple)
    assert ax.get_title().endswith(
        ": ((1, 0.5), (2, 0.5)) is kept" if is_point else ": (1, 2) is kept"
    )
    assert ax.texts[1].get_text() == ("(1, 0.5)" if is_point else "1")
