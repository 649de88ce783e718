"""What the text in a table's cells means: ids, numbers, and text that looks like a formula."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import filterfalse
from typing import TypeAlias

from ..._core.hints import Hint
from ..._core.weights import LENGTHS
from ..text import Text, shown

#: Gives the value that a cell stands for.
Converter: TypeAlias = Callable[[str], object]

TEXT_IDS = Hint("text_ids", True, of="read_graph")
NAME_MARK = Hint("decimal", ".", ",", of="read_graph")

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,3999}")  # Python converts 4,300 digits at most
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,30}+)\0)*+")
_DECIMALS = re.compile(r"(?:-?(?:0|[1-9][0-9]{0,30}+)(?:\.[0-9]++)?\0)*+")
#: Cells that fit in 64 bits, and that tell nothing new of a column of integers or of decimals.
SMALL_INTEGER = r"(?:-?[1-9][0-9]{0,17}+|0)"
_SHORT_INTEGER = r"(?:-?[1-9][0-9]{0,14}+|0)"  # which a float holds exactly
_DECIMAL = r"-?(?:[1-9][0-9]{0,14}+|0)(?:\.[0-9]++)?+"
_LONG_INTEGER = re.compile(r"\0-?[0-9]{16,}+\0")
_NOTHING = "(?!)"  # a pattern that never matches
_SPACES = " '’\u00a0\u202f\u2009"  # noqa: RUF001 (all of these group digits somewhere)


def _number(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:0|[1-9][0-9]*|[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return re.compile(rf"[-+\u2212]?(?:{digits}|inf|Inf|Infinity)|nan|NaN")


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
_TO_PYTHON = {
    mark: str.maketrans(mark + "\u2212", ".-", group + _SPACES) for mark, group in (".,", ",.")
}
_TRUTH = {"true": True, "false": False}
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,14})[.,]00?")  # from a column of floats, and still exact
REMEMBERED = 200_000  # text ids that are compared with later ones
# What a spreadsheet or a data frame makes of an integer, or of a gap among integers.
DAMAGED = re.compile(
    rf"-?[0-9]([.,][0-9]+)?E\+[0-9]+|-?[0-9]+[.,]0+|-?[1-9][0-9]{{0,2}}([.,{_SPACES}][0-9]{{3}})+"
    r"|#?N/?A|NULL|NaN|None|#[A-Z]+!|#+",
    re.IGNORECASE,
)


def exact(cell: str, convert: Callable[[str], float] = float) -> int | float:
    """A float, unless that would round an integer."""
    if len(cell) > 15 and INTEGER.fullmatch(cell) and float(cell) != int(cell):
        return int(cell)
    return convert(cell)


def _is_padded(text: str) -> bool:
    core = text.strip("'")
    return core != core.strip()


def _is_formula(text: str) -> bool:
    core = text.lstrip("'")
    return core.startswith(("=", "+", "-", "@", "# ")) and not NUMBER["."].fullmatch(core)


def guarded(text: str) -> str:
    """A cell that a spreadsheet shows as text, and that `unguarded` turns back into `text`."""
    if _is_padded(text):
        return f"'{text}'"
    return "'" + text if _is_formula(text) else text


def unguarded(cell: str) -> str:
    if cell[:1] != "'":
        return cell
    if cell[-1] == "'" and _is_padded(cell):
        return cell[1:-1]
    return cell[1:] if _is_formula(cell) else cell


def _all_match(pattern: re.Pattern[str], cells: Iterable[str]) -> bool:
    """Whether all cells fit. One match for a column is far faster than one for each cell."""
    return bool(pattern.fullmatch("\0".join(cells) + "\0"))


def looks_numeric(cell: str) -> bool:
    return cell.isdecimal() or any(pattern.fullmatch(cell) for pattern in NUMBER.values())


def is_a_total(cell: str) -> bool:
    return cell.casefold().rstrip(":") in ("total", "totals", "grand total", "sum")


class IdType:
    """Finds the type of a table's ids: integers if all are plain ones, and otherwise text."""

    def __init__(self, text_ids: bool) -> None:
        self._text_ids = text_ids
        self._seen = self._others = 0
        self._first: tuple[Text, int, str] | None = None
        self._all_damaged = self._all_whole = True
        self._spellings: dict[str, str] = {}
        self._odd_lines: set[int] = set()  # of the first cells that are no integers

    def see(self, cells: Sequence[str], lines: Sequence[int], text: Text) -> None:
        others = [] if _all_match(_INTEGERS, cells) else [*filterfalse(INTEGER.fullmatch, cells)]
        self._seen += len(cells)
        self._others += len(others)
        self._all_damaged = self._all_damaged and all(map(DAMAGED.fullmatch, others))
        self._all_whole = self._all_whole and all(map(_WHOLE.fullmatch, others))
        if others and not self._first:
            self._first = text, lines[cells.index(others[0])], others[0]
        if others and self._others <= 2:
            self._odd_lines.update(
                x for x, cell in zip(lines, cells, strict=True) if cell in others
            )
        if not self._text_ids and len(self._spellings) < REMEMBERED:
            for cell in dict.fromkeys(others):
                folded = unicodedata.normalize("NFKC", cell).casefold().rstrip(".")
                if (twin := self._spellings.setdefault(folded, cell)) != cell:
                    raise text.error(
                        f"the ids {shown(twin)} and {shown(cell)} look alike: spell them the same "
                        "way, or ask for text ids if they are two vertices",
                        lines[cells.index(cell)],
                        TEXT_IDS,
                    )

    def count_integers(self, count: int) -> None:
        self._seen += count

    def converter(self) -> Converter:
        if self._text_ids:
            return unguarded
        if not self._first:
            return int
        text, line, cell = self._first
        if self._all_whole:
            return lambda cell: int(re.split("[.,]", cell)[0])
        if self._all_damaged:
            raise text.error(
                f"the id {shown(cell)} looks like an integer that a spreadsheet has changed: "
                "export the ids as plain integers, or ask for text ids",
                line,
                TEXT_IDS,
            )
        is_one_row = len(self._odd_lines) == 1 and 2 * self._others < min(self._seen, 5)
        if is_one_row and (is_a_total(cell) or (self._others == 2 and not cell.isdecimal())):
            raise text.error(
                f"only this row has ids that are no integers, such as {shown(cell)}: delete it if "
                "it holds units or totals, or else ask for text ids",
                line,
                TEXT_IDS,
            )
        return unguarded


