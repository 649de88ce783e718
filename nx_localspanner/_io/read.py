"""Opening a graph file of any format, or a store. Importing this imports no NumPy."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx

from .._core.docstrings import documented
from .._core.errors import OptionError
from .._core.files import check_not_an_input
from .._core.options import check_choice
from .._core.resources import collector_paused
from .._core.selection import Selection, SelectionArgument, check_selection
from .._graph.oracles.compiled import CompiledOracle, StoreOracle
from .._graph.source import EMPTY_COLUMNS, Batch, Hidden, Source, Wanted
from .._graph.store import is_store
from .files import File
from .formats import FORMATS, format_of, reader_of
from .reading import Reading, companion_names

if TYPE_CHECKING:
    from .table import FileGraph


@documented
def read_graph(
    path: str | os.PathLike[str],
    *,
    directed: bool | None = None,
    format: str | None = None,
    columns: tuple[str | int, str | int] | None = None,
    header: bool | None = None,
    nodes: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    text_ids: bool = False,
    network: str | None = None,
    layer: str | None = None,
    join: str | None = None,
    oneway: str | None = None,
    oneway_codes: Mapping[str, Any] | None = None,
    snap: float | None = None,
    without: SelectionArgument | None = None,
) -> nx.Graph[Any]:
    """Read a graph from a table, GIS lines, an OpenStreetMap extract, GraphML or another format.

    The file may be compressed. Ids are integers if all of them are plain integers, and otherwise
    text. Unnamed weights are called "weight". An option is needed only where the file leaves doubt,
    and then an error names it.

    Parameters
    ----------
    path : str or path
        A local file. It may also be a store that `write_store` made.
    $directed $format $columns $header $nodes $encoding $decimal $text_ids $network $layer $join
    $oneway $oneway_codes $snap $without

    Returns
    -------
    networkx.Graph, DiGraph, MultiGraph or MultiDiGraph
        It is a multigraph if the file has parallel edges, gives its edges keys, is read by its
        lines or is an extract. Lines and extracts give each edge a `geometry`, and a `length` in
        metres.

    Raises
    ------
    FileFormatError
        If the file is damaged, cut short or ambiguous.
    OptionError
        If an option is out of range, or does not apply to the file's format.
    UnsupportedError
        If the format needs the extra `gis` or `osm`, and that is not installed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "roads.csv")
    ...     _ = path.write_text("from,to,length,oneway\\n1,2,80,yes\\n2,3,45,no\\n")
    ...     G = read_graph(path)
    >>> list(G.edges(data="length"))
    [(1, 2, 80), (2, 3, 45), (3, 2, 45)]
    """
    import numpy as np

    from .._build.results import as_graph
    from .._graph.gather import unordered
    from .table import FileGraph

    reading = Reading(
        directed, format, columns, header, nodes, encoding, decimal, text_ids, network, layer, join,
        oneway, oneway_codes, snap, with_shapes=True,
    )  # fmt: skip
    with collector_paused():
        source = open_source(Path(path), reading)
        graph = unordered(_filtered(source, check_selection("without", without)))
        G = as_graph(graph, np.arange(graph.m))
    has_schema = isinstance(source, FileGraph) and source.has_schema
    if has_schema and graph.m and (empty := graph.edge_data.empty_names):
        G.graph[EMPTY_COLUMNS] = empty
    return G


def open_source(path: Path, reading: Reading) -> Source:
    """The graph in a file or a store."""
    from .arcs import RowsOfArcs

    if reading.format is None and is_store(path):
        store = _open_store(path, reading)
        source = store._source(Wanted())
        return _filtered(RowsOfArcs(source) if _is_read_by_rows(store) else source, reading.without)
    check_choice("format", reading.format, FORMATS)
    file = File(path, reading.encoding)
    name = reading.format or format_of(file, reading)
    _check_applies(path, reading, name, FORMATS[name].options)
    graph: FileGraph = reader_of(name, path)(file, reading)
    graph.inputs = path, *graph.inputs
    if reading.directed and graph.about.directed is False:
        graph = replace(
            graph,
            edges=partial(_both_ways, graph.edges),
            edge_count=2 * (graph.edge_count or 0) or None,
        )
    if reading.directed is not None:
        graph.about = graph.about._replace(directed=bool(reading.directed))
    return _filtered(graph, reading.without)


def open_oracle(path: Path, reading: Reading) -> CompiledOracle:
    """A store as it lies, if it can be used so. Anything else is read whole, within the memory."""
    from .._graph.gather import gather

    if reading.format is None and reading.without is None and is_store(path):
        store = _open_store(path, reading)
        if not _is_read_by_rows(store):
            return store
    source = open_source(path, reading)
    return CompiledOracle(gather(source, reading.memory, reading.folder), source.inputs)


def check_apart(output: Path, source: Path) -> None:
    """Raise if the output would replace the source, or change how it is read."""
    check_not_an_input(output, (source, *companion_names(source)))
    if output.resolve() in (path.resolve() for path in companion_names(source)):
        raise OptionError(
            f"a file called {output.name} would be read as the vertices of {source.name} from then "
            "on: choose another name for the output"
        )


def _filtered(source: Source, selection: Selection | None) -> Source:
    from .._graph.selecting import without

    return without(source, selection)


def _both_ways(batches: Callable[[], Iterator[Batch]]) -> Iterator[Batch]:
    """After each batch of edges, those that are no loops, from head to tail."""
    import numpy as np

    for batch in batches():
        yield batch
        if batch.is_edges:
            back = batch.take(np.flatnonzero([u != v for u, v in zip(*batch.ids, strict=True)]))
            yield Batch(back.ids[::-1], back.columns)


def _open_store(path: Path, reading: Reading) -> StoreOracle:
    _check_applies(path, reading, "a store", ())
    store = StoreOracle(path)
    if reading.directed is not None:
        store._read_as(bool(reading.directed))
    return store


def _is_read_by_rows(store: CompiledOracle) -> bool:
    """Whether a store holds the arcs of rows, and was opened as undirected."""
    data = store._graph.edge_data
    return not store.directed and (data.has(Hidden.ORIGIN) or data.has(Hidden.ROW))


def _check_applies(path: Path, reading: Reading, name: str, options: tuple[str, ...]) -> None:
    for format in FORMATS.values():
        for option in format.options:
            if getattr(reading, option) != getattr(Reading, option) and option not in options:
                raise OptionError(f"{path} is read as {name}, and {option} does not apply to that")
