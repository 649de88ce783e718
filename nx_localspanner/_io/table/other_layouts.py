"""Tables that are read as lists of edges, but may be something else."""

from collections.abc import Sequence

from ..._core.coordinates import AXES
from ..._core.hints import Hint
from ..text import Text, shown
from .cells import INTEGER

SAY_HEADER = Hint("header", True, False, of="read_graph")
POINTS = "these look like the coordinates of points, and a graph needs edges or their distances"


def counts_up(cells: Sequence[str], start: int = 0) -> bool:
    return len(cells) > 1 and list(cells) == [str(start + i) for i in range(len(cells))]


def refuse_names_with_spaces(text: Text, rows: list[list[str]]) -> None:
    """Raise if the first rows are NetworkX's, and their ids have spaces."""
    for row in rows:
        if len(row) > 3 and row[-1].startswith("{") and row[-1].endswith("}"):
            raise text.error(
                f"the two ends of {shown(' '.join(row))} cannot be told, since names have spaces: "
                "write it with another delimiter, as in write_edgelist(G, FILE, delimiter=';')",
            )


def are_points(names: Sequence[str]) -> bool:
    """Whether two of these columns are called as coordinates are."""
    found = {name.lower() for name in names}
    return any(found >= set(axes) for axes in AXES)


def check_first_columns(
    text: Text, columns: Sequence[Sequence[str]], line: int, rows: int, delimiter: str
) -> None:
    """Raise if the first columns of a table without a header may not hold the edges' ends.

    `columns` are those of the first rows, of which the whole table has `rows`.
    """
    first, width = [column[0] for column in columns], len(columns)
    is_met_again = width == 2 and any(x in column[1:] for x in first for column in columns)
    if counts_up(first) and rows > 1 and delimiter != " " and not is_met_again:
        raise text.error(
            f"{','.join(first)} may be an edge, or the header that pandas writes: say whether the "
            "file has a header",
            line,
            SAY_HEADER,
        )
    if width > 2 and rows > 2 and all(map(INTEGER.fullmatch, columns[2])):
        one, two, three = map(set, columns[:3])
        starts = [start for start in (0, 1) if counts_up(columns[0], start)]
        is_numbered = starts and not counts_up(columns[1], starts[0] + 1) and one != two
        if one in ({"a"}, {"e"}) or (is_numbered and 2 * len(two & three) >= len(three) > 1):
            raise text.error(
                "the first column may be an end, or an edge's id or tag: name the columns",
                hint=Hint("columns", (1, 2), (2, 3), of="read_graph"),
            )
