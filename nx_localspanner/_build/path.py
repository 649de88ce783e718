"""The one path of a whole build, whatever its source, rule, output or number of workers."""

from .._graph.oracles.protocol import Oracle
from .._graph.oracles.whole import compiled_from
from .._query.arguments import warn_of_one_way_streets
from .._rules.rule import Rule
from .cluster import open_pool
from .partial import Journal
from .run import Run
from .sink import Result, Sink, Spanner


def build(
    oracle: Oracle, rule: Rule, sink: Sink[Result], run: Run, journal: Journal | None = None
) -> Result:
    from .solver import Solver

    options = rule.options
    wanted = sink.wanted._replace(weight=options.weight, key=options.key, keep=options.keep)
    with open_pool(run) as pool:
        graph = compiled_from(oracle, wanted, run.memory, sink.folder)
        sink.check(graph)
        if rule.keeps_routes and not oracle._looks_one_way() and graph.looks_one_way:
            warn_of_one_way_streets(oracle)  # which the oracle's sample had missed
        verdicts = Solver(graph, rule, run, journal or Journal()).solve(pool)
    return sink.take(Spanner(graph, verdicts))
