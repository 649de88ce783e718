"""The names that a written table gives to its two columns of ids."""

from ..._core.names import squeezed
from ..rows import KeptRows
from .layout import ENDS


def end_names(rows: KeptRows, names: list[str]) -> tuple[str, str]:
    """Two usual names that no column has, and that no row could have as its ids."""
    taken = set(map(squeezed, names))
    for pair in ENDS:
        if taken.isdisjoint(pair) and not all(_is_a_vertex(name, rows) for name in pair):
            return pair
    return "source id", "target id"


def _is_a_vertex(v: str, rows: KeptRows) -> bool:
    try:
        rows.graph.number_of(v)
    except KeyError:
        return False
    return True
