"""The node that says what a marking property means. docs/neo4j.md lists what it holds.

Every write of marks names the record's token. Overwriting, mending and unmarking change the token,
so that an older run can write no more.
"""

import json
import secrets
from collections.abc import Iterable
from typing import Any

from nx_localspanner import OptionError, Summary
from nx_localspanner._for_databases import Hint, Rule, Vertex, canonical

from ._errors import SchemaError
from ._runner import Runner
from ._schema import Schema
from ._values import as_id

RECORD_FORMATS = 1, 2, 3
OVERWRITE = Hint("overwrite", True, of="mark_spanner")

# The records of all runs that mark some of the same relationships with the same property.
_RIVALS = """
MATCH (run:LocalSpannerRun {label: $label, property: $property})
WHERE any(type IN run.relationships WHERE type IN $relationships)
"""
_FIND = _RIVALS + "AND coalesce(run.phase, '') <> 'claiming' RETURN properties(run)"

# Without a constraint, nothing keeps two runs from creating a record each. So a new record is only
# a claim, which no run takes up. Once it is committed, its run locks all rivals and settles them.
# Of two runs, at least one then sees the other's claim, and the lock on that puts them in order.
_CLAIM = "MERGE (run:LocalSpannerRun {token: $record.token}) ON CREATE SET run = $record"
# The first SET takes the locks. `properties` then reads afresh what a rival may have changed while
# this run waited, where `run.phase` could come from the query's cache.
_SETTLE = f"""
{_RIVALS}
WITH run ORDER BY run.token SET run.label = $label
WITH collect(run) AS locked
WITH [run IN locked | {{node: run, now: properties(run)}}] AS runs
WITH [run IN runs WHERE run.now.token IS NOT NULL] AS runs
WITH runs, any(run IN runs WHERE run.now.token = $token)
           AND ($replace OR all(run IN runs WHERE run.now.phase = 'claiming')) AS has_won
UNWIND runs AS run
WITH run.node AS node, has_won AND run.now.token = $token AS is_winner,
     has_won OR run.now.phase = 'claiming' AS must_go
FOREACH (_ IN CASE WHEN is_winner THEN [1] END | SET node.phase = $phase)
WITH node WHERE must_go AND NOT is_winner DELETE node
"""

# The SET takes the lock, after which the token is read again.
_STILL_MINE = """
MATCH (run:LocalSpannerRun {token: $token}) SET run.complete = false
WITH * WHERE run.token = $token
"""
# The second token lets a request be repeated whose answer was lost.
_TAKE_OVER = """
MATCH (run:LocalSpannerRun) WHERE run.token IN [$token, $changes.token] SET run.complete = false
WITH run WHERE run.token IN [$token, $changes.token] SET run += $changes RETURN 1
"""
# A rival of other types stays, but is about to lose the marks that it shares with this run.
_END_RIVALS = f"""
{_RIVALS} AND run.token <> $token SET run.complete = false
WITH run WHERE run.relationships = $relationships DELETE run
"""


