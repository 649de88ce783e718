"""What queries read, hold and import."""

import pickle
import random
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
import reference
import scipy.sparse as sp
from graphs import BACKBONE, GREEDY, NEW_YORK, SMALL, pairs_of, public_graph, town
from matplotlib.figure import Figure

import nx_localspanner as nls
from nx_localspanner._query import choice, whole


def cold_cost(G, edge, **options):
    S = nls.LocalSpanner(G, **options)
    S.has_edge(*edge)
    return S.stats


def test_reads_do_not_grow_with_the_graph():
    def mean_lists(side):
        draw, grid = random.Random(0), nls.GridOracle(side, side)
        starts = [draw.randrange(side * (side - 1)) for _ in range(1500)]
        costs = (cold_cost(grid, (v, v + side), seed=seed) for seed, v in enumerate(starts))
        return statistics.fmean(cost.lists for cost in costs)

    assert mean_lists(10**6) < 1.15 * mean_lists(10**2)  # a border makes the small one cheaper


def test_reads_on_new_york():
    G = public_graph(NEW_YORK)
    edges = random.Random(0).sample(list(G.edges()), 1000)

    def mean_lists(graph, **options):
        return statistics.fmean(cold_cost(graph, edge, **options).lists for edge in edges)

    assert mean_lists(G.to_undirected(as_view=True)) <= 100
    assert mean_lists(G) <= mean_lists(G, rule="stretch", stretch=3)  # since G is directed


def test_a_query_never_counts_or_lists_the_graph():
    class Guarded(nx.Graph):
        def __len__(self):
            raise AssertionError("counted")

        def __iter__(self):
            raise AssertionError("listed")

    G, guarded = town(), Guarded()
    guarded.add_edges_from(G.edges)
    S = nls.LocalSpanner(guarded, params=SMALL)
    assert pairs_of(e for e in G.edges if S.explain(*e).kept) == reference.spanner(G, SMALL)


def test_the_cache_is_bounded():
    S = nls.LocalSpanner(nls.GridOracle(10**6, 10**6), cache_size=500)
    for v in range(0, 10**11, 10**9 + 7):
        S.has_edge(v, v + 1)
        assert len(S._engine.cache.lists) <= 500
    assert S.stats.lists > 5000


def test_refresh():
    G = nx.path_graph(3)
    S = nls.LocalSpanner(G)
    assert S.has_edge(1, 2)
    G.add_edge(0, 2)
    S.refresh()
    assert S.has_edges([(1, 2), (0, 2)]) == [False, True]
    assert pickle.loads(pickle.dumps(S)).has_edge(0, 2)


@pytest.mark.parametrize("cache_size", [40, 10**6])
@pytest.mark.parametrize("rule", [{}, {"stretch": 2, "weight": "length"}, GREEDY, BACKBONE])
@pytest.mark.sampled
def test_threads_share_one_spanner(rule, cache_size, monkeypatch):
    monkeypatch.setattr("nx_localspanner._rules.greedy.rule.HUB", 3)
    G = town(11, kind=nx.MultiDiGraph)
    S = nls.LocalSpanner(G, params=SMALL, cache_size=cache_size, **rule)
    edges = list(G.edges())

    def ask(seed):
        return pairs_of(e for e in random.Random(seed).sample(edges, len(edges)) if S.has_edge(*e))

    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            assert list(pool.map(ask, range(6))) == [reference.spanner(G, SMALL, **rule)] * 6
    finally:
        sys.setswitchinterval(usual)


def test_the_budget_stops_a_query_at_an_endless_list():
    class Endless(nls.Oracle):
        def neighbor(self, v, i):
            return i + 1 if v == 0 else (0, None)[i]

    S = nls.LocalSpanner(Endless(), budget=1000)
    with pytest.raises(nls.BudgetError, match="1,000 probes"):
        S.has_edge(0, 1)
    assert S.stats.probes == 1000


