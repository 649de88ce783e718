"""TNTP, the format of the Transportation Networks test problems."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, takewhile

from ..._core.attributes import squeezed
from ..._core.ids import INTEGER
from ..._core.options import FIRST_THRU_NODE
from ..._graph.column import as_columns
from ..._graph.source import About, Batch
from .. import table as tables
from ..files import File, shown
from ..reading import Reading
from ..table import FileGraph

#: The usual columns after the two ends, each with the ways in which headers begin to spell it.
COLUMNS = {
    "capacity": "cap",
    "length": "len|dist",
    "free_flow_time": "free(flow)?(time|travel)|freeflow$|ff?t|time|traveltime",
    "b": "b$|alpha|bpr(b|a)",
    "power": "pow|beta|bpr(p|beta)",
    "speed": "speed",
    "toll": "toll",
    "link_type": "(link)?type",
}


def read(file: File, reading: Reading) -> FileGraph:
    said = dict(re.findall(r"(?m)^\s*<([A-Z ]+)>[ \t]*([0-9]{1,18})", file.start.upper()))
    if "NUMBER OF LINKS" not in said:
        raise file.error("<NUMBER OF LINKS> is missing: a TNTP network's name ends in _net.tntp")
    links, first_thru_node = int(said["NUMBER OF LINKS"]), int(said.get("FIRST THRU NODE", 1))
    if (count := sum(1 for _ in _rows(file, 2))) != links:
        raise file.error(
            f"the header announces {links:,} links, but there are {count:,}: the file is cut "
            "short, or was edited"
        )
    about = About(True, {FIRST_THRU_NODE: first_thru_node} if first_thru_node > 1 else {})
    graph = FileGraph(partial(_batches, file, 2, _column_names(file)), about, links)
    beside = file.path.with_name(re.sub("(?i)_net(?=[.])", "_node", file.path.name))
    if (path := reading.nodes_of(file.path, [beside])) and path != file.path:
        graph.vertices, graph.inputs = (
            partial(_batches, File(path, reading.encoding), 1, ["x", "y"]),
            (path,),
        )
    return graph


def _column_names(file: File) -> list[str]:
    """A header's names, respelt where they are the usual ones. Without one, those in order."""
    width = len(next(_rows(file, 2), []))
    above = takewhile(lambda line: not line.strip()[:1].isdecimal(), file.lines())
    comments = [line.strip().removeprefix("~") for line in above if line.lstrip().startswith("~")]
    # Names may have spaces, so tabs are tried first.
    headers = (
        line.replace(";", "").split(mark) for line in comments[::-1] for mark in ("\t", None)
    )
    named = ([name.strip() for name in header if name.strip()] for header in headers)
    own = next((names[2:] for names in named if len(names) == width and _is_header(names)), None)
    if own is None:
        return [*COLUMNS, *(f"column{i + 1}" for i in range(len(COLUMNS) + 2, width))]
    names = list(map(_usual_name, own))
    return [name if names.count(name) == 1 else own[i] for i, name in enumerate(names)]


def _is_header(names: list[str]) -> bool:
    """Whether these words name columns. A remark may have as many as a row has cells."""
    return bool(re.match("init|from|tail|start|a$|source|origin|node", squeezed(names[0])))


def _usual_name(name: str) -> str:
    without_unit = squeezed(name.partition("(")[0])
    return next((x for x, start in COLUMNS.items() if re.match(start, without_unit)), name)


def _batches(file: File, ids: int, names: list[str]) -> Iterator[Batch]:
    rows = _rows(file, ids)
    while batch := list(islice(rows, tables.BATCH)):
        data = [dict(zip(names, row[ids:], strict=False)) for row in batch]
        yield Batch(tuple([row[i] for row in batch] for i in range(ids)), as_columns(data))


def _rows(file: File, ids: int) -> Iterator[list[float | None]]:
    width = 0
    for number, line in enumerate(file.lines(), 1):
        row = line.partition("~")[0]
        cells = row.replace(";", " ").split()
        if not cells or cells[0].startswith("<") or (not width and cells[0][0].isalpha()):
            continue
        if len(cells) != width and "\t" in row:
            cells = _with_gaps(row, cells, width or _named_cells(file))
        width = width or len(cells)
        try:
            if not width == len(cells) >= ids or not all(map(INTEGER.fullmatch, cells[:ids])):
                raise ValueError
            yield list(map(_number, cells))
        except ValueError:
            raise file.error(
                f"expected {max(width, ids)} numbers, not {shown(line)}", number
            ) from None


def _with_gaps(row: str, words: list[str], width: int) -> list[str]:
    """The cells, with an empty one between two tabs if the row lacks one. Tabs also align."""
    cells = [cell.strip() for cell in row.lstrip().rstrip("\n").partition(";")[0].split("\t")]
    is_full = len(cells) >= width > len(words) and not any(cells[width:])
    return cells[:width] if is_full else words


def _named_cells(file: File) -> int:
    """The most cells that one of the first rows has, or the header above them."""
    lines = (line.replace(";", "") for line in file.start.split("\n"))
    rows = (line for line in lines if not line.lstrip().startswith("<"))
    return max(len(re.findall(r"[^\s~][^\t]*", row)) for row in rows)


def _number(cell: str) -> float | None:
    if not cell:
        return None
    return int(cell) if INTEGER.fullmatch(cell) else float(cell)
