"""A spanner as marks on the relationships: making them, mending them and removing them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from nx_localspanner import OptionError, Parameters, Summary
from nx_localspanner._for_databases import (
    Rule,
    Vertex,
    admit,
    build,
    check_options,
    check_run,
    mend,
)

from ._marker import BATCH, Marker, Writer
from ._oracle import Neo4jOracle
from ._record import Record
from ._runner import InHalves
from ._schema import quoted
from ._statements import seek
from ._values import ORDINAL, stored_key

_REMOVE = """
CALL () {{
    UNWIND $keys AS key
    {seek}
    MATCH (v)-[r:{types}]->(:{label}) WHERE r.{mark} IS :: BOOLEAN NOT NULL
    REMOVE r.{mark}
    RETURN count(*) AS removed
}}
RETURN removed
"""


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

    One ``LocalSpannerRun`` node records the options and whether the run is complete; nothing else
    changes. Every run reads the graph as it is now, and writes only the marks that are missing or
    wrong. So the same call resumes a run that was killed, or follows a graph that has changed.

    Parameters
    ----------
    property
        The name of the mark.
    changed
        Mend a complete run, reading only around these vertices. They must be both ends of every
        edge that was added, deleted or reweighted since, deleted vertices included. It serves the
        size rule and the stretch rule, and leaves the counts of pairs unknown.
    overwrite
        Start afresh, even if the property holds another spanner or Booleans of unknown origin.
        Values of other types are never overwritten.
    rule, eps, stretch, weight, seed, params, memory, workers, scheduler, progress
        As for `nx_localspanner.stream_spanner`.
    """
    _check(oracle, property)
    if property in (weight, ORDINAL):
        raise OptionError(f"the marks would overwrite {property!r}: choose another property")
    options = check_options(
        rule=rule, eps=eps, stretch=stretch, weight=weight, seed=seed, params=params
    )
    _, chosen = admit(oracle, options)
    run = check_run(memory, workers, scheduler, progress)
    if changed is not None:
        if overwrite or isinstance(changed, str | bytes) or not isinstance(changed, Iterable):
            raise OptionError("changed must be a list of vertices, and does not go with overwrite")
        return _mend(oracle, property, chosen, list(changed), run.progress)
    marker = Marker(oracle, property, chosen, overwrite, run.memory, run.progress)
    return build(oracle, chosen, marker, replace(run, progress=lambda done: None))


def unmark_spanner(oracle: Neo4jOracle, property: str) -> int:
    """Remove a run's marks and its record, and nothing else. If it is killed, repeat it.

    Returns
    -------
    The number of relationships that had a mark.

    Raises
    ------
    OptionError
        If no run is recorded for the property, since its values could be anyone's.
    """
    _check(oracle, property)
    record, schema = Record(oracle, property), oracle._schema
    if not record.found:
        raise OptionError(
            f"no run is recorded for {property!r} on {schema.label!r}: none to remove"
        )
    record.begin_clearing()
    statement = schema.cypher(_REMOVE, seek=seek(schema), mark=quoted(property))

    def remove(keys: Sequence[Any]) -> int:
        return int(record.write(statement, keys=keys)[0])

    removed, halves, keys = 0, InHalves(BATCH), map(stored_key, oracle.vertices())
    while batch := list(islice(keys, BATCH)):
        removed += sum(halves.map(remove, batch))
    record.delete()
    return removed


def _check(oracle: Neo4jOracle, property: str) -> None:
    if not isinstance(oracle, Neo4jOracle):
        raise OptionError(f"marks need a Neo4jOracle, not {type(oracle).__name__}")
    quoted(property)


def _mend(
    oracle: Neo4jOracle, property: str, rule: Rule, changed: list[Vertex],
    progress: Callable[[int], object],
) -> Summary:  # fmt: skip
    """The record holds the changed vertices until their marks are written, so none is forgotten."""
    mend(oracle, rule, [])  # which refuses a rule that cannot be mended
    record = Record(oracle, property)
    found = record.join(rule) if record.found else {}
    if not found.get("complete") and found.get("phase") != "mending":
        raise OptionError(f"{property!r} has no complete run to mend: first run it without changed")
    for v in changed:
        if stored_key(v) is None:
            raise OptionError(f"changed must list vertices, and no node can have the key {v!r}")
    changed = list(dict.fromkeys([*record.unmended(), *changed]))
    if not changed and found["vertices"] == oracle.vertex_count():
        return Summary(found["vertices"], found.get("edges"), found.get("kept"))
    dropped = mend(oracle, rule, changed)
    record.begin_mending(changed)
    progress(0)
    rows = [[stored_key(v), list(map(stored_key, ends))] for v, ends in dropped.items()]
    Writer(oracle, property, record, both_ways=True).write(rows)
    progress(len(rows))
    record.complete(summary := Summary(oracle.vertex_count(), None, None))
    return summary
