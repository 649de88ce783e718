"""Tables that state each row's direction, and the arcs that their rows stand for.

An arc that is not its row as written carries that row in `Hidden.ROW`, so that a table's output
can have the rows of its input.
"""

import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from .._core.errors import FileFormatError, OptionError
from .._core.memory import as_bytes
from .._graph.source import Batch, Hidden, as_list, take
from .reading import FileReader, Reading
from .table.layout import squeezed

#: Whether a row is open from its tail to its head, and back.
Ways = tuple[bool, bool]
AHEAD, BACK, BOTH = (True, False), (False, True), (True, True)
#: In `Hidden.ROW`: the arc is the second of its row. A dictionary there holds the cells in which a
#: row differs from its only arc, which runs against it.
SECOND = "second"


def _codes(ahead: str, both: str, back: str = "") -> dict[str, Ways]:
    """The first code for `ahead` is the one that a reversed row's arc is given."""
    kinds = (ahead, AHEAD), (both, BOTH), (back, BACK)
    return {code: ways for codes, ways in kinds for code in codes.split()} | {"": BOTH}


class Convention(NamedTuple):
    """One column of codes, or one for each way whose values say if that way is open."""

    tool: str
    columns: tuple[str, ...]
    codes: Sequence[Mapping[str, Ways]] = ()  # the first that has all of a column's is meant
    is_open: Callable[[Any], bool] = bool
    network: str | None = None  # that it is for
    has_other_uses: bool = False  # so unknown codes are no cause for a warning


def _costs(value: Any) -> bool:
    return value is not None and float(value) >= 0


def _allows(value: Any) -> bool:
    return _code(value) not in ("", "0", "forbidden")


ONE_WAY = (
    _codes(
        "yes y true t 1", "no n false f 0 2 unknown reversible alternating", "-1 reverse reversed"
    ),
    _codes("f", "b", "t"),  # Geofabrik's and HERE's
    _codes("ft", "b both tw", "tf"),  # Esri's, whose N for a closed road is "no" to others
)
CONVENTIONS = (
    Convention("pgRouting", ("cost", "reversecost"), is_open=_costs),
    Convention("pgRouting", ("cost", "rcost"), is_open=_costs),
    Convention("osm4routing", ("carforward", "carbackward"), is_open=_allows, network="drive"),
    Convention("osm4routing", ("bikeforward", "bikebackward"), is_open=_allows, network="bike"),
    Convention("osm4routing", ("foot", "foot", "carforward"), is_open=_allows, network="walk"),
    Convention("GMNS", ("directed",), [_codes("1 true t yes", "0 false f no")]),
    Convention("Gephi", ("type",), [_codes("directed", "undirected mutual")], has_other_uses=True),
    Convention("OpenStreetMap", ("oneway",), ONE_WAY),
    Convention("OpenStreetMap", ("isoneway",), ONE_WAY),
)
LENGTHS = "length", "distance", "weight", "lengthm"


def conventions_of(names: Iterable[Any]) -> list[Convention]:
    """Those that a table with these columns may follow, each with the table's own spelling."""
    spelt = {squeezed(name): name for name in names if isinstance(name, str)}
    return [
        found._replace(columns=tuple(spelt[name] for name in found.columns[:2]))
        for found in CONVENTIONS
        if spelt.keys() >= set(found.columns)
    ]


def by_row(table: FileReader, path: Path, reading: Reading) -> FileReader:
    """The table's arcs, if it states their direction; otherwise the table."""
    if not table.may_state_direction or (reading.directed is False and reading.network is None):
        return table
    names = next((batch.columns for batch in table.edge_batches()), {})
    found = conventions_of(names)
    modes = [each.network for each in found if each.network]
    if reading.network not in (None, "all", *modes):
        raise OptionError(f"{path} does not say which of its roads are for {reading.network!r}")
    if modes and reading.network is None:
        _warn(
            path, f"direction depends on the mode of travel: pick a network, {' or '.join(modes)}"
        )
    for convention in (each for each in found if each.network in (None, reading.network)):
        if not convention.codes:
            return Arcs(table, convention, {}, path, reading)
        [name] = convention.columns
        seen: set[str] = set()
        for batch in table.edge_batches():
            seen.update(map(_code, as_list(batch.columns.get(name, []))))
            if len(seen) > 20:
                break
        if codes := next((codes for codes in convention.codes if seen <= codes.keys()), None):
            if any(codes[code] != BOTH for code in seen):
                return Arcs(table, convention, codes, path, reading)
            if seen != {""} and table.directed is None:
                table.directed = False
        elif reading.directed is None and not convention.has_other_uses:
            listed = ", ".join(map(repr, sorted(seen)[:8]))
            _warn(
                path,
                f"the codes in {name!r} ({listed}) differ among tools, so they are ignored: "
                "recode them as yes, no and -1, or say whether the edges are one-way",
            )
    return table


