"""Counting the work of plain Python, so that a choice of engine never rests on a clock.

A unit of work is about one link that a search looks at, and takes about a microsecond.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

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
