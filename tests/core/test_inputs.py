"""Small, odd and wrong inputs."""

import math
import re
from functools import partial

import networkx as nx
import numpy as np
import pytest
import reference
from graphs import SMALL, asked, pairs_of, town

import nx_localspanner as nls

both_engines = pytest.mark.parametrize("engine", ["local", "array"])


@both_engines
@pytest.mark.parametrize("stretch", [None, 3])
@pytest.mark.parametrize("n", [0, 1, 5])
def test_no_edges(n, stretch, engine):
    H = nls.local_spanner(nx.empty_graph(n), stretch=stretch, engine=engine)
    assert (list(H), list(H.edges)) == (list(range(n)), [])
    assert nls.message_passing(nx.empty_graph(n), stretch=stretch).messages == 0


@both_engines
def test_one_directed_edge(engine):
    G = nx.DiGraph([(1, 0)])
    assert list(nls.local_spanner(G, stretch=1.72, engine=engine).edges) == [(1, 0)]
    assert nls.LocalSpanner(G, stretch=1.72).has_edges([(1, 0), (0, 1)]) == [True, False]
    with pytest.raises(nls.NotAnEdgeError, match="only its reverse"):
        nls.local_spanner_edge(G, (0, 1))


def test_unknown_vertices_and_edges():
    G = nx.path_graph(9)
    with pytest.raises(nx.NodeNotFound, match="no vertex 99"):
        nls.local_spanner_edge(G, (1, 99))
    with pytest.raises(nls.UnknownVertexError, match=r"'7' \(str\), but it has the integer 7"):
        nls.local_spanner_edge(G, ("7", 8))
    with pytest.raises(nx.NetworkXError, match=r"\(1, 5\) is not an edge"):
        nls.local_spanner_edge(G, (1, 5))
    S = nls.LocalSpanner(G)
    assert S.has_edges([(1, 99), (99, 1), ("7", 8), (1, 5), (1, 2)]) == [False] * 4 + [True]
    for query in S.neighbors, S.part, S.is_center:
        with pytest.raises(nls.UnknownVertexError):
            query(99)


@both_engines
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_attributes_are_copied(kind, engine):
    G = kind(crs="epsg:4326")
    G.add_edge(1, 2, name="High Street", length=5)
    G.add_node(1, x=0.5)
    H = nls.local_spanner(G, engine=engine)
    assert nx.utils.graphs_equal(G, H)
    for _, _, data in H.edges(data=True):
        data["name"] = "changed"
    H.nodes[1]["x"] = 9
    assert [name for *_, name in G.edges(data="name")] == ["High Street"]
    assert G.nodes[1]["x"] == 0.5


@both_engines
def test_parallel_roads_are_one_pair_of_the_lighter_weight(engine):
    G = nx.MultiGraph([(1, 2, "a", {"w": 9}), (1, 2, "b", {"w": 5})])
    G.add_weighted_edges_from([(1, 3, 3), (3, 2, 3)], "w")
    H = nls.local_spanner(G, stretch=1.1, weight="w", engine=engine)  # 6 > 5.5, but 6 < 9.9
    assert H[1][2] == {"a": {"w": 9}, "b": {"w": 5}}
    assert not nls.local_spanner(G, stretch=1.2, weight="w", engine=engine).has_edge(1, 2)


@both_engines
def test_a_loop_is_never_kept_and_needs_no_weight(engine):
    G = nx.Graph([(1, 1), (2, 2), (2, 3, {"w": 1})])
    H = nls.local_spanner(G, stretch=2, weight="w", engine=engine)
    assert (list(H), list(H.edges)) == ([1, 2, 3], [(2, 3)])
    assert nls.local_spanner_edge(G, (1, 1)) is False


@both_engines
@pytest.mark.parametrize("bad", [None, -1, math.nan, "far", [1]])
def test_a_bad_weight_names_the_edge(bad, engine):
    G = nx.DiGraph([("a", "b", {"length": 1}), ("b", "c", {} if bad is None else {"length": bad})])
    with pytest.raises(nls.WeightError, match=r"\('b', 'c'\).*'length'"):
        nls.local_spanner(G, stretch=3, weight="length", engine=engine)
    with pytest.raises(nls.WeightError, match=r"\('b', 'c'\).*'length'"):
        nls.local_spanner_edge(G, ("b", "c"), stretch=3)


