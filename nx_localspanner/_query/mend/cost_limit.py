"""How much work a mending may do before a full run is the cheaper way.

Work is counted, and not timed, so that one edit takes the same course on a busy server as on an
idle one. The costs are in seconds as measured on roads, and only their ratios matter.
"""

from typing import NamedTuple

FULL_RUN = 3.5e-6  # for each vertex and each edge, where few marks need writing
REQUEST = 1.5e-3
#: The share of a full run's cost that a mending may waste before it turns into one.
SHARE = 0.25
#: What a mending may always spend: a full run takes as long to load its kernels.
LEAST = 0.5
#: On a dense graph the searches cost far more than the lists. So a mending also ends once they have
#: done this much work, or as much as a full run if that is more.
LEAST_WORK = 10**7


class Costs(NamedTuple):
    """What one method of mending takes."""

    ball: int  # the vertices to fetch around one that is missing
    lists_per_vertex: int  # that it usually fetches for each changed vertex
    entry: float  # fetching one entry of a list, and the work on it


BY_PARTS = Costs(ball=500, lists_per_vertex=600, entry=12e-6)
BY_REACH = Costs(ball=130, lists_per_vertex=100, entry=13e-6)
ENTRIES_PER_LIST = 4  # on roads, with one for the list itself


class NeedsFullRun(Exception):
    """The mending gives up. Its argument says why."""

    def __init__(self, reason: str = "mending would take longer") -> None:
        super().__init__(reason)


class CostLimit:
    """Adds up a mending's costs, and raises `NeedsFullRun` when they pass its share."""

    def __init__(self, vertices: int, edges: int) -> None:
        self._vertices, full_run = vertices, FULL_RUN * (vertices + edges)
        self._left, self.most_work = max(SHARE * full_run, LEAST), max(1e6 * full_run, LEAST_WORK)

    def foresee(self, lists: int, costs: Costs) -> None:
        """Give up at once, if so many lists are more than is allowed."""
        if min(lists, self._vertices) * ENTRIES_PER_LIST * costs.entry > self._left:
            raise NeedsFullRun()

    def spend(self, seconds: float) -> None:
        self._left -= seconds
        if self._left < 0:
            raise NeedsFullRun()
