"""What the stores of earlier formats need in order to open as today's do."""

import mmap
import zlib

import numpy as np

from ..._core.arrays import distinct
from ..compiled.attributes import spans
from ..compiled.census import Census, direction_of
from ..compiled.graph import CompiledGraph
from ..source import About
from .blocks import damaged
from .pieces import Entry

SAMPLE = 2000  # vertices, whose edges stand for all


def upgrade_format_1(contents: Entry, data: mmap.mmap, name: str) -> None:
    """Give the contents the later fields, and check the file: it has one CRC-32 for each array."""
    tables = (contents[key]["columns"].values() for key in ("ids", "vertices", "edges"))
    pieces = [piece for columns in tables for column in columns for piece in column if piece]
    for arrays in contents["arrays"], *pieces:
        for key, where in arrays.items():
            if key != "types":
                dtype, offset, count, checksum = where
                if zlib.crc32(np.frombuffer(data, dtype, count, offset).data) != checksum:
                    raise damaged(name)
    contents["arrays"]["positions"] = contents["arrays"].pop("places")
    contents.update(format=1, layout={}, weights={}, fingerprints={}, end_ids=None)


def judged_by_rows(graph: CompiledGraph) -> About:
    """The metadata with the direction that the rows show, which formats before 4 left open."""
    numbers = np.linspace(0, graph.n - 1, min(graph.n, SAMPLE), dtype=np.int64)
    rows = distinct(graph.rows_at(numbers))
    census = Census.of(graph.tails[rows], graph.heads[rows])
    everything = graph.tails, graph.heads, graph.edge_data, spans(graph.m)
    return direction_of(graph.about, census, *everything)
