"""Finding the points that lie near segments, with arrays alone.

Shapely's tree needs an object for each point and each segment, which takes longer to make than the
whole search does here.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..._core.arrays import Floats, Longs

CANDIDATES = 2**18  # pairs of a segment and a point that are given at a time


class PointIndex:
    """Points in bands of one height, each band sorted by x. `reach` is along x and along y."""

    def __init__(self, points: Floats, reach: Floats, height: float) -> None:
        self._reach, self._height = reach, max(height, 2 * float(reach[1]))
        self._lowest, self._highest = points.min(0), points.max(0)
        keys = self._keys(self._bands(points[:, 1]), points[:, 0])
        self._order = np.argsort(keys)
        self._sorted = keys[self._order]

    def candidates(self, starts: Floats, stops: Floats) -> Iterator[tuple[Longs, Longs]]:
        """Pairs of a segment and a point: all that are within reach, and some that are not."""
        low, high = np.minimum(starts, stops) - self._reach, np.maximum(starts, stops) + self._reach
        inside = np.flatnonzero(((high >= self._lowest) & (low <= self._highest)).all(1))
        which, bands = _ranges(self._bands(low[inside, 1]), self._bands(high[inside, 1]) + 1)
        segments = inside[which]
        left, right = self._extent_in(bands, starts[segments], stops[segments])
        firsts = np.searchsorted(self._sorted, self._keys(bands, left), "left")
        lasts = np.searchsorted(self._sorted, self._keys(bands, right), "right")
        borders = np.flatnonzero(np.diff(np.cumsum(lasts - firsts) // CANDIDATES)) + 1
        for a, b in pairwise([0, *borders.tolist(), len(segments)]):
            which, found = _ranges(firsts[a:b], lasts[a:b])
            yield segments[a:b][which], self._order[found]

    def _extent_in(self, bands: Longs, starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest x in each band that is within reach of its segment."""
        (x, y), (across, up) = starts.T, (stops - starts).T
        bottom = self._lowest[1] + bands * self._height - self._reach[1]
        top = bottom + self._height + 2 * self._reach[1]
        enters = np.divide(bottom - y, up, out=np.zeros_like(up), where=up != 0).clip(0, 1)
        leaves = np.divide(top - y, up, out=np.ones_like(up), where=up != 0).clip(0, 1)
        one, other = x + enters * across, x + leaves * across
        return np.minimum(one, other) - self._reach[0], np.maximum(one, other) + self._reach[0]

    def _bands(self, y: Floats) -> Longs:
        above = y.clip(self._lowest[1], self._highest[1]) - self._lowest[1]
        bands: Longs = (above / self._height).astype(np.int64)
        return bands

    def _keys(self, bands: Longs, x: Floats) -> Floats:
        """One number that grows with the band, and within a band with x."""
        left, right = self._lowest[0], self._highest[0]
        keys: Floats = bands * (2 * (right - left) or 1) + (x.clip(left, right) - left)
        return keys


def _ranges(starts: Longs, stops: Longs) -> tuple[Longs, Longs]:
    """The integers of all these ranges: which range each is in, and the integer."""
    counts = stops - starts
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (stops - np.cumsum(counts))[which]


def nearest_on(starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
    """Each segment's point that is nearest to (0, 0): its share of the way, and its distance."""
    (x, y), (across, up) = starts.T, (stops - starts).T
    square = across**2 + up**2
    share = np.divide(-(x * across + y * up), square, out=np.zeros_like(x), where=square > 0)
    share = share.clip(0, 1)
    return share, np.hypot(x + share * across, y + share * up)
