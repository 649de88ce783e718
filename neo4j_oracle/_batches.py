"""Sending much work in batches, so that neither the server nor the client waits for the other."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from ._errors import TooLarge

Item = TypeVar("Item")
Reply = TypeVar("Reply")


class InHalves:
    """Sends items in batches, which halve for good when the server runs short of memory."""

    def __init__(self, size: int) -> None:
        self._size = size

    def map(self, send: Callable[[Sequence[Any]], Reply], items: Sequence[Any]) -> Iterator[Reply]:
        done = 0
        while batch := items[done : done + self._size]:
            try:
                reply = send(batch)
            except TooLarge:
                if len(batch) == 1:
                    raise
                self._size = len(batch) // 2
            else:
                done += len(batch)
                yield reply


def ahead(batches: Iterator[Item]) -> Iterator[Item]:
    """Each batch is made while the server works on the one before."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = thread.submit(next, batches, None)
            yield batch


def overlapped(
    send: Callable[[Item], Reply], batches: Iterable[Item], at_once: int
) -> Generator[Reply, None, None]:
    """The replies in order, with so many requests under way while the next batch is made."""
    under_way: deque[Future[Reply]] = deque()
    with ThreadPoolExecutor(at_once) as threads:
        for batch in batches:
            if len(under_way) == at_once:
                yield under_way.popleft().result()
            under_way.append(threads.submit(send, batch))
        for request in under_way:
            yield request.result()
