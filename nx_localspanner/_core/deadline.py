"""A limit on the time of work in plain Python, which the work checks now and then."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    """Raised by `check_time` once the limit has passed."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Make `check_time` raise within the block, after so many seconds."""
    token = _deadline.set(time.perf_counter() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    if time.perf_counter() > _deadline.get():
        raise OutOfTime
