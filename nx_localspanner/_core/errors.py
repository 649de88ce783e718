"""Every error that the package raises on purpose, and its warnings."""

import warnings

import networkx as nx

from .hints import Hint, Hinted, called_by_user


class LocalSpannerWarning(Hinted, UserWarning):
    """The class of this package's warnings, for use in filters.

    A warning says that something happened which the caller may want to know, such as that a run
    was resumed. The result is right all the same: whatever could make it wrong is an error.

    Examples
    --------
    >>> import warnings, nx_localspanner as nls
    >>> with warnings.catch_warnings(action="ignore", category=nls.LocalSpannerWarning):
    ...     warnings.warn(nls.LocalSpannerWarning("this is not shown"))
    """


def warn(message: str, hint: Hint | None = None) -> None:
    """Issue a warning that points at the line of the user's code that made the call."""
    _, depth = called_by_user()
    warnings.warn(LocalSpannerWarning(message, hint=hint), stacklevel=depth + 2)


class LocalSpannerError(Hinted):
    """The base class of this package's errors.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:
    ...     nls.local_spanner_edge(nx.path_graph(3), (0, 9))
    ... except nls.LocalSpannerError as error:
    ...     print(error)
    the graph has no vertex 9
    """


class OptionError(LocalSpannerError, ValueError):
    """An option is out of range, or does not go with another.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:
    ...     nls.LocalSpanner(nx.path_graph(3), stretch=0.5)
    ... except nls.OptionError as error:
    ...     print(error)
    stretch must be at least 1, not 0.5
    """


class IdError(LocalSpannerError, TypeError, ValueError):
    """A vertex id cannot be ordered and hashed the same way everywhere.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:
    ...     nls.local_spanner(nx.Graph([(1j, 2j)]))
    ... except nls.IdError as error:
    ...     print(error)
    the id 1j (complex) has no fixed order: ...
    """


class UnknownVertexError(LocalSpannerError, nx.NodeNotFound, KeyError):
    """The graph has no such vertex.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:
    ...     nls.LocalSpanner(nx.path_graph(3)).neighbors(9)
    ... except nls.UnknownVertexError as error:
    ...     print(error)
    the graph has no vertex 9
    """


class NotAnEdgeError(LocalSpannerError, nx.NetworkXError, KeyError):
    """Both vertices exist, but no edge joins them.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:
    ...     nls.local_spanner_edge(nx.path_graph(3), (0, 2))
    ... except nls.NotAnEdgeError as error:
    ...     print(error)
    (0, 2) is not an edge of the graph
    """


class WeightError(LocalSpannerError, ValueError):
    """A weight is missing, negative or not a number.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:
    ...     nls.local_spanner(nx.path_graph(3), stretch=2, weight="km")
    ... except nls.WeightError as error:
    ...     print(error)
    the edge (0, 1) has no weight 'km': check the name, or set it on every edge
    """


class UnsupportedError(LocalSpannerError, nx.NetworkXNotImplemented, NotImplementedError):
    """The source lacks an ability that the call needs.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:
    ...     nls.local_spanner(nls.GridOracle(2, 2), stretch=2, weight="km")
    ... except nls.UnsupportedError as error:
    ...     print(error)
    GridOracle cannot give weights or direction: it has no adjacency method
    """


class BudgetError(LocalSpannerError, nx.ExceededMaxIterations, RuntimeError):
    """A query would need more probes than its budget allows.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:
    ...     nls.local_spanner_edge(nx.path_graph(3), (0, 1), budget=1)
    ... except nls.BudgetError as error:
    ...     print(error)
    the query passed its budget of 1 probes at vertex 0: ...
    """


class InconsistentGraphError(LocalSpannerError, nx.NetworkXError, RuntimeError):
    """Two things that were read cannot both be true of one graph.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> class OneSided(nls.Oracle):
    ...     def neighbor(self, v, i):
    ...         return v + 1 if i == 0 else None
    >>> try:
    ...     nls.local_spanner_edge(OneSided(), (0, 1))
    ... except nls.InconsistentGraphError as error:
    ...     print(error)
    1 does not list a vertex that lists it as a neighbour. ...
    """


class ClusterError(LocalSpannerError, RuntimeError):
    """A Dask cluster cannot be reached, or cannot finish the work.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:  # doctest: +SKIP
    ...     edges = list(nls.stream_spanner(G, scheduler=address))
    ... except nls.ClusterError:
    ...     edges = list(nls.stream_spanner(G))
    """


class FileFormatError(LocalSpannerError, ValueError):
    """A file is damaged, ambiguous, or not in the format that it was taken for.

    Examples
    --------
    >>> import networkx as nx, nx_localspanner as nls
    >>> try:
    ...     nls.StoreOracle(nls.__file__)
    ... except nls.FileFormatError as error:
    ...     print("Refused:", error)
    Refused: ...this is not a store; ...
    """
