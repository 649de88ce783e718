"""Opening a graph file of any format."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import networkx as nx

from .._core.errors import OptionError
from .source import Reading, Source
from .text import Text, extension

FORMATS = "table", "dimacs", "metis", "mtx", "graphml"
_BY_EXTENSION = {".gr": "dimacs", ".graph": "metis", ".metis": "metis", ".mtx": "mtx"}
_BY_START = {
    "graphml": r"\s*<(\?xml|!|graphml)",
    "mtx": r"(?i)\s*%+ *matrixmarket",
    "dimacs": r"(\s*c\b.*\n)*+\s*p +[a-z]+ +[0-9]+ +[0-9]+\s*\n",
}


def read_graph(
    path: str | os.PathLike[str],
    *,
    directed: bool | None = None,
    format: str | None = None,
    columns: tuple[str, str] | None = None,
    header: bool | None = None,
    nodes: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    text_ids: bool = False,
) -> nx.Graph[Any]:
    """Read CSV, TSV, an edge list, DIMACS, PACE, METIS, Matrix Market or GraphML.

    The file may be compressed. Ids are integers if all of them are plain integers, and otherwise
    text. Unnamed weights are called "weight". Each option is needed only where the file leaves
    doubt, and then an error or a warning says so.

    Parameters
    ----------
    directed
        By default a graph is directed if its file says so.
    format
        "table", "dimacs" (PACE too), "metis", "mtx" or "graphml".
    columns
        The names of a table's two columns of ids, tail first.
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

    Returns
    -------
    A multigraph if the file has parallel edges or gives its edges ids, and otherwise a ``Graph``
    or a ``DiGraph``.

    Raises
    ------
    FileFormatError
        If the file is damaged, cut short or ambiguous. The message names the line.
    """
    from .data import GraphData

    beside = None if nodes is None else Path(nodes)
    reading = Reading(directed, format, columns, header, beside, encoding, decimal, text_ids)
    return GraphData(open_source(Path(path), reading), directed).to_networkx()


def open_source(path: Path, reading: Reading) -> Source:
    from .edge_table import EdgeTable
    from .graphml import GraphML
    from .metis import Metis
    from .numbered import Dimacs, MatrixMarket

    if reading.format not in (None, *FORMATS):
        raise OptionError(f"format must be one of {', '.join(FORMATS)}, not {reading.format!r}")
    if reading.decimal not in (None, ".", ","):
        raise OptionError(f'decimal must be "." or ",", not {reading.decimal!r}')
    if (ends := reading.columns) is not None and (isinstance(ends, str) or len({*ends}) != 2):
        raise OptionError(f"columns must be two different names, not {ends!r}")
    text = Text(path, reading.encoding)
    name = reading.format or _format(text)
    for option, formats in _ONLY_FOR.items():
        if getattr(reading, option) != getattr(Reading, option) and name not in formats:
            raise OptionError(f"{path} is read as {name}, and {option} does not apply to that")
    readers = EdgeTable, Dimacs, Metis, MatrixMarket, GraphML
    return readers[FORMATS.index(name)](text, reading)


_ONLY_FOR = {
    "columns": ["table"],
    "header": ["table"],
    "decimal": ["table"],
    "nodes": ["table", "dimacs"],
    "text_ids": ["table", "graphml"],
}


def _format(text: Text) -> str:
    start = text.start()
    for name, pattern in _BY_START.items():
        if re.match(pattern, start):
            return name
    if re.match(r'\s*\{\s*"', start):
        raise text.error("this is JSON, and GeoJSON is only written: read CSV or GraphML")
    suffix = extension(text.path)
    return "graphml" if suffix == ".graphml" else _BY_EXTENSION.get(suffix, "table")
