"""The cost of queries."""

from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Stats:
    """Counts of work. What the cache already holds costs nothing.

    Attributes
    ----------
    probes
        The ``neighbor(v, i)`` look-ups that the work amounts to: one for each entry of a list,
        and one that finds its end.
    lists
        The neighbour lists that the algorithm asked for. Lists fetched ahead and never used do
        not count.
    round_trips
        The requests sent to a database.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> S = nls.LocalSpanner(nx.complete_graph(4))
    >>> S.has_edge(1, 2), S.stats
    (False, Stats(probes=16, lists=4, round_trips=0))
    """

    probes: int = 0
    lists: int = 0
    round_trips: int = 0


@dataclass
class Meter:
    """The running counts of one call."""

    probes: int = 0
    lists: int = 0
    round_trips: int = 0
    misses: int = 0  # the times that it had to ask a database for more
    ball: int = 0  # the vertices to fetch around a miss, if that is more than the rule would

    def added_to(self, stats: Stats) -> Stats:
        return Stats(
            stats.probes + self.probes,
            stats.lists + self.lists,
            stats.round_trips + self.round_trips,
        )


# Spanners and threads can share an oracle, so a request is charged to the call that made it.
active_meter: ContextVar[Meter | None] = ContextVar("active_meter", default=None)
