"""The greedy kernel's methods, each alone and handing over to the others, against the reference."""

import math
import random
from collections import Counter
from itertools import combinations

import networkx as nx
import numba
import numpy as np
import pytest
import reference
from graphs import THOROUGH
from kernel_inputs import LENGTHS, most_of, patched, town_and_country, window_of

from nx_localspanner._core.compiler import jit
from nx_localspanner._core.ids import STRIDE
from nx_localspanner._core.options import check_options
from nx_localspanner._core.verdicts import DROPPED, KEPT, UNKNOWN
from nx_localspanner._graph.compiled.pairs_kernel import merge_edges
from nx_localspanner._rules.greedy import build_kernel as greedy_kernel
from nx_localspanner._rules.greedy import order_kernel, tuning
from nx_localspanner._search import hubs_kernel, pruning_kernel
from nx_localspanner._search.links_kernel import Candidates

NO_SWEEP = {(tuning, "LEAST_SPARSE_SHARE"): 1}
NO_ONE_TO_MANY = {(tuning, "FEWEST_TARGETS"): 10**6}
ONE_TO_MANY = {
    (tuning, "FEWEST_TARGETS"): 1,
    (tuning, "ROUND"): 0,
    (tuning, "TRIAL_STEP"): 1,
    (tuning, "FIRST_BAND"): 0.2,
    (tuning, "BAND_GROWTH"): 2,
    (tuning, "SAMPLE"): 7,
}
FULL_SWEEP = {(tuning, "SPARSE"): 10**6, (tuning, "WASTE_PER_PAIR"): 10**6}
SHORT_SWEEP = {
    (tuning, "SPARSE"): 10**6,
    (tuning, "MOST_PAIRS_OPENED"): 7,
    (tuning, "REGION_BITS"): 3,
    (tuning, "SEARCH_LIMITS"): (12, 30),
    (tuning, "WASTE_PER_PAIR"): 10,
    (tuning, "FAILURES_IN_A_ROW"): 10,
}
THREADS = {
    (jit, "WORK_PER_THREAD"): 10,
    (numba.config, "NUMBA_NUM_THREADS"): 3,
    (tuning, "ROUND"): 300,
    (tuning, "TRIAL_STEP"): 2,
}
SHORTCUTS = {
    (jit, "WORK_PER_CALL"): 60,
    (pruning_kernel, "LARGE_CLUSTER"): 3,
    (pruning_kernel, "COST_PER_PAIR"): 0,
}
NO_HUBS = {(hubs_kernel, "COST"): 10**12}
HUBS = {
    (hubs_kernel, "COST"): 200,
    (hubs_kernel, "COST_PER_VERTEX"): 0,
    (hubs_kernel, "COST_PER_PAIR"): 0,
    (tuning, "MOST_DELAY"): 3,
}
WAYS = {
    "as it is": {},
    "turns": NO_SWEEP | NO_ONE_TO_MANY | NO_HUBS,
    "one to many": NO_SWEEP | ONE_TO_MANY,
    "hubs": NO_SWEEP | NO_ONE_TO_MANY | HUBS,
    "sweeps": FULL_SWEEP,
    "all": SHORT_SWEEP | ONE_TO_MANY,
    "all on threads": SHORT_SWEEP | ONE_TO_MANY | THREADS,
    "turns with shortcuts": NO_SWEEP | ONE_TO_MANY | SHORTCUTS,
    "all with shortcuts": SHORT_SWEEP | ONE_TO_MANY | THREADS | SHORTCUTS,
    "all with hubs": SHORT_SWEEP | ONE_TO_MANY | SHORTCUTS | HUBS | {(hubs_kernel, "COST"): 60},
}


def decide(G, way, stretch, seed=0, read=None):
    """Each pair's verdict."""
    window = window_of(G, read)
    pairs, ids = merge_edges(window), window.words
    options = check_options(rule="greedy", stretch=stretch, weight="w", seed=seed)
    with patched(WAYS[way]):
        verdicts = greedy_kernel.take_turns(window, pairs, options)
    ends = zip(ids[pairs.low].tolist(), ids[pairs.high].tolist(), strict=True)
    return dict(zip(map(frozenset, ends), verdicts.tolist(), strict=True))


def by_definition(G, stretch, seed=0):
    kept = reference.greedy_spanner(G, stretch, "w", seed, "forced")
    return {pair: KEPT if pair in kept else DROPPED for pair in map(frozenset, G.edges)}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("lengths", LENGTHS)
