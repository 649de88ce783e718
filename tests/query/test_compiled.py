"""Compiled queries against the plain ones and the reference, with every threshold shrunk."""

import math
import pickle
import random
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import networkx as nx
import numba
import numpy as np
import pytest
import reference
import scipy.sparse as sp
from click.testing import CliRunner
from graphs import SMALL, asked, cases, pairs_of, town
from hypothesis import given, settings
from hypothesis import strategies as st
from thresholds import compiled_queries, small_thresholds

import nx_localspanner as nls
from nx_localspanner._cli.main import command
from nx_localspanner._core.hash_kernel import crc32
from nx_localspanner._query import choice
from nx_localspanner._query.compiled import CompiledQueries
from nx_localspanner._rules.engine import Engine
from nx_localspanner._rules.rule import Local

GREEDY = {"rule": "greedy", "stretch": 2, "weight": "length"}
RULES = {
    "size": {"params": SMALL},
    "stretch": {"rule": "stretch", "params": SMALL, "stretch": 2, "weight": "length"},
    "greedy": GREEDY,
    "backbone": {"rule": "backbone", "weight": "length"},
}
every_rule = pytest.mark.parametrize("options", RULES.values(), ids=RULES)


class InBulk(nls.NetworkXOracle):
    """Like a database: each request counts, and brings the lists around those asked for."""

    def read_many(self, vertices, weight, *, around, limit):
        self.count_round_trip()
        wanted = list(vertices)
        for start in filter(self.__contains__, around):
            ball = [start]
            for v in ball:
                ball += [w for w in self.neighbors(v) if w not in ball][: around.size - len(ball)]
            wanted += ball
        return super().read_many(wanted, weight, around=(), limit=limit)


def stored(G, folder):
    with small_thresholds():
        nls.write_store(G, folder / "graph.nls")
    return nls.StoreOracle(folder / "graph.nls")


@pytest.fixture
def no_plain_answers(monkeypatch):
    """The plain engine would cover up for a kernel that gave up on every question."""

    def refuse(*_):
        raise AssertionError("the plain engine was asked")

    return lambda: monkeypatch.setattr(Engine, "_local", refuse)


def all_answers(S, G):
    questions = [*G.edges(), *((v, u) for u, v in G.edges()), *zip(G, [*G][1:], strict=False)]
    view = S.view()
    return (
        S.has_edges(questions),
        [S.has_edge(*pair) for pair in questions[::3]],
        [S.neighbors(v) for v in G],
        [list(view.adj[v]) for v in G],
        [list(view.pred[v]) for v in G] if G.is_directed() else None,
        round(S.estimate().edges_per_vertex, 9),
    )


