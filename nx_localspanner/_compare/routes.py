"""Running the search: in plain Python while that ends sooner, and else compiled, on threads."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._core.arrays import Floats, Longs, Numbers
from .._core.compiler import jit
from .._core.compiler.compiling import compiling, is_compiled, plainly_if_sooner
from .._core.compiler.interpreted import interpreted
from .._core.work import STARTING_A_SEARCH, spend
from .arcs import Comparison, Edges
from .search_kernel import READ, blank_tree, search

BATCH = 250_000  # arcs whose paths are held at once, unless one tail has more
NAME = "detours"
INTERPRETING = 4  # the work of a link in a kernel that Python runs


class Routes(NamedTuple):
    """The shortest paths in the subgraph for some arcs."""

    lengths: Floats  # infinite where there is none
    sizes: Longs  # of each path, in vertices; 0 where there is none
    vertices: Numbers  # of all the paths, one after another


def find_routes(
    comparison: Comparison, arcs: Edges, wants_paths: bool
) -> Iterator[tuple[Longs, Routes]]:
    """Find the arcs' routes, and give them in batches, each with its arcs' indices."""
    leaving, entering = _lists(comparison)
    trees = jit.ScratchPool(lambda: (blank_tree(*leaving), blank_tree(*entering)))

    def routes_of(batch: Edges) -> Routes:
        bounds = np.flatnonzero(np.diff(batch.tails, prepend=-1, append=-1))  # of each tail's arcs
        pieces: dict[int, Any] = {}

        def search_tails(start: int, stop: int, function: Callable[..., Any]) -> int:
            """Search from some of these tails, and give the first that is left."""
            if start == stop:
                return stop
            tails, heads, _ = batch.take(slice(bounds[start], bounds[stop]))
            with trees.one() as (forward, backward):
                found = function(forward, backward, tails, heads, wants_paths, jit.WORK_PER_CALL)
                spend(
                    INTERPRETING
                    * (STARTING_A_SEARCH + forward.counts[READ] + backward.counts[READ])
                )
            pieces[start] = found
            return int(bounds.searchsorted(bounds[start] + len(found[0])))

        def plainly() -> bool:
            plain_search = interpreted(search)
            with np.errstate(over="ignore"):
                for i in range(len(bounds) - 1):
                    search_tails(i, i + 1, plain_search)
            return True

        edges = len(batch.tails)
        if is_compiled(NAME) or not plainly_if_sooner(NAME, edges, plainly):
            pieces.clear()
            with compiling(NAME):
                jit.in_threads(search_tails, len(bounds) - 1, 20 * edges, search)
        in_order = [pieces[start] for start in sorted(pieces)]
        return Routes(*map(np.concatenate, zip(*in_order, strict=True)))

    by_tail = np.argsort(arcs.tails, kind="stable")
    tails = arcs.tails[by_tail]
    cuts = np.unique(np.searchsorted(tails, tails[::BATCH]))
    for start, stop in pairwise([*cuts.tolist(), len(tails)]):
        yield by_tail[start:stop], routes_of(arcs.take(by_tail[start:stop]))


def _lists(comparison: Comparison) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The subgraph's links that leave each vertex and those that enter it, as CSR arrays."""
    n, (tails, heads, lengths) = len(comparison.vertices), comparison.kept
    if not comparison.directed:
        tails, heads = np.concatenate([heads, tails]), np.concatenate([tails, heads])
        lengths = np.concatenate([lengths, lengths])
    leaving = csr_array((lengths, (tails, heads)), shape=(n, n))
    entering = leaving.T.tocsr() if comparison.directed else leaving
    return _as_arrays(leaving), _as_arrays(entering)


def _as_arrays(rows: Any) -> tuple[Longs, Numbers, Floats]:
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False), rows.data
