"""Making a store."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from .._core.files import check_not_an_input, check_writable, whole_or_nothing
from .._core.memory import as_bytes
from .._graph.oracles.convert import as_oracle
from .._graph.oracles.whole import source_of
from .._graph.source import Source, Wanted
from .._io.read import open_source
from .._io.reading import Reading


def write_store(
    source: Any,
    path: str | os.PathLike[str],
    *,
    memory: int | str | None = None,
    **reading: Any,
) -> None:
    """Write a graph as a store: one file that `StoreOracle` maps, however large it is.

    It holds the ids, the direction, a multigraph's keys and all attributes. The file appears whole
    or not at all, and replaces one of the same name.

    Parameters
    ----------
    source
        The path of a graph file, a NetworkX graph, or an `Oracle` that can list its vertices.
    path
        By custom it ends in .nls.
    memory
        About the most to use, as for `stream_spanner`. The sorting needs some 500 MB at the least.
    **reading
        For a path, the options of `read_graph`.
    """
    path, limit = Path(path), as_bytes(memory)
    check_writable(path)
    if isinstance(source, str | os.PathLike):
        opened = open_source(Path(source), Reading.of(limit, path.parent, **reading))
    else:
        for name in reading:
            raise TypeError(f"write_store() takes {name!r} only with the path of a file")
        opened = source_of(as_oracle(source), Wanted())
    save(opened, path, limit)


def save(source: Source, path: Path, memory: int) -> tuple[int, int]:
    """Gives the numbers of vertices and of edges."""
    from .._graph.gather import read
    from .._graph.store.write import write

    check_not_an_input(path, source.inputs)
    with whole_or_nothing(path) as temporary, temporary.open("wb") as file:
        return write(source, read(source), file, memory, temporary.parent)
