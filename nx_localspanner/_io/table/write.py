"""Writing CSV and TSV."""

import csv
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._graph.source import as_list
from .. import losses
from ..direction import conventions_of
from ..rows import Rows, plain_column
from ..text import extension
from ..write import text_file
from .cells import ValueType, guarded
from .layout import ENDS, squeezed


def write(rows: Rows, path: Path) -> list[str]:
    """Gives what was lost."""
    fields = rows.table_fields
    names = list(map(rows.name_in_table, fields))
    # A file's text has no type to lose, but that of a graph in memory or a database has.
    texts = {x: ValueType("") for x in fields if fields[x] is str and rows.graph.about.sorts_names}
    is_emptied, lacks_id = set(), False
    with text_file(path) as file:
        delimiter = "\t" if extension(path) == ".tsv" else ","
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow([*end_names(rows, names), *map(guarded, names)])
        for ends, columns in rows.table():
            if rows.id_type is int and all(
                hasattr(x, "dtype") and x.dtype.kind in "if" for x in columns.values()
            ):
                file.write(_lines([*ends, *map(as_list, columns.values())], delimiter))
                continue
            cells = list(ends) if rows.id_type is int else [_cells(end) for end in ends]
            lacks_id = lacks_id or (rows.id_type is not int and any("" in end for end in ends))
            for name, column in columns.items():
                values = plain_column(column)
                cells.append(values if fields[name] in (int, float) else _cells(values))
                if name in texts:
                    texts[name].see(values, range(len(values)))
                    is_emptied.update([name] if "" in values else [])
            writer.writerows(zip(*cells, strict=True))

    lost = [
        *losses.of_ids(rows),
        *losses.of_vertices(rows),
        *losses.of_values(rows, vertices=False),
    ]
    if rows.directed and not rows.states_direction:
        lost.insert(0, "it does not hold the edges' direction, so read it back as directed")
    elif not rows.directed and any(not x.has_other_uses for x in conventions_of(names)):
        lost.insert(
            0, "a column states a direction that was ignored, so read it back as undirected"
        )
    if lacks_id:
        lost.append("an id that is empty text cannot be read back")
    if changed := [repr(x) for x in texts if x in is_emptied or not texts[x].stays_text()]:
        lost.append(f"the text of {', '.join(changed)} comes back as numbers, Booleans or nothing")
    return lost


def end_names(rows: Rows, names: list[str]) -> tuple[str, str]:
    """Usual ones that no column has, and that no row could have as its ids."""
    taken = set(map(squeezed, names))
    for pair in ENDS:
        if taken.isdisjoint(pair):
            with suppress(KeyError):
                [rows.graph.number_of(name) for name in pair]
                continue
            return pair
    return "source id", "target id"


def _lines(columns: list[list[Any]], delimiter: str) -> str:
    """Numbers need no quotes, and one format for all of them is faster than the CSV writer."""
    cells: list[Any] = [None] * sum(map(len, columns))
    for i, column in enumerate(columns):
        cells[i :: len(columns)] = column
    return (delimiter.join(["%r"] * len(columns)) + "\r\n") * len(columns[0]) % tuple(cells)


def _cells(values: list[Any]) -> list[Any]:
    as_they_are = {int, float, type(None)}
    return [
        x if type(x) in as_they_are else guarded(str(x).lower() if type(x) is bool else str(x))
        for x in values
    ]
