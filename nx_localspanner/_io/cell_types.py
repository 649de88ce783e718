"""The types of a table's columns of text: ids, numbers, Booleans and text.

A column of cells is an array of Arrow's strings, in which a blank is null. Python's `re` and
Arrow's RE2 both take the patterns here.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.arrow import from_texts, to_numpy
from .._core.errors import Hint
from .._core.ids import INTEGER
from .._direction.conventions import LENGTH_COLUMNS
from .._graph.column import Column, column_of
from .cells import GROUPING, MINUS, NUMBER, exact, is_a_total, looks_numeric, unguarded
from .files import Input, shown

#: Gives the values that a column of cells stands for.
Converter: TypeAlias = Callable[[pa.Array], Column]
#: A cell with the number of its line.
Located: TypeAlias = tuple[int, str]

TEXT_IDS = Hint("text_ids", True, of="read_graph")
NAME_MARK = Hint("decimal", ".", ",", of="read_graph")
REMEMBERED = 200_000  # text ids that are compared with later ones


TRUTH_WORD = re.compile("(?i:true|false)")
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,14})[.,]00?")  # from a column of floats, and still exact
#: What a spreadsheet or a data frame makes of an integer, or of a gap among integers.
_DAMAGED = re.compile(
    rf"(?i:-?[0-9]([.,][0-9]+)?E\+[0-9]+|-?[0-9]+[.,]0+|-?[1-9][0-9]{{0,2}}([.,{GROUPING}][0-9]{{3}})+"
    r"|#?N/?A|NULL|NaN|None|#[A-Z]+!|#+)"
)


def matching(cells: pa.Array, pattern: re.Pattern[str]) -> pa.Array:
    """For each cell, whether all of it fits the pattern. A blank gives null."""
    return pc.match_substring_regex(cells, f"^(?:{pattern.pattern})$")


def _first(cells: pa.Array, is_sought: pa.Array, lines: Sequence[int]) -> Located | None:
    if not is_sought.true_count:
        return None
    row = pc.indices_nonzero(is_sought)[0].as_py()
    return lines[row], cells[row].as_py()


def as_integers(cells: pa.Array) -> Column:
    try:
        return column_of(cells.cast(pa.int64()))
    except pa.ArrowInvalid:  # one has more than 64 bits
        return column_of([cell and int(cell) for cell in cells.to_pylist()])


def as_decimals(cells: pa.Array, mark: str) -> Column:
    """The numbers in cells that all fit ``NUMBER[mark]``."""
    if matching(cells, re.compile("[-+.0-9e]*" if mark == "." else "[-0-9]*")).false_count:
        cells = pc.replace_substring_regex(cells, f"[{'.,'.replace(mark, '')}{GROUPING}]", "")
        cells = pc.replace_substring(pc.replace_substring(cells, MINUS, "-"), ",", ".")
    numbers = cells.cast(pa.float64())
    if np.any(np.abs(to_numpy(numbers)[0]) >= 2**53):
        return column_of([cell and exact(cell) for cell in cells.to_pylist()])
    return column_of(numbers)


def as_texts(cells: pa.Array) -> Column:
    return column_of(changed_where(cells, pc.starts_with(cells, "'"), unguarded))


def changed_where(cells: pa.Array, is_chosen: pa.Array, change: Callable[[str], str]) -> pa.Array:
    """The cells, of which a few go through a function of Python's."""
    if not is_chosen.true_count:
        return cells
    changed = from_texts(list(map(change, cells.filter(is_chosen).to_pylist())))
    return pc.replace_with_mask(cells, is_chosen, changed.cast(cells.type))


