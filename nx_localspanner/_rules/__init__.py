"""The size rule, the stretch rule and the greedy rule. `rule.py` says what a rule is."""

from typing import Any

from .._core.errors import OptionError
from .._core.ids import KeyFunction
from .._core.options import check_options
from .._core.parameters import Parameters
from .greedy import GreedyRule
from .rule import Rule
from .size import SizeRule
from .stretch import StretchRule

RULES: dict[str, type[Rule]] = {rule.name: rule for rule in (SizeRule, StretchRule, GreedyRule)}


def choose_rule(
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Any = None,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
) -> Rule:
    """The door through which all options pass."""
    if rule is None:
        rule = "size" if stretch is None else "stretch"
    if not isinstance(rule, str) or rule not in RULES:
        raise OptionError(f'rule must be "size", "stretch" or "greedy", not {rule!r}')
    if RULES[rule].keeps_routes and stretch is None:
        raise OptionError(
            f"the {rule} rule needs a stretch: the factor, such as 3, by which a route may grow"
        )
    if not RULES[rule].keeps_routes and stretch is not None:
        raise OptionError(
            f"the {rule} rule takes no stretch, since it ignores lengths: leave the stretch out, "
            "or choose the greedy rule"
        )
    return RULES[rule](check_options(eps, stretch, weight, seed, params, key))
