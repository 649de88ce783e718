"""The names and the types of the columns of a layer that is written."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from ..._graph.column import Column, column_of
from ..._graph.source import Batch, Hidden
from ..metadata import Metadata, as_text
from ..rows import KeptRows

GEOMETRY = "geometry"

#: A format's choice of type, from the one that a column states and, if need be, from its batches.
#: It gives None if the format has no type for the values.
TypeChoice: TypeAlias = Callable[[pa.DataType | None, Iterable[Column]], pa.DataType | None]


class LayerSchema(NamedTuple):
    """A layer's columns but its geometry: those of ids, and then one for each attribute."""

    ids: Sequence[str]
    names: dict[Hashable, str]  # the column of each attribute
    types: dict[str, pa.DataType | None]  # None: its values are written through `as_text`
    renamed: dict[str, str]  # for a column, the name that it could not have

    @staticmethod
    def of(
        ids: Mapping[str, pa.DataType | None],
        names: Mapping[Hashable, str],
        type_of: Callable[[Hashable], pa.DataType | None],
        folded: Callable[[str], str],
    ) -> "LayerSchema":
        """The schema for a format that cannot tell names apart which are equal when `folded`."""
        distinct = _distinct([*ids, *names.values()], folded)[len(ids) :]
        columns = dict(zip(names, distinct, strict=True))
        types = {**ids, **{name: type_of(field) for field, name in columns.items()}}
        renamed = {name: names[field] for field, name in columns.items() if name != names[field]}
        return LayerSchema(list(ids), columns, types, renamed)

    def fields(self) -> list[pa.Field]:
        return [
            pa.field(x, pa.string() if kind is None else kind) for x, kind in self.types.items()
        ]

    def columns(self, batch: Batch) -> Iterator[Column]:
        """The batch's values for each of `fields`."""
        given = [*batch.ids[: len(self.ids)], *(batch.columns[field] for field in self.names)]
        for column, kind in zip(given, self.types.values(), strict=True):
            yield column_of(list(map(as_text, column))) if kind is None else column

    def metadata(self) -> Metadata:
        encoded = [name for name, kind in self.types.items() if kind is None]
        return Metadata(self.ids, self.names.get(Hidden.EDGE_KEY), self.renamed, encoded)

    def metadata_of_edges(self, rows: KeptRows) -> Metadata:
        """The metadata of a layer of edges, without the CRS, which the layer holds itself."""
        metadata = self.metadata().of(rows, as_arcs=bool(self.ids))
        attributes = {name: x for name, x in metadata.attributes.items() if name != "crs"}
        return metadata._replace(attributes=attributes)


def _distinct(names: list[str], folded: Callable[[str], str]) -> list[str]:
    """The names, with a number after the later of two that the format cannot tell apart."""
    wanted, taken, distinct = set(map(folded, names)), {folded(GEOMETRY), ""}, []
    for name in names:
        chosen, number = "".join(filter(str.isprintable, name)), 1
        stem = chosen
        while folded(chosen) in taken or (chosen != name and folded(chosen) in wanted):
            number += 1
            chosen = f"{stem}_{number}"
        taken.add(folded(chosen))
        distinct.append(chosen)
    return distinct
