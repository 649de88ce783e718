"""The partition's parameters, and how they follow from eps."""

import math
import numbers
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

from .errors import OptionError


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise OptionError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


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
