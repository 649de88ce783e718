"""What earlier releases wrote in another way than today's: in Parquet, and in a store's rows.

Stores of formats 1 and 2 hold no `RowDirection` and no `Origin`. In their column `Hidden.ROW`, None
is `AS_WRITTEN`, and "second" is `WAY_BACK`, as is True in a graph that is no table's. A dictionary
is `AGAINST`, and has the cells in which the row differs.
"""

import json
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from .._core.direction import Origin, RowDirection
from .._direction.conventions import telling_columns
from .._direction.survey import Survey
from .._direction.ways import has_origin, turned, ways_of
from .._graph.column import column_of
from .._graph.compiled.attributes import spans
from .._graph.compiled.graph import CompiledGraph
from .._graph.source import Batch, Hidden

ORIGIN_OF = {str: Origin.WAY_BACK, bool: Origin.WAY_BACK, dict: Origin.AGAINST}


def parquet_legend(schema: pa.Schema, keys: Mapping[str, str]) -> str:
    """The legend of a Parquet file that has none, from the keys that it and its columns have."""
    marks = {field.name: field.metadata or {} for field in schema}
    legend = {
        "ids": schema.names[:2],
        "key": next((name for name in marks if b"localspanner.key" in marks[name]), None),
        "encoded": [name for name in marks if b"localspanner" in marks[name]],
        "plain_keys": keys.get("localspanner.key") == "plain",
        "by_row": "localspanner.by_row" in keys,
        "direction": keys.get("localspanner.direction"),
    }
    return json.dumps(legend)


def as_written_in_release(arcs: Batch) -> Batch:
    """The arcs with their origins, and each one that runs against its row turned back into it."""
    columns = dict(arcs.columns)
    marks = columns.pop(Hidden.ROW).tolist()
    origins = np.array([ORIGIN_OF.get(type(x), Origin.AS_WRITTEN) for x in marks], np.int8)
    changed = [x if type(x) is dict else {} for x in marks]
    for name in columns.keys() & set().union(*changed):
        columns[name] = column_of(
            [row.get(name, x) for row, x in zip(changed, columns[name], strict=True)]
        )
    rows = Batch(arcs.ids, columns | {Hidden.ORIGIN: origins})
    return turned(rows, origins == Origin.AGAINST, None)


def direction_in_release(graph: CompiledGraph) -> RowDirection | None:
    """Find the direction of the table that the store was made from, if it was a table."""
    data = graph.edge_data
    if bool in data.types(Hidden.ROW):
        return None
    names = telling_columns(data.names)

    def batches() -> Iterator[Batch]:
        for edges in spans(graph.m):
            columns = {name: data.column(name, edges) for name in (*names, Hidden.ROW)}
            yield as_written_in_release(Batch(graph.ends_of(edges), columns))

    def turns_the_same_rows(direction: RowDirection) -> bool:
        return all(
            np.array_equal(~ways_of(rows, direction)[0], has_origin(rows, Origin.AGAINST))
            for rows in batches()
        )

    survey = Survey(names, batches())
    found = survey.direction(next(iter(survey.networks), None)) or survey.all_two_way()
    if found is None or not found.codes:
        return found
    # F and T are in two sets of codes, and a record may have told the reader which is meant.
    [convention] = (each for each in survey.conventions if each.columns[0] == found.column)
    fitting = (found._replace(codes=codes) for codes in survey.code_sets_of(convention))
    return next(filter(turns_the_same_rows, fitting), found)
