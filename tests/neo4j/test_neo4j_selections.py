"""`keep` and `without`, which the server evaluates."""

import math

import networkx as nx
import pytest
from edits import kept_arcs, marked_arcs, open_roads
from graphs import BACKBONE, GREEDY, SMALL, STRETCH, asked, pairs_of, town
from servers import requests_of

import nx_localspanner as nls
from neo4j_oracle import mark_spanner
from nx_localspanner._core.selection import check_selection

every_rule = pytest.mark.parametrize(
    "rule",
    [{"params": SMALL}, STRETCH, GREEDY, BACKBONE],
    ids=["size", "stretch", "greedy", "backbone"],
)
ODD = "it's `odd` $x {y}"
VALUES = [
    *(True, False, 0, 1, -2, 0.0, 1.0, 0.5, math.nan, math.inf, None),
    *("yes", "YES", "True", "1", "1.0", "no", "", ODD),
    *([], [0, 1], [0], ["no", "Yes"], ["a", ODD], [False], [0.5]),
]


@pytest.fixture
def G(sandbox):
    G = town(6, kind=nx.MultiDiGraph)
    for i, (*_, data) in enumerate(G.edges(data=True)):
        data.update(closed=i % 7 == 0, main=i % 5 == 0)
    sandbox.load(G)
    return G


@pytest.mark.parametrize(
    "selection", [ODD, {ODD: True}, {ODD: 0}, {ODD: [1, ODD]}, {ODD: [0.5, math.inf, "1", 2**70]}]
)
def test_the_server_selects_what_python_selects(selection, sandbox):
    G = nx.Graph((-1, i, {ODD: value}) for i, value in enumerate(VALUES))
    sandbox.load(G)
    matches = check_selection("without", selection).matches
    assert set(sandbox.oracle(without=selection).neighbors(-1)) == {
        i for i in G[-1] if not matches(G[-1][i])
    }


@pytest.mark.parametrize("fetch", ["ball", "list", "probe"])
@every_rule
@pytest.mark.sampled
def test_queries(rule, fetch, G, sandbox):
    oracle = sandbox.oracle(directed=True, fetch=fetch, without="closed")
    S = nls.LocalSpanner(oracle, **rule, keep="main")
    assert asked(S, G) == pairs_of(kept_arcs(open_roads(G), **rule, keep="main"))


@pytest.mark.parametrize("fetch", ["ball", "list", "probe"])
def test_values_travel_as_parameters(fetch, G, sandbox):
    oracle = sandbox.oracle(directed=True, fetch=fetch, without={"name": "road 1"})
    S = nls.LocalSpanner(oracle, **GREEDY, keep={"name": "road 2"})
    _, sent = requests_of(oracle, lambda: S.neighbors(next(iter(G))))
    assert sent[0].parameters.items() >= {"without": [["road 1"]], "keep": [["road 2"]]}.items()
    assert not any("road " in request.statement for request in sent)


def test_a_whole_spanner_and_a_view_lack_the_hidden_edges(G, sandbox, tmp_path):
    oracle, options = sandbox.oracle(directed=True, without="closed"), GREEDY | {"keep": "main"}
    expected = sorted(nls.local_spanner(open_roads(G), **options).edges(data="length"))
    nls.write_spanner(oracle, path := tmp_path / "h.parquet", **options)
    for H in nls.read_graph(path), nls.LocalSpanner(oracle, **options).view():
        assert not any(closed for *_, closed in H.edges(data="closed"))
        assert set(H.edges()) == {edge[:2] for edge in expected}


@every_rule
@pytest.mark.sampled
def test_marks(rule, G, sandbox):
    mark_spanner(sandbox.oracle(directed=True), "kept", **rule)
    oracle = sandbox.oracle(directed=True, without="closed")
    with pytest.raises(nls.OptionError, match='"without": null'):
        mark_spanner(oracle, "kept", **rule)
    mark_spanner(oracle, "kept", **rule, keep="main", overwrite=True)
    assert marked_arcs(sandbox, G) == kept_arcs(open_roads(G), **rule, keep="main")
    assert sandbox.run("MATCH (:L)-[r {closed: true}]->() RETURN DISTINCT r.kept") == [[False]]
    with pytest.raises(nls.OptionError, match=r'"keep": .*main'):
        mark_spanner(oracle, "kept", **rule, keep="closed", changed=[])


@pytest.mark.parametrize("option", ["keep", "without"])
@pytest.mark.sampled
def test_a_selection_is_recorded_and_its_names_are_checked(option, G, sandbox):
    def mark(name, property="kept"):
        oracle = sandbox.oracle(without=name if option == "without" else None)
        mark_spanner(oracle, property, keep=name if option == "keep" else None)

    with pytest.raises(nls.OptionError, match=f"{option} names 'mian'.*'main'"):
        mark("mian")
    with pytest.raises(nls.OptionError, match="would overwrite 'main'"):
        mark("main", "main")
    assert sandbox.records() == []
    mark("main")
    recorded = {option: '{"flags": ["main"], "values": {}}'}
    assert sandbox.record().items() >= recorded.items()
    sandbox.run("MATCH (:L)-[r]->() REMOVE r.main")  # as when the last closed road opens
    mark("main")
    assert sandbox.marks() == (pairs_of(nls.local_spanner(G)), 0)
