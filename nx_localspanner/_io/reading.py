"""The options of reading a file. Importing this imports no NumPy."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from .._core.errors import OptionError
from .._core.options import check_choice, finite_number
from .._core.resources import UNLIMITED
from .._core.selection import Selection

NETWORKS = "drive", "walk", "bike", "all"
JOINS = "ends", "points", "crossings"
#: roads_nodes.csv goes with roads_edges.csv, and GMNS's node.csv with link.csv.
COMPANIONS = (r"(?<![a-zA-Z.])edges(?=\.)", "nodes"), (r"^link(?=\.)", "node")


@dataclass(frozen=True)
class Reading:
    """How to read a file. `read_graph` documents all but the last six."""

    directed: bool | None = None
    format: str | None = None
    columns: tuple[str | int, str | int] | None = None
    header: bool | None = None
    nodes: str | os.PathLike[str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    text_ids: bool = False
    network: str | None = None
    layer: str | None = None
    join: str | None = None
    oneway: str | None = None
    oneway_codes: Mapping[str, object] | None = None
    snap: float | None = None
    without: Selection | None = None
    weight: str | None = None  # the column in which an ambiguous number is an error
    typed_text: bool = False  # make numbers of the text that OSMnx's GraphML has for them
    with_shapes: bool = False  # give an extract's lines as Shapely's, and not as WKT
    of_points: bool = False  # give a layer of points as vertices, and no edges
    memory: int = UNLIMITED
    folder: Path | None = None  # for temporary files

    def __post_init__(self) -> None:
        for name, known in {"network": NETWORKS, "decimal": ".,", "join": JOINS}.items():
            check_choice(name, getattr(self, name), known)
        if (ends := self.columns) is not None and (isinstance(ends, str) or len({*ends}) != 2):
            raise OptionError(f"columns must be two different names or positions, not {ends!r}")
        if self.oneway is not None and not (isinstance(self.oneway, str) and self.oneway):
            raise OptionError(f"oneway must be the name of a column, not {self.oneway!r}")
        if self.snap is not None and finite_number("snap", self.snap) < 0:
            raise OptionError(f"snap must be a distance in metres, 0 or more, not {self.snap!r}")
        if self.columns and self.joins_lines:
            raise OptionError("join and snap find the vertices by coordinates: leave out columns")
        if self.direction_column and self.directed is False:
            raise OptionError(
                "oneway gives the rows a direction, so the graph cannot be undirected"
            )

    @property
    def direction_column(self) -> str | None:
        """The column that the caller names. Codes alone speak of the column `oneway`."""
        return self.oneway or (None if self.oneway_codes is None else "oneway")

    @property
    def joins_lines(self) -> bool:
        return self.join is not None or self.snap is not None

    def nodes_of(self, path: Path, others: Iterable[Path] = ()) -> Path | None:
        """The file of vertices that goes with a file: the caller's, or one that lies beside it."""
        if self.nodes:
            return Path(self.nodes)
        return next((other for other in others or companion_names(path) if other.is_file()), None)


def companion_names(path: Path) -> list[Path]:
    """The files that would give the vertices of this one, if they were there."""
    names = (re.sub(edges, vertices, path.name) for edges, vertices in COMPANIONS)
    return [path.with_name(name) for name in names if name != path.name]
