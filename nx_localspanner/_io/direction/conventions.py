"""The columns in which tools state a row's direction, and what their cells mean."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from ..._graph.source import Batch, as_list
from ..table.layout import squeezed

#: Whether a row is open from its tail to its head, and back.
Ways: TypeAlias = tuple[bool, bool]
AHEAD, BACK, BOTH = (True, False), (False, True), (True, True)

#: The code that a blank `oneway` is given where OpenStreetMap takes the road to be one-way.
IMPLIED = "(implied)"
IMPLYING = {"junction": ("roundabout", "circular"), "highway": ("motorway",)}
FOR_WALKING = re.compile(r"\b(footway|pedestrian|steps|corridor)\b")
MOST_CODES = 20  # a column with more different values holds something else


def _codes(ahead: str, both: str, back: str = "") -> dict[str, Ways]:
    """The first code for `ahead` is the one that we write."""
    kinds = (ahead, AHEAD), (both, BOTH), (back, BACK)
    known = {code: ways for codes, ways in kinds for code in codes.split()}
    return known | {"": BOTH, IMPLIED: AHEAD}


def code_of(cell: Any) -> str:
    is_missing = cell is None or (isinstance(cell, float) and cell != cell)
    return "" if is_missing else str(cell).strip().lower().removesuffix(".0")


def is_a_cost(cell: Any) -> bool:
    return cell is not None and float(cell) >= 0


def _is_allowed(cell: Any) -> bool:
    return code_of(cell) not in ("", "0", "forbidden")


class Convention(NamedTuple):
    """One column of codes, or one column for each way whose cells say if that way is open."""

    tool: str
    columns: tuple[str, ...]
    code_sets: Sequence[Mapping[str, Ways]] = ()  # the first that has all of a column's is meant
    is_open: Callable[[Any], bool] = bool
    network: str | None = None  # the mode of travel that it is for
    has_other_uses: bool = False  # so unknown codes are no cause for a warning


ONE_WAY = (
    _codes(
        "yes y true t 1", "no n false f 0 2 unknown reversible alternating", "-1 reverse reversed"
    ),
    _codes("f", "b", "t"),  # Geofabrik's and HERE's
    _codes("ft", "b both tw", "tf"),  # Esri's, whose N for a closed road is "no" to others
)
CONVENTIONS = (
    Convention("pgRouting", ("cost", "reversecost"), is_open=is_a_cost),
    Convention("pgRouting", ("cost", "rcost"), is_open=is_a_cost),
    Convention("osm4routing", ("carforward", "carbackward"), (), _is_allowed, "drive"),
    Convention("osm4routing", ("bikeforward", "bikebackward"), (), _is_allowed, "bike"),
    # The third column only shows that `foot` is osm4routing's.
    Convention("osm4routing", ("foot", "foot", "carforward"), (), _is_allowed, "walk"),
    Convention("GMNS", ("directed",), [_codes("1 true t yes", "0 false f no")]),
    Convention("Gephi", ("type",), [_codes("directed", "undirected mutual")], has_other_uses=True),
    Convention("OpenStreetMap", ("oneway",), ONE_WAY),
    Convention("OpenStreetMap", ("isoneway",), ONE_WAY),
)


def conventions_of(names: Iterable[Any]) -> list[Convention]:
    """Those that a table with these columns may follow, each with the table's own spelling."""
    spelt = {squeezed(name): name for name in names if isinstance(name, str)}
    return [
        found._replace(columns=tuple(spelt[name] for name in found.columns[:2]))
        for found in CONVENTIONS
        if spelt.keys() >= set(found.columns)
    ]


def telling_columns(names: Iterable[Any]) -> list[str]:
    """Those of these columns that may bear on a row's direction."""
    texts = [name for name in names if isinstance(name, str)]
    stating = {name for found in conventions_of(texts) for name in found.columns}
    helping = {"from", "to", *IMPLYING} if stating else set()
    return [name for name in texts if name in stating or squeezed(name) in helping]


class Meaning(NamedTuple):
    """How one table states direction."""

    convention: Convention
    codes: Mapping[str, Ways] = {}
    has_from_and_to: bool = False  # then the codes speak of those, and not of the tail and head

    def ways(self, batch: Batch) -> list[Ways]:
        """Each row's. A cost that is no number raises one of `NOT_A_COST`."""
        if not self.codes:
            there, back = (as_list(batch.columns[name]) for name in self.convention.columns)
            is_open = self.convention.is_open
            return list(zip(map(is_open, there), map(is_open, back), strict=True))
        ways = list(map(self.codes.__getitem__, codes_in(batch, self.convention)))
        if not self.has_from_and_to:
            return ways
        is_turned = is_from_the_head(batch)
        return [(b, a) if turn else (a, b) for (a, b), turn in zip(ways, is_turned, strict=True)]

    def code_for_ahead(self, kind: type) -> Any:
        """For a column of this type."""
        return kind(1) if kind in (bool, int, float) else next(iter(self.codes))


