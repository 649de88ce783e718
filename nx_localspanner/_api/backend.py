"""The NetworkX back end ``localspanner``."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from random import Random
from typing import Any

import networkx as nx
from networkx.utils import create_py_random_state

from .._build.graphs import spanner_of_graph
from .._core.errors import IdError
from .._core.options import check_options
from .._core.parameters import Parameters

LARGEST_STRETCH = 1e300  # stands for infinity, which times a zero weight is no number


class Backend:
    """NetworkX's graphs are this back end's own, so nothing is converted and no copy goes stale."""

    @staticmethod
    def convert_from_nx(graph: nx.Graph[Any], *args: Any, **kwargs: Any) -> nx.Graph[Any]:
        return graph

    @staticmethod
    def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
        return result

    @staticmethod
    def spanner(
        G: nx.Graph[Any],
        stretch: float,
        weight: Hashable | None = None,
        seed: Random | int | None = None,
        *,
        eps: float = 0.1,
    ) -> nx.Graph[Any]:
        # NetworkX has cached G as its own conversion, and would warn that it might be stale.
        (getattr(G, "__networkx_cache__", None) or {}).get("backends", {}).pop("localspanner", None)
        # NetworkX hands over a generator, and .random() is all that its kinds have in common.
        drawn = int(create_py_random_state(seed).random() * 2**53)
        stretch = LARGEST_STRETCH if stretch == math.inf else stretch
        options = check_options(eps, stretch, weight, drawn)
        try:
            H, size = spanner_of_graph(G, options)
        except IdError:  # nx.spanner takes any hashable, and one call needs no lasting order
            options = replace(options, key={v: i for i, v in enumerate(G)}.__getitem__)
            H, size = spanner_of_graph(G, options)

        # nx.spanner also promises O(k·n^(1 + 1/k)) edges. Far from planar, the pairs between
        # parts can pass that. With one part for each component the rule is the global greedy
        # spanner, whose girth keeps it within the bound.
        n, k = len(G), (stretch + 1) // 2
        if k > 1 and size > n ** (1 + 1 / k) + n:
            H, _ = spanner_of_graph(G, replace(options, params=one_part_per_component(n)))
        return H


def one_part_per_component(n: int) -> Parameters:
    """No centers, and no component large enough to be remote or to be cut."""
    return Parameters(gamma=2.0**-64, k=n + 1, s=n + 1)
