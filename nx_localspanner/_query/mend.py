"""The answers that a change to the graph may have moved."""

from collections.abc import Collection

from .._core.errors import OptionError
from .._core.ids import Vertex, twin_of, unknown_vertex
from .._graph.oracles.protocol import Oracle
from .._graph.oracles.reader import NO_LIMIT
from .._partition.changes import cells_near
from .._rules.partitioned import PartitionedRule, parts_in
from .._rules.rule import Local, Rule
from .engine import Engine


def mend(oracle: Oracle, rule: Rule, changed: Collection[Vertex]) -> dict[Vertex, list[Vertex]]:
    """The dropped neighbours of some vertices, which cover every pair whose answer may differ.

    `changed` holds both ends of each edge that was added, deleted or reweighted.
    """
    if not isinstance(rule, PartitionedRule):
        raise OptionError(
            f"the {rule.name} rule's marks cannot be mended locally: it has no parts to confine a "
            "change, which can move answers across the whole graph. Repeat the complete run, "
            "which writes only what differs, or choose the stretch rule"
        )
    engine = Engine(oracle, rule, NO_LIMIT, NO_LIMIT)
    exists = list(engine.run_all(lambda local, v: local.reader.exists(v), changed))
    for v, is_there in zip(changed, exists, strict=True):
        if not is_there and twin_of(v, oracle) is not None:  # mistyped, and not deleted
            raise unknown_vertex(v, oracle)
        if not is_there and isinstance(v, tuple) and any(end in oracle for end in v[:2]):
            raise OptionError(f"changed takes vertices, and {v!r} is an edge: list both ends")
    present = [v for v, is_there in zip(changed, exists, strict=True) if is_there]
    affected = engine.run(lambda local: list(cells_near(parts_in(local).cells, present)))
    return dict(zip(affected, engine.run_all(_dropped, affected), strict=True))


def _dropped(local: Local, v: Vertex) -> list[Vertex]:
    return [w for w in local.reader.neighbors(v) if not local.keeps(v, w)]
