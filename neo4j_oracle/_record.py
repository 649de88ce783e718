"""The node that says what a marking property means. docs/neo4j.md lists what it holds.

Every write of marks names the record's token. Overwriting, mending and unmarking change the token,
so that an older run can write no more.
"""

import json
import secrets
from collections.abc import Iterable
from typing import Any

from nx_localspanner import OptionError, Parameters, Summary
from nx_localspanner._for_databases import (
    RECORD_FORMAT,
    Hint,
    Marking,
    Selection,
    Vertex,
    canonical,
    has_lost_routes,
    with_rule,
)

from ._database import Neo4jDatabase
from ._runner import SchemaError
from ._values import as_id

RECORD_FORMATS = range(1, RECORD_FORMAT + 1)
OVERWRITE = Hint("overwrite", True, of="mark_spanner")

# The records of all runs that mark some of the same relationships with the same property.
_RIVALS = """
MATCH (run:LocalSpannerRun {label: $label, property: $property})
WHERE any(type IN run.relationships WHERE type IN $relationships)
"""
# A claim that is deleted just as it is read has no properties left.
_FIND = f"""
{_RIVALS}
WITH properties(run) AS now WHERE now.token IS NOT NULL AND coalesce(now.phase, '') <> 'claiming'
RETURN now
"""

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

# A mending's first request. If the one record is of this spanner, and is complete or being mended,
# it takes the record over and adds its vertices to the list in JSON. It returns the records as they
# were, so that the client can tell what stood in the way.
_BEGIN_MENDING = f"""
{_RIVALS} AND coalesce(run.phase, '') <> 'claiming'
WITH run ORDER BY run.token SET run.label = $label
WITH collect(run) AS locked
WITH [run IN locked | {{node: run, now: properties(run)}}] AS runs
WITH [run IN runs WHERE run.now.token IS NOT NULL] AS runs
UNWIND runs AS run
WITH run.node AS node, run.now AS now, size(runs) AS count
WITH node, now, count = 1 AND now.format IN $formats
     AND all(k IN keys($meaning) WHERE coalesce(now[k], []) = coalesce($meaning[k], [])
                                       OR k = 'rule' AND now.rule IS NULL)
     AND (now.complete OR now.changed IS NOT NULL AND now.phase <> 'clearing') AS is_taken
FOREACH (_ IN CASE WHEN is_taken THEN [1] END |
    SET node.token = $token, node.complete = false,
        node.phase = CASE WHEN now.complete THEN 'mending' ELSE now.phase END,
        node.changed = CASE
            WHEN now.complete OR now.changed = '[]' THEN $changed
            WHEN $changed = '[]' THEN now.changed
            ELSE left(now.changed, size(now.changed) - 1) + ', ' + substring($changed, 1)
        END)
RETURN now, is_taken
"""

# The SET takes the lock, after which the record is read again. A full run may share the token of a
# mending, and stops it by ending its phase.
_IF_STILL_MINE = """
MATCH (run:LocalSpannerRun) WHERE run.token IN $tokens SET run.label = run.label
WITH *, properties(run) AS now
WHERE now.token IN $tokens AND (NOT $is_mending OR now.phase = 'mending')
SET run += $changes
"""
_STAMP = "SET run.completed_at = datetime.realtime()"
# A rival of other types stays, but is about to lose the marks that it shares with this run.
_END_RIVALS = f"""
{_RIVALS} AND run.token <> $token SET run.complete = false, run.changed = null
WITH run WHERE run.relationships = $relationships DELETE run
"""


class Superseded(OptionError):
    """The record is no longer this run's."""

    def __init__(self, *_: object) -> None:
        super().__init__("another run has overwritten this property, or its record was deleted")


