"""Weights that could make searches cross the whole graph, and how far a kernel runs in one call.

A kernel returns to Python after `WORK_PER_CALL`, so the calls are a measure of its work.
"""

from collections import Counter

import numba
import numpy as np
import pytest
from scipy.sparse import csr_array

import nx_localspanner as nls
from nx_localspanner._core import sort_kernel
from nx_localspanner._core.compiler import jit
from nx_localspanner._rules.backbone import build_kernel as backbone_kernel
from nx_localspanner._rules.greedy import build_kernel as greedy_kernel
from nx_localspanner._rules.greedy import sweep_kernel
from nx_localspanner._rules.partition import build_kernel as partition_kernel
from nx_localspanner._rules.stretch import build_kernel as stretch_kernel

GREEDY = {"rule": "greedy", "stretch": 3, "weighted": True}
BACKBONE = {"rule": "backbone", "weighted": True}
ONE_PART = nls.Parameters(gamma=2.0**-64, k=10**6, s=10**6)
KERNELS = {
    "_try_pairs": sweep_kernel,
    "decide_in_turn": greedy_kernel,
    "search_one_to_many": greedy_kernel,
    "_sort_groups": sort_kernel,
    "_decide": backbone_kernel,
    "_search_each": backbone_kernel,
    "_keep_by_parts": stretch_kernel,
    "_find_remote": partition_kernel,
    "_by_polynomial": partition_kernel,
}
SEARCHES = "decide_in_turn", "_decide", "_search_each"


def grid(side, weights, one_way=False):
    """If it is one-way, all its arcs run to the right or down."""
    at = np.arange(side**2).reshape(side, side)
    tails, heads = np.append(at[:-1], at[:, :-1]), np.append(at[1:], at[:, 1:])
    lengths = weights(np.random.default_rng(0).random(len(tails)))
    if not one_way:
        tails, heads, lengths = (
            np.append(tails, heads),
            np.append(heads, tails),
            np.tile(lengths, 2),
        )
    return csr_array((lengths, (tails, heads)), shape=(side**2, side**2))


GRIDS = {
    "closed roads": lambda side: grid(side, lambda x: np.where(x < 0.3, 1e9, 1 + x)),
    "all zero": lambda side: grid(side, lambda x: 0 * x),
    "mostly zero": lambda side: grid(side, lambda x: np.where(x < 0.7, 0, x)),
    "one-way": lambda side: grid(side, lambda x: 1e6**x, one_way=True),
}


def build(A, options):
    return nls.local_spanner_array(A, engine="array", directed=bool((A != A.T).nnz), **options)


@pytest.fixture
def calls(monkeypatch):
    counts = Counter()

    def watch(name, real):
        return lambda *arguments: counts.update([name]) or real(*arguments)

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    for name, module in KERNELS.items():
        monkeypatch.setattr(module, name, watch(name, getattr(module, name)))
    return counts


@pytest.mark.parametrize("rule", [GREEDY, BACKBONE], ids=["greedy", "backbone"])
@pytest.mark.parametrize("weights", GRIDS)
def test_the_work_for_an_edge_stays_small(weights, rule, calls, monkeypatch):
    monkeypatch.setattr(jit, "WORK_PER_CALL", 200_000)
    build(GRIDS[weights](200), rule)
    edges = 2 * 200 * 199
    assert sum(calls[name] for name in SEARCHES) * jit.WORK_PER_CALL < 300 * edges


def test_closed_roads_that_part_the_graph_need_no_search(calls):
    A = grid(60, lambda x: 1 + x).tocoo()
    A.data[(A.row < 1800) != (A.col < 1800)] = 1e9
    B = build(A.tocsr(), BACKBONE)
    assert (B.data == 1e9).sum() == 2 * 60
    assert not calls["_search_each"]


def points(n):
    at = np.random.default_rng(0).random((n, 2))
    return np.linalg.norm(at[:, None] - at, axis=2)


@pytest.mark.parametrize(
    ("names", "A", "options"),
    [
        (["_try_pairs"], GRIDS["closed roads"](30), GREEDY),
        (["decide_in_turn", "search_one_to_many"], csr_array(points(150)), GREEDY),
        (["_sort_groups", "_decide", "_search_each"], GRIDS["one-way"](40), BACKBONE),
        (
            ["_keep_by_parts"],
            GRIDS["closed roads"](30),
            {"rule": "stretch", "stretch": 3, "params": ONE_PART},
        ),
        (["_keep_by_parts"], GRIDS["one-way"](30), {"rule": "stretch", "stretch": 3}),
        (["_find_remote"], GRIDS["closed roads"](30), {}),
        (["_by_polynomial"], GRIDS["closed roads"](30), {"params": nls.Parameters(0.1, 9, 9, 5)}),
    ],
    ids=lambda x: x[0] if isinstance(x, list) else "",
)
def test_a_kernel_returns_to_python_on_its_way(names, A, options, calls, monkeypatch):
    """That is where Ctrl-C acts."""
    expected = build(A, options)
    usual = calls.copy()
    calls.clear()
    monkeypatch.setattr(jit, "WORK_PER_CALL", 20)
    assert (build(A, options) != expected).nnz == 0
    assert [name for name in names if calls[name] < usual[name] + 10] == []
