"""Rows that lead back along other rows. They are found by their hashes."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from .._core.arrays import Flags, Longs, is_among, mixed, slices
from .._core.direction import RowDirection
from .._core.names import squeezed
from .._graph.column import Column, Value
from .._graph.compiled.workspace import Workspace
from .._graph.inference import integers
from .._graph.source import Batch
from .conventions import LENGTH_COLUMNS, OWN_COLUMN, column_pair
from .ways import ways_of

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