class Record:
    """The record of one property's marks, as one run sees it.

    Earlier releases left several when runs began at the same moment.
    """

    #: Set once the run's options are known. Only removing the marks needs none.
    marking: Marking

    def __init__(self, database: Neo4jDatabase, mark: str) -> None:
        self._database, self._runner = database, database.runner
        self.mark, self.reach = mark, f"{mark}_reach"  # the names of the two properties
        #: Whether this run stores reaches. It does if it has joined a run that did.
        self.is_mendable = False
        self.phase = ""  # as this run last saw it or set it
        self._place = {
            "label": database.schema.label,
            "property": mark,
            "relationships": [*database.schema.types],
        }
        self._token = ""
        self._is_mending = False
        self._with_each_write: dict[str, Any] = {}
        self.refresh()

    @property
    def exists(self) -> bool:
        return bool(self._found)

    @property
    def is_joined(self) -> bool:
        return bool(self._token)

    @property
    def was_mendable(self) -> bool:
        return any(record.get("mendable") for record in self._found)

    @property
    def owns_reach(self) -> bool:
        """Whether a recorded run has put the property `reach` on the nodes."""
        return any("reach" in record for record in self._found)

    def refresh(self) -> None:
        """Read the record, as a write: on a cluster, later reads then see every earlier commit."""
        self._found = [with_rule(record) for [record] in self._runner.write(_FIND, **self._place)]

    def options(self, given: dict[str, Any]) -> dict[str, Any]:
        """The given options, with those that are left out as the recorded run has them."""
        self._check_formats()
        run = self._found[0] if self._found else {}
        if not run or any(given.get(x, run.get(x)) != run.get(x) for x in ("rule", "stretch")):
            return given
        recorded = {name: run.get(name) for name in ("rule", "stretch", "weight")}
        recorded["seed"] = int(run["seed"])
        if "keep" in run:
            recorded["keep"] = Selection.of(**json.loads(run["keep"]))
        if "gamma" in run and "eps" not in given:
            recorded["params"] = Parameters(
                run["gamma"], run["k"], run["s"], run.get("independence")
            )
        return recorded | given

    def is_outdated(self) -> bool:
        """Whether the marks are of these options, but no longer of the graph's direction."""
        self._check_options(but="directed")
        return any(
            record["directed"] != self._database.directed
            or has_lost_routes(record, record["format"])
            for record in self._found
        )

    def join(self) -> bool:
        """Take up the recorded run if there is exactly one. Raises if any is of another spanner."""
        self._check_options()
        if len(self._found) == 1:
            self._token, self.phase = self._found[0]["token"], self._found[0].get("phase", "")
        return len(self._found) == 1

    def begin_marking(self, phase: str, overwrite: bool) -> None:
        """Make the record ready for the writes of a full run."""
        self._is_mending, self._with_each_write = False, {}
        if not self._token:
            self._claim(phase, overwrite)
        if self.is_mendable and not self.was_mendable:
            # The new token stops any run that would complete the record without the reaches.
            self._update(self._additions() | {"complete": False, "phase": phase}, _new_token())
            self.refresh()
        elif self.was_mendable and not self.is_mendable:
            raise Superseded()  # by a run that began while this one was reading
        elif self.phase == "mending":
            # From here on the marks are a mixture, which only a full run can put right.
            self._update({"complete": False, "phase": "checking"})

    def begin_mending(self, changed: Iterable[Vertex]) -> dict[str, Any]:
        """Add the vertices to the record, and take it over. Returns the record as it was.

        On a cluster this goes to the leader, so every later read sees all edits until now.
        """
        token = _new_token()
        rows = self._runner.write(
            _BEGIN_MENDING,
            token=token,
            changed=_as_json(changed),
            meaning=self._meaning(),
            formats=list(RECORD_FORMATS),
            **self._place,
        )
        self._found = [with_rule(record) for record, _ in rows]
        if not self.join() or not rows[0][1]:
            raise OptionError(
                f"{self.mark!r} has no complete run to mend: first run it without changed"
            )
        [before] = self._found
        self._token, self._with_each_write = token, {}
        self.phase = "mending" if before["complete"] else before["phase"]
        self._is_mending = self.phase == "mending"
        self.is_mendable |= self.was_mendable
        return before

    def unmended(self) -> list[Vertex]:
        """The changed vertices of the mendings that had not ended when this one began."""
        [before] = self._found
        return [] if before["complete"] else list(map(as_id, json.loads(before["changed"])))

    def add_changed(self, changed: Iterable[Vertex]) -> None:
        """Have each write of this mending record these as the changed vertices."""
        self._with_each_write = {"changed": _as_json(dict.fromkeys(changed))}

    def withdraw(self) -> None:
        """Put the record back as it was before this mending, which has written nothing."""
        [before] = self._found
        state = {name: before.get(name) for name in ("complete", "phase", "changed")}
        self._update(state, before["token"])

    def is_being_mended(self) -> bool:
        self.refresh()
        return any("changed" in record for record in self._found)

    def begin_clearing(self) -> None:
        self._check_formats()
        types = self._place["relationships"]
        tokens = [record["token"] for record in self._found if record["relationships"] == types]
        if not tokens:
            raise OptionError(
                f"the run of {self.mark!r} marked the types "
                f"{self._found[0]['relationships']}: name just those",
                hint=Hint("relationship", of="Neo4jOracle"),
            )
        self._token = tokens[0]
        self._update({"complete": False, "phase": "clearing", "changed": None}, _new_token())
        self._runner.write(_END_RIVALS, token=self._token, **self._place)

    def complete(self, summary: Summary) -> None:
        counts = vars(summary)
        uncounted = [name for name in counts if counts[name] is None] or None
        state = {"complete": True, "phase": "checking", "changed": None, "uncounted": uncounted}
        self._update(state | counts | self._additions(), then=_STAMP)

    def delete(self) -> None:
        self._runner.write(f"{_IF_STILL_MINE} DELETE run", **self._guard({}))

    def write(self, subquery: str, /, **parameters: Any) -> list[Any]:
        """Run a subquery that writes, and undo it unless the record is still this run's.

        Returns the subquery's `found` from each attempt that got as far as its commit. The record
        is locked last, so that one request can do its work while another commits.
        """
        statement = f"CALL () {{ {subquery} }} {_IF_STILL_MINE} RETURN found"
        guard = self._guard({"complete": False} | self._with_each_write)
        attempts = self._runner.write_if_any(statement, **guard, **parameters)
        if not attempts[-1]:
            raise Superseded()
        return [rows[0][0] for rows in attempts if rows]

    def _claim(self, phase: str, overwrite: bool) -> None:
        """Make a record, or join that of an equal run which is quicker to."""
        token = _new_token()
        claim = self._meaning() | self._additions()
        if self.owns_reach:  # until this run has removed it, or made it its own
            claim["reach"] = self.reach
        claim |= {"token": token, "phase": "claiming", "complete": False}
        self._runner.write(_CLAIM, record=claim)
        replace = overwrite or len(self._found) > 1  # `join` has seen that those are all equal
        self._runner.write(_SETTLE, token=token, phase=phase, replace=replace, **self._place)
        self.refresh()
        if not self.join():
            raise Superseded()

    def _update(self, changes: dict[str, Any], token: str | None = None, then: str = "") -> None:
        """Change the record, and give it another token if one is named."""
        guard = self._guard(changes | {"token": token or self._token})
        if token:
            guard["tokens"].append(token)  # so that a request whose answer was lost can be repeated
        if not self._runner.write(f"{_IF_STILL_MINE} {then} RETURN 1", **guard):
            raise Superseded()
        self._token = token or self._token

    def _guard(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The parameters of `_IF_STILL_MINE`."""
        return {"tokens": [self._token], "is_mending": self._is_mending, "changes": changes}

    def _check_options(self, but: str = "") -> None:
        self._check_formats()
        meaning = self._meaning()
        for record in self._found:
            differing = {k: record.get(k) for k in meaning if record.get(k) != meaning[k]}
            if differing.keys() - {but}:
                raise OptionError(
                    f"{self.mark!r} holds a spanner made with other options "
                    f"({json.dumps(differing)}): choose another property, or overwrite it",
                    hint=OVERWRITE,
                )

    def _check_formats(self) -> None:
        for record in self._found:
            if record.get("format") not in RECORD_FORMATS:
                raise SchemaError(
                    f"{self.mark!r} has a record of format {record.get('format')}, and this "
                    f"release knows those up to {RECORD_FORMATS[-1]}: upgrade nx-localspanner"
                )

    def _meaning(self) -> dict[str, Any]:
        """All that says which spanner the marks are of. None stands for an absent property."""
        database = self._database
        options = self.marking.record | {
            "seed": str(self.marking.record["seed"]),  # it may not fit in 64 bits
            "keep": _selection_as_json(self.marking.keep),
            "without": _selection_as_json(database.without),
        }
        graph = {"key": database.schema.key_property, "directed": database.directed}
        return self._place | options | graph

    def _additions(self) -> dict[str, Any]:
        """What the record says of reaches, and what this format adds to earlier ones."""
        return {
            "format": RECORD_FORMAT,
            "rule": self.marking.record["rule"],
            "mendable": self.is_mendable or None,
            "reach": self.reach if self.is_mendable else None,
        }


def _new_token() -> str:
    return secrets.token_hex(16)


def _as_json(vertices: Iterable[Vertex]) -> str:
    return json.dumps(list(map(canonical, vertices)))


def _selection_as_json(selection: Selection | None) -> str | None:
    return None if selection is None else json.dumps(selection.record())
