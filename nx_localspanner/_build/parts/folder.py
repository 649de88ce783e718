"""The folder in which parts are made, and how they take the output's place."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..._core.errors import OptionError
from ..._core.files import check_folder_of, flush, writing_in

PART = re.compile(r"part-[0-9]{5,}\.parquet")
ATTEMPT = re.compile("attempt-[0-9a-f]{16}")
VERDICTS, PARTS = "verdicts", "parts"
EARLIER = "earlier"  # in an attempt's folder: the output that has made way for the new one
SUFFIX = ".partial-parts"


class WorkFolder(NamedTuple):
    """The folder beside the output that holds the finished files of all attempts at one run.

    Each attempt has a folder of its own for files that are unfinished, and removes those of earlier
    attempts. So a task that has outlived its caller cannot put a file in place.
    """

    attempt: Path

    @staticmethod
    def begin(output: Path) -> "WorkFolder":
        """Begin a new attempt, and end any earlier one."""
        root = _root(output)
        work = WorkFolder(root / f"attempt-{secrets.token_hex(8)}")
        with writing_in(root.parent):
            root.mkdir(exist_ok=True)
            _end_attempts(root)
            for folder in work.attempt, root / VERDICTS, root / PARTS:
                folder.mkdir(exist_ok=True)
        return work

    def verdicts(self, index: int) -> Path:
        return self.attempt.with_name(VERDICTS) / f"{index:05}"

    def part(self, index: int) -> Path:
        return self.attempt.with_name(PARTS) / f"part-{index:05}.parquet"

    def clear(self) -> None:
        """Remove the finished files."""
        for name in VERDICTS, PARTS:
            for path in self.attempt.with_name(name).iterdir():
                path.unlink()

    @contextmanager
    def writing(self, path: Path) -> Iterator[Path]:
        """A name to write to, which becomes `path` if the block ends well.

        A task that runs twice writes the same file twice, and either may be the one that stays.
        """
        unfinished = self.attempt / f"unfinished-{secrets.token_hex(8)}"
        with writing_in(self.attempt.parent):
            yield unfinished
            flush(unfinished)
            unfinished.replace(path)

    def publish(self, output: Path) -> None:
        """Rename the folder of parts to `output`. What was there makes way, until `end`."""
        output = output.resolve()
        check_replaceable(output)  # again, since the work may have taken hours
        parts = self.attempt.with_name(PARTS)
        if output.is_dir():
            shutil.copymode(output, parts)
        if output.exists():
            output.rename(self.attempt / EARLIER)
        parts.rename(output)

    def end(self) -> None:
        """Remove this attempt's own files, but put back an output that has made way in vain."""
        root, earlier = self.attempt.parent, self.attempt / EARLIER
        output = root.with_name(root.name.removesuffix(SUFFIX))
        is_unpublished = (root / PARTS).exists()
        if is_unpublished and earlier.exists() and not output.exists():
            earlier.rename(output)
        shutil.rmtree(self.attempt, ignore_errors=True)


def discard_work(output: Path) -> None:
    """Remove the work folder of this output, if it has one, but nothing that others put there."""
    root = _root(output)
    with suppress(OSError):
        _end_attempts(root)
        for name in VERDICTS, PARTS:
            shutil.rmtree(root / name, ignore_errors=True)
        root.rmdir()


def check_replaceable(output: Path) -> None:
    """Raise unless a folder of parts can be written there, at no loss but an earlier output."""
    check_folder_of(output)
    if output.is_dir():
        for name in sorted(os.listdir(output)):
            if not (PART.fullmatch(name) and _is_a_spanner(output / name)):
                raise OptionError(
                    f"cannot replace the folder {output}: it holds {name!r}, which is no part of "
                    "an earlier spanner. Move that, or choose another name"
                )
    elif output.exists() and not output.is_file():
        raise OptionError(f"cannot write {output}: it is neither a folder nor a plain file")


def _is_a_spanner(path: Path) -> bool:
    """Whether it is a Parquet file with our record of options. Others name their parts alike."""
    import pyarrow.parquet as pq

    try:
        return b"localspanner" in (pq.read_schema(path.absolute()).metadata or {})
    except (OSError, ValueError):
        return False


def _root(output: Path) -> Path:
    output = output.resolve()  # a rename cannot leave the file system that a link leads to
    return output.with_name(output.name + SUFFIX)


def _end_attempts(root: Path) -> None:
    for name in filter(ATTEMPT.fullmatch, os.listdir(root)):
        WorkFolder(root / name).end()
