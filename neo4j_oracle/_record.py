"""The node that says what a marking property means. docs/neo4j.md gives its formats."""

import json
import secrets
from collections.abc import Iterable
from typing import Any

from nx_localspanner import OptionError, Summary
from nx_localspanner._for_databases import Rule, Vertex, canonical

from ._errors import SchemaError
from ._oracle import Neo4jOracle
from ._values import as_id

FORMATS = 1, 2

#: Begins every write. It locks the record, and goes on only if the token is still the run's.
MINE = """
MATCH (run:LocalSpannerRun {token: $token}) SET run.complete = false
WITH run WHERE run.token = $token
"""
_RIVALS = """
MATCH (run:LocalSpannerRun {label: $label, property: $property})
WHERE any(type IN run.relationships WHERE type IN $relationships)
"""
_FIND = _RIVALS + "RETURN properties(run)"
_CREATE = "MERGE (run:LocalSpannerRun {token: $record.token}) SET run = $record"
_REPLACE = f"CALL () {{ {_RIVALS} AND run.token <> $record.token DELETE run }} {_CREATE}"
# The second token lets a request be repeated whose answer was lost.
_TAKE_OVER = """
MATCH (run:LocalSpannerRun) WHERE run.token IN [$token, $changes.token] SET run.complete = false
WITH run WHERE run.token IN [$token, $changes.token] SET run += $changes RETURN 1
"""


class Record:
    """Every write names the token. Overwriting, mending and unmarking change it, so that an older
    run can write no more."""

    def __init__(self, oracle: Neo4jOracle, property: str) -> None:
        self._oracle, self._runner, schema = oracle, oracle._runner, oracle._schema
        self._place = {
            "label": schema.label,
            "property": property,
            "relationships": [*schema.types],
        }
        self.token = ""
        self.found = self._find()

    def join(self, rule: Rule) -> dict[str, Any]:
        """Take up the recorded run, if it is this one."""
        record = self._only()
        meaning = {"rule": None} | self._meaning(rule)
        if differing := {k: record.get(k) for k, x in meaning.items() if record.get(k) != x}:
            raise self._other(differing)
        self.token = record["token"]
        return record

    def create(self, rule: Rule, phase: str, replace: bool) -> None:
        state = {"token": secrets.token_hex(16), "phase": phase, "complete": False}
        statement = _REPLACE if replace else _CREATE
        self._runner.write(statement, record=self._meaning(rule) | state, **self._place)
        self.found = self._find()
        self.join(rule)  # which refuses a run that began at the same moment

    def unmended(self) -> list[Vertex]:
        """The changed vertices of a mending that did not end."""
        record = self._only()
        return (
            list(map(as_id, json.loads(record["changed"]))) if record["phase"] == "mending" else []
        )

    def begin_mending(self, changed: Iterable[Vertex]) -> None:
        self._take_over(phase="mending", changed=json.dumps(list(map(canonical, changed))))

    def begin_clearing(self) -> None:
        record = self._only()
        if record["relationships"] != self._place["relationships"]:
            raise OptionError(
                f"the run of {record['property']!r} marked the types {record['relationships']}: "
                "name just those"
            )
        self.token = record["token"]
        self._take_over(phase="clearing")

    def complete(self, summary: Summary) -> None:
        uncounted = [name for name, count in vars(summary).items() if count is None] or None
        state = {"complete": True, "phase": "checking", "changed": None, "uncounted": uncounted}
        self.write("SET run += $changes RETURN 1", changes=state | vars(summary))

    def delete(self) -> None:
        self._runner.write(f"{MINE} DELETE run", token=self.token)

    def write(self, statement: str, **parameters: Any) -> list[Any]:
        """The one row of a statement that only this run may send."""
        for row in self._runner.write(MINE + statement, token=self.token, **parameters):
            return row
        raise _superseded()

    def _take_over(self, **changes: Any) -> None:
        changes["token"] = secrets.token_hex(16)
        if not self._runner.write(_TAKE_OVER, token=self.token, changes=changes):
            raise _superseded()
        self.token = changes["token"]

    def _find(self) -> list[dict[str, Any]]:
        return [record for [record] in self._runner.read(_FIND, **self._place)]

    def _only(self) -> dict[str, Any]:
        if not self.found:
            raise _superseded()
        [record, *others] = self.found
        if record.get("format") not in FORMATS:
            raise SchemaError(
                f"{record['property']!r} was written in format {record.get('format')}, and this "
                f"release knows formats up to {FORMATS[-1]}: upgrade nx-localspanner"
            )
        if others:
            raise self._other({"runs": len(self.found)})
        return record

    def _meaning(self, rule: Rule) -> dict[str, Any]:
        graph = {"key": self._oracle._schema.key, "directed": self._oracle.directed}
        seed = str(rule.options.seed)  # it may not fit in 64 bits
        return self._place | rule.record() | graph | {"format": rule.record_format, "seed": seed}

    def _other(self, differing: dict[str, Any]) -> OptionError:
        return OptionError(
            f"{self._place['property']!r} holds a spanner made with other options "
            f"({json.dumps(differing)}): choose another property, or ask to overwrite it"
        )


def _superseded() -> OptionError:
    return OptionError("another run has overwritten this property, or its record was deleted")
