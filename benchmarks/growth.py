"""How cost grows with the graph, and with a hub's degree."""

import statistics
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import networkx as nx
from scipy.sparse import load_npz, save_npz

import nx_localspanner as nls

from . import roads
from .measure import in_new_process, peak_bytes, resident_bytes, side_by_side, timed
from .page import Table, Targets, duration, megabytes
from .queries import cold_queries, grid_edges
from .subject import MORE_RULES, RULES, Setting, by_hops, for_array

HUB_SEEDS = 3


def run(setting: Setting) -> Iterator[Table]:
    yield _grids(setting)
    yield from _arrays(setting)
    yield from _hubs(setting)
    yield from _far_from_planar(setting)
    yield _simulator(setting)


def _grids(setting: Setting) -> Table:
    count = setting.scaled(2000)
    caption = f"Lists for a cold query on `GridOracle`, the mean of {count:,}:"
    table = Table("grid", caption, ["vertices", *MORE_RULES])
    for power in 4, 6, 8, 10, 12:
        side = 10 ** (power // 2)
        grid, edges = nls.GridOracle(side, side), grid_edges(side, count)
        # A seed for each query, or the smallest grid would show the luck of one partition.
        lists = (
            [cold_queries(grid, [e], **by_hops(rule), seed=i).lists[0] for i, e in enumerate(edges)]
            for rule in MORE_RULES.values()
        )
        table.add(f"10^{power}", *map(statistics.fmean, lists))
    return table


def _arrays(setting: Setting) -> Iterator[Table]:
    caption = "`local_spanner_array` on generated roads: its time, and its memory beyond the input:"
    table, targets = Table("arrays", caption, ["edges", *RULES]), Targets("Large arrays")
    for vertices in map(setting.scaled, (10**6, 10**7)):
        A, _ = roads.network(vertices)
        save_npz(path := setting.scratch / "array.npz", A, compressed=False)
        edges, costs = A.nnz // 2, [in_new_process(_on_array, path, x) for x in RULES.values()]
        table.add(edges, *(f"{duration(seconds)}, {megabytes(extra)}" for seconds, extra in costs))
        for name, (_, extra) in zip(RULES, costs, strict=True):
            targets.at_most(f"{name}: bytes for each of {edges:,} edges", extra / edges, 100, "")
    yield table
    yield targets


def _on_array(path: Path, rule: dict[str, Any]) -> tuple[float, int]:
    build: Any = partial(nls.local_spanner_array, **for_array(rule), engine="array")
    build(roads.network(10_000)[0])
    A = load_npz(path)
    before = resident_bytes()
    first, extra = timed(build, A)[0], peak_bytes() - before
    return statistics.median([first, timed(build, A)[0], timed(build, A)[0]]), extra


def _hubs(setting: Setting) -> Iterator[Table]:
    degrees = [setting.scaled(m) for m in (10_000, 100_000)]
    caption = (
        f"Hubs of degree {degrees[0]:,} → {degrees[1]:,}; the slowest of {HUB_SEEDS} seeds, "
        "each with three edges to query:"
    )
    table = Table("hubs", caption, ["graph", "rule", "query", "whole array", "`check_spanner`"])
    targets = Targets("The cost of ten times the degree")
    shapes: dict[str, Any] = {
        "wheel": nx.wheel_graph,
        "K(2, m)": partial(nx.complete_bipartite_graph, 2),
    }
    for (shape, make), (name, rule) in product(shapes.items(), RULES.items()):
        times = list(zip(*(_at_hub(make(m), by_hops(rule)) for m in degrees), strict=True))
        table.add(shape, name, *(" → ".join(map(duration, both)) for both in times))
        targets.at_most(f"{shape}, {name}, at worst", max(b / a for a, b in times), 20)
    yield table
    yield targets


def _at_hub(G: Any, rule: dict[str, Any]) -> tuple[float, float, float]:
    A, last, seeds = nx.to_scipy_sparse_array(G), len(G) - 1, range(HUB_SEEDS)
    edges = [(0, last // 2), (0, last), (max(G[last]), last)]
    on_array = for_array(rule)
    on_array["weighted"] = False
    build = partial(nls.local_spanner_array, A, **on_array, engine="array")
    build()
    return (
        max(max(cold_queries(G, edges, **rule, seed=seed).seconds) for seed in seeds),
        max(side_by_side(3, *(partial(build, seed=seed) for seed in seeds))),
        timed(nls.check_spanner, G, nls.local_spanner(G, **rule))[0],
    )


def _far_from_planar(setting: Setting) -> Iterator[Table]:
    G = nx.barabasi_albert_graph(setting.scaled(200_000), 2, seed=0)
    header = ["rule", "`local_spanner`", "`stream_spanner`", "on two new workers"]
    caption = f"A Barabási-Albert graph of {len(G):,} vertices and {G.size():,} edges:"
    table, targets = Table("far", caption, header), Targets("Far from planar, against memory")
    for name, weighted in RULES.items():
        rule = by_hops(weighted)
        expected = set(map(frozenset, nls.local_spanner(G, **rule).edges))
        times = [timed(nls.local_spanner, G, **rule)[0]]
        for way, workers in ("streamed", None), ("on workers", 2):
            stream = nls.stream_spanner(G, **rule, workers=workers)
            seconds, edges = timed(list[Any], stream)
            if {frozenset(edge[:2]) for edge in edges} != expected:
                raise AssertionError(f"the {name} gave other edges {way}")
            times.append(seconds)
            targets.at_most(f"{name}, {way}", seconds / times[0], 10)
        table.add(name, *map(duration, times))
    yield table
    yield targets


def _simulator(setting: Setting) -> Table:
    G = nx.from_scipy_sparse_array(roads.network(setting.scaled(10_000))[0])
    targets = Targets(f"`message_passing` on {len(G):,} vertices")
    for name, rule in list(RULES.items())[:2]:
        seconds, result = timed(nls.message_passing, G, **rule)
        if result.edges != nls.local_spanner(G, **rule).edges:
            raise AssertionError("the processors chose other edges")
        targets.at_most(f"{name}, {result.rounds} rounds", seconds, 60, " s")
    return targets
