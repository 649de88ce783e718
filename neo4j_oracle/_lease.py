"""One load at a time for each label, and each of its batches exactly once."""

import random
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Self

from nx_localspanner._for_databases import note

from ._runner import InHalves, Runner, ServerError

#: A load counts a step with each request. It is taken to have been killed once it has made no step
#: for as long as one of its requests may take, and for these seconds more.
GRACE = 15.0

_ANNOUNCE = """
MERGE (lease:LocalSpannerLoad {token: $token})
ON CREATE SET lease += {label: $label, step: 0, timeout: $timeout}
"""
_OTHERS = """
MATCH (lease:LocalSpannerLoad {label: $label}) WHERE lease.token <> $token
RETURN lease.token, lease.step, coalesce(lease.timeout, 0)
"""
_WITHDRAW = "MATCH (lease:LocalSpannerLoad {token: $token}) DELETE lease"
# Setting a property that never changes takes the lock, which waits for a request that is under way.
_LOCK = "MATCH (lease:LocalSpannerLoad {token: $token}) SET lease.label = lease.label"
_EVICT = f"{_LOCK} WITH lease WHERE lease.step = $step DELETE lease"
_RENEW = f"{_LOCK} SET lease.step = $step RETURN 1"
# A write that is sent again, after its answer was lost, finds its step taken and does nothing.
_STEP = """
{lock}
WITH lease, lease.step < $step AS is_new SET lease.step = $step
WITH is_new
CALL (is_new) {{ UNWIND CASE WHEN is_new OR $only_reads THEN $rows END AS row {for_each_row} }}
RETURN {returned}
"""


class Lease:
    """A node that is there while a load runs. A load goes ahead only if its own is the only one."""

    def __init__(self, runner: Runner, label: str) -> None:
        self._runner, self._label, self._token = runner, label, secrets.token_hex(16)
        self._step = 0
        self._halves = InHalves(2**62)  # a batch is sent whole, until the server refuses one

    def __enter__(self) -> Self:
        first_seen: dict[tuple[str, int], float] = {}
        while not self._acquire():
            for token, step, timeout in self._others():
                if not first_seen:
                    note(f"another load of {self._label!r} runs, or was killed: waiting for it")
                silence = time.monotonic() - first_seen.setdefault((token, step), time.monotonic())
                if silence > timeout + GRACE:
                    self._runner.write(_EVICT, token=token, step=step)
            time.sleep(random.uniform(0.05, 0.5))  # so that two loads do not collide for ever
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(ServerError):
            self._runner.write(_WITHDRAW, token=self._token)

    def renew(self) -> None:
        """Call this after each request that may be slow and does not go through the lease."""
        self._take_step(_RENEW)

    def write(self, for_each_row: str, rows: Sequence[Any]) -> None:
        statement = _STEP.format(lock=_LOCK, for_each_row=for_each_row, returned="1")
        list(self._send(statement, rows, only_reads=False))

    def read(self, for_each_row: str, rows: Sequence[Any]) -> Iterator[Any]:
        """What the statement returns as `found`, for each request that the rows take."""
        statement = _STEP.format(lock=_LOCK, for_each_row=for_each_row, returned="found")
        return self._send(statement, rows, only_reads=True)

    def _acquire(self) -> bool:
        if self._others():
            return False
        timeout = self._runner.timeout
        self._runner.write(_ANNOUNCE, label=self._label, token=self._token, timeout=timeout)
        if self._others():
            self._runner.write(_WITHDRAW, token=self._token)
            return False
        return True

    def _others(self) -> list[list[Any]]:
        """Asked as a write, so that on a cluster the leader answers."""
        return self._runner.write(_OTHERS, label=self._label, token=self._token)

    def _send(self, statement: str, rows: Sequence[Any], only_reads: bool) -> Iterator[Any]:
        return self._halves.map(
            lambda some: self._take_step(statement, rows=some, only_reads=only_reads), rows
        )

    def _take_step(self, statement: str, **parameters: Any) -> Any:
        self._step += 1
        reply = self._runner.write(statement, token=self._token, step=self._step, **parameters)
        if not reply:
            raise ServerError("another load took this one for dead, and has taken over its label")
        return reply[0][0]
