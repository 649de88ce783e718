"""The one path of a whole build, whatever its source, rule, output or number of workers."""

from .._graph.protocol import Oracle
from .._query.door import warn_of_one_way_streets
from .._rules.rule import Rule
from .cluster import open_pool
from .partial import Journal
from .run import Run
from .sink import Result, Sink, Spanner


def build(
    oracle: Oracle, rule: Rule, sink: Sink[Result], run: Run, journal: Journal | None = None
) -> Result:
    from .solver import Solver

    wanted = sink.wanted._replace(weight=rule.options.weight, key=rule.options.key)
    with open_pool(run) as pool:
        csr = oracle._csr(wanted, run.memory, sink.folder)
        sink.check(csr)
        if rule.keeps_routes and not oracle._looks_one_way() and csr.looks_one_way:
            warn_of_one_way_streets()  # which the oracle's sample had missed
        verdicts = Solver(csr, rule, run, journal or Journal()).solve(pool)
    return sink.take(Spanner(csr, verdicts))
