"""The Cypher that a load runs for each `row`, as templates for `Schema.cypher`.

A vertex's row is [key, properties], and an edge's is [tail, head, ordinal, properties].
"""

CREATE_NODES = "CREATE (v:{label}) SET v = row[1], v.{key} = row[0]"
MERGE_NODES = "MERGE (v:{label} {{{key}: row[0]}}) SET v += row[1]"

_FIND_ENDS = """
MATCH (a:{label} {{{key}: row[0]}}) MATCH (b:{label} {{{key}: row[1]}})
"""
_FIND_OLD_EDGE = """
WITH a, b, row, head([(a)-[r:{types}]->(b) WHERE coalesce(r.{ordinal}, 0) = row[2] | r]) AS old
"""
_UPDATE_OLD_EDGE = "SET old += row[3] WITH a, b, row WHERE old IS NULL "
_CREATE_EDGE = "CREATE (a)-[r:{types}]->(b) SET r = row[3]"

CREATE_EDGES = _FIND_ENDS + _CREATE_EDGE
MERGE_EDGES = _FIND_ENDS + _FIND_OLD_EDGE + _UPDATE_OLD_EDGE + _CREATE_EDGE


def _differs_from(new: str) -> str:
    """Adds `differs`: whether writing that map would replace a value of `old`.

    NaN equals nothing, not even itself, but it does not replace another NaN.
    """
    return f"""
    WITH *, any(k IN keys({new}) WHERE old[k] <> {new}[k]
                AND (old[k] = old[k] OR {new}[k] = {new}[k])) AS differs
    """


# Here a vertex's row has a third item: the same key as text or as a number.
_FIND_OLD_NODE_AND_TWIN = """
OPTIONAL MATCH (old:{label} {{{key}: row[0]}})
OPTIONAL MATCH (twin:{label} {{{key}: row[2]}})
"""
_COUNT_NODES = """
RETURN [count(CASE WHEN differs THEN 1 END),
        head(collect(CASE WHEN old IS NULL THEN twin.{key} END))] AS found
"""
_COUNT_EDGES = """
RETURN [count(old), count(CASE WHEN differs THEN 1 END),
        count(CASE WHEN old IS NULL AND EXISTS {{ (b)-[:{types}]->(a) }} THEN 1 END)] AS found
"""

#: How many nodes would lose a value, and the key of one that would get a twin.
COMPARE_NODES = _FIND_OLD_NODE_AND_TWIN + _differs_from("row[1]") + _COUNT_NODES
#: How many edges exist, how many would lose a value, and how many exist only the other way round.
COMPARE_EDGES = _FIND_ENDS + _FIND_OLD_EDGE + _differs_from("row[3]") + _COUNT_EDGES
