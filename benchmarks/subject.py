"""What is measured on."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx

import nx_localspanner as nls

from .measure import timed

SHORTEST = 1e-9  # SciPy takes a length of zero for no edge

RULES: dict[str, dict[str, Any]] = {
    "size rule": {},
    "stretch rule, 3": {"rule": "stretch", "stretch": 3, "weight": "weight"},
    "greedy rule, 3": {"rule": "greedy", "stretch": 3, "weight": "weight"},
}
SIZE, STRETCH, GREEDY = RULES
GREEDY_9 = "greedy rule, 9"
MORE_RULES = RULES | {GREEDY_9: RULES[GREEDY] | {"stretch": 9}}


def by_hops(rule: dict[str, Any]) -> dict[str, Any]:
    return rule | {"weight": None} if "weight" in rule else rule


def for_array(rule: dict[str, Any]) -> dict[str, Any]:
    return {"rule": rule.get("rule"), "stretch": rule.get("stretch"), "weighted": "weight" in rule}


@dataclass
class Subject:
    """A file's simple undirected graph, numbered from 0 in order of id, with "weight"."""

    path: Path
    weight: Hashable | None = None
    ids: list[Any] = field(default_factory=list)  # in the file, once it has been read

    @cached_property
    def G(self) -> nx.Graph[Any]:
        read = nls.read_graph(self.path, directed=False)
        self.ids = sorted(read)
        number = {v: i for i, v in enumerate(self.ids)}
        G: nx.Graph[Any] = nx.empty_graph(len(number))
        for u, v, data in read.edges(data=True):
            if self.weight is not None and self.weight not in data:
                raise nls.WeightError(f"the edge ({u!r}, {v!r}) has no {self.weight!r}")
            length = float(data.get(self.weight or "length", data.get("weight", 1)))
            a, b = number[u], number[v]
            if a != b and not (G.has_edge(a, b) and G[a][b]["weight"] <= length):
                G.add_edge(a, b, weight=max(length, SHORTEST))
        return G

    @cached_property
    def A(self) -> Any:
        return nx.to_scipy_sparse_array(self.G)

    @cached_property
    def networkx_spanner(self) -> tuple[float, nx.Graph[Any]]:
        """``nx.spanner`` at stretch 3: its seconds and its result."""
        return timed(nx.spanner, self.G, 3, "weight", seed=0)

    def __str__(self) -> str:
        return f"`{self.path.name}` ({len(self.G):,} vertices, {self.G.size():,} edges)"


@dataclass
class Setting:
    small: Subject
    large: Subject
    output: Path
    scratch: Path
    is_quick: bool

    def scaled(self, count: int) -> int:
        return max(count // 100, 4) if self.is_quick else count
