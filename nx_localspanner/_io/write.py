"""The sink that writes a file, whole or not at all."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from .._build.sink import Sink, Spanner
from .._core.errors import FileFormatError, OptionError
from .._core.files import check_writable, whole_or_nothing
from .._core.summary import Summary
from .._graph.source import Wanted
from .formats import WRITERS, writer_of
from .text import COMPRESSION, extension

if TYPE_CHECKING:
    from .._graph.compiled.graph import CompiledGraph
    from .rows import KeptRows

RECORD = "localspanner"  # the name under which a file holds the options


class FileSink(Sink[Summary]):
    def __init__(self, path: Path, record: dict[str, Any]) -> None:
        """`record` has the options that the file is to hold, after their format."""
        self.path, self.record, self.folder = path, record, path.parent
        self.wanted = Wanted(vertex_attributes=WRITERS[extension(path)].writes_vertices)

    def check(self, graph: CompiledGraph) -> None:
        if hasattr(writer := writer_of(self.path), "check"):
            writer.check(graph)

    def take(self, spanner: Spanner) -> Summary:
        from .losses import say

        say(self.path, writer_of(self.path).write(self._rows(spanner), self.path))
        return spanner.summary()

    def _rows(self, spanner: Spanner) -> KeptRows:
        from .rows import KeptRows

        directed = bool(spanner.graph.about.directed)
        record = {"format": self.record["format"], "directed": directed} | self.record
        return KeptRows(spanner, record)


def check_output(path: Path) -> None:
    """Raise now what would otherwise be raised after all the work."""
    if extension(path) not in WRITERS:
        raise OptionError(
            f"cannot tell a format from the name {path.name!r}: end it with {', '.join(WRITERS)}"
        )
    if WRITERS[extension(path)].is_binary and path.suffix.lower() in COMPRESSION:
        raise OptionError(f"{extension(path)} is not text to compress: leave out {path.suffix}")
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
                character = error.object[error.start]
                raise FileFormatError(
                    f"UTF-8 cannot hold the character {character!r}: write .parquet"
                ) from None
