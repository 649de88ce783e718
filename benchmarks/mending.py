"""Marks in Neo4j that follow edits: what being mendable costs, one edit, and many."""

from __future__ import annotations

import random
import statistics
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple
from unittest.mock import patch

import networkx as nx

from neo4j_oracle import Neo4jOracle, mark_spanner, unmark_spanner

from . import roads
from .measure import in_new_process, timed
from .page import Table, Targets, duration
from .server import Server, throwaway, with_shuffled_ids
from .subject import GREEDY, RULES, SIZE, STRETCH, Setting

BACKBONE = "backbone"
OPTIONS = RULES | {BACKBONE: {"rule": "backbone", "weight": "weight"}}
BY_REACH = GREEDY, BACKBONE
SINGLE_EDITS = 200
BATCHES = 10, 30, 100, 1_000  # edits in one mending
FEW_VERTICES = 10_000  # of the smaller generated graph
ROADS, FEW, MANY = "Roads", "Few", "Many"  # labels

ENDS = "UNWIND $edits AS edit MATCH (a:{label} {{osmid: edit[0]}}), (b:{label} {{osmid: edit[1]}})"
CHANGES = {
    "delete": "MATCH (a)-[r]-(b) DELETE r",
    "reweight": "MATCH (a)-[r]-(b) SET r.weight = edit[2]",
    "add": "CREATE (a)-[:ROAD_SEGMENT {weight: edit[2]}]->(b)",
}


class Edit(NamedTuple):
    u: int
    v: int
    weight: float
    kind: str


class FullRuns(NamedTuple):
    """Seconds."""

    first: float
    repeated: float


class SingleEdits(NamedTuple):
    seconds: list[float]
    requests: float  # this and the others are means
    lists: float
    changed_marks: float


def run(setting: Setting) -> Iterator[Table]:
    with throwaway(setting.scratch / "neo4j") as server:
        yield from growth(setting, server)
        server.load(G := with_shuffled_ids(setting.small.G), ROADS)
        yield from timings(setting, server, G)


def growth(setting: Setting, server: Server) -> Iterator[Table]:
    """The lists that one edit reads. This also lets the server compile its code for the timings."""
    count, lists = setting.scaled(SINGLE_EDITS), dict[tuple[str, str], float]()
    caption = f"Lists fetched for one edit, as the mean of {count} on generated roads:"
    table, targets = Table("mending growth", caption, ["vertices", *BY_REACH]), Targets("Growth")
    for label, factor in (FEW, 1), (MANY, 10):
        A, _ = roads.network(factor * setting.scaled(FEW_VERTICES))
        server.load(G := with_shuffled_ids(nx.from_scipy_sparse_array(A)), label)
        edits = random_edits(G)
        for rule in BY_REACH:
            with Marks(server, label, rule) as marks:
                marks.mark(mendable=True)
                lists[label, rule] = marks.mend_each(list(islice(edits, count))).lists
                marks.check()
                marks.remove()
        table.add(len(G), *(lists[label, rule] for rule in BY_REACH))
    for rule in BY_REACH:
        ratio = lists[MANY, rule] / lists[FEW, rule]
        targets.at_most(f"{rule}: lists at ten times the vertices", ratio, 1.3)
    yield table
    yield targets


def timings(setting: Setting, server: Server, G: nx.Graph[Any]) -> Iterator[Table]:
    """Each rule has a new process, whose garbage collector does not have the graph to walk."""
    count, sizes = setting.scaled(SINGLE_EDITS), list(map(setting.scaled, BATCHES))
    header = ["rule", "first run", "with `mendable`", "repeated run", "with `mendable`"]
    full = Table("mendable", f"Full runs on {setting.small}, with shuffled keys:", header)
    header = ["rule", "time, median", "slowest", "requests, mean", "lists", "marks changed"]
    single = Table("one edit", f"A mending after each of {count} single edits:", header)
    header = ["rule", *(f"{size:,} edits" for size in sizes), "every vertex named", "a full run"]
    many = Table("many edits", "One mending after many edits:", header)
    targets, edits = Targets("Mending"), random_edits(G)
    for rule in *BY_REACH, SIZE, STRETCH:
        singles = list(islice(edits, count if rule in BY_REACH else 0))
        batches = [list(islice(edits, size)) for size in sizes]
        plain, mendable, each, seconds = in_new_process(_time_rule, server, rule, singles, batches)
        if mendable and each:
            full.add(rule, *(duration(runs[i]) for i in (0, 1) for runs in (plain, mendable)))
            median = statistics.median(each.seconds)
            single.add(rule, duration(median), duration(max(each.seconds)), *each[1:])
            for name, with_it, without in zip(FullRuns._fields, mendable, plain, strict=True):
                targets.at_most(f"{rule}: a {name} run with `mendable`", with_it / without, 1.7)
            targets.at_least(f"{rule}: one edit's speed", plain.repeated / median, 50)
        repeated = (mendable or plain).repeated
        many.add(rule, *map(duration, [*seconds, repeated]))
        targets.at_most(f"{rule}: any number of edits", max(seconds) / repeated, 1.5)
    yield from (full, single, many, targets)