class Arcs(FileReader):
    def __init__(
        self,
        table: FileReader,
        convention: Convention,
        codes: Mapping[str, Ways],
        path: Path,
        reading: Reading,
    ) -> None:
        self._table, self._convention, self._codes = table, convention, codes
        self._path, self._reading, self.directed = path, reading, True
        self.companion, self.edge_count = table.companion, table.edge_count

    @property
    def graph(self) -> dict[str, Any]:
        return self._table.graph

    def vertex_batches(self) -> Iterator[Batch]:
        return self._table.vertex_batches()

    def edge_batches(self) -> Iterator[Batch]:
        import numpy as np

        first = 0
        for batch in self._table.edge_batches():
            ways = np.array(self._ways(batch), np.bool_).reshape(-1, 2)
            if self._reading.directed is False:  # of one mode's roads
                ways = np.stack([ways.any(1), np.zeros(len(ways), np.bool_)], 1)
            else:
                ways[self._is_doubled[first : first + len(ways)], 1] = False
            first += len(ways)
            rows, against = np.nonzero(ways)
            yield self._arcs(batch, rows, against, ways[:, 0].tolist())

    def _arcs(self, batch: Batch, rows: Any, against: Any, is_ahead: list[bool]) -> Batch:
        tails, heads = (as_list(take(ends, rows)) for ends in batch.ids)
        columns = {name: take(column, rows) for name, column in batch.columns.items()}
        swapped = self._swapped(columns)
        for name in swapped:
            columns[name] = as_list(columns[name])
        origins: list[Any] = [None] * len(rows)
        for i in against.nonzero()[0].tolist():
            tails[i], heads[i] = heads[i], tails[i]
            written = {name: columns[name][i] for name in swapped}
            origins[i] = SECOND if is_ahead[rows[i]] else written
            for name, other in swapped.items():
                if not self._codes:
                    columns[name][i] = written[other]
                elif origins[i] is written:
                    code = next(iter(self._codes))
                    columns[name][i] = code if isinstance(written[name], str) else 1
        return Batch((tails, heads), columns | {Hidden.ROW: origins})

    def _swapped(self, columns: Mapping[Any, Any]) -> dict[str, str]:
        """The columns that change when a row is turned, each with the one that it takes after."""
        one, other = self._convention.columns[0], self._convention.columns[-1]
        pairs = [(one, other)] + [(x, f"reverse_{x}") for x in columns if f"reverse_{x}" in columns]
        pairs = pairs[:1] if self._codes else pairs
        return dict(pairs) | {b: a for a, b in pairs}

    def _ways(self, batch: Batch) -> list[Ways]:
        columns = [as_list(batch.columns[name]) for name in self._convention.columns]
        if self._codes:
            return [self._codes[_code(value)] for value in columns[0]]
        try:
            return list(zip(*(map(self._convention.is_open, x) for x in columns), strict=True))
        except (ValueError, TypeError, OverflowError) as error:
            names = " and ".join(map(repr, self._convention.columns))
            raise FileFormatError(
                f"{self._path}: the signs of {names} give each row's direction, so they must be "
                f"plain numbers ({error}); or read it as undirected"
            ) from None

    @cached_property
    def _is_doubled(self) -> Any:
        """For each row: it is two-way, and its other arc is a row too.

        A row back counts if it is as long. If every two-way row has some row back, the table lists
        arcs, and any counts. Otherwise one of another length is another road.
        """
        import numpy as np

        from .._graph.store.sorter import open_sorter

        memory, folder = as_bytes(self._reading.memory), self._reading.folder
        with open_sorter(memory, folder or Path(tempfile.gettempdir())) as sorter:
            columns = "row", "ends", "turned", "arc", "second", "two_way"
            sorter.run(f"CREATE TABLE rows ({', '.join(f'{x} BIGINT' for x in columns)})")
            count = 0
            for batch in self._table.edge_batches():
                sorter.insert("rows", [np.array(x, np.int64) for x in self._hashes(batch, count)])
                count += len(batch.ids[0])
            is_doubled = np.zeros(count, np.bool_)
            two_way = "FROM rows WHERE two_way = 1"
            alone = f"SELECT row {two_way} AND turned NOT IN (SELECT ends FROM rows) LIMIT 1"
            lists_arcs = bool(self._codes) and not list(sorter.batches(alone))
            found = "" if lists_arcs else "AND (ends = turned OR second IN (SELECT arc FROM rows))"
            for [rows] in sorter.batches(f"SELECT row {two_way} {found}"):
                is_doubled[rows] = True
        return is_doubled

    def _hashes(self, batch: Batch, first: int) -> list[list[int]]:
        tails, heads = (list(map(repr, as_list(ends))) for ends in batch.ids)
        ways = self._ways(batch)
        measures = [x for x in batch.columns if squeezed(str(x)) in LENGTHS][:1] * 2
        if self._convention.is_open is _costs:
            measures = list(self._convention.columns)
        there = back = [""] * len(ways)
        if measures:
            there, back = (list(map(_rounded, as_list(batch.columns[name]))) for name in measures)
        sides = (tails, heads), (heads, tails), (tails, heads, there), (heads, tails, back)
        hashes = [list(map(hash, zip(*side, strict=True))) for side in sides]
        for i in (0, 2):  # only a row's own arc ahead can stand for another row's second
            hashes[i] = [x * way[0] for x, way in zip(hashes[i], ways, strict=True)]
        return [list(range(first, first + len(ways))), *hashes, [way == BOTH for way in ways]]


def as_rows(batch: Batch) -> Batch:
    """Arcs as the rows that they came from, once each."""
    import numpy as np

    origins = batch.columns[Hidden.ROW]
    chosen = np.flatnonzero([origin != SECOND for origin in origins])
    tails, heads = (as_list(take(ends, chosen)) for ends in batch.ids)
    columns = {name: as_list(take(column, chosen)) for name, column in batch.columns.items()}
    for i, written in enumerate(columns.pop(Hidden.ROW)):
        if written is not None:
            tails[i], heads[i] = heads[i], tails[i]
            for name, value in written.items():
                columns[name][i] = value
    return Batch((tails, heads), columns)


def _rounded(value: Any) -> str:
    return (
        f"{value:.6g}"
        if type(value) is float or (type(value) is int and abs(value) < 2**63)
        else repr(value)
    )


def _code(value: Any) -> str:
    if value is None or value != value:
        return ""
    return str(value).strip().lower().removesuffix(".0")


def _warn(path: Path, message: str) -> None:
    warnings.warn(f"{path}: {message}", stacklevel=2)
