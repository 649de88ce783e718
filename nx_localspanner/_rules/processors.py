"""How a vertex in the simulator decides its pairs, under each rule that has parts."""

from collections import defaultdict

from .._core.ids import Pair, Vertex
from .._graph.oracles.arcs import Candidate
from .._partition.processor import PortReport, Processor, Rounds, Tree
from .kept_graph import KeptGraph


class StretchProcessor(Processor):
    def _decide(self, report: PortReport, outside: set[int], directed: bool) -> Rounds[list[bool]]:
        """Swap the kept inner pairs with each adjacent part, and decide the pairs between."""
        stretch = self._stretch
        adjacent: dict[Vertex, set[Candidate]] = {}  # only a sub-center fills this

        def within(part: Tree) -> tuple[KeptGraph, set[Pair]]:
            adjacent.update(_by_part(part))
            inner = KeptGraph().extend(adjacent.pop(self._v, ()), self._ids, stretch, directed)
            return inner, set(map(self._first, adjacent.values()))

        def between(part: Tree) -> set[Pair]:
            kept = set(inner.pairs)
            for other, theirs in (entry for entries in part.reports() for entry in entries):
                both = KeptGraph(inner, theirs)
                kept |= both.extend(adjacent[other], self._ids, stretch, directed).pairs
            return kept

        inner, joining = yield from self._ask_root("pairs", report, within)
        ports = [i for i, (_, pair) in enumerate(report) if pair[:2] in joining]
        self._send(ports, "inner", inner)
        theirs = yield from self._receive("inner", len(ports))
        swapped = [(report[i][0], theirs[i]) for i in ports]
        chosen = yield from self._ask_root("swapped", swapped, between)
        return [pair[:2] in chosen for _, pair in report]


class SizeProcessor(StretchProcessor):
    def _decide(self, report: PortReport, outside: set[int], directed: bool) -> Rounds[list[bool]]:
        in_tree = {self._parent, *self._children}
        if directed or self._has_zones:
            report = [
                (part, pair.as_tree_edge() if i in in_tree else pair)
                for i, (part, pair) in enumerate(report)
            ]
            return (yield from super()._decide(report, outside, directed))
        chosen = yield from self._ask_root("pairs", report, self._smallest_ranks)
        return [i in in_tree or (i in outside and report[i][1][:2] in chosen) for i in self._ports]

    def _smallest_ranks(self, part: Tree) -> set[Pair]:
        """Algorithm 2, at the sub-center. Two adjacent parts see the same pairs between them."""
        return {self._first(pairs) for pairs in _by_part(part).values()}


def _by_part(part: Tree) -> dict[Vertex, set[Candidate]]:
    """The pairs at a part's vertices, by the part of their other end."""
    grouped = defaultdict(set)
    for report in part.reports():
        for other, pair in report:
            grouped[other].add(pair)
    return grouped


#: By the name of the rule.
PROCESSORS = {"size": SizeProcessor, "stretch": StretchProcessor}
