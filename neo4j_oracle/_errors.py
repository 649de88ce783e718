"""The errors that only a database can cause."""

from nx_localspanner import LocalSpannerError


class ServerError(LocalSpannerError, ConnectionError):
    """The server cannot be reached, refuses a request, or does not answer in time."""


class SchemaError(LocalSpannerError, ValueError):
    """The database does not hold the label, key, index or types that were named."""


class TooLarge(ServerError):
    """The server ran short of memory for a request. A smaller one may do."""
