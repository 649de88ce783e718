"""The options of a rule, among them the parameters of the partition."""

import math
import numbers
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from .errors import OptionError
from .ids import KeyFunction
from .selection import Selection, SelectionArgument, check_selection


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise OptionError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def check_choice(name: str, given: object, known: Iterable[str]) -> None:
    if given not in (None, *known):
        raise OptionError(f"{name} must be one of {', '.join(map(repr, known))}, not {given!r}")


def finite_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise OptionError(f"{name} must be a finite number, not {value!r}")
    return float(value)


@dataclass(frozen=True)
class Parameters:
    """The parameters of the partition.

    Parameters
    ----------
    gamma : float
        The probability that a vertex is a center, above 0 and at most 1.
    k : int
        A vertex that sees this many vertices before any center is remote.
    s : int
        Cell trees are cut into parts of at least this many vertices.
    independence : int, optional
        None draws centers from a keyed hash. A number t draws them t-wise independently, from a
        random polynomial, at t multiplications a vertex.

    Raises
    ------
    OptionError
        If a value is out of range.

    Examples
    --------
    >>> Parameters.from_eps(0.1)
    Parameters(gamma=0.03, k=231, s=67, independence=None)
    """

    gamma: float
    k: int
    s: int
    independence: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "gamma", finite_number("gamma", self.gamma))
        if not 0 < self.gamma <= 1:
            raise OptionError(f"gamma must be above 0 and at most 1, not {self.gamma!r}")
        for name in ("k", "s") if self.independence is None else ("k", "s", "independence"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 1))

    @staticmethod
    def from_eps(eps: float, *, h: int = 5) -> "Parameters":
        """Parameters for at most (1 + eps)·n pairs, on graphs without some h-vertex minor.

        The default covers planar graphs. Nothing here depends on n or on a measured degree:
        measuring either reads the whole graph, and lets a distant change move every answer.

        Parameters
        ----------
        eps : float
            The share of pairs beyond n that may be kept.
        h : int, default 5
            The number of vertices of the minor that the graph lacks, 4 or more.

        Returns
        -------
        Parameters
            With centers from a keyed hash.

        Raises
        ------
        OptionError
            If a value is out of range.

        Examples
        --------
        >>> Parameters.from_eps(0.5)
        Parameters(gamma=0.15, k=36, s=14, independence=None)
        """
        eps = finite_number("eps", eps)
        if eps < 1e-12:
            raise OptionError(f"eps must be positive (1e-12 or more), not {eps!r}")
        return _from_eps(eps, whole_number("h", h, 4))

    @staticmethod
    def from_theorem(eps: float, *, d: int, h: int = 5) -> "Parameters":
        """The theorem's setting for degrees up to d: k = (ln²(1/gamma) + ln d) / gamma.

        The paper gives k up to a constant factor. This takes 1, and never goes below the k of
        `from_eps`, which the expected size needs.

        Parameters
        ----------
        eps : float
            The share of pairs beyond n that may be kept.
        d : int
            A bound on the degrees.
        h : int, default 5
            The number of vertices of the minor that the graph lacks, 4 or more.

        Returns
        -------
        Parameters
            With centers from a keyed hash.

        Raises
        ------
        OptionError
            If a value is out of range.

        Examples
        --------
        >>> Parameters.from_theorem(0.1, d=8).k
        480
        """
        base = Parameters.from_eps(eps, h=h)
        k = (math.log(1 / base.gamma) ** 2 + math.log(whole_number("d", d, 1))) / base.gamma
        return replace(base, k=max(base.k, math.ceil(k)))

    def t_wise(self, *, d: int) -> "Parameters":
        """A copy with the paper's 2kd-wise independent centers for degrees up to d.

        Parameters
        ----------
        d : int
            A bound on the degrees.

        Returns
        -------
        Parameters
            A copy whose `independence` is 2kd.

        Raises
        ------
        OptionError
            If a value is out of range.

        Examples
        --------
        >>> Parameters.from_eps(0.1).t_wise(d=8).independence
        3696
        """
        return replace(self, independence=2 * self.k * whole_number("d", d, 1))


