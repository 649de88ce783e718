"""Overture's segments, whose `access_restrictions` open and close each heading to cars."""

import json
from collections.abc import Iterable, Sequence
from itertools import repeat

from .._core.direction import BACKWARD, BOTH, CLOSED, FORWARD
from .._core.errors import FileFormatError
from .._core.hints import Hint
from .._graph.column import Column, Value, column_of

MOTORS = {"vehicle", "motor_vehicle", "car"}
CODES = {FORWARD: "yes", BACKWARD: "-1", BOTH: "no", CLOSED: "closed"}
#: A share of a segment's length. A rule and a piece that overlap by less only meet.
SLIVER = 1e-3


def oneway_of(rules: Iterable[Value], spans: Iterable[Sequence[float]] = repeat((0, 1))) -> Column:
    """The codes of a column `oneway`, for pieces that lie between two shares of their segments."""
    try:
        return column_of(list(map(_code, rules, spans)))
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise FileFormatError(
            f"the access_restrictions are not Overture's rules ({error!r}): mend them, or read "
            "the graph as undirected",
            hint=Hint("directed", False, of="read_graph"),
        ) from None


def _code(cell: Value, span: Sequence[float]) -> str:
    """A piece is open in a heading if it is so wherever a rule begins or ends."""
    rules = (json.loads(cell) if isinstance(cell, str) else cell) or ()
    margin = min(SLIVER, (span[1] - span[0]) / 2)
    bounds = [x + side for rule in rules for x in _between(rule) for side in (-margin, margin)]
    start, stop = span[0] + margin, span[1] - margin
    spots = [start, *(x for x in bounds if start < x <= stop)]
    forward, backward = (
        all(_allows(rules, heading, spot) for spot in spots) for heading in ("forward", "backward")
    )
    return CODES[forward, backward]


def _allows(rules: Sequence[Value], heading: str, spot: float) -> bool:
    """The last rule decides that binds every car there, at all times."""
    for rule in reversed(rules):
        when = {name: x for name, x in (rule.get("when") or {}).items() if x}
        start, stop = _between(rule)
        binds = when.pop("heading", heading) == heading and MOTORS & set(when.pop("mode", MOTORS))
        if binds and not when and start <= spot <= stop:
            return bool(rule["access_type"] != "denied")
    return True


def _between(rule: Value) -> Sequence[float]:
    return rule.get("between") or (0, 1)
