"""Checking that an edge's value is a valid weight."""

import math
from collections.abc import Hashable
from typing import Any

from .errors import WeightError
from .ids import Vertex


def as_weight(value: Any, name: Hashable, tail: Vertex, head: Vertex) -> float:
    """`value` as a float. Zero, infinity and numbers stored as text are all valid."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if number >= 0:
        return number
    edge = f"the edge ({tail!r}, {head!r})"
    if value is None and callable(name):
        raise WeightError(f"{name!r} gives None for {edge}: to hide edges, pass nx.subgraph_view")
    if value is None:
        raise WeightError(f"{edge} has no weight {name!r}: check the name, or set it on every edge")
    raise WeightError(f"{edge} has {name!r} = {value!r}, but a weight must be a number, 0 or more")
