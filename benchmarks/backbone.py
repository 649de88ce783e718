"""The backbone rule and `detours`."""

import json
import math
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse import csr_array, load_npz, save_npz
from scipy.sparse.csgraph import dijkstra

import nx_localspanner as nls

from .measure import in_new_process, peak_bytes, resident_bytes, side_by_side, timed
from .page import Table, Targets, duration, megabytes
from .subject import Setting

BACKBONE: dict[str, Any] = {"rule": "backbone", "engine": "array"}


def run(setting: Setting) -> Iterator[Table]:
    targets = Targets("The backbone and detours")
    yield _against_peers(setting, targets)
    yield _growth(setting)
    yield _detours(setting, targets)
    yield targets


def _random_graph(vertices: int, edges: int) -> Any:
    G: Any = nx.gnm_random_graph(vertices, edges, seed=0)
    weights = 1 - np.random.default_rng(0).random(G.size())
    nx.set_edge_attributes(G, dict(zip(G.edges, weights.tolist(), strict=True)), "weight")
    return G


def _by_scipy(A: Any) -> Any:
    """A symmetric array is searched fastest as a directed one."""
    entries, distances = A.tocoo(), dijkstra(A)
    kept = entries.data <= distances[entries.row, entries.col]
    return csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=A.shape)


def _against_peers(setting: Setting, targets: Targets) -> Table:
    from distanceclosure import metric_backbone

    G = _random_graph(*((100, 1000) if setting.is_quick else (1000, 50_000)))
    A = nx.to_scipy_sparse_array(G)
    on_array = partial(nls.local_spanner_array, A, weighted=True, **BACKBONE)
    on_graph = partial(nls.local_spanner, G, weight="weight", **BACKBONE)
    closure_seconds, theirs = timed(metric_backbone, G, weight="weight")
    if (on_array() != _by_scipy(A)).nnz or on_graph().edges != theirs.edges:
        raise AssertionError("the backbones differ")
    array, graph, scipy = side_by_side(7, on_array, on_graph, partial(_by_scipy, A))

    caption = (
        f"The backbone of a random graph of {len(G):,} vertices and {G.size():,} edges, "
        f"of which it keeps {theirs.size():,}:"
    )
    table = Table("backbone", caption, ["input", "this package", "peer", "its time"])
    table.add("a SciPy array", duration(array), "SciPy's `dijkstra`", duration(scipy))
    table.add("a NetworkX graph", duration(graph), "`distanceclosure`", duration(closure_seconds))
    targets.at_least("the backbone: speed against `distanceclosure`", closure_seconds / graph, 100)
    targets.at_least("the backbone: speed against SciPy", scipy / array, 3)
    return table


def _growth(setting: Setting) -> Table:
    caption = "The time on arrays, and the memory beyond the input:"
    table = Table("backbone growth", caption, ["graph", "edges", "the backbone", "`check_spanner`"])
    side = 100 if setting.is_quick else 1000
    arrays = {
        f"random, {n:,} vertices": nx.to_scipy_sparse_array(_random_graph(n, n * n // 20))
        for n in (side, round(side * math.sqrt(10)))
    }
    for name, A in (arrays | {f"`{setting.small.path.name}`": setting.small.A}).items():
        save_npz(path := setting.scratch / "array.npz", A, compressed=False)
        costs = (in_new_process(_cost, path, checks) for checks in (False, True))
        table.add(name, A.nnz // 2, *(f"{duration(t)}, {megabytes(size)}" for t, size in costs))
    return table


def _cost(path: Path, checks: bool) -> tuple[float, int]:
    """Of building the backbone, or else of checking it."""
    build: Any = partial(nls.local_spanner_array, weighted=True, **BACKBONE)
    small = np.triu(np.random.default_rng(0).random((300, 300)), 1)
    nls.check_spanner(small + small.T, build(small + small.T), weight=True)  # loads the kernels
    A = load_npz(path)
    work = partial(nls.check_spanner, A, build(A), weight=True) if checks else partial(build, A)
    Path("/proc/self/clear_refs").write_text("5")  # which forgets the peak so far
    before = resident_bytes()
    seconds, result = timed(work)
    if checks and result.worst_stretch > 1 + 1e-12:
        raise AssertionError("the backbone stretches a distance")
    return seconds, peak_bytes() - before


def _detours(setting: Setting, targets: Targets) -> Table:
    graphs = {f"`{setting.small.path.name}`": (setting.small.G, 3)}
    migrations = Path(os.environ.get("NLS_DATA", ""), "migrations.json")
    if migrations.is_file():
        graphs["`migrations.json`"] = _with_lengths(json.loads(migrations.read_text())), 2
    header = ["graph, stretch", "detours", "NetworkX's loop", "of graphs", "of arrays"]
    table = Table("detours", "`detours` of a greedy spanner, conversion included:", header)
    for name, (G, stretch) in graphs.items():
        H = nls.local_spanner(G, rule="greedy", stretch=stretch, weight="weight")
        A, B = nx.to_scipy_sparse_array(G), nx.to_scipy_sparse_array(H)
        ours = [partial(_listed, G, H), partial(_listed, A, B)]
        expected = sorted(length for length, _ in _by_networkx(G, H))
        for work in ours * 3:  # by then it is compiled
            if not np.allclose(sorted(d.detour_length for d in work()), expected, rtol=1e-12):
                raise AssertionError("the detours differ from NetworkX's")
        peer, *times = side_by_side(5, partial(_by_networkx, G, H), *ours)
        table.add(f"{name}, {stretch}", len(expected), *map(duration, (peer, *times)))
        for kind, seconds in zip(("graphs", "arrays"), times, strict=True):
            targets.at_least(f"`detours` of {kind}, {name}: against the loop", peer / seconds, 10)
    return table


def _with_lengths(data: dict[str, Any]) -> Any:
    G = nx.node_link_graph(data, edges="links")
    at = {v: (attributes["x"], attributes["y"]) for v, attributes in G.nodes(data=True)}
    nx.set_edge_attributes(G, {(u, v): math.dist(at[u], at[v]) for u, v in G.edges}, "weight")
    return G


def _listed(G: Any, H: Any) -> list[Any]:
    return list(nls.detours(G, H, weight="weight"))


def _by_networkx(G: Any, H: Any) -> list[Any]:
    lacking = ((u, v) for u, v in G.edges if u != v and not H.has_edge(u, v))
    return [nx.bidirectional_dijkstra(H, u, v) for u, v in lacking]
