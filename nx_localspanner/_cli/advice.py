"""The note that a build gives when its rule has ignored the graph's lengths or directions."""

import shlex
from itertools import islice

from .._core.listener import note
from .._graph.oracles.compiled import CompiledOracle
from .._graph.oracles.protocol import Oracle
from .._io.table.layout import squeezed
from .._rules.rule import Rule
from .source import GraphArgument

LENGTHS = "length", "lengthm", "distance", "weight", "cost", "shapelength", "shapeleng"
SAMPLE = 10  # vertices of a database, whose edges show what attributes there are


def note_what_was_ignored(graph: GraphArgument, rule: Rule) -> None:
    oracle, options = graph.oracle, graph.options
    if options.weight is not None:
        return
    if rule.keeps_routes:
        if lengths := _attribute_of_lengths(oracle):
            note(f"every edge was taken to have length 1: for lengths, add --weight {lengths}")
    elif options.rule is None:
        _name_the_greedy_rule(_attribute_of_lengths(oracle), oracle.directed)
    elif oracle.directed:
        note("the size rule keeps only weak connectivity")


def _name_the_greedy_rule(lengths: str | None, is_directed: bool) -> None:
    ignored = ["lengths"] if lengths else []
    if is_directed:
        ignored.append("one-way streets")
    if ignored:
        weight = f" --weight {lengths}" if lengths else ""
        note(
            f"the size rule ignores {' and '.join(ignored)}, and keeps only "
            f"{'weak ' if is_directed else ''}connectivity: to route on the result, use "
            f"--rule greedy --stretch 3{weight}"
        )


def _attribute_of_lengths(oracle: Oracle) -> str | None:
    """The attribute that most likely holds lengths, quoted for a shell."""
    spelling = {squeezed(name): name for name in _attribute_names(oracle) if isinstance(name, str)}
    return next((shlex.quote(spelling[name]) for name in LENGTHS if name in spelling), None)


def _attribute_names(oracle: Oracle) -> list[object]:
    if isinstance(oracle, CompiledOracle):
        return list(oracle._graph.edge_data.names)
    sample = oracle.attributes(list(islice(oracle.vertices(), SAMPLE)))
    return [name for vertex in sample.values() for edge in vertex.edges for name in edge[-1]]
