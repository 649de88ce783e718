"""The store: a compiled graph in one file, to be mapped. docs/store.md gives its format."""

import struct
from pathlib import Path

FORMAT = 4
MAGIC = b"\x89NLSTORE\r\n\x1a\n"  # as in PNG, a copy in text mode spoils it
HEADER = struct.Struct("<12sI")  # the magic and the format
TRAILER = struct.Struct("<QI12s")  # where the contents begin, their CRC-32, and the magic
ALIGNMENT = 8


def is_store(path: Path) -> bool:
    """Whether it is a store by its first bytes, or by its name, as a damaged one may only be."""
    if path.suffix.lower() == ".nls" or not path.is_file():
        return path.suffix.lower() == ".nls"
    with path.open("rb") as file:
        return file.read(8) == MAGIC[:8]
