"""Going through all of a label's nodes in short requests, so that no transaction stays open."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from ._errors import SchemaError, TooLarge
from ._schema import Schema

Read: TypeAlias = Callable[..., list[list[Any]]]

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
_COUNT = "MATCH (:{label}) RETURN count(*)"


def count_nodes(read: Read, schema: Schema) -> int:
    [[count]] = read(schema.cypher(_COUNT))
    return int(count)


def pages(
    read: Read, schema: Schema, size: int, columns: str, body: str = "", **parameters: Any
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
                [reply] = read(statement, after=after, size=size, passed=passed, **parameters)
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
    if passed != (total := count_nodes(read, schema)):
        raise SchemaError(
            f"{total:,} nodes have the label {schema.label!r}, but they have {passed:,} different "
            f"values of {schema.key_property!r}: each needs its own number, string or list (or "
            "the graph changed while it was being listed)"
        )
