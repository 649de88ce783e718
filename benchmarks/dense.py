"""The greedy rule on dense graphs.

The yardstick is SciPy's spanning tree of one triangle of the array, which takes half as long as
that of the symmetric array. The greedy rule is given the same triangle.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from scipy.sparse import csr_array, load_npz, save_npz, triu
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

import nx_localspanner as nls

from . import dense_graphs as graphs
from . import ogdf
from .measure import in_new_process, peak_bytes, resident_bytes, side_by_side, timed
from .page import Table, Targets, duration, megabytes, number
from .subject import Setting

STRETCHES = 1.1, 2
SAMPLE = 15  # kept edges of each result that are held to the definition, and as many dropped ones


class Case(NamedTuple):
    name: str
    triangle: Any
    most: tuple[float, float] | None  # times the spanning tree, at each stretch


def run(setting: Setting) -> Iterator[Table]:
    targets, cases = Targets("Dense graphs"), list(_cases(setting))
    yield _against_the_tree(cases, setting, targets)
    try:
        yield _against_ogdf(cases[0], ogdf.build_driver(setting.scratch), targets)
    except ogdf.CannotBuild as reason:
        click.echo(f"Skipped OGDF, since its driver cannot be built here: {reason}\n", err=True)
    yield _growth(setting)
    yield targets


def greedy(triangle: Any, stretch: float) -> Any:
    return nls.local_spanner_array(
        triangle, rule="greedy", stretch=stretch, weighted=True, directed=False, engine="array"
    )


def _cases(setting: Setting) -> Iterator[Case]:
    fewer = 10 if setting.is_quick else 1  # points, so a hundredth of a complete graph's edges
    tour, steiner = map(graphs.public_file, ("pr1002.tsp", "instance077.gr.xz"))
    if not (tour and steiner):
        click.echo("Skipped pr1002 or instance077, which are not in NLS_DATA.\n", err=True)
    if tour:
        yield Case("pr1002", graphs.complete(graphs.tsplib_points(tour)[::fewer]), (6, 6))
    for count in 1000 // fewer, 3000 // fewer:
        name = f"{count:,} random points, all pairs"
        yield Case(name, graphs.complete(graphs.random_points(count)), (6, 6))
    if steiner:
        yield Case("instance077", graphs.steinlib(steiner), (6, 15))
    count = setting.scaled(100_000)
    name = f"{count:,} random points, {graphs.NEAREST} nearest"
    yield Case(name, graphs.nearest_neighbors(graphs.random_points(count)), (6, 6))
    roads, name = setting.small.A, f"`{setting.small.path.name}`"
    yield Case(name, csr_array(triu(roads)), None)
    name += f", joined to all pairs of {1000 // fewer:,} points"
    yield Case(name, graphs.roads_with_town(roads, 1000 // fewer), None)


def _against_the_tree(cases: list[Case], setting: Setting, targets: Targets) -> Table:
    caption = "The greedy rule by `local_spanner_array`, and SciPy's `minimum_spanning_tree`:"
    header = ["graph", "edges", "stretch", "kept", "time", "the tree", "times the tree"]
    table = Table("dense", caption, header)
    for name, A, most in cases:
        works = [partial(greedy, A, stretch) for stretch in STRETCHES]
        results = [work() for work in works]
        repeats = 1 if setting.is_quick else 5
        tree, *times = side_by_side(repeats, partial(minimum_spanning_tree, A), *works)
        for i, (stretch, H, seconds) in enumerate(zip(STRETCHES, results, times, strict=True)):
            _check(A, H, stretch)
            ratio = seconds / tree
            table.add(name, A.nnz, stretch, H.nnz, duration(seconds), duration(tree), ratio)
            if most:
                targets.at_most(f"{name}, stretch {stretch}: against the tree", ratio, most[i])
    return table


def _against_ogdf(case: Case, driver: Path, targets: Targets) -> Table:
    caption = f"OGDF's `SpannerBasicGreedy` on {case.name}, run once and without loading:"
    table = Table("ogdf", caption, ["stretch", "it keeps", "its time", "kept here", "time here"])
    for stretch in STRETCHES:
        theirs, their_edges = ogdf.greedy_spanner(driver, case.triangle, stretch)
        work = partial(greedy, case.triangle, stretch)
        [ours], edges = side_by_side(3, work), work().nnz
        if their_edges is None:  # so it would have taken longer still
            table.add(stretch, "", f"stopped after {duration(theirs)}", edges, duration(ours))
        elif abs(edges - their_edges) <= 0.02 * edges:  # it breaks ties in its own way
            table.add(stretch, their_edges, duration(theirs), edges, duration(ours))
        else:
            raise AssertionError(f"OGDF kept {their_edges} edges, and the greedy rule {edges}")
        targets.at_least(f"{case.name}, stretch {stretch}: speed against OGDF", theirs / ours, 30)
    return table


def _growth(setting: Setting) -> Table:
    caption = "At ten times the edges, with stretch 2. The memory is that beyond the input:"
    header = ["graph", "points", "edges", "time", "memory", "bytes an edge"]
    table, path = Table("dense growth", caption, header), setting.scratch / "dense.npz"
    few = 100 if setting.is_quick else 1000
    many = setting.scaled(100_000)
    for name, make, counts in (
        ("all pairs", graphs.complete, (few, round(few * 10**0.5))),
        (f"{graphs.NEAREST} nearest", graphs.nearest_neighbors, (many, 10 * many)),
    ):
        for count in counts:
            save_npz(path, A := make(graphs.random_points(count)), compressed=False)
            seconds, memory = in_new_process(_time_and_memory, path)
            cost = duration(seconds), megabytes(memory), number(memory / A.nnz)
            table.add(name, count, A.nnz, *cost)
    return table


def _time_and_memory(path: Path) -> tuple[float, int]:
    greedy(graphs.complete(graphs.random_points(100)), 2)  # loads the kernels
    A = load_npz(path)
    Path("/proc/self/clear_refs").write_text("5")  # which forgets the peak so far
    before = resident_bytes()
    seconds, H = timed(greedy, A, 2)
    memory = peak_bytes() - before
    _check(A, H, 2)
    return seconds, memory


def _check(A: Any, H: Any, stretch: float) -> None:
    _check_sample(A, H, stretch)
    report = nls.check_spanner(A + A.T, H + H.T, weight=True)
    if not report.worst_stretch <= stretch * (1 + 1e-12):
        raise AssertionError(f"at stretch {stretch}, the result has {report}")


def _check_sample(A: Any, H: Any, stretch: float) -> None:
    """By SciPy: a kept edge has no detour over lighter ones, and a dropped one needs no heavier."""
    draw = np.random.default_rng(0)
    for edges, is_kept in (H.tocoo(), True), ((A - H).tocoo(), False):
        for i in draw.choice(edges.nnz, min(SAMPLE, edges.nnz), replace=False):
            tail, head, weight = edges.row[i], edges.col[i], edges.data[i]
            earlier = H.copy()
            earlier.data[H.data >= weight if is_kept else H.data > weight] = np.inf
            distances = dijkstra(earlier, directed=False, indices=tail, limit=stretch * weight)
            if np.isfinite(distances[head]) == is_kept:
                raise AssertionError(f"the edge ({tail}, {head}) is wrong at stretch {stretch}")
