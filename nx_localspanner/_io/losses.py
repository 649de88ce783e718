"""What a file cannot hold of a spanner. To read back as another graph is an error."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from .._core.errors import FileFormatError, warn

if TYPE_CHECKING:
    from .rows import KeptRows


def say(path: Path, losses: list[str]) -> None:
    if losses:
        warn(f"in {path.name}, {'; '.join(losses)}")


def of_vertices(rows: KeptRows) -> list[str]:
    """The loss of vertices, in a format that lists only edges."""
    return ["vertices without a kept edge are left out"] if rows.spanner.has_bare_vertex else []


def check_ids_as_text(rows: KeptRows) -> None:
    """Raise if two vertices would be written alike, in a format in which all ids are text."""
    if len(rows.id_types) > 1 and len(set(map(str, rows.graph.ids))) < rows.graph.n:
        raise cannot_hold("ids that differ only in their type, such as 1 and '1'")


def cannot_hold(what: str) -> FileFormatError:
    return FileFormatError(f"this format cannot hold {what}: write .parquet")