@pytest.mark.parametrize("forced_share", [0, 0.1])
@pytest.mark.sampled
def test_every_way_gives_the_defined_edges(forced_share, lengths, directed):
    for seed in range(300 if THOROUGH else 12):
        draw = random.Random(seed)
        G = town_and_country(draw, LENGTHS[lengths], directed)
        stretch = [1, 1.1, 1.5, 2, 3, 6][seed % 6]
        for edge in draw.sample(list(G.edges), int(forced_share * G.size())):
            G.edges[edge]["forced"] = True
        if directed and seed % 4 == 3:  # so that zeros form clusters
            G.add_edges_from([(v, u, x) for u, v, x in G.edges(data=True) if x["w"] == 0])
        expected = by_definition(G, stretch, seed)
        read = most_of(G, draw)
        for way in WAYS:
            assert decide(G, way, stretch, seed) == expected, (seed, way)
            in_window = decide(G, way, stretch, seed, read)
            proved = {pair: x for pair, x in in_window.items() if x != UNKNOWN}
            assert proved.items() <= expected.items(), (seed, way)


def test_no_search_uses_a_later_pair_that_a_sweep_has_kept():
    """Only one-way pairs can be kept although they make a detour for an earlier kept pair."""
    for seed in range(10):
        draw = random.Random(seed)
        G = nx.gnp_random_graph(14, 0.3, seed, directed=True)
        nx.set_edge_attributes(G, {edge: draw.uniform(1, 2) for edge in G.edges}, "w")
        for bypass, (tail, head) in enumerate(list(G.edges), 100):
            G.add_weighted_edges_from([(tail, bypass, 2.01), (bypass, head, 2.02)], "w")
        assert decide(G, "all", 3) == decide(G, "all with hubs", 3) == by_definition(G, 3)


def points_in_a_square(n):
    points = np.random.default_rng(0).random((n, 2))
    return nx.Graph((u, v, {"w": math.dist(*points[[u, v]])}) for u, v in combinations(range(n), 2))


def country(side):
    G, draw = (
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side), 1000),
        random.Random(0),
    )
    nx.set_edge_attributes(G, {edge: draw.uniform(0.01, 0.1) for edge in G.edges}, "w")
    return G


@pytest.fixture
def settled(monkeypatch):
    """Counts how many pairs each method settles, and how often it is called."""
    counts = Counter()

    def watch(module, name, unsettled):
        real = getattr(module, name)

        def watched(*arguments):
            before, result = unsettled(arguments), real(*arguments)
            counts[name] += before - unsettled(arguments)
            return result

        monkeypatch.setattr(module, name, watched)

    def unknown(arguments):
        return int((arguments[0].verdicts == UNKNOWN).sum())

    def flagged(arguments):
        return int(arguments[4].sum()) // 2

    def waiting(arguments):
        [pending] = (x for x in arguments if isinstance(x, greedy_kernel.Pending))
        return int(pending.is_waiting.sum()) // 2

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    watch(greedy_kernel, "sweep", unknown)
    watch(greedy_kernel, "keep_the_obvious", unknown)
    watch(greedy_kernel, "decide_in_turn", waiting)
    watch(greedy_kernel, "search_one_to_many", waiting)
    watch(greedy_kernel, "try_hub", flagged)
    return counts


def test_roads_are_swept_and_need_no_one_to_many_search_and_no_hub(settled):
    decide(G := country(40), "as it is", 3)
    assert settled["sweep"] > 0.95 * G.size()
    assert not {"search_one_to_many", "try_hub"} & settled.keys()


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_hubs_settle_a_small_world(settled, kind):
    G, draw = kind(nx.barabasi_albert_graph(1500, 20, seed=0)), random.Random(0)
    nx.set_edge_attributes(G, {edge: draw.random() for edge in G.edges}, "w")
    found = decide(G, "as it is", 3)
    assert settled["try_hub"] > 0.6 * len(found)
    with patched(NO_HUBS):
        assert found == decide(G, "as it is", 3)


def test_hubs_that_do_not_pay_become_rare(monkeypatch):
    tries, real = [], greedy_kernel.try_hub
    monkeypatch.setattr(greedy_kernel, "try_hub", lambda *x: tries.append(0) or real(*x))
    G = nx.random_geometric_graph(6000, 0.03, seed=0)
    points = G.nodes(data="pos")
    nx.set_edge_attributes(G, {(u, v): math.dist(points[u], points[v]) for u, v in G.edges}, "w")
    decide(G, "as it is", 1.5)
    assert 1 <= len(tries) <= 2


def test_rounded_lengths_leave_few_pairs_to_be_sorted(monkeypatch):
    counts, real = [], order_kernel.TurnOrder.sorted
    monkeypatch.setattr(
        order_kernel.TurnOrder, "sorted", lambda *x: counts.append(len(x[1])) or real(*x)
    )
    G = country(100)
    nx.set_edge_attributes(G, {(u, v): round(w, 2) for u, v, w in G.edges(data="w")}, "w")
    decide(G, "as it is", 3, read=set(list(G)[:-100]))
    assert sum(counts) < G.size() / 3


def test_one_to_many_searches_settle_a_complete_graph(settled):
    decide(G := points_in_a_square(300), "as it is", 1.5)
    assert settled["search_one_to_many"] + settled["try_hub"] > 0.8 * G.size()
    assert settled["search_one_to_many"] > 0.3 * G.size()
    assert "sweep" not in settled
    settled.clear()
    with patched(NO_HUBS):
        decide(G, "as it is", 1.5)
    assert settled["search_one_to_many"] > 0.8 * G.size()


