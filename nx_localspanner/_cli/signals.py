"""Ending on a signal by an exception, so that scratch files are removed."""

import signal
from types import FrameType
from typing import NoReturn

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
