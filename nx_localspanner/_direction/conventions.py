"""The columns in which tools state a row's direction, and their codes."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from types import NoneType
from typing import Any, NamedTuple, TypeAlias

from .._core.attributes import squeezed
from .._core.direction import BACKWARD, BOTH, CLOSED, FORWARD, RowDirection, Ways
from .._core.errors import OptionError
from .._graph.column import Column

Codes: TypeAlias = Mapping[str, Ways]

WAYS = {"forward": FORWARD, "backward": BACKWARD, "both": BOTH, "closed": CLOSED}
#: The code that a blank `oneway` is given where OpenStreetMap takes the road to be one-way.
IMPLIED = "(implied)"
#: A missing value, and what databases and spreadsheets write for one.
BLANKS = "", "null", "<null>", "none", "nan", "na", "n/a"
MOST_CODES = 20  # a column with more different values holds something else
TRUTH = {"true": True, "false": False, "1": True, "0": False}


def _codes(
    forward: str, both: str, backward: str = "", closed: str = "", blank: Ways = BOTH
) -> Codes:
    """The ways that each code opens. The first code for `forward` is the one that we write."""
    kinds = (forward, FORWARD), (both, BOTH), (backward, BACKWARD), (closed, CLOSED)
    known = {code: ways for codes, ways in kinds for code in codes.split()}
    return known | dict.fromkeys(BLANKS, blank) | {IMPLIED: FORWARD}


OSM = _codes(
    "yes y true t 1",
    "no n false f 0 2 unknown reversible alternating",
    "-1 reverse reversed",
    "closed",
)
GMNS = _codes("1 true t yes", "0 false f no")
GEPHI = _codes("directed", "undirected mutual")
SIGNS = _codes("1", "0", "-1")  # AequilibraE's and TransCAD's
GEOFABRIK = _codes("f", "b", "t", "n")  # and Esri's short form
HERE = _codes("f", "b", "t", "n", blank=CLOSED)
ESRI = _codes("ft", "b both tw", "tf", "n nv")  # and TomTom, and New York's Centerline
LION = _codes("w", "t", "a", "p", blank=CLOSED)  # New York's
IN_WORDS = _codes(
    "forward oneway one-way", "both twoway two-way undirected", "backward reverse", "closed"
)

# These are for a column that the caller names. All sets that have its codes must agree on them.
SIGNED = {code: ways for code, ways in OSM.items() if code != "2"}  # to some, 2 is backward
INITIALS = _codes("f", "", "b")  # of forward and backward, so that F and B alone are not guessed
IN_USE = SIGNED, GEOFABRIK, ESRI, LION, GEPHI, IN_WORDS, INITIALS
#: Under these names, yes and no may mean the opposite of what they do under `oneway`.
SAYS_TWO_WAY = re.compile("twoway|2way|bidir|both")
#: Names that narrow the choice.
BY_NAME = {"dirtravel": (HERE,), "trafdir": (LION, ESRI), "oneway": (SIGNED, GEOFABRIK, ESRI)}


def code_of(cell: object) -> str:
    """A cell in the form in which codes are compared."""
    is_missing = cell is None or (isinstance(cell, float) and cell != cell)
    return "" if is_missing else str(cell).strip().lower().removesuffix(".0")


def has_own_words(cells: Iterable[object]) -> bool:
    """Whether these may be cells of the `OWN_COLUMN`, as we write it."""
    return {*map(code_of, cells)} <= IN_WORDS.keys()


def meanings_of(column: str, seen: Iterable[str]) -> list[Codes]:
    """The sets in use that have all these codes, but only one of those that agree on them."""
    filled = sorted(set(seen) - set(BLANKS))
    for choice in BY_NAME.get(squeezed(column), ()), IN_USE:
        fitting = [codes for codes in choice if codes.keys() >= set(filled)]
        if SAYS_TWO_WAY.search(squeezed(column)):
            fitting = [codes for codes in fitting if codes is not SIGNED]
        if fitting:
            by_meaning: dict[tuple[Ways, ...], Codes] = {}
            for codes in fitting:
                by_meaning.setdefault(tuple(codes[code] for code in filled), codes)
            return list(by_meaning.values())
    return []


def could_mean_two_things(seen: set[str]) -> bool:
    """Whether tools differ on these codes of OpenStreetMap's, as they stand together.

    Beside blanks, which are two-way, F and T are Esri's forward and backward. Beside 0, a 2 is
    backward to some.
    """
    filled = seen - {*BLANKS, IMPLIED}
    is_esri = filled != seen and filled <= {"f", "t", "n"} and not filled <= {"n"}
    return is_esri or (seen >= {"0", "2"} and "-1" not in seen)


def check_codes(given: object) -> Codes:
    """The codes that a caller gave as `oneway_codes`. A blank is two-way unless it is listed."""
    if not isinstance(given, Mapping) or not given or not given.keys() <= WAYS.keys():
        raise OptionError(
            "oneway_codes must give a list of values for any of 'forward', 'backward', 'both' and "
            f"'closed', not {given!r}"
        )
    codes: dict[str, Ways] = {}
    for name, values in given.items():
        is_one = isinstance(values, str) or not isinstance(values, Iterable)
        for value in [values] if is_one else values:
            if codes.setdefault(code_of(value), WAYS[name]) != WAYS[name]:
                raise OptionError(f"oneway_codes gives {value!r} two meanings; case is ignored")
    if FORWARD not in codes.values():  # an arc that runs against its row needs such a code
        codes.setdefault("forward", FORWARD)
    blank = codes.setdefault("", BOTH)
    return codes | {IMPLIED: blank}


def forward_cell(codes: Codes, kind: type) -> object:
    """The first code for forward that a column of this type can hold, or else the first as text."""
    forward = [code for code, ways in codes.items() if ways == FORWARD and code != IMPLIED]
    if kind in (bool, int, float):
        for code in forward:
            with suppress(KeyError, ValueError):
                cell = TRUTH[code] if kind is bool else kind(code)
                if codes.get(code_of(cell)) == FORWARD:
                    return cell
    return forward[0] or None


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
    Convention((squeezed(OWN_COLUMN),), [IN_WORDS], has_other_uses=True),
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
