"""Where a caller's graph and options are checked, once, and become an oracle and a rule."""

from dataclasses import replace
from typing import Any

from .._core.errors import OptionError
from .._core.ids import Ids
from .._core.options import Options
from .._core.weights import length_attribute
from .._graph.oracles.convert import as_oracle
from .._graph.oracles.networkx import NetworkXOracle
from .._graph.oracles.protocol import Oracle
from .._graph.oracles.weight_function import WeightFunction
from .._rules import choose_rule
from .._rules.rule import Rule


def oracle_and_rule(G: Any, options: Options) -> tuple[Oracle, Rule]:
    """The graph as an oracle, and the rule with the weight that it has on this graph."""
    oracle, chosen = as_oracle(G), choose_rule(options)
    weight = chosen.options.weight
    if weight is ...:
        weight = length_attribute(oracle._edge_attributes())
    elif callable(weight):
        if not isinstance(oracle, NetworkXOracle):
            raise OptionError(
                "weight can be a function only for a NetworkX graph in memory: here it must be the "
                "name of an edge attribute"
            )
        weight = WeightFunction(weight, oracle.graph, Ids(options.key))
    options = replace(options, weight=weight, first_thru_node=oracle._first_thru_node())
    return oracle, replace(chosen, options=options)
