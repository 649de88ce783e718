"""Builds with nothing compiled, as after installing."""

import os
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import networkx as nx
import numpy as np

import nx_localspanner as nls

from . import roads
from .command import call, flags
from .measure import in_new_process, side_by_side, timed
from .page import Table, Targets, duration
from .subject import GREEDY, RULES, Setting

BACKBONE = {"rule": "backbone", "weight": "weight"}


def run(setting: Setting) -> Iterator[Table]:
    targets = Targets("First builds")
    rules = {GREEDY: RULES[GREEDY]} if setting.is_quick else RULES | {"backbone": BACKBONE}
    yield _engines(setting, rules, targets)
    yield _repeats(setting, rules, targets)
    yield targets


def _nothing_compiled(setting: Setting) -> Any:
    return mock.patch.dict(os.environ, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=setting.scratch))


def _engines(setting: Setting, rules: dict[str, Any], targets: Targets) -> Table:
    vertices = setting.scaled(8000)
    caption = f"A random graph of {vertices:,} vertices and {10 * vertices:,} edges:"
    table = Table("engines", caption, ["rule", '`engine="auto"`', '`engine="array"`'])
    for name, rule in rules.items():
        with _nothing_compiled(setting):
            auto, edges = in_new_process(_on_random_graph, vertices, rule | {"engine": "auto"})
        with _nothing_compiled(setting):
            array, same = in_new_process(_on_random_graph, vertices, rule | {"engine": "array"})
        if edges != same:
            raise AssertionError(f"the engines differ under the {name}")
        table.add(name, duration(auto), duration(array))
        targets.at_most(f"{name}: `auto` against `array`", auto / array, 2)
    return table


def _on_random_graph(vertices: int, options: dict[str, Any]) -> tuple[float, list[Any]]:
    G = _with_weights(nx.gnm_random_graph(vertices, 10 * vertices, seed=0))
    seconds, H = timed(nls.local_spanner, G, **options)
    return seconds, list(H.edges)


def _with_weights(G: Any) -> Any:
    weights = np.random.default_rng(0).uniform(1, 10, G.size()).round(2)
    nx.set_edge_attributes(G, dict(zip(G.edges, weights.tolist(), strict=True)), "weight")
    return G


def _repeats(setting: Setting, rules: dict[str, Any], targets: Targets) -> Table:
    side, town, grid = 27 if setting.is_quick else 270, "town.csv", "grid.edges"
    town_edges = roads.write_scattered(setting.scaled(32_500), setting.scratch / town)
    G = _with_weights(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)))
    nx.write_weighted_edgelist(G, setting.scratch / grid)
    caption = (
        f"`build` of roads with {town_edges:,} edges, and after installing anew, four builds of a "
        f"{side} × {side} grid with {G.size():,} edges:"
    )
    header = ["rule", "roads, first", "grid, first", "second", "third", "fourth", "compiled"]
    table = Table("first", caption, header)
    for name, rule in rules.items():
        small, build = (_build(setting.scratch / file, rule) for file in (town, grid))
        with _nothing_compiled(setting):
            times = [timed(small)[0]]
        with _nothing_compiled(setting):
            times += [timed(build)[0] for _ in range(4)]
        in_new_process(_on_random_graph, 100, rule | {"engine": "array"})
        build()  # by now the usual cache holds all that this needs
        [compiled] = side_by_side(3, build)
        table.add(name, *map(duration, (*times, compiled)))
        targets.at_most(f"{name}: a fourth build against a compiled one", times[4] / compiled, 1.5)
    return table


def _build(path: Path, rule: dict[str, Any]) -> Callable[[], None]:
    return partial(call, "build", path, "-o", path.with_name("out.csv"), *flags(rule))
