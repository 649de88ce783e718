"""The options of a rule."""

import numbers
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from .errors import OptionError
from .ids import KeyFunction
from .parameters import Parameters, finite_number


@dataclass(frozen=True)
class Options:
    params: Parameters
    stretch: float | None
    weight: Hashable | None
    seed: int
    key: KeyFunction | None

    def record(self) -> dict[str, Any]:
        weight = repr(self.weight) if callable(self.weight) else self.weight
        return {"stretch": self.stretch, "weight": weight, "seed": self.seed}


def check_options(
    eps: float = 0.1,
    stretch: float | None = None,
    weight: Hashable | None = None,
    seed: int = 0,
    params: Parameters | None = None,
    key: KeyFunction | None = None,
) -> Options:
    if params is None:
        params = Parameters.from_eps(eps)
    elif not isinstance(params, Parameters):
        raise OptionError(f"params must be a Parameters(gamma, k, s), not {params!r}")
    if stretch is not None:
        stretch = finite_number("stretch", stretch)
        if stretch < 1:
            raise OptionError(f"stretch must be at least 1, not {stretch:g}")
    elif weight is not None:
        raise OptionError(
            "weight needs stretch: without stretch the size rule chooses the edges, and it "
            "ignores weights; give a stretch such as 3, or leave weight out"
        )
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
    return Options(params, stretch, weight, int(seed), key)
