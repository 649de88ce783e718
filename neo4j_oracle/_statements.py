"""The Cypher that queries send. test_neo4j_plans.py holds the statements to their plans."""

from functools import lru_cache

from ._schema import Schema, quoted

BALL = 500  # vertices fetched around a miss, unless the rule asks for fewer
HUB = 64  # a vertex with more relationships is fetched only when it is asked for

_SEEK = "MATCH (v:{label} {{{key}: key}}) USING INDEX SEEK v:{label}({key})"

# DISTINCT straight after the match is what makes the server search breadth-first, rather than
# list paths. The label goes on every node of the path, so that other nodes lead nowhere.
_AROUND = """
    UNION
    UNWIND $around AS key
    {seek}
    CALL (v) {{
        MATCH path = (v)-[:{types}*0..{ball}]-(w) WHERE all(n IN nodes(path) WHERE n:{label})
        WITH DISTINCT w LIMIT {ball}
        RETURN w
    }}
    WITH w WHERE w.{key} IS NOT NULL AND COUNT {{ (w)-[:{types}]-() }} <= {hub} {unshared}
    RETURN w AS v
"""
# Where no constraint makes keys unique, a node that shares its key is not fetched ahead.
_UNSHARED = "AND COUNT {{ MATCH (twin:{label}) WHERE twin.{key} = w.{key} }} = 1"

# One record of parallel lists costs the client a fraction of a record for each edge.
_LISTS = """
CALL () {{
    UNWIND $keys AS key
    {seek}
    RETURN v
    {around}
}}
RETURN collect(v.{key}),
       collect(COLLECT {{ MATCH (v)-[r:{types}]-(w:{label}) RETURN {entry} LIMIT $limit }})
"""

_PROBE = """
WITH $key AS key
{seek}
RETURN COLLECT {{
    MATCH (v)-[r:{types}]-(w:{label})
    WITH w.{key} AS neighbor, collect({entry}) AS entries
    RETURN entries ORDER BY neighbor SKIP $i LIMIT 1
}}
"""

_ATTRIBUTES = """
UNWIND $keys AS key
{seek}
RETURN collect([
    key, properties(v), [(v)-[r:{types}]-{arrow}(w:{label}) | [w.{key}, properties(r)]]
])
"""


def seek(schema: Schema) -> str:
    """Binds v to the node whose key is in the variable `key`."""
    return schema.cypher(_SEEK)


@lru_cache(maxsize=256)
def lists(schema: Schema, weight: str | None, directed: bool, ball: int, unique: bool) -> str:
    around = ""
    if ball:
        unshared = "" if unique else schema.cypher(_UNSHARED)
        around = schema.cypher(
            _AROUND, seek=seek(schema), ball=str(ball), hub=str(HUB), unshared=unshared
        )
    entry = _entry(schema, weight, directed)
    return schema.cypher(_LISTS, seek=seek(schema), around=around, entry=entry)


@lru_cache(maxsize=256)
def probe(schema: Schema, weight: str | None, directed: bool) -> str:
    # Always the long form, because collect would drop a bare key that is missing.
    return schema.cypher(_PROBE, seek=seek(schema), entry=_long_entry(schema, weight, directed))


def attributes(schema: Schema, directed: bool) -> str:
    return schema.cypher(_ATTRIBUTES, seek=seek(schema), arrow=">" if directed else "")


def _entry(schema: Schema, weight: str | None, directed: bool) -> str:
    """An edge in a list: [neighbour, weight, whether it leaves], or just the neighbour."""
    if weight is None and not directed:
        return f"w.{quoted(schema.key_property)}"
    return _long_entry(schema, weight, directed)


def _long_entry(schema: Schema, weight: str | None, directed: bool) -> str:
    value = "null" if weight is None else f"r.{quoted(weight)}"
    leaves = "startNode(r) = v" if directed else "null"
    return f"[w.{quoted(schema.key_property)}, {value}, {leaves}]"