class Record:
    """The record of one property's marks, as one run sees it.

    Earlier releases left several when runs began at the same moment.
    """

    def __init__(self, runner: Runner, schema: Schema, directed: bool, property: str) -> None:
        self._runner, self._property = runner, property
        self._graph = {"key": schema.key_property, "directed": directed}
        self._place = {
            "label": schema.label,
            "property": property,
            "relationships": [*schema.types],
        }
        self._token = ""
        self._found: list[dict[str, Any]] = []
        self.refresh()

    @property
    def exists(self) -> bool:
        return bool(self._found)

    def refresh(self) -> None:
        self._found = [record for [record] in self._runner.read(_FIND, **self._place)]

    def join(self, rule: Rule) -> dict[str, Any]:
        """Take up the recorded run, and raise if it is another than this one.

        Returns what is recorded. That is nothing unless there is exactly one record.
        """
        self._check_formats()
        # The record of a rule with parts does not name its rule.
        meaning = {"rule": None} | self._meaning(rule)
        for record in self._found:
            differing = {k: record.get(k) for k in meaning if record.get(k) != meaning[k]}
            if differing:
                raise OptionError(
                    f"{self._property!r} holds a spanner made with other options "
                    f"({json.dumps(differing)}): choose another property, or overwrite it",
                    hint=OVERWRITE,
                )
        if len(self._found) != 1:
            return {}
        self._token = self._found[0]["token"]
        return self._found[0]

    def begin_marking(self, rule: Rule, phase: str, overwrite: bool) -> None:
        """Make a record, unless this run has joined one, or an equal run is quicker to."""
        if self._token:
            return
        token = secrets.token_hex(16)
        claim = self._meaning(rule) | {"token": token, "phase": "claiming", "complete": False}
        self._runner.write(_CLAIM, record=claim)
        replace = overwrite or len(self._found) > 1  # `join` has seen that those are all equal
        self._runner.write(_SETTLE, token=token, phase=phase, replace=replace, **self._place)
        self.refresh()
        if not self.join(rule):
            raise _superseded()

    def unmended(self) -> list[Vertex]:
        """The changed vertices of a mending that did not end."""
        [record] = self._found
        if record["phase"] != "mending":
            return []
        return list(map(as_id, json.loads(record["changed"])))

    def begin_mending(self, changed: Iterable[Vertex]) -> None:
        self._take_over(phase="mending", changed=json.dumps(list(map(canonical, changed))))

    def begin_clearing(self) -> None:
        self._check_formats()
        types = self._place["relationships"]
        tokens = [record["token"] for record in self._found if record["relationships"] == types]
        if not tokens:
            raise OptionError(
                f"the run of {self._property!r} marked the types "
                f"{self._found[0]['relationships']}: name just those",
                hint=Hint("relationship", of="Neo4jOracle"),
            )
        self._token = tokens[0]
        self._take_over(phase="clearing")
        self._runner.write(_END_RIVALS, token=self._token, **self._place)

    def complete(self, summary: Summary) -> None:
        counts = vars(summary)
        uncounted = [name for name in counts if counts[name] is None] or None
        state = {"complete": True, "phase": "checking", "changed": None, "uncounted": uncounted}
        statement = f"{_STILL_MINE} SET run += $changes RETURN 1"
        if not self._runner.write(statement, token=self._token, changes=state | counts):
            raise _superseded()

    def delete(self) -> None:
        self._runner.write(f"{_STILL_MINE} DELETE run", token=self._token)

    def write(self, subquery: str, /, **parameters: Any) -> Any:
        """What the subquery returns as `found`. It is undone unless the token is still this run's.

        The record is locked last, so that one request can do its work while another commits.
        """
        statement = f"CALL () {{ {subquery} }} {_STILL_MINE} RETURN found"
        rows = self._runner.write_if_any(statement, token=self._token, **parameters)
        if not rows:
            raise _superseded()
        return rows[0][0]

    def _take_over(self, **changes: Any) -> None:
        changes["token"] = secrets.token_hex(16)
        if not self._runner.write(_TAKE_OVER, token=self._token, changes=changes):
            raise _superseded()
        self._token = changes["token"]

    def _check_formats(self) -> None:
        for record in self._found:
            if record.get("format") not in RECORD_FORMATS:
                raise SchemaError(
                    f"{self._property!r} has a record of format {record.get('format')}, and this "
                    f"release knows those up to {RECORD_FORMATS[-1]}: upgrade nx-localspanner"
                )

    def _meaning(self, rule: Rule) -> dict[str, Any]:
        options = rule.record() | {"format": rule.record_format}
        options["seed"] = str(options["seed"])  # it may not fit in 64 bits
        return self._place | options | self._graph


def _superseded() -> OptionError:
    return OptionError("another run has overwritten this property, or its record was deleted")
