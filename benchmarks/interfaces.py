"""The functions and commands through each interface, to find the next gap.

Each is run at stretch 3, beside a plain *yardstick*. For most that is a minimum spanning tree, from
the same input to the same kind of result. Commands run in this process, and so without its start.
What needs parts is run under the size rule. Writing to Neo4j is run once, beside plain Cypher.
"""

from __future__ import annotations

import io
import math
import os
import random
import signal
import statistics
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.sparse import csr_array, triu
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

import nx_localspanner as nls
from nx_localspanner._cli import main

from . import roads
from .measure import timed
from .page import Table, duration, number
from .server import Server, throwaway
from .subject import Setting

RULE: dict[str, Any] = {"stretch": 3}
MOST_SECONDS = 15  # of one run
QUICK = 0.2  # seconds, below which a run is repeated
Work = Callable[[], object]


def _roads(edges: int) -> tuple[Any, Any]:
    A, points = roads.network(int(edges / 1.35))
    return triu(A, format="coo"), points


def _small_world(edges: int) -> tuple[Any, Any]:
    """Chung and Lu's graph with degrees by a power law, and weights whose logarithm is normal."""
    n, draw = max(edges // 20, 20), np.random.default_rng(2)
    ends = np.sort((n * draw.random((2, edges)) ** 2).astype(np.int32), 0)
    pairs = triu(csr_array((np.ones(edges), tuple(ends)), shape=(n, n)), 1, format="coo")
    pairs.data = draw.lognormal(size=pairs.nnz)
    return pairs, 1000 * draw.random((n, 2))


def _dense(edges: int) -> tuple[Any, Any]:
    """All pairs of points that lie in ten clusters in space."""
    n, draw = math.isqrt(2 * edges) + 1, np.random.default_rng(2)
    points = 1000 * draw.random((10, 3))[draw.integers(10, size=n)] + draw.normal(0, 50, (n, 3))
    return triu(squareform(pdist(points)), format="coo"), points[:, :2]


GRAPHS = {"roads": _roads, "small world": _small_world, "dense": _dense}


def run(setting: Setting) -> Iterator[Table]:
    graphs = {
        f"{name}, {edges:,}": partial(make, edges)
        for edges in ([100] if setting.is_quick else [100, 10**6])
        for name, make in GRAPHS.items()
    }
    columns = {name: measure(works_on(*make(), setting.scratch)) for name, make in graphs.items()}
    with throwaway(setting.scratch / "neo4j") as server:
        for i, (name, make) in enumerate(graphs.items()):
            columns[name] |= in_neo4j(server, make()[0], f"Graph{i}", setting.scratch)
    caption = "The time by graph and edges, and in brackets that as a multiple of the yardstick's:"
    table = Table("interfaces", caption, ["work", *columns])
    for work in next(iter(columns.values())):
        table.add(work, *(cells[work] for cells in columns.values()))
    yield table


def works_on(pairs: Any, points: Any, folder: Path) -> dict[str, tuple[Work, Work]]:
    """By name, each work and its yardstick."""
    A, draw = csr_array(pairs + pairs.T), random.Random(0)
    frame = pd.DataFrame({"u": pairs.row, "v": pairs.col, "length": pairs.data})
    G: Any = nx.from_pandas_edgelist(frame, "u", "v", "length")
    nx.set_node_attributes(G, {v: {"x": x, "y": y} for v, (x, y) in enumerate(points.tolist())})
    file, store, out = (str(folder / name) for name in ("g.csv", "g.nls", "out.csv"))
    frame.to_csv(file, index=False)
    nls.write_store(G, store)
    edges, stops = draw.choices(list(G.edges), k=1000), draw.choices(list(G), k=20)
    (folder / "stops.txt").write_text("\n".join(map(str, stops)))
    box = *np.quantile(points, 0.45, 0), *np.quantile(points, 0.55, 0)
    H, B = nls.local_spanner(G, **RULE), nls.local_spanner_array(A, **RULE)

    def tree_of_frame(table: Any = frame) -> Any:
        return minimum_spanning_tree(csr_array((table.length, (table.u, table.v)), A.shape))

    def tree_of_file() -> None:
        tree = tree_of_frame(pd.read_csv(file)).tocoo()
        pd.DataFrame({"u": tree.row, "v": tree.col, "length": tree.data}).to_csv(out, index=False)

    def graph_of_file() -> object:
        return nx.from_pandas_edgelist(pd.read_csv(file), "u", "v", "length")

    def parquet_of_file() -> None:
        pd.read_csv(file).to_parquet(folder / "g.parquet")

    def nearest_by_scipy() -> object:
        return KDTree(points).query(points[:100] + 1)

    def on(source: Any, work: Callable[[Any], object]) -> Work:
        """A store is opened anew."""
        return lambda: work(nls.StoreOracle(store) if source is store else source)

    def spanner(source: Any) -> nls.LocalSpanner:
        return nls.LocalSpanner(source, **RULE)

    tree, table = partial(minimum_spanning_tree, A), partial(dijkstra, A, indices=stops)
    tree_of_graph: Work = partial(nx.minimum_spanning_tree, G, "length")
    works: dict[str, tuple[Work, Work]] = {
        "`local_spanner`, graph": (partial(nls.local_spanner, G, **RULE), tree_of_graph),
        "`local_spanner_array`": (partial(nls.local_spanner_array, A, **RULE), tree),
        "`local_spanner_mask`": (partial(nls.local_spanner_mask, frame, **RULE), tree_of_frame),
        "`write_spanner`, file": (partial(nls.write_spanner, file, out, **RULE), tree_of_file),
        "`write_spanner`, store": (partial(nls.write_spanner, store, out, **RULE), tree_of_file),
        "`stream_spanner`, store": (lambda: deque(nls.stream_spanner(store, **RULE), 0), tree),
        "`read_graph`": (partial(nls.read_graph, file), graph_of_file),
        "`write_store`, file": (partial(nls.write_store, file, folder / "x.nls"), parquet_of_file),
        "`check_spanner`, graph": (partial(nls.check_spanner, G, H), tree_of_graph),
        "`check_spanner`, array": (partial(nls.check_spanner, A, B), tree),
        "`detours`, graph": (lambda: deque(nls.detours(G, H), 0), tree_of_graph),
        "`detours`, array": (lambda: deque(nls.detours(A, B), 0), tree),
        "`message_passing`, graph": (partial(nls.message_passing, G), tree_of_graph),
        "`contract`, graph": (partial(nls.contract, H), H.copy),
    }
    by_source: dict[str, Callable[[Any], object]] = {
        "`local_spanner_edge`": lambda x: nls.local_spanner_edge(x, edges[0], **RULE),
        "`has_edges`, 1,000": lambda x: spanner(x).has_edges(edges),
        "`neighbors`": lambda x: spanner(x).neighbors(stops[0]),
        "`explain`": lambda x: spanner(x).explain(*edges[0]),
        "`is_center`": lambda x: nls.LocalSpanner(x).is_center(stops[0]),
        "`part`": lambda x: nls.LocalSpanner(x).part(stops[0]),
        "`estimate`": lambda x: spanner(x).estimate(),
        "a ball on `view`": lambda x: nx.descendants_at_distance(spanner(x).view(), stops[0], 5),
        "`draw`": lambda x: nls.draw(x, Figure().add_subplot(), **RULE),
        "`distance_matrix`, 20": lambda x: nls.distance_matrix(x, stops),
        "`subset_spanner`, 20": lambda x: nls.subset_spanner(x, stops, **RULE),
    }
    for kind, source, own_tree in (
        ("graph", G, tree_of_graph),
        ("array", A, tree),
        ("store", store, tree),
    ):
        for name, work in by_source.items():
            works[f"{name}, {kind}"] = on(source, work), table if "20" in name else own_tree
        if source is not A:  # which has no coordinates
            works[f"`within`, {kind}"] = on(source, lambda x: spanner(x).within(box)), own_tree
            nearest = on(source, partial(nls.nearest, points=points[:100] + 1))
            works[f"`nearest`, 100, {kind}"] = nearest, nearest_by_scipy
    for kind, path, own_tree in ("file", file, tree_of_file), ("store", store, tree):
        for command, *arguments in (
            ("edge", *edges[0], "--stretch=3"),
            ("build", "-o", out, "--stretch=3"),
            ("estimate", "--stretch=3"),
            ("draw", "-o", folder / "map.png", "--stretch=3"),
            ("subset", folder / "stops.txt", "-o", out),
            ("store", "-o", folder / "x.nls"),
        ):
            works[f"`{command}` command, {kind}"] = (
                partial(_call, command, path, *arguments),
                own_tree,
            )
    return works


def in_neo4j(server: Server, pairs: Any, label: str, folder: Path) -> dict[str, str]:
    """The cells for what writes to a database. Each load goes to a new label."""
    G, file = nx.from_scipy_sparse_array(pairs), folder / "g.csv"
    nx.to_pandas_edgelist(G).to_csv(file, index=False)
    os.environ["NEO4J_USERNAME"], os.environ["NEO4J_PASSWORD"] = server.auth
    loading = timed(server.load_plainly, G, f"{label}Plain")[0]
    cells = {
        "`load`, graph": _cell(timed(server.load, G, label)[0], loading),
        "`load` command, file": _cell(
            timed(_call, "load", file, server.uri, f"--label={label}File")[0], loading
        ),
    }
    server.set_everywhere(label, "plain")
    removing = timed(server.remove_everywhere, label, "plain")[0]
    _call("build", server.uri, f"--label={label}", "--property=kept", "--stretch=3")
    unmarking = timed(_call, "unmark", server.uri, f"--label={label}", "--property=kept")[0]
    return cells | {"`unmark` command": _cell(unmarking, removing)}


def _cell(seconds: float, yardstick: float) -> str:
    return f"{duration(seconds)} ({number(seconds / yardstick)})"


def _call(*arguments: object) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(said := io.StringIO()):
        status = main.run(list(map(str, arguments)))
    if status:
        raise AssertionError(said.getvalue())


class TookTooLong(BaseException):
    """It passes every handler of errors on its way."""


def measure(works: dict[str, tuple[Work, Work]]) -> dict[str, str]:
    def stop(*_: object) -> None:
        raise TookTooLong

    signal.signal(signal.SIGALRM, stop)
    yardsticks = {x: _seconds(x) for x in dict.fromkeys(x for _, x in works.values())}
    cells = dict.fromkeys(works, f"over {MOST_SECONDS} s")
    for name, (work, yardstick) in works.items():
        with suppress(TookTooLong):
            signal.alarm(MOST_SECONDS)
            seconds = _seconds(work)
            signal.alarm(0)
            cells[name] = _cell(seconds, yardsticks[yardstick])
    return cells


def _seconds(work: Work) -> float:
    first = timed(work)[0]
    return first if first > QUICK else statistics.median(timed(work)[0] for _ in range(3))