@settings(max_examples=settings().max_examples // 4)
@given(
    cases(),
    st.booleans(),
    st.sampled_from([nls.NetworkXOracle, InBulk]),
    st.sampled_from([0, 9, 1000]),
    st.sampled_from([None, {"w": [0, 0.1, 7]}]),
)
def test_any_graph_gets_the_plain_answers(case, is_backbone, oracle, cache_size, keep):
    G, options = case
    if is_backbone and "stretch" in options:
        options = {"rule": "backbone", "weight": "w"}
    expected = all_answers(nls.LocalSpanner(G, keep=keep, **options), G)
    with compiled_queries():
        S = nls.LocalSpanner(oracle(G), cache_size=cache_size, keep=keep, **options)
        assert all_answers(S, G) == expected
        assert S._answers._compiled or not G


@every_rule
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("ids", [int, str])
@pytest.mark.parametrize("source", ["networkx", "database", "store", "whole build"])
@pytest.mark.sampled
def test_every_source_gets_the_references_answers(
    source, ids, kind, options, tmp_path, no_plain_answers
):
    G = nx.relabel_nodes(town(7, kind=kind), ids)
    options = options | ({"keep": {"name": "road 3"}} if ids is str else {})
    expected = all_answers(nls.LocalSpanner(G, **options), G)
    oracle = stored(G, tmp_path) if source == "store" else InBulk(G) if source == "database" else G
    no_plain_answers()
    with compiled_queries(whole_build=source == "whole build"):
        S = nls.LocalSpanner(oracle, cache_size=20, **options)
        assert all_answers(S, G) == expected
        assert asked(S, G) == reference.spanner(G, **options)
        assert S._answers._compiled.is_whole == (source == "whole build")
        assert S._answers._compiled.reads_in_place == (source == "store")


@every_rule
@pytest.mark.parametrize(
    ("values", "index", "kind"),
    [
        ("f8", "i4", nx.Graph),
        ("f4", "i8", nx.DiGraph),
        ("i8", "i4", nx.DiGraph),
        ("i2", "i4", nx.Graph),
    ],
)
def test_arrays_of_any_type(values, index, kind, options, no_plain_answers):
    G = nx.convert_node_labels_to_integers(town(9, kind=kind))
    A = nx.to_scipy_sparse_array(G, weight="length", dtype=values)
    A.indices, A.indptr = A.indices.astype(index), A.indptr.astype(index)
    oracle = nls.SparseOracle(A, columns=A.tocsc() if G.is_directed() else None)
    expected = reference.spanner(G, **options)
    no_plain_answers()
    with compiled_queries():
        assert asked(nls.LocalSpanner(oracle, **options), G) == expected


@every_rule
@pytest.mark.parametrize("shape", [nx.complete_graph(45), nx.barabasi_albert_graph(300, 3, 1)])
def test_hubs(shape, options, no_plain_answers):
    G, draw = shape.copy(), random.Random(0)
    nx.set_edge_attributes(G, {e: draw.randint(1, 30) for e in G.edges}, "length")
    expected = reference.spanner(G, **options)
    no_plain_answers()
    with compiled_queries():
        assert asked(nls.LocalSpanner(G, **options), G) == expected


def test_a_chain_of_any_depth():
    """In a fan with rising weights each pair waits for the one before it."""
    G = nx.Graph((v, v + step, {"length": v + step / 4}) for v in range(3000) for step in (1, 2))
    expected = nls.local_spanner(G, **GREEDY)
    with compiled_queries(shrunk=False):
        assert nls.LocalSpanner(G, **GREEDY).has_edge(2999, 3001) == expected.has_edge(2999, 3001)


@every_rule
@pytest.mark.parametrize("source", ["networkx", "store"])
def test_a_cold_query_reads_about_what_the_plain_one_reads(source, options, tmp_path, monkeypatch):
    """The kernels break ties between steps differently, and the size rule's finds whole parts."""
    G = town(12)
    oracle = stored(G, tmp_path) if source == "store" else G

    def costs():
        spanners = [nls.LocalSpanner(oracle, **options) for _ in G.edges]
        for S, edge in zip(spanners, G.edges, strict=True):
            S.has_edge(*edge)
        return sum(S.stats.lists for S in spanners), sum(S.stats.probes for S in spanners)

    expected = costs()
    with compiled_queries():
        assert costs() == pytest.approx(expected, rel=0.25)
    monkeypatch.undo()  # the kernels are loaded now, and the change to them is as users have it
    assert costs() == expected


@pytest.mark.parametrize("dtype", ["i8", "i4", "u8", "f8", object])
def test_an_array_of_pairs(dtype, tmp_path):
    G = town(9)
    pairs = np.array([*G.edges, (1, 2)], dtype)
    expected = [frozenset(pair) in reference.spanner(G, **GREEDY) for pair in pairs.tolist()[:-1]]
    for engine in nullcontext(), compiled_queries():
        with engine:
            for source in G, stored(G, tmp_path):
                assert nls.LocalSpanner(source, **GREEDY).has_edges(pairs) == [*expected, False]


@pytest.mark.parametrize("ids", [int, str])
def test_odd_questions_get_the_plain_answers_and_errors(ids, tmp_path):
    G = nx.relabel_nodes(nx.path_graph(30), ids)
    one, two = ids(1), ids(2)
    odd = [(one, one), (1.0, 2.0), (True, 2), (2**70, one), (one, "x"), (one, two, 5), [one, two]]
    odd += [(one,), 7, ([], one), (one, []), (None, one), (math.nan, one), (np.int8(1), 2)]

    def outcomes(source):
        for pair in odd:
            try:
                yield nls.LocalSpanner(source).has_edges([(one, two), pair])
            except Exception as error:
                yield type(error), str(error)

    for source in G, stored(G, tmp_path):
        expected = list(outcomes(source))
        for whole_build in False, True:
            with compiled_queries(whole_build=whole_build):
                assert list(outcomes(source)) == expected


@pytest.mark.parametrize("weight", [-1, math.nan, None, "long"])
@pytest.mark.parametrize("whole_build", [False, True])
def test_a_bad_weight_stops_only_the_queries_that_read_it(weight, whole_build):
    G = nx.path_graph(40)
    nx.set_edge_attributes(G, 1, "length")
    G.edges[30, 31]["length"] = weight
    with compiled_queries(whole_build=whole_build):
        S = nls.LocalSpanner(G, **GREEDY)
        assert S.has_edges([(0, 1), (1, 2)]) == [True, True]
        with pytest.raises(nls.WeightError, match=r"3[01], 3[01]"):
            S.has_edges(G.edges)


def test_lists_that_disagree_are_reported():
    class OneSided(nls.GridOracle):
        def neighbors(self, v):
            return [w for w in super().neighbors(v) if (v, w) != (5, 6)]

    with compiled_queries(), pytest.raises(nls.InconsistentGraphError, match=r"[56]"):
        asked(nls.LocalSpanner(OneSided(4, 4), rule="greedy", stretch=3), nx.path_graph(8))


def test_repeated_entries_of_an_array_add_up():
    entries = [1, 1, 2, 0, 0, 2, 0, 1]
    A = sp.csr_array(([2.0, 2, 1, 2, 2, 1, 1, 1], entries, [0, 3, 6, 8]))
    expected = nls.LocalSpanner(A, **GREEDY | {"stretch": 1}).has_edges([(0, 1), (0, 2)])
    with compiled_queries():
        S = nls.LocalSpanner(A, **GREEDY | {"stretch": 1})
        assert S.has_edges([(0, 1), (0, 2)]) == expected == [False, True]


@pytest.mark.parametrize("source", ["networkx", "store"])
@pytest.mark.parametrize("whole_build", [False, True])
def test_the_budget_holds(source, whole_build, tmp_path):
    G = nx.union(nx.star_graph(60), nx.path_graph(range(100, 110)))
    oracle = stored(G, tmp_path) if source == "store" else G
    with compiled_queries(whole_build=whole_build):
        S = nls.LocalSpanner(oracle, rule="greedy", stretch=3, budget=50)
        assert S.has_edges([(100, 101)] * 9) == [True] * 9
        for ask in lambda: S.has_edge(0, 1), lambda: S.neighbors(0), lambda: S.view()[0]:
            with pytest.raises(nls.BudgetError, match="50 probes"):
                ask()


@pytest.mark.parametrize("source", ["networkx", "store"])
def test_another_threads_probes_do_not_count_against_the_budget(source, tmp_path, monkeypatch):
    G, real = nx.path_graph(9), CompiledQueries.rows

    def beside_another_thread(self, *arguments):
        self._engine.charge(10**6, 1)
        return real(self, *arguments)

    monkeypatch.setattr(CompiledQueries, "rows", beside_another_thread)
    monkeypatch.delattr(choice, "_row")  # the plain engine's way
    with compiled_queries():
        oracle = stored(G, tmp_path) if source == "store" else G
        S = nls.LocalSpanner(oracle, rule="greedy", stretch=3, budget=50)
        assert S.neighbors(4) == [3, 5]


@pytest.mark.parametrize("source", ["networkx", "store"])
def test_the_budget_is_for_all_of_a_vertexs_arcs_together(source, tmp_path):
    G = nx.Graph([(0, leg) for leg in range(1, 9)])
    G.add_edges_from((leg, 10 * leg + i) for leg in range(1, 9) for i in range(8))
    oracle = stored(G, tmp_path) if source == "store" else G
    with compiled_queries():
        S = nls.LocalSpanner(oracle, rule="greedy", stretch=3, budget=80)
        with pytest.raises(nls.BudgetError, match="80 probes"):
            S.neighbors(0)


def test_an_endless_list_and_an_endless_graph():
    class Endless(nls.Oracle):
        def neighbor(self, v, i):
            return i + 1 if v == 0 else [0, None][i]

    grid = nls.GridOracle(10**9, 10**9)
    pairs = [(v, v + 1) for v in range(0, 10**12, 10**10 + 7)]
    expected = nls.LocalSpanner(grid).has_edges(pairs)
    with compiled_queries(whole_build=True):
        assert nls.LocalSpanner(grid).has_edges(pairs) == expected
        with pytest.raises(nls.BudgetError):
            nls.LocalSpanner(Endless(), budget=1000).has_edge(0, 1)


def test_the_checksum_is_zlibs():
    data = np.random.default_rng(0).integers(256, size=4200).astype(np.uint8)
    compiled = numba.njit(lambda address, length, before: crc32(address, length, before))
    for length in [*range(200), 4096]:
        expected = zlib.crc32(data[3 : 3 + length], 0xDEADBEEF)
        assert compiled(data.ctypes.data + 3, length, 0xDEADBEEF) == expected


def test_damage_to_a_store_is_never_taken_for_an_answer(tmp_path):
    G = town(9)
    expected = asked(nls.LocalSpanner(stored(G, tmp_path), **GREEDY), G)
    sound, refused = (tmp_path / "graph.nls").read_bytes(), 0
    for at in range(0, len(sound), 193):
        damaged = tmp_path / f"{at}.nls"
        damaged.write_bytes(sound[:at] + bytes([sound[at] ^ 0x41]) + sound[at + 1 :])
        try:
            S = nls.LocalSpanner(nls.StoreOracle(damaged), **GREEDY)
        except nls.FileFormatError:
            continue
        try:
            with compiled_queries():
                assert asked(S, G) == expected
        except nls.FileFormatError:
            refused += 1
    assert refused > 15


@every_rule
@pytest.mark.parametrize("source", ["networkx", "store"])
@pytest.mark.sampled
def test_threads_share_one_spanner(source, options, tmp_path):
    G = town(6)
    expected = all_answers(nls.LocalSpanner(G, **options), G)
    S = nls.LocalSpanner(stored(G, tmp_path) if source == "store" else G, cache_size=40, **options)
    with compiled_queries(), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(all_answers, [S] * 4, [G] * 4)) == [expected] * 4
    assert all_answers(pickle.loads(pickle.dumps(S)), G) == expected


