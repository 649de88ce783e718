"""Which nodes and relationships make up the graph, and whether the database agrees."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from nx_localspanner import OptionError
from nx_localspanner._for_databases import warn

from ._errors import SchemaError
from ._runner import Runner

LABELS_IN_USE = "CALL db.labels()"
# How many of some edges have an opposite, and all the types that the database has.
SAMPLE = """
CALL () {{
    MATCH (a:{label})-[:{types}]->(b:{label})
    WITH a, b LIMIT $size
    RETURN count(*) AS found, count(CASE WHEN a <> b THEN 1 END) AS edges,
           count(CASE WHEN a <> b AND EXISTS {{ (b)-[:{types}]->(a) }} THEN 1 END) AS two_way
}}
RETURN found, edges, two_way,
       COLLECT {{ CALL db.relationshipTypes() YIELD relationshipType RETURN relationshipType }}
"""
# For each type: whether it ever joins two of the label's nodes, and a label that it leads to.
TYPES_AT_LABEL = """
MATCH (:{label})-[r]-(w) WITH r, w LIMIT 100000
RETURN type(r), any(x IN collect(DISTINCT w:{label}) WHERE x), head(collect(head(labels(w))))
"""
PROPERTIES_AT_LABEL = """
MATCH (v:{label}) WITH v LIMIT 100000 UNWIND keys(v) AS name RETURN collect(DISTINCT name)
"""
SIZE = """
CALL () {{ MATCH (:{label}) RETURN count(*) AS nodes }}
CALL () {{ MATCH (:{label})-[r:{types}]->() RETURN count(r) AS relationships }}
RETURN nodes, relationships
"""
INDEXES = """
SHOW RANGE INDEXES YIELD entityType, labelsOrTypes, properties, state, owningConstraint
WHERE entityType = 'NODE' AND labelsOrTypes = [$label] AND properties = [$key]
RETURN state, owningConstraint IS NOT NULL
"""


def quoted(name: object) -> str:
    """A label, type or property name as Cypher. Values never come here: they are parameters."""
    # The server expands escapes before it parses, so an escaped backtick would close the name.
    if not isinstance(name, str) or not name or "\\" in name or "\0" in name:
        raise OptionError(f"a name in Neo4j must be text without backslashes, not {name!r}")
    return "`" + name.replace("`", "``") + "`"


@dataclass(frozen=True)
class Schema:
    label: str
    key_property: str
    types: tuple[str, ...]

    @staticmethod
    def of(label: str, key_property: str, relationship: str | Iterable[str]) -> "Schema":
        several = isinstance(relationship, Iterable) and not isinstance(relationship, str)
        types = tuple(relationship) if several else (str(relationship),)
        if not types:
            raise OptionError("relationship must name at least one type")
        for name in (label, key_property, *types):
            quoted(name)
        return Schema(label, key_property, tuple(sorted(set(types))))

    def cypher(self, template: str, **pieces: str) -> str:
        """Fill in {label}, {types}, {key} (the key property), and pieces that are Cypher."""
        types = "|".join(map(quoted, self.types))
        return template.format(
            label=quoted(self.label), key=quoted(self.key_property), types=types, **pieces
        )

    def create_constraint(self) -> str:
        return self.cypher(
            "CREATE CONSTRAINT IF NOT EXISTS FOR (n:{label}) REQUIRE n.{key} IS UNIQUE"
        )

    def count_relationships(self, runner: Runner) -> int:
        """Those that leave the label's nodes. The server keeps this count, so it costs nothing."""
        [[count]] = runner.read(self.cypher("MATCH (:{label})-[r:{types}]->() RETURN count(r)"))
        return int(count)

    def size(self, runner: Runner) -> tuple[int, int]:
        """The count of the label's nodes, and `count_relationships`, in one request."""
        [[nodes, relationships]] = runner.read(self.cypher(SIZE))
        return nodes, relationships

    def indexes(self, runner: Runner) -> list[list[Any]]:
        """Of each range index on the key property: its state, and whether it is unique."""
        return runner.read(INDEXES, label=self.label, key=self.key_property)

    def check_index(self, runner: Runner) -> bool:
        """Raise unless the keys are indexed. Returns whether they are unique."""
        indexes = self.indexes(runner)
        if not indexes:
            labels = [name for [name] in runner.read(LABELS_IN_USE)]
            if self.label not in labels:
                raise not_in_use("the database has no label", self.label, labels)
            [[properties]] = runner.read(self.cypher(PROPERTIES_AT_LABEL))
            if self.key_property not in properties:
                lacks = f"the label {self.label!r} has no property"
                raise not_in_use(lacks, self.key_property, properties)
            raise SchemaError(
                f"there is no range index on {self.key_property!r} alone of the label "
                f"{self.label!r}, so every look-up would scan the graph. "
                f"Run: {self.create_constraint()}"
            )
        [[state, unique], *_] = indexes
        if state != "ONLINE":
            raise SchemaError(
                f"the index on {self.key_property!r} of the label {self.label!r} is {state}: "
                "wait for it with CALL db.awaitIndexes(), or create it again if it has failed"
            )
        return bool(unique)

    def check_types(self, runner: Runner, size: int) -> bool:
        """Raise unless the types join the label's nodes.

        Returns whether, among so many edges, some have an opposite and some have none.
        """
        [[found, edges, two_way, known]] = runner.read(self.cypher(SAMPLE), size=size)
        if found and set(self.types) <= set(known):
            return bool(0 < two_way < edges)
        at_label = runner.read(self.cypher(TYPES_AT_LABEL))
        within = [name for name, is_within, _ in at_label if is_within]
        for name, _, other_label in at_label:
            if name in self.types and not found:
                raise SchemaError(
                    f"the relationships {name!r} lead from {self.label!r} only to other nodes, "
                    f"such as {other_label!r}, and an edge needs the label at both its ends"
                )
        if at_label:
            name = next((name for name in self.types if name not in known), self.types[0])
            lacks = f"the nodes {self.label!r} are joined by no relationship of the type"
            raise not_in_use(lacks, name, within)
        # A graph without edges is not a mistake, though it may be the wrong one.
        warn(f"the nodes {self.label!r} have no relationship of any type")
        return False


def not_in_use(lacks: str, name: str, known: list[str]) -> SchemaError:
    listed = ", ".join(map(repr, sorted(known)[:12])) or "none"
    message = f"{lacks} {name!r}: there is {listed}"
    by_lower_case = {other.lower(): other for other in known}
    if close := get_close_matches(name.lower(), by_lower_case, 1):
        message += f"; did you mean {by_lower_case[close[0]]!r}?"
    return SchemaError(message)
