"""A spanner's edges as a stream, even of a graph that no disk could hold.

`build` needs the compiled form of the whole graph. A grid of a trillion vertices has none, yet a
caller may take the start of its spanner. So there each batch of edges is put to the local engine,
on the same pool and with the same reports of progress as any build.
"""

import pickle
import shutil
import tempfile
from collections.abc import Iterator
from itertools import compress

import numpy as np

from .._build.path import build
from .._build.results import Edge, EdgeSink
from .._build.workers import Pool, Run, open_pool
from .._core.arrays import Flags
from .._core.errors import warn
from .._core.ids import Pair
from .._graph.oracles.convert import source_of
from .._graph.oracles.protocol import NO_LIMIT, Oracle, counts_quickly
from .._graph.source import Wanted, as_dicts
from .._rules.engine import Engine
from .._rules.rule import Rule
from . import queries

STORED = 100  # the bytes of a store for each vertex, at the least


def stream(oracle: Oracle, rule: Rule, run: Run) -> Iterator[Edge]:
    space = max(shutil.disk_usage(tempfile.gettempdir()).free, run.memory)
    if not counts_quickly(oracle) or STORED * oracle.vertex_count() <= space:
        yield from build(oracle, rule, EdgeSink(), run)
        return
    engine = Engine(oracle, rule, NO_LIMIT)
    with open_pool(run) as pool:
        if not pool.is_here and not _can_travel(engine):
            pool = Pool()
        finished = 0
        for vertices, edges, is_kept in _answered(engine, pool):
            yield from compress(edges, is_kept)
            finished += vertices
            run.progress(finished)


def _answered(engine: Engine, pool: Pool) -> Iterator[tuple[int, list[Edge], Flags]]:
    """For each batch, as its answers come: its number of vertices, its edges, and the answers."""
    vertices = 0
    for ids, columns in source_of(engine.oracle, Wanted(engine.rule.options.weight)).batches():
        if len(ids) == 1:
            vertices += len(ids[0])
            continue
        tails, heads = (column.tolist() for column in ids)
        edges = list(zip(tails, heads, as_dicts(columns, len(tails)), strict=True))
        pool.submit((vertices, edges), _ask, engine, list(zip(tails, heads, strict=True)))
        vertices = 0
        while pool.running >= pool.concurrency:
            batch, is_kept = pool.next_result()
            yield (*batch, is_kept)
    while pool.running:
        batch, is_kept = pool.next_result()
        yield (*batch, is_kept)


def _ask(engine: Engine, pairs: list[Pair]) -> Flags:
    return np.fromiter(engine.run_all(queries.has_edge, pairs), np.bool_, len(pairs))


def _can_travel(engine: Engine) -> bool:
    try:
        pickle.dumps(engine)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        warn(f"the workers stay idle, since a graph this large must be pickled for them: {error}")
        return False
    return True
