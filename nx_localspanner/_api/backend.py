"""The NetworkX back end ``localspanner``."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from random import Random
from typing import Any

import networkx as nx
from networkx.utils import create_py_random_state

from .._core.errors import IdError
from .._core.options import ENDLESS, Options, Parameters, check_options
from .._core.selection import SelectionArgument
from .._query.queries import oracle_and_rule
from .whole import to_graph


class Backend:
    """What NetworkX calls. It works on NetworkX's own graphs, so nothing is converted."""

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
        rule: str | None = None,
        keep: SelectionArgument | None = None,
    ) -> nx.Graph[Any]:
        # NetworkX has cached G as its own conversion, and would warn that it might be stale.
        (getattr(G, "__networkx_cache__", None) or {}).get("backends", {}).pop("localspanner", None)
        # NetworkX hands over a generator, and .random() is all that its kinds have in common.
        drawn = int(create_py_random_state(seed).random() * 2**53)
        options = check_options(
            rule=rule, eps=eps, stretch=stretch, weight=weight, seed=drawn, keep=keep
        )
        H, size = _thinned(G, options)
        if options.keep is not None:  # the bound below is for the other edges
            size -= sum(options.keep.matches(data) for _, _, data in H.edges(data=True))

        # nx.spanner also promises O(k·n^(1 + 1/k)) edges. Far from planar, the pairs between
        # parts can pass that. With one part for each component the stretch rule is a global greedy
        # spanner, whose girth keeps it within the bound.
        n, k = len(G), (min(stretch, ENDLESS) + 1) // 2
        if rule == "stretch" and k > 1 and size > n ** (1 + 1 / k) + n:
            no_centers_or_cuts = Parameters(gamma=2.0**-64, k=n + 1, s=n + 1)
            H, _ = _thinned(G, replace(options, params=no_centers_or_cuts))
        return H


def _thinned(G: nx.Graph[Any], options: Options) -> tuple[nx.Graph[Any], int]:
    """The spanner, and its number of edges."""
    try:
        return to_graph(*oracle_and_rule(G, options))
    except IdError:  # nx.spanner takes any hashable, and one call needs no lasting order
        position = {v: i for i, v in enumerate(G)}
        return to_graph(*oracle_and_rule(G, replace(options, key=position.__getitem__)))
