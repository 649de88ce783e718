"""Local work on Neo4j beside its floor: one statement that is told which lists the work reads."""

from __future__ import annotations

import gc
import statistics
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import networkx as nx

import nx_localspanner as nls
from neo4j_oracle import Neo4jOracle

from . import roads
from .answers import routes
from .measure import in_new_process, timed
from .mending import Edit, Marks, random_edits
from .one_way import with_one_way_streets
from .page import Table, Targets, duration
from .queries import random_edges
from .server import Server, delayed, throwaway, with_shuffled_ids
from .subject import GREEDY, RULES, SIZE, Setting

FLOOR = """UNWIND $keys AS k MATCH (:{label} {{osmid: k}})-[r:ROAD_SEGMENT]-(w:{label})
    RETURN collect(k), collect(w.osmid){weights}"""
DELAY = 0.02  # seconds that the proxy adds to a round trip
ONE_WAY = 0.1  # the share of streets
BATCH, SIZE_BATCH = "`has_edges` on 1,000 edges, greedy", "the same, size rule"
ROUTE, SINGLE = "a route of 90 hops on a cold view", "one cold greedy query"
TARGETS = {BATCH: 5, SIZE_BATCH: 3.5, ROUTE: 5, SINGLE: 2.5}
MENDING_TARGETS = {10: 0.08, 100: 0.4}  # by the number of edits


class Job(NamedTuple):
    """Some work on a cold spanner, with the lists that it reads and its result in memory."""

    work: Callable[[nls.LocalSpanner, Any], object]
    rule: str
    asked: Any
    lists: list[Any]
    result: object


class Timing(NamedTuple):
    """Medians over the jobs of one kind."""

    seconds: float
    floor: float
    ratio: float
    round_trips: float


class Noting(nls.NetworkXOracle):
    _reads_ahead = False

    def __init__(self, G: nx.Graph[Any]) -> None:
        super().__init__(G)
        self.read: dict[Any, None] = {}

    def neighbors(self, v: Any) -> Iterable[Any]:
        self.read[v] = None
        return super().neighbors(v)


def ask_all(S: nls.LocalSpanner, edges: list[Any]) -> object:
    return S.has_edges(edges)


def ask_one(S: nls.LocalSpanner, edge: tuple[Any, Any]) -> object:
    return S.has_edge(*edge)


def route(S: nls.LocalSpanner, ends: tuple[Any, Any]) -> object:
    return nx.dijkstra_path_length(S.view(), *ends)


def job(G: nx.Graph[Any], work: Any, rule: str, asked: Any) -> Job:
    S = nls.LocalSpanner(oracle := Noting(G), **RULES[rule])
    S._answers._has_kernel = False  # plain Python reads the fewest lists
    result = work(S, asked)
    return Job(work, rule, asked, list(oracle.read), result)


def batches(G: nx.Graph[Any], rule: str, size: int) -> list[Job]:
    return [job(G, ask_all, rule, random_edges(G, size, seed)) for seed in range(5)]


def jobs(G: nx.Graph[Any], scaled: Callable[[int], int]) -> dict[str, list[Job]]:
    return {
        BATCH: batches(G, GREEDY, scaled(1000)),
        SIZE_BATCH: batches(G, SIZE, scaled(1000)),
        ROUTE: [job(G, route, GREEDY, ends) for ends in routes(G, 7)],
        SINGLE: [job(G, ask_one, GREEDY, edge) for edge in random_edges(G, scaled(300))],
    }


def time_jobs(server: Server, label: str, some: list[Job], rounds: int = 3) -> Timing:
    """Only the last round counts: the others warm the server, and load the kernels."""
    weights = ", collect(r.weight)" if some[0].rule == GREEDY else ""
    statement, rows = FLOOR.format(label=label, weights=weights), []

    def ours(job: Job) -> int:
        S = nls.LocalSpanner(oracle, **RULES[job.rule])
        if job.work(S, job.asked) != job.result:
            raise AssertionError(f"{job.work.__name__} on {label} differs from memory")
        return S.stats.round_trips

    gc.freeze()
    with server.driver() as driver, driver.session() as session:
        oracle = Neo4jOracle(driver, label)
        for each in some * rounds:
            floor, _ = timed(lambda keys: session.run(statement, keys=keys).values(), each.lists)
            seconds, round_trips = timed(ours, each)
            rows.append((seconds, floor, seconds / floor, round_trips))
    return Timing(*map(statistics.median, zip(*rows[-len(some) :], strict=True)))


