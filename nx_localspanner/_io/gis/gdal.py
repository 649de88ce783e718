"""Layers that GDAL reads, through pyogrio.

GDAL takes some names for URLs or for connections to databases, and picks its driver by a file's
contents. So it is given only the absolute path of a file whose first bytes we have checked.
"""

import datetime
import re
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from ..._core.errors import LocalSpannerError
from ..._core.files import scratch_folder, writing_in
from ..._core.hints import Hint
from ..._graph.column import Column, column_of
from ..metadata import read_metadata
from ..placed import FEATURE_ID
from ..reading import Reading
from ..text import Text
from . import layer
from .layer import Features, Layer, check_layer, only_layer
from .lines import Shapes

_UNDEFINED = re.compile(r'(?i)\w+\["(undefined|unknown engineering)')  # GeoPackage's "no CRS"


def is_taken_literally(path: Path) -> bool:
    """Whether pyogrio takes it for a plain path. It reads a!b as a file in an archive."""
    name = str(path)
    return path.is_absolute() and not name.startswith("/vsi") and vsi_path(name) == name


def scratch_for_gdal(parent: Path) -> AbstractContextManager[Path]:
    is_usable = is_taken_literally(parent / "name")
    return scratch_folder(parent if is_usable else Path(tempfile.gettempdir()))


class Dataset:
    """A file as GDAL is given it. Where it cannot be given as it is, it gets a scratch copy."""

    def __init__(self, text: Text, reading: Reading, **options: str) -> None:
        self.text, self.path, self.options = text, text.path.absolute(), options
        self._parent = (reading.folder or Path(tempfile.gettempdir())).absolute()

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder to fill, which lasts as long as this object."""
        stack = ExitStack()
        weakref.finalize(self, stack.close)
        folder = stack.enter_context(scratch_for_gdal(self._parent))
        with writing_in(self._parent):
            yield folder

    def with_suffix(self, suffix: str) -> "Dataset":
        """Itself, as an unpacked copy with this extension if need be, since drivers go by that."""
        if self.text.is_packed or self.path.suffix != suffix or not is_taken_literally(self.path):
            with self.scratch() as folder, (path := folder / f"lines{suffix}").open("wb") as file:
                file.writelines(self.text.blocks())
            self.path = path
        return self

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turns GDAL's errors and warnings into ours."""
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                yield
        except LocalSpannerError:
            raise
        except UnicodeError:
            raise self.text.error(
                "its text is not in the encoding that it was taken for: name the right one",
                hint=Hint("encoding", of="read_graph"),
            ) from None
        except (DataSourceError, DataLayerError, pa.ArrowException, OSError, ValueError) as error:
            raise self.text.error(f"the file is cut short or damaged ({error})") from None
        for warning in caught:
            if "Measured (M) geometry" not in (said := str(warning.message)):  # we do keep them
                self.text.warn(f"GDAL says: {said}")

    def layer_of_lines(self, wanted: str | None) -> "GdalLayer":
        kinds = self.kinds()
        if wanted is None:
            wanted = only_layer(self.text, [x for x in kinds if self._has_lines(x, kinds)], kinds)
        check_layer(self.text, wanted, kinds)
        return GdalLayer(self, wanted)

    def kinds(self) -> dict[str, str | None]:
        """Each layer's type of geometry."""
        with self.reading():
            return dict(pyogrio.list_layers(self.path).tolist())

    def _has_lines(self, name: str, kinds: dict[str, str | None]) -> bool:
        kind = kinds[name] or ""
        if not re.search("Unknown|Collection", kind):
            return bool(re.search("LineString|Curve(?!Polygon)|CircularString", kind))
        return len(kinds) == 1 or any(
            (shapely.get_dimensions(shapes) == 1).any()
            for shapes, _ in GdalLayer(self, name).batches()
        )


def _as_time(text: str | None) -> datetime.datetime | None:
    return datetime.datetime.fromisoformat(text) if text else None


