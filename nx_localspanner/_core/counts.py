"""What is counted: the cost of queries, the size of a spanner, and the work of plain Python."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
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
    ahead: int = 0  # the lists that a request may bring ahead, if more than the rule would ask

    def added_to(self, stats: Stats) -> Stats:
        return Stats(
            stats.probes + self.probes,
            stats.lists + self.lists,
            stats.round_trips + self.round_trips,
        )


# Spanners and threads can share an oracle, so a request is charged to the call that made it.
active_meter: ContextVar[Meter | None] = ContextVar("active_meter", default=None)


@dataclass(frozen=True)
class Summary:
    """The size of a whole spanner. Parallel and opposite edges count once, and loops not at all.

    Attributes
    ----------
    vertices, edges
        The graph's vertices and pairs.
    kept
        The pairs that keep an edge. After marks were mended, this and `edges` are None: what a
        deleted edge counted for cannot be known from its surroundings.

    Examples
    --------
    >>> summary = Summary(vertices=100, edges=180, kept=104)
    >>> summary.kept / summary.vertices
    1.04
    """

    vertices: int
    edges: int | None
    kept: int | None


# Counting the work of plain Python, so that a choice of engine never rests on a clock.
#
# A unit of work is about one link that a search looks at, and takes about a microsecond.

READING_A_PROBE = 4
STARTING_A_SEARCH = 10


class OutOfWork(Exception):
    """Raised by `spend` once the limit has been passed."""


@dataclass
class Work:
    spent: int = 0
    most: float = math.inf


_work: ContextVar[Work | None] = ContextVar("work", default=None)


@contextmanager
def counting(work: Work) -> Iterator[None]:
    """Charge all that is spent in this block to `work`."""
    token = _work.set(work)
    try:
        yield
    finally:
        _work.reset(token)


def spend(units: int) -> None:
    if work := _work.get():
        work.spent += units
        if work.spent > work.most:
            raise OutOfWork
