"""From a typed column to ids, for every format whose columns have types."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from uuid import UUID

import pyarrow as pa

from .._graph.column import Column, Value, column_of
from .._graph.inference import integers
from .table.cells import INTEGER


def as_ids(column: Column, text_ids: bool, error: Callable[[str], Exception]) -> Column:
    """The ids that these values stand for. `error` makes an exception from a problem."""
    types = column.types()
    if types == {str}:
        return column if column.arrow_type is None else column_of(column.to_arrow(pa.string()))
    if not text_ids and (whole := integers(column)) is not None:
        return column_of(whole)
    ids = column.tolist() if types <= {int, str} else [_as_id(v, error) for v in column]
    return column_of(list(map(str, ids)) if text_ids else ids)


def of_one_type(columns: Sequence[Column]) -> Sequence[Column]:
    """Columns of ids in which 2 and "2" are the same vertex, if they hold both kinds."""
    if not {int, str} <= set().union(*(column.types() for column in columns)):
        return columns
    return [
        column_of([int(v) if type(v) is str and INTEGER.fullmatch(v) else v for v in column])
        for column in columns
    ]


def _as_id(v: Value, error: Callable[[str], Exception]) -> Value:
    """Undo what tools do to ids: integers become floats or decimals, and tuples become lists."""
    if v is None or v != v:
        raise error("an id is missing")
    if isinstance(v, list | tuple):
        return tuple(x if type(x) is float else _as_id(x, error) for x in v)
    if isinstance(v, Decimal):
        return int(v) if v == int(v) else str(v)
    if isinstance(v, float):
        if abs(v) >= 2**53:
            raise error(f"the id {v!r} is a float too large to be exact: store ids as integers")
        return int(v) if v.is_integer() else v
    if isinstance(v, UUID):
        return str(v)
    if type(v) not in (int, str):
        raise error(f"ids cannot be of type {type(v).__name__}")
    return v
