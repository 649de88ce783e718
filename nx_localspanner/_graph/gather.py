"""Compiling a source: into memory if it fits, and otherwise into a temporary store."""

import tempfile
from collections.abc import Iterator
from itertools import accumulate, chain, islice
from pathlib import Path

import numpy as np

from .._core.arrays import Longs, Numbers
from .._core.files import writing_in
from .._core.ids import KeyFunction, Vertex
from .._core.listener import note, stage
from .._core.resources import GRAPH_IN_MEMORY, collector_paused, in_words, resident, room
from .chunks import Chunks
from .column import (
    ArrowColumn,
    Column,
    NumberColumn,
    ObjectColumn,
    as_columns,
    column_of,
    is_arrow_text,
)
from .compiled.attributes import AttributeTable, spans
from .compiled.census import direction_of
from .compiled.graph import CompiledGraph, MemoryGraph
from .compiled.workspace import Workspace
from .inference import compact
from .source import Batch, Mentions, Source

NUMBERING = 56  # the bytes that it takes to number one end of an edge


def gather(
    source: Source, memory: int, folder: Path | None = None, key: KeyFunction | None = None
) -> CompiledGraph:
    """Read a source whole, into memory or else into a temporary store.

    That store's file has no name, so the system removes it once it is unmapped, even after a kill.
    """
    resident_before = resident()
    batches, held, size = read(source), [], 0
    with collector_paused():
        for batch in batches:
            held.append(batch)
            size += batch.nbytes + NUMBERING * len(batch.ids) * batch.size
            if size > room(memory, GRAPH_IN_MEMORY) and key is None:
                break
        else:
            return _in_memory(source, held, key)

    from .store.read import open_store
    from .store.write import write

    def held_batches() -> Iterator[Batch]:
        while held:
            yield held.pop(0)

    folder = folder or Path(tempfile.gettempdir())
    note(f"the graph needs more than {in_words(memory)} of memory, so it goes through a store")
    with writing_in(folder), tempfile.TemporaryFile(dir=folder) as file:
        write(source, chain(held_batches(), batches), file, memory, folder)
        graph = open_store(file, "the temporary store")
    graph.space = Workspace.beside_kernels(memory, folder)
    graph.left_behind = max(resident() - resident_before, 0)
    return graph


def unordered(source: Source) -> CompiledGraph:
    """A source in memory, only to be copied: its vertices are numbered as they come."""
    return _in_memory(source, list(read(source)), None, in_order=False)


def read(source: Source) -> Iterator[Batch]:
    """The source's batches that are not empty, with Python's numbers as arrays."""
    edges = 0
    with stage("Reading", source.edge_count) as progress:
        for batch in source.batches():
            if batch.size:
                columns = {name: compact(column_of(x)) for name, x in batch.columns.items()}
                yield type(batch)(batch.ids, columns)
                if batch.is_edges:
                    edges += batch.size
                progress(edges)


def _in_memory(
    source: Source, batches: list[Batch], key: KeyFunction | None, in_order: bool = True
) -> CompiledGraph:
    """The graph that these batches hold. The list is emptied, so that its ids can be freed."""
    batches.sort(key=lambda batch: (isinstance(batch, Mentions), batch.is_edges))
    vertex_data, listed = _joined([x for x in batches if type(x) is Batch and not x.is_edges])
    edge_data, m = _joined([x for x in batches if x.is_edges])
    mentions = [tuple(map(compact, batch.ids)) for batch in batches]
    batches.clear()
    vertices, positions = _by_first_mention(mentions)
    repeats = positions[:listed][positions[:listed] != np.arange(listed)]
    if len(repeats):
        raise source.repeated(*vertices.take(repeats[:1]))
    if len(vertices) > listed:
        source.check_unlisted(*vertices.take(np.array([listed])))
    tails, heads = positions[listed : listed + 2 * m].reshape(-1, 2).T
    ids = vertices if in_order else np.arange(len(vertices))
    graph = MemoryGraph.of(source.about, ids, tails, heads, vertex_data, edge_data, key)
    graph.ids = vertices
    if graph.about.directed is None:
        rows = graph.tails, graph.heads, edge_data, spans(graph.m)
        graph.about = direction_of(graph.about, graph.census, *rows)
    return graph


def _joined(batches: list[Batch]) -> tuple[AttributeTable, int]:
    """The table that has a piece for each of these batches, and the number of its rows."""
    bounds = [0, *accumulate(batch.size for batch in batches)]
    pieces = as_columns([batch.columns for batch in batches])
    return AttributeTable({k: Chunks(x.tolist(), bounds) for k, x in pieces.items()}), bounds[-1]


def _by_first_mention(batches: list[tuple[Column, ...]]) -> tuple[Column, Numbers]:
    """The different ids in the batches' columns, and the position among those of each mention.

    Mentions are counted row by row, so an edge's tail comes just before its head. The list is
    emptied once it is no longer needed.
    """
    if batches and all(map(_is_integers, chain.from_iterable(batches))):
        ids = _row_by_row(batches, np.int64)
        batches.clear()
        different, positions = _number_integers(ids)
        return NumberColumn(different), positions
    if batches and all(map(is_arrow_text, chain.from_iterable(batches))):
        return _number_texts(batches)
    found: dict[Vertex, int] = {}
    rows = chain.from_iterable(zip(*batch, strict=True) for batch in batches)
    mentions = (found.setdefault(v, len(found)) for v in chain.from_iterable(rows))
    positions = np.fromiter(mentions, np.int32)
    return ObjectColumn(list(found)), positions


def _is_integers(column: Column) -> bool:
    return (numbers := column.numbers()) is not None and numbers.dtype.kind == "i"


def _row_by_row(batches: list[tuple[Column, ...]], dtype: type) -> Longs:
    """The integers in the batches' columns, as one array."""
    arrays = ([x.values for x in batch if isinstance(x, NumberColumn)] for batch in batches)
    return np.concatenate([np.stack(batch, 1).ravel() for batch in arrays], dtype=dtype)


def _number_texts(batches: list[tuple[Column, ...]]) -> tuple[Column, Numbers]:
    """`_by_first_mention` for text in Arrow, with no Python object for each mention."""
    import pyarrow as pa

    columns = [column.to_arrow(pa.large_string()) for batch in batches for column in batch]
    coded = pa.chunked_array(columns).dictionary_encode().chunks
    codes = (column_of(chunk.indices) for chunk in coded)
    mentions = _row_by_row([tuple(islice(codes, len(x))) for x in batches], np.int32)
    batches.clear()
    different, positions = _number_integers(mentions)
    texts = coded[-1].dictionary
    if texts.nbytes < 2**31:  # then they are written as plain text, as those of any other source
        texts = texts.cast(pa.string())
    return ArrowColumn(texts).take(different), positions


def _number_integers(ids: Longs) -> tuple[Longs, Numbers]:
    """The different ids in order of first mention, and the position among those of each."""
    if (spread := int(ids.max()) - int(ids.min())) < len(ids):  # so a table can stand for a sort
        slots, count = ids - ids.min(), spread + 1
    else:
        different, slots = np.unique(ids, return_inverse=True)
        count = len(different)
    first = np.full(count, len(ids))
    np.minimum.at(first, slots, np.arange(len(ids)))
    is_first = np.zeros(len(ids) + 1, np.bool_)
    is_first[first] = True
    position_of_slot = (np.cumsum(is_first, dtype=np.int32) - 1)[first]
    return ids[is_first[:-1]], position_of_slot[slots]
