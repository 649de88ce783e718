"""Adding a layer to a GeoPackage through GDAL, and making sure that all of it arrived."""

import shutil
import sqlite3
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...._core.errors import FileFormatError
from ...._core.files import disk_full
from ...._core.memory import UNLIMITED
from ...._graph.compiled.workspace import Workspace
from ...._graph.source import Batch
from ...gis.lines import Shapes, as_wkb
from ...gis.schema import GEOMETRY, LayerSchema
from .types import as_array, for_gdal

INDEX_MEMORY = "OGR_GPKG_MAX_RAM_USAGE_RTREE"  # GDAL's setting, in bytes
INDEX_SHARE = 4  # times the workspace's largest array, since the kernels are done by then
LITTLE_SPACE = 2**24  # bytes free, below which any failure is put down to the disk


class NewLayer(NamedTuple):
    name: str
    kind: str  # of geometry
    schema: LayerSchema
    key: str  # the name of its primary key: a column of the schema, or else one that counts rows
    metadata: dict[str, str]
    features: Iterable[tuple[Batch, Shapes]]


def add_layer(path: Path, layer: NewLayer, crs: str | None, space: Workspace) -> None:
    """Adds the layer to the GeoPackage at `path`, which lies in a scratch folder."""
    features, fields = iter(layer.features), layer.schema.fields()
    head = list(islice(features, 1))
    schema = pa.schema([*map(for_gdal, fields), (GEOMETRY, pa.binary())])
    faults: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            for batch, shapes in chain(head, features):
                arrays = map(as_array, layer.schema.columns(batch), (x.type for x in fields))
                yield pa.record_batch([*arrays, as_wkb(shapes)], schema=schema)
        except BaseException as fault:  # GDAL would report it as one of its own, Ctrl-C too
            faults.append(fault)

    no_space = disk_full(path.parent.parent, "is full, or allows no file so large")
    try:
        with _index_within(space), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided|A geometry of type")
            pyogrio.write_arrow(
                pa.RecordBatchReader.from_batches(schema, batches()),
                path,
                layer.name,
                "GPKG",
                geometry_name=GEOMETRY,
                geometry_type=_declared(layer.kind, head[0][1]) if head else layer.kind,
                crs=crs,
                layer_metadata=layer.metadata,
                layer_options={"FID": layer.key, "GEOMETRY_NAME": GEOMETRY},
            )
    except (DataSourceError, DataLayerError) as error:
        if "disk" in str(error) or _may_lack_space(path.parent):
            raise no_space from error
        raise FileFormatError(f"GDAL cannot write this graph as a GeoPackage: {error}") from None
    if faults:
        raise faults[0]
    if not _is_whole(path, layer.name):
        raise no_space


def _may_lack_space(folder: Path) -> bool:
    """Whether space may have run out. GDAL does not say so: it names what is then missing."""
    with suppress(ImportError):
        import resource

        if resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY:
            return True
    return shutil.disk_usage(folder).free < LITTLE_SPACE


def _is_whole(path: Path, layer: str) -> bool:
    """Whether a layer has all that GDAL adds as it closes a file, when a failure goes unsaid."""
    index = f"rtree_{layer}_{GEOMETRY}"
    parts = index, f"{index}_delete", f"trigger_delete_feature_count_{layer}"
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
        found = database.execute("SELECT name FROM sqlite_master").fetchall()
        described = database.execute("SELECT table_name FROM gpkg_metadata_reference").fetchall()
        return all((name,) in found for name in parts) and (layer,) in described
    return False


@contextmanager
def _index_within(space: Workspace) -> Iterator[None]:
    """Limits the memory of the spatial index. Past that GDAL builds it, more slowly, on disk."""
    if space.largest == UNLIMITED or pyogrio.get_gdal_config_option(INDEX_MEMORY) is not None:
        yield
        return
    limit = max(INDEX_SHARE * space.largest, 1)  # 0 would mean that there is none
    pyogrio.set_gdal_config_options({INDEX_MEMORY: str(limit)})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({INDEX_MEMORY: None})


def _declared(kind: str, shapes: Shapes) -> str:
    """A layer's type of geometry, by its first shapes."""
    shapes = shapes[shapely.is_geometry(shapes)]
    if np.any(shapely.get_type_id(shapes) != shapely.GeometryType[kind.upper()]):
        return "Unknown"
    has_z = shapely.has_z(shapes).any()
    if shapely.has_m(shapes).any():
        return f"Measured 3D {kind}" if has_z else f"Measured {kind}"
    return f"{kind} Z" if has_z else kind
