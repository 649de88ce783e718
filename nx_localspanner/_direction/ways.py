"""The ways that each row of a batch is open, and how a row changes when it is turned."""

import json
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import repeat

import numpy as np
import pyarrow as pa

from .._core.arrays import Flags, Longs
from .._core.attributes import squeezed
from .._core.direction import BACKWARD, BOTH, CLOSED, FORWARD, Origin, RowDirection
from .._core.errors import FileFormatError, Hint
from .._graph.chunks import where
from .._graph.column import Column, Value, column_of
from .._graph.inference import integers
from .._graph.source import Batch, Hidden
from .conventions import IMPLIED, IMPLYING, OSM_COLUMNS, code_of, column_pair, spellings

NOT_A_COST = ValueError, TypeError, OverflowError


def ways_of(rows: Batch, direction: RowDirection) -> tuple[Flags, Flags]:
    """For each row, whether it is open forward, and backward. It may raise `NOT_A_COST`."""
    if not direction.codes:
        pair = column_pair(direction, rows.columns)
        forward, backward = (_is_open(rows.columns[x], pair.has_costs) for x in pair.columns)
        return forward, backward
    forward, backward = coded_ways(rows, direction)
    if not direction.has_from_and_to:
        return forward, backward
    is_turned = is_from_the_head(rows)
    return np.where(is_turned, backward, forward), np.where(is_turned, forward, backward)


def coded_ways(rows: Batch, direction: RowDirection) -> tuple[Flags, Flags]:
    """The ways that the codes say, which may speak of `from` and `to`."""
    codes, index = codes_in(rows, direction.column)
    ways = np.array([direction.codes[code] for code in codes], np.bool_).reshape(-1, 2)
    return ways[:, 0][index], ways[:, 1][index]


def codes_in(rows: Batch, name: str) -> tuple[list[str], Longs]:
    """The codes in a column, and for each row the index of its own."""
    cells, index = (rows.columns.get(name) or column_of([None] * rows.size)).distinct()
    codes = list(map(code_of, cells))
    if squeezed(name) not in OSM_COLUMNS or "" not in codes:
        return codes, index
    is_implied = np.zeros(rows.size, np.bool_)
    for tag, implying in IMPLYING.items():
        if (column := column_called(rows, tag)) is not None:
            values, own = column.distinct()
            is_implied |= np.array([code_of(x) in implying for x in values])[own]
    is_implied &= np.array([not code for code in codes])[index]
    used, index = np.unique(np.where(is_implied, len(codes), index), return_inverse=True)
    return [[*codes, IMPLIED][i] for i in used], index


def _is_open(column: Column, has_costs: bool) -> Flags:
    """A cost opens its way unless it is negative or blank."""
    if has_costs and (costs := column.numbers()) is not None:
        return np.asarray(costs >= 0)
    cells, index = column.distinct()
    if has_costs:
        is_open = [cell is not None and float(cell) >= 0 for cell in cells]
    else:
        is_open = [code_of(cell) not in ("", "0", "forbidden") for cell in cells]
    return np.array(is_open, np.bool_)[index]


def column_called(rows: Batch, name: str) -> Column | None:
    """The column of this name, whatever its case and punctuation."""
    return rows.columns.get(spellings(rows.columns).get(name))


def is_from_the_head(rows: Batch) -> Flags:
    """For each row, whether its `from` is not its tail. OSMnx's undirected graphs have those."""
    return ~_are_same_ids(rows.columns[spellings(rows.columns)["from"]], rows.ids[0])


def are_from_and_to_the_ends(rows: Batch) -> bool:
    start, end = column_called(rows, "from"), column_called(rows, "to")
    if start is None or end is None:
        return False
    tails, heads = rows.ids
    along = _are_same_ids(start, tails) & _are_same_ids(end, heads)
    return bool(np.all(along | (_are_same_ids(start, heads) & _are_same_ids(end, tails))))


def _are_same_ids(attribute: Column, ids: Column) -> Flags:
    """A column of attributes may give an id another type than a column of ids does."""
    texts = ([str(v).removesuffix(".0") for v in column] for column in (attribute, ids))
    return np.array([a == b for a, b in zip(*texts, strict=True)], np.bool_)


