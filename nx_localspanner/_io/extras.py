"""The packages that only some formats need, and the extras that bring them."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._core.errors import UnsupportedError

EXTRAS = {"osmium": "osm", "pyogrio": "gis", "pyproj": "gis", "shapely": "gis"}


@contextmanager
def needing_extras(work: str) -> Iterator[None]:
    """An import that fails in the block says what to install."""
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
