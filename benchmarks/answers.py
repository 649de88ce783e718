"""Many local answers: in a batch, one by one, and through a view.

The unit is the time that SciPy's minimum spanning tree of the same graph takes for one edge.
"""

from __future__ import annotations

import gc
import random
import statistics
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
from scipy.sparse import coo_array, triu
from scipy.sparse.csgraph import minimum_spanning_tree

import nx_localspanner as nls
from nx_localspanner._query import queries

from . import roads
from .measure import side_by_side, timed
from .page import Table, Targets, duration, number
from .server import throwaway, with_shuffled_ids
from .subject import GREEDY, RULES, SIZE, STRETCH, Setting

Edges = list[tuple[int, int]]

BACKBONE = "backbone"
ALL_RULES = RULES | {BACKBONE: {"rule": "backbone", "weight": "weight"}}
LARGE = 8_800_000  # vertices, which have over 12 million edges
HOPS = 90
REPEATS = 5
SHARES = 0.01, 0.03, 0.1, 0.3, 1.0


class Scattered(NamedTuple):
    """A store of generated roads whose ids are shuffled."""

    store: Path
    ends: Any  # a row for each edge
    unit: float

    @staticmethod
    def generate(vertices: int, folder: Path) -> Scattered:
        table, store = folder / f"{vertices}.parquet", folder / f"{vertices}.nls"
        roads.write_scattered(vertices, table)
        nls.write_store(table, store)
        tails, heads, lengths = (x.to_numpy() for x in pq.read_table(table).columns)
        ids, numbers = np.unique(np.concatenate([tails, heads]), return_inverse=True)
        rows, columns = np.split(numbers.astype(np.int32), 2)
        array = coo_array((lengths, (rows, columns)), shape=(len(ids), len(ids))).tocsr()
        return Scattered(store, np.stack([tails, heads], 1), _unit(array, repeats=1))

    def random_edges(self, count: int, seed: int) -> Edges:
        rows = np.random.default_rng(seed).integers(len(self.ends), size=count)
        return [(u, v) for u, v in self.ends[rows].tolist()]

    def kept(self, rule: dict[str, Any]) -> Any:
        """The keys of the edges that a whole build keeps, in order."""
        nls.write_spanner(self.store, path := self.store.with_suffix(".kept.parquet"), **rule)
        ends = np.stack([x.to_numpy() for x in pq.read_table(path).columns[:2]], 1)
        return np.sort(self._keys(ends))

    def check(self, edges: Edges, answers: list[bool], kept: Any) -> None:
        keys = self._keys(np.array(edges))
        _require((kept.take(kept.searchsorted(keys), mode="clip") == keys).tolist() == answers)

    def _keys(self, ends: Any) -> Any:
        """A 64-bit hash of each pair."""
        return ends.min(1) * 0x2545F4914F6CDD1D + ends.max(1)


def run(setting: Setting) -> Iterator[Table]:
    targets = Targets("Local answers")
    yield _batches(setting, targets)
    G = with_shuffled_ids(setting.small.G)
    nls.write_store(G, store := setting.scratch / "shuffled.nls")
    H = nls.local_spanner(G, **RULES[GREEDY])
    yield _patterns(setting, G, H, store, targets)
    yield _shares(setting, G, H, store)
    yield _unlike_roads(setting, targets)
    yield _on_neo4j(setting, G, H, targets)
    yield targets


