"""Whole spanners from Neo4j: files, marks and mending."""

from __future__ import annotations

import random
import statistics
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any
from unittest.mock import patch

import networkx as nx

import nx_localspanner as nls
from neo4j_oracle import Neo4jOracle, mark_spanner

from . import roads
from .measure import new_process, peak_bytes, timed
from .page import Table, Targets, duration, megabytes
from .server import Server, throwaway, with_shuffled_ids
from .subject import RULES, Setting, Subject

Pairs = set[tuple[int, int]]
VERTICES = 310_000  # to generate, of which over 300,000 have an edge
EDITS = 20
WARM_UP = "WarmUp"  # the label of a small graph


def run(setting: Setting) -> Iterator[Table]:
    """Files and marks, on generated roads whose keys say nothing of where a vertex lies."""
    roads.write(setting.scaled(VERTICES), path := setting.scratch / "marked_edges.csv")
    G = with_shuffled_ids(Subject(path).G)
    with throwaway(setting.scratch / "neo4j") as server:
        server.load(G.edge_subgraph(islice(G.edges, G.size() // 5)), WARM_UP)
        server.load(G, "Roads")
        yield from _builds(server, "Roads", G, setting.scratch / "out.csv")


def _builds(server: Server, label: str, G: nx.Graph[Any], path: Path) -> Iterator[Table]:
    """The plain work takes turns with ours, so that a slow spell hits both alike."""
    header = ["rule", "paged export", "`write_spanner`", "export and `SET`", "`mark_spanner`"]
    header += ["repeated", "peak memory"]
    caption = f"Generated roads with shuffled keys ({len(G):,} vertices, {G.size():,} edges):"
    table, targets = Table("builds", caption, header), Targets("Whole spanners from Neo4j")
    _export(server, label)
    server.set_everywhere(WARM_UP, "plain")  # the server compiles its own code for both writers
    for i, (name, rule) in enumerate(RULES.items()):
        with new_process() as process:
            process.submit(_mark, server, WARM_UP, f"kept{i}", rule).result()  # loads the kernels
            process.submit(_write, server, WARM_UP, path, rule).result()
            exports, files = [], []
            for _ in range(3):
                exports.append(process.submit(_export, server, label).result())
                files.append(process.submit(_write, server, label, path, rule).result())
            export, written = statistics.median(exports), statistics.median(files)
            # Each property makes the next dearer to set, so both begin with only the weights.
            plain = export + timed(server.set_everywhere, label, "plain")[0]
            server.remove_everywhere(label, "plain")
            marked = process.submit(_mark, server, label, f"kept{i}", rule).result()
            repeated = process.submit(_mark, server, label, f"kept{i}", rule).result()
            peak = process.submit(peak_bytes).result()
        check(server, label, f"kept{i}", G, rule, path)
        server.remove_everywhere(label, f"kept{i}")
        table.add(name, *map(duration, (export, written, plain, marked, repeated)), megabytes(peak))
        targets.at_most(f"{name}: a file against the export", written / export, 5)
        targets.at_most(f"{name}: marks against the export and `SET`", marked / plain, 3)
    yield table
    yield targets


def mending(server: Server, graphs: dict[str, nx.Graph[Any]]) -> Iterator[Table]:
    """Each edge is deleted, and then put back."""
    header = ["graph", "rule", "requests, mean", "time, median", "a first run", "a full repeat"]
    table = Table("mending", f"Mending after each of {2 * EDITS} single edits:", header)
    targets = Targets("Mending")
    for i, (name, rule) in enumerate(list(RULES.items())[:2]):
        requests = {}
        for label, G in graphs.items():
            edges = random.Random(0).sample(list(G.edges), EDITS)
            with new_process() as process:
                mark = server, label, f"mended{i}", rule
                first = process.submit(_mark, *mark).result()
                seconds, requests[label] = process.submit(_mend, *mark, edges).result()
                check(server, label, f"mended{i}", G, rule)
                repeat = process.submit(_mark, *mark).result()
            table.add(
                label.lower(), name, requests[label], *map(duration, (seconds, first, repeat))
            )
        ratio = max(requests.values()) / min(requests.values())
        targets.at_most(f"{name}: requests, one graph against the other", ratio, 1.5)
        targets.at_least(f"{name}: speed against a full repeat, large graph", repeat / seconds, 50)
    yield table
    yield targets


def on_small_server(setting: Setting, server: Server, label: str, G: nx.Graph[Any]) -> Table:
    header = ["rule", "`write_spanner`", "`mark_spanner`"]
    table = Table("small heap", f"The {label.lower()} graph, with a heap of 256 MB:", header)
    path = setting.scratch / "out.csv"
    for i, (name, rule) in enumerate(RULES.items()):
        with new_process() as process:
            written = process.submit(_write, server, label, path, rule).result()
            marked = process.submit(_mark, server, label, f"small{i}", rule).result()
        check(server, label, f"small{i}", G, rule, path)
        table.add(name, duration(written), duration(marked))
    return table


def check(
    server: Server,
    label: str,
    mark: str,
    G: nx.Graph[Any],
    rule: dict[str, Any],
    path: Path | None = None,
) -> None:
    expected = _pairs(nls.local_spanner(G, **rule).edges)
    marks = server.export(label, mark)
    if _pairs((u, v) for u, v, kept in marks if kept) != expected or len(marks) != G.size():
        raise AssertionError(f"{mark} marks other edges")
    if path and _pairs(nls.read_graph(path).edges) != expected:
        raise AssertionError(f"{rule} wrote other edges")


def _pairs(edges: Iterable[tuple[int, int]]) -> Pairs:
    return {(min(edge), max(edge)) for edge in edges}


def _export(server: Server, label: str) -> float:
    with server.driver() as driver:
        return timed(list, server.pages(driver, label, "weight"))[0]


def _write(server: Server, label: str, path: Path, rule: dict[str, Any]) -> float:
    with server.oracle(label) as oracle:
        return timed(nls.write_spanner, oracle, path, **rule)[0]


def _mark(server: Server, label: str, mark: str, rule: dict[str, Any]) -> float:
    with server.oracle(label) as oracle:
        return timed(mark_spanner, oracle, mark, **rule)[0]


def _mend(
    server: Server, label: str, mark: str, rule: dict[str, Any], edges: list[tuple[int, int]]
) -> tuple[float, float]:
    times = []
    with server.driver() as driver, server.driver() as editor:
        oracle = Neo4jOracle(driver, label)
        with patch.object(driver, "session", wraps=driver.session) as requests:
            for edge in edges:
                for _ in server.delete_and_restore(editor, label, *edge):
                    times.append(timed(mark_spanner, oracle, mark, **rule, changed=edge)[0])
    return statistics.median(times), requests.call_count / len(times)
