"""Every error that the package raises on purpose, and its warnings."""

import warnings

import networkx as nx

from .hints import Hint, Hinted, called_by_user


class LocalSpannerWarning(Hinted, UserWarning):
    pass


def warn(message: str, hint: Hint | None = None) -> None:
    """The warning points at the line of the user's code that made the call."""
    _, depth = called_by_user()
    warnings.warn(LocalSpannerWarning(message, hint=hint), stacklevel=depth + 2)


class LocalSpannerError(Hinted):
    """The base class of this package's errors."""


class OptionError(LocalSpannerError, ValueError):
    """An option is out of range, or does not go with another."""


class IdError(LocalSpannerError, TypeError, ValueError):
    """A vertex id cannot be ordered and hashed the same way everywhere."""


class UnknownVertexError(LocalSpannerError, nx.NodeNotFound, KeyError):
    """The graph has no such vertex."""


class NotAnEdgeError(LocalSpannerError, nx.NetworkXError, KeyError):
    """Both vertices exist, but no edge joins them."""


class WeightError(LocalSpannerError, ValueError):
    """A weight is missing, negative or not a number."""


class UnsupportedError(LocalSpannerError, nx.NetworkXNotImplemented, NotImplementedError):
    """The source lacks an ability that the call needs."""


class BudgetError(LocalSpannerError, nx.ExceededMaxIterations, RuntimeError):
    """A query would need more probes than its budget allows."""


class InconsistentGraphError(LocalSpannerError, nx.NetworkXError, RuntimeError):
    """Two things that were read cannot both be true of one graph."""


class ClusterError(LocalSpannerError, RuntimeError):
    """A Dask cluster cannot be reached, or cannot finish the work."""


class FileFormatError(LocalSpannerError, ValueError):
    """A file is damaged, ambiguous, or not in the format that it was taken for."""
