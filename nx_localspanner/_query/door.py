"""Where a caller's graph and options are checked, once, and become an oracle and a rule."""

import warnings
from dataclasses import replace
from typing import Any

from .._core.errors import OptionError
from .._core.ids import Ids, KeyFunction
from .._core.parameters import Parameters
from .._graph.networkx import NetworkXOracle
from .._graph.oracles import as_oracle
from .._graph.protocol import Oracle
from .._graph.weight_function import WeightFunction
from .._rules import choose_rule
from .._rules.rule import Rule


def admit(
    G: Any,
    rule: str | None,
    eps: float,
    stretch: float | None,
    weight: Any,
    seed: int,
    params: Parameters | None,
    key: KeyFunction | None = None,
) -> tuple[Oracle, Rule]:
    oracle, chosen = as_oracle(G), choose_rule(rule, eps, stretch, weight, seed, params, key)
    if callable(weight):
        if not isinstance(oracle, NetworkXOracle):
            raise OptionError(
                "weight can be a function only for a NetworkX graph in memory: here it must be the "
                "name of an edge attribute"
            )
        function = WeightFunction(weight, oracle.graph, Ids(key))
        chosen = replace(chosen, options=replace(chosen.options, weight=function))
    if chosen.keeps_routes and oracle._looks_one_way():
        warn_of_one_way_streets()
    return oracle, chosen


def warn_of_one_way_streets() -> None:
    warnings.warn(
        "some edges have an opposite and some have none, as one-way streets do, but the graph is "
        "read as undirected and so may lose routes: say whether the edges are one-way "
        "(directed=True or False)",
        stacklevel=4,
    )
