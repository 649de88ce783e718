"""Windows of any shape give the spanner of the whole graph."""

import warnings

import networkx as nx
import numpy as np
import pytest
import reference
from graphs import BACKBONE, SMALL, THOROUGH, cases, each_rule, pairs_of, town
from hypothesis import given, settings
from hypothesis import strategies as st
from thresholds import small_thresholds

import nx_localspanner as nls
from nx_localspanner._build import plain, windows
from nx_localspanner._cli import main
from nx_localspanner._core.options import check_options
from nx_localspanner._core.verdicts import DROPPED, KEPT
from nx_localspanner._graph import gather
from nx_localspanner._graph.compiled.layout import Window
from nx_localspanner._graph.source import Wanted
from nx_localspanner._rules import choose_rule

RULES = [{}, *({"rule": name, "stretch": 3, "weight": None} for name in ("stretch", "greedy"))]


def proved(G, is_read, **options):
    """What a window says of each pair, where only these vertices were read."""
    rule = choose_rule(check_options(**options))
    graph = nls.NetworkXOracle(G)._compiled(Wanted(), 0, None)
    read = np.array([is_read(graph.id_of(i)) for i in range(graph.n)], bool)
    rows, weights = read[graph.tails] | read[graph.heads], graph.weights(rule.options.weight)
    ends = graph.tails[rows], graph.heads[rows]
    window = Window(
        graph.words, *ends, weights if weights is None else weights[rows], G.is_directed(), read
    )
    verdicts = windows.solve_window(rule, window) & (KEPT | DROPPED)
    return {
        frozenset(map(graph.id_of, pair)): verdict == KEPT
        for *pair, verdict in zip(*ends, verdicts, strict=True)
        if verdict
    }


@pytest.fixture
def in_python(monkeypatch):
    """The numbers of edges that were left to the local engine."""
    counts, real = [], plain.PlainEngine.verdicts
    monkeypatch.setattr(
        plain.PlainEngine,
        "verdicts",
        lambda self, rows: counts.append(len(rows)) or real(self, rows),
    )
    return counts


@pytest.fixture
def covered(monkeypatch):
    """The graphs that were built by windows, each as its number of vertices."""
    sizes, real = [], windows.Covering.solve
    monkeypatch.setattr(
        windows.Covering, "solve", lambda self, *a: sizes.append(self._graph.n) or real(self, *a)
    )
    return sizes


@settings(max_examples=3000 if THOROUGH else 120)
@given(cases(), st.sampled_from([1, 2_000, 8_000, 30_000]))
def test_any_memory_gives_each_edge_once(case, memory):
    G, options = case
    expected, steps = reference.spanner(G, **options), []
    with small_thresholds():
        edges = list(nls.stream_spanner(G, **options, memory=memory, progress=steps.append))
    assert pairs_of(edges) == expected
    assert len(edges) == sum(frozenset(edge) in expected for edge in G.edges())
    assert (steps[0], steps[-1], steps) == (0, len(G), sorted(steps))


@given(cases(), st.randoms(use_true_random=False), st.sampled_from([0.7, 0.9, 0.97]))
def test_what_is_proved_is_true_whatever_was_read(case, draw, share):
    G, options = case
    expected = reference.spanner(G, **options)
    for pair, is_kept in proved(G, lambda _: draw.random() < share, **options).items():
        assert is_kept == (pair in expected)


@pytest.mark.parametrize("rule", RULES)
def test_what_is_proved_is_true_when_one_vertex_is_unread(rule):
    """A center just behind the rim can take a vertex that is one step further from its own."""
    params = nls.Parameters(0.15, 40, 2)
    for seed in range(40 if THOROUGH else 20):
        G = nx.random_geometric_graph(40, 0.2, seed=seed)
        expected = reference.spanner(G, params, seed, **rule)
        for unread in G:
            found = proved(G, unread.__ne__, params=params, seed=seed, **rule)
            assert {pair for pair in found if found[pair]} == expected & found.keys()


@pytest.mark.parametrize("rule", RULES)
def test_the_kernels_answer_for_nearly_all_of_a_large_graph(rule, in_python):
    A, steps = nx.to_scipy_sparse_array(nx.grid_2d_graph(250, 250)), []
    rule = {name: x for name, x in rule.items() if name != "weight"}
    B = nls.local_spanner_array(A, **rule, memory="40MB")
    assert (nls.local_spanner_array(A, **rule, engine="array") != B).nnz == 0
    assert in_python == []
    list(nls.stream_spanner(nls.GridOracle(60, 60), **rule, memory="2MB", progress=steps.append))
    assert len(set(steps)) > 3


