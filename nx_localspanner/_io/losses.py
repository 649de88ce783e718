"""What a file cannot hold of a spanner. Its writer says so, in one warning."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterator
from pathlib import Path

from .._core.errors import warn
from .._core.hints import Hint
from .._graph.compiled.attributes import spans
from .._graph.inference import fits_a_float
from .._graph.source import Hidden
from .placed import is_of_lines
from .rows import KeptRows, plain_column
from .table.cells import DAMAGED, INTEGER


class Loss(str):
    """A loss that an option of the reader makes good. Any other is plain text."""

    hint: Hint

    def __new__(cls, text: str, hint: Hint) -> Loss:
        loss = super().__new__(cls, text)
        loss.hint = hint
        return loss

    def __reduce__(self) -> tuple[type[Loss], tuple[str, Hint]]:
        return Loss, (str(self), self.hint)


def say(path: Path, losses: list[str]) -> None:
    if losses:
        hint = next((loss.hint for loss in losses if isinstance(loss, Loss)), None)
        warn(f"{path.name} cannot hold all of this graph: {'; '.join(losses)}", hint)


def of_rows(rows: KeptRows) -> list[str]:
    """How the rows, once written, differ from those of the one-way table that was read."""
    if not rows.states_direction:
        return []
    if rows.direction.made_one_way:
        return ["two-way rows of which only one arc is kept are written as one-way"]
    if networks := rows.direction.networks:
        by_mode = "a row has all its arcs, in a direction that depends on the mode of travel"
        hint = Hint("network", *networks, of="read_graph")
        return [Loss(f"{by_mode}, so read it back with the same network", hint)]
    return []


def of_ids(rows: KeptRows, *, in_a_table: bool = False) -> list[str]:
    """The loss of the ids' types, where all is text. A table has only the ids of its rows."""
    if rows.id_type is int or not rows.graph.n:
        return []
    if rows.id_type is not str:
        return [_of_other_ids(rows, in_a_table)]
    has_ids = False
    for v in _written_ids(rows, in_a_table):
        has_ids = True
        if not (INTEGER.fullmatch(v) or (in_a_table and DAMAGED.fullmatch(v))):
            return []
    as_integers = "its ids are text, but are taken for integers unless you ask for text ids"
    return [Loss(as_integers, Hint("text_ids", True, of="read_graph"))] if has_ids else []


def _of_other_ids(rows: KeptRows, in_a_table: bool) -> str:
    if len(rows.id_types) > 1:
        return (
            "it cannot tell ids of different types apart, such as 1 and '1', so all come back as "
            "text (.parquet keeps them)"
        )
    if not is_of_lines(rows.graph):
        return "its ids are neither integers nor text, and come back as text (.parquet keeps them)"
    as_text = "its ids are the coordinates of the lines' ends, and come back as text"
    if not in_a_table:
        return f"{as_text} (.gpkg keeps them)"
    return Loss(f"{as_text} unless you join the lines again", Hint("join", "ends", of="read_graph"))


def _written_ids(rows: KeptRows, in_a_table: bool) -> Iterator[str]:
    for numbers in spans(rows.graph.n):
        written = numbers[rows.has_kept_edge[numbers]] if in_a_table else numbers
        yield from rows.ids(written[:1])  # which is often all that the caller needs
        yield from rows.ids(written[1:])


def of_vertices(rows: KeptRows) -> list[str]:
    """The loss of vertices, in a format that lists only edges."""
    return ["vertices without a kept edge are left out"] if rows.spanner.has_bare_vertex else []


def of_values(rows: KeptRows, *, vertices: bool, but: Container[Hashable] = ()) -> list[str]:
    """The loss of the values' types, in a format that has only numbers, Booleans and text."""
    tables = [(rows.graph.edge_data, rows.edge_fields)]
    if vertices:
        tables.append((rows.graph.vertex_data, rows.vertex_fields))
    names = [
        repr(str(name))
        for table, fields in tables
        for name, kind in fields.items()
        if kind is object and name not in but and table.types(name) - {type(None)}
    ]
    return [f"the values of {', '.join(names)} come back as text"] if names else []


def of_names(rows: KeptRows) -> list[str]:
    """The loss of attributes' names, in a format in which a name is text."""
    names = [repr(name) for name in rows.edge_fields if not isinstance(name, str) or not name]
    return [f"the attributes {', '.join(names)} come back under other names"] if names else []


def of_keys(rows: KeptRows) -> list[str]:
    """The loss of the edges' keys, in a table that cannot mark a column as theirs."""
    if Hidden.EDGE_KEY not in rows.table_fields:
        return []
    return [f"the edges' keys come back as the attribute {rows.name_in_table(Hidden.EDGE_KEY)!r}"]


def of_numbers(rows: KeptRows) -> list[str]:
    """The loss of digits, in a format in which a column of integers and decimals holds floats."""
    data = rows.graph.edge_data
    names = [
        repr(str(name))
        for name, kind in rows.edge_fields.items()
        if kind is float
        and data.types(name) - {float, type(None)}
        and not all(
            all(map(fits_a_float, plain_column(data.column(name, kept))))
            for kept in rows.spanner.batches()
        )
    ]
    return [f"integers above 2**53 in {', '.join(names)} are rounded"] if names else []