def test_the_cache_is_bounded():
    S = nls.LocalSpanner(nls.GridOracle(10**6, 10**6), cache_size=500)
    view = S.view()
    with compiled_queries():
        for v in range(0, 10**11, 10**9 + 7):
            assert S.has_edge(v, v + 1) == (v + 1 in view[v])
            assert sum(cache.size for cache in S._answers._compiled._idle) <= 500
            assert len(S._pages.rows[0]) <= 500
    assert S.stats.lists > 5000


def test_few_questions_stay_local_and_many_get_a_whole_build(tmp_path):
    G = town(100)
    nls.write_store(G, tmp_path / "town.nls")
    nls.local_spanner(G, engine="array", **GREEDY)  # so that compiling it costs nothing more
    edges, expected = list(G.edges), reference.spanner(G, **GREEDY)
    with compiled_queries(shrunk=False, whole_build=None):
        S = nls.LocalSpanner(nls.StoreOracle(tmp_path / "town.nls"), **GREEDY)
        S.has_edges(edges[:5])
        assert S.stats.lists < 100
        assert asked(S, G) == expected
        assert S._answers._compiled.is_whole
        assert S.stats.lists < 2.5 * len(G)


def test_a_dense_graph_is_built_whole_before_a_quarter_of_it_is_copied():
    """Copying a list costs several times its share of a whole build."""
    points = np.random.default_rng(0).random((300, 2))
    G = nx.from_numpy_array(np.linalg.norm(points[:, None] - points, axis=2))
    H = nls.local_spanner(G, engine="array", stretch=3)
    edge = max(G.edges, key=lambda edge: G.edges[edge]["weight"])
    with compiled_queries(shrunk=False, whole_build=None):
        S = nls.LocalSpanner(G, stretch=3)
        assert S.has_edge(*edge) == H.has_edge(*edge)
    assert S._answers._compiled.is_whole
    assert S.stats.lists < 1.25 * len(G)