class ValueType:
    """The narrowest type that all of a column's cells have."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.marks = {".", ","}  # the decimal marks under which every cell is a number
        self.words: set[str] | None = set()  # the cells in lower case, while there are few
        self._marked: tuple[int, str] | None = None  # the first cell with a point or a comma
        self._misfit: tuple[int, str] | None = None  # the cell that ruled out the last mark
        self._whole = True
        self._is_plain = True  # digits, with at most a sign and a point
        self._has_comma = self._has_long_integer = False

    def see(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        distinct = dict.fromkeys(filter(None, cells))
        if len(distinct) > 64:
            self.words = None
        if self.words is not None:
            self.words = self.words.union(map(str.lower, distinct))
            self.words = self.words if len(self.words) <= 2 else None
        if self.marks and _LONG_INTEGER.search("\0".join(["", *distinct, ""])):
            self._has_long_integer = True
        if not self.marks or not distinct or _all_match(_INTEGERS, distinct):
            return
        self._is_plain = self._is_plain and _all_match(_DECIMALS, distinct)
        if self._is_plain and self.marks == {"."}:
            return
        for cell in filterfalse(INTEGER.fullmatch, distinct):
            self._whole = False
            self._has_comma = self._has_comma or "," in cell
            self.marks = {mark for mark in self.marks if NUMBER[mark].fullmatch(cell)}
            if not self._marked and ("." in cell or "," in cell):
                self._marked = lines[cells.index(cell)], cell
            if not self.marks:
                self._misfit = lines[cells.index(cell)], cell
                break

    def more_of_the_same(self) -> str:
        """A pattern for cells that need not be seen."""
        if self.words is None and self._whole:
            return SMALL_INTEGER if self._has_long_integer else _SHORT_INTEGER
        if self.words is None:
            return _DECIMAL if self._is_plain and self.marks == {"."} else _NOTHING
        known = "|".join(word for word in self.words if re.fullmatch(SMALL_INTEGER, word))
        return f"(?:{known})" if known else _NOTHING

    def is_blank(self) -> bool:
        return self.words == set()

    def stays_text(self) -> bool:
        return not self.marks and not (self.words is not None and self.words <= _TRUTH.keys())

    def converter(
        self, text: Text, mark: str | None, presume_point: bool, is_weight: bool
    ) -> Converter:
        """What gives the cells' values. `mark` is the decimal mark, if it is known otherwise."""
        if self._whole:
            return int
        if self._misfit:
            line, cell = self._misfit
            if is_weight and not all(word.isdecimal() for word in self.words or [cell]):
                problem = f"is not, like the rest of {self.name!r}, a plain number"
                if looks_numeric(cell):
                    problem = f"has another decimal mark than the rest of {self.name!r}"
                raise text.error(f"the weight {shown(cell)} {problem}", line)
            is_truth = self.words is not None and self.words <= _TRUTH.keys()
            return (lambda cell: _TRUTH[cell.lower()]) if is_truth else unguarded
        if len(self.marks) == 1:
            [mark] = self.marks
        elif not self._marked or (mark is None and presume_point and not self._has_comma):
            mark = "."
        elif mark is None:
            line, cell = self._marked
            if self._has_comma and not is_weight and self.name.lower() not in LENGTHS:
                return unguarded  # as text it loses nothing, and can pass for no weight
            ambiguous = f"{shown(cell)} in {self.name!r} may have decimals or grouped thousands"
            raise text.error(f"{ambiguous}: name the decimal mark", line, NAME_MARK)
        return self._as_float(mark)

    def _as_float(self, mark: str) -> Converter:
        def localised(cell: str) -> float:
            return float(cell.translate(_TO_PYTHON[mark]))

        convert = float if self._is_plain and mark == "." else localised
        return partial(exact, convert=convert) if self._has_long_integer else convert
