"""The store's thresholds, made so small that a graph of a few edges crosses them all."""

from contextlib import contextmanager

import pytest

from nx_localspanner._build import plain, sink, solver
from nx_localspanner._graph.compiled import attributes, bucket_sort, census, layout, places_kernel
from nx_localspanner._graph.store import blocks, sorter, write

SHRUNK = {
    attributes: {"BATCH": 23},
    blocks: {"BLOCK": 64, "FEW": 2, "MANY": 8},
    bucket_sort: {"BUCKETS": 16, "CHUNK": 5},
    census: {"BATCH": 11},
    layout: {"BATCH": 7, "IN_CACHE": 0},
    places_kernel: {"BATCH": 13, "SMALLEST_GROUP": 2},
    plain: {"BATCH": 3},
    sink: {"BATCH": 29},
    solver: {"BATCH": 5},
    sorter: {"BATCH": 17},
    write: {"BATCH": 3, "SMALL": 0},
}


@contextmanager
def small_thresholds():
    with pytest.MonkeyPatch.context() as patch:
        for module, constants in SHRUNK.items():
            for name, value in constants.items():
                patch.setattr(module, name, value)
        yield