@pytest.mark.parametrize("stretch", [None, 3])
@pytest.mark.parametrize("shape", [nx.wheel_graph, lambda m: nx.complete_bipartite_graph(2, m)])
@pytest.mark.sampled
def test_hubs(shape, stretch):
    G = shape(400)
    for seed in range(4):
        expected = reference.spanner(
            G, nls.Parameters.from_eps(0.1), seed, stretch, rule=stretch and "stretch"
        )
        for engine in "local", "array":
            H = nls.local_spanner(
                G, seed=seed, rule=stretch and "stretch", stretch=stretch, engine=engine
            )
            assert pairs_of(H) == expected
    assert (
        cold_cost(shape(10_000), (0, 777), rule=stretch and "stretch", stretch=stretch).probes
        <= 8 * 10_000
    )


def test_a_long_path_needs_no_recursion():
    A = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(10**6, 10**6), format="csr")
    assert nls.local_spanner_array(A).nnz == A.nnz
    one_deep_cell = nls.Parameters(1e-9, 10**6, 3000)
    assert nls.local_spanner_edge(nx.path_graph(20_000), (9_000, 9_001), params=one_deep_cell)


def test_small_jobs_import_nothing_heavy():
    program = """
import sys, networkx as nx
assert "nx_localspanner" not in sys.modules
import nx_localspanner as nls, neo4j_oracle
nls.local_spanner_edge(nx.grid_2d_graph(99, 99), ((0, 0), (0, 1)), stretch=3)
assert "numpy" not in sys.modules
nls.local_spanner(nx.grid_2d_graph(9, 9))
print(sorted({"numba", "scipy", "matplotlib", "dask", "neo4j", "click"} & sys.modules.keys()))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


@pytest.mark.slow
def test_rounds_do_not_grow_with_the_graph():
    small, large = (nls.message_passing(nx.grid_2d_graph(n, n), eps=0.5) for n in (30, 100))
    assert 0 < large.rounds < 2 * small.rounds
    assert large.messages <= large.rounds * 4 * 100**2
    assert large.edges == nls.local_spanner(nx.grid_2d_graph(100, 100), eps=0.5).edges


def test_news_travels_one_hop_a_round():
    """The far end of a path cannot know of its center, vertex 0, any sooner."""
    assert nls.message_passing(nx.path_graph(40), params=nls.Parameters(1e-9, 99, 99)).rounds >= 39


@pytest.fixture
def loaded(monkeypatch):
    """As for a user whose kernels are loaded."""
    monkeypatch.setattr("nx_localspanner._core.compiler.jit.WORK_PER_CALL", 100_000)
    monkeypatch.setattr(choice, "FEW", 4)
    monkeypatch.setattr(choice, "SLOW", 20_000)
    monkeypatch.setattr(choice.Answerer, "_allowance", lambda _: 0)


@pytest.mark.parametrize("source", [nx.Graph, nx.to_scipy_sparse_array])
@pytest.mark.parametrize("ask", ["local_spanner_edge", "has_edge", "neighbors", "draw"])
def test_one_question_in_a_small_world_ends_in_a_whole_build(source, ask, loaded, monkeypatch):
    G, options = nx.barabasi_albert_graph(600, 20, seed=0), {"stretch": 5, "weight": None}
    H, builds, make = nls.local_spanner(G, engine="array", **options), [], whole.WholeBuild.make
    monkeypatch.setattr(whole.WholeBuild, "make", lambda self: builds.append(0) or make(self))
    S, edge = nls.LocalSpanner(G := source(G), **options), (3, 23)
    if ask == "local_spanner_edge":
        assert nls.local_spanner_edge(G, edge, **options) == H.has_edge(*edge)
    elif ask == "has_edge":
        assert S.has_edge(*edge) == H.has_edge(*edge)
    elif ask == "neighbors":
        assert S.neighbors(3) == sorted(H[3])
    else:
        assert nls.draw(G, Figure().add_subplot(), max_vertices=40, **options).collections
    assert builds == [0]


def test_a_budget_holds_where_a_whole_build_would_be_quicker(loaded):
    G = nx.barabasi_albert_graph(600, 20, seed=0)
    nls.local_spanner(G, stretch=5, engine="array")
    with pytest.raises(nls.BudgetError):
        nls.local_spanner_edge(G, (3, 23), stretch=5, budget=12_000)