@every_rule
@pytest.mark.parametrize("way", ["plain", "compiled", "whole build"])
@pytest.mark.parametrize("oracle", [nls.NetworkXOracle, InBulk])
def test_refresh_reads_only_what_has_changed(oracle, way, options):
    G, draw = town(8, kind=nx.DiGraph), random.Random(0)
    options = options | {"keep": {"name": "road 3"}}
    read = []

    class Watched(oracle):
        def adjacency(self, v, weight):
            read.append(v)
            return super().adjacency(v, weight)

    S = nls.LocalSpanner(Watched(G), **options)
    view = S.view()
    with nullcontext() if way == "plain" else compiled_queries(whole_build=way != "compiled"):
        all_answers(S, G)
        for new in range(6):
            gone, (u, v) = draw.choice(list(G.edges)), draw.sample(list(G), 2)
            G.remove_edge(*gone)
            G.add_edges_from([(u, v), (v, new)], length=float(draw.randint(0, 9)))
            read.clear()
            S.refresh(changed := {*gone, u, v, new})
            expected = reference.spanner(G, **options)
            assert asked(S, G) == expected
            if oracle is not InBulk and (way != "whole build" or new):  # that build left no lists
                assert len(set(read) - changed) <= 8  # for `keep` and dead ends
            assert pairs_of(view.edges) == expected


