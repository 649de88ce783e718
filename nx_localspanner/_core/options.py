"""The options of a rule."""

import math
import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from .errors import OptionError
from .ids import KeyFunction
from .parameters import Parameters, finite_number
from .selection import Selection, SelectionArgument, check_selection

#: The format of the record that is stored with a result. A release refuses a later one.
RECORD_FORMAT = 5
#: Stands for an infinite stretch, which times a length of zero would be no number.
ENDLESS = 1e300
#: The graph's attribute below which vertices are zones, as in TNTP: no route passes through them.
FIRST_THRU_NODE = "first_thru_node"


@dataclass(frozen=True)
class Options:
    """The options that determine a spanner. `check_options` makes them from arguments."""

    rule: str | None
    params: Parameters
    stretch: float | None
    weight: Hashable | None  # `...` until the graph has told which attribute holds lengths
    seed: int
    key: KeyFunction | None
    keep: Selection | None = None
    first_thru_node: int = 0  # the graph's, if it has zones

    def is_zone(self, words: Any) -> Any:
        """Whether the vertex with this word is a zone; for an array, each one."""
        return (words > 0) & (words < self.first_thru_node)

    @property
    def named_weight(self) -> str | None:
        """The column that the caller has named as the weight."""
        return self.weight if isinstance(self.weight, str) else None

    @property
    def detour_factor(self) -> float:
        """How many times its arc's length a detour may have. Without a stretch, any."""
        return self.stretch or ENDLESS

    def record(self) -> dict[str, Any]:
        """The options that every rule stores with its output, as plain values."""
        weight = repr(self.weight) if callable(self.weight) else self.weight
        forced = {} if self.keep is None else {"keep": self.keep.record()}
        zones = {FIRST_THRU_NODE: self.first_thru_node} if self.first_thru_node else {}
        return {"stretch": self.stretch, "weight": weight, "seed": self.seed} | forced | zones


def check_options(
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = ...,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
    keep: SelectionArgument | Selection | None = None,
) -> Options:
    """A caller's arguments as `Options`. Raises if one is out of range."""
    if params is None:
        params = Parameters.from_eps(eps)
    elif not isinstance(params, Parameters):
        raise OptionError(f"params must be a Parameters(gamma, k, s), not {params!r}")
    if stretch is not None:
        stretch = ENDLESS if stretch == math.inf else finite_number("stretch", stretch)
        if stretch < 1:
            raise OptionError(f"stretch must be at least 1, not {stretch:g}")
    if not callable(weight) and not isinstance(weight, Hashable):
        raise OptionError(
            f"weight must be the name of an edge attribute, or a function, not {weight!r}"
        )
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral):
        raise OptionError(
            f"seed must be an integer, not {seed!r}: separate calls describe one spanner only "
            "if they share it"
        )
    if key is not None and not callable(key):
        raise OptionError(f"key must be a function from a vertex to its id, not {key!r}")
    return Options(rule, params, stretch, weight, int(seed), key, check_selection("keep", keep))


def with_rule(record: dict[str, Any]) -> dict[str, Any]:
    """A record that names its rule. Before format 5, one with parts did not."""
    return {"rule": "size" if record.get("stretch") is None else "stretch"} | record


def has_lost_routes(record: dict[str, Any], format: int) -> bool:
    """Whether a result is of the size rule as it was before format 5, which ignored direction."""
    return format < 5 and record["rule"] == "size" and bool(record.get("directed"))
