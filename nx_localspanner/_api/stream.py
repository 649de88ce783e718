"""Whole spanners of graphs that do not fit in memory."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from .._core.ids import Vertex
from .._core.options import check_options
from .._core.parameters import Parameters
from .._core.summary import Summary
from .._graph.oracles import as_oracle
from .._graph.protocol import Attributes


def stream_spanner(
    G: Any,
    *,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int], object] | None = None,
) -> Iterator[tuple[Vertex, Vertex, dict[Any, Any]]]:
    """Each edge of the spanner once, as ``(u, v, attributes)``, in bounded memory and any order.

    Parameters
    ----------
    G
        An `Oracle` that can list its vertices, or whatever else `LocalSpanner` takes.
    eps, stretch, weight, seed, params
        As for `LocalSpanner`.
    workers
        Run on a new local Dask cluster of this many processes. A script that does so needs the
        usual ``if __name__ == "__main__":`` guard.
    scheduler
        Run on an existing Dask cluster: its address, or a ``Client``.
    progress
        Called between tiles with the number of vertices finished.

    Examples
    --------
    >>> import networkx as nx
    >>> sorted(stream_spanner(nx.cycle_graph(3)))
    [(0, 1, {}), (0, 2, {})]
    """
    from .._build.cluster import check_cluster, open_pool
    from .._build.collect import kept_attributes
    from .._build.ledger import Ledger
    from .._build.plan import finish_all

    oracle, options = as_oracle(G), check_options(eps, stretch, weight, seed, params)
    check_cluster(workers, scheduler)

    def edges() -> Iterator[tuple[Vertex, Vertex, dict[Any, Any]]]:
        with open_pool(oracle, workers, scheduler) as pool, closing(Ledger()) as ledger:
            ledger.begin()
            for new in finish_all(pool, options, ledger, kept_attributes, progress):
                for u, record in zip(new.vertices, new.records, strict=True):
                    for v, data in record.edges:
                        yield u, v, dict(data)
                del new

    return edges()


def write_spanner(
    G: Any,
    path: str | os.PathLike[str],
    *,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int], object] | None = None,
) -> Summary:
    """Write the whole spanner to a file, in bounded memory.

    The file appears whole or not at all, and replaces one of the same name. Until then the work
    is kept in ``path + ".partial"``, and the same call resumes from there.

    Parameters
    ----------
    path
        Its extension picks the format: .csv, .tsv, .graphml or .geojson, and then .gz, .bz2 or
        .xz if wanted.
    overwrite
        Discard an unfinished run, in place of resuming it or refusing one with other options.
    G, eps, stretch, weight, seed, params, workers, scheduler, progress
        As for `stream_spanner`.
    """
    from .._build.cluster import open_pool
    from .._build.partial import PartialFile, as_records
    from .._build.plan import finish_all
    from .._io.write import check_coordinates, check_output, write_rows

    oracle, options = as_oracle(G), check_options(eps, stretch, weight, seed, params)
    path = Path(path)
    check_output(path)
    for v in islice(oracle.vertices(), 1):
        check_coordinates(path, oracle.attributes([v]).get(v, Attributes({}, [])).vertex)
    run = options.record() | {"directed": oracle.directed, "source": oracle._identity()}
    beside = path.with_name(path.name + ".partial")
    with (
        open_pool(oracle, workers, scheduler) as pool,
        closing(PartialFile(beside, run, oracle.directed, overwrite)) as partial,
    ):
        if done := partial.summary().vertices:
            warnings.warn(f"resuming from {beside}: {done:,} vertices are finished", stacklevel=2)
        partial.graph = oracle._graph_attributes()
        try:
            for new in finish_all(pool, options, partial, as_records, progress):
                del new
        except BaseException:
            if not partial.summary().vertices:
                partial.close()
                beside.unlink()
            raise
        write_rows(partial, path, options)
        summary = partial.summary()
    beside.unlink()
    return summary
