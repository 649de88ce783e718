"""From a table's lines to its cells. Finding the layout and reading the rows both parse here."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ..text import LONGEST_LINE

#: Two ids that are tuples, as NetworkX writes those of a grid.
TUPLES = re.compile(r"(\([^{]*?,[^{]*?\)) (\([^{]*,[^{]*\))( .*|)\s*")
#: A cell in quotes, after any delimiter. The group is empty if the closing quote is missing.
_QUOTED = re.compile(r'(?:^|(?<=[\t;,|])) *"(?:[^"]|"")*+("?)')


@contextmanager
def long_cells() -> Iterator[None]:
    """Raise Python's limit on a cell, which holds for the whole process, within this block."""
    usual = csv.field_size_limit(LONGEST_LINE)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def records(lines: Iterable[str], delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    """The cells of each row, with any white space after them. Use it within `long_cells`."""
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def split(row: str, delimiter: str) -> list[str]:
    """One row's cells, leniently. A space as the delimiter stands for any run of white space."""
    if delimiter == " ":
        if found := TUPLES.fullmatch(row):
            return [found[1], found[2], *_words(f" {found[3]}")]
        if '"' not in row.partition("{")[0]:
            return _words(row)
        row = row.strip().replace("\t", " ")
    try:
        with long_cells():
            return [cell.strip() for cell in next(records([row], delimiter, strict=False), [])]
    except csv.Error:
        return [row]


def _words(line: str) -> list[str]:
    """The words of a line. The dictionary with which NetworkX ends it is one."""
    if " {" in line and line.rstrip().endswith("}"):
        before, _, after = line.partition(" {")
        return [*before.split(), "{" + after.strip()]
    return line.partition(" # ")[0].split()


def ends_within_quotes(row: str) -> bool:
    return '"' in row and _QUOTED.findall(row)[-1:] == [""]
