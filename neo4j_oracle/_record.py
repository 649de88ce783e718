"""The node that says what a marking property means. docs/neo4j.md gives its format."""

import json
import secrets
from typing import Any

from nx_localspanner import OptionError, Summary
from nx_localspanner._core.options import Options

from ._errors import SchemaError
from ._oracle import Neo4jOracle

FORMAT = 1

MINE = "MATCH (run:LocalSpannerRun {token: $token})"
_RIVALS = """
MATCH (run:LocalSpannerRun {label: $label, property: $property})
WHERE any(type IN run.relationships WHERE type IN $relationships)
"""
_FIND = _RIVALS + "RETURN properties(run)"
_CREATE = "MERGE (run:LocalSpannerRun {token: $record.token}) SET run = $record"
_REPLACE = f"CALL () {{ {_RIVALS} AND run.token <> $record.token DELETE run }} {_CREATE}"


class Record:
    """The phase is what a run does next: "clearing", "marking", or, once complete, "checking".

    Every write names the token. Overwriting changes it, so that an older run can write no more.
    """

    def __init__(self, oracle: Neo4jOracle, property: str, options: Options) -> None:
        self._runner, schema = oracle._runner, oracle._schema
        self._place = {
            "label": schema.label,
            "property": property,
            "relationships": [*schema.types],
        }
        self._meaning = self._place | options.record() | {"key": schema.key}
        self._meaning |= {"directed": oracle.directed, "format": FORMAT}
        self._meaning["seed"] = str(options.seed)  # it may not fit in 64 bits
        self.token, self.phase = "", ""

    def found(self) -> list[dict[str, Any]]:
        return [record for [record] in self._runner.read(_FIND, **self._place)]

    def join(self, found: list[dict[str, Any]]) -> None:
        """Take up the recorded run, if it is this one."""
        [record, *others] = found
        name = record["property"]
        if record.get("format") != FORMAT:
            raise SchemaError(
                f"{name!r} was written in format {record.get('format')}, and this release knows "
                f"format {FORMAT}: upgrade nx-localspanner"
            )
        differing = {k: record.get(k) for k, x in self._meaning.items() if record.get(k) != x}
        if differing or others:
            raise OptionError(
                f"{name!r} holds a spanner made with other options ({json.dumps(differing)}): "
                "choose another property, or ask to overwrite it"
            )
        self.token, self.phase = record["token"], record["phase"]

    def create(self, phase: str, replace: bool) -> None:
        record = self._meaning | {"token": secrets.token_hex(16), "phase": phase, "complete": False}
        self._runner.write(_REPLACE if replace else _CREATE, record=record, **self._place)
        self.join(self.found())  # which refuses a run that began at the same moment

    def update(self, **changes: Any) -> None:
        statement = f"{MINE} SET run += $changes RETURN 1"
        if not self._runner.write(statement, token=self.token, changes=changes):
            raise superseded()

    def complete(self, summary: Summary) -> None:
        self.update(complete=True, phase="checking", **vars(summary))


def superseded() -> OptionError:
    return OptionError("another run has overwritten this property, or its record was deleted")
