"""How a whole build runs. None of this affects its edges."""

from dataclasses import dataclass
from typing import Any

from .._core.errors import OptionError
from .._core.listener import Progress
from .._core.memory import as_bytes, room
from .._core.parameters import whole_number


@dataclass(frozen=True)
class Run:
    """The limit on memory, the workers, the report of progress and the engine of one build."""

    memory: int
    workers: int | None
    scheduler: Any
    progress: Progress
    engine: str

    def room(self, share: float = 1, taken: int = 0) -> int:
        """Each process's bytes. Workers on this machine share their caller's limit."""
        return room(self.memory, share, processes=1 + (self.workers or 0), taken=taken)


def no_progress(done: int) -> None:
    pass


def check_run(
    memory: int | str | None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    engine: str = "auto",
) -> Run:
    if engine not in ("auto", "local", "array"):
        raise OptionError(f'engine must be "auto", "local" or "array", not {engine!r}')
    if workers is not None:
        whole_number("workers", workers, 1)
        if scheduler is not None:
            raise OptionError("give workers for a local cluster or scheduler for yours, not both")
    return Run(as_bytes(memory), workers, scheduler, progress or no_progress, engine)
