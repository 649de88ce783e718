"""Files as bytes and as text, and the errors that name them. Importing this imports no NumPy."""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from .._core.errors import (
    FileFormatError,
    Hint,
    LocalSpannerError,
    OptionError,
    UnsupportedError,
    warn,
)
from .._core.files import whole_or_nothing

CHUNK = 2**20  # bytes or characters at a time
LONGEST_LINE = 2**24
COMPRESSIONS = ".gz", ".bz2", ".xz"
#: Those that are read unasked. A few names are too little text to tell one code page from another.
ENCODINGS = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"
#: Bytes that Western text in Windows-1252 never has: a run of accents, or a letter in UTF-8.
NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
WESTERN = "Windows-1252"
NAME_ENCODING = Hint("encoding", of="read_graph")
EXTRAS = {"osmium": "osm", "pyogrio": "gis", "pyproj": "gis"}

_GIS = "convert it with ogr2ogr roads.gpkg FILE"
_SHEET = "save the sheet as CSV, or run pandas.read_excel(FILE).to_csv('roads.csv', index=False)"
_NETWORKX = "run networkx.write_graphml(networkx.read_%s(FILE), 'roads.graphml')"
#: Files that we do not read: a pattern for their first bytes, their kind, and the advice.
FOREIGN = [
    (rb"(?s)SQLite format 3\0(?!.{52}GP)", "an SQLite database, and no GeoPackage", _GIS),
    (rb"(?s)PK\x03\x04.*(\[Content_Types]|xl/|opendocument)", "an Excel or Calc workbook", _SHEET),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", _SHEET),
    (
        rb"(?s).{257}ustar(\x0000|  \0)",
        "a tar archive",
        "unpack it with tar -xf, and name the file",
    ),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", "unpack it, and name the file within"),
    (rb"\xff\xe0\x04o5", "an o5m extract", "run osmium cat FILE -o roads.osm.pbf"),
    (rb"\x80[\x02-\x05]", "a pickle", "load it yourself if you trust it, and pass the graph"),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, and not the data",
        "run git lfs pull, or download the raw file",
    ),
    (
        rb"(?is)\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body)\b",
        "an HTML page, and not the data",
        "download the raw file",
    ),
    (rb'(?s)\s*\{\s*".*"geometryType"\s*:\s*"esriGeometry', "Esri's JSON", _GIS),
    (rb'\s*\x1e?\{\s*"type"\s*:\s*"Feature".*}\s*\n\x1e?\{', "a sequence of GeoJSON texts", _GIS),
    (rb"(?s)\s*(<\?xml[^>]*>\s*)?<(kml|gpx)\b", "KML or GPX", _GIS),
    (
        rb'(?s)\s*\{.*"elements"\s*:\s*\[(\s*\{\s*"type"\s*:\s*"(node|way|relation)"|\s*])',
        "Overpass's JSON",
        "ask for XML, with [out:xml] in place of [out:json], and end the query with out geom",
    ),
    (
        rb'(?s)(?!\s*\{.*"(Feature(Collection)?|features|Topology)")\s*(\[\s*)?\{\s*"',
        "JSON other than GeoJSON",
        "load it with networkx.node_link_graph, or save it as CSV",
    ),
    (rb"(?s)\s*(<\?xml[^>]*>\s*)?<gexf", "GEXF", _NETWORKX % "gexf"),
    (rb"(?s)\s*(Creator[^\n]*\s+)?graph\s+\[", "GML", _NETWORKX % "gml"),
    (rb"(?i)\s*\*(network|vertices)\s", "a Pajek file", _NETWORKX % "pajek"),
]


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

    @contextmanager
    def if_damaged(self, *errors: type[Exception]) -> Iterator[None]:
        """Turn a library's errors for what it cannot parse into one that names this input."""
        try:
            yield
        except LocalSpannerError:
            raise
        except UnicodeError as error:
            problem = f"it is cut short, or not in the encoding that it was taken for ({error})"
            raise self.error(problem, hint=NAME_ENCODING) from None
        except errors as error:
            raise self.error(f"the file is cut short or damaged ({error})") from None


