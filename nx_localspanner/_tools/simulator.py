"""The program that every vertex runs in the simulator.

It has no way to reach the graph, or another processor. Each ``yield`` ends a round. What
a message holds is never changed after it is sent.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Iterable
from typing import Any, NamedTuple, TypeAlias, TypeVar

from .._core.ids import Ids, Pair, Vertex
from .._core.options import Options
from .._graph.oracles.reader import Candidate, Lengths
from .._rules.partition.local import cut_level
from .._search.plain import KeptGraph

Result = TypeVar("Result")
Rounds: TypeAlias = Generator[None, None, Result]
#: For each port: the part at its far end, and its pair.
PortReport: TypeAlias = list[tuple[Vertex, Candidate]]


class Level(NamedTuple):
    """The newest level of a search. A last one need not list its vertices."""

    vertices: Collection[Vertex] = ()
    center: Vertex | None = None  # its smallest center
    is_remote: bool = False


class Tree(NamedTuple):
    """What the vertices of a subtree report to its root."""

    report: Any
    size: int
    children: list["Tree"]

    def reports(self) -> list[Any]:
        trees = [self]
        for tree in trees:
            trees += tree.children
        return [tree.report for tree in trees]


class Processor(ABC):
    def __init__(
        self,
        v: Vertex,
        is_center: bool,
        links: list[Lengths],
        is_forced: list[bool],
        options: Options,
        ids: Ids,
    ) -> None:
        self._v, self._is_center, self._links = v, is_center, links
        self._is_forced = is_forced  # by port
        self._params, self._ids, self._stretch = options.params, ids, options.detour_factor
        self._ports, self._has_zones = range(len(links)), bool(options.first_thru_node)
        self._parent: int | None = None
        self._children: list[int] = []
        self.inbox: dict[Any, dict[int, Any]] = defaultdict(dict)  # by topic, then by port
        self.outbox: list[tuple[int, Any, Any]] = []  # port, topic, content
        self.kept: list[bool] = []  # by port

    def run(self, directed: bool) -> Rounds[None]:
        self._parent = yield from self._find_parent()
        for i in self._ports:
            self._send([i], "hello", (self._v, i == self._parent))
        hello = yield from self._receive("hello", len(self._ports))
        self._children = [i for i in self._ports if hello[i][1]]
        pairs = [self._ids.pair(self._v, hello[i][0]) for i in self._ports]

        part = (yield from self._ask_root("cell", self._v, self._cut_into_parts))[self._v]
        self._send(self._ports, "part", part)
        parts = yield from self._receive("part", len(self._ports))
        outside = {i for i in self._ports if parts[i] not in {part}}
        self._parent = None if self._parent in outside else self._parent
        self._children = [i for i in self._children if i not in outside]

        report = [(parts[i], self._candidate(pairs[i], i)) for i in self._ports]
        is_chosen = yield from self._decide(report, outside, directed)
        self.kept = [is_chosen[i] or self._is_forced[i] for i in self._ports]

    @abstractmethod
    def _decide(self, report: PortReport, outside: set[int], directed: bool) -> Rounds[list[bool]]:
        """The rule: for each port, whether its pair is kept. `outside` leads to other parts."""

    def _find_parent(self) -> Rounds[int | None]:
        """Algorithms 3 and 4: find the port that leads to the parent, if there is one.

        A vertex's level r + 1 is what is new in its neighbours' level r. A neighbour whose search
        ends has said all that this one needs: it ends a round later.
        """
        order, v, k = self._ids.order, self._v, self._params.k
        seen, smallest, parent = {v}, v, None
        level = Level({v}, v if self._is_center else None, not self._is_center and k == 1)
        names: dict[int, Any] = {}
        depth = 0
        while True:
            self._send(self._ports, depth, level)
            if level.center is not None or level.is_remote:
                return None if level.is_remote else parent
            yield
            heard: dict[int, Level] = self.inbox.pop(depth, {})
            names = names or {i: order(*said.vertices) for i, said in heard.items()}
            depth += 1
            if centers := {i: said.center for i, said in heard.items() if said.center is not None}:
                parent = min(centers, key=lambda i: (order(centers[i]), names[i]))
                level = Level(center=centers[parent])
                continue
            new = {w for said in heard.values() for w in said.vertices} - seen
            seen |= new
            if len(seen) >= k or any(said.is_remote for said in heard.values()):
                level = Level(is_remote=True)
                continue
            if not new:  # a small component, whose smallest vertex acts as its center
                return parent
            level = Level(new)
            if (smallest := min(smallest, *new, key=order)) in new:
                told = [i for i, said in heard.items() if smallest in said.vertices]
                parent = min(told, key=names.__getitem__)

    def _cut_into_parts(self, cell: Tree) -> dict[Vertex, Vertex]:
        """Algorithm 1, at the center: each vertex's sub-center."""
        s, parts, roots = self._params.s, {}, [cell]
        for root in roots:
            cut = cut_level(root, lambda tree: tree.children, s)
            members = [(root, 0)]
            for tree, depth in members:
                if depth == cut and tree.size >= s:
                    roots.append(tree)
                else:
                    parts[tree.report] = root.report
                    members += [(child, depth + 1) for child in tree.children]
        return parts

    def _ask_root(
        self, topic: str, report: Any, decide: Callable[[Tree], Result]
    ) -> Rounds[Result]:
        """Send a report up the tree, and give the decision that its root sends down."""
        below = list((yield from self._receive((topic, "up"), len(self._children))).values())
        tree = Tree(report, 1 + sum(child.size for child in below), below)
        if self._parent is None:
            decision = decide(tree)
        else:
            self._send([self._parent], (topic, "up"), tree)
            decision = (yield from self._receive((topic, "down"), 1))[self._parent]
        self._send(self._children, (topic, "down"), decision)
        return decision

    def _send(self, ports: Iterable[int], topic: Any, content: Any) -> None:
        self.outbox += [(i, topic, content) for i in ports]

    def _receive(self, topic: Any, count: int) -> Rounds[dict[int, Any]]:
        while len(self.inbox[topic]) < count:
            yield
        return self.inbox.pop(topic)

    def _candidate(self, pair: Pair, port: int) -> Candidate:
        there, back = self._links[port]
        return Candidate(*pair, (there, back) if pair[0] is self._v else (back, there))

    def _first(self, pairs: Iterable[Candidate]) -> Pair:
        return min((pair[:2] for pair in pairs), key=lambda pair: self._ids.rank(*pair))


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
