"""From a file's bytes to text: compression, encodings, line ends and the limit on a line."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._core.errors import FileFormatError, OptionError, warn
from .._core.hints import Hint
from .foreign import foreign_kind

CHUNK = 2**20
LONGEST_LINE = 2**24
BATCH_BYTES = 2**23  # about the most that one batch of rows should take, however wide they are
NAME_ENCODING = Hint("encoding", of="read_graph")
#: What shows a folder of Parquet files to be more than the sum of their rows.
TABLE_FORMATS = {"_delta_log": "Delta Lake", "metadata/*.metadata.json": "Iceberg"}

COMPRESSION: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
_MAGIC = {".gz": rb"\x1f\x8b", ".bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", ".xz": rb"\xfd7zXZ\x00"}
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LINE_END = re.compile("\r\r?\n|\r|\n")  # Python on Windows may write the first with two CRs
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[^\0-\x7f\udc80-\udcff]")
# Western words have a few accents; a run of them is Cyrillic, Greek or an Asian script.
_NOT_WESTERN = re.compile("[\udc80-\udcff]{4}|[\udc81\udc8d\udc8f\udc90\udc9d]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def extension(path: Path) -> str:
    """The format's extension, in lower case, behind any compression's."""
    return (path.with_suffix("") if path.suffix.lower() in COMPRESSION else path).suffix.lower()


class Input:
    """A file or a table in memory, as errors and warnings name it. Each warning is given once."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._warned: set[str] = set()

    def error(
        self, message: str, line: int | None = None, hint: Hint | None = None
    ) -> FileFormatError:
        return FileFormatError(self._located(message, line), hint=hint)

    def warn(self, message: str, line: int | None = None, hint: Hint | None = None) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(self._located(message, line), hint)

    def _located(self, message: str, line: int | None) -> str:
        return f"{self.name}{'' if line is None else f', line {line}'}: {message}"


class Text(Input):
    """A text file that can be read many times.

    A folder of Parquet files counts as a file too, and so does a File Geodatabase. Its bytes are
    those of the first of its `parts`.
    """

    def __init__(self, path: Path, encoding: str | None, name: str | None = None) -> None:
        super().__init__(name or str(path))
        self.path, self.parts = path, _parts(path)
        if not self.parts or (path.exists() and not self.parts[0].is_file()):
            raise self.error("this is a folder or a pipe, and a graph is read from a plain file")
        with self.parts[0].open("rb") as file:
            start = file.read(16)
        packed = [name for name, magic in _MAGIC.items() if re.match(magic, start)]
        self._open = COMPRESSION[packed[0]].open if packed else open
        self.is_packed = bool(packed)
        start = b""
        for block in self.blocks():
            start += block
            if len(start) >= 2**16:
                break
        self.first_bytes = start = start[: 2**16]
        if kind := foreign_kind(start, extension(path)):
            raise self.error(kind)
        self.encoding = _marked_encoding(start) or encoding or _declared_encoding(start)
        try:
            b" ".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, UnicodeError):
            fault = OptionError if encoding else FileFormatError
            unknown = f"{path}: the encoding {self.encoding!r} is unknown"
            raise fault(unknown, hint=NAME_ENCODING) from None

    def start(self) -> str:
        """The first characters, roughly decoded: enough to tell the format."""
        text = self.first_bytes.decode(self.encoding or "utf-8", "replace")
        return text.lstrip("\ufeff").replace("\r", "\n")

    def chunks(self, end: str = "\n") -> Iterator[tuple[int, str]]:
        """Pieces that stop after an `end`, each with the number of its first line."""
        is_legacy, is_utf8 = False, False
        for i, (line, chunk) in enumerate(self._pieces(end)):
            if "\0" in chunk:
                where = line + chunk.count("\n", 0, chunk.index("\0"))
                raise self.error("there is a zero byte: the file is damaged, or not text", where)
            if not chunk.isascii():
                odd, sound = _UNDECODED.search(chunk), _DECODED.search(chunk)
                is_legacy, is_utf8 = is_legacy or bool(odd), is_utf8 or bool(sound)
                if found := odd or (sound if is_legacy else None):
                    where = line + chunk.count("\n", 0, found.start())
                    if is_utf8 or _NOT_WESTERN.search(chunk):
                        raise self.error(
                            "the text is neither UTF-8 nor Western European throughout: save it "
                            "as UTF-8, or name its encoding",
                            where,
                            NAME_ENCODING,
                        )
                    western = "not UTF-8, so read as Windows-1252; name any other encoding"
                    self.warn(western, where, NAME_ENCODING)
                    chunk = chunk.translate(_WESTERN)
                if end == "\n":  # each of several joined files may have its byte-order mark
                    chunk = chunk.replace("\n\ufeff", "\n")
                if end == "\n" or i == 0:
                    chunk = chunk.removeprefix("\ufeff")
            yield line, chunk

    def lines(self) -> Iterator[str]:
        for _, chunk in self.chunks():
            for line in chunk.split("\n")[:-1]:
                yield line + "\n"

    def line_ends(self) -> Iterator[str]:
        """How each line ends in the file, where `lines` and `chunks` always have a line feed."""
        for text in self._decoded():
            yield from _LINE_END.findall(text)

    def _pieces(self, end: str) -> Iterator[tuple[int, str]]:
        line, rest = 1, ""
        try:
            for text in self._decoded():
                whole = re.sub("\r\r?\n|\r", "\n", text) if "\r" in text else text
                chunk, found, after = whole.rpartition(end)
                if len(rest) + (whole.index(end) if found else len(whole)) > LONGEST_LINE:
                    raise self.error(
                        f"a line passes the limit of {LONGEST_LINE:,} characters", line
                    )
                if found:
                    chunk, rest = rest + chunk + end, ""
                    yield line, chunk
                    line += chunk.count("\n")
                rest += after
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].count(b"\n")
            raise self.error(f"not {self.encoding} text, or the file is cut short", line) from None
        rest = rest.removesuffix("\x1a")  # with which DOS ended a file
        if rest.strip("\ufeff \t\n"):
            yield line, rest + "\n"

    def _decoded(self) -> Iterator[str]:
        """Pieces of the text, cut so that no line end straddles two."""
        errors = "strict" if self.encoding else "surrogateescape"
        decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")(errors)
        held = ""
        for block in self.blocks():
            text = held + decoder.decode(block)
            whole = text.removesuffix("\r").removesuffix("\r")
            held = text[len(whole) :]
            yield whole
        yield held + decoder.decode(b"", final=True)

    def blocks(self) -> Iterator[bytes]:
        with self._open(self.parts[0], "rb") as file:
            try:
                while block := file.read(CHUNK):
                    yield block
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise self.error(f"the file is cut short or damaged ({error})") from None


