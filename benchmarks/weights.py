"""Builds with forced edges and with awkward weights, and how soon Ctrl-C ends a build."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse import csr_array, triu

import nx_localspanner as nls

from .measure import side_by_side, timed
from .page import Table, Targets, duration
from .subject import GREEDY, RULES, SIZE, STRETCH, Setting, for_array

BACKBONE = "backbone"
ON_ARRAYS = {name: for_array(rule) for name, rule in RULES.items()}
ON_ARRAYS[BACKBONE] = {"rule": "backbone", "weighted": True}
CLOSED = 1e9
INTERRUPTIONS = 6


def run(setting: Setting) -> Iterator[Table]:
    targets = Targets("Forced edges and awkward weights")
    yield _forced(setting, targets)
    yield _closed_roads(setting, targets)
    yield _growth(setting, targets)
    yield _interruptions(setting, targets)
    yield targets


def _build(A: Any, rule: str, directed: bool = False) -> Callable[[], Any]:
    return partial(nls.local_spanner_array, A, engine="array", directed=directed, **ON_ARRAYS[rule])


def _forced(setting: Setting, targets: Targets) -> Table:
    G, path = setting.small.G.copy(), setting.scratch / "forced.nls"
    is_forced = np.random.default_rng(0).random(G.size()) < 0.05
    nx.set_edge_attributes(G, dict(zip(G.edges, is_forced.tolist(), strict=True)), "bridge")
    nls.write_store(G, path)
    table = nx.to_pandas_edgelist(G)
    options = RULES[GREEDY]
    output = setting.scratch / "forced.parquet"
    works: dict[str, Callable[..., Any]] = {
        "`local_spanner_mask`": partial(
            nls.local_spanner_mask, table, directed=False, engine="array", **options
        ),
        "a store to Parquet": partial(nls.write_spanner, nls.StoreOracle(path), output, **options),
    }
    caption = f"The greedy rule at stretch 3 on {setting.small}, with 5% of its edges forced:"
    found = Table("forced", caption, ["build", "without `keep`", "with it"])
    for name, work in works.items():
        both = work, partial(work, keep="bridge")
        side_by_side(1, *both)
        plain, forced = side_by_side(setting.scaled(7), *both)
        found.add(name, duration(plain), duration(forced))
        targets.at_most(f"{name}: time with 5% forced", forced / plain, 1.3)
    if not works["`local_spanner_mask`"](keep="bridge")[is_forced].all():
        raise AssertionError("a forced edge was dropped")
    return found


def _closed_roads(setting: Setting, targets: Targets) -> Table:
    upper, shares = csr_array(triu(setting.small.A)), (0, 0.01, 0.1)
    draws, arrays = np.random.default_rng(0).random(upper.nnz), []
    for share in shares:
        closed = upper.copy()
        closed.data[draws < share] = CLOSED
        arrays.append(closed + closed.T)
    caption = f"{setting.small}, with some of its weights set to 10⁹:"
    table = Table("closed roads", caption, ["rule", *(f"{share:.0%}" for share in shares)])
    for rule in BACKBONE, GREEDY:
        works = [_build(A, rule) for A in arrays]
        side_by_side(1, *works)
        times = side_by_side(setting.scaled(5), *works)
        table.add(rule, *map(duration, times))
        targets.at_most(f"{rule}: time with 1% closed", times[1] / times[0], 5)
    return table


def _grid(vertices: int, weights: Callable[[Any], Any], streets: str) -> Any:
    """`weights` makes them from numbers that are uniform between 0 and 1."""
    side, draw = math.isqrt(vertices), np.random.default_rng(0)
    at = np.arange(side**2, dtype=np.int32).reshape(side, side)
    tails, heads = np.append(at[:-1], at[:, :-1]), np.append(at[1:], at[:, 1:])
    lengths = weights(draw.random(len(tails)))
    if streets == "two-way":
        tails, heads = np.append(tails, heads), np.append(heads, tails)
        lengths = np.tile(lengths, 2)
    elif streets != "downhill":
        street = np.where(heads - tails == 1, tails // side, tails % side)
        is_reversed = street % 2 == 1 if streets == "alternating" else draw.random(len(tails)) < 0.5
        tails, heads = np.where(is_reversed, heads, tails), np.where(is_reversed, tails, heads)
    return csr_array((lengths, (tails, heads)), shape=(side**2, side**2))


def _wide_range(draws: Any) -> Any:
    return 1e6**draws


def _growth(setting: Setting, targets: Targets) -> Table:
    grids: dict[str, tuple[Callable[[Any], Any], str]] = {
        "all weights 0": (np.zeros_like, "two-way"),
        "70% of the weights 0": (lambda draws: np.where(draws < 0.7, 0, draws), "two-way"),
        "one-way, all right or down, 1 to 10⁶": (_wide_range, "downhill"),
        "one-way, streets alternate, 1 to 10⁶": (_wide_range, "alternating"),
        "one-way at random, 1 to 10⁶": (_wide_range, "random"),
    }
    sizes = setting.scaled(20_000), setting.scaled(200_000)
    caption = f"Grids of {sizes[0]:,} and {sizes[1]:,} vertices:"
    table = Table("awkward weights", caption, ["grid", GREEDY, BACKBONE])
    for name, (weights, streets) in grids.items():
        arrays, cells = [_grid(n, weights, streets) for n in sizes], []
        for rule in GREEDY, BACKBONE:
            works = [_build(A, rule, streets != "two-way") for A in arrays]
            side_by_side(1, *works)
            small, large = side_by_side(3, *works)
            cells.append(f"{duration(small)}, {duration(large)}")
            targets.at_most(f"{rule}, {name}: time at 10 × the size", large / small, 20)
        table.add(name, *cells)
    return table


def _interruptions(setting: Setting, targets: Targets) -> Table:
    A = _grid(setting.scaled(1_000_000), _wide_range, "two-way")
    caption = (
        f"The longest wait after Ctrl-C, at {INTERRUPTIONS} moments of a build. The grid has "
        f"{A.nnz // 2:,} edges, with weights from 1 to 10⁶:"
    )
    table = Table("interruptions", caption, ["rule", "whole build", "longest wait"])
    for rule in SIZE, STRETCH, GREEDY, BACKBONE:
        _build(_grid(10_000, _wide_range, "two-way"), rule)()  # loads the kernels
        seconds, _ = timed(work := _build(A, rule))
        moments = np.linspace(0.1, 0.8, INTERRUPTIONS) * seconds
        longest = max(_wait_after_ctrl_c(work, moment) for moment in moments)
        table.add(rule, duration(seconds), duration(longest))
        targets.at_most(f"{rule}: the wait after Ctrl-C", longest, 1, " s")
    return table


def _wait_after_ctrl_c(work: Callable[[], Any], moment: float) -> float:
    """A timer's signal stands in for the key. Work that ends before it has no wait."""
    usual = signal.signal(signal.SIGALRM, signal.default_int_handler)
    pressed = time.perf_counter() + moment
    try:
        signal.setitimer(signal.ITIMER_REAL, moment)
        work()
        signal.setitimer(signal.ITIMER_REAL, 0)
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGALRM, usual)
    return max(time.perf_counter() - pressed, 0)
