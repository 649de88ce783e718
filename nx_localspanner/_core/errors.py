"""The errors that the package raises on purpose, its warnings, and the options that settle them."""

import inspect
import sys
import warnings
from types import FrameType

import networkx as nx

PACKAGES = "nx_localspanner", "neo4j_oracle"


class Hint:
    """An option, and the values to suggest for it, if there are only a few.

    Python shows it as a keyword argument, and the command as a flag.

    `of` is a public function or class that takes the option. It is named where the function that
    the user called does not take the option itself. An option `has_namesake` if the command and
    `neo4j_oracle` mean something else by its name, as they do by `key`.

    Examples
    --------
    >>> Hint("directed", True, False, of="read_graph").keywords()
    'directed=True or directed=False'
    """

    def __init__(self, option: str, *values: object, of: str, has_namesake: bool = False) -> None:
        self.option, self.values, self.of, self.has_namesake = option, values, of, has_namesake

    def keywords(self) -> str:
        shown = [repr(value) for value in self.values] or ["..."]
        return " or ".join(f"{self.option}={value}" for value in shown)

    def in_python(self) -> str:
        """The advice as keywords. It names `of` if the function under way does not take them."""
        called, _ = called_by_user()
        if called is not None and self._is_taken_by(called):
            return f"pass {self.keywords()}"
        return f"pass {self.keywords()} to {self.of}"

    def _is_taken_by(self, frame: FrameType) -> bool:
        if self.has_namesake and frame.f_globals["__name__"].startswith("neo4j_oracle"):
            return False
        arguments = inspect.getargs(frame.f_code)
        is_public = not frame.f_code.co_qualname.startswith("_")
        # `write_store` passes the keywords that it does not know on to `read_graph`'s readers.
        passes_it_on = arguments.varkw == "reading" and self.of == "read_graph"
        return is_public and (self.option in arguments.args or passes_it_on)


class Hinted(Exception):
    """An error or a warning, with the hint that settles it if there is one."""

    def __init__(self, *args: object, hint: Hint | None = None) -> None:
        super().__init__(*args)
        self.hint = hint
        self._advice = f" ({hint.in_python()})" if hint else ""

    @property
    def cause(self) -> str:
        """The message without the advice."""
        return Exception.__str__(self)  # KeyError would wrap it in quotes

    def __str__(self) -> str:
        return self.cause + self._advice


def called_by_user() -> tuple[FrameType | None, int]:
    """The outermost frame of this project, and how many frames it lies above the caller's."""
    outermost: tuple[FrameType | None, int] = None, 0
    frame: FrameType | None = sys._getframe(1)
    depth = 0
    while frame is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] in PACKAGES:
            outermost = frame, depth
        frame, depth = frame.f_back, depth + 1
    return outermost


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
