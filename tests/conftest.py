import math
import os
import signal
from collections import Counter

import pytest
from command import run  # noqa: F401 (a fixture)
from hypothesis import HealthCheck, settings
from servers import driver, sandbox, server  # noqa: F401 (fixtures)

from nx_localspanner._query import choice

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=3000 if os.environ.get("NLS_THOROUGH") else 250 if os.environ.get("CI") else 80,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"
# Tests send Ctrl-C, which a shell has its background jobs ignore.
signal.signal(signal.SIGINT, signal.default_int_handler)

#: Of a test that is marked `sampled`, one case in so many is not slow. It is a prime, so that the
#: sample goes through the values of every parameter.
SAMPLE = 5
#: A test is slow if its name or its parameters name one of these public graphs.
LARGE = "USA-road-d.NY", "new_york", "FLA.gr", "delaunay_n15"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases = Counter()
    for item in items:
        if item.get_closest_marker("sampled"):
            if cases[item.function] % SAMPLE:
                item.add_marker("slow")
            cases[item.function] += 1
        if any(name in item.name for name in LARGE):
            item.add_marker("slow")
        if "server" in getattr(item, "fixturenames", ()):
            item.add_marker("neo4j")
            item.add_marker(pytest.mark.xdist_group("neo4j"))  # one worker, and so one server


@pytest.fixture(autouse=True)
def plain_queries(monkeypatch):
    """Queries stay in plain Python, unless a test asks for the kernels."""
    monkeypatch.setattr(choice, "FEW", math.inf)
    monkeypatch.setattr(choice, "SLOW", math.inf)
