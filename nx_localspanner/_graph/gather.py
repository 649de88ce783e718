"""From a source to the compiled form: in memory if it fits, and otherwise in a temporary store."""

import tempfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from .._core.files import writing_in
from .._core.ids import KeyFunction, Vertex
from .._core.listener import note, stage
from .._core.memory import collector_paused, in_words, resident, room
from .compiled.attributes import Columns, bytes_held, compact
from .compiled.graph import CompiledGraph, integers
from .compiled.workspace import Workspace
from .source import Batch, Column, Source, as_list, take

NUMBERING = 56  # the bytes that it takes to number one end of an edge


def gather(
    source: Source, memory: int, folder: Path | None = None, key: KeyFunction | None = None
) -> CompiledGraph:
    """A temporary store has no name, so it goes when its arrays do, even after a kill."""
    resident_before = resident()
    batches, held, size = read(source), [], 0
    with collector_paused():
        for batch in batches:
            held.append(batch)
            size += sum(map(bytes_held, (*batch.ids, *batch.columns.values())))
            size += NUMBERING * len(batch.ids) * len(batch.ids[0])
            if size > room(memory) // 2 and key is None:  # the other half is for the kernels
                break
        else:
            return _in_memory(source, held, key)

    from .store.read import open_store
    from .store.write import write

    def again() -> Iterator[Batch]:
        while held:
            yield held.pop(0)

    folder = folder or Path(tempfile.gettempdir())
    note(f"the graph needs more than {in_words(memory)} of memory, so it goes through a store")
    with writing_in(folder), tempfile.TemporaryFile(dir=folder) as file:
        write(source, chain(again(), batches), file, memory, folder)
        graph = open_store(file, "the temporary store")[0]
    graph.space = Workspace.beside_kernels(memory, folder)
    graph.left_behind = max(resident() - resident_before, 0)
    return graph


def read(source: Source) -> Iterator[Batch]:
    edges = 0
    with stage("Reading", source.edge_count) as progress:
        for ids, columns in source.batches():
            if len(ids[0]):
                yield Batch(ids, {name: compact(column) for name, column in columns.items()})
                if len(ids) == 2:
                    edges += len(ids[0])
                progress(edges)


def _in_memory(source: Source, batches: list[Batch], key: KeyFunction | None) -> CompiledGraph:
    vertex_data, edge_data = Columns(), Columns()
    listed_ids: list[Column] = []
    end_ids: list[Column] = []
    while batches:
        ids, columns = batches.pop(0)
        table, named = (vertex_data, listed_ids) if len(ids) == 1 else (edge_data, end_ids)
        table.append(columns, len(ids[0]))
        named.append(_interleaved(ids))
    listed_ids += end_ids
    end_ids.clear()  # so that each piece is freed as soon as it has been used
    vertices, positions = _by_first_appearance(listed_ids)
    listed = vertex_data.bounds[-1]
    repeats = positions[:listed][positions[:listed] != np.arange(listed)]
    if len(repeats):
        raise source.repeated(as_list(take(vertices, repeats[:1]))[0])
    if len(vertices) > listed:
        source.check_unlisted(as_list(vertices[listed : listed + 1])[0])
    tails, heads = positions[listed::2], positions[listed + 1 :: 2]
    return CompiledGraph.of(source.about, vertices, tails, heads, vertex_data, edge_data, key)


def _interleaved(ids: tuple[Column, ...]) -> Column:
    columns = list(map(compact, ids))
    if all(isinstance(column, np.ndarray) and column.dtype.kind == "i" for column in columns):
        return np.stack(columns, 1).ravel()
    return list(chain.from_iterable(zip(*map(as_list, ids), strict=True)))


def _by_first_appearance(pieces: list[Column]) -> tuple[Column, Any]:
    """The different ids, and the position among them of each one in the pieces."""
    if not pieces or any(isinstance(piece, list) for piece in pieces):
        found: dict[Vertex, int] = {}
        named = chain.from_iterable(map(as_list, pieces))
        positions = np.fromiter((found.setdefault(v, len(found)) for v in named), np.int32)
        return list(found), positions
    ids = integers(np.concatenate(pieces))
    assert ids is not None
    pieces.clear()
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
