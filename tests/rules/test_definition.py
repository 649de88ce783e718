"""Every way to compute the spanner gives the reference's edges."""

import random

import networkx as nx
import pytest
import reference
from graphs import (
    GREEDY,
    NEW_YORK,
    PARTITIONED,
    PUBLIC,
    SMALL,
    THOROUGH,
    asked,
    cases,
    pairs_of,
    public_graph,
    town,
)
from hypothesis import Phase, find, given, settings

import nx_localspanner as nls

NO_SHRINKING = settings(phases=[Phase.generate])


@given(cases())
def test_local_answers_cold_and_warm_in_any_order(case):
    G, options = case
    expected = reference.spanner(G, **options)
    edges = list(G.edges())
    random.Random(0).shuffle(edges)
    assert pairs_of(e for e in edges if nls.local_spanner_edge(G, e, **options)) == expected
    for cache_size in 0, 7, 10**6:
        S = nls.LocalSpanner(G, cache_size=cache_size, **options)
        assert pairs_of(e for e in edges if S.has_edge(*e)) == expected
        assert asked(S, G) == expected


@given(cases(PARTITIONED))
def test_partition(case):
    G, options = case
    expected = reference.partition(G, options["params"], options["seed"])
    S = nls.LocalSpanner(G, **options)
    assert {v: S.part(v) for v in G} == expected.part
    assert {v for v in G if S.is_center(v)} == expected.centers


@pytest.mark.parametrize("engine", ["local", "array"])
@given(cases())
def test_whole_graph(engine, case):
    G, options = case
    expected = reference.spanner(G, **options)
    H = nls.local_spanner(G, engine=engine, **options)
    assert (type(H), list(H)) == (type(G), list(G))
    assert H.size() == sum(frozenset(edge) in expected for edge in G.edges())
    assert pairs_of(H) == expected
    assert pairs_of(nls.local_spanner(nls.NetworkXOracle(G), engine=engine, **options)) == expected


@given(cases(PARTITIONED))
def test_message_passing(case):
    G, options = case
    expected = reference.spanner(G, **options)
    edges = nls.message_passing(G, **options).edges
    assert pairs_of(edges) == expected
    assert all((edge in edges) == (frozenset(edge) in expected) for edge in G.edges())


@given(cases())
def test_guarantees(case):
    G, options = case
    H = nls.local_spanner(G, **options)
    report = nls.check_spanner(G, H, weight=options.get("weight"))
    assert report.components == report.graph_components
    hops = len(G) if G.is_directed() else 4 * options["params"].k + 1
    assert report.worst_stretch <= options.get("stretch", hops) * (1 + 1e-9)


@given(cases(["size"]))
def test_direction_only_adds_to_the_papers_pairs_and_nothing_where_all_are_two_way(case):
    G, options = case
    papers = pairs_of(nls.local_spanner(G.to_undirected(), **options))
    assert pairs_of(nls.local_spanner(G, **options)) >= papers
    two_way = G.to_undirected().to_directed()
    assert asked(nls.LocalSpanner(two_way, **options), two_way) == papers
    assert pairs_of(nls.local_spanner(two_way, engine="array", **options)) == papers


@given(cases(["size"]))
def test_a_cold_query_of_the_size_rule_reads_no_more_lists_than_the_stretch_rules(case):
    G, options = case
    for edge in list(G.edges())[:5] if G.is_directed() else ():
        size = nls.LocalSpanner(G, **options)
        stretch = nls.LocalSpanner(G, rule="stretch", stretch=3, **options)
        size.has_edge(*edge), stretch.has_edge(*edge)
        assert size.stats.lists <= stretch.stats.lists


def test_the_size_rule_keeps_the_routes_of_lower_manhattan():
    G = public_graph("lowermanhattan.graphml")
    H = nls.local_spanner(G)
    assert round(len(pairs_of(H)) / len(H), 3) == 1.513
    assert max(map(len, nx.strongly_connected_components(H))) == 2_113


def test_the_generated_cases_reach_every_step():
    def has(step):
        return lambda case: getattr(reference.partition(case[0], case[1]["params"], 0), step)

    for step in "remote", "cut", "small":
        assert find(cases(), has(step), random=random.Random(0), settings=NO_SHRINKING)
    found = reference.partition(town(), SMALL, 0)
    assert all([found.remote, found.cut])


@pytest.mark.parametrize(("rule", "stretch"), [("size", None), ("stretch", 3), ("greedy", 3)])
@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.sampled
def test_public_graphs(name, rule, stretch):
    if name == NEW_YORK and rule == "stretch" and not THOROUGH:
        pytest.skip("the reference takes minutes here; set NLS_THOROUGH=1")
    G = public_graph(name)
    options = {"params": nls.Parameters.from_eps(0.1), "seed": 1, "rule": rule}
    options |= {"stretch": stretch, "weight": stretch and PUBLIC[name][3]}
    expected = reference.spanner(G, **options)
    assert pairs_of(nls.local_spanner(G, engine="array", **options)) == expected
    if len(G) < 10_000 or THOROUGH:
        assert asked(nls.LocalSpanner(G, **options), G) == expected
    for edge in random.Random(0).choices(list(G.edges()), k=150):
        assert nls.local_spanner_edge(G, edge, **options) == (frozenset(edge) in expected)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("rule", [{}, GREEDY | {"rule": "stretch"}, GREEDY])
def test_the_order_of_insertion_plays_no_part(kind, rule):
    G, shuffled = town(kind=kind), kind()
    edges = list(G.edges(data=True))
    shuffled.add_edges_from(random.Random(1).sample(edges, len(edges)))
    expected = reference.spanner(G, SMALL, **rule)
    assert asked(nls.LocalSpanner(shuffled, params=SMALL, **rule), G) == expected
    assert pairs_of(nls.local_spanner(shuffled, params=SMALL, engine="array", **rule)) == expected