def test_refresh_refuses_what_is_no_collection_of_vertices():
    for changed in 5, "ab", [[1, 2]]:
        with pytest.raises(nls.OptionError, match="changed"):
            nls.LocalSpanner(nx.path_graph(3)).refresh(changed)


def test_one_slow_sample_does_not_hold_an_estimate_in_plain_python(monkeypatch):
    G = nx.complete_graph(40)
    nx.set_edge_attributes(G, 1, "length")
    with compiled_queries():
        expected = nls.LocalSpanner(G, **RULES["backbone"]).estimate()
    monkeypatch.setattr(choice, "SLOW", 1e-6)
    finished = []
    share = Local.share
    monkeypatch.setattr(Local, "share", lambda *arguments: finished.append(share(*arguments)))
    assert nls.LocalSpanner(G, **RULES["backbone"]).estimate() == expected
    assert not finished


def test_a_few_queries_load_no_numba_and_many_do(tmp_path):
    nls.write_store(nx.convert_node_labels_to_integers(town(40)), path := tmp_path / "town.nls")
    with compiled_queries():
        nls.LocalSpanner(nls.StoreOracle(path), **GREEDY).has_edge(0, 1)  # so it is compiled
    script = f"""
import sys, nx_localspanner as nls
S = nls.LocalSpanner(nls.StoreOracle({str(path)!r}), **{GREEDY})
S.has_edge(0, 1), S.neighbors(5), S.has_edges([(v, v + 1) for v in range(50)]), S.view()[7]
print("numba" in sys.modules)
S.has_edges([(v, v + 1) for v in range(1500)] * 30)
print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"False", b"True"]


@pytest.mark.parametrize("ids", [int, str])
def test_the_command_answers_many_pairs_by_the_kernels(ids, tmp_path, no_plain_answers):
    G = nx.relabel_nodes(town(9), ids)
    G.remove_edges_from(list(nx.selfloop_edges(G)))
    stored(G, tmp_path)
    (tmp_path / "pairs.csv").write_text("".join(f"{u},{v}\n" for u, v in G.edges))
    flags = [f"--{name}={value}" for name, value in GREEDY.items()]
    kept = reference.spanner(G, **GREEDY)
    no_plain_answers()
    with compiled_queries():
        arguments = ["edge", str(tmp_path / "graph.nls"), f"--pairs={tmp_path / 'pairs.csv'}"]
        result = CliRunner().invoke(command, [*arguments, *flags], catch_exceptions=False)
    words = [line.split()[2] for line in result.stdout.splitlines()]
    assert words == ["kept" if frozenset(edge) in kept else "dropped" for edge in G.edges]


@pytest.mark.parametrize("oracle", [nls.NetworkXOracle, InBulk])
def test_a_list_that_the_budget_cuts_off_gives_no_false_answer(oracle, monkeypatch):
    def cut_off(self, vertices, weight, *, around, limit):
        return {v: nls.Adjacency(list(self.neighbors(v))[:limit]) for v in vertices}

    monkeypatch.setattr(InBulk, "read_many", cut_off)
    with compiled_queries(), pytest.raises(nls.BudgetError):
        nls.LocalSpanner(oracle(nx.star_graph(2000)), budget=1000).has_edge(0, 1500)


@pytest.mark.parametrize(
    "engine", [nullcontext, compiled_queries, lambda: compiled_queries(whole_build=True)]
)
@pytest.mark.parametrize("shown", [lambda G: G, nx.subgraph_view])
def test_an_edit_of_a_networkx_graph_is_noticed(shown, engine):
    G = nx.cycle_graph(3)
    with engine():
        S = nls.LocalSpanner(shown(G))
        view = S.view()
        assert not S.has_edge(1, 2)
        G.remove_edge(0, 1)
        assert (S.has_edge(1, 2), list(view[1])) == (True, [2])
        G.add_edge(1, 7)
        assert list(view[1]) == S.neighbors(1) == [2, 7]
        G.remove_node(7)
        assert 7 not in view
