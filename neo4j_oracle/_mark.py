"""A spanner as marks on the relationships: making them, mending them and removing them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from nx_localspanner import OptionError, Parameters, Summary
from nx_localspanner._for_databases import (
    Progress,
    Rule,
    Vertex,
    build,
    check_options,
    check_run,
    documented,
    mend,
    oracle_and_rule,
)

from ._batches import InHalves
from ._marker import BATCH, Marker, MarkWriter
from ._oracle import Neo4jOracle
from ._record import Record
from ._schema import quoted
from ._statements import seek
from ._values import ORDINAL, as_node_key

_REMOVE = """
UNWIND $keys AS key
{seek}
MATCH (v)-[r:{types}]->(:{label}) WHERE r.{mark} IS :: BOOLEAN NOT NULL
REMOVE r.{mark}
RETURN count(*) AS found
"""


@documented
def mark_spanner(
    oracle: Neo4jOracle,
    property: str,
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: str | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    changed: Iterable[Vertex] | None = None,
    overwrite: bool = False,
    memory: int | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int], object] | None = None,
) -> Summary:
    """Set a Boolean property on each of the graph's relationships: whether it is in the spanner.

    One ``LocalSpannerRun`` node records the options and whether the run is complete. Nothing else
    changes. Every run reads the graph as it is now, and writes only the marks that are missing or
    wrong. So the same call resumes a run that was killed, or follows a graph that has changed.

    $guarantees

    Parameters
    ----------
    oracle : Neo4jOracle
        The graph to mark.
    property : str
        The name of the mark.
    $rule $eps $stretch
    weight : str, optional
        The property of the relationships that holds lengths. Without it every edge has length 1.
        The backbone rule needs it, and the size rule refuses it.
    $seed $params
    changed : iterable of vertices, optional
        Mend a complete run, reading only around these vertices. They must be both ends of every
        edge that was added, deleted or reweighted since, deleted vertices included. Only the
        marks of the size rule and the stretch rule can be mended.
    overwrite : bool, default False
        Start afresh, even if the property holds another spanner or Booleans of unknown origin.
        Values of other types are never overwritten.
    $memory $workers $scheduler $progress

    Returns
    -------
    Summary
        The numbers of vertices, of pairs and of kept pairs. After mending, the last two are None.

    Raises
    ------
    OptionError
        If an option is out of range, if the property holds another spanner, if there is no
        complete run to mend, or if another run overwrites this one.
    SchemaError
        If the property holds values that are not Booleans, or a later release recorded the run.
    ServerError
        If the server cannot be reached, refuses a request, or does not answer in time.
    $WeightError $InconsistentGraphError $ClusterError

    Examples
    --------
    >>> roads = Neo4jOracle.connect(uri, auth, directed=True)  # doctest: +SKIP
    >>> mark_spanner(roads, "kept", stretch=3, weight="length")  # doctest: +SKIP
    Summary(vertices=196, edges=324, kept=295)

    After the road from u to v has changed:

    >>> mark_spanner(roads, "kept", stretch=3, weight="length", changed=[u, v])  # doctest: +SKIP
    Summary(vertices=196, edges=None, kept=None)
    """
    _check_arguments(oracle, property)
    if property in (weight, ORDINAL):
        raise OptionError(f"the marks would overwrite {property!r}: choose another property")
    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params
    )
    _, chosen = oracle_and_rule(oracle, options)
    run = check_run(memory, workers, scheduler, progress)
    if changed is not None:
        if overwrite or isinstance(changed, str | bytes) or not isinstance(changed, Iterable):
            raise OptionError("changed must be a list of vertices, and does not go with overwrite")
        return _mend(oracle, property, chosen, list(changed), run.progress)
    record = _current_record(oracle, property)
    marker = Marker(oracle._schema, property, record, chosen, run, overwrite)
    # Progress counts the vertices that are marked, and not those that are only decided.
    return build(oracle, chosen, marker, replace(run, progress=lambda done: None))


def unmark_spanner(oracle: Neo4jOracle, property: str) -> int:
    """Remove a run's marks and its record, and nothing else. If it is killed, repeat it.

    Parameters
    ----------
    oracle : Neo4jOracle
        The graph that was marked, with the same relationship types as then.
    property : str
        The name of the mark.

    Returns
    -------
    int
        The number of relationships that had a mark.

    Raises
    ------
    OptionError
        If no run is recorded for the property, since its values could then be anyone's.
    SchemaError
        If a later release recorded the run.
    ServerError
        If the server cannot be reached, refuses a request, or does not answer in time.

    Examples
    --------
    >>> with Neo4jOracle.connect(uri, auth) as roads:  # doctest: +SKIP
    ...     unmark_spanner(roads, "kept")
    491
    """
    _check_arguments(oracle, property)
    record, schema = _current_record(oracle, property), oracle._schema
    if not record.exists:
        raise OptionError(
            f"no run is recorded for {property!r} on {schema.label!r}: none to remove"
        )
    record.begin_clearing()
    statement = schema.cypher(_REMOVE, seek=seek(schema), mark=quoted(property))

    def remove(keys: Sequence[Any]) -> int:
        return int(record.write(statement, keys=keys))

    removed, halves = 0, InHalves(BATCH)
    keys = map(as_node_key, oracle.vertices())
    while batch := list(islice(keys, BATCH)):
        removed += sum(halves.map(remove, batch))
    record.delete()
    return removed


def _check_arguments(oracle: Neo4jOracle, property: str) -> None:
    if not isinstance(oracle, Neo4jOracle):
        raise OptionError(f"marks need a Neo4jOracle, not {type(oracle).__name__}")
    quoted(property)  # which refuses what cannot be a name


def _current_record(oracle: Neo4jOracle, property: str) -> Record:
    """From here on, every read sees what was committed before the call, on a cluster too."""
    oracle._runner.catch_up()
    return Record(oracle._runner, oracle._schema, oracle.directed, property)


def _mend(
    oracle: Neo4jOracle, property: str, rule: Rule, changed: list[Vertex], progress: Progress
) -> Summary:
    """The record holds the changed vertices until their marks are written, so none is forgotten."""
    mend(oracle, rule, [])  # which refuses a rule that cannot be mended
    record = _current_record(oracle, property)
    recorded = record.join(rule)
    if not recorded.get("complete") and recorded.get("phase") != "mending":
        raise OptionError(f"{property!r} has no complete run to mend: first run it without changed")
    for v in changed:
        if as_node_key(v) is None:
            raise OptionError(f"changed must list vertices, and no node can have the key {v!r}")
    changed = list(dict.fromkeys([*record.unmended(), *changed]))
    if not changed and recorded["vertices"] == oracle.vertex_count():
        return Summary(recorded["vertices"], recorded.get("edges"), recorded.get("kept"))
    dropped = mend(oracle, rule, changed)
    record.begin_mending(changed)
    progress(0)
    rows = [[as_node_key(v), list(map(as_node_key, ends))] for v, ends in dropped.items()]
    MarkWriter(oracle._schema, property, record, both_ways=True).write(rows)
    progress(len(rows))
    summary = Summary(oracle.vertex_count(), None, None)
    record.complete(summary)
    return summary