@both_engines
def test_weights_stored_as_text(engine):
    G, texts = town(), town()
    for *_, data in texts.edges(data=True):
        data["length"] = str(data["length"])
    options = {"stretch": 2, "weight": "length", "engine": engine}
    assert pairs_of(nls.local_spanner(texts, **options)) == pairs_of(
        nls.local_spanner(G, **options)
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weight": "length"}, "weight needs stretch"),
        ({"stretch": 0.9}, "at least 1"),
        ({"stretch": math.nan}, "finite"),
        ({"eps": 0}, "eps must be positive"),
        ({"seed": None}, "seed must be an integer"),
        ({"params": (0.1, 2, 3)}, "Parameters"),
        ({"budget": 0}, "budget"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(nls.OptionError, match=cause):
        nls.LocalSpanner(nx.path_graph(3), **options)


@both_engines
@pytest.mark.parametrize("spell", [float, np.int64])
def test_equal_ids_are_one_vertex(spell, engine):
    G = town()
    H = nls.local_spanner(nx.relabel_nodes(G, spell), params=SMALL, engine=engine)
    assert pairs_of(H) == pairs_of(nls.local_spanner(G, params=SMALL))


@both_engines
def test_other_objects_need_a_key(engine):
    G = town()
    wrapped = nx.relabel_nodes(G, lambda v: frozenset([v]))
    with pytest.raises(nls.IdError, match="pass key="):
        nls.local_spanner(wrapped, engine=engine)
    with pytest.raises(nls.IdError, match="the same id"):
        nls.local_spanner(wrapped, key=len, engine=engine)
    H = nls.local_spanner(wrapped, key=min, params=SMALL, engine=engine)
    assert pairs_of(nx.relabel_nodes(H, min)) == pairs_of(nls.local_spanner(G, params=SMALL))


@pytest.mark.parametrize("h", [4, 5, 9, 12])
@pytest.mark.parametrize("eps", [0.01, 0.1, 0.5, 3, 1000])
def test_parameters_keep_the_expected_parts_within_their_allowance(eps, h):
    p = nls.Parameters.from_eps(eps, h=h)
    c = h - 2 if h <= 9 else 8 * h * math.log2(h)
    assert p.gamma + (1 - p.gamma) ** p.k + 1 / p.s < eps / (c - 1)
    assert p.gamma < 1
    assert min(p.k, p.s) >= 2


def test_the_theorem_s_setting():
    p = nls.Parameters.from_theorem(0.1, d=8)
    assert p == nls.Parameters(0.03, 480, 67)  # (12.296 + 2.079) / 0.03
    assert p.t_wise(d=8).independence == 2 * 480 * 8


@both_engines
@pytest.mark.parametrize("rule", ["stretch", "greedy"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_a_weight_may_be_a_function(kind, rule, engine):
    G, options = town(kind=kind), {"rule": rule, "stretch": 2}
    expected = pairs_of(nls.local_spanner(G, weight="length", **options))
    functions = [lambda u, v, d: d["length"], lambda u, v, d: d.get("length", 1)]
    if G.is_multigraph():
        functions.append(lambda u, v, d: min(edge["length"] for edge in d.values()))
    for weight in functions:
        H = nls.local_spanner(G, weight=weight, engine=engine, **options)
        S = nls.LocalSpanner(G, weight=weight, **options)
        assert pairs_of(H) == pairs_of(S.view().copy()) == expected
        assert nls.check_spanner(G, H, weight=weight) == nls.check_spanner(G, H, weight="length")


def test_a_function_that_cannot_serve():
    lopsided = nls.local_spanner(nx.cycle_graph(3), stretch=1, weight=lambda u, v, _: 9 * (u == 1))
    assert not lopsided.has_edge(1, 2)
    with pytest.raises(nls.WeightError, match=r"gives None for the edge \(0, 1\)"):
        nls.local_spanner(nx.path_graph(2), stretch=2, weight=lambda *_: None)
    with pytest.raises(nls.OptionError, match="only for a NetworkX graph"):
        nls.LocalSpanner(nls.GridOracle(2, 2), stretch=2, weight=max)


def test_a_table_is_told_the_line_that_converts_it():
    import pandas as pd

    table = pd.DataFrame({"km": [2], "u": [1], "v": [5]})
    with pytest.raises(nls.UnsupportedError, match="a table is no graph") as caught:
        nls.local_spanner(table)
    line = re.search(r"nx\.from.*?\)", str(caught.value))[0]
    assert list(eval(line, {"nx": nx, "table": table}).edges(data="km")) == [(1, 5, 2)]
    with pytest.raises(nls.UnsupportedError, match="graph_from_gdfs"):
        nls.LocalSpanner(table.set_index(["u", "v"]))


@pytest.mark.parametrize(
    ("names", "weight"),
    [
        (["length", "lanes"], "length"),
        (["weight"], "weight"),
        (["Length"], "Length"),
        (["Length", "weight"], "weight"),
        (["km"], None),
    ],
)
def test_a_stretch_alone_gives_the_greedy_rule_on_the_lengths(names, weight, tmp_path):
    G = nx.Graph(town())
    for i, (_, _, data) in enumerate(G.edges(data=True)):
        length = data.pop("length")
        data.update(dict.fromkeys(names, i % 5) | {weight or "km": length})
    expected = reference.greedy_spanner(G, 2, weight)
    nls.write_store(G, tmp_path / "g.nls")
    for source in G, nls.StoreOracle(tmp_path / "g.nls"):
        assert pairs_of(nls.local_spanner(source, stretch=2)) == expected
        assert asked(nls.LocalSpanner(source, stretch=2), G) == expected
    assert pairs_of(nls.local_spanner(G, stretch=2, weight=None)) == reference.greedy_spanner(G, 2)


def test_of_a_length_and_a_weight_the_caller_must_name_one():
    G = nx.Graph([(1, 2, {"length": 5, "weight": 7})])
    for call in partial(nls.local_spanner, stretch=2), nls.contract, partial(nls.check_spanner, G):
        with pytest.raises(nls.WeightError, match="weight='length' or weight='weight'"):
            call(G)
    assert nls.local_spanner(G).size() == 1