def turned(rows: Batch, chosen: Flags, direction: RowDirection | None) -> Batch:
    """With the chosen rows' ends swapped, and their cells for the two ways too."""
    if not chosen.any():
        return rows
    tails, heads = rows.ids
    swapped = {
        name: where(chosen, rows.columns[other], rows.columns[name])
        for name, other in paired_columns(direction, rows.columns).items()
    }
    return Batch((where(chosen, heads, tails), where(chosen, tails, heads)), rows.columns | swapped)


def paired_columns(direction: RowDirection | None, names: Iterable[Hashable]) -> dict[str, str]:
    """For each column that is for one way, the column for the other."""
    if direction is None or direction.codes:
        return {}
    texts = [name for name in names if isinstance(name, str)]
    pairs = {name: f"reverse_{name}" for name in texts if f"reverse_{name}" in texts}
    pairs[direction.column] = column_pair(direction, texts).columns[1]
    return pairs | {back: there for there, back in pairs.items()}


def has_origin(arcs: Batch, origin: Origin) -> Flags:
    return np.asarray(integers(arcs.columns[Hidden.ORIGIN]) == int(origin))


def filled(column: Column, chosen: Flags, cell: Value) -> Column:
    """The column with one value in the chosen rows. It keeps its type if that holds the value."""
    single = column_of([cell])
    if chosen.any() and column.arrow_type is not None:
        with suppress(pa.ArrowException, ValueError, TypeError, OverflowError):
            typed = column_of(pa.array([cell], column.arrow_type))
            single = typed if repr(typed.tolist()) == repr([cell]) else single
    return where(chosen, single.take(np.zeros(len(column), np.int64)), column)


def kind_of(types: set[type]) -> type:
    """The type that a new cell should have, in a column with values of these types."""
    kinds = types - {type(None)}
    if len(kinds) == 1:
        return kinds.pop()
    return int if kinds <= {int, float} else str


MOTORS = {"vehicle", "motor_vehicle", "car"}
CODES = {FORWARD: "yes", BACKWARD: "-1", BOTH: "no", CLOSED: "closed"}
#: A share of a segment's length. A rule and a piece that overlap by less only meet.
SLIVER = 1e-3


def oneway_of(rules: Iterable[Value], spans: Iterable[Sequence[float]] = repeat((0, 1))) -> Column:
    """The codes of a column `oneway`, for pieces that lie between two shares of their segments."""
    try:
        return column_of(list(map(_code, rules, spans)))
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise FileFormatError(
            f"the access_restrictions are not Overture's rules ({error!r}): mend them, or read "
            "the graph as undirected",
            hint=Hint("directed", False, of="read_graph"),
        ) from None


def _code(cell: Value, span: Sequence[float]) -> str:
    """A piece is open in a heading if it is so wherever a rule begins or ends."""
    rules = (json.loads(cell) if isinstance(cell, str) else cell) or ()
    margin = min(SLIVER, (span[1] - span[0]) / 2)
    bounds = [x + side for rule in rules for x in _between(rule) for side in (-margin, margin)]
    start, stop = span[0] + margin, span[1] - margin
    spots = [start, *(x for x in bounds if start < x <= stop)]
    forward, backward = (
        all(_allows(rules, heading, spot) for spot in spots) for heading in ("forward", "backward")
    )
    return CODES[forward, backward]


def _allows(rules: Sequence[Value], heading: str, spot: float) -> bool:
    """The last rule decides that binds every car there, at all times."""
    for rule in reversed(rules):
        when = {name: x for name, x in (rule.get("when") or {}).items() if x}
        start, stop = _between(rule)
        binds = when.pop("heading", heading) == heading and MOTORS & set(when.pop("mode", MOTORS))
        if binds and not when and start <= spot <= stop:
            return bool(rule["access_type"] != "denied")
    return True


def _between(rule: Value) -> Sequence[float]:
    return rule.get("between") or (0, 1)
