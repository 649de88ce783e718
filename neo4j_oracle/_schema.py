"""Which nodes and relationships make up the graph, and what the database says of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

from nx_localspanner import OptionError
from nx_localspanner._for_databases import Hint, Opposites, Selection, warn

from ._runner import Runner, SchemaError
from ._values import as_node_key

LABELS_IN_USE = "CALL db.labels()"
SAMPLE = 300  # vertices, the first by key that have an edge
# The pairs at those vertices, with the names of their edges' properties; and what else the server
# knows of the graph. A number may be stored as text.
LOOK = """
CALL () {{
    MATCH (a:{label}) WHERE a.{key} IS NOT NULL AND EXISTS {{ (a)-[:{types}]-(:{label}) }}
    WITH a ORDER BY a.{key} LIMIT $size
    CALL (a) {{ MATCH (a)-[:{types}]-(b:{label}) WITH DISTINCT b LIMIT $size RETURN b }}
    WITH a, b, [(a)-[r:{types}]->(b) | r] AS there, [(b)-[r:{types}]->(a) | r] AS back
    RETURN count(DISTINCT a) AS vertices, count(CASE WHEN a <> b THEN 1 END) AS pairs,
        count(CASE WHEN a <> b AND there <> [] AND back <> [] THEN 1 END) AS two_way,
        count(CASE WHEN any(r IN there WHERE none(s IN back WHERE all(k IN keys(r) WHERE
            r[k] = s[k] OR toFloatOrNull(r[k]) IS NULL AND r[k] IS NOT :: DURATION
        ))) THEN 1 END) AS unequal,
        collect(DISTINCT keys(head(there + back))) AS names
}}
RETURN vertices, pairs, two_way, unequal, names, {about},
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


class Look(NamedTuple):
    """What one look shows of a graph. It is the same for every query."""

    opposites: Opposites
    edge_attributes: set[str]
    about: dict[str, Any]  # what `load` has recorded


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

    def size(self, runner: Runner) -> tuple[int, int]:
        """The label's nodes, and the relationships that leave them. The server keeps the counts."""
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

    def look(self, runner: Runner) -> Look:
        """Look at the graph, in one request. Raises unless the types join the label's nodes."""
        statement = self.cypher(LOOK, about=READ_ABOUT)
        [[found, pairs, two_way, unequal, names, about, known]] = runner.read(
            statement, size=SAMPLE, label=self.label
        )
        if not found or not set(self.types) <= set(known):
            self._check_types(runner, found, known)
        # Only a look at the whole graph can show that all its pairs are alike both ways.
        opposites = Opposites(pairs, two_way, found < SAMPLE and not unequal)
        return Look(opposites, set().union(*names), about[0] if about else {})

    def _check_types(self, runner: Runner, found: int, known: list[str]) -> None:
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


def not_in_use(lacks: str, name: str, known: list[str]) -> SchemaError:
    listed = ", ".join(map(repr, sorted(known)[:12])) or "none"
    message = f"{lacks} {name!r}: there is {listed}"
    by_lower_case = {other.lower(): other for other in known}
    if close := get_close_matches(name.lower(), by_lower_case, 1):
        message += f"; did you mean {by_lower_case[close[0]]!r}?"
    return SchemaError(message)


READ_ABOUT = "COLLECT { MATCH (graph:LocalSpannerGraph {label: $label}) RETURN properties(graph) }"
_WRITE = "MERGE (graph:LocalSpannerGraph {label: $label}) SET graph = $about, graph.label = $label"


def read_about(runner: Runner, label: str) -> dict[str, Any]:
    [[found]] = runner.read(f"RETURN {READ_ABOUT}", label=label)
    return found[0] if found else {}


def write_about(runner: Runner, label: str, about: dict[str, Any]) -> None:
    runner.write(_WRITE, label=label, about=about)


def recorded_direction(about: dict[str, Any], types: Sequence[str]) -> bool | None:
    """Whether the relationships of these types were loaded as one-way, if that is known."""
    found = {about.get(direction_key(name)) for name in types}
    if found >= {True, False}:
        raise SchemaError(
            "some of these types were loaded as one-way, and some as two-way: say which they are",
            hint=Hint("directed", True, False, of="Neo4jOracle"),
        )
    return found.pop() if len(found) == 1 else None


def direction_key(relationship: str) -> str:
    return f"directed {relationship}"


# Adding a value to the empty list makes a list of it, unless it is one. NaN passes no comparison.
_ANY_ITEM = "any(x IN [] + r.{name} WHERE {test})"
_IS_TRUE = "x > 0 OR x < 0 OR toLower(toStringOrNull(x)) IN ['yes', 'true', '1']"


class Condition(NamedTuple):
    """Whether a selection picks the relationship `r`. It is never null."""

    cypher: str
    values: list[list[object]]  # for the parameter that it names

    @staticmethod
    def of(selection: Selection | None, parameter: str) -> "Condition":
        if selection is None:
            return Condition("false", [])
        tests = [(name, _IS_TRUE) for name in selection.flags]
        tests += [(name, f"x IN ${parameter}[{i}]") for i, (name, _) in enumerate(selection.values)]
        any_of = " OR ".join(_ANY_ITEM.format(name=quoted(name), test=x) for name, x in tests)
        values = [_equal_values(listed) for _, listed in selection.values]
        return Condition(f"coalesce({any_of}, false)", values)


def _equal_values(listed: tuple[object, ...]) -> list[object]:
    """The property values that Python takes as equal to these. To it, True is 1 and False is 0."""
    held = [value for value in map(as_node_key, listed) if value is not None]
    return [*held, *(flag for flag in (True, False) if flag in listed)]
