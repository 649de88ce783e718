"""Contraction: merging chains of edges into single edges, with no change in any distance."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np

from ..._build.path import Sink, Spanner
from ..._core.arrays import Floats, Longs
from ..._core.attributes import length_attribute
from ..._core.coordinates import SAMPLE, SHAPES, shape_of
from ..._core.counts import Summary
from ..._core.errors import Hint, OptionError
from ..._core.ids import KeyFunction, Vertex
from ..._core.resources import collector_paused, in_words, room
from ..._core.verdicts import FIRST, KEPT
from ..._direction.conventions import OWN_COLUMN, has_own_words
from ..._graph.column import Column, NumberColumn, Value, column_of, items_at
from ..._graph.compiled.attributes import AttributeTable
from ..._graph.compiled.from_networkx import ordinals
from ..._graph.compiled.graph import CompiledGraph, MemoryGraph
from ..._graph.inference import as_floats
from ..._graph.source import Hidden
from ..._io.files import extension
from ..._io.write import FileSink
from .chains_kernel import Chains, find_chains
from .edges import merged, merged_lines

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
    if graph.edge_data.has(OWN_COLUMN) and has_own_words(
        graph.edge_data.column(OWN_COLUMN, rows[:SAMPLE])
    ):
        omitted.append(OWN_COLUMN)  # it speaks of a table's rows, and the chains are none of those
    about = graph.about._replace(
        directed=bool(graph.about.directed), has_plain_keys=True, row_direction=None
    )
    locations = graph.points(graph.positions[:])
    name, own_lines = _own_lines(graph.edge_data, chains)
    if own_lines is not None or not np.isnan(locations).all():
        own[GEOMETRY] = column_of(merged_lines(chains, locations, own_lines, as_wkb))
        omitted.append(name)
        if as_wkb:
            about = about._replace(attributes={"crs": None, **about.attributes})  # None: unknown

    vertex_data = graph.vertex_data.take(graph.positions[remaining])
    shown = (x for x in graph.edge_data.names if x not in (*Hidden, *omitted))
    columns = {x: own[x] if x in own else merged(x, graph.edge_data, chains) for x in shown}
    edge_data = AttributeTable(columns | own)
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
    ids = items_at(graph.ids_by_number.tolist(), numbers)
    starts = (chains.firsts + np.arange(len(chains))).tolist()
    return [ids[start:stop] for start, stop in pairwise([*starts, len(ids)])]


#: The most that contracting takes, beside the attributes themselves. A path and a line are Python's
#: objects.
BYTES_A_VERTEX, BYTES_AN_EDGE = 200, 700
COPIES = 4  # of the attributes: the pieces', the chains', and a line's points on their way


class ContractingSink(Sink[Summary]):
    """Contracts a spanner, notes the result's size, and gives the spanner's own summary."""

    def __init__(
        self,
        weight: Hashable | None,
        terminals: Sequence[Vertex] | None,
        sums: Sequence[str],
        memory: int,
    ) -> None:
        self._sums = sums
        self._weight, self._terminals, self._memory = weight, terminals, memory
        self.vertices = self.edges = 0

    def before(self, file: FileSink) -> ContractingSink:
        """Take the file to write. This is for `to_file`, as its argument of this name."""
        self._file, self.folder = file, file.folder
        return self

    def check(self, graph: CompiledGraph) -> None:
        self._file.check(graph)
        self._terminal_numbers(graph)

    def take(self, spanner: Spanner) -> Summary:
        graph = spanner.graph
        self._check_memory(spanner)
        rows = np.concatenate([np.empty(0, np.int64), *spanner.batches()])
        terminals, as_wkb = self._terminal_numbers(graph), extension(self._file.path) == ".parquet"
        with collector_paused():
            result = contracted(graph, rows, self._weight, terminals, self._sums, as_wkb=as_wkb)
        self.vertices, self.edges = result.n, result.m
        self._file.record["contracted"] = True
        self._file.take(Spanner(result, np.full(result.m, FIRST | KEPT, np.uint8)))
        return spanner.summary()

    def _terminal_numbers(self, graph: CompiledGraph) -> Longs | None:
        return None if self._terminals is None else graph.numbers_of(self._terminals)

    def _check_memory(self, spanner: Spanner) -> None:
        graph, kept = spanner.graph, sum(map(len, spanner.batches()))
        needed = graph.n * (BYTES_A_VERTEX + graph.vertex_data.bytes_per_row(range(graph.n)))
        needed += kept * (BYTES_AN_EDGE + COPIES * graph.edge_data.bytes_per_row(range(graph.m)))
        if needed <= room(self._memory):
            return
        enough = self._memory
        while room(enough) < needed:
            enough += max(enough // 10, 10**6)
        raise OptionError(
            f"the {kept:,} kept edges must be in memory to be contracted, and they do not fit in "
            f"{in_words(self._memory)}: allow about {in_words(1.05 * enough)}, or write the "
            "spanner as it is",
            hint=Hint("memory", of="write_spanner"),
        )
