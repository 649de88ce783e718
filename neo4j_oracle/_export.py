"""A Neo4j graph as a source: read once, in pages of parallel lists."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from nx_localspanner._for_databases import About, Batch, Source, Wanted, as_columns, contradiction

from ._schema import quoted
from ._values import as_id

if TYPE_CHECKING:
    from ._oracle import Neo4jOracle

PAGE = 25_000  # vertices

# collect drops nulls, which would let the columns slip. A comprehension over a list keeps them.
_EDGES = """
CALL (nodes) {{
    UNWIND nodes AS v
    MATCH (v)-[r:{types}]->(w:{label})
    RETURN collect(v.{key}) AS tails, collect(coalesce(w.{key}, '')) AS heads, collect(r) AS edges
}}
"""
_ENTERING = "COUNT {{ UNWIND nodes AS v MATCH (v)<-[:{types}]-(:{label}) RETURN v }}"


class Export(Source):
    """Each edge is read at its tail and counted at its head, and the two totals must agree."""

    def __init__(self, oracle: Neo4jOracle, wanted: Wanted) -> None:
        self._oracle, self._wanted = oracle, wanted
        self.about = About(
            oracle.directed if oracle._is_direction_stated else None, sorts_names=True
        )
        self.edge_count = oracle._schema.count_relationships(oracle._runner)

    def batches(self) -> Iterator[Batch]:
        oracle, wanted, schema = self._oracle, self._wanted, self._oracle._schema
        names = None
        if wanted.edge_attributes is not None:
            names = [*wanted.edge_attributes, *([] if wanted.weight is None else [wanted.weight])]
        returned = [
            "keys",
            "[v IN nodes | properties(v)]" if wanted.vertex_attributes else "[]",
            "tails, heads",
            schema.cypher(_ENTERING),
            *(["[r IN edges | properties(r)]"] if names is None else []),
            *(f"[r IN edges | r.{quoted(name)}]" for name in names or ()),
        ]
        balance = 0
        pages = oracle._pages(", ".join(returned), schema.cypher(_EDGES), PAGE)
        for keys, own, tails, heads, entering, *values in pages:
            balance += len(tails) - entering
            columns = as_columns(own)
            columns.pop(schema.key, None)
            yield Batch((_ids(keys),), columns)
            columns = (
                as_columns(*values) if names is None else dict(zip(names, values, strict=True))
            )
            yield Batch((_ids(tails), _ids(heads)), columns)
        if balance:
            raise contradiction("the edges that leave the vertices are not those that enter them")


def _ids(keys: list[Any]) -> list[Any]:
    return list(map(as_id, keys)) if list in set(map(type, keys)) else keys
