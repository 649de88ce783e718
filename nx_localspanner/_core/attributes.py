"""Finding an attribute by its name, and which one holds the edges' lengths."""

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from datetime import timedelta
from typing import Any

from .errors import Hint, WeightError
from .ids import Vertex


def squeezed(name: str) -> str:
    """The name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).casefold()


def position(name: str, names: Sequence[str]) -> int | None:
    """Where the name stands: exactly, or else just once but for case and punctuation."""
    if name in names:
        return names.index(name)
    alike = [i for i, other in enumerate(names) if squeezed(other) == squeezed(name) != ""]
    return alike[0] if len(alike) == 1 else None


#: The attributes that count as lengths unasked.
LENGTHS = "length", "weight"
#: Lines gain this attribute if their own `length` does not fit them, so that the caller chooses.
MEASURED_LENGTH = "measured_length"


def length_attribute(names: Iterable[Hashable]) -> str | None:
    """Which of the edges' attributes holds their lengths, for a caller who has named none."""
    known = *LENGTHS, MEASURED_LENGTH
    usual = {name for name in names if isinstance(name, str) and name.lower() in known}
    found = sorted(usual.intersection(known) or usual)
    if len(found) > 1:
        raise WeightError(
            f"the edges have both {found[0]!r} and {found[1]!r}: say which holds their lengths",
            hint=Hint("weight", *found, of="LocalSpanner"),
        )
    return found[0] if found else None


def as_number(value: Any) -> float:
    """A number, its text, or a duration in seconds, as a float. Anything else is NaN."""
    try:
        return value.total_seconds() if isinstance(value, timedelta) else float(value)
    except (TypeError, ValueError, OverflowError):
        if getattr(value, "months", None) == 0:  # a duration of Neo4j's
            return float(value.days * 86_400 + value.seconds + value.nanoseconds / 1e9)
        return math.nan


def as_weight(value: Any, name: Hashable, tail: Vertex, head: Vertex) -> float:
    """`value` as a float. Zero and infinity are valid."""
    if (number := as_number(value)) >= 0:
        return number
    edge = f"the edge ({tail!r}, {head!r})"
    if value is None and callable(name):
        raise WeightError(f"{name!r} gives None for {edge}: to hide edges, pass nx.subgraph_view")
    if value is None:
        raise WeightError(f"{edge} has no weight {name!r}: check the name, or set it on every edge")
    raise WeightError(f"{edge} has {name!r} = {value!r}, but a weight must be a number, 0 or more")
