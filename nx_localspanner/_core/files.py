"""Files that appear whole or not at all, scratch folders, and full disks."""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from .errors import LocalSpannerError, OptionError

SCRATCH = re.compile(r"\.nx-localspanner-[0-9a-f]{16}")  # the name of a scratch folder
LOCK = ".lock"  # the file in it that its run holds a lock on, until it ends or dies


class DiskFull(LocalSpannerError, OSError):
    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.errno = errno.ENOSPC


def disk_full(folder: Path, why: str = "is full") -> DiskFull:
    return DiskFull(f"the disk of {folder} {why}: free some space there, or choose another folder")


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Turn the system's errors for a lack of space into `DiskFull`, which names the folder."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT) and not isinstance(error, DiskFull):
            raise disk_full(folder) from error
        if error.errno == errno.EFBIG:
            raise disk_full(folder, "is full, or allows no file so large") from error
        raise


def check_writable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise OptionError(f"cannot write {path}: it is not a plain file")
    check_folder_of(path)


def check_folder_of(path: Path) -> None:
    if not path.parent.is_dir():
        raise OptionError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK):
        raise OptionError(f"cannot write {path}: its folder is read-only")


def check_not_an_input(path: Path, inputs: tuple[Path, ...]) -> None:
    """Raise if the output is one of the inputs, a folder that holds one, or within one."""
    for given in inputs:
        if given.is_dir() and given.resolve() in path.resolve().parents:
            raise OptionError(f"the output would become a part of the input {given}")
        if path.exists() and given.exists() and any(map(path.samefile, _with_parents(given))):
            raise OptionError(f"the output would replace the input {given}")


def _with_parents(path: Path) -> list[Path]:
    return [path, *path.resolve().parents]


def flush(path: Path) -> None:
    """Wait until the file is on the disk."""
    with path.open("rb+") as file:
        os.fsync(file)


@contextmanager
def whole_or_nothing(path: Path) -> Iterator[Path]:
    """A name to write to, which takes the place of `path` if the block ends well."""
    path = path.resolve()  # write through a link, and do not replace it
    with scratch_folder(path.parent) as folder:
        temporary = folder / "unfinished"
        yield temporary
        flush(temporary)
        if path.exists():
            temporary.chmod(path.stat().st_mode)
        temporary.replace(path)


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder that goes when the block ends, or after a kill when the next one is made."""
    _remove_abandoned(parent)
    folder = parent / f".nx-localspanner-{secrets.token_hex(8)}"
    try:
        with writing_in(parent):
            folder.mkdir()
            with (folder / f"{LOCK}-to-be").open("wb") as lock:
                # It gets its name only once it is held, so that it is never seen free.
                if _try_to_lock(lock):
                    Path(lock.name).rename(folder / LOCK)
                yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _remove_abandoned(parent: Path) -> None:
    with suppress(OSError):
        for name in filter(SCRATCH.fullmatch, os.listdir(parent)):
            with suppress(OSError), (parent / name / LOCK).open("rb+") as lock:
                if _try_to_lock(lock):
                    shutil.rmtree(parent / name, ignore_errors=True)


def _try_to_lock(file: IO[bytes]) -> bool:
    """Lock the file, and say if that worked. On a system without locks nothing looks abandoned."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError):
        return False
    return True