class IdType:
    """Finds the type of a table's ids: integers if all are plain ones, and otherwise text."""

    def __init__(self, text_ids: bool) -> None:
        self._text_ids, self._seen, self._others = text_ids, 0, 0
        #: The first cell in each column of each batch that is no integer, as far as three.
        self._odd: list[tuple[Input, int, str]] = []
        self._all_damaged = self._all_whole = True
        self._spellings: dict[str, str] = {}

    def see(self, cells: pa.Array, lines: Sequence[int], file: Input) -> None:
        self._seen += len(cells)
        is_other = pc.invert(matching(cells, INTEGER))
        if self._text_ids or not (first := _first(cells, is_other, lines)):
            return
        others = cells.filter(is_other)
        self._odd, self._others = [*self._odd, (file, *first)][:3], self._others + len(others)
        self._all_damaged = self._all_damaged and not matching(others, _DAMAGED).false_count
        self._all_whole = self._all_whole and not matching(others, _WHOLE).false_count
        for cell in others.unique().to_pylist() if len(self._spellings) < REMEMBERED else ():
            folded = unicodedata.normalize("NFKC", cell).casefold().rstrip(".")
            if (twin := self._spellings.setdefault(folded, cell)) != cell:
                raise file.error(
                    f"the ids {shown(twin)} and {shown(cell)} look alike: spell them the same "
                    "way, or ask for text ids if they are two vertices",
                    lines[cells.to_pylist().index(cell)],
                    TEXT_IDS,
                )

    def converter(self) -> Converter:
        if not self._odd:
            return as_texts if self._text_ids else as_integers
        if self._all_whole:
            return lambda cells: as_integers(pc.replace_substring_regex(cells, "[.,].*", ""))
        file, line, cell = self._odd[0]
        if self._all_damaged:
            raise file.error(
                f"the id {shown(cell)} looks like an integer that a spreadsheet has changed: "
                "export the ids as plain integers, or ask for text ids",
                line,
                TEXT_IDS,
            )
        is_one_row = self._others == len(self._odd) and self._odd[-1][1] == line
        is_few = 2 * self._others < min(self._seen, 5)
        if (
            is_one_row
            and is_few
            and (is_a_total(cell) or (self._others == 2 and not cell.isdecimal()))
        ):
            raise file.error(
                f"only this row has ids that are no integers, such as {shown(cell)}: delete it if "
                "it holds units or totals, or else ask for text ids",
                line,
                TEXT_IDS,
            )
        return as_texts


class ValueType:
    """Finds the narrowest type that all of a column's cells have."""

    def __init__(self, name: str) -> None:
        self.name, self.is_blank, self._is_whole, self._is_truth = name, True, True, True
        self.marks = {".", ","}  # the decimal marks under which every cell is a number
        self._misfit: Located | None = None  # the cell that ruled out the last of those
        self._doubtful: dict[str, Located] = {}  # for each mark, a cell with it that fits both

    def see(self, cells: pa.Array, lines: Sequence[int]) -> None:
        self.is_blank = self.is_blank and cells.null_count == len(cells)
        self._is_truth = self._is_truth and not matching(cells, TRUTH_WORD).false_count
        self._is_whole = self._is_whole and not matching(cells, INTEGER).false_count
        if self._is_whole or not self.marks:
            return
        misfits = {
            x: _first(cells, pc.invert(matching(cells, NUMBER[x])), lines) for x in self.marks
        }
        self.marks = {mark for mark in self.marks if not misfits[mark]}
        self._misfit = max(filter(None, misfits.values()), default=None)
        for mark in self.marks if len(self.marks) == 2 else ():
            if found := _first(cells, pc.match_substring(cells, mark), lines):
                self._doubtful.setdefault(mark, found)

    def converter(
        self, file: Input, mark: str | None, presume_point: bool, is_weight: bool
    ) -> Converter:
        """What gives the cells' values. `mark` is the decimal mark, if it is known otherwise."""
        if self._is_whole:
            return as_integers
        if self._misfit and not self.marks:
            line, cell = self._misfit
            if is_weight and not cell.isdecimal():
                problem = f"is not, like the rest of {self.name!r}, a plain number"
                if looks_numeric(cell):
                    problem = f"has another decimal mark than the rest of {self.name!r}"
                raise file.error(f"the weight {shown(cell)} {problem}", line)
            return (lambda cells: column_of(cells.cast(pa.bool_()))) if self._is_truth else as_texts
        if len(self.marks) == 1:
            [mark] = self.marks
        elif not self._doubtful or (mark is None and presume_point and "," not in self._doubtful):
            mark = "."
        elif mark is None:
            if "," in self._doubtful and not is_weight and self.name.lower() not in LENGTH_COLUMNS:
                return as_texts  # as text it loses nothing, and can pass for no weight
            line, cell = min(self._doubtful.values())
            ambiguous = f"{shown(cell)} in {self.name!r} may have decimals or grouped thousands"
            raise file.error(f"{ambiguous}: name the decimal mark", line, NAME_MARK)
        return partial(as_decimals, mark=mark)
