"""The columns in which tools state a row's direction."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import NoneType
from typing import Any, NamedTuple

from .._core.direction import RowDirection
from .._core.names import squeezed
from .._graph.column import Column
from .codes import (
    BY_NAME,
    ESRI,
    GEOFABRIK,
    GEPHI,
    GMNS,
    MOST_CODES,
    OSM,
    SIGNS,
    WORDS,
    Codes,
    code_of,
)

#: The values with which OpenStreetMap takes a road to be one-way, if its `oneway` is blank.
IMPLYING = {"junction": ("roundabout", "circular"), "highway": ("motorway",)}
OSM_COLUMNS = "oneway", "isoneway"
OVERTURE = "accessrestrictions"
#: The column that a written table gains if its others would give it another direction.
OWN_COLUMN = "edge_direction"
LENGTH_COLUMNS = "length", "distance", "weight", "lengthm"
#: Names that cities and vendors use, squeezed. A Shapefile cuts them to ten characters.
LIKE_A_DIRECTION = re.compile(
    r"(?!.*(bi(cycl|ke)|bus|foot|psv|moped|conditional)).*(oneway|twoway|bidirect).*"
    r"|.*(traf|traff|traffic|trav|travel|driving|flow|road|street)(dir|direc.*|di)"
    r"|dir(ection)?(of)?(trav|traf|flow).*|dir(ection)?(s|code)?|directiona(l|lity)?|trafficflo.*"
    r"|sens|sens(de)?(cir|uniq).*|sentido|einbahn.*|fahrtricht.*|rijricht.*"
)
#: Codes that together show a direction, whatever their column is called.
CODES_OF_A_DIRECTION = (
    *({"ft", "tf"}, {"ft", "b"}, {"f", "t", "b"}, {"forward", "backward"}, {"forward", "both"}),
    *({"oneway", "twoway"}, {"one-way", "two-way"}, {"one way", "two way"}),
)
SAMPLE = 500  # the first rows, in which those codes are sought


class Convention(NamedTuple):
    """One column of codes, or one column for each way whose cells say if that way is open."""

    columns: tuple[str, ...]
    code_sets: Sequence[Codes] = ()
    network: str | None = None  # the mode of travel that it is for
    has_other_uses: bool = False  # so unknown codes are no cause for an error
    telling_code: str | None = None  # without which the others could mean something else

    @property
    def has_costs(self) -> bool:
        return not self.code_sets and self.network is None


#: Of a convention's sets of codes, the first that has all of a column's codes is meant.
CONVENTIONS = (
    Convention((squeezed(OWN_COLUMN),), [WORDS], has_other_uses=True),
    Convention(("cost", "reversecost")),  # pgRouting
    Convention(("cost", "rcost")),
    Convention(("carforward", "carbackward"), network="drive"),  # osm4routing
    Convention(("bikeforward", "bikebackward"), network="bike"),
    Convention(("foot", "foot", "carforward"), network="walk"),  # the third shows whose it is
    Convention(("directed",), [GMNS]),
    Convention(("type",), [GEPHI], has_other_uses=True),
    *(Convention((name,), [OSM, GEOFABRIK, ESRI]) for name in OSM_COLUMNS),
    *(Convention((name,), BY_NAME[name]) for name in ("dirtravel", "trafdir")),
    *(Convention((name,), [SIGNS], telling_code="-1") for name in ("direction", "dir")),
)


def conventions_of(names: Iterable[Hashable]) -> list[Convention]:
    """The conventions that a table with these columns may follow, in its own spelling."""
    spelt = spellings(names)
    return [
        found._replace(columns=tuple(spelt[name] for name in found.columns[:2]))
        for found in CONVENTIONS
        if spelt.keys() >= set(found.columns)
    ]


def networks_of(names: Iterable[Hashable]) -> list[str]:
    """The modes of travel that have columns of their own."""
    return [each.network for each in conventions_of(names) if each.network]


def column_pair(direction: RowDirection, names: Iterable[Hashable]) -> Convention:
    """The convention of a direction that has a column for each way."""
    return next(x for x in conventions_of(names) if x.columns[0] == direction.column)


def look_alikes(names: Iterable[Hashable]) -> list[str]:
    """The columns whose names suggest that they state direction."""
    return [name for short, name in spellings(names).items() if LIKE_A_DIRECTION.fullmatch(short)]


def columns_with_codes(columns: Mapping[Any, Column]) -> list[str]:
    """The columns whose first cells suggest that they state direction."""
    import numpy as np

    found = []
    for name, column in columns.items():
        if isinstance(name, str) and column.types() <= {str, NoneType}:
            first = column.take(np.arange(min(len(column), SAMPLE)))
            seen = set(map(code_of, first.distinct()[0]))
            if len(seen) <= MOST_CODES and any(codes <= seen for codes in CODES_OF_A_DIRECTION):
                found.append(name)
    return found


def telling_columns(names: Iterable[Hashable], named: str | None = None) -> list[str]:
    """Those of these columns that may bear on a row's direction; none if no column states it."""
    texts = [name for name in names if isinstance(name, str)]
    stating = {name for found in conventions_of(texts) for name in found.columns}
    stating.update(look_alikes(texts), (name for name in texts if squeezed(name) == OVERTURE))
    stating.update(name for name in texts if named and squeezed(name) == squeezed(named))
    helping = {"from", "to", *IMPLYING, *LENGTH_COLUMNS} if stating else set()
    return [name for name in texts if name in stating or squeezed(name) in helping]


def spellings(names: Iterable[Hashable]) -> dict[str, str]:
    """For each name without case and punctuation, the table's own spelling."""
    return {squeezed(name): name for name in names if isinstance(name, str)}
