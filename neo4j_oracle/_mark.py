"""Writing a spanner onto the relationships."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import compress, islice, repeat
from typing import TYPE_CHECKING, Any, cast

from nx_localspanner import OptionError, Parameters, Summary
from nx_localspanner._core.ids import Pair
from nx_localspanner._core.options import check_options

from ._errors import SchemaError
from ._load import ORDINAL
from ._oracle import Neo4jOracle
from ._record import MINE, Record, superseded
from ._schema import NAMES_IN_USE, quoted
from ._statements import seek
from ._values import as_id, stored_key

if TYPE_CHECKING:
    from nx_localspanner._build.grow import Tile
    from nx_localspanner._build.ledger import Ledger
    from nx_localspanner._build.solve import Answers

BATCH = 10_000  # vertices in one transaction

# A row is a key and the other ends of its dropped pairs, or null to remove the marks.
_WRITE = """
{mine}
CALL () {{
    UNWIND $rows AS row
    WITH row[0] AS key, row[1] AS dropped
    {seek}
    MATCH (v)-[r:{types}]-(w:{label})
    WITH r, CASE WHEN dropped IS NOT NULL THEN w <> v AND NOT w.{key} IN dropped END AS kept
    WHERE NOT coalesce(r.{mark} = kept, r.{mark} IS NULL AND kept IS NULL)
    SET r.{mark} = kept
    RETURN count(*) AS changed
}}
FOREACH (_ IN CASE WHEN changed > 0 AND run.complete THEN [1] END | SET run.complete = false)
RETURN changed
"""
_AT_NODES = "UNWIND nodes AS v MATCH (v)-[r:{types}]-(w:{label})"
_IN_USE = """
COUNT {{ {at_nodes} WHERE r.{mark} IS NOT NULL RETURN r }},
COUNT {{ {at_nodes} WHERE r.{mark} IS NOT :: BOOLEAN RETURN r }}
"""
# The vertices whose relationships all have marks, with their degrees and kept degrees; and the
# others' marked relationships, which lead to finished ground.
_PROGRESS = """
COLLECT {{
    UNWIND nodes AS v
    WITH v WHERE NOT EXISTS {{ (v)-[r:{types}]-(:{label}) WHERE r.{mark} IS NULL }}
    CALL (v) {{
        MATCH (v)-[r:{types}]-(w:{label}) WHERE w <> v
        RETURN count(DISTINCT w) AS degree, count(DISTINCT CASE WHEN r.{mark} THEN w END) AS kept
    }}
    RETURN [v.{key}, degree, kept]
}},
COLLECT {{
    UNWIND nodes AS v
    WITH v WHERE EXISTS {{ (v)-[r:{types}]-(:{label}) WHERE r.{mark} IS NULL }}
    MATCH (v)-[r:{types}]-(w:{label}) WHERE r.{mark} IS NOT NULL
    RETURN [v.{key}, w.{key}]
}}
"""


def mark_spanner(
    oracle: Neo4jOracle,
    property: str,
    *,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: str | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[int], object] | None = None,
) -> Summary:
    """Set a Boolean property on each of the graph's relationships: whether it is in the spanner.

    One ``LocalSpannerRun`` node records the options and whether the run is complete; nothing else
    changes. The same call resumes a run that was killed. After a complete run it computes all
    answers again, and writes only those that a change to the graph has made wrong.

    Parameters
    ----------
    property
        The name of the mark.
    overwrite
        Start afresh, even if the property holds another spanner or Booleans of unknown origin.
        Values of other types are never overwritten.
    eps, stretch, weight, seed, params, workers, scheduler, progress
        As for `nx_localspanner.stream_spanner`.
    """
    from nx_localspanner._build.cluster import open_pool
    from nx_localspanner._build.ledger import Ledger
    from nx_localspanner._build.plan import finish_all

    if not isinstance(oracle, Neo4jOracle):
        raise OptionError(f"marks need a Neo4jOracle, not {type(oracle).__name__}")
    options = check_options(eps, stretch, weight, seed, params)
    quoted(property)
    if property in (weight, ORDINAL):
        raise OptionError(f"the marks would overwrite {property!r}: choose another property")
    _try_weight(oracle, weight)
    with open_pool(oracle, workers, scheduler) as pool, closing(Ledger()) as ledger:
        ledger.begin()
        record, border = Record(oracle, property, options), []
        if (found := record.found()) and not overwrite:
            record.join(found)
            if record.phase == "marking":
                border = _enter_marked(oracle, property, ledger)
        elif not _is_in_use(oracle, property):
            record.create("marking", overwrite)
        elif overwrite:
            record.create("clearing", overwrite)
        else:
            raise OptionError(
                f"relationships already have {property!r}, and no run is recorded for it: "
                "choose another property, or ask to overwrite it"
            )
        marker = Marker(property, record.token)
        if record.phase == "clearing":
            marker.write(oracle, ([stored_key(v), None] for v in oracle.vertices()))
            record.update(phase="marking")
        for finished in finish_all(pool, options, ledger, marker, progress, border):
            del finished  # before the next tile is read
        summary = ledger.summary()
        record.complete(summary)
    return summary


@dataclass(frozen=True)
class Marker:
    """What a worker does with a tile's answers."""

    property: str
    token: str

    def __call__(self, tile: Tile, answers: Answers) -> Iterable[None]:
        rows = (
            [stored_key(v), list(map(stored_key, answers.dropped.get(v, ())))]
            for v in answers.degrees
        )
        self.write(cast(Neo4jOracle, tile.oracle), rows)
        return repeat(None, len(answers.degrees))

    def write(self, oracle: Neo4jOracle, rows: Iterator[list[Any]]) -> None:
        schema = oracle._schema
        statement = schema.cypher(_WRITE, mine=MINE, seek=seek(schema), mark=quoted(self.property))
        while batch := list(islice(rows, BATCH)):
            if not oracle._runner.write(statement, token=self.token, rows=batch):
                raise superseded()


