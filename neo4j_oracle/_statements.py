"""The Cypher that queries send. test_neo4j_plans.py holds the statements to their plans."""

from functools import lru_cache
from typing import NamedTuple

from ._schema import Schema, quoted

HUB = 64  # a vertex with more relationships is fetched only when it is asked for
MOST_HOPS = 500  # of a ball, which its size nearly always ends first

_SEEK = "MATCH (v:{label} {{{key}: key}}) USING INDEX SEEK v:{label}({key})"

# DISTINCT straight after the match is what makes the server search breadth-first, rather than
# list paths. The label goes on every node of the path, so that other nodes lead nowhere. Hidden
# edges are followed too: that fetches a few lists in vain, and spares reading their properties.
_AROUND = """
    UNION
    UNWIND $around AS key
    {seek}
    CALL (v) {{
        MATCH path = (v)-[:{types}*0..{hops}]-(w) WHERE all(n IN nodes(path) WHERE n:{label})
        WITH DISTINCT w LIMIT $ball
        RETURN w
    }}
    WITH DISTINCT w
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
       collect(COLLECT {{
           MATCH (v)-[r:{types}]-(w:{label}) WHERE NOT {is_hidden} RETURN {entry} LIMIT $limit
       }}),
       collect({reach})
"""

_PROBE = """
WITH $key AS key
{seek}
RETURN COLLECT {{
    MATCH (v)-[r:{types}]-(w:{label}) WHERE NOT {is_hidden}
    WITH w.{key} AS neighbor, collect({entry}) AS entries
    RETURN entries ORDER BY neighbor SKIP $i LIMIT 1
}}
"""

_ATTRIBUTES = """
UNWIND $keys AS key
{seek}
RETURN collect([
    key, properties(v),
    [(v)-[r:{types}]-{arrow}(w:{label}) WHERE NOT {is_hidden} | [w.{key}, properties(r)]]
])
"""


class Entry(NamedTuple):
    """Which edges a list has, and what it says of each."""

    is_hidden: str  # a condition
    weight: str | None  # quoted
    directed: bool
    is_selected: str | None  # a condition
    mark: str | None

    @property
    def is_bare(self) -> bool:
        """Whether the neighbour says it all."""
        return not (self.weight or self.directed or self.is_selected or self.mark)

    def as_list(self, schema: Schema) -> str:
        """Cypher for [neighbour, weight, leaves, is selected, mark], as far as is needed."""
        items = [
            f"w.{quoted(schema.key_property)}",
            self.weight and f"r.{self.weight}",
            "startNode(r) = v" if self.directed else None,
            self.is_selected,
            self.mark and f"r.{quoted(self.mark)}",
        ]
        while items[-1] is None:
            items.pop()
        return f"[{', '.join(item or 'null' for item in items)}]"


def seek(schema: Schema) -> str:
    """Binds v to the node whose key is in the variable `key`."""
    return schema.cypher(_SEEK)


@lru_cache(maxsize=256)
def lists(schema: Schema, entry: Entry, reach: str | None, has_ball: bool, unique: bool) -> str:
    around = ""
    if has_ball:
        unshared = "" if unique else schema.cypher(_UNSHARED)
        around = schema.cypher(
            _AROUND, seek=seek(schema), hops=str(MOST_HOPS), hub=str(HUB), unshared=unshared
        )
    return schema.cypher(
        _LISTS,
        seek=seek(schema),
        around=around,
        is_hidden=entry.is_hidden,
        entry=schema.cypher("w.{key}") if entry.is_bare else entry.as_list(schema),
        reach="null" if reach is None else f"coalesce(v.{quoted(reach)}, 0.0)",
    )


@lru_cache(maxsize=256)
def probe(schema: Schema, entry: Entry) -> str:
    # Always a list, because collect would drop a bare key that is missing.
    pieces = {"is_hidden": entry.is_hidden, "entry": entry.as_list(schema)}
    return schema.cypher(_PROBE, seek=seek(schema), **pieces)


def attributes(schema: Schema, directed: bool, is_hidden: str) -> str:
    arrow = ">" if directed else ""
    return schema.cypher(_ATTRIBUTES, seek=seek(schema), arrow=arrow, is_hidden=is_hidden)