def time_mendings(server: Server, label: str, edits: list[list[Edit]]) -> dict[int, float]:
    """The median seconds by the number of edits, and under 0 those of a repeated full run."""
    seconds: dict[int, list[float]] = {}
    with Marks(server, label, GREEDY) as marks:
        marks.mark(mendable=True)
        for batch in edits:
            seconds.setdefault(len(batch), []).append(marks.mark(changed=marks.apply(batch)))
        marks.check()
        seconds[0] = [marks.mark()]
    return {size: statistics.median(times) for size, times in seconds.items()}


def with_text_and_direction(setting: Setting) -> nx.Graph[Any]:
    A = with_one_way_streets(setting.small.A, ONE_WAY)
    G = with_shuffled_ids(nx.from_scipy_sparse_array(A, create_using=nx.DiGraph))
    return nx.relabel_nodes(G, "node/{}".format)


def run(setting: Setting) -> Iterator[Table]:
    graphs = {"Plain": with_shuffled_ids(setting.small.G), "Text": with_text_and_direction(setting)}
    header = ["work", "floor", "time", "round trips", "× the floor", "with text, one-way"]
    caption = f"Local work on {setting.small}, with shuffled keys:"
    table = Table("floor", caption, [*header, f"{1000 * DELAY:.0f} ms away"])
    targets = Targets("Neo4j at the cost of what is read")
    with throwaway(setting.scratch / "neo4j") as server, delayed(server, DELAY) as far:
        for label, G in graphs.items():
            server.load(G, label)
        work = {label: jobs(G, setting.scaled) for label, G in graphs.items()}
        for name, target in TARGETS.items():
            plain, text = (in_new_process(time_jobs, server, x, work[x][name]) for x in graphs)
            distant = in_new_process(time_jobs, far, "Plain", work["Plain"][name][:50], 2)
            times = duration(plain.floor), duration(plain.seconds), plain.round_trips
            table.add(name, *times, plain.ratio, text.ratio, duration(distant.seconds))
            targets.at_most(name, max(plain.ratio, text.ratio), target)
        yield table
        yield _mendings(setting, server, graphs, targets)
        _growth(setting, server, targets)
    yield targets


def _edits(setting: Setting, G: nx.Graph[Any]) -> list[list[Edit]]:
    edits = random_edits(G)
    sizes = [size // 10 if setting.is_quick else size for size in MENDING_TARGETS]
    return [list(islice(edits, size)) for size in sizes * 7]


def _mendings(
    setting: Setting, server: Server, graphs: dict[str, nx.Graph[Any]], targets: Targets
) -> Table:
    header = ["keys", *(f"{size} edits" for size in MENDING_TARGETS), "a repeated full run"]
    table = Table("mending edits", "One mending of greedy marks after many edits:", header)
    for (label, G), keys in zip(graphs.items(), ("integers", "text, one-way"), strict=True):
        *mendings, full = in_new_process(time_mendings, server, label, _edits(setting, G)).values()
        table.add(keys, *map(duration, [*mendings, full]))
        for (size, target), seconds in zip(MENDING_TARGETS.items(), mendings, strict=True):
            targets.at_most(f"a mending of {size} edits, {keys}", seconds / full, target)
    return table


def _growth(setting: Setting, server: Server, targets: Targets) -> None:
    seconds = []
    for label, vertices in ("Fewer", 100_000), ("More", 1_000_000):
        G = with_shuffled_ids(
            nx.from_scipy_sparse_array(roads.network(setting.scaled(vertices))[0])
        )
        server.load(G, label)
        batch = in_new_process(time_jobs, server, label, batches(G, GREEDY, setting.scaled(1000)))
        few, *_ = in_new_process(time_mendings, server, label, _edits(setting, G)).values()
        seconds.append((batch.seconds, few))
    for name, small, large in zip(("the batch", "a mending"), *seconds, strict=True):
        targets.at_most(f"{name} at ten times the vertices", large / small, 1.5)
