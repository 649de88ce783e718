"""Single queries in memory."""

from __future__ import annotations

import random
import statistics
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import networkx as nx
from matplotlib.figure import Figure

import nx_localspanner as nls

from .measure import p99, timed
from .page import Table, Targets, duration
from .subject import GREEDY, GREEDY_9, MORE_RULES, SIZE, STRETCH, Setting

EPS = 0.02, 0.05, 0.1, 0.2, 0.5
TURN = 50  # queries, before another kind has its turn


class Costs(NamedTuple):
    seconds: tuple[float, ...]
    lists: tuple[int, ...]
    probes: tuple[int, ...]
    round_trips: tuple[int, ...]
    answers: tuple[bool, ...]


def cold_queries(G: Any, edges: Iterable[tuple[int, int]], **options: Any) -> Costs:
    """Each query has a `LocalSpanner` of its own, and making it is part of the time."""

    def ask(edge: tuple[int, int]) -> tuple[int, int, int, bool]:
        S = nls.LocalSpanner(G, **options)
        answer = S.has_edge(*edge)
        return S.stats.lists, S.stats.probes, S.stats.round_trips, answer

    rows = [(seconds, *rest) for seconds, rest in (timed(ask, edge) for edge in edges)]
    return Costs(*zip(*rows, strict=True))


def joined(turns: Iterable[Costs]) -> Costs:
    return Costs(*(sum(column, ()) for column in zip(*turns, strict=True)))


def random_edges(G: nx.Graph[Any], count: int, seed: int = 0) -> list[tuple[int, int]]:
    return random.Random(seed).choices(list(G.edges), k=count)


def grid_edges(side: int, count: int) -> list[tuple[int, int]]:
    draw = random.Random(0)
    return [(v, v + side) for v in (draw.randrange(side * (side - 1)) for _ in range(count))]


def run(setting: Setting) -> Iterator[Table]:
    small, count = setting.small, setting.scaled(5000)
    edges = random_edges(small.G, count)
    turns = [
        [cold_queries(small.G, edges[i : i + TURN], **rule) for rule in MORE_RULES.values()]
        for i in range(0, count, TURN)
    ]
    costs = dict(zip(MORE_RULES, map(joined, zip(*turns, strict=True)), strict=True))
    header = ["rule", "lists, mean", "p99", "time, median", "mean", "p99"]
    table = Table("queries", f"{count:,} cold queries on {small}:", header)
    for name, cost in costs.items():
        table.add(
            name,
            *(f(cost.lists) for f in (statistics.fmean, p99)),
            *(duration(f(cost.seconds)) for f in (statistics.median, statistics.fmean, p99)),
        )
    yield table

    targets = Targets("Cold queries")
    for name, most in (SIZE, 100), (GREEDY, 8), (GREEDY_9, 20):
        targets.at_most(f"{name}: lists, mean", statistics.fmean(costs[name].lists), most, "")
    speed = sum(costs[STRETCH].seconds) / sum(costs[GREEDY].seconds)
    targets.at_least("the greedy rule's speed against the stretch rule's", speed, 3)
    speed = small.networkx_spanner[0] / statistics.median(costs[SIZE].seconds)
    targets.at_least("the size rule's speed, median, against `nx.spanner`", speed, 10_000)
    yield targets
    yield _against_eps(setting)


def _against_eps(setting: Setting) -> Table:
    G = setting.small.G
    edges = random_edges(G, setting.scaled(2000))
    d = max(degree for _, degree in G.degree)
    header = ["eps", "k", "s", "edges per vertex", "lists, mean", "probes, mean", "p99", "s²·k²·d⁵"]
    caption = f"The size rule, {len(edges):,} cold queries for each eps; d = {d}:"
    table = Table("eps", caption, header)
    curves = []
    for eps in EPS:
        params, cost = nls.Parameters.from_eps(eps), cold_queries(G, edges, eps=eps)
        size = nls.local_spanner_array(setting.small.A, eps=eps).nnz / 2 / len(G)
        mean, bound = statistics.fmean(cost.probes), params.s**2 * params.k**2 * d**5
        counts = statistics.fmean(cost.lists), mean, p99(cost.probes)
        table.add(eps, params.k, params.s, f"{size:.3f}", *counts, f"{bound:.1e}")
        curves.append((bound, p99(cost.probes), mean))

    figure = Figure(figsize=(6, 3.8), layout="constrained")
    ax = figure.add_subplot(xlabel="eps", ylabel="probes of a cold query")
    names = "the paper's bound, s²·k²·d⁵", "measured, p99", "measured, mean"
    for name, curve in zip(names, zip(*curves, strict=True), strict=True):
        ax.loglog(EPS, curve, "o-", label=name)
    ax.set_xticks(EPS, list(map(str, EPS)))
    ax.minorticks_off()
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(setting.output / "cost-by-eps.png", dpi=110)
    return table
