"""The sink that writes a file, or the parts of one."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from .._build.parts.folder import check_replaceable
from .._build.sink import Sink, Spanner
from .._core.errors import OptionError
from .._core.files import check_writable, whole_or_nothing
from .._core.hints import Hint
from .._core.summary import Summary
from .._graph.source import Wanted
from .formats import WRITERS, writer_of
from .losses import cannot_hold, say
from .text import COMPRESSION, extension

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
        self.wanted = Wanted(vertex_attributes=WRITERS[extension(path)].writes_vertices)

    def check(self, graph: CompiledGraph) -> None:
        if self._all_edges:
            _check_free(KEPT_COLUMN, graph)
        if hasattr(writer := writer_of(self.path), "check"):
            writer.check(graph)

    def take(self, spanner: Spanner) -> Summary:
        say(self.path, writer_of(self.path).write(self._rows(spanner), self.path))
        return spanner.summary()

    def plan(self, spanner: Spanner) -> Any:
        return writer_of(self.path).plan(self._rows(spanner), self.path)

    def write_part(self, spanner: Spanner, plan: Any, rows: slice, file: Path) -> list[str]:
        return list(writer_of(self.path).write_planned(self._rows(spanner, rows), plan, file))

    def warn_of_losses(self, plan: Any, losses: list[str]) -> None:
        say(self.path, [*losses, *plan.losses])

    def _rows(self, spanner: Spanner, span: slice | None = None) -> KeptRows:
        from .rows import KeptRows

        if self._all_edges:
            graph = spanner.graph.with_edge_column(KEPT_COLUMN, spanner.is_kept)
            spanner = replace(spanner, graph=graph, all_edges=True)
        directed = bool(spanner.graph.about.directed)
        record = {"format": self.record["format"], "directed": directed} | self.record
        return KeptRows(spanner, record, span)


def _check_free(column: str, graph: CompiledGraph) -> None:
    """Raise if the edges have this attribute in any case, since SQL and GIS formats ignore case."""
    for name in graph.edge_data.names:
        if isinstance(name, str) and name.casefold() == column:
            raise OptionError(
                f"the edges have an attribute {name!r} already, and writing all edges would "
                f"replace it by the column {column!r}: rename or remove it first"
            )


def check_output(path: Path, parts: bool = False) -> None:
    """Raise now what would otherwise be raised after all the work."""
    if parts and extension(path) != ".parquet":
        raise OptionError(f"parts are Parquet files: end the name {path.name!r} with .parquet")
    if extension(path) not in WRITERS:
        raise OptionError(
            f"cannot tell a format from the name {path.name!r}: end it with {', '.join(WRITERS)}"
        )
    if WRITERS[extension(path)].is_binary and path.suffix.lower() in COMPRESSION:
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


@contextmanager
def text_file(path: Path) -> Iterator[TextIO]:
    with whole_or_nothing(path) as temporary, temporary.open("wb") as raw:
        packing = COMPRESSION.get(path.suffix.lower())
        packed = packing.open(raw, "wb") if packing else nullcontext(raw)
        with packed as binary, io.TextIOWrapper(binary, "utf-8", newline="") as file:
            try:
                yield file
            except UnicodeEncodeError as error:
                raise cannot_hold(f"the character {error.object[error.start]!r}") from None
