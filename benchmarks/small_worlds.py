"""Social, scale-free and random graphs, in which every vertex is near every other.

A *unit* is the time of SciPy's spanning tree of the same symmetric array.
"""

from __future__ import annotations

import random
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click
import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import triu
from scipy.sparse.csgraph import minimum_spanning_tree

import nx_localspanner as nls

from .measure import side_by_side, timed
from .page import Table, Targets, duration
from .subject import Setting

STRETCH, QUERIES = 3, 20
SOCIAL, SCALE_FREE, UNIFORM = "social", "scale-free", "uniform"
MOST_UNITS = {SOCIAL: 4, SCALE_FREE: 30, UNIFORM: 80}


def run(setting: Setting) -> Iterator[Table]:
    targets = Targets("Small worlds")
    graphs = {
        SOCIAL: nx.powerlaw_cluster_graph(*((300, 10) if setting.is_quick else (6000, 42)), 0.6, 1),
        SCALE_FREE: nx.barabasi_albert_graph(setting.scaled(80_000), 6, seed=1),
        UNIFORM: nx.gnm_random_graph(setting.scaled(50_000), setting.scaled(250_000), seed=1),
    }
    for G in graphs.values():
        weights = 1 - np.random.default_rng(1).random(G.size())
        nx.set_edge_attributes(G, dict(zip(G.edges, weights.tolist(), strict=True)), "weight")
    yield _builds(graphs, setting, targets)
    yield _on_the_social_graph(graphs[SOCIAL], setting, targets)
    yield _ids_of_text(setting, targets)
    yield targets


def _builds(graphs: dict[str, Any], setting: Setting, targets: Targets) -> Table:
    caption = f"At stretch {STRETCH}, with random weights. igraph's spanner is Baswana and Sen's:"
    header = ["graph", "edges", "greedy", "units", "it keeps", "igraph", "it keeps"]
    table, driver = Table("small worlds", caption, header), _igraph_driver(setting.scratch)
    for name, G in graphs.items():
        A = nx.to_scipy_sparse_array(G)
        greedy = partial(nls.local_spanner_array, A, stretch=STRETCH, engine="array")
        if nls.check_spanner(A, H := greedy()).worst_stretch > STRETCH * (1 + 1e-12):
            raise AssertionError(f"the spanner of the {name} graph stretches too far")
        unit, ours = side_by_side(3, partial(minimum_spanning_tree, A), greedy)
        theirs = _by_igraph(driver, A) if driver else ("", "")
        table.add(name, G.size(), duration(ours), ours / unit, H.nnz // 2, *theirs)
        targets.at_most(f"the {name} graph, greedy", ours / unit, MOST_UNITS[name], " units")
    return table


def _igraph_driver(scratch: Path) -> Path | None:
    source, driver = Path(__file__).with_name("igraph_spanner.c"), scratch / "igraph-spanner"
    try:
        flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "igraph"], text=True)
        subprocess.check_call(["cc", "-O2", source, "-o", driver, *flags.split()])
    except (OSError, subprocess.CalledProcessError):
        click.echo("Skipped igraph's spanner, which needs its C library and a compiler.", err=True)
        return None
    return driver


def _by_igraph(driver: Path, A: Any) -> tuple[str, int]:
    entries = triu(A, format="coo")
    edges = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    graph = f"{A.shape[0]} {entries.nnz}\n" + "".join(f"{u} {v} {x!r}\n" for u, v, x in edges)
    seconds, kept = subprocess.check_output([driver, str(STRETCH)], input=graph, text=True).split()
    return duration(float(seconds)), int(kept)


def _on_the_social_graph(G: Any, setting: Setting, targets: Targets) -> Table:
    A = nx.to_scipy_sparse_array(G)
    H = nls.local_spanner_array(A, stretch=STRETCH)
    works: dict[str, Any] = {
        "the backbone": partial(nls.local_spanner_array, A, rule="backbone", engine="array"),
        "`check_spanner`": partial(nls.check_spanner, A, H),
        "`detours`": lambda: list(nls.detours(A, H)),
    }
    for work in works.values():
        work()  # which loads its kernels
    unit, *times = side_by_side(3, partial(minimum_spanning_tree, A), *works.values())
    table = Table("social", "On the social graph:", ["work", "time", "units"])
    for name, seconds in zip(works, times, strict=True):
        table.add(name, duration(seconds), seconds / unit)
    targets.at_most("the backbone", times[0] / unit, 6, " units")
    targets.at_most("`check_spanner`", times[1] / unit, 15, " units")

    by_hops: dict[str, Any] = {"stretch": 5, "weight": None}
    edges = random.Random(1).sample(list(G.edges), QUERIES)
    nls.LocalSpanner(G, stretch=STRETCH).has_edges(G.edges)  # which loads the kernels of queries
    expected = nls.local_spanner(G, **by_hops)
    for name, source, whole in (
        ("an array", A, partial(nls.local_spanner_array, A, stretch=5, weighted=False)),
        ("a NetworkX graph", G, partial(nls.local_spanner, G, **by_hops)),
    ):
        answers = [timed(nls.local_spanner_edge, source, edge, **by_hops) for edge in edges]
        if [answer for _, answer in answers] != [expected.has_edge(*edge) for edge in edges]:
            raise AssertionError("single queries differ from the whole build")
        [seconds], slowest = side_by_side(3, whole), max(answers)[0]
        work = f"the slowest of {QUERIES} single queries on {name}, by hops at stretch 5"
        table.add(work, duration(slowest), f"{slowest / seconds:.1f} whole builds")
        targets.at_most(work, slowest / seconds, 3)
    return table


def _ids_of_text(setting: Setting, targets: Targets) -> Table:
    entries = triu(setting.small.A, format="coo")
    numbered = pd.DataFrame({"u": entries.row, "v": entries.col, "length": entries.data})
    named = numbered.assign(**{end: "n" + numbered[end].astype(str) for end in "uv"})
    works = [partial(nls.local_spanner_mask, x, stretch=STRETCH) for x in (numbered, named)]
    table = Table("text ids", f"`local_spanner_mask` on {setting.small}:", ["integers", "text"])
    table.add(*map(duration, times := side_by_side(9, *works)))
    targets.at_most("a mask with ids of text, against integers", times[1] / times[0], 3)
    return table
