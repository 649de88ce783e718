"""Running the search: in plain Python while that ends sooner, and else compiled, on threads."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from threading import get_ident
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Floats, Longs
from .._core.compiling import compiling, plainly_if_sooner
from .._core.deadline import check_time
from .arcs import Comparison, Edges
from .search import Subgraph, Trees, blank_trees, search

BATCH = 250_000  # arcs whose paths are held at once, unless one tail has more
COMPILE_SECONDS = 5.0


class Routes(NamedTuple):
    """The shortest paths in the subgraph for some arcs."""

    lengths: Floats  # infinite where there is none
    sizes: Longs  # of each path, in vertices; 0 where there is none
    vertices: Longs  # of all the paths, one after another


def find_routes(
    comparison: Comparison, arcs: Edges, wants_paths: bool
) -> Iterator[tuple[Longs, Routes]]:
    """Batch after batch: the positions of some of the arcs, and their routes."""
    n, graph = len(comparison.vertices), _subgraph(comparison)

    @cache
    def trees_of(thread: int) -> Trees:
        return blank_trees(n)

    def routes_of(batch: Edges) -> Routes:
        bounds = np.flatnonzero(np.diff(batch.tails, prepend=-1, append=-1))  # of each tail's arcs
        pieces: dict[int, Any] = {}

        def search_tails(start: int, stop: int, function: Callable[..., Any]) -> None:
            if start < stop:
                span, trees = slice(bounds[start], bounds[stop]), trees_of(get_ident())
                tails, heads = batch.tails[span], batch.heads[span]
                pieces[start] = function(graph, trees, tails, heads, wants_paths)

        def plainly() -> bool:
            with np.errstate(over="ignore"):
                for i in range(len(bounds) - 1):
                    check_time()
                    search_tails(i, i + 1, search)
            return True

        if not plainly_if_sooner("detours", COMPILE_SECONDS, len(batch.tails), plainly):
            from .._core.jit import in_threads

            pieces.clear()
            with compiling("detours"):
                work = 10 * len(batch.tails)
                in_threads(search_tails, len(bounds) - 1, work, _compiled_search())
        in_order = [pieces[start] for start in sorted(pieces)]
        return Routes(*map(np.concatenate, zip(*in_order, strict=True)))

    by_tail = np.argsort(arcs.tails, kind="stable")
    tails = arcs.tails[by_tail]
    cuts = np.unique(np.searchsorted(tails, tails[::BATCH]))
    for start, stop in pairwise([*cuts.tolist(), len(tails)]):
        yield by_tail[start:stop], routes_of(arcs.take(by_tail[start:stop]))


@cache
def _compiled_search() -> Any:
    from .._core.jit import kernel

    return kernel(search)


def _subgraph(comparison: Comparison) -> Subgraph:
    n, (tails, heads, lengths) = len(comparison.vertices), comparison.kept
    # Directed, the links that enter a vertex are listed as those of a second vertex, n later.
    owners = np.concatenate([tails, heads + n if comparison.directed else heads])
    order = np.argsort(owners, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=2 * n))])
    forward = starts[: n + 1]
    backward = starts[n:] if comparison.directed else forward
    far_ends, both = np.concatenate([heads, tails]), np.concatenate([lengths, lengths])
    return Subgraph(np.stack([forward, backward]), far_ends[order], both[order])
