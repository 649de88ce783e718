"""The sink that writes a file, or the parts of one. Importing this imports no NumPy."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._build.parts.folder import check_replaceable
from .._build.path import Sink, Spanner
from .._core.counts import Summary
from .._core.errors import Hint, OptionError, warn
from .._core.files import check_writable
from .._graph.source import Wanted
from .files import COMPRESSIONS, extension
from .formats import WRITERS, writer_of

if TYPE_CHECKING:
    from .._graph.compiled.graph import CompiledGraph
    from .rows import KeptRows

KEPT_COLUMN = "kept"  # which says, among all edges, whether each is in the spanner


class FileSink(Sink[Summary]):
    """Writes a file whole or not at all. For Parquet it is also a `PartWriter`."""

    def __init__(self, path: Path, record: dict[str, Any], all_edges: bool = False) -> None:
        """`record` has the options that the file is to hold, after their format."""
        self.path, self.record, self._all_edges = path, record, all_edges
        self.folder = path.parent
        self.wanted = Wanted(vertex_attributes=WRITERS[extension(path)].wants_vertices)

    def check(self, graph: CompiledGraph) -> None:
        for name in graph.edge_data.names if self._all_edges else ():
            if str(name).casefold() == KEPT_COLUMN:  # SQL and GIS formats ignore case
                raise OptionError(
                    f"the edges have an attribute {name!r} already, and writing all edges would "
                    f"replace it by the column {KEPT_COLUMN!r}: rename or remove it first"
                )
        if hasattr(writer := writer_of(self.path), "check"):
            writer.check(graph)

    def take(self, spanner: Spanner) -> Summary:
        rows = self._rows(spanner)
        has_vertices = writer_of(self.path).write(rows, self.path)
        if not has_vertices and rows.spanner.has_bare_vertex:
            self.warn_of_bare_vertices()
        return spanner.summary()

    def plan(self, spanner: Spanner) -> Any:
        return writer_of(self.path).plan(self._rows(spanner))

    def write_part(self, spanner: Spanner, plan: Any, rows: slice, file: Path) -> None:
        writer_of(self.path).write_planned(self._rows(spanner, rows), plan, file)

    def warn_of_bare_vertices(self, *, have_loops: bool = False) -> None:
        if not (have_loops and self._all_edges):
            warn(f"in {self.path.name}, vertices without a kept edge are left out")

    def _rows(self, spanner: Spanner, span: slice | None = None) -> KeptRows:
        from .rows import KeptRows

        if self._all_edges:
            spanner = spanner.with_all_edges(KEPT_COLUMN)
        directed = bool(spanner.graph.about.directed)
        record = {"format": self.record["format"], "directed": directed} | self.record
        return KeptRows(spanner, record, span)


def check_output(path: Path, parts: bool = False) -> None:
    """Raise now what would otherwise be raised after all the work."""
    if parts and extension(path) != ".parquet":
        raise OptionError(f"parts are Parquet files: end the name {path.name!r} with .parquet")
    if extension(path) not in WRITERS:
        raise OptionError(
            f"cannot tell a format from the name {path.name!r}: end it with {', '.join(WRITERS)}"
        )
    if not WRITERS[extension(path)].is_text and path.suffix.lower() in COMPRESSIONS:
        raise OptionError(f"{extension(path)} is not text to compress: leave out {path.suffix}")
    if parts:
        check_replaceable(path)
    elif extension(path) == ".parquet" and path.is_dir():
        raise OptionError(
            f"cannot write {path}: it is a folder, which only an output in parts can replace",
            hint=Hint("parts", True, of="write_spanner"),
        )
    else:
        check_writable(path)
    writer_of(path)  # which may need an extra