class File(Input):
    """A file that can be read many times, and may be compressed. A folder has no bytes."""

    def __init__(self, path: Path, encoding: str | None = None, name: str | None = None) -> None:
        super().__init__(name or str(path))
        self.path, self._named_encoding, self.first_bytes = path, encoding, b""
        if path.is_dir():
            return
        if path.exists() and not path.is_file():
            raise self.error("this is a pipe or a device, and a graph is read from a plain file")
        path.open("rb").close()  # so that a missing file raises the system's own error
        with self.if_damaged(Exception), self._unpacked() as file:
            self.first_bytes = file.read(2**16)
        start = self.first_bytes[:4096].removeprefix(codecs.BOM_UTF8)
        if path.suffix.lower() in (".dbf", ".shx") and b"\0" in start:
            raise self.error("this is part of a Shapefile: name its .shp")
        for pattern, kind, advice in FOREIGN:
            if re.match(pattern, start):
                raise self.error(f"this is {kind}: {advice}")

    @property
    def start(self) -> str:
        """The first characters, as far as they are ASCII: enough to tell the format."""
        return self.first_bytes.decode("ascii", "ignore").replace("\0", "").replace("\r", "\n")

    @property
    def is_packed(self) -> bool:
        with self.path.open("rb") as file:
            return not self.first_bytes.startswith(file.read(16))

    def blocks(self) -> Iterator[bytes]:
        with self.if_damaged(Exception), self._unpacked() as file:  # each codec has its own errors
            while block := file.read(CHUNK):
                yield block

    @contextmanager
    def text(self, newline: str | None = None) -> Iterator[TextIO]:
        """The file as text. `newline` is as for `open`."""
        with self.if_damaged(), self._unpacked() as file:
            yield io.TextIOWrapper(file, self._encoding, newline=newline)

    def lines(self, newline: str | None = None) -> Iterator[str]:
        for _, lines in self.line_batches(newline):
            yield from lines

    def line_batches(
        self, newline: str | None = None, skip: int = 0
    ) -> Iterator[tuple[int, list[str]]]:
        """The lines after the first `skip`, in batches, each with the number of its first line."""
        with self.text(newline) as file:
            if self._longest_line > LONGEST_LINE:
                raise self.error(f"a line passes the limit of {LONGEST_LINE:,} characters")
            deque(islice(file, skip), maxlen=0)
            while lines := file.readlines(CHUNK):
                yield skip + 1, lines
                skip += len(lines)

    @contextmanager
    def _unpacked(self) -> Iterator[BinaryIO]:
        """xopen gets no name to go by, since browsers unpack a download without renaming it."""
        from xopen import xopen

        with (
            self.path.open("rb") as named,
            open(named.fileno(), "rb", closefd=False) as raw,
            xopen(raw, "rb", threads=0) as file,
        ):
            yield file

    @cached_property
    def _encoding(self) -> str:
        """The encoding, after one pass that checks the whole file and measures its lines."""
        sample, run, self._longest_line = b"", 0, 0
        has_zero = False
        for block in self.blocks():
            has_zero |= b"\0" in block
            if len(sample) < 2**21 and (sample or has_zero or not block.isascii()):
                sample += block
            run = 0 if b"\n" in block or b"\r" in block else run + len(block)
            self._longest_line = max(self._longest_line, run + CHUNK)
        encoding = self._named_encoding or self._declared_encoding() or self.encoding_of(sample)
        try:
            is_wide = len("ab".encode(encoding)) - len("a".encode(encoding)) > 1
        except (LookupError, UnicodeError):
            fault = OptionError if self._named_encoding else FileFormatError
            unknown = f"{self.name}: the encoding {encoding!r} is unknown"
            raise fault(unknown, hint=NAME_ENCODING) from None
        if has_zero and not is_wide:
            raise self.error("there is a zero byte: the file is damaged, or not text")
        return "utf-8-sig" if self.first_bytes.startswith(codecs.BOM_UTF8) else encoding

    def _declared_encoding(self) -> str | None:
        """An XML declaration's, unless it says Unicode: editors leave that when they convert."""
        found = re.match(rb"(?i)\s*<\?xml[^>]*encoding=['\"](?!utf)([\w.-]+)", self.first_bytes)
        return found[1].decode() if found else None

    def encoding_of(self, sample: bytes) -> str:
        """The encoding of some of its text, which is empty if all is ASCII."""
        if not sample:
            return "ascii"
        import chardet

        found = chardet.detect(sample, max_bytes=len(sample), include_encodings=ENCODINGS)
        if found["encoding"] in (WESTERN, None):
            if NOT_WESTERN.search(sample):
                problem = "the text is neither UTF-8 nor Western European throughout"
                raise self.error(
                    f"{problem}: save it as UTF-8, or name its encoding", hint=NAME_ENCODING
                )
            self.warn(
                "not UTF-8, so read as Windows-1252; name any other encoding", hint=NAME_ENCODING
            )
        return found["encoding"] or WESTERN


def extension(path: Path) -> str:
    """The format's extension, in lower case, behind any compression's."""
    return (path.with_suffix("") if path.suffix.lower() in COMPRESSIONS else path).suffix.lower()


def shown(value: str) -> str:
    """A piece of a file, fit for a message of one line."""
    value = value.strip()
    return repr(value if len(value) <= 60 else value[:57] + "...")


def listed(names: Iterable[str]) -> str:
    """Some names of columns or layers, fit for a message."""
    return ", ".join(map(repr, islice(names, 40))) or "nothing"


@contextmanager
def needing_extras(work: str) -> Iterator[None]:
    """An import that fails in the block says which extra to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package not in EXTRAS:
            raise
        raise UnsupportedError(
            f"{work} needs {package}: install this package with its extra, "
            f"nx-localspanner[{EXTRAS[package]}]"
        ) from None


@contextmanager
def text_file(path: Path) -> Iterator[TextIO]:
    """A file of UTF-8 to write, whole or not at all, which is compressed as its name says."""
    from xopen import xopen

    packing: Any = path.suffix.lower()[1:] if path.suffix.lower() in COMPRESSIONS else None
    with (
        whole_or_nothing(path) as temporary,
        xopen(temporary, "wt", threads=0, newline="", format=packing) as file,
    ):
        try:
            yield file
        except UnicodeEncodeError as error:
            raise cannot_hold(f"the character {error.object[error.start]!r}") from None


def cannot_hold(what: str) -> FileFormatError:
    return FileFormatError(f"this format cannot hold {what}: write .parquet")