def _try_weight(oracle: Neo4jOracle, weight: str | None) -> None:
    """A misspelt weight must fail before a record is made, or old marks are cleared."""
    from nx_localspanner._graph.reader import NO_LIMIT, lightest_arcs

    if weight is not None:
        some = list(islice(oracle.vertices(), 100))
        for v, adjacency in oracle.read_many(some, weight, around=(), limit=NO_LIMIT).items():
            lightest_arcs(v, adjacency, weight)


def _is_in_use(oracle: Neo4jOracle, property: str) -> bool:
    [[_, names]] = oracle._read(NAMES_IN_USE)
    if property not in names:
        return False
    schema, in_use = oracle._schema, False
    columns = schema.cypher(_IN_USE, at_nodes=schema.cypher(_AT_NODES), mark=quoted(property))
    for values, others in oracle._pages(columns):
        if others:
            raise SchemaError(
                f"{property!r} holds data that is not Boolean: choose another property"
            )
        in_use = in_use or values > 0
    return in_use


def _enter_marked(oracle: Neo4jOracle, property: str, ledger: Ledger) -> list[Pair]:
    """Enter what an earlier run finished, and return (outside, inside) pairs along its border."""
    from nx_localspanner._build.job import Finished
    from nx_localspanner._build.plan import MOST_HINTS

    border: list[Pair] = []
    for marked, leaving in oracle._pages(oracle._schema.cypher(_PROGRESS, mark=quoted(property))):
        if marked:
            keys, degrees, kept = zip(*marked, strict=True)
            ledger.add(Finished(list(map(as_id, keys)), degrees, kept, [None] * len(keys)))
        border += [(as_id(v), as_id(w)) for v, w in leaving[: MOST_HINTS - len(border)]]
    return list(compress(border, (not new for new in ledger.are_new([w for _, w in border]))))
