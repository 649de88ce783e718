"""Opening a graph file of any format."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import networkx as nx

from .._core.docstrings import documented
from .._core.errors import OptionError
from .._core.memory import UNLIMITED, collector_paused
from .._core.selection import SelectionArgument
from .._graph.column import column_of
from .._graph.oracles.compiled import StoreOracle
from .._graph.source import EMPTY_COLUMNS, Source, Wanted
from .._graph.store import is_store
from .direction import is_read_by_rows
from .formats import FORMATS, format_of, reader_of
from .reading import JOINS, NETWORKS, FileReader, FileSource, Reading
from .text import Text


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
    and then an error or a warning names it.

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

    from .._build.graph_sink import as_graph
    from .._graph.gather import gather
    from .._graph.selecting import without as filtered

    reading = Reading.of(
        None, None, directed=directed, format=format, columns=columns, header=header, nodes=nodes,
        encoding=encoding, decimal=decimal, text_ids=text_ids, network=network, layer=layer,
        join=join, oneway=oneway, oneway_codes=oneway_codes, snap=snap, without=without,
        for_networkx=True,
    )  # fmt: skip
    with collector_paused():
        source = _open_unfiltered(Path(path), reading)
        graph = gather(filtered(source, reading.without), UNLIMITED)
        reader = source.opened if isinstance(source, FileSource) else FileReader()
        if reader.true_ids is not None:
            graph.ids = column_of(reader.true_ids)
        G = as_graph(graph, np.arange(graph.m))
    if reader.has_schema and graph.m and (empty := graph.edge_data.empty_names):
        G.graph[EMPTY_COLUMNS] = empty
    return G


def open_source(path: Path, reading: Reading) -> Source:
    """The graph in a file or a store."""
    from .._graph.selecting import without

    return without(_open_unfiltered(path, reading), reading.without)


def _open_unfiltered(path: Path, reading: Reading) -> Source:
    from .direction.find import by_row
    from .direction.written import RowsOfArcs

    check_reading(reading)
    if reading.format is None and is_store(path):
        store = open_store(path, reading)
        source = store._source(Wanted())
        return RowsOfArcs(source) if is_read_by_rows(store) else source
    text = Text(path, reading.encoding)
    name = reading.format or format_of(text, reading)
    _check_applies(path, reading, name, FORMATS[name].options)
    opened = reader_of(name, path)(text, reading)
    return FileSource(path, opened, by_row(opened, text, reading), reading.directed)


def open_store(path: Path, reading: Reading) -> StoreOracle:
    _check_applies(path, reading, "a store", ())
    store = StoreOracle(path)
    if reading.directed is not None:
        store._read_as(bool(reading.directed))
    return store


def check_reading(reading: Reading) -> None:
    """Raise if an option is out of range, or does not go with another."""
    choices = {"format": FORMATS, "network": NETWORKS, "decimal": ".,", "join": JOINS}
    for name, known in choices.items():
        if (given := getattr(reading, name)) not in (None, *known):
            raise OptionError(f"{name} must be one of {', '.join(map(repr, known))}, not {given!r}")
    if (ends := reading.columns) is not None and (isinstance(ends, str) or len({*ends}) != 2):
        raise OptionError(f"columns must be two different names or positions, not {ends!r}")
    if reading.columns and reading.join:
        raise OptionError("columns and join are two ways to find the vertices: give only one")
    if reading.oneway is not None and not (isinstance(reading.oneway, str) and reading.oneway):
        raise OptionError(f"oneway must be the name of a column, not {reading.oneway!r}")
    if (snap := reading.snap) is not None:
        if isinstance(snap, bool) or not isinstance(snap, Real) or not 0 <= snap < math.inf:
            raise OptionError(f"snap must be a distance in metres, 0 or more, not {snap!r}")
        if reading.columns:
            raise OptionError("snap joins lines by their coordinates, so leave out columns")


def _check_applies(path: Path, reading: Reading, name: str, options: tuple[str, ...]) -> None:
    for format in FORMATS.values():
        for option in format.options:
            if getattr(reading, option) != getattr(Reading, option) and option not in options:
                raise OptionError(f"{path} is read as {name}, and {option} does not apply to that")
