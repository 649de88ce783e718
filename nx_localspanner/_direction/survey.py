"""Finding how a table states direction, from the codes that its columns hold."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from .._core.arrays import Flags, Longs, is_among, mixed, slices
from .._core.attributes import squeezed
from .._core.direction import BOTH, FORWARD, RowDirection
from .._core.errors import FileFormatError, Hint
from .._graph.column import Column, Value
from .._graph.compiled.workspace import Workspace
from .._graph.inference import integers
from .._graph.source import Batch
from .conventions import (
    BLANKS,
    BY_NAME,
    GEOFABRIK,
    IMPLIED,
    IN_WORDS,
    LENGTH_COLUMNS,
    MOST_CODES,
    OSM,
    OSM_COLUMNS,
    OWN_COLUMN,
    SIGNED,
    Codes,
    Convention,
    code_of,
    column_pair,
    conventions_of,
    could_mean_two_things,
    look_alikes,
    meanings_of,
    networks_of,
)
from .ways import are_from_and_to_the_ends, codes_in, ways_of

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
                    return RowDirection(name, IN_WORDS)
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


BATCH = 2**20
KEY = np.uint64(0x243F6A8885A308D3)  # of the hashes. With 0, the word 0 would hash to 0.


def _id_hashes(column: Column) -> Longs:
    """A hash of each id. An integer is its own, whatever kind of column holds it."""
    if (numbers := integers(column)) is not None:
        return numbers
    hash_of = hash if column.types() == {str} else _hash_of_id
    return np.fromiter(map(hash_of, column.tolist()), np.int64, len(column))


def _hash_of_id(v: Value) -> int:
    if type(v) is int and -(2**63) <= v < 2**63:
        return v
    return hash(v if type(v) is str else repr(v))  # Python gives -1.0 and -2.0 one hash


def _pair_hashes(first: Longs, second: Longs) -> Longs:
    """A hash of each pair, in which the order counts."""
    return mixed(mixed(KEY, first), second).view(np.int64)


def has_row_back(batches: Iterable[Batch], direction: RowDirection, space: Workspace) -> Flags:
    """For each row, whether it is two-way and its way back is a two-way row of its own.

    If every two-way row has one in the opposite direction, the table lists arcs, and any counts.
    Otherwise one of another length is another road. The batches are read several times.
    """
    chosen: Flags = space.zeros(sum(rows.size for rows in batches), np.bool_)
    if direction.column == OWN_COLUMN:  # which says just what each row stands for
        return chosen
    for rows, span in _with_spans(batches):
        chosen[span] = np.logical_and(*ways_of(rows, direction))
    if direction.lists_arcs:
        return chosen
    has_all = _keep_matched(chosen, batches, end_hashes, space)
    if not (has_all and direction.codes and direction.lists_arcs is None):
        _keep_matched(chosen, batches, partial(_arc_hashes, direction=direction), space)
    return chosen


def _keep_matched(
    chosen: Flags,
    batches: Iterable[Batch],
    hashes: Callable[[Batch], tuple[Longs, Longs]],
    space: Workspace,
) -> bool:
    """Leave those rows chosen whose hash backward is a chosen row's hash forward.

    It gives whether that was true of all.
    """
    count = int(np.count_nonzero(chosen))
    if not count:
        return True
    forward, backward, done = space.zeros(count, np.int64), space.zeros(count, np.int64), 0
    for rows, span in _with_spans(batches):
        if len(own := np.flatnonzero(chosen[span])):
            part = slice(done, done := done + len(own))
            forward[part], backward[part] = hashes(rows.take(own))
    forward.sort()
    done = 0
    for span in slices(len(chosen), BATCH):
        own = span.start + np.flatnonzero(chosen[span])
        sought = backward[done : (done := done + len(own))]
        order = sought.argsort()  # a search is several times as fast in order
        chosen[own[order]] = is_among(sought[order], forward)
    return bool(np.count_nonzero(chosen) == count)


def _with_spans(batches: Iterable[Batch]) -> Iterator[tuple[Batch, slice]]:
    start = 0
    for rows in batches:
        yield rows, slice(start, start + rows.size)
        start += rows.size


def end_hashes(rows: Batch) -> tuple[Longs, Longs]:
    """Hashes of each row's ends, as written and turned."""
    tails, heads = map(_id_hashes, rows.ids)
    return _pair_hashes(tails, heads), _pair_hashes(heads, tails)


def _arc_hashes(rows: Batch, direction: RowDirection) -> tuple[Longs, Longs]:
    """Hashes of each row's two arcs, with their lengths if the table has any."""
    names = [name for name in rows.columns if squeezed(str(name)) in LENGTH_COLUMNS][:1] * 2
    if not direction.codes and (pair := column_pair(direction, rows.columns)).has_costs:
        names = list(pair.columns)
    forward, backward = end_hashes(rows)
    if not names:
        return forward, backward
    there, back = (_length_hashes(rows.columns[name]) for name in names)
    back = np.where(forward == backward, there, back)  # a loop is its own way back
    return _pair_hashes(forward, there), _pair_hashes(backward, back)


def _length_hashes(column: Column) -> Longs:
    """A hash of each length's first six digits: a road's two rows may have rounded it apart."""
    lengths, index = column.distinct()
    rounded = (
        f"{x:.6g}" if type(x) is float or (type(x) is int and abs(x) < 2**63) else repr(x)
        for x in lengths
    )
    return np.fromiter(map(hash, rounded), np.int64, len(lengths))[index]
