"""Running a kernel's own source in Python, for work that would end before it was compiled."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def interpreted(kernel: Function) -> Function:
    """The kernel as a plain function, in which the kernels that it calls are plain too."""
    plain_modules: dict[str, dict[str, object]] = {}

    def plain(value: object) -> object:
        source = getattr(value, "py_func", None)  # which Numba gives all that it compiles
        if source is None:
            return value
        if source.__module__ not in plain_modules:
            names = plain_modules[source.__module__] = {}
            names.update({name: plain(x) for name, x in source.__globals__.items()})
        return FunctionType(source.__code__, plain_modules[source.__module__])

    return cast(Function, plain(kernel))
