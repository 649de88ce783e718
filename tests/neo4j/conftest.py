import secrets

import pytest
from servers import Sandbox


@pytest.fixture
def unindexed(server, driver):
    """A label that is new to the server."""
    own = Sandbox(server, driver, f"Test{secrets.token_hex(6)}")
    yield own
    own.remove()


def pytest_collection_modifyitems(items):
    """A change of an index makes the server forget its plans, so those tests come last."""
    items.sort(key=lambda item: "unindexed" in getattr(item, "fixturenames", ()))