@each_rule
def test_the_counts_do_not_depend_on_the_windows(rule, tmp_path):
    G = town(30, kind=nx.MultiDiGraph)
    expected = nls.Summary(len(G), len(pairs_of(G)), len(reference.spanner(G, **rule)))
    for memory in "100KB", "1GB":
        assert nls.write_spanner(G, tmp_path / "h.graphml", **rule, memory=memory) == expected


@pytest.mark.parametrize("rule", RULES)
def test_a_graph_far_from_planar_that_fits_is_left_to_the_kernels(rule, in_python):
    G = nx.barabasi_albert_graph(6_000, 2, seed=0)
    expected = pairs_of(nls.local_spanner(G, **rule, engine="array"))
    assert pairs_of(nls.stream_spanner(G, **rule)) == expected
    assert sum(in_python) == 0


def test_a_dense_graph_takes_more_memory_than_a_sparse_one_with_as_many_ends(covered):
    ends = 2_100
    graphs = {"sparse": nx.cycle_graph(700), "dense": nx.circulant_graph(100, range(1, 11))}
    for name, G in graphs.items():
        assert len(G) + 2 * G.size() == ends, name
        nls.local_spanner(G, engine="array", memory=4 * 55 * ends)  # a quarter is for the kernels
    assert covered == [len(graphs["dense"])]


@pytest.mark.parametrize(("left_behind", "is_covered"), [(0, False), (100_000, True)])
def test_what_a_temporary_store_leaves_in_memory_is_not_given_to_the_kernels(
    left_behind, is_covered, covered, monkeypatch, tmp_path
):
    monkeypatch.setattr("nx_localspanner._core.resources.PROCESS", 0)
    monkeypatch.setattr(gather, "resident", iter([10**9, 10**9 + left_behind]).__next__)
    ring = "".join(f"{v},{(v + 1) % 1000}\n" for v in range(1000))
    (source := tmp_path / "ring.csv").write_text("source,target\n" + ring)
    limit = 3000 * 55  # enough for its 3,000 ends in one piece, but not for numbering them
    output = tmp_path / "out.csv"
    assert main.run(["build", str(source), "-o", str(output), f"--memory={limit}B"]) == 0
    assert bool(covered) == is_covered


def test_a_complete_graph_that_does_not_fit_is_warned_of_before_any_kernel_runs(monkeypatch):
    monkeypatch.setattr(windows, "solve_subgraph", lambda *_: pytest.fail("no warning came first"))
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="more memory"):
        nls.local_spanner(nx.complete_graph(120), engine="array", memory="4MB")


def test_one_that_fits_only_as_a_window_is_still_left_to_the_kernels(monkeypatch, in_python):
    monkeypatch.setattr(windows, "fits_in_one_piece", lambda *_: False)
    greedy = {"rule": "greedy", "stretch": 3}
    G = nx.complete_graph(120)
    with warnings.catch_warnings(action="error"):
        H = nls.local_spanner(G, **greedy, engine="array", memory="5MB")
    assert sum(in_python) == 0
    assert pairs_of(H) == reference.spanner(G, **greedy)


def test_one_that_does_not_fit_is_answered_with_a_warning(monkeypatch):
    monkeypatch.setattr(windows, "SLOW", 10)
    G = nx.barabasi_albert_graph(1000, 2, seed=0)
    with pytest.warns(UserWarning, match="far from planar.*more memory"):
        edges = list(nls.stream_spanner(G, params=SMALL, memory="200KB"))
    assert pairs_of(edges) == reference.spanner(G, SMALL)


@pytest.mark.parametrize("memory", ["1KB", "100KB", "1GB"])
def test_a_pair_counts_as_kept_if_either_of_its_arcs_is(memory, tmp_path):
    G = town(12, kind=nx.MultiDiGraph)
    H = nls.local_spanner(G, **BACKBONE, engine="local")
    assert any(G.has_edge(v, u) and not H.has_edge(v, u) for u, v in H.edges())
    summary = nls.write_spanner(G, tmp_path / "h.graphml", **BACKBONE, memory=memory)
    assert summary == nls.Summary(len(G), len(pairs_of(G)), len(pairs_of(H)))
    assert nx.utils.edges_equal(nls.read_graph(tmp_path / "h.graphml").edges(), H.edges())


def test_the_start_of_a_graph_that_no_disk_could_hold():
    grid = nls.GridOracle(10**6, 10**6)
    edges = [edge[:2] for edge, _ in zip(nls.stream_spanner(grid), range(50), strict=False)]
    asked = [(v, w) for v in range(50) for w in (v + 1, v + 10**6)]
    assert edges == [e for e in asked if nls.local_spanner_edge(grid, e)][:50]


@pytest.mark.parametrize("memory", [0, -1, "1", "much", 1.5, True, "1 parsec"])
def test_bad_memory(memory):
    with pytest.raises(nls.OptionError, match='size with its unit, such as "1GB"'):
        nls.stream_spanner(nx.path_graph(2), memory=memory)