def _as_column(array: pa.Array) -> Column:
    """A copy of a field's values as they are stored, which does not keep its whole batch alive."""
    if pa.types.is_dictionary(array.type):  # a coded domain's descriptions, which its codes index
        array = array.indices
    array = pa.concat_arrays([getattr(array, "storage", array)])
    try:
        array.validate(full=True)
    except pa.ArrowInvalid:
        array.to_pylist()  # which raises UnicodeError if the text is the cause
        raise
    return column_of(array)


class GdalLayer(Layer):
    def __init__(
        self, dataset: Dataset, name: str | None = None, edges: Layer | None = None
    ) -> None:
        """A layer of vertices is given its layer of `edges`."""
        self.text, self._dataset, self._name = dataset.text, dataset, name
        with dataset.reading():
            info = pyogrio.read_info(dataset.path, name, **dataset.options)
        self.names = info["fields"].tolist()
        self._times = [
            x
            for x, kind in zip(self.names, info["ogr_types"], strict=True)
            if kind == "OFTDateTime"
        ]
        self.count = info["features"] if info["features"] >= 0 else None
        self.crs = None if not info["crs"] or _UNDEFINED.match(info["crs"]) else info["crs"]
        self.ours = read_metadata(self.text, info["layer_metadata"] or {}, self.names)
        key, ours = info["fid_column"], (edges or self).ours
        # A key that we made up only counts our rows.
        if key and key not in self.names and (not ours or ours.attributes.get(FEATURE_ID) == key):
            self.feature_id = key
            self.names.append(key)  # last, since `columns` may give positions

    def vertices(self) -> Layer | None:
        """The layer `nodes` beside a layer `edges`, as OSMnx's GeoPackage has it, and ours."""
        name = re.sub("edges$", "nodes", self._name or "")
        is_there = name != self._name and name in self._dataset.kinds()
        return GdalLayer(self._dataset, name, self) if is_there else None

    def batches(self) -> Iterator[Features]:
        first = 0
        for batch in self._arrow_batches():
            with self._dataset.reading():
                arrays = batch.columns
                if self.feature_id:  # which GDAL gives first
                    arrays.insert(len(self.names) - 1, arrays.pop(0))
                columns = {x: _as_column(arrays[i]) for i, x in enumerate(self.names)}
                for name in self._times:  # each has its own zone, so Arrow has no type for them
                    columns[name] = column_of(list(map(_as_time, columns[name])))
                has_geometry = len(arrays) > len(self.names)
                wkb = arrays[len(self.names)] if has_geometry else pa.nulls(len(batch), pa.binary())
            yield Features(self._shapes(wkb, first), columns)
            first += len(batch)
        if self.count is not None and first < self.count and self._name is not None:
            raise self.text.error(f"the file is cut short: it has {first} of {self.count} features")

    def _arrow_batches(self) -> Iterator[pa.RecordBatch]:
        dataset = self._dataset
        opened = pyogrio.open_arrow(
            dataset.path,
            self._name,
            batch_size=layer.BATCH,
            use_pyarrow=True,
            return_fids=self.feature_id is not None,
            datetime_as_string=True,  # or a time without a zone would be given one
            **dataset.options,
        )
        with ExitStack() as stack:
            with dataset.reading():
                _, reader = stack.enter_context(opened)
            while True:
                with dataset.reading():
                    batch = next(reader, None)
                if batch is None:
                    return
                yield batch

    def _shapes(self, wkb: pa.Array, first: int) -> Shapes:
        shapes: Shapes
        try:
            shapes = shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="ignore")
        except NotImplementedError:  # Shapely has no arcs, and GDAL's other reader converts them
            self.text.warn("its circular arcs are read as short straight segments")
            with self._dataset.reading():
                _, _, straight, _ = pyogrio.raw.read(
                    self._dataset.path,
                    self._name,
                    columns=[],
                    skip_features=first,
                    max_features=len(wkb),
                )
            shapes = shapely.from_wkb(straight, on_invalid="ignore")
        return shapes
