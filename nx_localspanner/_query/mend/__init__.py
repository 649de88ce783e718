"""Mending: finding the marks that an edit has made wrong, from the edit's surroundings alone."""

from collections.abc import Collection

from ..._core.errors import OptionError
from ..._core.ids import Vertex, twin_of, unknown_vertex
from ..._core.work import OutOfWork, Work, counting
from ..._graph.oracles.protocol import Oracle
from ..._graph.oracles.reader import NO_LIMIT
from ..._partition.changes import cells_near
from ..._rules.partitioned import PartitionedRule, parts_in
from ..._rules.rule import Local, Rule
from ..engine import Engine
from .by_reach import MENDERS
from .cost_limit import BY_PARTS, BY_REACH, CostLimit, NeedsFullRun
from .marked import MarkedOracle, MarkRow, ReadLists


def needs_reach(rule: Rule) -> bool:
    """Whether mending the rule's marks takes a reach at each vertex."""
    return rule.name in MENDERS


def mend(
    oracle: Oracle,
    rule: Rule,
    read: ReadLists,
    cost_limit: CostLimit,
    changed: Collection[Vertex],
    unchecked: Collection[Vertex],
) -> list[MarkRow]:
    """The rows that make the marks right again. Raises `NeedsFullRun` where that is the way.

    `changed` holds both ends of each edge that was added, deleted or given other values. Those of
    them in `unchecked` are refused if they look like mistakes. With parts, a row holds for the
    edges that enter its vertex too.
    """
    if not needs_reach(rule) and not isinstance(rule, PartitionedRule):
        raise NeedsFullRun(f"the {rule.name} rule cannot confine an edit")
    costs = BY_REACH if needs_reach(rule) else BY_PARTS
    cost_limit.foresee(len(changed) * costs.lists_per_vertex, costs)
    marked = MarkedOracle(oracle, read, cost_limit, costs)
    engine = Engine(marked, rule, NO_LIMIT, NO_LIMIT)
    try:
        with counting(Work(most=cost_limit.most_work)):
            present = engine.run(_present, list(changed))
            for v in set(unchecked).difference(present):
                _check_deleted(v, marked)
            if needs_reach(rule):
                return engine.run(lambda local: MENDERS[rule.name](local, marked).mend(present))
            affected = engine.run(lambda local: list(cells_near(parts_in(local).cells, present)))
            return list(engine.run_all(_row, affected))
    except OutOfWork:
        raise NeedsFullRun() from None


def _present(local: Local, changed: list[Vertex]) -> list[Vertex]:
    """Those of the vertices that exist. One request brings them with their surroundings."""
    if changed:
        local.reader.fetch(changed, changed)
    return [v for v in changed if v in local.reader.cache.fetched]


def _check_deleted(v: Vertex, oracle: Oracle) -> None:
    """Raise if something that the graph lacks is more likely a mistake than a deleted vertex."""
    if twin_of(v, oracle) is not None:
        raise unknown_vertex(v, oracle)
    if isinstance(v, tuple) and any(end in oracle for end in v[:2]):
        raise OptionError(f"changed takes vertices, and {v!r} is an edge: list both ends")


def _row(local: Local, v: Vertex) -> MarkRow:
    return MarkRow(v, [w for w in local.reader.neighbors(v) if not local.keeps(v, w)])
