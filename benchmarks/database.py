"""Neo4j: loading, queries, mending and a small heap. `marks.py` has the whole builds."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import product
from typing import Any, NamedTuple

import networkx as nx

import nx_localspanner as nls

from . import marks
from .measure import in_new_process, new_process, p99, timed
from .page import Table, Targets, duration
from .queries import TURN, Costs, cold_queries, joined, random_edges
from .server import Server, throwaway, with_shuffled_ids
from .subject import GREEDY, RULES, SIZE, STRETCH, Setting

Edges = list[tuple[int, int]]


class Row(NamedTuple):
    label: str
    fetch: str
    rule: str = SIZE


ROWS = (
    Row("Small", "ball", GREEDY),
    Row("Large", "ball", GREEDY),
    Row("Small", "ball", STRETCH),
    Row("Small", "ball"),
    Row("Small", "list"),
    Row("Small", "probe"),
)


def run(setting: Setting) -> Iterator[Table]:
    small, large = setting.small, setting.large
    graphs = {"Small": with_shuffled_ids(small.G), "Large": with_shuffled_ids(large.G)}
    with throwaway(setting.scratch / "neo4j") as server:
        yield from _loading(setting, server, graphs)
        yield from _queries(setting, server, graphs)
        yield from marks.mending(server, graphs)
        server.restart("256m")
        yield marks.on_small_server(setting, server, "Small", graphs["Small"])


def _loading(setting: Setting, server: Server, graphs: dict[str, nx.Graph[Any]]) -> Iterator[Table]:
    some = graphs["Small"].edge_subgraph(list(graphs["Small"].edges)[:80_000])
    server.load(some, marks.WARM_UP)
    server.load_plainly(some, f"Plain{marks.WARM_UP}")
    ours = {label: timed(server.load, G, label)[0] for label, G in reversed(graphs.items())}
    plain = timed(server.load_plainly, graphs["Small"], "Plain")[0]
    caption = f"{server.version()} on the same machine, with the ids of both graphs shuffled:"
    table = Table("server", caption, ["name", "graph", "`load`", "plain `UNWIND ... CREATE`"])
    table.add("small", setting.small, duration(ours["Small"]), duration(plain))
    table.add("large", setting.large, duration(ours["Large"]), "")
    yield table
    targets = Targets("Loading")
    targets.at_most("`load` against plain `UNWIND ... CREATE`", ours["Small"] / plain, 1.3)
    yield targets


def _queries(setting: Setting, server: Server, graphs: dict[str, nx.Graph[Any]]) -> Iterator[Table]:
    count = setting.scaled(1000)
    header = ["graph", "fetch", "rule", "round trips, mean", "p99", "time, median", "mean", "p99"]
    caption = f"{count:,} cold queries a row (a fifth by `probe`), checked against memory:"
    table = Table("neo4j queries", caption, header)
    samples = {label: random_edges(G, count) for label, G in graphs.items()}
    costs = dict(_in_turns(server, graphs, samples))
    for row, cost in costs.items():
        table.add(
            *(row.label.lower(), row.fetch, row.rule),
            *(f(cost.round_trips) for f in (statistics.fmean, p99)),
            *(duration(f(cost.seconds)) for f in (statistics.median, statistics.fmean, p99)),
        )
    yield table

    edges, targets = samples["Small"], Targets("Queries on Neo4j")
    greedy, _, stretch, ball, _, probe = costs.values()
    targets.at_most("greedy rule: round trips", statistics.fmean(greedy.round_trips), 1.1, "")
    speed = sum(stretch.seconds) / sum(greedy.seconds)
    targets.at_least("its speed against the stretch rule's", speed, 3)
    targets.at_most("size rule: round trips", statistics.fmean(ball.round_trips), 1.5, "")
    targets.at_least(
        "speed of `ball` against `probe`",
        sum(probe.seconds) / sum(ball.seconds[: len(probe.seconds)]),
        25,
    )
    # Here, the garbage collector would spend its time on both graphs.
    exported = timed(server.export, "Small")[0] + setting.small.networkx_spanner[0]
    speed = exported / in_new_process(_first_answer, server, edges[:25])
    targets.at_least("speed of a first answer against an export and `nx.spanner`", speed, 1000)
    targets.at_most(
        "round trips of `has_edges` on them all", in_new_process(_together, server, edges), 100, ""
    )
    yield targets


def _in_turns(
    server: Server, graphs: dict[str, nx.Graph[Any]], edges: dict[str, Edges]
) -> Iterator[tuple[Row, Costs]]:
    """Each row has a process of its own. They take turns, so that a slow spell hits all alike."""
    count = len(edges["Small"])
    turns: dict[Row, list[Costs]] = {row: [] for row in ROWS}
    with ExitStack() as stack:
        processes = {row: stack.enter_context(new_process()) for row in ROWS}
        for row, process in processes.items():  # the server plans and compiles its statements
            warm_up = random_edges(graphs[row.label], TURN if row.fetch == "probe" else count, 1)
            process.submit(_cold, server, row, warm_up).result()
        for start, (row, process) in product(range(0, count, TURN), processes.items()):
            if row.fetch != "probe" or start < count / 5:
                asked = edges[row.label][start : start + TURN]
                turns[row].append(process.submit(_cold, server, row, asked).result())
    for row in ROWS:
        cost, H = joined(turns[row]), nls.local_spanner(graphs[row.label], **RULES[row.rule])
        if list(cost.answers) != [
            H.has_edge(*edge) for edge in edges[row.label][: len(cost.answers)]
        ]:
            raise AssertionError(f"{row} gave other answers")
        yield row, cost


def _cold(server: Server, row: Row, edges: Edges) -> Costs:
    with server.oracle(row.label, fetch=row.fetch) as oracle:
        return cold_queries(oracle, edges, **RULES[row.rule])


def _first_answer(server: Server, edges: Edges) -> float:
    def ask(edge: tuple[int, int]) -> bool:
        with server.oracle("Small") as oracle:
            return nls.local_spanner_edge(oracle, edge)

    return statistics.median(timed(ask, edge)[0] for edge in edges)


def _together(server: Server, edges: Edges) -> int:
    with server.oracle("Small") as oracle:
        (S := nls.LocalSpanner(oracle)).has_edges(edges)
        return S.stats.round_trips
