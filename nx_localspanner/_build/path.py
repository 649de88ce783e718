"""The one path of a whole build, whatever its source, rule, output or number of workers."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from .._graph.oracles.protocol import Oracle
from .._graph.oracles.whole import compiled_from
from .._graph.source import Wanted
from .._rules.rule import Rule
from .cluster import open_pool
from .partial import Journal
from .run import Run
from .sink import Result, Sink, Spanner

if TYPE_CHECKING:
    from .._graph.compiled.graph import CompiledGraph


def build(
    oracle: Oracle, rule: Rule, sink: Sink[Result], run: Run, journal: Journal | None = None
) -> Result:
    """Read the graph, find the verdict on each edge, and give the sink's result."""
    from .solver import Solver

    with open_pool(run) as pool:
        graph = read_for(oracle, rule, sink.wanted, run, sink.folder)
        sink.check(graph)
        verdicts = Solver(graph, rule, run, journal or Journal()).solve(pool)
    return sink.take(Spanner(graph, verdicts))


def read_for(
    oracle: Oracle, rule: Rule, wanted: Wanted, run: Run, folder: Path | None
) -> CompiledGraph:
    """The whole graph, with what the rule needs and what is `wanted` besides."""
    options = rule.options
    wanted = wanted._replace(weight=options.weight, key=options.key, keep=options.keep)
    return compiled_from(oracle, wanted, run.memory, folder)
