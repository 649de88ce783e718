"""From some edges of a compiled graph to their contraction, which is a compiled graph too."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import islice
from types import NoneType
from typing import TYPE_CHECKING

import numpy as np

from .._core.arrays import Flags, Longs, Scalars
from .._core.coordinates import SHAPES, shape_of
from .._core.ids import KeyFunction
from .._graph.column import Column, Record, Value, Values, column_of
from .._graph.compiled.attributes import AttributeTable, Columns
from .._graph.compiled.graph import CompiledGraph
from .._graph.source import Hidden
from .chains import Chains, find_chains
from .geometry import locations_of, merged_lines
from .numbers import numbers_in

if TYPE_CHECKING:
    import pyarrow as pa

#: These are summed beside the weight, as OSMnx sums them. Pieces that happen to agree on one of
#: them would otherwise give their chain a wrong value.
ADDITIVE = "length", "travel_time"
HOPS = "weight"  # the name of an edge's count of pieces, where there is no weight
PATH, GEOMETRY = "path", "geometry"


def contracted(
    graph: CompiledGraph,
    rows: Longs,
    weight: Hashable | None,
    terminals: Longs | None,
    *,
    key: KeyFunction | None = None,
    as_wkb: bool = False,
) -> CompiledGraph:
    """Contract the edges in these rows. Terminals are given by number, and `key` is the graph's.

    With `as_wkb` the lines are in the form from which GeoParquet is written.
    """
    weights = graph.weights(weight)
    remaining, chains = find_chains(
        graph, rows, np.broadcast_to(1.0, graph.m) if weights is None else weights, terminals
    )
    edge_data, about = Columns(), graph.about
    edge_data.append(_merged_attributes(graph, chains, weight, as_wkb), len(chains))
    if as_wkb and edge_data.has(GEOMETRY):
        about = about._replace(attributes={"crs": None, **about.attributes})  # None: unknown
    return CompiledGraph.of(
        about._replace(directed=bool(about.directed), has_plain_keys=True),
        graph.ids_of(remaining),
        remaining.searchsorted(chains.tails[chains.firsts]),
        remaining.searchsorted(chains.heads[chains.lasts]),
        SomeRows(graph.vertex_data, graph.positions_of(remaining)),
        edge_data,
        key,
    )


def _merged_attributes(
    graph: CompiledGraph, chains: Chains, weight: Hashable | None, as_wkb: bool
) -> dict[Hashable, Values]:
    merged: dict[Hashable, Column] = {}
    own_lines = None
    for name in graph.edge_data.names:
        # pgRouting's cost of the way back is another edge's weight, and cannot be carried over.
        if isinstance(name, Hidden) or name == f"reverse_{weight}":
            continue
        column = graph.edge_data.column(name, chains.rows)
        if own_lines is None and _holds_lines(name, column):
            own_lines = column.tolist()
        elif name in (weight, *ADDITIVE) and not np.isnan(numbers := numbers_in(column)).all():
            totals = chains.total(numbers)
            merged[name] = _without(column_of(totals), np.isnan(totals))
        else:
            merged[name] = _without(column.take(chains.firsts), _is_disputed(column, chains))
    if weight is None:
        merged[HOPS] = column_of(chains.sizes)
    merged[PATH] = column_of(_paths(graph, chains))
    locations = locations_of(graph)
    if own_lines is not None or not np.isnan(locations).all():
        merged[GEOMETRY] = column_of(merged_lines(chains, locations, own_lines, as_wkb))
    with_values = {name: x for name, x in merged.items() if x.types() != {NoneType}}
    return {**with_values, Hidden.EDGE_KEY: [None] * len(chains)}  # so the keys count from 0


def _holds_lines(name: Hashable, column: Column) -> bool:
    return str(name).lower() in SHAPES and any(shape_of({name: x}) for x in column if x is not None)


def _is_disputed(column: Column, chains: Chains) -> Flags:
    """For each chain, whether its pieces' values differ."""
    values, later = column.numbers(), chains.inner_pieces
    if values is None:
        values = np.fromiter(column, object, len(column))
    differs = np.zeros(len(column), np.bool_)
    try:
        differs[later] = values[later] != values[later - 1]
    except (ValueError, TypeError):  # some value is an array, or pandas's NA
        differs[later] = list(map(_differ, values[later], values[later - 1]))
    return np.logical_or.reduceat(differs, chains.firsts)


def _differ(value: Value, other: Value) -> bool:
    try:
        return not np.array_equal(value, other)
    except (ValueError, TypeError):
        return value is not other


def _without(column: Column, is_missing: Flags) -> Column:
    rows = np.flatnonzero(is_missing)
    return column.replaced(rows, [None] * len(rows))


def _paths(graph: CompiledGraph, chains: Chains) -> list[list[Value]]:
    numbers = np.insert(chains.heads, chains.firsts, chains.tails[chains.firsts])
    ids = iter(graph.ids_of(np.arange(graph.n)).take(numbers))
    return [list(islice(ids, size)) for size in (chains.sizes + 1).tolist()]


class SomeRows(AttributeTable):
    """A view of some rows of a table."""

    def __init__(self, table: AttributeTable, rows: Scalars) -> None:
        self._table, self._rows = table, rows

    @property
    def names(self) -> Sequence[Hashable]:
        return self._table.names

    def column(self, name: Hashable, rows: Scalars) -> Column:
        return self._table.column(name, self._rows[rows])

    def types(self, name: Hashable) -> set[type]:
        return self._table.column(name, self._rows).types()

    def arrow_type(self, name: Hashable) -> pa.DataType | None:
        return self._table.arrow_type(name)

    def dicts(self, rows: Scalars) -> list[Record]:
        return self._table.dicts(self._rows[rows])
