"""Layers that GDAL reads, through pyogrio.

GDAL takes some names for URLs or for connections to databases, and picks its driver by a file's
contents. So it is given only the absolute path of a file whose first bytes we have checked.
"""

import datetime
import re
import tempfile
import warnings
import weakref
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from ..._core.errors import Hint, OptionError
from ..._core.files import scratch_folder, writing_in
from ..._graph.column import Column, column_of
from .. import table as tables
from ..edges import graph_of
from ..files import File, Input, listed
from ..metadata import FEATURE_ID, read_metadata
from ..reading import Reading
from ..table import DRAWN, Cells, FileGraph, Table, usual_id
from .lines import as_shapes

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

    def __init__(self, file: File, reading: Reading) -> None:
        self.file, self.path, self._reading = file, file.path.absolute(), reading
        self.options: dict[str, str] = {}  # for its driver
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
        if self.file.is_packed or self.path.suffix != suffix or not is_taken_literally(self.path):
            with self.scratch() as folder, (path := folder / f"lines{suffix}").open("wb") as file:
                file.writelines(self.file.blocks())
            self.path = path
        return self

    def graph(self, layer: str | None) -> FileGraph:
        """The graph in this layer, or else in the only one that has lines."""
        with self._calling():
            kinds = dict(pyogrio.list_layers(self.path).tolist())
        if self._reading.of_points:
            layer = only_layer_of_points(
                self.file, [x for x in kinds if "Point" in str(kinds[x])] or [*kinds]
            )
        if layer is None:
            layer = only_layer(self.file, [x for x in kinds if self._has_lines(x, kinds)], kinds)
        check_layer(self.file, layer, kinds)
        table = self.table(layer)
        # OSMnx's GeoPackage has a layer `nodes` beside `edges`, and so has ours.
        nodes = re.sub("edges$", "nodes", layer)
        if nodes != layer and nodes in kinds and (ends := table.ends(self._reading)):
            table.nodes = _of_vertices(self.table(nodes, table), table, ends)
        return graph_of(table, self._reading)

    def table(self, layer: str | None = None, edges: Table | None = None) -> Table:
        """A layer. One of vertices is given its table of `edges`."""
        with self._calling():
            info = pyogrio.read_info(self.path, layer, **self.options)
        fields, key = info["fields"].tolist(), info["fid_column"]
        own = read_metadata(self.file, info["layer_metadata"] or {}, fields)
        ours = edges.ours if edges else own
        # A key that we made up only counts our rows.
        if not key or key in fields or (ours and ours.attributes.get(FEATURE_ID) != key):
            key = None
        crs = None if not info["crs"] or _UNDEFINED.match(info["crs"]) else info["crs"]
        return Table(
            self.file,
            [*fields, *filter(None, [key])],  # the key last, since `columns` may give positions
            partial(self._batches, layer, info, key),
            info["features"] if info["features"] >= 0 else None,
            ours=own,
            geometries={DRAWN: crs},
            feature_id=key,
        )

    @contextmanager
    def _calling(self) -> Iterator[None]:
        """Turns GDAL's errors and warnings into ours."""
        errors = DataSourceError, DataLayerError, pa.ArrowException, OSError, ValueError
        with (
            self.file.if_damaged(*errors),
            warnings.catch_warnings(record=True, action="always") as caught,
        ):
            yield
        for warning in caught:
            if "Measured (M) geometry" not in (said := str(warning.message)):  # we do keep them
                self.file.warn(f"GDAL says: {said}")

    def _has_lines(self, layer: str, kinds: dict[str, str | None]) -> bool:
        kind = kinds[layer] or ""
        if not re.search("Unknown|Collection", kind):
            return bool(re.search("LineString|Curve(?!Polygon)|CircularString", kind))
        shapes = (cells[DRAWN].tolist() for cells in self.table(layer).batches())
        return len(kinds) == 1 or any(1 in shapely.get_dimensions(some) for some in shapes)

    def _batches(self, layer: str | None, info: dict[str, Any], key: str | None) -> Iterator[Cells]:
        opened = pyogrio.open_arrow(
            self.path,
            layer,
            batch_size=tables.BATCH,
            use_pyarrow=True,
            return_fids=key is not None,
            datetime_as_string=True,  # or a time without a zone would be given one
            **self.options,
        )
        with ExitStack() as stack:
            with self._calling():
                reader, first = stack.enter_context(opened)[1], 0
            while True:
                with self._calling():
                    if (batch := next(reader, None)) is None:
                        break
                    arrays = batch.columns
                    keys = {key: _as_column(arrays.pop(0))} if key else {}  # which GDAL gives first
                    fields = zip(info["fields"], arrays, info["ogr_types"], strict=False)
                    cells = {name: _as_column(array, kind) for name, array, kind in fields}
                wkb = (
                    arrays[len(cells)]
                    if arrays[len(cells) :]
                    else pa.nulls(len(batch), pa.binary())
                )
                yield cells | keys | {DRAWN: column_of(self._shapes(layer, wkb, first).tolist())}
                first += len(batch)
        if first < info["features"] and layer is not None:
            raise self.file.error(
                f"the file is cut short: it has {first} of {info['features']} features"
            )

    def _shapes(self, layer: str | None, wkb: pa.Array, first: int) -> Any:
        try:
            return shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="ignore")
        except NotImplementedError:  # Shapely has no arcs, and GDAL's other reader converts them
            self.file.warn("its circular arcs are read as short straight segments")
        with self._calling():
            _, _, straight, _ = pyogrio.raw.read(
                self.path, layer, columns=[], skip_features=first, max_features=len(wkb)
            )
        return shapely.from_wkb(straight, on_invalid="ignore")


