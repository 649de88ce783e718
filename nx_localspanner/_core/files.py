"""Files that appear whole or not at all, and full disks."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import LocalSpannerError, OptionError


class DiskFull(LocalSpannerError, OSError):
    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.errno = errno.ENOSPC


def disk_full(folder: Path, why: str = "is full") -> DiskFull:
    return DiskFull(f"the disk of {folder} {why}: free some space there, or choose another folder")


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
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
    if not path.parent.is_dir():
        raise OptionError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK):
        raise OptionError(f"cannot write {path}: its folder is read-only")


def check_not_an_input(path: Path, inputs: tuple[Path, ...]) -> None:
    for given in inputs:
        if path.exists() and given.exists() and path.samefile(given):
            raise OptionError(f"the output would replace the input {given}")


@contextmanager
def whole_or_nothing(path: Path) -> Iterator[Path]:
    """A name to write to, which takes the place of `path` if the block ends well."""
    path = path.resolve()  # write through a link, and do not replace it
    temporary = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with writing_in(path.parent):
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file)
            if path.exists():
                temporary.chmod(path.stat().st_mode)
            temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
