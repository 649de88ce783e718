"""What long work says about itself. The library is silent; the command listens."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Progress: TypeAlias = Callable[[int], object]


class Listener:
    def note(self, text: str) -> None:
        pass

    def stage(self, doing: str, total: int | None) -> AbstractContextManager[Progress]:
        return nullcontext(lambda done: None)


listener = ContextVar("listener", default=Listener())  # noqa: B039 (it has no state)


def note(text: str) -> None:
    listener.get().note(text)


def stage(doing: str, total: int | None = None) -> AbstractContextManager[Progress]:
    """For a block of work: a function to call with how much of the total is done."""
    return listener.get().stage(doing, total)
