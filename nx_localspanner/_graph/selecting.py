"""Applying a selection to whole columns, and to a source."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from .._core.arrays import Flags
from .._core.ids import Vertex
from .._core.selection import Selection
from .column import Column
from .source import Batch, Mentions, Source


def picked(selection: Selection, columns: Mapping[Hashable, Column], count: int) -> Flags:
    """Which of a batch's `count` rows the selection picks."""
    flags = np.zeros(count, np.bool_)
    for name in selection.names:
        if name in columns:
            values, codes = columns[name].distinct()
            flags |= np.array([selection.accepts(name, x) for x in values], np.bool_)[codes]
    return flags


def without(source: Source, selection: Selection | None) -> Source:
    """The source as if the selected edges were not there. Their vertices stay."""
    return source if selection is None else FilteredSource(source, selection)


class FilteredSource(Source):
    """Another source, without the edges that a selection picks."""

    def __init__(self, source: Source, selection: Selection) -> None:
        self._source, self._selection = source, selection
        self.edge_count, self.inputs = source.edge_count, source.inputs
        earlier = source.about.without
        self.about = source.about._replace(without=selection | earlier if earlier else selection)

    def batches(self) -> Iterator[Batch]:
        names: set[Hashable] = set()
        for batch in self._source.batches():
            if not batch.is_edges:
                yield batch
                continue
            names.update(batch.columns)
            is_left_out = picked(self._selection, batch.columns, batch.size)
            if not is_left_out.any():
                yield batch
                continue
            yield batch.take(np.flatnonzero(~is_left_out))
            for ends in batch.ids:
                yield Mentions([ends.take(np.flatnonzero(is_left_out))], {})
        self._selection.check_names("without", names)

    def repeated(self, v: Vertex) -> Exception:
        return self._source.repeated(v)

    def check_unlisted(self, v: Vertex) -> None:
        self._source.check_unlisted(v)
