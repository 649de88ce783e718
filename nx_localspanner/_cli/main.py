"""The entry point, which shows progress, and reports errors and warnings in one line each."""

import gc
import io
import logging
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, NoReturn

import click

from .. import __version__
from .._core.errors import Hint, Hinted, LocalSpannerError
from .._core.listener import Listener, Progress, listener
from .build import build
from .queries import draw, edge, estimate
from .storing import load, store, unmark
from .subset import subset

#: The signals that have arrived. DuckDB and GDAL turn an exception that is raised within them into
#: an error of their own, so the exception alone does not tell that there was one.
received: list[int] = []


def interrupt_on_signals() -> None:
    for name in "SIGINT", "SIGTERM", "SIGHUP":  # Windows lacks the last, and `nohup` ignores it
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)


def exit_status() -> int:
    """The status of an interrupted run, as shells give it."""
    return 128 + (received[0] if received else signal.SIGINT)


def _interrupt(number: int, _: FrameType | None) -> NoReturn:
    received.append(number)
    if number == signal.SIGINT:
        raise KeyboardInterrupt
    raise SystemExit(exit_status())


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


@click.group(commands=[edge, build, subset, estimate, draw, store, load, unmark])
@click.version_option(__version__)
@click.help_option("-h", "--help")
def command() -> None:
    """Sparse spanners of road networks, answered edge by edge or built whole.

    SOURCE is a graph file, a folder of Parquet parts, a store, or a Neo4j URI such as
    bolt://localhost:7687. The login comes from NEO4J_USERNAME and NEO4J_PASSWORD, or from a prompt.
    """


def main() -> NoReturn:
    interrupt_on_signals()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    logging.getLogger("neo4j").addHandler(logging.NullHandler())
    logging.getLogger("neo4j").propagate = False
    status = run(sys.argv[1:])
    gc.freeze()  # or Python would scan every object once more before it exits
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run the command, report any error in one line, and give the exit status."""
    try:
        status = _run_with_progress(arguments)
        sys.stdout.flush()
    except (Exception, SystemExit) as error:
        if not received and not isinstance(error, click.Abort):
            return _failed(error)
        with suppress(OSError):  # after SIGHUP there may be no terminal
            _report("error", "interrupted")
        return exit_status()
    return int(status or 0)


def _failed(error: BaseException) -> int:
    """Report the error, and give the exit status."""
    match error:
        case click.exceptions.NoArgsIsHelpError():
            error.show()
            return 2
        case click.ClickException():
            _report("error", error.format_message())
            return error.exit_code
        case LocalSpannerError():
            _report("error", with_flags(error))
        case BrokenPipeError():
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        case OSError():
            cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            _report("error", cause)
        case MemoryError():
            _report("error", "out of memory: set a limit with --memory, such as 1GB")
        case Exception() if not os.environ.get("NLS_TRACEBACK"):
            _report("error", f"unexpected {error!r}; NLS_TRACEBACK=1 shows where")
        case _:
            raise error
    return 1


def _run_with_progress(arguments: list[str]) -> Any:
    token = listener.set(terminal := Terminal())
    try:
        return command.main(arguments, "nx-localspanner", standalone_mode=False)
    finally:
        terminal.close()
        listener.reset(token)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _report("warning", with_flags(message) if isinstance(message, Hinted) else str(message))


def with_flags(fault: Hinted) -> str:
    """The message of an error or a warning, with its hint as flags."""
    flags = _as_flags(fault.hint) if fault.hint else None
    return f"{fault.cause} (use {flags})" if flags else fault.cause


def _as_flags(hint: Hint) -> str | None:
    """The hint as it would be typed, or None if no command has that option."""
    options = (option for each in command.commands.values() for option in each.params)
    option = next((option for option in options if option.name == hint.option), None)
    if not isinstance(option, click.Option) or hint.has_namesake:
        return None
    flag = option.opts[-1]
    if not hint.values and option.is_flag:
        return " or ".join([flag, *option.secondary_opts])
    if not hint.values:
        return f"{flag} {option.make_metavar(click.Context(command))}"
    return " or ".join(_set_to(option, value) for value in hint.values)


def _set_to(option: click.Option, value: object) -> str:
    """The flags that give the option this value."""
    if (option.name, value) == ("weight", None):
        return "--unweighted"
    if option.is_flag:
        return option.opts[-1] if value else option.secondary_opts[-1]
    if isinstance(value, dict):
        typed = (f"{name}={','.join(map(str, items))}" for name, items in value.items())
        return " ".join(f"{option.opts[-1]} {each}" for each in typed)
    values = value if isinstance(value, tuple) else (value,)
    return " ".join([option.opts[-1], *map(str, values)])


def _report(kind: str, message: str) -> None:
    message = re.sub(r"://\S*@", "://***@", " ".join(message.splitlines()))
    click.echo(f"{kind}: {message}", file=sys.stderr)
