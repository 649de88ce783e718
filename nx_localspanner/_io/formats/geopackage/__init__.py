"""GeoPackage."""

from .read import open_geopackage
from .write import check, write

__all__ = ["check", "open_geopackage", "write"]
