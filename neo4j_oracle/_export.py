"""A Neo4j graph as a source: read once, in pages of parallel lists."""

from collections.abc import Iterator
from typing import Any

from nx_localspanner._for_databases import About, Batch, Source, Wanted, as_columns, contradiction

from ._pages import pages
from ._runner import Runner
from ._schema import Schema, quoted
from ._values import as_id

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

    def __init__(self, runner: Runner, schema: Schema, about: About, wanted: Wanted) -> None:
        self._runner, self._schema, self._wanted = runner, schema, wanted
        self.about, self.edge_count = about, schema.count_relationships(runner)
        self._edge_names: list[str] | None = None  # None: all of an edge's properties
        if wanted.edge_attributes is not None:
            self._edge_names = list(wanted.edge_attributes)
            if wanted.weight is not None:
                self._edge_names.append(wanted.weight)

    def batches(self) -> Iterator[Batch]:
        schema, balance = self._schema, 0
        replies = pages(self._runner.read, schema, PAGE, self._columns(), schema.cypher(_EDGES))
        for keys, node_properties, tails, heads, entering, *edge_values in replies:
            balance += len(tails) - entering
            columns = as_columns(node_properties)
            columns.pop(schema.key_property, None)
            yield Batch((_ids(keys),), columns)
            if self._edge_names is None:
                columns = as_columns(edge_values[0])
            else:
                columns = dict(zip(self._edge_names, edge_values, strict=True))
            yield Batch((_ids(tails), _ids(heads)), columns)
        if balance:
            raise contradiction("the edges that leave the vertices are not those that enter them")

    def _columns(self) -> str:
        nodes = "[v IN nodes | properties(v)]" if self._wanted.vertex_attributes else "[]"
        if self._edge_names is None:
            edges = ["[r IN edges | properties(r)]"]
        else:
            edges = [f"[r IN edges | r.{quoted(name)}]" for name in self._edge_names]
        return ", ".join(["keys", nodes, "tails", "heads", self._schema.cypher(_ENTERING), *edges])


def _ids(keys: list[Any]) -> list[Any]:
    """Only a key that is a list differs from its id, and most graphs have none."""
    return list(map(as_id, keys)) if list in set(map(type, keys)) else keys
