"""What a file cannot hold of a spanner. Its writer says so, in one warning."""

import warnings
from pathlib import Path

from .rows import Rows
from .table.cells import INTEGER


def say(path: Path, losses: list[str]) -> None:
    if losses:
        warnings.warn(
            f"{path.name} cannot hold all of this graph: {'; '.join(losses)}", stacklevel=2
        )


def of_ids(rows: Rows) -> list[str]:
    """For a format in which all is text."""
    if rows.id_type is int or not rows.graph.n:
        return []
    if rows.id_type is not str:
        return [
            "it cannot tell ids of different types apart, such as 1 and '1', so all come back as "
            "text (.parquet keeps them)"
        ]
    if all(all(map(INTEGER.fullmatch, ids)) for [ids], _ in rows.vertices()):
        return ["its ids are text, but come back as integers unless you ask for text ids"]
    return []


def of_vertices(rows: Rows) -> list[str]:
    """For a format that lists only edges."""
    return ["vertices without a kept edge are left out"] * rows.has_isolated_vertices()


def of_values(rows: Rows, *, vertices: bool) -> list[str]:
    fields = [*rows.table_fields.items(), *(rows.vertex_fields.items() if vertices else ())]
    tables = [rows.graph.edge_data, *([rows.graph.vertex_data] if vertices else [])]
    names = [
        repr(rows.name_in_table(name))
        for name, kind in fields
        if kind is object and any(t.has(name) and t.types(name) - {type(None)} for t in tables)
    ]
    return [f"the values of {', '.join(names)} come back as text"] if names else []