class LineEnds:
    """Gives a quoted cell of several lines the line ends that it has in the file."""

    def __init__(self, text: Text) -> None:
        self._ends = enumerate(text.line_ends(), 1)  # which reads nothing until a cell needs it

    def restored(self, cells: list[str], line: int) -> list[str]:
        """`line` is the row's first. Rows must come in their order."""
        ends = (end for number, end in self._ends if number >= line)
        return [re.sub("\n", lambda _: next(ends, "\n"), cell) for cell in cells]


def _parts(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if path.suffix.lower() == ".gdb":
        return sorted(path.glob("*.gdbtable"))[:1]
    return _parquet_parts(path)


def _parquet_parts(folder: Path) -> list[Path]:
    """In order, with part.2 before part.10. What begins with _ or a dot holds no rows."""
    for pattern, kind in TABLE_FORMATS.items():
        if any(folder.glob(pattern)):
            raise FileFormatError(
                f"{folder}: this is a table of {kind}, whose files hold deleted rows too: read it "
                "with its own library, and save it as plain Parquet"
            )
    found = []
    for path in folder.iterdir():
        if path.name.startswith(("_", ".")):
            continue
        if path.is_dir():
            found += _parquet_parts(path)
        elif path.suffix.lower() in (".parquet", ".parq", ".pq") or _is_parquet(path):
            found.append(path)
    return sorted(found, key=lambda path: re.sub("[0-9]+", lambda x: x[0].zfill(20), str(path)))


def _is_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, pattern in ("utf-16-le", rb"([^\0]\0){2}"), ("utf-16-be", rb"(\0[^\0]){2}"):
        if re.match(pattern, start):
            return encoding
    return None


def _declared_encoding(start: bytes) -> str | None:
    """An XML declaration's, unless it says Unicode: editors leave that when they convert."""
    found = re.match(rb"\s*<\?xml[^>]*encoding=['\"]([\w.-]+)", start)
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def shown(value: str) -> str:
    """A piece of a file, fit for a message of one line."""
    value = value.strip()
    return repr(value if len(value) <= 60 else value[:57] + "...")
