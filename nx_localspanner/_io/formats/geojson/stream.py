"""A JSON object whose `features` are parsed one at a time, so that a file may be of any size."""

import json
import re
from collections.abc import Iterator
from typing import Any, TypeAlias

from ...text import Text

#: What `json` gives, before its form has been checked.
Json: TypeAlias = Any

_SPACE = re.compile(r"[ \t\n\r]*")
_DECODER = json.JSONDecoder(strict=False)  # which lets text hold a tab or a line end


class Collection:
    """Iterating over it gives the features, and fills `members` with the object's other members.

    It raises ValueError where the text is not JSON. `line` is then the line of the fault.
    """

    def __init__(self, text: Text) -> None:
        self.members: dict[str, Json] = {}
        self._pieces = text.chunks("}")  # so no piece ends within a number or a word
        self._buffer, self._at, self._first_line = "", 0, 1

    @property
    def line(self) -> int:
        return self._first_line + self._buffer.count("\n", 0, self._at)

    def __iter__(self) -> Iterator[Json]:
        for _ in self._items("{", "}"):
            name = str(self._value())
            self._expect(":")
            if name == "features":
                yield from (self._value() for _ in self._items("[", "]"))
            else:
                self.members[name] = self._value()
        if self._peek():
            raise ValueError("more follows the end")

    def _items(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each item of an array or an object, for the caller to take it."""
        self._expect(opening)
        while self._peek() != closing:
            yield None
            if self._peek() != closing:
                self._expect(",")
        self._at += 1

    def _value(self) -> Json:
        self._peek()
        while True:
            try:
                value, self._at = _DECODER.raw_decode(self._buffer, self._at)
            except json.JSONDecodeError as error:
                is_at_end = error.pos == len(self._buffer) or error.msg.startswith("Unterminated")
                if not (is_at_end and self._extend()):
                    raise ValueError(error.msg) from None
            except RecursionError:
                raise ValueError("it is nested too deeply") from None
            else:
                return value

    def _expect(self, sign: str) -> None:
        if self._peek() != sign:
            raise ValueError(f"Expecting {sign!r}")
        self._at += 1

    def _peek(self) -> str:
        """Skips white space, and gives the character after it, or nothing at the end."""
        while True:
            if space := _SPACE.match(self._buffer, self._at):
                self._at = space.end()
            if self._at < len(self._buffer) or not self._extend():
                return self._buffer[self._at : self._at + 1]

    def _extend(self) -> bool:
        """Reads on, and says whether there was more."""
        line, piece = next(self._pieces, (0, ""))
        if piece:
            rest = self._buffer[self._at :]
            self._buffer, self._at, self._first_line = rest + piece, 0, line - rest.count("\n")
        return bool(piece)
