"""The command on files that fit in memory."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial

import networkx as nx

from . import roads
from .command import call, flags
from .measure import side_by_side, timed
from .page import Table, Targets, duration
from .subject import RULES, Setting, by_hops


def run(setting: Setting) -> Iterator[Table]:
    large, folder = setting.large, setting.scratch
    nx.write_edgelist(large.G, plain := folder / "plain.edges", data=False)
    read = f"import networkx as nx, os; G = nx.read_edgelist({str(plain)!r}, nodetype=int)"
    read += "; os._exit(0)"  # freeing the graph is no part of reading it
    u, v = (large.ids[end] for end in next(iter(large.G.edges(len(large.G) // 2))))
    works: dict[str, Callable[[], object]] = {
        "`nx.read_edgelist` of the same edges, uncompressed": partial(
            subprocess.check_call, [sys.executable, "-c", read]
        ),
        "`build` to a CSV file, size rule": partial(
            call, "build", large.path, "-o", folder / "out.csv"
        ),
        "`store`": partial(call, "store", large.path, "-o", store := folder / "large.nls"),
        "`edge` on the file": partial(call, "edge", large.path, u, v),
    }
    on_store = {
        f"`edge` on the store, {name}": partial(call, "edge", store, u, v, *flags(by_hops(rule)))
        for name, rule in RULES.items()
    }
    on_store["`--help`"] = partial(call, "--help")
    side_by_side(1, *works.values())  # which fills Numba's cache
    times = side_by_side(3, *works.values()) + side_by_side(9, *on_store.values())
    table = Table("files", f"Whole processes, on {large}:", ["command", "time"])
    for name, seconds in zip([*works, *on_store], times, strict=True):
        table.add(name, duration(seconds))
    yield table

    targets = Targets("Files")
    targets.at_most("`build` against NetworkX's reading", times[1] / times[0], 1)
    targets.at_most("`edge` on the store against `--help`", max(times[4:-1]) / times[-1], 2)
    yield _first_builds(setting, targets)
    yield targets


def _first_builds(setting: Setting, targets: Targets) -> Table:
    header = ["rule", "edges", "first build", "second"]
    table = Table("first", "`build` with Numba's cache empty, as after installing:", header)
    path, output = setting.scratch / "first.csv", setting.scratch / "out.csv"
    for vertices in map(setting.scaled, (32_500, 325_000)):
        edges = roads.write_scattered(vertices, path)
        for name, rule in RULES.items():
            environment = os.environ | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=setting.scratch)}
            build = partial(call, "build", path, "-o", output, *flags(rule), env=environment)
            first, second = timed(build)[0], timed(build)[0]
            table.add(name, edges, duration(first), duration(second))
            if edges < 50_000:
                targets.at_most(f"{name}: a first build against the second", first / second, 3)
    return table