def only_layer(file: Input, with_lines: list[str], names: Collection[str]) -> str:
    if not with_lines:
        raise file.error(f"it has no layer of lines, but only {listed(names)}")
    if len(with_lines) > 1:
        raise file.error(
            f"it has several layers of lines, so name one of {listed(with_lines)}",
            hint=Hint("layer", of="read_graph"),
        )
    return with_lines[0]


def only_layer_of_points(file: Input, names: list[str]) -> str:
    if len(names) != 1:
        raise file.error(f"it needs just one layer of points, and has {listed(names)}")
    return names[0]


def check_layer(file: Input, wanted: str, names: Collection[str]) -> None:
    if wanted not in names:
        raise OptionError(f"{file.name} has no layer {wanted!r}, but only {listed(names)}")


def _as_column(array: pa.Array, kind: str = "") -> Column:
    """A copy of a field's values as they are stored, which does not keep its whole batch alive."""
    if pa.types.is_dictionary(array.type):  # a coded domain's descriptions, which its codes index
        array = array.indices
    array = pa.concat_arrays([getattr(array, "storage", array)])
    if kind == "OFTDateTime":  # each has its own zone, so Arrow has no type for them
        return column_of(
            [datetime.datetime.fromisoformat(x) if x else None for x in array.to_pylist()]
        )
    try:
        array.validate(full=True)
    except pa.ArrowInvalid:
        array.to_pylist()  # which raises UnicodeError if the text is the cause
        raise
    return column_of(array)


def _of_vertices(nodes: Table, edges: Table, ends: Sequence[str]) -> Table | None:
    """A layer of points as a table of vertices. Its key or a column may hold their ids."""
    others = [name for name in nodes.names if name != nodes.feature_id]
    ids = [
        names[i] for names in (others, nodes.names[len(others) :]) for i in usual_id(names) or ()
    ]
    if (
        len(ids) > 1 and not nodes.ours
    ):  # as with the key `id` and a column `name`, so the edges decide
        named = {str(v) for name in ends for v in edges.first.get(name, ())}
        ids.sort(key=lambda name: -sum(len(named & {*map(str, x[name])}) for x in nodes.batches()))
    if not ids and not nodes.ours:
        nodes.file.warn('its layer of nodes is left out, since it has no column "id"')
        return None

    def batches() -> Iterator[Cells]:
        for cells in nodes.batches():
            points = as_shapes(cells.pop(DRAWN))
            if not nodes.ours and "x" not in cells and np.all(shapely.get_type_id(points) == 0):
                cells |= {
                    "x": column_of(shapely.get_x(points)),
                    "y": column_of(shapely.get_y(points)),
                }
            yield cells

    return replace(nodes, batches=batches, ids=nodes.metadata.ids or ids[:1])
