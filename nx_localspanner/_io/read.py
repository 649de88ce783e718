"""Opening a graph file of any format."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import networkx as nx

from .._core.errors import OptionError
from .._core.memory import UNLIMITED, collector_paused
from .._graph.oracles.compiled import StoreOracle
from .._graph.oracles.networkx import ONE_WAY
from .._graph.source import Source, Wanted
from .._graph.store import is_store
from .direction import by_row
from .formats import FORMATS, format_of, reader_of
from .reading import NETWORKS, FileSource, Reading
from .text import Text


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
) -> nx.Graph[Any]:
    """Read a table, an OpenStreetMap extract, GraphML, a store, or another format of graphs.

    The file may be compressed. Ids are integers if all of them are plain integers, and otherwise
    text. Unnamed weights are called "weight". Each option is needed only where the file leaves
    doubt, and then an error or a warning says so.

    Parameters
    ----------
    directed
        By default a graph is directed if its file says so, or states the direction of each row.
        False ignores all that.
    format
        "table" (CSV, TSV or an edge list), "parquet", "osm", "graphml", "dimacs" (PACE too),
        "metis", "mtx", "tntp" or "lgl".
    columns
        A table's two columns of ids, tail first: their names, or their positions from 1.
    header
        Whether a table has a header.
    nodes
        A table of vertices, or a DIMACS .co file. By default x_nodes.csv goes with x_edges.csv,
        and x.co with x.gr.
    encoding
        For a file that has no byte-order mark and is neither UTF-8 nor Windows-1252.
    decimal
        "." or ",", for a table whose numbers could be read both ways.
    text_ids
        Leave the ids of a table or of GraphML as text.
    network
        The roads to take from an extract: "drive" (the default), "walk", "bike" or "all". Also
        the mode of travel, in a table whose directions depend on it.

    Returns
    -------
    A multigraph if the file has parallel edges, gives its edges ids or is an extract, and otherwise
    a ``Graph`` or a ``DiGraph``.

    Raises
    ------
    FileFormatError
        If the file is damaged, cut short or ambiguous. The message names the line.
    """
    import numpy as np

    from .._build.graph_sink import as_graph
    from .._graph.gather import gather

    reading = Reading.of(
        None, None, directed=directed, format=format, columns=columns, header=header, nodes=nodes,
        encoding=encoding, decimal=decimal, text_ids=text_ids, network=network,
    )  # fmt: skip
    with collector_paused():
        source = open_source(Path(path), reading)
        graph = gather(source, UNLIMITED)
        G = as_graph(graph, np.arange(graph.m))
        if isinstance(source, FileSource) and source.reader.has_shapes:
            _with_shapes(G)
    if graph.looks_one_way:
        ONE_WAY.add(G)
    return G


def open_source(path: Path, reading: Reading) -> Source:
    _check(reading)
    if reading.format is None and is_store(path):
        return open_store(path, reading)._source(Wanted())
    text = Text(path, reading.encoding)
    name = reading.format or format_of(text)
    _check_applies(path, reading, name, FORMATS[name].options)
    opened = reader_of(name, path)(text, reading)
    return FileSource(path, by_row(opened, path, reading), reading.directed)


def open_store(path: Path, reading: Reading) -> StoreOracle:
    _check_applies(path, reading, "a store", ())
    store = StoreOracle(path)
    if reading.directed is not None:
        store._read_as(bool(reading.directed))
    return store


def _check(reading: Reading) -> None:
    for name, known in ("format", [*FORMATS]), ("network", NETWORKS), ("decimal", ".,"):
        if (given := getattr(reading, name)) not in (None, *known):
            raise OptionError(f"{name} must be one of {', '.join(map(repr, known))}, not {given!r}")
    if (ends := reading.columns) is not None and (isinstance(ends, str) or len({*ends}) != 2):
        raise OptionError(f"columns must be two different names or positions, not {ends!r}")


def _check_applies(path: Path, reading: Reading, name: str, options: tuple[str, ...]) -> None:
    for format in FORMATS.values():
        for option in format.options:
            if getattr(reading, option) != getattr(Reading, option) and option not in options:
                raise OptionError(f"{path} is read as {name}, and {option} does not apply to that")


def _with_shapes(G: Any) -> None:
    """OSMnx and GeoPandas take a geometry as Shapely's, and not as text."""
    with suppress(ImportError):
        from shapely import from_wkt

        edges = [data for row in G._adj.values() for keys in row.values() for data in keys.values()]
        for data, shape in zip(edges, from_wkt([data["geometry"] for data in edges]), strict=True):
            data["geometry"] = shape
