"""Finding how a table states direction, from the codes that its columns hold."""

import re
from collections.abc import Iterable, Sequence

from .._core.direction import BOTH, FORWARD, RowDirection
from .._core.errors import FileFormatError
from .._core.hints import Hint
from .._core.names import squeezed
from .._graph.source import Batch
from .codes import (
    BLANKS,
    BY_NAME,
    GEOFABRIK,
    IMPLIED,
    MOST_CODES,
    OSM,
    SIGNED,
    WORDS,
    Codes,
    code_of,
    could_mean_two_things,
    meanings_of,
)
from .conventions import (
    OSM_COLUMNS,
    OWN_COLUMN,
    Convention,
    conventions_of,
    look_alikes,
    networks_of,
)
from .ways import are_from_and_to_the_ends, codes_in

COMPASS = re.compile(r"(([nsew]|north|south|east|west)[- /]?){1,3}(b|bound)?")
TWO_WAY = {"no", "n", "false", "0", "b", "both", "tw", "twoway", "two-way", *BLANKS}
NAME_CODES = Hint("oneway_codes", of="read_graph")


class Survey:
    """What one pass over a table's rows shows of their direction.

    It looks at the `named` column, or else at all whose names fit and at the `suspects`.
    """

    def __init__(
        self,
        names: Sequence[str],
        batches: Iterable[Batch],
        named: str | None = None,
        most_codes: int = MOST_CODES,
        suspects: Sequence[str] = (),
    ) -> None:
        self.conventions = conventions_of(names)
        self.networks, self._suspects = networks_of(names), suspects
        coded = [each.columns[0] for each in self.conventions if each.code_sets]
        surveyed = [named] if named else [*coded, *look_alikes(names), *suspects]
        #: For each of those columns, the codes in it.
        self.seen: dict[str, set[str]] = {name: set() for name in surveyed}
        self.has_from_and_to = True
        self._spellings: dict[str, str] = {}  # of the codes in the named column
        for rows in batches if self.seen else ():
            self._see(rows, named)
            if all(len(codes) > most_codes for codes in self.seen.values()):
                break

    def _see(self, rows: Batch, named: str | None) -> None:
        for name, seen in self.seen.items():
            seen.update(codes_in(rows, name)[0])
        if named in rows.columns:
            cells = (x for x in rows.columns[named].distinct()[0] if isinstance(x, str))
            self._spellings |= {code_of(cell): cell for cell in cells}
        self.has_from_and_to = self.has_from_and_to and are_from_and_to_the_ends(rows)

    def direction(self, network: str | None = None) -> RowDirection | None:
        """The first convention that makes some row one-way, or else the first that fits at all.

        Our own column comes before all, since it is written to overrule them.
        """
        found = []
        for each in self.conventions:
            name = each.columns[0]
            if not each.code_sets and each.network in (None, network):
                found.append(RowDirection(name))
            elif (code_sets := self.code_sets_of(each)) and self.seen[name] - {*BLANKS}:
                if name == OWN_COLUMN:
                    return RowDirection(name, WORDS)
                found.append(RowDirection(name, code_sets[0], self.has_from_and_to))
        return next(filter(self.has_one_way_rows, found), found[0] if found else None)

    def all_two_way(self) -> RowDirection | None:
        """The direction of a blank column, for a table that is known to state direction."""
        for each in self.conventions:
            if each.code_sets and self.seen[each.columns[0]] == {""}:
                return RowDirection(each.columns[0], each.code_sets[0], self.has_from_and_to)
        return None

    def named_direction(self, name: str, given: Codes | None) -> RowDirection:
        """The direction that the named column states, by these codes or by codes in common use."""
        seen = self.seen[name]
        meanings = [given] if given else meanings_of(name, seen)
        if not given and SIGNED in meanings and could_mean_two_things(seen):
            meanings.append(GEOFABRIK)
        if len(meanings) != 1 or not meanings[0].keys() >= seen - set(BLANKS):
            if given:
                problem = f"the codes that were given lack {listed_codes(seen - {*given, *BLANKS})}"
            else:
                problem = "tools differ on what they mean" if meanings else "they are not known"
            raise FileFormatError(
                f"{name!r} has the values {listed_codes(seen)}, and {problem}: say which are "
                "forward, backward, both and closed",
                hint=NAME_CODES,
            )
        [known] = meanings
        codes = {code: known.get(code, known[""]) for code in sorted(seen)}
        # A turned arc takes the first code for forward, so the table's own spelling comes first.
        forward = [self._spellings.get(x, x) for x in codes if codes[x] == FORWARD]
        forward += [code for code, ways in known.items() if ways == FORWARD]
        codes = dict.fromkeys(forward, FORWARD) | codes
        return RowDirection(name, codes, self.has_from_and_to)

    def bears_out(self, recorded: RowDirection) -> bool:
        """Whether a file's record fits its rows. Another tool may have changed just the rows."""
        if not recorded.codes:
            return any(each.columns[0] == recorded.column for each in self.conventions)
        return (
            recorded.column in self.seen
            and self.seen[recorded.column] <= recorded.codes.keys()
            and (self.has_from_and_to or not recorded.has_from_and_to)
        )

    def code_sets_of(self, convention: Convention) -> list[Codes]:
        """The convention's sets of codes that have every code that was seen."""
        seen = self.seen.get(convention.columns[0], set())
        fitting = [codes for codes in convention.code_sets if seen <= codes.keys()]
        is_in_doubt = OSM in fitting and could_mean_two_things(seen)
        return [] if is_in_doubt or convention.telling_code not in {None, *seen} else fitting

    def has_one_way_rows(self, direction: RowDirection) -> bool:
        """Whether some row is not two-way. With a column for each way, that is assumed."""
        codes = direction.codes
        return not codes or any(codes[code] != BOTH for code in self.seen[direction.column])

    def must_be_followed(self, direction: RowDirection) -> bool:
        """Whether it makes the graph directed: by a one-way row, or by our own column's word."""
        is_own = direction.column == OWN_COLUMN and "both" in self.seen[OWN_COLUMN]
        return is_own or self.has_one_way_rows(direction)

    def doubtful_column(self) -> str | None:
        """A column that looks as if it made rows one-way, in codes that no convention explains."""
        explained = {
            each.columns[0]
            for each in self.conventions
            if self.code_sets_of(each)
            or (each.has_other_uses and each.columns[0] not in self._suspects)
        }
        unexplained = (name for name in self.seen if name not in explained)
        return next((name for name in unexplained if _may_be_one_way(name, self.seen[name])), None)


def _may_be_one_way(name: str, seen: set[str]) -> bool:
    """Whether the codes could make a row one-way, and are no bearings or compass points."""
    if seen <= TWO_WAY:
        return False
    if squeezed(name) in (*OSM_COLUMNS, "directed", *BY_NAME):
        return True
    return len(seen) <= MOST_CODES and not all(map(COMPASS.fullmatch, seen - TWO_WAY))


def listed_codes(codes: set[str]) -> str:
    shown = sorted(codes - {IMPLIED})
    return ", ".join(map(repr, shown[:MOST_CODES])) + (", ..." if len(shown) > MOST_CODES else "")