def test_nearly_equal_weights_need_no_search(settled):
    G = nx.complete_graph(60)
    nx.set_edge_attributes(G, {(u, v): 100 + u * v % 20 for u, v in G.edges}, "w")
    decide(G, "as it is", 1.1)
    assert +settled == {"keep_the_obvious": G.size()}


def test_each_region_of_one_graph_gets_its_own_method(settled):
    roads, town = country(60), points_in_a_square(200)
    G = nx.union(roads, town)
    G.add_weighted_edges_from([(v, 1000 + v, 0.05) for v in range(0, 60, 5)], "w")
    found = decide(G, "as it is", 2)
    assert settled["sweep"] > 0.9 * roads.size()
    assert settled["search_one_to_many"] > 0.4 * town.size()
    assert found == decide(G, "turns", 2)
    settled.clear()
    with patched(NO_HUBS):
        assert found == decide(G, "as it is", 2)
    assert settled["search_one_to_many"] > 0.6 * town.size()


def test_one_to_many_searches_do_not_each_open_a_hub(monkeypatch):
    gains, real = [], greedy_kernel.search_one_to_many
    monkeypatch.setattr(
        greedy_kernel, "search_one_to_many", lambda *x: gains.append(real(*x)) or gains[-1]
    )
    G = nx.random_regular_graph(14, n := 4000, seed=0)
    nx.set_edge_attributes(G, 1.5, "w")
    G.add_weighted_edges_from(((v, v + 1, 0.1) for v in range(0, n, 2)), "w")
    G.add_weighted_edges_from(((v, n, 1) for v in range(n)), "w")
    decide(G, "as it is", 2)
    assert gains
    assert -sum(gain for _, gain, _ in gains) < 10 * G.size()


def test_a_window_on_a_dense_graph_proves_most_of_its_middle(settled):
    points = np.random.default_rng(0).random((1500, 2)) * (15, 1)
    G = nx.random_geometric_graph(len(points), 0.3, pos=dict(enumerate(points)))
    nx.set_edge_attributes(G, {e: math.dist(*points[list(e)]) for e in G.edges}, "w")
    whole = decide(G, "turns", 1.5)
    found = decide(G, "as it is", 1.5, read={v for v in G if 2 < points[v, 0] < 13})
    middle = [pair for pair in whole if all(4 < points[v, 0] < 11 for v in pair)]
    assert sum(found[pair] == whole[pair] for pair in middle) > 0.99 * len(middle)
    assert all(verdict in (UNKNOWN, whole[pair]) for pair, verdict in found.items())
    assert settled["search_one_to_many"] > 0


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "lengths", [(0.1, 0.2, 0.3, 0.6), (1, 1, 2**53, 2**53), (1, 1, 1, 2**53 - 1, 2**53)], ids=str
)
def test_a_sum_that_depends_on_its_order_is_taken_from_the_tail(lengths, way):
    """1 + 1 + 2**53 is above 2**53 in float64, and 2**53 + 1 + 1 is not."""
    *path, direct = lengths
    verdicts = set()
    for in_order in path, path[::-1]:
        G = nx.Graph((i, i + 1, {"w": length}) for i, length in enumerate(in_order))
        G.add_edge(0, len(path), w=direct)
        for seed in range(6):
            found = decide(G, way, 1, seed)
            assert found == by_definition(G, 1, seed)
            verdicts.add(found[frozenset((0, len(path)))])
    assert KEPT in verdicts


@pytest.mark.parametrize("way", WAYS)
def test_rank_decides_between_equal_ties(way):
    """The ids are chosen so that two opposite sides of a square have the same tie."""
    key, inverse = reference.digest(0, 8), pow(STRIDE, -1, 2**64)
    for a, c, b in combinations(range(-(2**63), -(2**63) + 6), 3):
        d = b + (reference.mix(key, a) - reference.mix(key, c)) * inverse
        d = (d + 2**63) % 2**64 - 2**63
        assert reference.mix(reference.mix(key, a), b) == reference.mix(reference.mix(key, c), d)
        G = nx.empty_graph([d, c, b, a])
        G.add_weighted_edges_from([(a, b, 2), (c, d, 2), (a, c, 1), (b, d, 1)], "w")
        found = decide(G, way, 2)
        assert (found[frozenset((a, b))], found[frozenset((c, d))]) == (KEPT, DROPPED)


def test_a_hub_proves_nothing_between_merged_vertices():
    ends, is_waiting = np.zeros(1, np.int32), np.ones(2, np.bool_)
    loop = Candidates(ends, ends, np.ones(2), np.full(1, UNKNOWN, np.uint8), 3.0, False)
    assert hubs_kernel.try_hub(loop, 1, np.arange(0), 0, is_waiting) == 0
    assert is_waiting.all()
