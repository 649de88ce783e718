"""Making a store. Attributes go straight to the file; then come the numbers and the layout."""

import shutil
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ..._core.arrays import Longs, Numbers, Scalars, slices
from ..._core.coordinates import axes_of
from ..._core.files import disk_full
from ..._core.listener import note, stage
from ..._core.resources import LAYOUT_ARRAY, NUMBERING_ARRAY, in_words, room
from ..column import Column, NumberColumn, column_of
from ..compiled.attributes import AttributeTable, spans
from ..compiled.census import Census, direction_of, fingerprints
from ..compiled.layout import GraphLayout, lay_out
from ..compiled.locations import all_points, make_grid_file, sample_of
from ..compiled.workspace import Workspace
from ..inference import integers
from ..source import About, Batch, Hidden, Mentions, Source
from .numbering import Numbering, open_sorter
from .output import Output
from .pieces import TableWriter
from .read import table_of
from .values import to_json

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
    """Write a store to a file that is readable too, and give its counts of vertices and edges."""
    output = Output(file)
    with open_sorter(memory, folder) as sorter:
        numbering = Numbering(sorter, Workspace(room(memory, NUMBERING_ARRAY), folder))
        vertices, edges, end_ids = _write_columns(source, batches, numbering, output, folder)
        with stage("Sorting"):
            words, positions, tails, heads, ids = numbering.write(source, output)
    arrays = {"words": words, "positions": positions, "tails": tails, "heads": heads}
    contents: dict[str, object] = {
        "integer_ids": numbering.has_integer_ids,
        "arrays": {name: output.where(array) for name, array in arrays.items()},
        "ids": ids.listing(),
        "vertices": vertices.listing(),
        "edges": edges.listing(),
        "end_ids": end_ids.listing() if 0 < len(end_ids) == len(edges) else None,
    }
    with stage("Laying out"):
        edge_data = table_of(edges.listing(), output.read_back())
        weights = _possible_weights(edge_data, len(tails))
        space = Workspace(room(memory, LAYOUT_ARRAY), folder)
        layout, laid_out, census = _write_layout(words, tails, heads, weights, space, output)
        vertex_data = table_of(vertices.listing(), output.read_back())
        if axes := axes_of(sample_of(vertex_data, len(words))):
            points = all_points(vertex_data, axes, len(words), space)
            grid_file = make_grid_file(points, positions, layout, space, output.allocate)
            contents["grid_file"] = {k: output.where(x) for k, x in grid_file._asdict().items()}
        about = direction_of(source.about, census, tails, heads, edge_data, spans(len(tails)))
        output.finish(contents | laid_out | _entries_of(about) | {"census": census})
    return len(words), len(tails)


def _write_columns(
    source: Source, batches: Iterable[Batch], numbering: Numbering, output: Output, folder: Path
) -> tuple[TableWriter, TableWriter, TableWriter]:
    """Write the vertices' attributes, the edges', and the ends' ids while those are plain."""
    vertices, edges, end_ids = (TableWriter(output.put) for _ in range(3))
    for batch in batches:
        numbering.add(batch)
        if isinstance(batch, Mentions):
            continue
        if not batch.is_edges:
            vertices.append(batch.columns, batch.size)
            continue
        rows_before, bytes_before = len(edges), output.size
        edges.append(batch.columns, batch.size)
        if not rows_before:
            _check_disk(source.edge_count, (output.size - bytes_before) / batch.size, folder)
        if len(end_ids) == rows_before:
            tails, heads = map(_plain_ids, batch.ids)
            if tails is not None and heads is not None:
                end_ids.append({"tail": tails, "head": heads}, batch.size)
    return vertices, edges, end_ids


def _entries_of(about: About) -> dict[str, object]:
    return {
        "about": to_json(list(about[:4])),
        "row_direction": about.row_direction and about.row_direction.as_json(),
        "without": about.without and about.without.record(),
    }


def _plain_ids(ids: Column) -> Column | None:
    """The ids, if they are integers or text. Others are kept only once, and looked up by number."""
    if (whole := integers(ids)) is not None:
        return NumberColumn(whole)
    if ids.types() != {str}:
        return None
    return ids if ids.arrow_type is None else column_of(ids.to_arrow(pa.string()))


def _check_disk(edges: int | None, attribute_bytes: float, folder: Path) -> None:
    """Say how much disk the store needs, and raise at once if it cannot fit."""
    each, free = STORED + SORTING + attribute_bytes, shutil.disk_usage(folder).free
    if edges is None:
        note(f"the store needs up to {in_words(each * 1e6)} in {folder} for each million edges")
    elif edges * (STORED + attribute_bytes) > free:
        needed = in_words(each * edges)
        raise disk_full(folder, f"has {in_words(free)} free, and the store needs up to {needed}")
    else:
        note(f"the store needs up to {in_words(each * edges)} of disk in {folder}")


class WeightColumn:
    """A column of numbers without gaps, which gives slices as arrays of one type."""

    def __init__(self, column: Column) -> None:
        self._column = column
        self._dtype = np.int64 if column.types() == {int} else np.float64

    def __getitem__(self, span: slice) -> Scalars:
        some = self._column.take(np.arange(span.start or 0, span.stop))
        numbers = some.numbers()
        return np.asarray(some.tolist() if numbers is None else numbers, self._dtype)


def _possible_weights(edges: AttributeTable, m: int) -> dict[Hashable, WeightColumn]:
    """The columns that are numbers throughout, and nowhere negative; those of floats first."""

    def could_be_weights(name: Hashable) -> bool:
        is_attribute = name is Hidden.WEIGHT or not isinstance(name, Hidden)
        if name is None or not is_attribute or not edges.types(name) <= {int, float}:
            return False
        arrays = (edges.column(name, rows).numbers() for rows in spans(m))
        return all(x is not None and x.dtype != np.uint64 and x.min() >= 0 for x in arrays)

    names = sorted(filter(could_be_weights, edges.names), key=lambda x: edges.types(x) == {int})
    return {name: WeightColumn(edges.whole[name]) for name in names[:MOST_WEIGHTS]}


def _write_layout(
    words: Longs,
    tails: Numbers,
    heads: Numbers,
    weights: Mapping[Hashable, Any],
    space: Workspace,
    output: Output,
) -> tuple[GraphLayout, dict[str, object], Census]:
    """Write the layout. Gives it, its part of the contents, and the counts of pairs."""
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
    contents: dict[str, object] = {
        "layout": arrays,
        "weights": {to_json(name): output.where(column) for name, column in layout.weights.items()},
        "fingerprints": {to_json(name): digest for name, digest in digests.items()},
    }
    return layout, contents, census