@lru_cache(maxsize=64)
def _from_eps(eps: float, h: int) -> Parameters:
    # c bounds the edges per vertex of every minor (Mader; Jørgensen; Song and Thomas up to 9).
    c = Fraction(h - 2 if h <= 9 else 8 * h * math.log2(h))
    # b is the allowance of parts per vertex: 60% for centers, 30% for cuts, 2% for remote
    # vertices. Fractions keep a quotient that is whole on paper from being rounded up.
    b = Fraction(repr(eps)) / (c - 1)
    gamma = float(min(b * 6 / 10, Fraction(9, 10)))
    k = math.ceil(math.log(50 / b) / gamma)
    s = math.ceil(10 / (3 * b))
    return Parameters(gamma, max(k, 2), max(s, 2))


#: The format of the record that is stored with a result. A release refuses a later one.
RECORD_FORMAT = 5
#: Stands for an infinite stretch, which times a length of zero would be no number.
ENDLESS = 1e300
#: The graph's attribute below which vertices are zones, as in TNTP: no route passes through them.
FIRST_THRU_NODE = "first_thru_node"


@dataclass(frozen=True)
class Options:
    """The options that determine a spanner. `check_options` makes them from arguments."""

    rule: str | None
    params: Parameters
    stretch: float | None
    weight: Hashable | None  # `...` until the graph has told which attribute holds lengths
    seed: int
    key: KeyFunction | None
    keep: Selection | None = None
    first_thru_node: int = 0  # the graph's, if it has zones

    def is_zone(self, words: Any) -> Any:
        """Whether the vertex with this word is a zone; for an array, each one."""
        return (words > 0) & (words < self.first_thru_node)

    @property
    def named_weight(self) -> str | None:
        """The column that the caller has named as the weight."""
        return self.weight if isinstance(self.weight, str) else None

    @property
    def detour_factor(self) -> float:
        """How many times its arc's length a detour may have. Without a stretch, any."""
        return self.stretch or ENDLESS

    def record(self) -> dict[str, Any]:
        """The options that every rule stores with its output, as plain values."""
        weight = repr(self.weight) if callable(self.weight) else self.weight
        forced = {} if self.keep is None else {"keep": self.keep.record()}
        zones = {FIRST_THRU_NODE: self.first_thru_node} if self.first_thru_node else {}
        return {"stretch": self.stretch, "weight": weight, "seed": self.seed} | forced | zones


def check_options(
    *,
    rule: str | None = None,
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = ...,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
    keep: SelectionArgument | Selection | None = None,
) -> Options:
    """A caller's arguments as `Options`. Raises if one is out of range."""
    if params is None:
        params = Parameters.from_eps(eps)
    elif not isinstance(params, Parameters):
        raise OptionError(f"params must be a Parameters(gamma, k, s), not {params!r}")
    if stretch is not None:
        stretch = ENDLESS if stretch == math.inf else finite_number("stretch", stretch)
        if stretch < 1:
            raise OptionError(f"stretch must be at least 1, not {stretch:g}")
    if not callable(weight) and not isinstance(weight, Hashable):
        raise OptionError(
            f"weight must be the name of an edge attribute, or a function, not {weight!r}"
        )
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral):
        raise OptionError(
            f"seed must be an integer, not {seed!r}: separate calls describe one spanner only "
            "if they share it"
        )
    if key is not None and not callable(key):
        raise OptionError(f"key must be a function from a vertex to its id, not {key!r}")
    return Options(rule, params, stretch, weight, int(seed), key, check_selection("keep", keep))


def with_rule(record: dict[str, Any]) -> dict[str, Any]:
    """A record that names its rule. Before format 5, one with parts did not."""
    return {"rule": "size" if record.get("stretch") is None else "stretch"} | record


def has_lost_routes(record: dict[str, Any], format: int) -> bool:
    """Whether a result is of the size rule as it was before format 5, which ignored direction."""
    return format < 5 and record["rule"] == "size" and bool(record.get("directed"))
