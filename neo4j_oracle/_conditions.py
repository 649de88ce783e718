"""Selections as conditions in Cypher, with the meaning that `Selection.accepts` gives them."""

from typing import NamedTuple

from nx_localspanner._for_databases import Selection

from ._schema import quoted
from ._values import as_node_key

# Adding a value to the empty list makes a list of it, unless it is one. NaN passes no comparison.
_ANY_ITEM = "any(x IN [] + r.{name} WHERE {test})"
_IS_TRUE = "x > 0 OR x < 0 OR toLower(toStringOrNull(x)) IN ['yes', 'true', '1']"


class Condition(NamedTuple):
    """Whether a selection picks the relationship `r`. It is never null."""

    cypher: str
    values: list[list[object]]  # for the parameter that it names

    @staticmethod
    def of(selection: Selection | None, parameter: str) -> "Condition":
        if selection is None:
            return Condition("false", [])
        tests = [(name, _IS_TRUE) for name in selection.flags]
        tests += [(name, f"x IN ${parameter}[{i}]") for i, (name, _) in enumerate(selection.values)]
        any_of = " OR ".join(_ANY_ITEM.format(name=quoted(name), test=x) for name, x in tests)
        values = [_equal_values(listed) for _, listed in selection.values]
        return Condition(f"coalesce({any_of}, false)", values)


def _equal_values(listed: tuple[object, ...]) -> list[object]:
    """The property values that Python takes as equal to these. To it, True is 1 and False is 0."""
    held = [value for value in map(as_node_key, listed) if value is not None]
    return [*held, *(flag for flag in (True, False) if flag in listed)]
