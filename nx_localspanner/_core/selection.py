"""Selections, which pick edges by their attributes for `keep` and `without`."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from .errors import OptionError

Listed: TypeAlias = bool | int | float | str
#: What users pass: a name, or a mapping from names to a value or a list of values.
SelectionArgument: TypeAlias = str | Mapping[str, Any]

TRUE_WORDS = ("yes", "true", "1")  # in any case


@dataclass(frozen=True)
class Selection:
    """The edges where any of `flags` is true, or any attribute in `values` has a listed value.

    Both are sorted, so that two selections that say the same are equal and have one record.
    """

    flags: tuple[str, ...] = ()
    values: tuple[tuple[str, tuple[Listed, ...]], ...] = ()

    @staticmethod
    def of(flags: Iterable[str], values: Mapping[str, Iterable[Listed]]) -> "Selection":
        listed = (
            (name, tuple(sorted(set(values[name]), key=lambda x: (isinstance(x, str), x))))
            for name in sorted(values)
        )
        return Selection(tuple(sorted(set(flags))), tuple(listed))

    def __or__(self, other: "Selection") -> "Selection":
        """The edges that either selects."""
        own, others = dict(self.values), dict(other.values)
        values = {name: own.get(name, ()) + others.get(name, ()) for name in own | others}
        return Selection.of(self.flags + other.flags, values)

    @property
    def names(self) -> list[str]:
        return sorted({*self.flags, *(name for name, _ in self.values)})

    def matches(self, attributes: Mapping[Any, Any]) -> bool:
        """Whether it selects an edge that has these attributes."""
        return any(self.accepts(name, attributes.get(name)) for name in self.names)

    def accepts(self, name: str, value: Any) -> bool:
        """Whether this value of the attribute selects an edge. A list does if an item does."""
        if hasattr(value, "tolist"):  # a NumPy array or scalar
            value = value.tolist()
        if isinstance(value, list | tuple | set | frozenset):
            return any(self.accepts(name, item) for item in value)
        if not isinstance(value, str | numbers.Number) or value != value:  # missing, or NaN
            return False
        if name in self.flags and _is_true(value):
            return True
        return any(name == listed and value in values for listed, values in self.values)

    def record(self) -> dict[str, Any]:
        """The selection as plain values, which JSON can hold."""
        return {"flags": list(self.flags), "values": {k: list(x) for k, x in self.values}}

    def check_names(self, option: str, present: Iterable[Any]) -> None:
        """Raise if it names an attribute that is not among those of a whole graph's edges."""
        known = sorted({name for name in present if isinstance(name, str)})
        for name in self.names:
            if name not in known:
                others = f"they have {', '.join(map(repr, known))}" if known else "they have none"
                raise OptionError(f"{option} names {name!r}, an attribute of no edge: {others}")

    def __str__(self) -> str:
        listed = (
            f"{name}={','.join(dict.fromkeys(map(str, values)))}" for name, values in self.values
        )
        return " or ".join([*self.flags, *listed])


def check_selection(option: str, given: Any) -> Selection | None:
    """The selection that a caller gave for the option of this name."""
    if given is None or isinstance(given, Selection):
        return given
    if isinstance(given, str) and given:
        return Selection(flags=(given,))
    if not isinstance(given, Mapping) or not given:
        raise OptionError(
            f"{option} must be the name of an edge attribute, such as 'bridge', or a mapping from "
            f"names to values, such as {{'highway': ['motorway', 'trunk']}}, not {given!r}"
        )
    for name in given:
        if not isinstance(name, str) or not name:
            raise OptionError(f"{option} takes the names of attributes as text, not {name!r}")
    return Selection.of((), {name: _values(option, name, given[name]) for name in given})


def _values(option: str, name: str, given: Any) -> list[Listed]:
    given = given.tolist() if hasattr(given, "tolist") else given
    listed = given if isinstance(given, list | tuple | set | frozenset) else [given]
    values = [x.item() if hasattr(x, "item") else x for x in listed]
    if not values:
        raise OptionError(f"{option} lists no value for {name!r}")
    for value in values:
        is_missing = isinstance(value, float) and math.isnan(value)
        if is_missing or not isinstance(value, bool | int | float | str):
            raise OptionError(
                f"{option} gives {value!r} for {name!r}, but a value must be text, a number or a "
                "boolean; a missing value never matches"
            )
    return values


def _is_true(value: Any) -> bool:
    return value.lower() in TRUE_WORDS if isinstance(value, str) else bool(value)
