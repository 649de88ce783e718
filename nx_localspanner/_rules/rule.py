"""What a rule is: its answers to queries, its kernels, and the record of its options."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

from .._core.errors import Hint, OptionError
from .._core.ids import Vertex
from .._core.options import Options
from .._graph.oracles.reader import OracleReader
from .._search.plain import Route

if TYPE_CHECKING:
    from .._core.arrays import Verdicts
    from .._graph.compiled.layout import Window
    from .._graph.compiled.pairs_kernel import Pairs

Clause: TypeAlias = Literal[
    "tree-edge", "not-tree-edge", "smallest-rank", "not-smallest-rank",
    "no-detour", "has-detour", "shortest-path", "has-shorter-path", "forced", "loop",
]  # fmt: skip

REASONS: dict[Clause, str] = {
    "tree-edge": "it is an edge of its part's tree",
    "not-tree-edge": "both ends are in one part, and it is not an edge of that part's tree",
    "smallest-rank": "it is the pair of smallest rank between its two parts",
    "not-smallest-rank": "a pair of smaller rank joins its two parts",
    "no-detour": "when its turn came, one of its arcs had no detour",
    "has-detour": "each of its arcs has a detour",
    "shortest-path": "no path between its ends is shorter",
    "has-shorter-path": "the graph has a shorter path between its ends",
    "forced": "keep selects an edge between its ends, or one of them is a zone",
    "loop": "a loop is never kept",
}


class Local(ABC):
    """A rule's answers for one query, worked out from what its reader reads.

    A subclass says which pairs the rule *chooses*. Those and the forced pairs are kept.
    """

    def __init__(self, reader: OracleReader) -> None:
        self.reader = reader

    def keeps(self, u: Vertex, v: Vertex) -> bool:
        """Whether the pair of these two neighbours is kept, with one arc at least."""
        return v in self.reader.forced(u) or self._chooses(u, v)

    def keeps_arc(self, tail: Vertex, head: Vertex) -> bool:
        """Whether this arc of the graph is kept."""
        return head in self.reader.forced(tail) or self._chooses_arc(tail, head)

    def clause(self, tail: Vertex, head: Vertex) -> Clause:
        """What decided whether this arc is kept."""
        return "forced" if head in self.reader.forced(tail) else self._own_clause(tail, head)

    @abstractmethod
    def _chooses(self, u: Vertex, v: Vertex) -> bool:
        """Whether the rule keeps a pair that is not forced."""

    def _chooses_arc(self, tail: Vertex, head: Vertex) -> bool:
        """The same for an arc. Most rules keep a pair's arcs together."""
        return self._chooses(tail, head)

    def _own_clause(self, tail: Vertex, head: Vertex) -> Clause:
        """What decided an arc that is not forced."""
        return "no-detour" if self._chooses(tail, head) else "has-detour"

    @abstractmethod
    def detour(self, tail: Vertex, head: Vertex) -> Route:
        """What replaces a dropped arc."""

    def share(self, v: Vertex) -> float:
        """A number that varies little, and sums over all vertices to the count of kept pairs.

        A kept pair counts mostly for its end of smaller degree, so a sample need hit no hub.
        """
        neighbors = self.reader.neighbors
        kept = [w for w in neighbors(v) if self.keeps(v, w)]
        degrees = sorted(len(neighbors(w)) for w in kept)  # so that all processes round alike
        return sum(degree / (degree + len(neighbors(v))) for degree in degrees)


@dataclass(frozen=True)
class Rule(ABC):
    """One rule with its options, and so one spanner of every graph."""

    options: Options

    name: ClassVar[str]
    #: Whether it minds the edges' lengths.
    uses_lengths: ClassVar[bool] = True
    #: Whether its kernel takes a window that has `ranks`, and so is not numbered in order of id.
    takes_any_numbering: ClassVar[bool] = False
    #: The vertices that a database should send around an edge, so that one request answers
    #: nearly every query on roads.
    ball: ClassVar[int]
    #: What else to try when a query passes its budget.
    cheaper: ClassVar[str]
    #: Whether pairs of equal weight take their turns by hash, and forced pairs before all.
    has_greedy_order: ClassVar[bool] = False

    def __post_init__(self) -> None:
        """Refuse options that do not suit the rule. Most rules need a stretch."""
        if self.options.stretch is None:
            raise OptionError(
                f"the {self.name} rule needs a stretch: the factor, such as 3, by which a route "
                "may grow",
                hint=Hint("stretch", of="LocalSpanner"),
            )

    @abstractmethod
    def local(self, reader: OracleReader) -> Local: ...

    def kernel(self, window: Window, pairs: Pairs) -> Verdicts:
        """For each pair: KEPT or DROPPED if the window proves it, and otherwise UNKNOWN.

        A rule that decides a pair's arcs separately gives a row of two: from its smaller end, and
        back.
        """
        from .._core.verdicts import KEPT

        verdicts = self.choose(window, pairs)
        verdicts[pairs.forced(window)] = KEPT
        return verdicts

    @abstractmethod
    def choose(self, window: Window, pairs: Pairs) -> Verdicts:
        """What `kernel` gives, except that the verdicts of forced pairs do not matter."""

    @abstractmethod
    def query_kernel(self) -> Callable[..., None]:
        """The compiled twin of its `Local`."""

    @property
    @abstractmethod
    def halo(self) -> int:
        """How many hops a window should at first reach beyond the vertices that it is to decide."""

    def record(self) -> dict[str, Any]:
        """What is stored beside a result: enough to compute the same one again."""
        return {"rule": self.name} | self.options.record()

    @property
    @abstractmethod
    def title(self) -> str:
        """The rule in a few words."""
