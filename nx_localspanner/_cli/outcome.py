"""What a build has to report."""

from typing import NamedTuple

from .._core.summary import Summary


class Outcome(NamedTuple):
    summary: Summary
    result: str  # as in "Wrote roads.csv"
    facts: dict[str, object]  # the keys that --json has beside the summary's
    remark: str | None = None  # a further line of the summary
