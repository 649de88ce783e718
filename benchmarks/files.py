"""The command on files that fit in memory."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

import networkx as nx

from .command import call, flags
from .measure import side_by_side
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
    yield targets
