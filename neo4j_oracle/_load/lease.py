"""One load at a time for each label, and each of its batches exactly once."""

import random
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Self

from .._errors import ServerError
from .._runner import InHalves, Runner

STALE = 15.0  # seconds without a sign of life, after which a load is taken to have been killed

_ANNOUNCE = """
MERGE (lease:LocalSpannerLoad {token: $token}) ON CREATE SET lease += {label: $label, step: 0}
"""
_OTHERS = """
MATCH (lease:LocalSpannerLoad {label: $label}) WHERE lease.token <> $token
RETURN lease.token, lease.step
"""
_WITHDRAW = "MATCH (lease:LocalSpannerLoad {token: $token}) DELETE lease"
# The first SET takes the lock. A request that is repeated after its answer was lost does nothing.
_STEP = """
MATCH (lease:LocalSpannerLoad {{token: $token}}) SET lease.label = lease.label
WITH lease, lease.step < $step AS is_new SET lease.step = $step
WITH is_new
CALL (is_new) {{ UNWIND CASE WHEN is_new OR $repeat THEN $rows END AS row {} }}
RETURN {}
"""


class Lease:
    """A node that is there while a load runs. A load goes ahead only if its own is the only one."""

    def __init__(self, runner: Runner, label: str) -> None:
        self._runner, self._names = runner, {"label": label, "token": secrets.token_hex(16)}
        self._step, self._halves = 0, InHalves(2**62)

    def __enter__(self) -> Self:
        runner, first_seen = self._runner, dict[Any, float]()
        while True:
            if not (others := runner.read(_OTHERS, **self._names)):
                runner.write(_ANNOUNCE, **self._names)
                if not runner.read(_OTHERS, **self._names):
                    return self
                runner.write(_WITHDRAW, **self._names)
            for token, step in others:
                if (
                    time.monotonic() - first_seen.setdefault((token, step), time.monotonic())
                    > STALE
                ):
                    runner.write(_WITHDRAW, token=token)
            time.sleep(random.uniform(0.05, 0.5))

    def __exit__(self, *exception: object) -> None:
        with suppress(ServerError):
            self._runner.write(_WITHDRAW, **self._names)

    def write(self, for_each_row: str, rows: Sequence[Any]) -> None:
        list(self._send(_STEP.format(for_each_row, "1"), rows, repeat=False))

    def read(self, for_each_row: str, rows: Sequence[Any]) -> Iterator[Any]:
        """What the statement returns as `found`. It counts as a sign of life."""
        return self._send(_STEP.format(for_each_row, "found"), rows, repeat=True)

    def _send(self, statement: str, rows: Sequence[Any], repeat: bool) -> Iterator[Any]:
        def send(some: Sequence[Any]) -> Any:
            self._step += 1
            given = {"step": self._step, "rows": some, "repeat": repeat}
            for [found] in self._runner.write(statement, **self._names, **given):
                return found
            raise ServerError("another load took this one for dead, and has taken over its label")

        return self._halves.map(send, rows)
