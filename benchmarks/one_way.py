"""The size rule on directed graphs, beside the stretch rule."""

import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse import coo_array, triu

import nx_localspanner as nls

from .measure import side_by_side
from .page import Table, Targets, duration
from .queries import cold_queries, random_edges
from .subject import RULES, SIZE, STRETCH, Setting, for_array

ONE_WAY_SHARES = 0.1, 0.5, 0.9


def with_one_way_streets(A: Any, share: float) -> Any:
    """The symmetric array A, where this share of the pairs leads one way, chosen at random."""
    upper, draw = triu(A, format="coo"), np.random.default_rng(0)
    is_turned = draw.random(upper.nnz) < 0.5
    tails = np.where(is_turned, upper.col, upper.row)
    heads = np.where(is_turned, upper.row, upper.col)
    back = draw.random(upper.nnz) >= share
    ends = np.concatenate([tails, heads[back]]), np.concatenate([heads, tails[back]])
    return coo_array((np.concatenate([upper.data, upper.data[back]]), ends), A.shape).tocsr()


def run(setting: Setting) -> Iterator[Table]:
    rules = RULES[SIZE], RULES[STRETCH]
    caption = f"{setting.small}, with streets made one-way at random:"
    header = ["one-way", f"build, {SIZE}", STRETCH, f"lists of a cold query, {SIZE}", STRETCH]
    table, targets = Table("one-way", caption, header), Targets("The directed size rule")
    for share in ONE_WAY_SHARES:
        A = with_one_way_streets(setting.small.A, share)
        builds = [partial(nls.local_spanner_array, A, **for_array(rule)) for rule in rules]
        side_by_side(1, *builds)
        size, stretch = side_by_side(setting.scaled(9), *builds)
        G = nx.from_scipy_sparse_array(A, create_using=nx.DiGraph)
        edges = random_edges(G, setting.scaled(500))
        lists = [statistics.fmean(cold_queries(G, edges, **rule).lists) for rule in rules]
        table.add(f"{share:.0%}", duration(size), duration(stretch), *lists)
        targets.at_most(f"{share:.0%} one-way: build against the stretch rule", size / stretch, 1.5)
        targets.at_most(f"{share:.0%} one-way: lists against it", lists[0] / lists[1], 1)
    yield table
    yield targets
