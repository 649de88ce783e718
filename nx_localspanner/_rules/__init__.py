"""The rules, each in a folder of its own. `rule.py` says what a rule is."""

from dataclasses import replace

from .._core.options import Options, check_choice
from .backbone.rule import BackboneRule
from .greedy.rule import GreedyRule
from .rule import Rule
from .size.rule import SizeRule
from .stretch.rule import StretchRule

RULES: dict[str, type[Rule]] = {
    rule.name: rule for rule in (SizeRule, StretchRule, GreedyRule, BackboneRule)
}


def choose_rule(options: Options) -> Rule:
    """The rule that the options name, or else the size rule, or with a stretch the greedy rule."""
    check_choice("rule", options.rule, RULES)
    name = options.rule or ("size" if options.stretch is None else "greedy")
    if options.weight is ... and not RULES[name].uses_lengths:
        options = replace(options, weight=None)
    return RULES[name](options)
