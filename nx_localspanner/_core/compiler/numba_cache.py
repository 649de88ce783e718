"""Three repairs to Numba's cache of compiled code. This file alone uses that cache's fields.

Where they have moved, `repair_cache` raises AttributeError, and kernels are compiled in every
process. tests/rules/test_compiler.py then fails, and names the field.
"""

from contextlib import suppress
from hashlib import blake2b
from pathlib import Path
from typing import Any

from numba.extending import is_jitted


def repair_cache(compiled: Any) -> None:
    """Make sure that a kernel which has a cache never loads what an earlier source left there."""
    _stamp_with_imports(compiled)
    _ignore_unreadable_index(compiled._cache._cache_file)
    _undo_failed_saves(compiled._cache._cache_file)


def skip_cache(compiled: Any) -> None:
    """Neither save nor load this kernel. Its callers' stamps still cover its source."""
    compiled._cache.disable()


def _stamp_with_imports(compiled: Any) -> None:
    """Make the cache notice a change in a kernel or a constant that comes from another file.

    Both are built into the compiled code, but Numba's own stamp covers only the kernel's file.
    """
    function, stamps = compiled.py_func, []
    for name, value in function.__globals__.items():
        if is_jitted(value) and value.__module__ != function.__module__:
            stamps.append((name, value._cache._cache_file._source_stamp))
        elif isinstance(value, int | float):
            stamps.append((name, repr(value)))
    index = compiled._cache._cache_file
    index._source_stamp = blake2b(repr((index._source_stamp, stamps)).encode()).hexdigest()


def _ignore_unreadable_index(index: Any) -> None:
    """Treat an index as empty if it names a class that has since been renamed or moved.

    Numba unpickles the types of a kernel's arguments before it looks at the stamp, so what an
    earlier release left behind would make each call fail.
    """
    load = index._load_index

    def load_if_readable() -> Any:
        try:
            return load()
        except (AttributeError, ImportError):
            return {}

    index._load_index = load_if_readable


def _undo_failed_saves(index: Any) -> None:
    """Remove an index whose code was not saved, and go on without the cache if the disk is full.

    Numba writes the index first. Left alone, it would point to the code of an earlier source.
    """
    save, path = index.save, Path(index._index_path)

    def save_or_undo(key: Any, code: Any) -> None:
        try:
            save(key, code)
        except BaseException as error:  # Ctrl-C too
            with suppress(OSError):
                path.unlink()
            if not isinstance(error, OSError):
                raise

    index.save = save_or_undo
