"""Tables, and the Markdown page that holds them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Table:
    name: str
    caption: str
    header: Sequence[str]
    rows: list[Sequence[object]] = field(default_factory=list)

    def add(self, *cells: object) -> None:
        self.rows.append(cells)

    def __str__(self) -> str:
        rows = [self.header, ["---"] * len(self.header), *self.rows]
        lines = ("| " + " | ".join(map(number, row)) + " |" for row in rows)
        return f"{self.caption}\n\n" + "\n".join(lines)


class Targets(Table):
    """What the project holds itself to. These are printed, and are not for the page."""

    def __init__(self, subject: str) -> None:
        super().__init__(subject, f"{subject}:", ["work", "measured", "target", "met"])

    def at_most(self, work: str, value: float, target: float, unit: str = " ×") -> None:
        self.add(work, number(value) + unit, f"≤ {target:,}{unit}", _verdict(value <= target))

    def at_least(self, work: str, value: float, target: float, unit: str = " ×") -> None:
        self.add(work, number(value) + unit, f"≥ {target:,}{unit}", _verdict(value >= target))


def _verdict(is_met: bool) -> str:
    return "yes" if is_met else "**no**"


def number(cell: object) -> str:
    if isinstance(cell, int) or (isinstance(cell, float) and 100 <= cell < 1e15):
        return f"{cell:,.0f}"
    return f"{cell:.3g}" if isinstance(cell, float) else str(cell)


def duration(seconds: float) -> str:
    return f"{number(1000 * seconds)} ms" if seconds < 1 else f"{number(seconds)} s"


def megabytes(size: float) -> str:
    return f"{number(size / 1e6)} MB"


def put(page: Path, name: str, text: str) -> None:
    """Replace the block of that name, or add it. The manual's page takes only those that it has."""
    begin, end = f"<!-- {name} -->", f"<!-- end of {name} -->"
    block = f"{begin}\n{text}\n{end}"
    old = page.read_text("utf-8") if page.exists() else "# Performance\n"
    new, found = re.subn(f"{begin}.*?{end}", lambda _: block, old, flags=re.DOTALL)
    page.write_text(new if found or "## Method" in old else f"{old}\n{block}\n", "utf-8")
