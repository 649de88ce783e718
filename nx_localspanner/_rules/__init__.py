"""The rules, each in a file or folder of its own. `rule.py` says what a rule is."""

from .._core.errors import OptionError
from .._core.options import Options
from .backbone.rule import BackboneRule
from .greedy.rule import GreedyRule
from .rule import FORMAT_WITH_KEEP, Rule
from .size import SizeRule
from .stretch import StretchRule

RULES: dict[str, type[Rule]] = {
    rule.name: rule for rule in (SizeRule, StretchRule, GreedyRule, BackboneRule)
}
#: All that `Rule.record_format` can be, in ascending order.
RECORD_FORMATS = tuple(sorted({FORMAT_WITH_KEEP, *(rule.own_format for rule in RULES.values())}))


def choose_rule(options: Options) -> Rule:
    name = options.rule
    if name is None:
        name = "size" if options.stretch is None else "stretch"
    if not isinstance(name, str) or name not in RULES:
        raise OptionError(f"rule must be one of {', '.join(map(repr, RULES))}, not {name!r}")
    return RULES[name](options)
