"""Whole spanners in memory: their speed and their quality."""

import random
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

import nx_localspanner as nls

from . import jgrapht
from .measure import side_by_side
from .page import Table, Targets, duration
from .subject import GREEDY, GREEDY_9, MORE_RULES, SIZE, Setting, for_array

SOURCES = 30


def run(setting: Setting) -> Iterator[Table]:
    yield from _on_arrays(setting)
    yield _quality(setting)


def _on_arrays(setting: Setting) -> Iterator[Table]:
    small, tree = setting.small, "SciPy's `minimum_spanning_tree`"
    works: dict[str, Any] = {
        name: partial(nls.local_spanner_array, small.A, **for_array(rule))
        for name, rule in MORE_RULES.items()
    }
    works[tree] = partial(minimum_spanning_tree, small.A)
    side_by_side(1, *works.values())
    times = dict(zip(works, side_by_side(setting.scaled(21), *works.values()), strict=True))
    table = Table("whole", f"`local_spanner_array` and its peers, on {small}:", ["work", "time"])
    for name, seconds in times.items():
        table.add(name, duration(seconds))

    targets = Targets("Whole arrays")
    targets.at_most("size rule: time against the spanning tree", times[SIZE] / times[tree], 1)
    targets.at_most(f"{GREEDY}: time against it", times[GREEDY] / times[tree], 1.5)
    peers = jgrapht.greedy_spanners(small.G, [3, 9], setting.scratch)
    for name, least, (seconds, edges) in zip((GREEDY, GREEDY_9), (40, 30), peers, strict=True):
        if abs(works[name]().nnz / 2 - edges) > 0.01 * edges:  # it breaks ties in its own way
            raise AssertionError(f"JGraphT kept {edges} edges, unlike the {name}")
        table.add(
            f"JGraphT's `GreedyMultiplicativeSpanner`, {MORE_RULES[name]['stretch']}",
            duration(seconds),
        )
        targets.at_least(f"{name}: speed against JGraphT", seconds / times[name], least)
    yield table
    yield targets


def _quality(setting: Setting) -> Table:
    G, A = setting.small.G, setting.small.A
    tree = minimum_spanning_tree(A)
    spanners = {"the graph": A, "minimum spanning tree": tree + tree.T}
    spanners["size rule"] = nls.local_spanner_array(A)
    for t in 3, 9:
        ours = partial(nls.local_spanner_array, A, rule="stretch", stretch=t)
        theirs = setting.small.networkx_spanner[1] if t == 3 else nx.spanner(G, t, "weight", seed=0)
        spanners[f"stretch rule, {t}"] = ours()
        spanners[f"greedy rule, {t}"] = ours(rule="greedy")
        spanners[f"`nx.spanner`, {t}"] = nx.to_scipy_sparse_array(theirs, list(G))

    sources = random.Random(0).choices(range(len(G)), k=SOURCES)
    best = dijkstra(A, indices=sources)
    routes = np.isfinite(best) & (best > 0)
    caption = f"Routes run from {SOURCES} random vertices to all others, by length:"
    header = ["subgraph, stretch", "edges per vertex", "total length", "route length, mean", "p99"]
    table = Table("quality", caption, header)
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    ax = figure.add_subplot(xlabel="edges per vertex", ylabel="mean growth of routes, %")
    ax.set_yscale("symlog", linthresh=10)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_locator(FixedLocator([0, 5, 10, 20, 50, 100, 200, 500]))
    for name, B in spanners.items():
        detours = dijkstra(B, indices=sources)[routes] / best[routes]
        size, mean = B.nnz / 2 / len(G), detours.mean()
        ratios = (f"× {x:.3f}" for x in (mean, np.quantile(detours, 0.99)))
        table.add(name, f"{size:.3f}", f"{B.sum() / A.sum():.0%}", *ratios)
        marker = "s" if "greedy" in name else "o" if "rule" in name else "x"
        ax.plot(size, 100 * (mean - 1), marker, label=name.replace("`", ""))
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
    figure.savefig(setting.output / "quality.png", dpi=110)
    return table