def _batches(setting: Setting, targets: Targets) -> Table:
    count = setting.scaled(20_000)
    small, large = (
        Scattered.generate(setting.scaled(n), setting.scratch) for n in (LARGE // 10, LARGE)
    )
    caption = (
        f"`has_edges` on {count:,} random edges of a store of {len(large.ends):,}, where the unit "
        f"is {large.unit * 1e9:.0f} ns:"
    )
    header = ["rule", "a query", "units", "in plain Python", "at a tenth of the edges"]
    table = Table("batches", caption, header)
    for name, rule in ALL_RULES.items():
        before, seconds = (_batch_seconds(x, rule, count) for x in (small, large))
        some = large.random_edges(count // 40, 0)
        plain = timed(_plainly, nls.StoreOracle(large.store), rule, some)[0] / len(some)
        units = seconds / large.unit
        table.add(name, _micro(seconds), units, _micro(plain), _micro(before))
        if name == STRETCH:
            targets.at_least(f"{name}: against plain Python", plain / seconds, 10)
        else:
            targets.at_most(f"{name}: a query", units, 300 if name == SIZE else 60, " units")
        targets.at_most(f"{name}: at ten times the edges", seconds / before, 1.5)
    return table


def _batch_seconds(graph: Scattered, rule: dict[str, Any], count: int) -> float:
    """For a query. Each batch opens the store anew, and so checks the blocks that it reads."""
    kept, times = graph.kept(rule), []
    for seed in range(1 + REPEATS):  # the first loads the kernel
        edges = graph.random_edges(count, seed)
        S = nls.LocalSpanner(nls.StoreOracle(graph.store), **rule)
        seconds, answers = timed(S.has_edges, edges)
        graph.check(edges, answers, kept)
        times.append(seconds / count)
    return statistics.median(times[1:])


def _patterns(
    setting: Setting, G: nx.Graph[Any], H: nx.Graph[Any], store: Path, targets: Targets
) -> Table:
    rule, edges = RULES[GREEDY], list(G.edges)
    unit = _unit(triu(nx.to_scipy_sparse_array(G, sorted(G)), format="csr"), REPEATS)
    caption = f"The {GREEDY} on {setting.small}, with shuffled ids:"
    table = Table("patterns", caption, ["work", "time", "against", "ratio"])

    def add(work: str, seconds: float, yardstick: str, ratio: float, most: float) -> None:
        table.add(work, _micro(seconds) if seconds < 1e-3 else duration(seconds), yardstick, ratio)
        targets.at_most(work, ratio, most)

    def one_by_one(some: Edges) -> list[bool]:
        S = _fresh(store)
        return [S.has_edge(u, v) for u, v in some]

    for count in map(setting.scaled, (2_000, 20_000)):
        some = random.Random(count).choices(edges, k=count)
        _check(H, some, one_by_one(some))
        each = side_by_side(REPEATS, partial(one_by_one, some))[0] / count
        add(f"`has_edge` on the store, each of {count:,}", each, "the unit", each / unit, 120)

    _check(H, edges, nls.LocalSpanner(G, **rule).has_edges(edges))
    ours, whole = side_by_side(
        3,
        lambda: nls.LocalSpanner(G, **rule).has_edges(edges),
        partial(nls.local_spanner, G, **rule),
    )
    add("`has_edges` on every edge, in NetworkX", ours, "`local_spanner`", ours / whole, 2)

    totals = np.zeros(3)
    _route(_fresh(store).view(), next(routes(G, 1)))  # which loads the kernels
    for ends in routes(G, 10):
        view = _fresh(store).view()
        runs = [_route(graph, ends) for graph in (H, view, view)]
        _require(len({length for _, length in runs}) == 1)
        totals += [seconds / 10 for seconds, _ in runs]
    built, cold, warm = totals.tolist()
    for state, seconds, most in ("cold", cold, 5), ("warm", warm, 1.5):
        work = f"Dijkstra over {HOPS} hops on a {state} view of the store"
        add(work, seconds, "the built spanner", seconds / built, most)
    return table


def _shares(setting: Setting, G: nx.Graph[Any], H: nx.Graph[Any], store: Path) -> Table:
    """Where a whole build wins. An oracle that may not read ahead never gets one."""
    header = ["share of the edges", "local answers only", "as it chooses"]
    table = Table("shares", "`has_edges` on that store:", header)

    def ask(some: Any, may_build: bool) -> list[bool]:
        oracle = nls.StoreOracle(store)
        oracle._reads_ahead = may_build
        return nls.LocalSpanner(oracle, **RULES[GREEDY]).has_edges(some)

    for share in SHARES:
        some = random.Random(0).sample(list(G.edges), int(share * G.size()))
        _check(H, some, ask(some, True))
        times = side_by_side(3, *(partial(ask, np.array(some), x) for x in (False, True)))
        table.add(f"{share:.0%}", *map(duration, times))
    output = setting.scratch / "whole.parquet"
    [whole] = side_by_side(3, partial(nls.write_spanner, store, output, **RULES[GREEDY]))
    table.add("`write_spanner`, to Parquet", "", duration(whole))
    return table


def _unlike_roads(setting: Setting, targets: Targets) -> Table:
    draw, count = random.Random(0), setting.scaled(1_000)
    graphs = {
        "complete": nx.complete_graph(20 if setting.is_quick else 300),
        "scale-free": nx.barabasi_albert_graph(setting.scaled(20_000), 3, seed=0),
    }
    header = ["graph", "rule", "`has_edges`", "in plain Python"]
    table = Table("unlike roads", f"{count:,} random edges, with random weights:", header)
    for kind, G in graphs.items():
        nx.set_edge_attributes(G, {edge: draw.random() for edge in G.edges}, "weight")
        some = draw.choices(list(G.edges), k=count)
        for name in SIZE, GREEDY, BACKBONE:
            works = [partial(ask, G, ALL_RULES[name], some) for ask in (_in_a_batch, _plainly)]
            _require(works[0]() == works[1]())
            ours, plain = side_by_side(3, *works)
            table.add(f"{kind}, {len(G):,} vertices", name, duration(ours), duration(plain))
            targets.at_most(f"{kind}, {name}: against plain Python", ours / plain, 1)
    return table


def _on_neo4j(setting: Setting, G: nx.Graph[Any], H: nx.Graph[Any], targets: Targets) -> Table:
    header = ["work", "round trips", "time"]
    table = Table("neo4j answers", "The same roads in Neo4j, from a new `LocalSpanner`:", header)
    [ends] = routes(G, 1)
    with throwaway(setting.scratch / "answers") as server:
        server.load(G, "Roads")

        def trips(work: str, ask: Callable[[nls.LocalSpanner], None], ahead: bool = True) -> int:
            with server.oracle("Roads") as oracle:
                oracle._reads_ahead = ahead
                seconds, _ = timed(ask, S := nls.LocalSpanner(oracle, **RULES[GREEDY]))
            table.add(work, S.stats.round_trips, duration(seconds))
            return S.stats.round_trips

        def route(S: nls.LocalSpanner) -> None:
            _require(_route(S.view(), ends)[1] == _route(H, ends)[1])

        def batch(some: Edges, S: nls.LocalSpanner) -> None:
            _check(H, some, S.has_edges(some))

        with server.oracle("Roads") as oracle:  # so that the server has compiled its own code
            _in_a_batch(oracle, RULES[GREEDY], list(G.edges)[::200])
        for count in map(setting.scaled, (1_000, 20_000)):
            some = random.Random(0).choices(list(G.edges), k=count)
            trips(f"`has_edges` on {count:,} random edges", partial(batch, some))
        paged = trips(f"Dijkstra over {HOPS} hops on a view", route)
        unpaged = trips("the same, if it pages in one vertex at a time", route, ahead=False)
    targets.at_most("round trips of a route, against paging by vertex", paged / unpaged, 0.2)
    return table


def routes(G: nx.Graph[Any], count: int) -> Iterator[tuple[int, int]]:
    """Pairs of vertices that are `HOPS` apart, or as far as the graph allows."""
    for start in random.Random(0).sample(list(G), count):
        hops = nx.single_source_shortest_path_length(G, start, HOPS)
        yield start, max(hops, key=hops.__getitem__)


def _route(G: nx.Graph[Any], ends: tuple[int, int]) -> tuple[float, float]:
    gc.collect()
    return timed(nx.dijkstra_path_length, G, *ends)


def _fresh(store: Path) -> nls.LocalSpanner:
    return nls.LocalSpanner(nls.StoreOracle(store), **RULES[GREEDY])


def _in_a_batch(G: Any, rule: dict[str, Any], edges: Edges) -> list[bool]:
    return nls.LocalSpanner(G, **rule).has_edges(edges)


def _plainly(G: Any, rule: dict[str, Any], edges: Edges) -> list[bool]:
    return list(nls.LocalSpanner(G, **rule)._engine.run_all(queries.has_edge, edges))


def _unit(array: Any, repeats: int) -> float:
    """The array has each edge once, which is SciPy's quickest way."""
    [seconds] = side_by_side(repeats, partial(minimum_spanning_tree, array))
    return seconds / int(array.nnz)


def _check(H: nx.Graph[Any], edges: Sequence[tuple[int, int]], answers: list[bool]) -> None:
    _require(answers == [H.has_edge(u, v) for u, v in edges])


def _require(is_right: bool) -> None:
    if not is_right:
        raise AssertionError("a local answer differs from the whole spanner")


def _micro(seconds: float) -> str:
    return f"{number(1e6 * seconds)} µs"
