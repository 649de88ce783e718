"""Applying a selection to whole columns."""

from collections.abc import Hashable, Mapping

import numpy as np

from .._core.arrays import Flags
from .._core.selection import Selection
from .source import Column


def picked(selection: Selection, columns: Mapping[Hashable, Column], count: int) -> Flags:
    """Which of a batch's `count` rows the selection picks."""
    flags = np.zeros(count, np.bool_)
    for name in selection.names:
        if name in columns:
            flags |= _accepted(selection, name, columns[name])
    return flags


def _accepted(selection: Selection, name: str, column: Column) -> Flags:
    """The selection is asked once for each different value."""
    if isinstance(column, np.ndarray):
        different, codes = np.unique(column, return_inverse=True)
        return np.array([selection.accepts(name, x) for x in different.tolist()], np.bool_)[codes]
    try:
        accepts = {value: selection.accepts(name, value) for value in set(column)}
        answers = map(accepts.__getitem__, column)
        return np.fromiter(answers, np.bool_, len(column))
    except TypeError:  # a list cannot be hashed
        return np.array([selection.accepts(name, value) for value in column], np.bool_)
