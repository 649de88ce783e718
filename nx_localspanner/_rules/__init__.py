"""The rules, each in a file of its own. `rule.py` says what a rule is."""

from .._core.errors import OptionError
from .._core.options import Options
from .backbone import BackboneRule
from .greedy.rule import GreedyRule
from .rule import Rule
from .size import SizeRule
from .stretch import StretchRule

RULES: dict[str, type[Rule]] = {
    rule.name: rule for rule in (SizeRule, StretchRule, GreedyRule, BackboneRule)
}


def choose_rule(options: Options) -> Rule:
    name = options.rule
    if name is None:
        name = "size" if options.stretch is None else "stretch"
    if not isinstance(name, str) or name not in RULES:
        raise OptionError(f"rule must be one of {', '.join(map(repr, RULES))}, not {name!r}")
    return RULES[name](options)
