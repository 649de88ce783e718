"""The errors that only a database can cause."""

from nx_localspanner import LocalSpannerError


class ServerError(LocalSpannerError, ConnectionError):
    """The server cannot be reached, refuses a request, or does not answer in time.

    Examples
    --------
    >>> issubclass(ServerError, ConnectionError)
    True
    """


class SchemaError(LocalSpannerError, ValueError):
    """The database lacks the label, key property, index or types that were named.

    It is also raised where a write would lose data that the database holds.

    Examples
    --------
    >>> issubclass(SchemaError, ValueError)
    True
    """


class TooLarge(ServerError):
    """The server ran short of memory for a request. A smaller one may do."""
