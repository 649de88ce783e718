"""A whole Neo4j graph, read in short requests so that no transaction stays open."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

from nx_localspanner._for_databases import Page, Selection, Wanted, contradiction

from ._runner import Runner, SchemaError, TooLarge
from ._schema import Condition, Schema, quoted
from ._values import as_ids

# A comparison holds only within one kind of value, so each kind is paged from its least. To the
# index, lists of numbers are one kind, and lists of strings with the empty list another.
LEAST_KEYS: tuple[object, ...] = (float("-inf"), "", [float("-inf")], [])

_PAGE = """
MATCH (v:{label}) WHERE v.{key} {comparison} $after
WITH v ORDER BY v.{key} LIMIT $size
WITH collect(v) AS nodes, collect(DISTINCT v.{key}) AS keys
{body}
RETURN size(keys), keys[-1], {columns}
"""


def pages(
    runner: Runner, schema: Schema, size: int, columns: str, body: str = "", **parameters: Any
) -> Iterator[list[Any]]:
    """The `columns` for each page of `size` nodes, which halves if the server is short of memory.

    `columns` and `body` are Cypher. They may use the page's `nodes`, their `keys`, and `$passed`,
    the number of nodes on earlier pages.
    """
    passed = 0
    for after in LEAST_KEYS:
        comparison = ">="
        while True:
            statement = schema.cypher(_PAGE, comparison=comparison, columns=columns, body=body)
            try:
                [reply] = runner.read(
                    statement, after=after, size=size, passed=passed, **parameters
                )
            except TooLarge:
                if size == 1:
                    raise
                size //= 2
                continue
            count, after, *found = reply
            if count == 0:
                break
            passed, comparison = passed + count, ">"
            yield found
    if passed != (total := schema.size(runner)[0]):
        raise SchemaError(
            f"{total:,} nodes have the label {schema.label!r}, but they have {passed:,} different "
            f"values of {schema.key_property!r}: each needs its own number, string or list (or "
            "the graph changed while it was being listed)"
        )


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
_STILL_UNSEEN = "[name IN $unseen WHERE none(r IN edges WHERE r[name] IS NOT NULL)]"
_NAMES_IN_USE = """
MATCH (:{label})-[r:{types}]->(:{label}) WITH r LIMIT 100000
UNWIND keys(r) AS name RETURN collect(DISTINCT name)
"""


class Export:
    """Reads each edge at its tail and counts it at its head, and checks that the totals agree."""

    def __init__(
        self,
        runner: Runner,
        schema: Schema,
        without: Selection | None,
        wanted: Wanted,
        node_names: Sequence[str] = (),
        checks_names: bool = True,
    ) -> None:
        """`node_names` are the nodes' properties to read, if `wanted` does not ask for all."""
        self._runner, self._schema, self._without = runner, schema, without
        self._hidden = Condition.of(without, "without")
        selections = {"without": without, "keep": wanted.keep} if checks_names else {}
        self._to_check = {option: x for option, x in selections.items() if x is not None}
        # None stands for all properties.
        self._node_names = None if wanted.vertex_attributes else list(node_names)
        self._edge_names: list[str] | None = None
        if wanted.edge_attributes is not None:
            weight = [] if wanted.weight is None else [wanted.weight]
            selecting = [] if wanted.keep is None else wanted.keep.names
            self._edge_names = list(dict.fromkeys([*wanted.edge_attributes, *weight, *selecting]))

    def visible_pages(self) -> Iterator[Page]:
        return (visible(page, is_hidden) for page, is_hidden in self.pages())

    def pages(self) -> Iterator[tuple[Page, list[bool]]]:
        """Each page with all its edges, and which are hidden. That is empty without `without`."""
        schema, balance = self._schema, 0
        # Each request asks only about the names that no earlier page had.
        unseen = [name for selection in self._to_check.values() for name in selection.names]
        parameters = {"without": self._hidden.values, "unseen": unseen}
        body = schema.cypher(_EDGES)
        for reply in pages(self._runner, schema, PAGE, self._columns(), body, **parameters):
            keys, node_values, tails, heads, edge_values, is_hidden, entering, unseen[:] = reply
            balance += len(tails) - entering
            node_columns = _by_name(self._node_names, node_values)
            node_columns.pop(schema.key_property, None)
            edge_columns = _by_name(self._edge_names, edge_values)
            yield (
                Page(as_ids(keys), node_columns, as_ids(tails), as_ids(heads), edge_columns),
                is_hidden,
            )
        if balance:
            raise contradiction("the edges that leave the vertices are not those that enter them")
        if unseen:
            [[in_use]] = self._runner.read(schema.cypher(_NAMES_IN_USE))
            for option, selection in self._to_check.items():
                selection.check_names(option, {*in_use, *selection.names}.difference(unseen))

    def _columns(self) -> str:
        nodes, edges = _values("nodes", self._node_names), _values("edges", self._edge_names)
        is_hidden = "[]" if self._without is None else f"[r IN edges | {self._hidden.cypher}]"
        entering = self._schema.cypher(_ENTERING)
        return ", ".join(
            ["keys", nodes, "tails", "heads", edges, is_hidden, entering, _STILL_UNSEEN]
        )


def visible(page: Page, is_hidden: list[bool]) -> Page:
    """The page without its hidden edges."""
    if not any(is_hidden):
        return page
    stays = [not flag for flag in is_hidden]
    tails, heads = list(compress(page.tails, stays)), list(compress(page.heads, stays))
    columns = {name: list(compress(values, stays)) for name, values in page.edge_columns.items()}
    return page._replace(tails=tails, heads=heads, edge_columns=columns)


def _values(items: str, names: list[str] | None) -> str:
    """Cypher for these nodes or edges: a list for each name, or else a map for each item."""
    if names is None:
        return f"[x IN {items} | properties(x)] AS of_{items}"
    columns = ", ".join(f"[x IN {items} | x.{quoted(name)}]" for name in names)
    return f"[{columns}] AS of_{items}"


def _by_name(names: list[str] | None, values: list[Any]) -> dict[str, list[Any]]:
    """What `_values` brought, as columns."""
    if names is not None:
        return dict(zip(names, values, strict=True))
    maps: list[Mapping[str, Any]] = values
    in_use = dict.fromkeys(name for properties in maps for name in properties)
    return {name: [properties.get(name) for properties in maps] for name in in_use}
