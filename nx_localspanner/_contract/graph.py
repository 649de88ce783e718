"""From some edges of a compiled graph to their contraction, which is a compiled graph too."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np

from .._core.arrays import Floats, Longs
from .._core.coordinates import SHAPES, shape_of
from .._core.errors import OptionError
from .._core.ids import KeyFunction
from .._core.weights import length_attribute
from .._graph.column import Column, NumberColumn, Value, column_of, items_at
from .._graph.compiled.attributes import AttributeTable
from .._graph.compiled.from_networkx import ordinals
from .._graph.compiled.graph import CompiledGraph
from .._graph.compiled.in_memory import MemoryGraph
from .._graph.inference import as_floats
from .._graph.source import Hidden
from .chains import Chains, find_chains
from .edges import MergedEdges, SomeRows
from .geometry import locations_of, merged_lines

#: These are summed beside the weight, as OSMnx sums them.
ADDITIVE = "length", "travel_time"
HOPS = "weight"  # the name of an edge's count of pieces, where there is no weight
PATH, GEOMETRY = "path", "geometry"


def contracted(
    graph: CompiledGraph,
    rows: Longs,
    weight: Hashable | None,
    terminals: Longs | None,
    sums: Sequence[Hashable],
    *,
    key: KeyFunction | None = None,
    as_wkb: bool = False,
) -> CompiledGraph:
    """Contract the edges in these rows. Terminals are given by number, and `key` is the graph's.

    The edges come in order of tail, head and length. With `as_wkb` their lines are in the form from
    which GeoParquet is written.
    """
    if weight is ...:
        weight = length_attribute(graph.edge_data.names)
    for name in sums:
        if not graph.edge_data.has(name) and graph.m:
            raise OptionError(f"the edges have no attribute {name!r} to sum")
    weights = np.broadcast_to(1.0, graph.m) if weight is None else graph.weights(weight)
    assert weights is not None
    remaining, chains = find_chains(graph, rows, weights, terminals)
    new_numbers = np.zeros(graph.n, np.int64)
    new_numbers[remaining] = np.arange(len(remaining))
    tails, heads = new_numbers[chains.tails[chains.firsts]], new_numbers[chains.heads[chains.lasts]]

    own = _sums(graph.edge_data, chains, weight, weights, [*ADDITIVE, *sums])
    own[PATH] = column_of(_paths(graph, chains))
    own[Hidden.EDGE_KEY] = column_of(ordinals(tails, heads))
    # pgRouting's cost of the way back is another edge's weight, and cannot be carried over.
    omitted: list[Hashable] = [f"reverse_{weight}"]
    about = graph.about._replace(
        directed=bool(graph.about.directed), has_plain_keys=True, row_direction=None
    )
    locations, (name, own_lines) = locations_of(graph), _own_lines(graph.edge_data, chains)
    if own_lines is not None or not np.isnan(locations).all():
        own[GEOMETRY] = column_of(merged_lines(chains, locations, own_lines, as_wkb))
        omitted.append(name)
        if as_wkb:
            about = about._replace(attributes={"crs": None, **about.attributes})  # None: unknown

    vertex_data = SomeRows(graph.vertex_data, graph.positions_of(remaining))
    edge_data = MergedEdges(graph.edge_data, chains, own, omitted)
    ids = graph.ids_of(remaining)
    return MemoryGraph.of(about, ids, tails, heads, vertex_data, edge_data, key)


def _sums(
    table: AttributeTable,
    chains: Chains,
    weight: Hashable | None,
    weights: Floats,
    others: list[Hashable],
) -> dict[Hashable, Column]:
    """The weight and the additive attributes. A sum is missing where a piece has no number."""
    sums: dict[Hashable, Column] = {}
    for name in dict.fromkeys([weight, *others]):
        if name is None or not table.has(name):
            continue
        numbers = weights[chains.rows] if name == weight else np.full(len(chains.rows), np.nan)
        unread = np.flatnonzero(np.isnan(numbers))  # of the weights, only a loop's can be
        numbers[unread] = as_floats(table.column(name, chains.rows[unread]))
        if not np.isnan(numbers).all():
            totals = chains.total(numbers)
            sums[name] = NumberColumn(totals, np.isnan(totals))
    return sums if weight is not None else sums | {HOPS: column_of(chains.sizes)}


def _own_lines(table: AttributeTable, chains: Chains) -> tuple[Hashable, list[Value] | None]:
    """The name of the attribute that holds the pieces' lines, and its values; or two Nones."""
    for name in table.names:
        if str(name).lower() in SHAPES:
            values = table.column(name, chains.rows).tolist()
            if any(shape_of({name: x}) for x in values if x is not None):
                return name, values
    return None, None


def _paths(graph: CompiledGraph, chains: Chains) -> list[list[Value]]:
    """For each chain, the ids of its vertices."""
    numbers = np.insert(chains.heads, chains.firsts, chains.tails[chains.firsts])
    ids = items_at(graph.ids_of(np.arange(graph.n)).tolist(), numbers)
    starts = (chains.firsts + np.arange(len(chains))).tolist()
    return [ids[start:stop] for start, stop in pairwise([*starts, len(ids)])]
