"""Small files of lines, and what tests compare of their graphs."""

from collections import Counter

import geopandas
import shapely

from nx_localspanner._cli import main

SUFFIXES = ".shp", ".shp.zip", ".gpkg", ".geojson", ".fgb", ".parquet"
GREEDY = "--rule", "greedy", "--stretch", "3", "--weight", "length"
UTM = "EPSG:32632"
EAST, NORTH = 500_000, 5_500_000  # on its central meridian, where 0.9996 m stand for a metre


def frame(*shapes, crs=UTM, **columns):
    """From WKT near the origin, which is moved into UTM's zone."""
    series = geopandas.GeoSeries(shapely.from_wkt(shapes), crs=crs)
    return geopandas.GeoDataFrame(
        columns, geometry=series.translate(EAST, NORTH) if crs == UTM else series
    )


def save(lines, path, **options):
    if path.suffix == ".parquet":
        lines.to_parquet(path, **options)
    else:
        lines.to_file(path, **options)
    return path


def load(path, **options):
    read = geopandas.read_parquet if path.suffix == ".parquet" else geopandas.read_file
    return read(path, **options)


def pairs(G):
    """Its edges' ends, moved back to the origin."""
    found = ([(x - EAST, y - NORTH) for x, y in edge] for edge in G.edges())
    return sorted(tuple(edge if G.is_directed() else sorted(edge)) for edge in found)


def contents(G):
    """All of a graph but its order and its keys."""
    ends = tuple if G.is_directed() else frozenset
    edges = Counter(
        (ends((u, v)), repr(sorted((k, getattr(x, "wkb", x)) for k, x in data.items())))
        for u, v, data in G.edges(data=True)
    )
    return dict(G.nodes(data=True)), edges


def command(*arguments):
    return main.run(list(map(str, arguments)))
