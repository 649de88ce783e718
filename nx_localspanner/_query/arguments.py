"""Where a caller's graph and options are checked, once, and become an oracle and a rule."""

from dataclasses import replace
from typing import Any

from .._core.errors import OptionError, warn
from .._core.hints import Hint
from .._core.ids import Ids
from .._core.options import Options
from .._graph.oracles.convert import as_oracle
from .._graph.oracles.networkx import NetworkXOracle
from .._graph.oracles.protocol import Oracle
from .._graph.oracles.weight_function import WeightFunction
from .._rules import choose_rule
from .._rules.rule import Rule


def oracle_and_rule(G: Any, options: Options) -> tuple[Oracle, Rule]:
    oracle, chosen = as_oracle(G), choose_rule(options)
    if callable(options.weight):
        if not isinstance(oracle, NetworkXOracle):
            raise OptionError(
                "weight can be a function only for a NetworkX graph in memory: here it must be the "
                "name of an edge attribute"
            )
        function = WeightFunction(options.weight, oracle.graph, Ids(options.key))
        chosen = replace(chosen, options=replace(chosen.options, weight=function))
    if chosen.keeps_routes and oracle._looks_one_way():
        warn_of_one_way_streets(oracle)
    return oracle, chosen


def warn_of_one_way_streets(oracle: Oracle) -> None:
    warn(
        "some edges have an opposite and some have none, as one-way streets do, but the graph is "
        "read as undirected and so may lose routes: say whether the edges are one-way",
        Hint("directed", True, False, of=oracle._opened_by),
    )
