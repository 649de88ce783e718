import secrets

import pytest
from servers import Sandbox


@pytest.fixture
def unindexed(server, driver):
    """A label that is new to the server."""
    own = Sandbox(server, driver, f"Test{secrets.token_hex(6)}")
    yield own
    own.remove()
