"""Whether a rule's kernels are compiled, which must be known without the wait for Numba.

Numba keeps its cache beside the code, or in the user's cache folder if that is read-only. A mark
for each rule lies in the first of those places that can be written. It is a hint, and no answer
rests on it.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import blake2b
from pathlib import Path

from .listener import note

_loaded: set[str] = set()


def is_compiled(rule: str) -> bool:
    return rule in _loaded or any(mark.exists() for mark in _marks(rule))


@contextmanager
def compiling(rule: str) -> Iterator[None]:
    """Around a call of the rule's kernels."""
    is_first = not is_compiled(rule)
    if is_first:
        note(f"compiling the {rule} rule, which takes some seconds, once after installing")
    yield
    _loaded.add(rule)
    for mark in _marks(rule) if is_first else ():
        with suppress(OSError):
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()
            break


def _marks(rule: str) -> list[Path]:
    code = Path(__file__)
    installation = f"{code} {code.stat().st_mtime_ns} {sys.version}".encode(errors="replace")
    name = f"{rule}-{blake2b(installation, digest_size=8).hexdigest()}.compiled"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, name)]
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [code.parent / "__pycache__" / name, Path(caches, "numba", name)]