NOT_A_COST = ValueError, TypeError, OverflowError


class Survey:
    """What one pass over a table's rows shows of their direction."""

    def __init__(self, names: Iterable[Any], batches: Iterable[Batch]) -> None:
        self.conventions = conventions_of(names)
        self.networks = [each.network for each in self.conventions if each.network]
        coded = [each for each in self.conventions if each.code_sets]
        #: For each column of codes, the different ones in it.
        self.seen: dict[str, set[str]] = {each.columns[0]: set() for each in coded}
        self.has_from_and_to, self.has_footways = True, False
        for batch in batches if coded else ():
            for each in coded:
                self.seen[each.columns[0]].update(codes_in(batch, each))
            self.has_from_and_to = self.has_from_and_to and _are_from_and_to_its_ends(batch)
            highways = " ".join(set(map(str, cells_of(batch, "highway"))))
            self.has_footways = self.has_footways or bool(FOR_WALKING.search(highways))
            if all(len(codes) > MOST_CODES for codes in self.seen.values()):
                break

    def meaning(self, network: str | None = None) -> Meaning | None:
        """The first that makes some row one-way, or else the first that states anything."""
        found = []
        for each in self.conventions:
            if not each.code_sets and each.network in (None, network):
                found.append(Meaning(each))
            elif (code_sets := self.code_sets_of(each)) and self.codes_seen(each) - {""}:
                found.append(Meaning(each, code_sets[0], self.has_from_and_to))
        return next(filter(self.has_one_way_rows, found), found[0] if found else None)

    def all_two_way(self) -> Meaning | None:
        """That of a blank column, for a table that is known to state direction."""
        blank = (each for each in self.conventions if self.codes_seen(each) == {""})
        return next((Meaning(x, x.code_sets[0], self.has_from_and_to) for x in blank), None)

    def codes_seen(self, convention: Convention) -> set[str]:
        return self.seen.get(convention.columns[0], set())

    def code_sets_of(self, convention: Convention) -> list[Mapping[str, Ways]]:
        """Those that have every code that was seen."""
        seen = self.codes_seen(convention)
        return [codes for codes in convention.code_sets if seen <= codes.keys()]

    def has_one_way_rows(self, meaning: Meaning) -> bool:
        """A column for each way always counts as such."""
        seen = self.codes_seen(meaning.convention)
        return not meaning.codes or any(meaning.codes[code] != BOTH for code in seen)


def name_in(batch: Batch, wanted: str) -> str | None:
    """The table's own spelling of a column's name."""
    names = (name for name in batch.columns if isinstance(name, str))
    return next((name for name in names if squeezed(name) == wanted), None)


def cells_of(batch: Batch, wanted: str) -> list[Any]:
    name = name_in(batch, wanted)
    return [] if name is None else as_list(batch.columns[name])


def codes_in(batch: Batch, convention: Convention) -> list[str]:
    blanks = [None] * len(batch.ids[0])
    codes = list(map(code_of, as_list(batch.columns.get(convention.columns[0], blanks))))
    if convention.tool == "OpenStreetMap" and "" in codes:
        for name, implying in IMPLYING.items():
            for i, cell in enumerate(cells_of(batch, name)):
                if not codes[i] and code_of(cell) in implying:
                    codes[i] = IMPLIED
    return codes


def is_from_the_head(batch: Batch) -> list[bool]:
    """For each row, whether its `from` is not its tail. OSMnx's undirected graphs have those."""
    pairs = zip(cells_of(batch, "from"), as_list(batch.ids[0]), strict=True)
    return [_as_text(start) != _as_text(tail) for start, tail in pairs]


def _are_from_and_to_its_ends(batch: Batch) -> bool:
    if not (name_in(batch, "from") and name_in(batch, "to")):
        return False
    columns = cells_of(batch, "from"), cells_of(batch, "to"), *map(as_list, batch.ids)
    rows = zip(*(map(_as_text, column) for column in columns), strict=True)
    return all({start, end} == {tail, head} for start, end, tail, head in rows)


def _as_text(v: Any) -> str:
    """A column of attributes may give an id another type than a column of ids does."""
    return str(v).removesuffix(".0")
