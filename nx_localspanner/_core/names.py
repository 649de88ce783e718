"""Finding a column by its name, however people spell it."""

import re
from collections.abc import Sequence


def squeezed(name: str) -> str:
    """The name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).casefold()


def position(name: str, names: Sequence[str]) -> int | None:
    """Where the name stands: exactly, or else just once but for case and punctuation."""
    if name in names:
        return names.index(name)
    alike = [i for i, other in enumerate(names) if squeezed(other) == squeezed(name) != ""]
    return alike[0] if len(alike) == 1 else None
