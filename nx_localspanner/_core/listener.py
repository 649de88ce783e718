"""Notes and progress from long work. The library drops them, and the command shows them."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Progress: TypeAlias = Callable[[int], object]


class Listener:
    """Receives notes and progress, and by default does nothing with them."""

    def note(self, text: str) -> None:
        pass

    def stage(self, doing: str, total: int | None) -> AbstractContextManager[Progress]:
        return nullcontext(lambda done: None)


listener = ContextVar("listener", default=Listener())  # noqa: B039 (it has no state)


def note(text: str) -> None:
    listener.get().note(text)


def stage(doing: str, total: int | None = None) -> AbstractContextManager[Progress]:
    """Announce a block of work, and give a function to call with how much of it is done."""
    return listener.get().stage(doing, total)


@contextmanager
def silenced() -> Iterator[None]:
    """Drop the notes and the progress of this block."""
    token = listener.set(Listener())
    try:
        yield
    finally:
        listener.reset(token)
