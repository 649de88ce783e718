"""A column as floats."""

import math

import numpy as np

from .._core.arrays import Floats
from .._graph.column import Column, Value
from .._graph.compiled.graph import as_floats


def numbers_in(column: Column) -> Floats:
    """The column's numbers, those stored as text too. Any other value becomes NaN."""
    if isinstance(numbers := as_floats(column), np.ndarray):
        return numbers.astype(np.float64, copy=False)
    return np.fromiter(map(_as_float, column), np.float64, len(column))


def _as_float(value: Value) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
