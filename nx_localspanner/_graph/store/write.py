"""Making a store. Attributes go straight to the file; then come the numbers and the places."""

import shutil
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._core.arrays import slices
from ..._core.files import disk_full
from ..._core.listener import note, stage
from ..._core.memory import in_words, room
from ..compiled.attributes import AttributeTable, Columns, spans
from ..compiled.census import Census, fingerprints
from ..compiled.graph import integers
from ..compiled.layout import GraphLayout, lay_out
from ..compiled.workspace import Workspace
from ..source import Batch, Column, Hidden, Source
from .numbering import Numbering
from .output import Output
from .pieces import write_piece
from .read import table_of
from .sorter import open_sorter
from .values import encode

#: The disk for each edge beside its attributes: in the store, and at most while it is sorted.
STORED, SORTING = 90, 90
#: The edges of the largest graph that is not laid out by place. It fits in any cache, and its store
#: is made without Numba.
SMALL = 2**17
MOST_WEIGHTS = 8  # columns that are laid out by place too
BATCH = 2**18  # vertices whose edges are counted together


def write(
    source: Source, batches: Iterable[Batch], file: IO[bytes], memory: int, folder: Path
) -> tuple[int, int]:
    """Gives the numbers of vertices and of edges. The file must be readable too."""
    output = Output(file)
    with open_sorter(memory, folder) as sorter:
        numbering = Numbering(sorter, Workspace(room(memory) // 8, folder))
        vertices, edges, end_ids = _write_columns(source, batches, numbering, output, folder)
        with stage("Sorting"):
            words, positions, tails, heads, ids = numbering.write(source, output)
    arrays = {"words": words, "positions": positions, "tails": tails, "heads": heads}
    contents = {
        "about": encode(list(source.about)),
        "integer_ids": numbering.has_integer_ids,
        "arrays": {name: output.where(array) for name, array in arrays.items()},
        "ids": _listing(ids),
        "vertices": _listing(vertices),
        "edges": _listing(edges),
        "end_ids": _listing(end_ids) if end_ids.bounds == edges.bounds and len(tails) else None,
    }
    with stage("Laying out"):
        weights = _possible_weights(table_of(_listing(edges), output.read_back()), len(tails))
        space = Workspace(room(memory) // 4, folder)
        contents |= _write_layout(words, tails, heads, weights, space, output)
        output.finish(contents)
    return len(words), len(tails)


def _write_columns(
    source: Source, batches: Iterable[Batch], numbering: Numbering, output: Output, folder: Path
) -> tuple[Columns, Columns, Columns]:
    """The vertices' attributes, the edges', and the ends' ids for as long as they are plain."""
    vertices, edges, end_ids = Columns(), Columns(), Columns()
    for ids, columns in batches:
        table, count, before = vertices if len(ids) == 1 else edges, len(ids[0]), output.size
        numbering.add(ids)
        pieces = {name: write_piece(column, output.put) for name, column in columns.items()}
        if table is edges:
            if not edges.bounds[-1]:
                _check_disk(source.edge_count, (output.size - before) / count, folder)
            plain = list(map(_plain_ids, ids)) if end_ids.bounds[-1] == edges.bounds[-1] else [None]
            if all(column is not None for column in plain):
                tail, head = (write_piece(column, output.put) for column in plain)
                end_ids.append({"tail": tail, "head": head}, count)
        table.append(pieces, count)
    return vertices, edges, end_ids


def _plain_ids(ids: Column) -> Column | None:
    """Integers or text. Ids of other kinds are kept only once, and are looked up by number."""
    if (whole := integers(ids)) is not None:
        return whole
    return ids if isinstance(ids, list) and set(map(type, ids)) == {str} else None


def _listing(table: Columns) -> dict[str, Any]:
    columns = {encode(name): entries for name, entries in table.pieces.items()}
    return {"bounds": table.bounds, "columns": columns}


def _check_disk(edges: int | None, attribute_bytes: float, folder: Path) -> None:
    each, free = STORED + SORTING + attribute_bytes, shutil.disk_usage(folder).free
    if edges is None:
        note(f"the store needs up to {in_words(each * 1e6)} in {folder} for each million edges")
    elif edges * (STORED + attribute_bytes) > free:
        needed = in_words(each * edges)
        raise disk_full(folder, f"has {in_words(free)} free, and the store needs up to {needed}")
    else:
        note(f"the store needs up to {in_words(each * edges)} of disk in {folder}")


class NumberColumn:
    """A column without gaps, which gives slices as arrays of one type."""

    def __init__(self, table: AttributeTable, name: Hashable) -> None:
        self._table, self._name = table, name
        self._dtype = np.int64 if table.types(name) == {int} else np.float64

    def __getitem__(self, span: slice) -> Any:
        rows = np.arange(span.start or 0, span.stop)
        return np.asarray(self._table.column(self._name, rows), self._dtype)


def _possible_weights(edges: Columns, m: int) -> dict[Hashable, NumberColumn]:
    """The columns that are numbers throughout, and nowhere negative; those of floats first."""

    def could_be_weights(name: Hashable) -> bool:
        is_attribute = name is Hidden.WEIGHT or not isinstance(name, Hidden)
        if name is None or not is_attribute or not edges.types(name) <= {int, float}:
            return False
        columns = (edges.column(name, rows) for rows in spans(m))
        return all(isinstance(x, np.ndarray) and x.min() >= 0 for x in columns)

    names = sorted(filter(could_be_weights, edges.names), key=lambda x: edges.types(x) == {int})
    return {name: NumberColumn(edges, name) for name in names[:MOST_WEIGHTS]}


def _write_layout(
    words: Any, tails: Any, heads: Any, weights: Any, space: Workspace, output: Output
) -> dict[str, Any]:
    if len(tails) <= SMALL:
        layout, census = GraphLayout.as_given(words, tails, heads), Census.of(tails, heads)
        lists = "starts", "neighbors", "ends"
        arrays = {name: output.put(getattr(layout, name)) for name in lists}
    else:
        layout = lay_out(words, tails, heads, weights, space, output.allocate)
        arrays = {
            name: output.where(x) for name, x in layout._asdict().items() if name != "weights"
        }
        census = Census(0, 0, False)
        for edges in map(layout.edges_owned_by, slices(len(words), BATCH)):
            census = census.joined(Census.of(layout.tails[edges], layout.heads[edges]))
    digests = fingerprints(words, tails, heads, weights)
    return {
        "layout": arrays,
        "weights": {encode(name): output.where(column) for name, column in layout.weights.items()},
        "partly_two_way": census.is_partly_two_way,
        "fingerprints": {encode(name): digest for name, digest in digests.items()},
    }
