"""Forced pairs, under every rule and in every engine, against the reference."""

import random
from itertools import pairwise

import networkx as nx
import pytest
import reference
from graphs import BACKBONE, GREEDY, SMALL, STRETCH, cases, pairs_of, town
from hypothesis import given
from hypothesis import strategies as st

import nx_localspanner as nls
from nx_localspanner._core.options import check_options
from nx_localspanner._rules import choose_rule

RULES = {"size": {"params": SMALL}, "stretch": STRETCH, "greedy": GREEDY, "backbone": BACKBONE}
each_rule = pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
each_direction = pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])


def with_bridges(G, share=0.1, seed=0):
    draw = random.Random(seed)
    for _, _, data in G.edges(data=True):
        data["bridge"] = "yes" if draw.random() < share else "no"
    return G


def arcs_of(G):
    arcs = {(u, v) for u, v in G.edges() if frozenset((u, v)) != {u}}
    return arcs if G.is_directed() else arcs | {(v, u) for u, v in arcs}


def defined_arcs(G, options):
    if options.get("rule") == "backbone":
        return reference.backbone(G, options["weight"], options["keep"])
    pairs = reference.spanner(G, **options)
    return {arc for arc in arcs_of(G) if frozenset(arc) in pairs}


@st.composite
def forced_cases(draw):
    G, options = draw(cases(("size", "stretch", "greedy", "greedy")).filter(lambda x: x[0].size()))
    if draw(st.integers(0, 4)) == 0:
        options = {"rule": "backbone", "weight": "w"}
    with_bridges(G, draw(st.sampled_from([0.05, 0.2, 0.6])), draw(st.integers(0, 99)))
    return G, options | {"keep": draw(st.sampled_from(["bridge", {"bridge": ["yes", "movable"]}]))}


@given(forced_cases())
def test_queries_and_the_simulator(case):
    G, options = case
    expected = defined_arcs(G, options)
    for cache_size in 0, 10**6:
        S = nls.LocalSpanner(G, cache_size=cache_size, **options)
        assert {arc for arc in arcs_of(G) if S.has_edge(*arc)} == expected
    if options.get("rule") == "stretch" or options.keys().isdisjoint(["rule", "stretch"]):
        assert pairs_of(nls.message_passing(G, **options).edges) == pairs_of(expected)


@pytest.mark.parametrize("engine", ["local", "array"])
@given(forced_cases())
def test_whole_builds(engine, case):
    G, options = case
    H, expected = nls.local_spanner(G, engine=engine, **options), defined_arcs(G, options)
    assert arcs_of(H) == expected
    assert all(H.number_of_edges(*arc) == G.number_of_edges(*arc) for arc in expected)
    if "stretch" in options or "rule" in options:
        report = nls.check_spanner(G, H, weight=options["weight"])
        assert report.worst_stretch <= options.get("stretch", 1) * (1 + 1e-9)


@each_rule
@each_direction
@pytest.mark.sampled
def test_windows(rule, kind):
    G, options = with_bridges(town(24, kind=kind)), rule | {"keep": "bridge"}
    H = kind(list(nls.stream_spanner(G, memory="100kB", **options)))
    assert arcs_of(H) == defined_arcs(G, options)


@pytest.mark.parametrize("rule", ["stretch", "greedy"])
def test_the_back_end(rule):
    G = with_bridges(town())
    plain, forced = (
        nx.spanner(G, 3, "length", seed=1, backend="localspanner", rule=rule, keep=keep)
        for keep in (None, "bridge")
    )
    bridges = pairs_of(reference.forced_pairs(G, "bridge"))
    assert bridges <= pairs_of(forced)
    assert not bridges <= pairs_of(plain)
    # Only under the greedy rule do they make other pairs needless.
    assert (pairs_of(forced) == pairs_of(plain) | bridges) == (rule == "stretch")


@each_rule
@each_direction
def test_explanations_and_their_detours(rule, kind):
    G, options = with_bridges(town(kind=kind)), rule | {"keep": "bridge"}
    S, expected = nls.LocalSpanner(G, **options), defined_arcs(G, options)
    forced, over_forced = pairs_of(reference.forced_pairs(G, "bridge")), 0
    for arc in arcs_of(G):
        found = S.explain(*arc)
        assert found.kept == (arc in expected)
        assert (found.clause == "forced") == (frozenset(arc) in forced)
        if not found.kept:
            steps = pairs_of(pairwise(found.detour))
            assert steps <= pairs_of(expected)
            assert found.detour_length <= rule.get("stretch", 100) * found.length
            over_forced += bool(steps & forced)
    assert over_forced
    assert S.estimate().edges_per_vertex * len(G) == pytest.approx(len(pairs_of(expected)))


def test_a_forced_pair_serves_in_the_detour_of_a_lighter_one():
    G = nx.Graph([(0, 1, {"length": 1}), (1, 2, {"length": 2})])
    G.add_edge(0, 2, length=2.5, bridge=True)
    S = nls.LocalSpanner(G, keep="bridge", **GREEDY)
    assert S.explain(1, 2).detour == (1, 0, 2)
    assert "keep selects" in str(S.explain(2, 0))


@each_rule
def test_a_record_names_what_is_kept(rule):
    plain, forced = (choose_rule(check_options(keep=x, **rule)) for x in (None, "bridge"))
    assert forced.record() == plain.record() | {"keep": {"flags": ["bridge"], "values": {}}}


def test_the_simulator_refuses_a_name_that_no_edge_has():
    with pytest.raises(nls.OptionError, match="'brigde', an attribute of no edge"):
        nls.message_passing(with_bridges(town(3)), keep="brigde")
