"""Where the next tile starts.

Only the ledger and one pass over all ids make a run complete. The frontiers here are hints that
keep tiles next to each other and off finished ground, so they can be bounded, lost or stale.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from .._core.ids import Vertex
from .._core.options import Options
from .._graph.protocol import Oracle
from .cluster import Pool
from .job import Deliver, Finished, Job, Outcome
from .ledger import Ledger

TILE = 80_000  # vertices in a core
MOST_HINTS = 200_000  # over all frontiers


class Plan:
    """Each lane has one tile under way, and grows its own region, so that workers seldom meet."""

    def __init__(self, oracle: Oracle, options: Options, ledger: Ledger, lanes: int) -> None:
        self._ledger = ledger
        # A part and its halo must fit, however small eps is.
        self.size = max(TILE, TILE * options.params.k // 2000)
        # For each lane: unfinished vertices, oldest first, with their finished neighbours.
        self._frontiers: list[dict[Vertex, list[Vertex]]] = [{} for _ in range(lanes)]
        self._unlisted = oracle.vertices()
        self._listed: list[Vertex] = []
        if lanes > 1 and (n := oracle.vertex_count()):
            apart = oracle.vertices_at([n * lane // lanes for lane in range(lanes)])
            for lane, v in enumerate(ledger.unfinished(apart)):
                self._frontiers[lane][v] = []

    def seeds(self, lane: int) -> list[Vertex]:
        """The lane's frontier, then its share of the ids that are known to be unfinished."""
        frontier, lanes = self._frontiers[lane], len(self._frontiers)
        if not frontier:
            while len(self._listed) < self.size // 4 + 1 and (
                batch := list(islice(self._unlisted, self.size))
            ):
                self._listed += self._ledger.unfinished(batch)
        count = len(self._listed)
        return [*frontier, *self._listed[count * lane // lanes : count * (lane + 1) // lanes]]

    def fence(self) -> set[Vertex]:
        return {v for frontier in self._frontiers for inside in frontier.values() for v in inside}

    def hint(self, lane: int, border: Iterable[tuple[Vertex, Vertex]]) -> None:
        frontier, edges = self._frontiers[lane], list(border)
        are_new = self._ledger.are_new([outside for outside, _ in edges])
        for (outside, inside), is_new in zip(edges, are_new, strict=True):
            if is_new:
                frontier.setdefault(outside, []).append(inside)
        excess = len(frontier) - MOST_HINTS // len(self._frontiers)
        for v in list(islice(frontier, max(excess, 0))):
            del frontier[v]

    def advance(self, lane: int, outcome: Outcome) -> Finished:
        new = self._ledger.add(outcome.finished)
        finished = set(outcome.finished.vertices)
        self._listed = [v for v in self._listed if v not in finished]
        for frontier in self._frontiers:
            for v in finished.intersection(frontier):
                del frontier[v]
        self.hint(lane, outcome.border)
        return new


def finish_all(
    pool: Pool,
    options: Options,
    ledger: Ledger,
    deliver: Deliver,
    progress: Callable[[int], object] | None,
    border: Iterable[tuple[Vertex, Vertex]] = (),
) -> Iterator[Finished]:
    """Finish every vertex that the ledger lacks, and yield each just once."""
    plan = Plan(pool.oracle, options, ledger, pool.lanes)
    plan.hint(0, border)
    idle = set(range(pool.lanes))
    while True:
        if progress:
            progress(ledger.summary().vertices)
        for lane in sorted(idle):
            if seeds := plan.seeds(lane):
                pool.submit(lane, Job(options, deliver, seeds, plan.fence(), plan.size))
                idle.remove(lane)
        if len(idle) == pool.lanes:
            if any(map(plan.seeds, idle)):  # a later lane's listing gave an earlier one its share
                continue
            return
        lane, outcome = pool.next_outcome()
        idle.add(lane)
        yield plan.advance(lane, outcome)
        del outcome  # or it would stay in memory while the next tile is read
