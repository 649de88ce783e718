"""The verdicts on edges. Plain queries use them too, so this file imports no NumPy."""

from typing import Final

UNKNOWN: Final = 0
DROPPED: Final = 1
KEPT: Final = 2
#: Added to the verdict of one edge of each pair, a kept one if there is any, so that pairs can be
#: counted among edges.
FIRST: Final = 4
