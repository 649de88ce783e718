"""Whole spanners in memory: their speed and their quality."""

import os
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
from nx_localspanner._api.backend import one_part_per_component

from . import roads
from .measure import in_new_process, side_by_side, timed
from .page import Table, Targets, duration
from .subject import Setting

SOURCES = 30


def run(setting: Setting) -> Iterator[Table]:
    small = setting.small
    G, A, peer = small.G, small.A, small.networkx_spanner[0]
    works: dict[str, Any] = {
        "SciPy's `minimum_spanning_tree`": partial(minimum_spanning_tree, A),
        "`local_spanner_array`, size rule": partial(nls.local_spanner_array, A),
        "`local_spanner_array`, stretch 3": partial(nls.local_spanner_array, A, 0.1, 3, True),
    }
    on_graph = partial(nx.spanner, G, 3, "weight", seed=1, backend="localspanner")
    side_by_side(1, *works.values(), on_graph)
    tree, size, stretch = times = side_by_side(setting.scaled(15), *works.values())
    [backend] = side_by_side(5, on_graph)

    table = Table("whole", f"Warm, on {small}:", ["work", "time, median"])
    for name, seconds in zip(works, times, strict=True):
        table.add(name, duration(seconds))
    table.add('`nx.spanner(backend="localspanner")`, stretch 3', duration(backend))
    table.add("`nx.spanner`, stretch 3", duration(peer))
    yield table

    targets = Targets("whole targets", "As ratios of speed:")
    targets.at_least("size rule on an array, against the spanning tree", tree / size, 1, " ×")
    targets.at_least("stretch 3 on an array, against `nx.spanner`", peer / stretch, 50, " ×")
    targets.at_least("the back end, with conversion, against it", peer / backend, 10, " ×")
    yield targets

    caption = "A process's first calls, of both rules on a small array:"
    table = Table("compile", caption, ["Numba's cache", "time"])
    for state in "empty, as after installing", "filled":
        table.add(state, duration(in_new_process(_first_calls, str(setting.scratch / "numba"))))
    yield table
    yield _quality(setting)


def _first_calls(cache: str) -> float:
    os.environ["NUMBA_CACHE_DIR"] = cache
    A, _ = roads.network(10_000)
    return timed(nls.local_spanner_array, A)[0] + timed(nls.local_spanner_array, A, 0.1, 3, True)[0]


def _quality(setting: Setting) -> Table:
    G, A = setting.small.G, setting.small.A
    tree = minimum_spanning_tree(A)
    spanners = {"the graph": A, "minimum spanning tree": tree + tree.T}
    spanners["size rule"] = nls.local_spanner_array(A)
    for t in 3, 9:
        ours = partial(nls.local_spanner_array, A, stretch=t, weighted=True)
        theirs = setting.small.networkx_spanner[1] if t == 3 else nx.spanner(G, t, "weight", seed=0)
        spanners[f"stretch rule, {t}"] = ours()
        spanners[f"global greedy, {t}"] = ours(params=one_part_per_component(len(G)))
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
        marker = "o" if "rule" in name else "s" if "greedy" in name else "x"
        ax.plot(size, 100 * (mean - 1), marker, label=name.replace("`", ""))
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
    figure.savefig(setting.output / "quality.png", dpi=110)
    return table