def random_edits(G: nx.Graph[Any]) -> Iterator[Edit]:
    """In turn a road goes, slows down, speeds up, and gets a short cut. None is taken twice."""
    draw = random.Random(0)
    edges = [(u, v, data["weight"]) for u, v, data in G.edges(data=True)]
    for i, (u, v, weight) in enumerate(draw.sample(edges, len(edges))):
        if i % 4 == 0:
            yield Edit(u, v, weight, "delete")
        elif i % 4 < 3:
            yield Edit(u, v, weight * (3 if i % 4 == 1 else 1 / 3), "reweight")
        elif beyond := sorted(G[v].keys() - G[u].keys() - {u}):
            w = draw.choice(beyond)
            yield Edit(u, w, 0.8 * (weight + G[v][w]["weight"]), "add")


def _time_rule(
    server: Server, rule: str, singles: list[Edit], batches: list[list[Edit]]
) -> tuple[FullRuns, FullRuns | None, SingleEdits | None, list[float]]:
    with Marks(server, FEW, rule) as warm_up:  # which loads the kernels
        warm_up.mark(mendable=True)
        warm_up.remove()
    with Marks(server, ROADS, rule) as marks:
        plain, mendable, each = marks.full_runs(mendable=False), None, None
        if singles:
            marks.remove()
            mendable, each = marks.full_runs(mendable=True), marks.mend_each(singles)
            marks.check()
        seconds = [marks.mark(changed=marks.apply(batch)) for batch in batches]
        seconds.append(marks.mark(changed=list(marks.oracle.vertices())))
        marks.check()
        marks.remove()  # each property makes the next dearer to set
    return plain, mendable, each, seconds


class Marks:
    """One rule's marks on one label."""

    def __init__(self, server: Server, label: str, rule: str) -> None:
        self._label, self._rule = label, rule
        self._driver, self._editor = server.driver(), server.driver()
        self.oracle = Neo4jOracle(self._driver, label)

    def __enter__(self) -> Marks:
        return self

    def __exit__(self, *exception: object) -> None:
        self._driver.close()
        self._editor.close()

    def mark(self, **options: Any) -> float:
        return timed(mark_spanner, self.oracle, "kept", **OPTIONS[self._rule], **options)[0]

    def remove(self) -> None:
        unmark_spanner(self.oracle, "kept")

    def full_runs(self, mendable: bool) -> FullRuns:
        mark = partial(self.mark, mendable=mendable)
        return FullRuns(mark(), min(mark(), mark()))

    def apply(self, edits: list[Edit]) -> list[int]:
        """Make the edits, and give the changed vertices."""
        for kind, change in CHANGES.items():
            if chosen := [edit[:3] for edit in edits if edit.kind == kind]:
                statement = f"{ENDS.format(label=self._label)} {change}"
                self._editor.execute_query(statement, edits=chosen)
        return [end for edit in edits for end in edit[:2]]

    def mend_each(self, edits: list[Edit]) -> SingleEdits:
        seconds, changes, lists = [], list[object](), 0
        graph, read = self.oracle._graph, self.oracle._graph.read_in_bulk

        def counting(*arguments: Any) -> Any:
            nonlocal lists
            found = read(*arguments)
            lists += sum(len(some.spans) for some in found)
            return found

        with (
            patch.object(self._driver, "session", wraps=self._driver.session) as requests,
            patch.object(graph, "read_in_bulk", counting),
        ):
            for edit in edits:
                seconds.append(self.mark(changed=self.apply([edit]), on_change=changes.append))
        totals = requests.call_count, lists, len(changes)
        return SingleEdits(seconds, *(total / len(edits) for total in totals))

    def check(self) -> None:
        """A full run must find no mark to change."""
        wrong: list[object] = []
        self.mark(on_change=wrong.append)
        if wrong:
            raise AssertionError(f"{self._rule}: mending left wrong marks, such as {wrong[0]}")
