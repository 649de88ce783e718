"""The command, run as a whole process."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

PROGRAM = str(Path(sys.executable).with_name("nx-localspanner"))
PAUSE = 0.05  # seconds between two looks at the memory


class Usage(NamedTuple):
    seconds: float
    peak: int  # the resident bytes of all its processes together, mapped files aside


def flags(options: dict[str, Any]) -> list[str]:
    return [
        "--unweighted" if (name, value) == ("weight", None) else f"--{name}={value}"
        for name, value in options.items()
    ]


def call(*arguments: object, **more: Any) -> None:
    ended = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True, **more)
    if ended.returncode:
        raise AssertionError(ended.stderr)


def watch(*arguments: object) -> Usage:
    began, peak = time.perf_counter(), 0
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([PROGRAM, *map(str, arguments)], **quiet) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                root = psutil.Process(process.pid)
                used = [each.memory_info() for each in (root, *root.children(recursive=True))]
                peak = max(peak, sum(each.rss - each.shared for each in used))
            time.sleep(PAUSE)
        if process.returncode:
            raise AssertionError(process.communicate()[1])
    return Usage(time.perf_counter() - began, peak)
