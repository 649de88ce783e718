"""The GIS formats that are only read: Shapefiles, FlatGeobuf and File Geodatabases.

A Shapefile is a .shp of shapes with its .shx, .dbf, .prj and .cpg, loose or zipped.
"""

import shutil
import struct
import zipfile
import zlib
from functools import partial
from itertools import filterfalse, islice
from pathlib import Path, PurePosixPath

from ..._core.errors import Hint
from ..edges import graph_of
from ..files import CHUNK, WESTERN, File
from ..gis.gdal import Dataset, check_layer, is_taken_literally, only_layer, only_layer_of_points
from ..reading import Reading
from ..table import FileGraph

PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"
_MAGIC = b"\0\0\x27\x0a"
_HEADER = 100  # bytes, of a .shp and of a .shx
_LINES = b"\3", b"\x0d", b"\x17"  # the header's type of shape: plain, with Z, and with M
_NO_CODE_PAGE = 0, 87  # in a .dbf's header; the latter means the code page of whoever wrote it


def read_shapefile(file: File, reading: Reading) -> FileGraph:
    dataset = Dataset(file, reading)
    if file.is_packed:
        raise file.error("a Shapefile is several files: unpack them, or put them in one .zip")
    if file.first_bytes.startswith(b"PK"):
        parts = _unzipped(dataset, reading)
    else:
        check_layer(file, reading.layer or file.path.stem, [file.path.stem])
        parts = _beside(dataset)
    _check_whole(file, parts)
    dataset.path = parts[".shp"]
    if ".dbf" not in parts and reading.directed is None:
        raise file.error(
            "its .dbf is missing, which would tell the one-way streets: put it beside the .shp, or "
            "say whether the lines are directed",
            hint=Hint("directed", False, True, of="read_graph"),
        )
    if ".dbf" in parts and (encoding := reading.encoding or _encoding(file, parts)):
        dataset.options["encoding"] = encoding
    return graph_of(dataset.table(), reading)


def _beside(dataset: Dataset) -> dict[str, Path]:
    path = dataset.path
    names = ((part, path.with_suffix(x)) for part in PARTS for x in (part.upper(), part))
    parts = {part: other for part, other in names if other.is_file()} | {".shp": path}
    if path.suffix in (".shp", ".SHP") and is_taken_literally(path):
        return parts
    with dataset.scratch() as folder:
        return {part: shutil.copyfile(x, folder / f"lines{part}") for part, x in parts.items()}


def _unzipped(dataset: Dataset, reading: Reading) -> dict[str, Path]:
    """Unpacks a layer's files, under names of our own, so none can land outside the folder."""
    file, parts = dataset.file, {}
    try:
        with zipfile.ZipFile(dataset.path) as archive, dataset.scratch() as folder:
            members = {name.lower(): name for name in archive.namelist()}
            stem = _chosen(file, archive, reading).lower().removesuffix(".shp")
            for part in (part for part in PARTS if stem + part in members):
                parts[part] = folder / f"lines{part}"
                with archive.open(members[stem + part]) as packed, parts[part].open("wb") as copy:
                    shutil.copyfileobj(packed, copy)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise file.error(f"the zip archive is cut short, damaged or locked ({error})") from None
    return parts


def _chosen(file: File, archive: zipfile.ZipFile, reading: Reading) -> str:
    """The .shp of the layer to read, which is named by its file, or by its path if need be."""
    paths = [PurePosixPath(name) for name in archive.namelist() if name.lower().endswith(".shp")]
    paths = [path for path in paths if not path.name.startswith("._")]  # macOS adds those
    if not paths and any(name.endswith(".gdbtable") for name in archive.namelist()):
        raise file.error("this is a zipped File Geodatabase: unzip it, and name its .gdb folder")
    if not paths:
        raise file.error(
            "this is a zip archive: unzip it, and name the file within; it has no .shp"
        )
    is_unique = len({path.stem for path in paths}) == len(paths)
    members = {x.stem if is_unique else str(x.with_suffix("")): str(x) for x in paths}
    wanted = only_layer_of_points(file, [*members]) if reading.of_points else reading.layer
    if wanted is None:
        with_lines = [name for name in members if _has_lines(archive, members[name])]
        wanted = only_layer(file, with_lines, members)
    check_layer(file, wanted, members)
    return members[wanted]


def _has_lines(archive: zipfile.ZipFile, member: str) -> bool:
    with archive.open(member) as file:
        return file.read(_HEADER)[32:33] in _LINES


def _check_whole(file: File, parts: dict[str, Path]) -> None:
    """Raises if a file is missing or cut short. GDAL would give what is there, in silence."""
    if ".shx" not in parts:
        raise file.error(
            "its .shx is missing: put it beside the .shp, or rebuild it with "
            "ogrinfo --config SHAPE_RESTORE_SHX YES"
        )
    for part in ".shp", ".shx":
        header = _header(parts[part])
        if not header.startswith(_MAGIC):
            raise file.error(f"its {part} is damaged, or is no Shapefile's")
        if parts[part].stat().st_size < max(2 * int.from_bytes(header[24:28], "big"), _HEADER):
            raise file.error(f"its {part} is cut short")
    if ".dbf" in parts:
        rows, start, width = struct.unpack_from("<IHH", _header(parts[".dbf"]), 4)
        shapes = (2 * int.from_bytes(header[24:28], "big") - _HEADER) // 8
        if not start or parts[".dbf"].stat().st_size < start + rows * width:
            raise file.error("its .dbf is cut short")
        if rows != shapes:
            raise file.error(
                f"its .dbf has {rows:,} rows for {shapes:,} shapes, so it is another's"
            )


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEADER).ljust(_HEADER, b"\0")


def _encoding(file: File, parts: dict[str, Path]) -> str | None:
    """The encoding of the .dbf, or None if the files declare it. GDAL would assume Latin-1."""
    header = _header(parts[".dbf"])
    if ".cpg" in parts or header[29] not in _NO_CODE_PAGE:
        return None
    with parts[".dbf"].open("rb") as table:
        table.seek(int.from_bytes(header[8:10], "little"))
        blocks = filterfalse(bytes.isascii, iter(partial(table.read, CHUNK), b""))
        return "CP1252" if file.encoding_of(b"".join(islice(blocks, 2))) == WESTERN else "UTF-8"


def read_flatgeobuf(file: File, reading: Reading) -> FileGraph:
    if not file.first_bytes.startswith(b"fgb\3"):
        raise file.error("this is not FlatGeobuf, or it is damaged")
    return Dataset(file, reading).with_suffix(".fgb").graph(reading.layer)


def read_geodatabase(file: File, reading: Reading) -> FileGraph:
    if not any(file.path.glob("*.gdbtable")):
        raise file.error("this is not a File Geodatabase, which is a folder of .gdbtable files")
    dataset = Dataset(file, reading)
    if not is_taken_literally(dataset.path):
        with dataset.scratch() as folder:
            (folder / "lines.gdb").symlink_to(dataset.path, target_is_directory=True)
        dataset.path = folder / "lines.gdb"
    return dataset.graph(reading.layer)
