"""Reading OpenStreetMap."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import osmium

import nx_localspanner as nls

from .measure import side_by_side
from .page import Table, Targets, duration
from .subject import Setting

BENDS = 4  # nodes between two junctions
BLOCKS = 3  # that one way runs along
CORNERS = 4  # of a building


def run(setting: Setting) -> Iterator[Table]:
    extract, store = setting.scratch / "town.osm.pbf", setting.scratch / "town.nls"
    header = ["extract", "pyosmium's bare pass", "`write_store`", "`read_graph`"]
    table, targets = Table("osm", "Generated `.osm.pbf` files:", header), Targets("OpenStreetMap")
    for name, buildings in ("roads alone", 0), ("roads and buildings", 20):
        nodes = write(extract, setting.scaled(3_000_000 if buildings else 1_000_000), buildings)
        bare, stored, read = side_by_side(
            3,
            lambda: _bare_pass(extract),
            lambda: nls.write_store(extract, store),
            lambda: nls.read_graph(extract),
        )
        table.add(f"{nodes:,} nodes, {name}", *map(duration, (bare, stored, read)))
        targets.at_most(f"{name}: `write_store` against the bare pass", stored / bare, 3)
        targets.at_most(f"{name}: `read_graph` against the bare pass", read / bare, 3)
    yield table
    yield targets


def _bare_pass(extract: Path) -> None:
    """It looks at the location of each node of each highway, and keeps nothing."""
    ways = osmium.FileProcessor(extract).with_locations()
    ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
    for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
        assert isinstance(way, osmium.osm.Way)
        for node in way.nodes:
            node.lon, node.lat  # noqa: B018


def write(path: Path, nodes: int, buildings: int) -> int:
    """A square of named streets, every third one-way, with so many buildings to a block."""
    side = math.ceil(math.sqrt(nodes / (1 + 2 * BENDS + CORNERS * buildings))) + 1
    draw, step = np.random.default_rng(0), BENDS + 1
    numbers: dict[tuple[float, float], int] = {}
    ways = []

    def add(points: list[tuple[float, float]], **tags: str) -> None:
        ways.append(([numbers.setdefault(point, len(numbers) + 1) for point in points], tags))

    for road in range(side):
        tags = {"highway": "residential"} | ({} if road % 3 else {"oneway": "yes"})
        for start in range(0, side - 1, BLOCKS):
            along = range(step * start, step * min(start + BLOCKS, side - 1) + 1)
            add([(x, step * road) for x in along], name=f"Street {road}", **tags)
            add([(step * road, y) for y in along], name=f"Avenue {road}", **tags)
        for x, y in draw.uniform(
            (0, step * road), step * np.array([side, road + 1]), (side * buildings, 2)
        ).tolist():
            add([(x, y), (x + 0.2, y), (x + 0.2, y + 0.2), (x, y + 0.2), (x, y)], building="yes")
    with osmium.SimpleWriter(path, overwrite=True) as file:
        places = (np.array(list(numbers)) + draw.uniform(0, 0.1, (len(numbers), 2))) / 5000 + (
            9,
            48,
        )
        for number, place in enumerate(places.tolist(), 1):
            file.add_node(osmium.osm.mutable.Node(id=number, location=place))
        for number, (listed, tags) in enumerate(ways, 1):
            file.add_way(osmium.osm.mutable.Way(id=number, nodes=listed, tags=tags))
    return len(numbers)
