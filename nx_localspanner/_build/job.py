"""One tile's work, as it travels to a worker and back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from .._core.ids import Vertex
from .._core.options import Options
from .._graph.protocol import Oracle
from .grow import Tile
from .solve import Answers, solve

#: What a worker does with its answers. It gives a record for each vertex, in their order.
Deliver: TypeAlias = Callable[[Tile, Answers], Iterable[Any]]


class Finished(NamedTuple):
    """Vertices whose pairs are all decided, as parallel columns."""

    vertices: Sequence[Vertex]
    degrees: Sequence[int]
    kept_degrees: Sequence[int]
    records: Sequence[Any]


@dataclass(frozen=True, repr=False)  # Dask logs the repr of a task that fails
class Job:
    options: Options
    deliver: Deliver
    seeds: list[Vertex]
    fence: set[Vertex]
    size: int


@dataclass(frozen=True, repr=False)
class Outcome:
    finished: Finished
    border: Sequence[tuple[Vertex, Vertex]]


def run_job(oracle: Oracle, job: Job) -> Outcome:
    tile = Tile(oracle, job.options)
    tile.grow(job.seeds, job.fence, job.size)
    degrees, dropped = answers = solve(tile)
    kept = [degree - len(dropped.get(v, ())) for v, degree in degrees.items()]
    records = list(job.deliver(tile, answers))
    finished = Finished(list(degrees), list(degrees.values()), kept, records)
    return Outcome(finished, tile.border(job.fence))
