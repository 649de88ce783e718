"""A spanner as marks on the relationships: making them, mending them and removing them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from types import EllipsisType
from typing import Any

from nx_localspanner import OptionError, Parameters, Summary
from nx_localspanner._for_databases import Marking, SelectionArgument, Vertex, documented, note

from ._database import Neo4jDatabase
from ._oracle import Neo4jOracle
from ._record import Record
from ._runner import InHalves
from ._runs import BATCH, FullRun, Mending, remove_marks
from ._schema import quoted
from ._values import ORDINAL, as_node_key


@documented
def mark_spanner(
    oracle: Neo4jOracle,
    property: str,
    *,
    rule: str | None = None,
    eps: float | None = None,
    stretch: float | None = None,
    weight: str | EllipsisType | None = ...,
    seed: int | None = None,
    params: Parameters | None = None,
    changed: Iterable[Vertex] | None = None,
    overwrite: bool = False,
    memory: int | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int], object] | None = None,
    keep: SelectionArgument | None = None,
    mendable: bool = False,
    on_change: Callable[[tuple[Vertex, Vertex, bool]], object] | None = None,
) -> Summary:
    """Set a Boolean property on each of the graph's relationships: whether it is in the spanner.

    One ``LocalSpannerRun`` node records the options, and whether and when the run was completed.
    Every run reads the graph as it is now, and writes only the marks that are missing or wrong.
    So the same call resumes a run that was killed, or follows a graph that has changed.
    Options that are left out are the recorded run's, unless it is overwritten. Direction follows
    the graph, and marks that were made for another are made anew.

    $guarantees

    Parameters
    ----------
    oracle : Neo4jOracle
        The graph to mark.
    property : str
        The name of the mark.
    $rule $eps $stretch
    weight : str, optional
        The property of the relationships that holds lengths. By default it is "length" or
        "weight". With None, or without such a property, every edge has length 1.
    $seed $params
    changed : iterable of vertices, optional
        Mend a complete run, reading only around these vertices. They must be both ends of every
        edge that was added, deleted or given other values since, deleted vertices included. The
        greedy rule and the backbone need a run that was `mendable`, or else this is a full run,
        with a warning. A mending that would take longer than a full run turns into one.
    overwrite : bool, default False
        Start afresh, even if the property holds another spanner or Booleans of unknown origin.
        Values of other types are never overwritten.
    $memory $workers $scheduler $progress $keep
    mendable : bool, default False
        Store what mending the greedy rule or the backbone needs: a number on some nodes, in the
        property whose name is the mark's with ``_reach`` after it. Later runs keep that up, until
        one overwrites the marks. Without it no node changes. The other rules need nothing.
    on_change : callable, optional
        It is called with ``(tail, head, kept)`` for each edge that got a mark or whose mark
        flipped, once that is committed.

    Returns
    -------
    Summary
        The numbers of vertices, of pairs and of kept pairs. After a local mending, the last two
        are None.

    Raises
    ------
    OptionError
        If an option is out of range, if the property holds another spanner, if there is no
        complete run to mend, or if another run overwrites this one.
    SchemaError
        If the property holds values that are not Booleans, if the nodes hold other data where the
        reach would go, or if a later release recorded the run.
    ServerError
        If the server cannot be reached, refuses a request, or does not answer in time.
    $WeightError $InconsistentGraphError $ClusterError

    Examples
    --------
    >>> roads = Neo4jOracle.connect(uri, auth)  # doctest: +SKIP
    >>> mark_spanner(roads, "kept", stretch=3, mendable=True)  # doctest: +SKIP
    Summary(vertices=196, edges=324, kept=291)

    After the road from u to v has changed:

    >>> mark_spanner(roads, "kept", changed=[u, v])  # doctest: +SKIP
    Summary(vertices=196, edges=None, kept=None)
    """
    database = _database_of(oracle, property)
    if on_change is not None and not callable(on_change):
        raise OptionError(
            f"on_change must be a function, such as a list's append, not {on_change!r}"
        )
    if changed is not None:
        if overwrite or isinstance(changed, str | bytes) or not isinstance(changed, Iterable):
            raise OptionError("changed must be a list of vertices, and does not go with overwrite")
        changed = _distinct_vertices(changed)
    named = dict(rule=rule, eps=eps, stretch=stretch, seed=seed, params=params, keep=keep)  # noqa: C408
    given: dict[str, Any] = {name: x for name, x in named.items() if x is not None}
    given |= {} if weight is ... else {"weight": weight}
    record = Record(database, property)
    options = given if overwrite else record.options(given)
    record.marking = marking = Marking(oracle, memory, workers, scheduler, progress, **options)
    selected = (name for x in (marking.keep, database.without) if x for name in x.names)
    if property in (marking.record["weight"], ORDINAL, *selected):
        raise OptionError(f"the marks would overwrite {property!r}: choose another property")
    record.is_mendable = (
        mendable or (record.was_mendable and not overwrite)
    ) and marking.needs_reach
    if record.is_mendable and record.reach == database.schema.key_property:
        raise OptionError(f"the reaches would overwrite {record.reach!r}: choose another property")
    if not overwrite and record.is_outdated():
        note(f"this is a full run, since {property!r} does not follow the graph's direction")
        overwrite = True
    elif changed is not None:
        return Mending(database, marking, record, on_change).run(changed)
    elif not overwrite:
        record.join()
    return FullRun(database, marking, record, overwrite=overwrite).run(on_change)


def unmark_spanner(oracle: Neo4jOracle, property: str) -> int:
    """Remove a run's marks, reaches and record, and nothing else. If it is killed, repeat it.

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
    database = _database_of(oracle, property)
    record = Record(database, property)
    if not record.exists:
        raise OptionError(
            f"no run is recorded for {property!r} on {database.schema.label!r}: none to remove"
        )
    record.begin_clearing()
    removed, halves = 0, InHalves(BATCH)
    keys = map(as_node_key, oracle.vertices())
    while batch := list(islice(keys, BATCH)):
        removed += sum(halves.map(partial(remove_marks, database, record), batch))
    record.delete()
    return removed


def _database_of(oracle: Neo4jOracle, property: str) -> Neo4jDatabase:
    """The oracle's graph, once both arguments have been checked."""
    if not isinstance(oracle, Neo4jOracle):
        raise OptionError(f"marks need a Neo4jOracle, not {type(oracle).__name__}")
    quoted(property)  # which refuses what cannot be a name
    return oracle._graph


def _distinct_vertices(changed: Iterable[Vertex]) -> list[Vertex]:
    vertices = list(changed)
    for v in vertices:
        if as_node_key(v) is None:
            raise OptionError(f"changed must list vertices, and no node can have the key {v!r}")
    return list(dict.fromkeys(vertices))
