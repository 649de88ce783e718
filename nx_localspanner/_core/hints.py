"""The option that settles an error or a warning, as data.

Python shows it as a keyword argument, and the command as a flag.
"""

import inspect
import sys
from types import FrameType

PACKAGES = "nx_localspanner", "neo4j_oracle"


class Hint:
    """An option, and the values to suggest for it, if there are only a few.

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
