"""The types of arrays, and a pair's verdict."""

from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Verdicts: TypeAlias = NDArray[np.uint8]

UNKNOWN: Final = 0
DROPPED: Final = 1
KEPT: Final = 2
#: Added to the verdict of one edge of each pair, a kept one if there is any, so that pairs can be
#: counted among edges.
FIRST: Final = 4
