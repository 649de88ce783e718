"""Notes and progress bars. They go to standard error, and the bars only to a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from .._core.listener import Listener, Progress


class Terminal(Listener):
    def __init__(self) -> None:
        self._bars: Any = None

    def note(self, text: str) -> None:
        click.echo(f"note: {text}", file=sys.stderr)

    @contextmanager
    def stage(self, doing: str, total: int | None) -> Iterator[Progress]:
        """Show a bar for a block of work. Stages that overlap share one display."""
        if not sys.stderr.isatty():
            yield lambda _: None
            return
        if self._bars is None:
            from rich.console import Console
            from rich.progress import Progress as Bars
            from rich.progress import TimeElapsedColumn

            columns = *Bars.get_default_columns(), TimeElapsedColumn()
            self._bars = Bars(*columns, console=Console(stderr=True), transient=True)
            self._bars.start()
        bars = self._bars
        task = bars.add_task(doing, total=total)
        try:
            yield lambda done: bars.update(task, completed=done)
        finally:
            bars.remove_task(task)
            if not bars.tasks:
                self.close()

    def close(self) -> None:
        if self._bars is not None:
            self._bars.stop()
            self._bars = None
