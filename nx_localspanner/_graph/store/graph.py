"""A compiled graph whose arrays are mapped from a store."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import IO

from ..._core.arrays import Scalars, slices
from ..compiled.attributes import AttributeTable
from ..compiled.census import Census
from ..compiled.graph import CompiledGraph
from ..compiled.layout import GraphLayout
from . import TRAILER

COPIED = 2**24  # bytes at a time


@dataclass(kw_only=True)
class StoredGraph(CompiledGraph):
    """A graph in a store, which also holds what would take long to work out.

    An array checks its blocks when it is indexed, and ``np.asarray`` checks all of them.
    """

    is_stored = True

    file_bytes: memoryview
    stored_layout: GraphLayout
    stored_end_ids: AttributeTable | None = None
    stored_census: tuple[int, int, bool] | None = None  # which formats before 4 lack
    fingerprints: Mapping[Hashable, str]  # for None, and for each column that was laid out

    @property
    def layout(self) -> GraphLayout:
        return self.stored_layout

    @property
    def end_ids(self) -> AttributeTable:
        return self.stored_end_ids or super().end_ids

    @property
    def identity(self) -> str:
        """A digest that tells this store from one of other bytes, and that reads only its end.

        The contents hold digests of the edges, and follow the checksum of all that comes before.
        """
        start_of_contents = TRAILER.unpack(self.file_bytes[-TRAILER.size :])[0]
        return blake2b(self.file_bytes[start_of_contents - 4 :], digest_size=16).hexdigest()

    def laid_out_weights(self, column: Hashable) -> Scalars | None:
        return self.layout.weights.get(column)

    def fingerprint(self, column: Hashable) -> str | None:
        return self.fingerprints.get(column)

    def copy_to(self, file: IO[bytes]) -> None:
        """Write the whole store to another file."""
        for span in slices(len(self.file_bytes), COPIED):
            file.write(self.file_bytes[span])

    @cached_property
    def census(self) -> Census:
        return Census(*self.stored_census) if self.stored_census else super().census
