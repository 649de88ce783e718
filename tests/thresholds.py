"""Thresholds of stores and queries, made so small that a graph of a few edges crosses them all."""

import math
from contextlib import contextmanager

import pytest

from nx_localspanner._build import path, plain
from nx_localspanner._core.compiler import jit
from nx_localspanner._graph.compiled import attributes, census, layout, places_kernel, workspace
from nx_localspanner._graph.store import blocks, numbering, write
from nx_localspanner._query import choice, compiled, in_place, kernel_cache, view, whole

SHRUNK = {
    attributes: {"BATCH": 23},
    blocks: {"BLOCK": 64, "FEW": 2, "MANY": 8},
    workspace: {"BUCKETS": 16, "CHUNK": 5},
    census: {"BATCH": 11},
    layout: {"BATCH": 7, "IN_CACHE": 0},
    places_kernel: {"BATCH": 13, "SMALLEST_GROUP": 2},
    plain: {"BATCH": 3},
    path: {"BATCH": 29},
    numbering: {"BATCH": 17},
    write: {"BATCH": 3, "SMALL": 0},
}


@contextmanager
def small_thresholds():
    with pytest.MonkeyPatch.context() as patch:
        for module, constants in SHRUNK.items():
            for name, value in constants.items():
                patch.setattr(module, name, value)
        yield


SHRUNK_FOR_QUERIES = {
    compiled: {"PER_THREAD": 3, "IN_PLACE": 29, "FETCHING": 7, "TRIAL": 4, "SORTED_CACHE": 3},
    in_place: {"SEARCH": 1},
    jit: {"WORK_PER_CALL": 40},
    kernel_cache: {"FIRST_ROOM": 2},
    view: {"LARGEST_REGION": 5, "READ_AHEAD": 1},
}


@contextmanager
def compiled_queries(shrunk=True, whole_build=False):
    """The kernels answer from the first question. A whole build is made at once, never, or with
    None when it is due."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "FEW", -1)
        patch.setattr(choice.Answerer, "_allowance", lambda _: -1)
        if whole_build is not None:
            for name in "WORTH_COUNTING", "WORTH_A_REQUEST":
                patch.setattr(whole, name, 0 if whole_build else math.inf)
        if whole_build:
            patch.setattr(whole.WholeBuild, "_cost", lambda *_: -1)
        for module, constants in SHRUNK_FOR_QUERIES.items() if shrunk else ():
            for name, value in constants.items():
                patch.setattr(module, name, value)
        yield
