"""Tables without a header whose first two columns may not be the ids."""

from collections.abc import Sequence

from ..._core.hints import Hint
from ..text import Text, shown
from .cells import INTEGER, looks_numeric

SAY_HEADER = Hint("header", True, False, of="read_graph")


def counts_up(cells: Sequence[str], start: int = 0) -> bool:
    return len(cells) > 1 and list(cells) == [str(start + i) for i in range(len(cells))]


def refuse_other_layouts(text: Text, rows: list[list[str]], line: int) -> None:
    """`rows` are the file's first ones."""
    if _is_labelled_matrix(rows):
        raise text.error(
            "this is an adjacency matrix, which is not read: convert it with "
            "networkx.from_pandas_adjacency(pandas.read_csv(FILE, index_col=0))",
            line,
        )
    for row in rows:
        if len(row) > 3 and row[-1].startswith("{") and row[-1].endswith("}"):
            raise text.error(
                f"the two ends of {shown(' '.join(row))} cannot be told, since names have spaces: "
                "write it with another delimiter, as in write_edgelist(G, FILE, delimiter=';')",
            )


def _is_labelled_matrix(rows: list[list[str]]) -> bool:
    """Numbers, with the same names above the columns and before the rows."""
    first, *below = rows
    names = first[1:] if first and not first[0] else first
    is_square = len(below) == len(names) or len(below) > 100  # only the first rows are here
    return (
        len(below) > 1
        and is_square
        and [row[0] for row in below] == names[: len(below)]
        and all(len(row) == len(names) + 1 and all(map(looks_numeric, row[1:])) for row in below)
    )


def _is_bare_matrix(columns: Sequence[Sequence[str]], rows: int) -> bool:
    """A square of numbers, with zeros on its diagonal."""
    diagonal = (column[i] for i, column in enumerate(columns) if i < len(column))
    return (
        len(columns) == rows > 2
        and all(looks_numeric(cell) for column in columns for cell in column)
        and all(cell in ("0", "0.0") for cell in diagonal)
    )


def voice_doubts(text: Text, columns: Sequence[Sequence[str]], line: int, rows: int) -> None:
    """`columns` are those of the first rows, of which the whole table has `rows`."""
    first, width = [column[0] for column in columns], len(columns)
    is_met_again = width == 2 and any(x in column[1:] for x in first for column in columns)
    if counts_up(first) and rows > 1 and not is_met_again:
        text.warn(
            f"{','.join(first)} is read as an edge, but may be the header that pandas writes: say "
            "whether the file has a header",
            line,
            SAY_HEADER,
        )
    elif _is_bare_matrix(columns, rows):
        text.warn("this is read as a list of edges, but may be an adjacency matrix, which is not")
    elif width > 2 and rows > 2 and all(map(INTEGER.fullmatch, columns[2])):
        starts = [start for start in (0, 1) if counts_up(columns[0], start)]
        is_tag = len(set(columns[0])) == 1 and columns[0][0] in ("a", "e")
        if is_tag or (starts and not counts_up(columns[1], starts[0] + 1)):
            text.warn(
                "the first two columns are read as the ends, but the first may be an edge id or a "
                "tag: if so, name the columns 2 and 3",
                hint=Hint("columns", (2, 3), of="read_graph"),
            )
