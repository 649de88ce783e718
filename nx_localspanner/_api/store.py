"""Making a store."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from .._core.docstrings import documented
from .._core.files import check_not_an_input, check_writable, whole_or_nothing
from .._core.memory import as_bytes
from .._core.selection import SelectionArgument, check_selection
from .._graph.oracles.convert import as_oracle
from .._graph.oracles.whole import source_of
from .._graph.source import Source, Wanted
from .._io.read import open_source
from .._io.reading import Reading


@documented
def write_store(
    source: Any,
    path: str | os.PathLike[str],
    *,
    memory: int | str | None = None,
    without: SelectionArgument | None = None,
    **reading: Any,
) -> None:
    """Write a graph as a store: one file that `StoreOracle` maps, however large it is.

    It holds the ids, the direction, a multigraph's keys and all attributes. The file appears whole
    or not at all, and replaces one of the same name.

    Parameters
    ----------
    source : str, path-like, NetworkX graph or Oracle
        The path of a graph file, or a graph. An `Oracle` must be able to list its vertices. A store
        of an earlier format is written anew in today's.
    path : str or path-like
        Where to write. By custom it ends in .nls.
    memory : int or str, optional
        About the most memory to use, in bytes or as text such as "1GB". By default it is a quarter
        of the machine's, and 4 GB at most. The sorting needs some 500 MB at the least.
    $without
    **reading
        How to read the file, if `source` is a path. The keywords are listed below.

    Other Parameters
    ----------------
    $directed $format $columns $header $nodes $encoding $decimal $text_ids $network $layer $join
    $oneway $oneway_codes $snap

    Raises
    ------
    FileFormatError
        If the source is a file that is damaged or ambiguous.
    OptionError
        If `path` cannot be written or is the source itself, `memory` is too small to sort in, or
        `without` names an attribute that no edge has.
    $IdError
    OSError
        If the disk is full.

    Examples
    --------
    >>> import tempfile, networkx as nx, nx_localspanner as nls
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nls.write_store(nx.cycle_graph(3), f"{folder}/triangle.nls")
    ...     nls.StoreOracle(f"{folder}/triangle.nls").vertex_count()
    3
    """
    path, limit = Path(path), as_bytes(memory)
    left_out = check_selection("without", without)
    check_writable(path)
    if isinstance(source, str | os.PathLike):
        opened = open_source(Path(source), Reading(memory=limit, folder=path.parent, **reading))
    else:
        for name in reading:
            raise TypeError(f"write_store() takes {name!r} only with the path of a file")
        opened = source_of(as_oracle(source), Wanted())
    from .._graph import selecting

    save(selecting.without(opened, left_out), path, limit)


def save(source: Source, path: Path, memory: int) -> tuple[int, int]:
    """Write a source's store, whole or not at all, and give its counts of vertices and edges."""
    from .._graph.gather import read
    from .._graph.store.write import write

    check_not_an_input(path, source.inputs)
    with whole_or_nothing(path) as temporary, temporary.open("w+b") as file:
        return write(source, read(source), file, memory, path.resolve().parent)
