"""Numbers as people write them, and text that a spreadsheet would run as a formula."""

import re

from .._core.ids import INTEGER

GROUPING = " '\u2019\u00a0\u202f\u2009"  # all of these group digits somewhere
MINUS = "\u2212"


def _number(mark: str, group: str) -> re.Pattern[str]:
    whole = f"(?:0|[1-9][0-9]*|[1-9][0-9]{{0,2}}(?:[{group}{GROUPING}][0-9]{{3}})+)"
    digits = f"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return re.compile(f"[-+{MINUS}]?(?:{digits}|inf|Inf|Infinity)|nan|NaN")


#: For each decimal mark.
NUMBER = {".": _number(".", ","), ",": _number(",", ".")}


def looks_numeric(cell: str) -> bool:
    return cell.isdecimal() or any(pattern.fullmatch(cell) for pattern in NUMBER.values())


def is_a_total(cell: str) -> bool:
    return cell.casefold().rstrip(":") in ("total", "totals", "grand total", "sum")


def exact(cell: str) -> int | float:
    """A float, unless that would round an integer."""
    return int(cell) if INTEGER.fullmatch(cell) and float(cell) != int(cell) else float(cell)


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
